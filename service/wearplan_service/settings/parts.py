"""The terms on which a part is planned: `[defaults]` and `[parts.NAME]`."""

from functools import cached_property
from typing import Any, Self, get_args

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, field_validator, model_validator

from wearplan import Case, Evidence, Fleet, Prior
from wearplan.case import Method, PolicyKind
from wearplan_service.settings.section import Moment, Section
from wearplan_service.times import SECONDS, YEAR, TimeUnit

# Each phrase of a prior in words, and the numbers that it stands for.
IN_WORDS = {"life": {"a", "b", "reference_age"}, "shape": {"shape_low", "shape_high", "shape_c", "shape_d"}}


class PriorSettings(Section):
    life: tuple[PositiveFloat, PositiveFloat] | None = None
    shape: tuple[PositiveFloat, PositiveFloat] | None = None
    shape_low: float | None = None
    shape_high: float | None = None
    shape_c: float | None = None
    shape_d: float | None = None
    a: float | None = None
    b: float | None = None
    reference_age: float | None = None
    cells: int | None = None

    @model_validator(mode="after")
    def _said_once(self) -> Self:
        for phrase, numbers in IN_WORDS.items():
            if getattr(self, phrase) and (both := numbers & self.model_fields_set):
                raise ValueError(f"give either {phrase} or {', '.join(sorted(both))}, not both")
        return self

    @cached_property
    def belief(self) -> Prior:
        numbers = self.model_dump(exclude=set(IN_WORDS), exclude_none=True)
        if self.life or self.shape:
            numbers = vars(Prior.from_words(life=self.life, shape=self.shape)) | numbers
        return Prior(**numbers)


class PartSettings(Section):
    unit: TimeUnit | None = None
    """Counts ages, the horizon, the lead time and the look-ahead. Unset, event logs count in days."""
    meter: str | None = None
    """What the asset's meter counts, such as "km". Ages then count in it, and not in `unit`."""
    records_began: Moment | None = None
    cost_planned: NonNegativeFloat | None = None
    cost_failure: NonNegativeFloat | None = None
    present_interval: PositiveFloat | None = None
    horizon: PositiveFloat | None = None
    look_ahead: NonNegativeFloat | None = None
    risk: float = 0.05
    on_hand: NonNegativeInt | None = None
    lead_time: NonNegativeFloat = 0
    method: Method = "bayes"
    policy: PolicyKind = "age"
    renewals: bool = True
    shape: PositiveFloat | None = None
    scale: PositiveFloat | None = None
    prior: PriorSettings = PriorSettings()

    @field_validator("unit", mode="before")
    @classmethod
    def _calendar_unit(cls, unit: Any) -> Any:
        if unit is not None and unit not in get_args(TimeUnit):
            raise ValueError(f"must be one of {', '.join(SECONDS)}; for distance or cycles, set meter")
        return unit

    @model_validator(mode="after")
    def _can_be_planned(self) -> Self:
        self.case(Evidence.of([], []), Fleet.of(), dated=True)
        return self

    @property
    def time_unit(self) -> TimeUnit:
        return self.unit or "day"

    @property
    def seconds(self) -> float:
        """The length of the unit."""
        return SECONDS[self.time_unit]

    @property
    def period(self) -> float:
        """The horizon, by default a year."""
        return self.horizon or YEAR / self.seconds

    @property
    def notice_period(self) -> float:
        """The look-ahead, by default the horizon."""
        return self.period if self.look_ahead is None else self.look_ahead

    def case(self, evidence: Evidence, fleet: Fleet, *, dated: bool) -> Case:
        """A life table is not dated: its ages are plain numbers, and its horizon counts in the same."""
        horizon_unit = self.time_unit if dated else self.meter or self.unit
        return Case(
            evidence=evidence,
            fleet=fleet,
            prior=self.prior.belief,
            method=self.method,
            shape=self.shape,
            scale=self.scale,
            policy=self.policy,
            cost_planned=self.cost_planned,
            cost_failure=self.cost_failure,
            present_interval=self.present_interval,
            horizon=self.period if dated or (self.unit and not self.meter) else self.horizon,
            risk=self.risk,
            renewals=self.renewals,
            on_hand=self.on_hand,
            lead_time=self.lead_time,
            unit=self.meter or horizon_unit,
            horizon_unit=horizon_unit,
        )


def overridden(defaults: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A part's settings. Its prior, in words or in numbers, displaces the default's other way to say it."""
    inherited, prior = defaults.get("prior"), own.get("prior")
    if not isinstance(inherited, dict) or not isinstance(prior, dict):
        return defaults | own
    displaced = set()
    for phrase, numbers in IN_WORDS.items():
        displaced |= numbers if phrase in prior else {phrase} if numbers & prior.keys() else set()
    kept = {name: value for name, value in inherited.items() if name not in displaced}
    return defaults | own | {"prior": kept | prior}
