"""The kinds of table, the fields that each may have, and the layout that was found for one sheet."""

from dataclasses import dataclass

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
        *("count", *COUNTS, "age_unit"),
    ),
    "dated_lives": (
        *(*_PLACE, "serial", "installed", "removed", "failed_at", "last_seen", "last_good", "count"),
        *("mode", "found", "group", *OUTCOMES),
    ),
    "register": (*_PLACE, "serial", "group", "installed", "removed", "count"),
    "terms": ("part", *TERM_FIELDS),
}
KIND_NAMES: dict[FileKind, str] = {
    "event_log": "an event log",
    "life_table": "a life table",
    "dated_lives": "one row per life",
    "register": "a register",
    "terms": "a table of terms",
}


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

    def title(self, field: FieldName) -> str:
        return " + ".join(self.header[at] for at in self.columns.get(field, ())) or field

    @property
    def unused(self) -> dict[int, str]:
        used = {at for places in self.columns.values() for at in places}
        return {at: name for at, name in enumerate(self.header) if name and at not in used}
