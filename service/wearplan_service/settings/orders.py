"""Where work orders go, and the guards on them: `[[work_orders]]`."""

import re
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeInt, field_validator, model_validator

from wearplan_service.settings.section import Moment, Section
from wearplan_service.settings.systems import SystemSettings, distinct_names

_Days = Annotated[float, Field(ge=0, le=36_500)]


class Shutdown(Section):
    start: Moment
    end: Moment

    @field_validator("end", mode="before")
    @classmethod
    def _whole_last_day(cls, end: Any) -> Any:
        if re.fullmatch(r"(?!9999)\d{4}-\d\d-\d\d", str(end)):
            return date.fromisoformat(str(end)) + timedelta(days=1)
        return end

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        start, end = self.start, self.end
        if not (start.tzinfo and end.tzinfo):
            start, end = (datetime.combine(moment, moment.time(), None) for moment in (start, end))
        if end <= start:
            raise ValueError("a shutdown must end after it starts")
        return self


class OrderSettings(SystemSettings):
    parts: frozenset[str] | None = None

    dry_run: bool = False
    lead_days: _Days = 14
    freeze_days: _Days = 3
    max_per_day: NonNegativeInt = 20
    min_confidence: float = Field(0.8, ge=0, le=1)
    shutdowns: tuple[Shutdown, ...] = ()
    max_shutdown_cost: float = Field(0.25, ge=0)
    """The most that a move to a shutdown may cost, as a share of one planned replacement."""

    load_wait_minutes: float = Field(1440, ge=0)
    """The longest that orders wait for the rest of a history that seems to be half loaded."""
    same_job_hours: float = Field(24, ge=0)
    give_up_hours: float = Field(72, ge=0)

    def covers(self, part: str) -> bool:
        return self.parts is None or part in self.parts


WorkOrders = Annotated[tuple[OrderSettings, ...], distinct_names("destinations")]
