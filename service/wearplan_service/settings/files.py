"""How to read the files whose names match a pattern: `[files."PATTERN"]`."""

from collections.abc import Mapping
from datetime import date
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveInt, field_validator

from wearplan_service.settings.section import Section

FileKind = Literal["event_log", "life_table", "dated_lives", "register"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]
FieldName = Literal[
    "id", "asset", "part", "position", "type", "time", "age", "meter", "target",
    "failed", "censored", "count", "entry", "in_service",
    "installed", "removed", "failed_at",
]  # fmt: skip
Fault = Literal["bad_row", "bad_value", "unknown_word", "id_taken", "unknown_asset", "before_install"]


def _texts(given: Any) -> Any:
    """One value or a list of them, each as a file would spell it."""
    values = given if isinstance(given, list) else [given]
    return [str(value) if isinstance(value, bool | int | float | date) else value for value in values]


_Texts = Annotated[tuple[str, ...], BeforeValidator(_texts)]


class FileSettings(Section):
    kind: FileKind | Literal["ignore"] | None = None
    encoding: str | None = None
    header_row: PositiveInt | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    columns: dict[FieldName, _Texts] = Field(default_factory=dict)
    """The header of each field. Several are joined with a space, and "" turns the field off."""
    values: dict[FieldName, dict[str, _Texts]] = Field(default_factory=dict)
    """What a field's cells stand for."""
    constants: dict[FieldName, _Texts] = Field(default_factory=dict)
    """A field's value where the file has no column for it, or the cell is empty."""
    skip: dict[str, _Texts] = Field(default_factory=dict)
    """Rows with one of these values under that header are left out."""
    keep: dict[str, _Texts] = Field(default_factory=dict)
    """Rows without one of these values under that header are left out."""
    match_case: bool = False
    """Whether names that differ only in letter case are different things."""
    same_job_hours: NonNegativeFloat = 0
    """A replacement this close to a failure at its position is that failure's own repair job."""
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
