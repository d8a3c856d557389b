"""What the service says about a part's terms: the values in force, where each is from, and every change."""

from datetime import datetime
from typing import Any, Literal

from pydantic import AwareDatetime, Field

from wearplan_service.messages.published import Message


class TermsChange(Message):
    """One change to a part's terms. For each key, the change with the latest time stands."""

    id: str = Field(min_length=1, max_length=400)
    part: str = Field(min_length=1, max_length=200)
    at: AwareDatetime
    by: str | None
    """Who made it, as the sender gave it. Tokens are shared, so this is not checked."""
    via: str
    """How it came: `http`, `command`, a file's name, or a topic and partition."""
    terms: dict[str, Any]
    """The new values by dotted key, such as `prior.life`. Null gives a key back to the settings file."""


class Origin(Message):
    """Where a value in force comes from."""

    source: Literal["store", "file", "flag", "default"]
    at: datetime | None = None
    """For a value from the store, these three are those of the change that set it."""
    by: str | None = None
    via: str | None = None


class Replaced(Origin):
    """A value that a change has put out of force, and where it had come from."""

    key: str
    old: Any
    new: Any


class TermsReceipt(Message):
    """What a change did to one part. The change is durable."""

    part: str
    revision: int
    """The number of changes that the part's terms have had."""
    has_events: bool
    """If not, the terms wait for the part's first event. Check the spelling of its name."""
    replaced: list[Replaced] = Field(default_factory=list)
    """The values in force that this request altered."""


class PartTerms(TermsReceipt):
    """A part's terms in force."""

    terms: dict[str, Any]
    """Laid out as in the settings file. `on_hand` is the count, and the recommendation says what is left."""
    sources: dict[str, Origin]
    """By dotted key, for each term that has a value."""
    unused: dict[str, str]
    """Stored terms that no longer fit the settings file and so are not in force, each with the reason."""
    history: list[TermsChange]
    """The newest first."""


class TermsReceipts(Message):
    """What a change to several parts did."""

    parts: list[TermsReceipt]


class BadTerms(Exception):
    """A change that was refused. Nothing has changed."""

    def __init__(self, part: str, field: str | None, reason: str) -> None:
        super().__init__(f"{part}: {field}: {reason}" if field else f"{part}: {reason}")
        self.part = part
        self.field = field
        self.reason = reason


class TermsConflict(BadTerms):
    """A change that would have undone a later one, which its sender cannot have seen."""
