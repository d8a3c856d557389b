"""A backtest's results, as `--json` prints them."""

from dataclasses import dataclass
from datetime import datetime

from wearplan import Estimate
from wearplan.advice import Action


@dataclass(frozen=True)
class Prediction:
    """The failures predicted for a period, with their 90% interval."""

    expected: float
    low: int
    high: int
    held: bool


@dataclass(frozen=True)
class Cost:
    """A policy's cost per position and unit of age, judged from all the lives after the cut-off."""

    cost_rate: Estimate | None
    unknowable: str | None
    """Why there is no cost rate."""


@dataclass(frozen=True)
class Trial:
    """What one method said at a cut-off, and how that turned out."""

    action: Action
    age: float | None
    failures: Prediction | None
    predicted_cost_rate: float | None
    held_out: Cost | None
    group_ages: dict[str, float | None]
    """Each group's own age. The costs are then those of these ages, and not of `age`."""
    own_ages: bool = False
    """Whether each unit had an age of its own. The held-out cost is then that of these."""


@dataclass(frozen=True)
class Ranking:
    """How many of the later failures were at the positions that seemed the riskiest."""

    riskiest: int
    """How many positions those are: one in twenty, and in a small fleet up to one in four."""
    units: int
    failures: int
    """At all the positions that had a unit at the cut-off."""
    advised: float
    by_past_failures: float
    """Had the positions been ranked by a count of their failures. Those that tie share the last places."""
    by_chance: float


@dataclass(frozen=True)
class Period:
    """From one cut-off to the next."""

    cutoff: datetime
    end: datetime
    failures_before: int
    failures: int
    unscored_failures: int
    """In lives with no known start, for which nothing can be predicted."""
    advised: Trial
    best_fit: Trial
    run_to_failure: Cost | None
    actual_cost_rate: float | None
    """What was really spent from the cut-off on, at the same two costs."""
    present_interval: float | None = None
    """That of the settings, or else the age at which the log's planned swaps cluster."""
    present: Cost | None = None
    ranking: Ranking | None = None


@dataclass(frozen=True)
class Record:
    """How one method did, over the periods in which it made a prediction."""

    periods: int
    held: int
    expected_failures: float
    actual_failures: int


@dataclass(frozen=True)
class PartScores:
    part: str
    unit: str | None
    advised: Record
    best_fit: Record
    periods: list[Period]
    ranking: Ranking | None = None
    """The sum over the periods."""


@dataclass(frozen=True)
class Backtest:
    advised: Record
    best_fit: Record
    parts: list[PartScores]
    ranking: Ranking | None = None
    """Of all parts' units together, summed over the periods."""
