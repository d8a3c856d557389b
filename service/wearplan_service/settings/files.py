"""How to read the files whose names match a pattern: `[files."PATTERN"]`."""

from collections.abc import Mapping
from datetime import date
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from wearplan_service.messages.events import EventMessage
from wearplan_service.settings.section import Section
from wearplan_service.settings.terms import TABLES, TERMS

FileKind = Literal["event_log", "life_table", "dated_lives", "register", "terms", "readings", "parts_used"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]
Fault = Literal[
    "bad_row", "bad_value", "unknown_word", "unknown_status", "id_taken", "unknown_asset", "before_install"
]

EVENT_FIELDS = tuple(name for name in EventMessage.model_fields if name != "attributes")
"""Every field of an event can be a column. Its attributes have a column each."""
TERM_FIELDS = tuple(name for name in TERMS if name not in TABLES)
"""The terms of a part that fit in one cell."""
_TABLE_FIELDS = (
    *("order", "serial", "status", "failed", "censored", "count", "failures", "survivors", "inspected"),
    *("entry", "last_good", "in_service", "installed", "removed", "failed_at", "completed_at", "last_seen"),
    *("serial_in", "age_unit", "signal", "value", "alarm", "quality", "cost", "movement", "retired"),
)


def _known_field(name: str) -> str:
    if name not in (known := (*EVENT_FIELDS, *_TABLE_FIELDS, *TERM_FIELDS)):
        raise ValueError(f"no such field; the fields are {', '.join(known)}")
    return name


def _texts(given: Any) -> Any:
    """One value or a list of them, each as a file would spell it."""
    values = given if isinstance(given, list | tuple) else [given]
    return [str(value) if isinstance(value, bool | int | float | date) else value for value in values]


FieldName = Annotated[str, AfterValidator(_known_field)]
_Texts = Annotated[tuple[str, ...], BeforeValidator(_texts)]


class Rule(Section):
    """Gives values to the rows whose text holds certain words, or leaves those rows out."""

    when: dict[str, Annotated[_Texts, Field(min_length=1)]] = Field(default_factory=dict)
    """Under each of these headers, the cell must hold one of the whole words or phrases."""
    set: dict[FieldName, Annotated[_Texts, Field(min_length=1, max_length=1)]] = Field(default_factory=dict)
    skip: bool = False

    @model_validator(mode="after")
    def _has_one_effect(self) -> Self:
        if self.set and self.skip:
            raise ValueError("a rule has `set` or `skip = true`, not both")
        return self


class FileSettings(Section):
    kind: FileKind | Literal["ignore"] | None = None
    encoding: str | None = None
    header_row: PositiveInt | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    columns: dict[FieldName, _Texts] = Field(default_factory=dict)
    """The header of each field. Several are joined with a space, and "" turns the field off."""
    attributes: _Texts = ()
    """The headers of the columns that describe a unit, such as its load or its maker."""
    signals: _Texts = ()
    """The headers of the columns of readings. By default they are all the unused columns of numbers."""
    unused: _Texts = ()
    """The headers of columns that do not matter, and are neither read nor asked about."""
    values: dict[FieldName, dict[str, _Texts]] = Field(default_factory=dict)
    """What a field's cells stand for."""
    constants: dict[FieldName, _Texts] = Field(default_factory=dict)
    """A field's value where the file has no column for it, or the cell is empty."""
    skip: dict[str, _Texts] = Field(default_factory=dict)
    """Rows with one of these values under that header are left out."""
    keep: dict[str, _Texts] = Field(default_factory=dict)
    """Rows without one of these values under that header are left out."""
    failed_when: dict[str, _Texts] = Field(default_factory=dict)
    """Rows that hold one of these words under that header are failures, whatever else they say."""
    fill_down: _Texts | None = None
    """The headers under which an empty cell means the one above."""
    rules: tuple[Rule, ...] = ()
    """The first rule that matches a row decides."""
    ages: Literal["cumulative", "per_life"] | None = None
    """Whether a life table's ages count from each asset's start, or from the start of each life."""
    unfailed: Literal["in_service", "removed"] | None = None
    """Whether a life that has an end date and no failure was only last seen then, or was taken out."""
    match_case: bool = False
    """Whether names that differ only in letter case are different things."""
    same_job_hours: NonNegativeFloat = 0
    """A replacement this close to a failure at its position is that failure's own repair job."""
    same_day: Literal["one_job", "separate"] | None = None
    """What jobs at one position are, if they lie under a day apart."""
    terms_from_log: tuple[Literal["present_interval", "cost_planned", "cost_failure"], ...] = ()
    """The terms to take from what the log shows of present practice."""
    allow_refused: bool | tuple[Fault, ...] = False

    @field_validator("encoding")
    @classmethod
    def _is_text_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("must name an encoding, such as cp1252, cp1251 or shift_jis") from None
        return name

    def allows(self, fault: str) -> bool:
        return self.allow_refused if isinstance(self.allow_refused, bool) else fault in self.allow_refused

    @property
    def ruled_fields(self) -> list[FieldName]:
        """The fields that some rule sets. `failed_when` sets the type."""
        fields = [name for rule in self.rules for name in rule.set] + ["type"] * bool(self.failed_when)
        return list(dict.fromkeys(fields))


def matching(sections: Mapping[str, FileSettings], *names: str) -> FileSettings:
    """Every section whose pattern matches one of the names, each laid over those before it."""
    merged: dict[str, Any] = {}
    for pattern, section in sections.items():
        if any(matches(pattern, name) for name in names):
            for setting in section.model_fields_set:
                value = getattr(section, setting)
                merged[setting] = merged.get(setting, {}) | value if isinstance(value, dict) else value
    return FileSettings.model_construct(**merged)


def matches(pattern: str, name: str) -> bool:
    pattern, name = pattern.casefold(), name.casefold()
    return pattern == name or fnmatchcase(name, pattern)
