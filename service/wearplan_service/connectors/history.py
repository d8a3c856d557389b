"""Reading a system's own history: its equipment, its work and its stock."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from datetime import timedelta
from html import unescape
from typing import Any, ClassVar, Literal, NamedTuple

from pydantic import BaseModel, Field

from wearplan_service.connectors.http import Connection
from wearplan_service.settings.systems import Progress

Table = Literal["equipment", "work"]
Mark = dict[str, Any]
"""Where one read of a table ended, so that the next can ask for changes. Only its system understands it."""

LONGEST_USUAL_WAIT = timedelta(days=30)
"""From a request to its completion. After a longer one, a date that may be wrong is not believed."""

_LONGEST_TEXT = 2000  # characters


class Equipment(BaseModel):
    """Stores hold these fields. Times are in ISO 8601."""

    code: str | None = None
    """The serial or asset number, which is unique."""
    name: str
    category: str | None = None
    site: str | None = None
    installed: str | None = None
    retired: str | None = None
    meters: dict[str, tuple[str, float]] = Field(default_factory=dict)
    """The time and the value of each meter's last reading."""
    counts_use: dict[str, bool] = Field(default_factory=dict)
    """For each meter of known type: whether it adds up use, as running hours do and a gauge does not."""


class Work(BaseModel):
    """One work order, done or not. Stores hold these fields."""

    equipment: str | None
    """The key of its equipment."""
    title: str
    status: str
    progress: Progress | None
    """What the status means; None if that is not known."""
    type: str | None
    reported: str | None = None
    created: str | None = None
    """The day on which the row was made, if a copy of a row keeps its `reported`."""
    completed: str | None = None
    """As the system has it. See `sources/dating.py`."""
    likelier_completion: str | None = None
    """Set if the system has probably rewritten `completed`."""
    known_completion: str | None = None
    """What `completed` was when the work was seen being done, or when a person corrected it."""
    items: list[str] = Field(default_factory=list)
    """The item numbers of the spares that it used."""
    cells: dict[str, Any]
    """The system's own fields, for a mapping and its rules to use."""


class Page(NamedTuple):
    rows: Mapping[str, Equipment | Work]
    """By key."""
    after: str | None
    """Where the next page starts; None on the last page."""
    mark: Mark | None
    """On the first page, the mark to keep once all the pages have been read."""


class Stock(NamedTuple):
    on_hand: float
    on_order: float | None = None


class History(ABC):
    """Every method raises `Unavailable` or `Refused`."""

    fields: ClassVar[Sequence[str]]
    """The cells that every work order has, with its title first."""
    rewrites_completion: ClassVar[bool] = False
    """Whether a change of status can overwrite the date on which work was completed."""

    @abstractmethod
    def __init__(self, connection: Connection, more_fields: Collection[str]) -> None:
        """`more_fields` are further fields of a work order to put in its cells."""

    @abstractmethod
    async def page(self, table: Table, since: Mark | None, after: str | None) -> Page:
        """The rows changed since a mark, or all of them, in the order of their keys.

        Paging by key, unlike paging by time or by offset, misses no row when many share a time stamp,
        or when rows change during the read.
        """

    async def keys(self, table: Table, expected: int) -> set[str] | None:
        """Every key, if the system can cheaply tell that the table no longer has `expected` rows."""
        return None

    @abstractmethod
    async def stock(self, names: Collection[str]) -> dict[str, Stock]:
        """The stock of each of these items that the system keeps."""


def plain_text(html: object) -> str | None:
    text = unescape(re.sub(r"<[^<>]*>", " ", str(html or "")[: 50 * _LONGEST_TEXT]))
    return " ".join(text.split())[:_LONGEST_TEXT] or None
