"""The settings file, and the flags that override it."""

import tomllib
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationError, field_validator, model_validator

from wearplan_service.errors import Refusal, faults
from wearplan_service.settings.access import AccessSettings, Limits
from wearplan_service.settings.calendar import AssetSettings, CalendarSettings
from wearplan_service.settings.files import FileSettings
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.settings.orders import WorkOrders
from wearplan_service.settings.parts import PartSettings, overridden
from wearplan_service.settings.section import Moment, Section
from wearplan_service.settings.sources import Sources
from wearplan_service.settings.store import StoreSettings
from wearplan_service.settings.terms import checked_keys, laid_over
from wearplan_service.times import parse_moment, to_seconds


class Settings(Section):
    timezone: ZoneInfo = ZoneInfo("UTC")
    """The zone of times that have no offset."""
    as_of: Literal["now", "latest"] | Moment = "latest"
    defaults: PartSettings = PartSettings()
    parts: dict[str, PartSettings] = Field(default_factory=dict)
    store: StoreSettings = StoreSettings()
    kafka: KafkaSettings = KafkaSettings()
    access: AccessSettings = AccessSettings()
    limits: Limits = Limits()
    files: dict[str, FileSettings] = Field(default_factory=dict)
    work_orders: WorkOrders = ()
    sources: Sources = ()
    calendar: CalendarSettings | None = None
    assets: dict[str, AssetSettings] = Field(default_factory=dict)
    """By an asset's name, or by a pattern."""

    _flags: frozenset[str] = frozenset()

    @model_validator(mode="before")
    @classmethod
    def _parts_inherit(cls, given: Any) -> Any:
        defaults, parts = given.get("defaults", {}), given.get("parts")
        if not isinstance(defaults, dict) or not isinstance(parts, dict):
            return given
        return given | {
            "parts": {
                name: overridden(defaults, own) if isinstance(own, dict) else own
                for name, own in parts.items()
            }
        }

    @field_validator("as_of", mode="before")
    @classmethod
    def _clock_or_time(cls, value: Any) -> Any:
        try:
            return value if value in ("now", "latest") else parse_moment(str(value))
        except ValueError:
            raise ValueError("must be now, latest or an ISO 8601 time, such as 2026-03-01") from None

    @model_validator(mode="after")
    def _aliases_are_clear(self) -> Self:
        if self.defaults.aliases:
            raise ValueError("defaults.aliases: an alias names one part, so give it under [parts.NAME]")
        for part, own in self.parts.items():
            for alias in own.aliases:
                if alias != part and alias in self.parts:
                    raise ValueError(
                        f"parts.{part}.aliases: {alias!r} has a section of its own; merge the two sections"
                    )
                if (other := self.aliases[alias]) != part:
                    raise ValueError(f"parts.{part}.aliases: {alias!r} is also an alias of {other!r}")
        return self

    def of(self, part: str) -> PartSettings:
        return self.parts.get(part, self.defaults)

    @cached_property
    def aliases(self) -> dict[str, str]:
        """The part that each alias stands for."""
        return {alias: part for part, own in self.parts.items() for alias in own.aliases}

    @property
    def flags(self) -> frozenset[str]:
        """The keys of `defaults` that a flag has set."""
        return self._flags

    def part_named(self, name: str) -> str:
        """The part that a name stands for: itself, unless it is an alias."""
        return self.aliases.get(name, name)

    def with_terms(self, terms: Mapping[str, Mapping[str, Any]]) -> Self:
        """These settings, with some parts' terms laid over them. A bad term raises `BadTerms`."""
        changed: dict[str, PartSettings] = {}
        for name, patch in terms.items():
            part = self.part_named(name)
            changed[part] = laid_over(part, changed.get(part) or self.of(part), checked_keys(name, patch))
        return self.with_parts(changed)

    def with_parts(self, parts: Mapping[str, PartSettings]) -> Self:
        return self.model_copy(update={"parts": {**self.parts, **parts}}) if parts else self

    def only(self, parts: Iterable[str]) -> "Settings":
        """Just what planning these parts needs, which is little enough to send to another process."""
        own = {part: self.parts[part] for part in parts if part in self.parts}
        return Settings.model_construct(
            timezone=self.timezone, as_of=self.as_of, defaults=self.defaults, parts=own
        )

    @cached_property
    def cutoff(self) -> float | None:
        """The time after which events are ignored. Only a fixed as-of time sets one."""
        return None if isinstance(self.as_of, str) else to_seconds(self.as_of, self.timezone)

    def counted_at(self, part: str) -> float | None:
        """The time of the count from which a part's stock falls. None if the stock stays as it is given."""
        own = self.of(part)
        return (
            to_seconds(own.counted_at, self.timezone) if own.counted_at and own.on_hand is not None else None
        )

    def present(self, *, now: float, latest: float | None) -> float:
        """The time to plan as of, given the newest event's."""
        if self.cutoff is not None:
            return self.cutoff
        return latest if self.as_of == "latest" and latest is not None else now


def load_settings(
    path: Path | None, flags: dict[str, Any] | None = None, *, clock: Literal["now", "latest"] = "latest"
) -> Settings:
    """`flags` has the file's layout, and wins over it. `clock` is the as-of time if neither gives one."""
    given = _laid_over({"as_of": clock} | (_read(path) if path else {}), flags or {})
    try:
        settings = Settings.model_validate(given)
    except ValidationError as error:
        found = faults(error)
        # A fault in the defaults comes up again in every part that inherits it.
        found = [fault for fault in found if fault[0].startswith("defaults")] or found
        lines = [f"{place}: {reason}" if place else reason for place, reason in found]
        raise Refusal(f"Bad settings{f' in {path}' if path else ''}:\n  " + "\n  ".join(lines)) from None
    flagged = (flags or {}).get("defaults") or {}
    settings._flags = frozenset(key for key, value in flagged.items() if value is not None)
    return settings


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise Refusal(f"Cannot read the settings file {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise Refusal(f"{path} is not a TOML file in UTF-8: {error}") from None


def _laid_over(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for name, value in top.items():
        if isinstance(value, dict):
            below = base.get(name, {})
            value = _laid_over(below, value) if isinstance(below, dict) else below
        if value is not None:
            result[name] = value
    return result
