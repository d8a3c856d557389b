"""Imports: the files that a service has stored, and what storing or undoing one changes."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from wearplan_service.messages.terms import TermsReceipt
from wearplan_service.messages.uploads import FileMapping, Question, TableReport


class _Model(BaseModel):
    model_config = ConfigDict(populate_by_name=True, serialize_by_alias=True, use_attribute_docstrings=True)


class Import(_Model):
    """One stored file."""

    id: str = Field(pattern=r"^[0-9a-f]{8}$")
    name: str = Field(max_length=300)
    time: AwareDatetime
    state: Literal["stored", "unfinished", "replaced", "undone"] = "unfinished"
    replaces: str | None = None
    """The import whose place it took."""
    since: AwareDatetime | None = Field(None, alias="from")
    """What that import dated earlier stays."""
    amend: bool = False
    headers: list[str] = Field(default_factory=list)
    mapping: FileMapping | None = None
    """The answers that it was read with. None if the sender read it."""
    sheets: dict[str, list[str]] = Field(default_factory=dict)
    """By title, the headers by which each sheet is known again, so that its answers are kept."""
    events: int = 0
    terms: int = 0
    """The number of parts whose terms it gives."""
    readings: int = 0
    """The number of its rows of readings."""


class Imports(_Model):
    imports: list[Import]
    """The newest first."""
    busy: bool = False
    """Whether this worker is storing a file or undoing one. A file is listed once it has been read."""


class ImportOptions(_Model):
    """How files are to be stored."""

    check: bool = False
    amend: bool = False
    retract: bool = False
    """Whether `amend` also retracts what the file lacks. A refused row would look like a deleted one."""
    replaces: str | None = None
    since: AwareDatetime | None = None
    by: str | None = None


class Upload(NamedTuple):
    """A request to `POST /v1/files`."""

    name: str
    mapping: FileMapping
    options: ImportOptions
    costs: dict[str, float]
    content: bytes
    beside: Sequence[tuple[str, bytes]] = ()
    """Other files, by name. A log is read with those that are registers, or tables of the parts used."""


class PartChange(_Model):
    """A part's jobs before and after, on the assets that the change touches."""

    part: str
    failures: tuple[int, int]
    swaps: tuple[int, int]


class EventCounts(_Model):
    new: int = 0
    changed: int = 0
    """Stored with other content. Only `amend` and `replaces` apply these."""
    repeated: int = 0
    missing: int = 0
    """Stored, and no longer in the file. Only `amend` and `replaces` retract these."""
    rejected: int = 0
    sample: list[dict[str, Any]] = Field(default_factory=list)
    changes: list[str] = Field(default_factory=list)


class Proposal(_Model):
    """The import that a file seems to be a newer export of."""

    replaces: str
    since: datetime | None = Field(alias="from")
    """Set if the file seems to cover a moving window."""
    first: datetime | None
    """The start of the file's first day."""
    earlier: int
    """How many of that import's events are dated before it."""


class Outcome(_Model):
    """What storing some files, or undoing an import, changes."""

    problem: str | None = None
    """Why nothing can be stored."""
    stored: bool = False
    imports: list[Import] = Field(default_factory=list)
    events: EventCounts = Field(default_factory=EventCounts)
    parts: list[PartChange] = Field(default_factory=list)
    term_changes: list[str] = Field(default_factory=list)
    receipts: list[TermsReceipt] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    """Signs that this is the wrong file, or has a slip in it."""
    notes: list[str] = Field(default_factory=list)
    proposal: Proposal | None = None


class FileReport(Outcome):
    """The answer of `POST /v1/files`."""

    name: str
    import_id: str | None = Field(None, alias="import")
    mapping: FileMapping = Field(default_factory=dict)
    """The one in force."""
    mapping_was_kept: bool = False
    """Whether some of it comes from an earlier file with much the same headers."""
    questions: list[Question] = Field(default_factory=list)
    tables: list[TableReport] = Field(default_factory=list)
    terms: int = 0
    """The number of parts whose terms it gives."""
    readings: int = 0
    advice: list[dict[str, Any]] = Field(default_factory=list)
    """For a life table, which cannot be stored: each part's recommendation, as `advised`, and curves."""
    plans: list[Any] = Field(default_factory=list, exclude=True)
    """What that advice is drawn from."""
