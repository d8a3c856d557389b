"""The question put to the planner: one part's evidence, and the terms to plan it on."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, get_args

from wearplan.evidence import Evidence, Fleet
from wearplan.inputs import checks, columns
from wearplan.prior import Prior

if TYPE_CHECKING:
    from wearplan.foreseen import Foreseen
    from wearplan.risks import Risks

Method = Literal["bayes", "mle"]
Model = Literal["auto", "weibull"]
PolicyKind = Literal["age", "minimal_repair", "proof_test", "inspect"]

_METHODS = get_args(Method)
_MODELS = get_args(Model)
_POLICIES = get_args(PolicyKind)
_COSTS_NEEDED = {
    "age": ("cost_planned", "cost_failure"),
    "minimal_repair": ("cost_planned", "cost_failure"),
    "proof_test": ("cost_test", "cost_hidden", "cost_failure"),
    "inspect": ("cost_test", "cost_planned", "cost_failure"),
}
_IN_AGE = "scale", "max_age", "present_interval", "warning_time"
_IN_HORIZON_UNIT = "horizon", "lead_time", "repair_time"
_IN_A_YEAR = {"second": 31_557_600, "minute": 525_960, "hour": 8766, "day": 365.25, "week": 365.25 / 7}
_IN_A_YEAR |= {"month": 12, "year": 1}


@dataclass(frozen=True, kw_only=True)
class Case:
    """One part to plan. Ages share one unit; the horizon and the lead time share one too."""

    evidence: Evidence
    fleet: Fleet = field(default_factory=Fleet.of)
    prior: Prior = field(default_factory=Prior)
    method: Method = "bayes"
    model: Model = "auto"
    """`auto` is one Weibull until the records show another form. `weibull` is always one Weibull."""
    family: str | None = None
    """Cases that name one family, and are planned in one call, learn their shapes from each other."""
    kin: Collection[tuple[float, ...]] = ()
    """The `shape_evidence` of all the family's other members. If given, it replaces the cases in the call."""
    shape: float | None = None
    """A known shape; 1 is the constant-hazard model."""
    scale: float | None = None
    """With `shape`, a fully known lifetime."""
    policy: PolicyKind = "age"
    cost_planned: float | None = None
    cost_failure: float | None = None
    mode_costs: Mapping[str, float] = field(default_factory=dict)
    """The cost of a failure in each named mode, in place of `cost_failure`."""
    max_age: float | None = None
    """The advised age never exceeds this."""
    max_failure_chance: float | None = None
    """The advised age never exceeds the age by which this share of units is expected to fail."""
    discount_rate: float = 0.0
    """Yearly and compounded: with 0.04, a cost a year away counts 1/1.04."""
    present_interval: float | None = None
    """The age at which units are replaced today, or the interval of today's tests, to compare with."""
    horizon: float | None = None
    """The period to hold spares for. Without it there are no spares."""
    risk: float = 0.05
    renewals: bool = True
    on_hand: int | None = None
    on_order: int = 0
    """Spares that are ordered and not yet in."""
    lead_time: float = 0.0
    price: float | None = None
    """What one spare costs to buy. The two costs of a replacement include it."""
    unit: str | None = None
    """What ages are counted in, such as "day" or "km"."""
    horizon_unit: str | None = None
    """What the horizon and the lead time are counted in, if that differs from `unit`."""
    year: float | None = None
    """The length of a year in the horizon's unit. Needed only where that is no calendar unit."""
    cost_test: float | None = None
    """The cost of one proof test or inspection."""
    cost_hidden: float | None = None
    """Under `proof_test`: the cost of each unit of age spent failed and unseen."""
    max_unavailability: float | None = None
    """Under `proof_test`: the most share of the time that may be spent so."""
    warning_time: float | None = None
    """Under `inspect`: for how much age a defect shows before the unit fails."""
    detection: float = 1.0
    """Under `inspect`: the chance that one inspection finds a defect that shows."""
    repair_time: float | None = None
    """Units that come out are repaired, and come back after this long. It counts as the lead time does."""
    cost_shortage: float | None = None
    """The cost of each spare that is needed and not there. Without it, `cost_failure` serves."""
    min_order: int = 0
    """An order is for none, or for at least this many."""
    min_stock: int = 0
    """The stock to hold is never below this."""
    max_days: float | None = None
    """For ages on a meter: a unit is replaced after this many days, if its age has not come first."""
    risks: "Risks | None" = None
    """How the units differ, from `units.fit_risks`. The advice is then for the average unit."""
    foreseen: tuple["Foreseen", ...] = ()
    """Those of the fleet whose readings foretell their end, as `condition.ReadUnits`, for its spares."""

    def __post_init__(self) -> None:
        self._read_time_spans()
        checks.one_of("method", self.method, _METHODS)
        checks.one_of("model", self.model, _MODELS)
        checks.one_of("policy", self.policy, _POLICIES)
        checks.between("shape", self.shape, checks.LEAST_SHAPE, checks.MOST_SHAPE)
        checks.positive("scale", self.scale)
        if self.scale is not None and self.shape is None:
            raise ValueError("scale needs shape: a known lifetime has both")
        checks.costs(self.cost_planned, self.cost_failure)
        for mode, cost in self.mode_costs.items():
            checks.costs(self.cost_planned, cost, f"modes.{mode}.cost_failure")
        checks.positive("max_age", self.max_age)
        checks.between("max_failure_chance", self.max_failure_chance, 1e-6, 0.999999)
        checks.between("discount_rate", self.discount_rate, 0, 1)
        checks.positive("present_interval", self.present_interval)
        checks.positive("horizon", self.horizon)
        checks.between("risk", self.risk, 1e-6, 0.999999)
        for name in "on_hand", "on_order", "min_order", "min_stock":
            checks.not_negative(name, getattr(self, name))
            checks.whole(name, getattr(self, name))
        checks.not_negative("lead_time", self.lead_time)
        checks.not_negative("price", self.price)
        for name in "year", "cost_test", "cost_hidden", "warning_time", "repair_time", "max_days":
            checks.positive(name, getattr(self, name))
        checks.not_negative("cost_shortage", self.cost_shortage)
        checks.between("max_unavailability", self.max_unavailability, 1e-9, 0.999999)
        checks.between("detection", self.detection, 0.01, 1)
        self._check_policy()

    @property
    def is_periodic(self) -> bool:
        """Whether units are tested or inspected at an interval, and not replaced at an age."""
        return self.policy in ("proof_test", "inspect")

    @property
    def missing_costs(self) -> list[str]:
        """The names of the costs that the policy needs and that are not given."""
        return [name for name in _COSTS_NEEDED[self.policy] if not getattr(self, name)]

    @property
    def has_costs(self) -> bool:
        return not self.missing_costs

    @property
    def failure_is_dearer(self) -> bool:
        """Whether a planned replacement could pay at all. Under minimal repair it always could."""
        dearest = max([self.cost_failure or 0, *map(self.cost_of, self.evidence.modes)])
        return self.policy == "minimal_repair" or dearest > (self.cost_planned or 0)

    def cost_of(self, mode: str) -> float:
        """The cost of a failure in this mode, whose name may be in any letter case."""
        alike = (cost for name, cost in self.mode_costs.items() if name.casefold() == mode.casefold())
        return self.mode_costs.get(mode) or next(alike, self.cost_failure or 0)

    @property
    def year_length(self) -> float | None:
        """A year in the horizon's unit, or None if that cannot be told."""
        return self.year or in_a_year(self.horizon_unit or self.unit)

    @property
    def age_per_year(self) -> float | None:
        """The age that the average unit in service gains in a year, or None if that cannot be told."""
        units, gained = int(self.fleet.count.sum()), float(self.fleet.count @ self.fleet.pace)
        if self.year_length and gained:
            return self.year_length * gained / units
        return self.year_length if self.horizon_unit in (None, self.unit) or not self.unit else None

    @property
    def calendar_limit(self) -> float | None:
        """`max_days` in the horizon's unit. It is None if that unit has no known length."""
        return (
            self.max_days * self.year_length / _IN_A_YEAR["day"]
            if self.max_days and self.year_length
            else None
        )

    def _check_policy(self) -> None:
        """A limit that the policy cannot keep is refused. A cost that it does not use only gets a notice."""
        if self.policy == "inspect" and self.warning_time is None:
            raise ValueError(
                "policy 'inspect' needs warning_time beside it: how long a defect shows before the failure"
            )
        for limit in "max_age", "max_failure_chance", "max_days":
            if self.is_periodic and getattr(self, limit):
                raise ValueError(
                    f"{limit} cannot go with policy {self.policy!r}, which replaces a unit for what is "
                    "found in it and never for its age"
                )

    def _read_time_spans(self) -> None:
        """Turn NumPy's, pandas' and Python's time spans into numbers of the case's own units."""
        in_days = self.evidence.in_days or self.fleet.in_days
        if in_days and self.unit is None:
            object.__setattr__(self, "unit", "day")
        if in_days and in_a_year(self.unit) != _IN_A_YEAR["day"]:
            raise ValueError(f"unit must be 'day', as the ages were given as time spans, not {self.unit!r}")
        for name in *_IN_AGE, *_IN_HORIZON_UNIT:
            value = getattr(self, name)
            if value is None or isinstance(value, int | float):
                continue
            days, was_span = columns.ages(name, value)
            unit = (name in _IN_HORIZON_UNIT and self.horizon_unit) or self.unit
            if was_span and (year := in_a_year(unit)):
                object.__setattr__(self, name, float(days) * year / _IN_A_YEAR["day"])
            elif was_span:
                raise ValueError(f"{name} is a time span, so unit must name a unit of time, not {unit!r}")


def in_a_year(unit: str | None) -> float | None:
    """How many of a calendar unit make a year. None for any other unit."""
    return _IN_A_YEAR.get((unit or "").lower().removesuffix("s"))
