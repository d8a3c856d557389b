"""The settings of one part: `[defaults]` and `[parts.NAME]`."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    StringConstraints,
    field_validator,
    model_validator,
)

from wearplan import Case, Evidence, Fleet, Prior
from wearplan.case import Method, Model, PolicyKind
from wearplan_service.settings.section import Moment, Section
from wearplan_service.times import SECONDS, YEAR, TimeUnit

# Each phrase of a prior in words, and the numbers that it stands for.
IN_WORDS = {"life": {"a", "b", "reference_age"}, "shape": {"shape_low", "shape_high", "shape_c", "shape_d"}}

_UNIT_SPELLINGS: dict[TimeUnit, tuple[str, ...]] = {
    "hour": ("hour", "hours", "hr", "hrs", "h"),
    "day": ("day", "days", "d"),
    "week": ("week", "weeks", "wk", "wks", "w"),
    "month": ("month", "months", "mo", "mos", "mon", "mth", "mths"),
    "year": ("year", "years", "yr", "yrs", "y"),
}

_Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
_Count = Annotated[int, Field(ge=0, le=10**15)]
_NO_EVIDENCE, _NO_FLEET = Evidence.of([], []), Fleet.of()
_prior_from_words = lru_cache(maxsize=4096)(Prior.from_words)  # a search, which many parts would repeat


class PriorSettings(Section):
    """What is believed of the lifetime before any record, in words or in numbers."""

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
            numbers = vars(_prior_from_words(life=self.life, shape=self.shape)) | numbers
        return Prior(**numbers)


class ModeSettings(Section):
    cost_failure: NonNegativeFloat | None = None
    """The cost of a failure in this mode, in place of the part's."""


class SignalSettings(Section):
    limit: float | None = None
    """The unit has failed when the signal reaches this, whether it rises or falls to it."""


class PartSettings(Section):
    unit: TimeUnit | None = None
    """Counts ages, the horizon, the lead time and the look-ahead. Unset, event logs count in days."""
    meter: str | None = None
    """What the asset's meter counts, such as "km". Ages then count in it, and not in `unit`."""
    rate_of_use: PositiveFloat | None = None
    """What the meter gains in one `unit`, where no readings tell."""
    records_began: Moment | None = None
    aliases: tuple[_Name, ...] = ()
    """Other names and superseded numbers of this part."""

    cost_planned: NonNegativeFloat | None = None
    cost_failure: NonNegativeFloat | None = None
    modes: dict[_Name, ModeSettings] = Field(default_factory=dict, max_length=200)
    discount_rate: float = Field(default=0, ge=0, le=1)
    """Yearly and compounded."""
    max_age: PositiveFloat | None = None
    max_failure_chance: float | None = Field(default=None, gt=0, lt=1)
    max_days: PositiveFloat | None = None
    """With `meter`: a unit is due after this many days, if its age has not come first."""
    present_interval: PositiveFloat | None = None

    cost_test: PositiveFloat | None = None
    """Of one proof test or inspection."""
    cost_hidden: PositiveFloat | None = None
    """Of each unit of age spent failed and unseen."""
    max_unavailability: float | None = Field(default=None, gt=0, lt=1)
    """The most share of the time that may be spent failed and unseen."""
    warning_time: PositiveFloat | None = None
    """For how much age a defect shows before the failure."""
    detection: float = Field(default=1, ge=0.01, le=1)
    """The chance that one inspection finds a defect that shows."""

    signals: dict[_Name, SignalSettings] = Field(default_factory=dict, max_length=200)
    notice: NonNegativeFloat = 0
    """How long it takes from deciding on a job to doing it."""
    read_every: PositiveFloat | None = None
    """The usual time between readings. Unset, it is seen from them."""

    horizon: PositiveFloat | None = None
    look_ahead: NonNegativeFloat | None = None
    risk: float = 0.05
    on_hand: _Count | None = None
    counted_at: Moment | None = None
    """When `on_hand` was counted. Each later job that fits a new unit takes one spare."""
    on_order: _Count = 0
    lead_time: NonNegativeFloat = 0
    price: NonNegativeFloat | None = None
    """Of one spare."""
    cost_shortage: NonNegativeFloat | None = None
    """Of each spare that is needed and not there. Unset, it is `cost_failure`."""
    min_order: _Count = 0
    """An order is for none, or for at least this many."""
    min_stock: _Count = 0
    """The stock to hold is never below this."""
    repair_time: PositiveFloat | None = None
    """Units that come out are repaired, and come back after this long."""

    model: Model = "auto"
    family: _Name | None = None
    """Parts that name one family learn their shapes from each other."""
    method: Method = "bayes"
    policy: PolicyKind = "age"
    renewals: bool = True
    shape: PositiveFloat | None = None
    scale: PositiveFloat | None = None
    prior: PriorSettings = PriorSettings()

    @field_validator("unit", mode="before")
    @classmethod
    def _calendar_unit(cls, unit: Any) -> Any:
        if unit is None:
            return None
        for name, spellings in _UNIT_SPELLINGS.items():
            if str(unit).strip().removesuffix(".").casefold() in spellings:
                return name
        raise ValueError(f"must be one of {', '.join(SECONDS)}; for distance or cycles, set meter")

    @field_validator("aliases", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        """A part number may be written without quotes."""
        names = given if isinstance(given, list | tuple) else [given]
        return [str(name) if type(name) is int else name for name in names]

    @model_validator(mode="after")
    def _can_be_planned(self) -> Self:
        if self.max_days and not self.meter:
            raise ValueError("max_days needs meter beside it; for ages in calendar time, set max_age")
        self.case(_NO_EVIDENCE, _NO_FLEET, dated=True)
        return self

    @property
    def time_unit(self) -> TimeUnit:
        return self.unit or "day"

    @property
    def seconds(self) -> float:
        """The length of the unit."""
        return SECONDS[self.time_unit]

    def limits(self, signals: Iterable[str]) -> dict[str, float]:
        """Each signal's limit. One that is set in another letter case takes the spelling of `signals`."""
        read = set(signals)
        spellings = {name.casefold(): name for name in sorted(read - self.signals.keys())}
        return {
            name if name in read else spellings.get(name.casefold(), name): signal.limit
            for name, signal in self.signals.items()
            if signal.limit is not None
        }

    @property
    def period(self) -> float:
        """The horizon, by default a year."""
        return self.horizon or YEAR / self.seconds

    @property
    def notice_period(self) -> float:
        """The look-ahead, by default the horizon."""
        return self.period if self.look_ahead is None else self.look_ahead

    def case(self, evidence: Evidence, fleet: Fleet, *, dated: bool) -> Case:
        """The question to put to the core.

        A life table is not `dated`. Its horizon counts in the same numbers as its ages, unless a
        `rate_of_use` ties them to the calendar.
        """
        if not dated and self.meter and self.rate_of_use:
            fleet, dated = replace(fleet, pace=fleet.pace * self.rate_of_use), True
        horizon_unit = self.time_unit if dated else self.meter or self.unit
        return Case(
            evidence=evidence,
            fleet=fleet,
            prior=self.prior.belief,
            method=self.method,
            model=self.model,
            family=self.family,
            shape=self.shape,
            scale=self.scale,
            policy=self.policy,
            cost_planned=self.cost_planned,
            cost_failure=self.cost_failure,
            mode_costs={
                name: mode.cost_failure for name, mode in self.modes.items() if mode.cost_failure is not None
            },
            max_age=self.max_age,
            max_failure_chance=self.max_failure_chance,
            discount_rate=self.discount_rate,
            present_interval=self.present_interval,
            horizon=self.period if dated or (self.unit and not self.meter) else self.horizon,
            risk=self.risk,
            renewals=self.renewals,
            on_hand=self.on_hand,
            on_order=self.on_order,
            lead_time=self.lead_time,
            price=self.price,
            unit=self.meter or horizon_unit,
            horizon_unit=horizon_unit,
            cost_test=self.cost_test,
            cost_hidden=self.cost_hidden,
            max_unavailability=self.max_unavailability,
            warning_time=self.warning_time,
            detection=self.detection,
            repair_time=self.repair_time,
            cost_shortage=self.cost_shortage,
            min_order=self.min_order,
            min_stock=self.min_stock,
            max_days=self.max_days,
        )


def overridden(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    """One layer of a part's settings laid over another. Its tables merge key by key."""
    merged = below | above
    for table, merge in (("prior", _merged_prior), ("modes", dict.__or__), ("signals", dict.__or__)):
        if isinstance(below.get(table), dict) and isinstance(above.get(table), dict):
            merged[table] = merge(below[table], above[table])
    return merged


def _merged_prior(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    """A belief in words displaces the same belief in numbers from the layer below, and the reverse."""
    displaced = set()
    for phrase, numbers in IN_WORDS.items():
        displaced |= numbers if phrase in above else {phrase} if numbers & above.keys() else set()
    return {name: value for name, value in below.items() if name not in displaced} | above
