"""The planner's answer. Intervals are central 90%; what does not exist is None, never NaN."""

from dataclasses import dataclass
from typing import Literal

from wearplan.case import PolicyKind
from wearplan.fit import Fit

Action = Literal["replace_at_age", "run_to_failure", "need_data", "need_costs"]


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


@dataclass(frozen=True)
class Policy:
    """When to replace the part, and what that is worth."""

    action: Action
    kind: PolicyKind = "age"
    age: float | None = None
    cost_rate: float | None = None
    """The long-run cost of one position, per unit of age."""
    age_interval: Span | None = None
    """Where the truly best age lies."""
    window: Span | None = None
    """The ages that cost within 2% of the least."""
    saving_over_failure: Saving | None = None
    saving_over_present: Saving | None = None
    extrapolated: bool | None = None
    """Whether the age lies beyond any seen."""
    traditional_age: float | None = None
    """The best age if the best fit were the truth."""


@dataclass(frozen=True)
class Order:
    """Spares to order."""

    quantity: int
    within: float
    """The time left to place the order; 0 means now."""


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
    order: Order | None = None


@dataclass(frozen=True)
class Notice:
    """Something to know before acting on the advice."""

    code: str
    message: str


@dataclass(frozen=True)
class Advice:
    summary: str
    """The advice in one plain sentence."""
    life: Life
    policy: Policy
    spares: Spares | None
    notices: tuple[Notice, ...]
    fit: Fit | None
