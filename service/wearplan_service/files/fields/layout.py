"""The kinds of table, the fields that each may have, and the layout that was found for one sheet."""

from dataclasses import dataclass, field

from wearplan_service.errors import Refusal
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
)
_PLACE = ("asset", "part", "position")
FIELDS: dict[FileKind, tuple[FieldName, ...]] = {
    "event_log": (
        *EVENT_FIELDS,
        *("order", "serial", "serial_in", "status", "count", "failed", "censored"),
        *("installed", "failed_at", "completed_at", "last_good"),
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
    "readings": (*_PLACE, "time", "age", "signal", "value", "alarm"),
}
KIND_NAMES: dict[FileKind, str] = {
    "event_log": "an event log",
    "life_table": "a life table",
    "dated_lives": "one row per life",
    "register": "a register",
    "terms": "a table of terms",
    "readings": "a table of readings",
}
NAMED = "attributes."
"""Comes before the name of a column that is no field, as it does in an event's JSON."""


def named_field(name: str) -> FieldName:
    """The name by which a `Table` knows one of its layout's `named` columns."""
    return NAMED + name


class Unclear(Refusal):
    """The sheet can be read, once the settings say how."""

    def __init__(self, question: str, *answers: str) -> None:
        super().__init__(question)
        self.answers = answers
        """Lines of settings, any one of which settles it."""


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

    @property
    def places(self) -> dict[FieldName, tuple[int, ...]]:
        """All the columns to be read."""
        return self.columns | {named_field(name): (at,) for name, at in self.named.items()}

    def title(self, name: FieldName) -> str:
        return " + ".join(self.header[at] for at in self.columns.get(name, ())) or name.removeprefix(NAMED)

    @property
    def unused(self) -> dict[int, str]:
        used = {at for places in self.places.values() for at in places}
        return {at: name for at, name in enumerate(self.header) if name and at not in used}
