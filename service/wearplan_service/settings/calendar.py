"""When work can be done, and what it costs to stop an asset: `[calendar]` and `[assets.NAME]`."""

from collections.abc import Mapping
from datetime import date, time
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, NonNegativeFloat, field_validator

from wearplan_service.settings.files import matches
from wearplan_service.settings.section import Section

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEK: tuple[Weekday, ...] = get_args(Weekday)

_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _weekday(name: Any) -> Any:
    lower = str(name).lower()
    return lower[:3] if lower in WEEK or lower in _FULL_NAMES else name


def _whole_day(day: Any) -> date:
    try:
        return date.fromisoformat(str(day))
    except ValueError:
        raise ValueError("must be a date with no time, such as 2027-12-25") from None


class CalendarSettings(Section):
    working_days: frozenset[Annotated[Weekday, BeforeValidator(_weekday)]] = Field(
        frozenset(WEEK[:5]), min_length=1
    )
    holidays: frozenset[Annotated[date, BeforeValidator(_whole_day)]] = frozenset()
    start: time = time(7)
    """When the shift starts, in the settings' `timezone`."""
    jobs_per_day: int | None = Field(None, ge=1, strict=True)

    @field_validator("start", mode="before")
    @classmethod
    def _time_of_day(cls, given: Any) -> time:
        try:
            start = time.fromisoformat(str(given).zfill(5) if ":" in str(given) else "")
        except ValueError:
            raise ValueError("must be a time of day, such as 07:00:00") from None
        if start.tzinfo or start.second or start.microsecond:
            raise ValueError("must be in whole minutes and have no offset; `timezone` gives its zone")
        return start


class AssetSettings(Section):
    cost_stop: NonNegativeFloat = 0
    """The part of each `cost_planned` that is paid only once when jobs share a stop."""


def cost_stop(assets: Mapping[str, AssetSettings], asset: str) -> float:
    """From the section with the asset's own name, or else the longest matching pattern, in any case."""
    if asset in assets:
        return assets[asset].cost_stop
    patterns = [pattern for pattern in assets if matches(pattern, asset)]
    return assets[max(patterns, key=len)].cost_stop if patterns else 0
