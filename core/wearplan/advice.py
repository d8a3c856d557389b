"""The planner's answer. Intervals are central 90%; what does not exist is None, never NaN."""

from collections.abc import Mapping
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

from wearplan.case import PolicyKind
from wearplan.fit import Fit
from wearplan.lifetime import Lifetime

# An attribute that `asdict`, `==` and `repr` leave out, so that programs can go on turning advice into JSON.
if TYPE_CHECKING:
    _Value = TypeVar("_Value")
    Unlisted = Annotated[_Value, "not a field"]
else:
    Unlisted = InitVar

Action = Literal["replace_at_age", "run_to_failure", "need_data", "need_costs", "test_every", "inspect_every"]
Basis = Literal["failures", "given_life", "prior", "life_bound"]


@dataclass(frozen=True)
class Estimate:
    """A figure with its 90% interval."""

    estimate: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Span:
    """From one age to another. With no `high`, it has no end."""

    low: float
    high: float | None


@dataclass(frozen=True)
class Saving:
    """The share of the long-run cost saved, with its 90% interval."""

    estimate: float
    low: float
    high: float
    chance: float | None
    """The chance that the saving is positive. Maximum likelihood gives none."""


@dataclass(frozen=True)
class LifeBound:
    """What can be said with no failures: a 95% lower bound on life, at an assumed shape."""

    assumed_shape: float
    scale: float
    b10: float


@dataclass(frozen=True)
class Life:
    """How long the part lasts."""

    shape: Estimate | None = None
    scale: Estimate | None = None
    """The age by which 63% have failed."""
    b10: Estimate | None = None
    """The age by which 10% have failed."""
    wear_out: float | None = None
    """The chance that the shape is above 1, so that age makes failure likelier."""
    at_least: LifeBound | None = None
    mean: Estimate | None = None
    """The mean life."""
    tested_every: float | None = None
    """If most failures were found at tests: the usual age between two. The records show nothing finer."""


@dataclass(frozen=True)
class FittingPeriod:
    """The units that were fitted from one date to another, both included."""

    start: str
    end: str
    failures: int
    scale: Estimate
    """The age by which 63% of them fail, by their own records."""


@dataclass(frozen=True)
class LifeChange:
    """Units fitted lately last shorter or longer than earlier ones. Dates are ISO days, in UTC."""

    kind: Literal["step", "drift"]
    since: str
    """The first day on which units of the new life were fitted, or the day that a drift is seen from."""
    until: str
    """The day on which the newest unit was fitted."""
    ratio: Estimate
    """The life of a unit fitted now, over that of one fitted before the change."""
    hazard_ratio: float
    """The same comparison of their hazards, at one age."""
    failures: int
    """Those of the units fitted since."""
    periods: tuple[FittingPeriod, ...] = ()
    earlier: tuple[tuple[str, float], ...] = ()
    """The date and the hazard ratio of each step before this one."""
    variance: float = 0.0
    """The doubt that the change adds to the hazard of a unit fitted now: its variance over its square."""


@dataclass(frozen=True)
class Limit:
    """The tighter of `max_age` and `max_failure_chance`, as an age that no unit may pass.

    For `max_unavailability`, the ages here are intervals between proof tests.
    """

    setting: Literal["max_age", "max_failure_chance", "max_unavailability"]
    age: float
    binds: bool
    """Whether the limit sets the advised age."""
    cheapest_age: float | None = None
    """If it binds: the age that would be advised without it. None means running to failure, or not known."""
    extra_cost: float | None = None
    """If it binds: the share that it adds to the long-run cost."""


@dataclass(frozen=True)
class Policy:
    """When to replace, test or inspect the part, and what that is worth."""

    action: Action
    kind: PolicyKind = "age"
    age: float | None = None
    cost_rate: float | None = None
    """The long-run cost of one position, per unit of age."""
    age_interval: Span | None = None
    """Where the truly best age lies, or the truly best `interval`."""
    window: Span | None = None
    """The ages, or the intervals, that cost within 2% of the least."""
    saving_over_failure: Saving | None = None
    saving_over_present: Saving | None = None
    extrapolated: bool | None = None
    """Whether the age lies beyond any seen."""
    traditional_age: float | None = None
    """The best age if the best fit were the truth."""
    limit: Limit | None = None
    interval: float | None = None
    """The age between two proof tests or inspections. Such a policy has no `age`."""
    unavailability: float | None = None
    """Under proof tests: the share of the time that a unit spends failed and unseen."""
    unavailability_interval: Span | None = None
    """Where that share truly lies."""
    found_in_time: float | None = None
    """Under inspections: the share of the defects that are found before the unit fails."""


@dataclass(frozen=True)
class Mode:
    """One way in which the part fails."""

    name: str
    failures: int
    life: Life
    """How long the part would last if it failed in no other way."""


@dataclass(frozen=True)
class LifeCounts:
    """How many lives a group's advice rests on."""

    failures: int
    censored: int
    """Lives that ended without a failure."""
    in_service: int


@dataclass(frozen=True)
class Group:
    """The advice for the units of one duty, site or make. The group "" holds the units with none."""

    name: str
    evidence: LifeCounts
    life: Life
    policy: Policy


@dataclass(frozen=True)
class Order:
    """Spares to order."""

    quantity: int
    within: float
    """The time left to place the order; 0 means now."""
    cost: float | None = None
    """The quantity times the price."""


@dataclass(frozen=True)
class Exceedance:
    """The chance that `count` or more spares are needed."""

    count: int
    chance: float


@dataclass(frozen=True)
class Spares:
    """The demand for the part over the horizon."""

    horizon: float
    risk: float
    expected_failures: float
    expected_planned: float
    stock: int
    """The least s with P(demand > s) <= risk."""
    stock_with_reserve: int
    """The least k with P(demand >= k) <= risk."""
    at_least: tuple[Exceedance, ...] = ()
    on_hand: int | None = None
    """None if no stock was given. Nothing can then be said of orders."""
    order: Order | None = None
    on_order: int = 0
    lead_time: float = 0.0
    reorder_point: int | None = None
    """The least stock that lasts the lead time with a chance of 1 - risk, from today's fleet."""
    stockout_chance: float | None = None
    """The chance that the stock on hand runs out before an order placed now is delivered."""
    basis: Basis = "failures"
    """What the lifetime behind these figures rests on. The last two mean that no failure has been seen."""
    pool: int | None = None
    """With `repair_time`, the spares to own: the least s with P(s or more are away for repair) <= risk."""


@dataclass(frozen=True)
class Yearly:
    """The long-run cost of all the units in service, for one year, under the advice."""

    cost: float
    saving_over_failure: float | None = None
    saving_over_present: float | None = None


@dataclass(frozen=True)
class Notice:
    """Something to know before acting on the advice."""

    code: str
    message: str


@dataclass(frozen=True)
class Advice:
    """All that the planner has to say of one part."""

    summary: str
    """The advice in one plain sentence, and then what the records show."""
    life: Life
    policy: Policy
    spares: Spares | None
    notices: tuple[Notice, ...]
    fit: Fit | None
    """One Weibull through all of the part's failures."""
    modes: tuple[Mode, ...] = ()
    """Empty unless some failure has a mode."""
    groups: tuple[Group, ...] = ()
    """Empty unless some life has a group. A unit is due at its group's age, and not at `policy.age`."""
    yearly: Yearly | None = None
    lifetime: Unlisted[Lifetime | None] = None
    """The lifetime in use, with any groups taken together. It is None where `fit` is."""
    group_lifetimes: Unlisted[Mapping[str, Lifetime] | None] = None
    """The lifetime in use for each group, or None if there are no groups."""
    change: LifeChange | None = None
    """If the life has changed, `life` and `policy` are those of a unit fitted now."""

    def __post_init__(self, *unlisted: object) -> None:
        for name, value in zip(("lifetime", "group_lifetimes"), unlisted, strict=True):
            object.__setattr__(self, name, value)
