"""The kinds of table, the fields that each may have, and the layout that was found for one sheet."""

from dataclasses import dataclass, field

from wearplan_service.files.fields.words import Meaning
from wearplan_service.settings.files import EVENT_FIELDS, TERM_FIELDS, FieldName, FileKind

OUTCOMES: tuple[FieldName, ...] = ("failed", "censored", "type")
COUNTS: tuple[FieldName, ...] = ("failures", "survivors", "inspected")
DATES: tuple[FieldName, ...] = (
    "time",
    "installed",
    "removed",
    "failed_at",
    "completed_at",
    "last_seen",
    "counted_at",
    "retired",
)
_PLACE = ("asset", "part", "position")
FIELDS: dict[FileKind, tuple[FieldName, ...]] = {
    "event_log": (
        *EVENT_FIELDS,
        *("order", "serial", "serial_in", "status", "count", "failed", "censored"),
        *("installed", "failed_at", "completed_at", "last_good", "age_unit", "cost", "movement", "retired"),
    ),
    "life_table": (
        *(*_PLACE, "age", "entry", "last_good", "in_service", "mode", "found", "group", *OUTCOMES),
        *("count", *COUNTS, "age_unit", "size"),
    ),
    "dated_lives": (
        *(*_PLACE, "serial", "installed", "removed", "failed_at", "last_seen", "last_good", "count"),
        *("mode", "found", "group", *OUTCOMES, "size"),
    ),
    "register": (*_PLACE, "serial", "group", "installed", "removed", "count", "size"),
    "terms": ("part", *TERM_FIELDS),
    "readings": (*_PLACE, "time", "age", "signal", "value", "alarm", "quality"),
    "parts_used": ("order", "part", "count"),
}
KIND_NAMES: dict[FileKind, str] = {
    "event_log": "an event log",
    "life_table": "a life table",
    "dated_lives": "one row per life",
    "register": "a register",
    "terms": "a table of terms",
    "readings": "a table of readings",
    "parts_used": "the parts that orders used",
}
_IN_WORDS = {"time": "date", "type": "kind of work", "failed": "mark of a failure", "on_hand": "stock"}
_IN_WORDS |= {"installed": "date of fitting", "removed": "date of removal", "failed_at": "date of failure"}
_IN_WORDS |= {"order": "order's number", "last_seen": "date last seen", "mode": "failure mode"}
NAMED = "attributes."
"""Comes before the name of a column that is no field, as it does in an event's JSON."""


def in_words(name: FieldName) -> str:
    """What a question calls a field."""
    return _IN_WORDS.get(name, name.replace("_", " "))


def named_field(name: str) -> FieldName:
    """The name by which a `Table` knows one of its layout's `named` columns."""
    return NAMED + name


@dataclass
class Layout:
    kind: FileKind
    header: list[str]
    columns: dict[FieldName, tuple[int, ...]]
    """The index of each field's column. The cells of several are joined."""
    implied: Meaning | None = None
    """What every row means, where a header says so and no column does."""
    lacking: tuple[FieldName, ...] = ()
    """The fields that this kind needs, and the sheet does not give."""
    named: dict[str, int] = field(default_factory=dict)
    """The columns that keep their own names: the attributes, or the signals in a table of readings."""
    set_aside: frozenset[int] = frozenset()
    """The columns that the settings call unused."""

    @property
    def places(self) -> dict[FieldName, tuple[int, ...]]:
        """All the columns to be read."""
        return self.columns | {named_field(name): (at,) for name, at in self.named.items()}

    def title(self, name: FieldName) -> str:
        return " + ".join(self.header[at] for at in self.columns.get(name, ())) or name.removeprefix(NAMED)

    @property
    def unused(self) -> dict[int, str]:
        used = {at for places in self.places.values() for at in places} | self.set_aside
        return {at: name for at, name in enumerate(self.header) if name and at not in used}
