"""Scores a lifetime and a policy against lives that the fit never saw, as the backtest does."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy import special

from wearplan.advice import Advice, Estimate
from wearplan.case import PolicyKind
from wearplan.evidence import Evidence
from wearplan.fit import Fit
from wearplan.inputs import checks
from wearplan.lifetime import CountMixture
from wearplan.models.sample import Sample
from wearplan.models.weibull import WeibullLifetime
from wearplan.numerics.arrays import SCORE_95, Floats, log, unlog
from wearplan.wording.quantities import number

__all__ = ["Forecast", "HeldOutCost", "forecast", "held_out_cost"]

_MOST = 10**15
_SLIGHT = 0.02  # the share of ages, or of units, that may go unseen


@dataclass(frozen=True)
class Forecast:
    """The failures that a fit predicts, with their 90% interval, beside those that came."""

    expected: float
    low: int
    high: int
    actual: int

    @property
    def held(self) -> bool:
        return self.low <= self.actual <= self.high


@dataclass(frozen=True)
class HeldOutCost:
    """A policy's long-run cost rate, or why the lives cannot tell it."""

    cost_rate: Estimate | None
    reason: str | None = None


def forecast(fit: Fit | Advice, watched: Evidence) -> Forecast:
    """The failures to expect over the lives that were then watched, from one Weibull or from advice.

    Advice is scored on its lifetime in use, group by group if the lives have groups that it knows.

    The fit's hazard is summed over the ages at which units really were at risk. Planned swaps and
    failures change that exposure, but under a right model the count less the summed hazard has mean
    zero and a Poisson's variance whatever ends a stretch, so the fit is judged on its hazard alone.

    >>> known = Fit(shapes=np.array([1.0]), weights=np.ones(1), a=None, log_b=np.log([100.0]))
    >>> result = forecast(known, Evidence.of(age=[30, 50], failed=[1, 0], entry=20, count=[12, 36]))
    >>> round(result.expected), result.low, result.high, result.held
    (12, 7, 18, True)
    """
    count = WeibullLifetime(fit).failures_over(watched) if isinstance(fit, Fit) else _count(fit, watched)
    weights, means, a = count.weights, np.minimum(count.means, _MOST), count.a

    def at_most(failures: int) -> float:
        if a is None:
            return float(weights @ special.gammaincc(failures + 1, means))
        return float(weights @ special.betainc(a, failures + 1, a / (a + means)))  # negative binomial

    low, high = (bisect_left(range(_MOST), chance, key=at_most) for chance in (0.05, 0.95))
    return Forecast(float(weights @ means), low, high, round(Sample(watched).failures))


def _count(advice: Advice, watched: Evidence) -> CountMixture:
    lifetimes = advice.group_lifetimes or {}
    if advice.lifetime is None:
        raise ValueError("the advice has no lifetime to score")
    if not watched.groups or not watched.groups.keys() <= lifetimes.keys():
        return advice.lifetime.failures_over(watched)
    means = []
    for name, lives in watched.groups.items():
        (drawn, weights), (age, net) = lifetimes[name].weighted_draws(233), lives.net_exits()
        means.append(np.maximum(drawn.cumulative_hazard(log(age)[None]) @ net, 0))
    return CountMixture(weights, np.sum(means, axis=0), None)


def held_out_cost(
    watched: Evidence,
    age: float | None,
    cost_planned: float,
    cost_failure: float,
    policy: PolicyKind = "age",
    *,
    mode_costs: Mapping[str, float] | None = None,
    discount: float = 0.0,
) -> HeldOutCost:
    """What replacing at this age (None: never) would cost, judged from the lives with no model of them.

    It rests on Kaplan-Meier survival, or under minimal repair on the Nelson-Aalen hazard. `mode_costs`
    holds the cost of a failure by mode, and `discount` is a continuous rate for one unit of age.

    >>> lives = Evidence.of(age=[5, 10], failed=[1, 0], count=[10, 90])
    >>> round(held_out_cost(lives, 10, cost_planned=1, cost_failure=5).cost_rate.estimate, 4)
    0.1474
    >>> held_out_cost(lives, None, cost_planned=1, cost_failure=5).reason
    '90% of units outlast age 10, the oldest watched'
    """
    checks.positive("age", age)
    checks.costs(cost_planned, cost_failure)
    checks.one_of("policy", policy, get_args(PolicyKind))
    sample = Sample(watched)
    if not sample.watched:
        return HeldOutCost(None, "no unit was watched")
    if policy == "minimal_repair" and age is None:
        return HeldOutCost(None, "repairing for ever has no long-run cost to estimate")

    ages = np.exp(sample.log_age + sample.log_unit)
    survival = sample.kaplan_meier() if policy == "age" else np.ones(len(ages))
    if reason := _unknowable(ages, sample.at_risk(), survival, age, policy):
        return HeldOutCost(None, reason)

    # The cycle's cost and length, as sums over the steps of the estimate up to the replacement age.
    end = age or float(ages[-1])
    failed, at_risk = sample.failed * (ages <= end * (1 + 1e-9)), np.maximum(sample.at_risk(), 1)
    prices = _prices(watched, ages, cost_failure, mode_costs or {}) * np.exp(-discount * ages)
    before = np.append(1, survival[:-1])
    served = np.diff(_discounted(np.append(np.minimum(ages, end), end), discount), prepend=0)
    last_price = (cost_planned if age else cost_failure) * math.exp(-discount * end)
    if policy == "minimal_repair":
        outlay = last_price + prices @ (failed / at_risk)
        return _estimated(outlay / served.sum(), failed / at_risk**2 * (prices / outlay) ** 2)
    spent = prices * (before - survival) * (failed > 0)
    pieces = served * np.append(before, survival[-1])
    outlay = spent.sum() + last_price * survival[failed > 0].min(initial=1)
    # Greenwood's variance of each step, carried through to the log of the cost.
    effect = (prices * survival + np.cumsum(spent)) / outlay - np.cumsum(pieces[:-1]) / pieces.sum()
    return _estimated(outlay / pieces.sum(), failed / (at_risk * np.maximum(at_risk - failed, 1)) * effect**2)


def _unknowable(
    ages: Floats, at_risk: Floats, survival: Floats, age: float | None, policy: PolicyKind
) -> str:
    """Why too few units were watched at the ages that matter, or "" if enough were."""
    end = age or float(ages[-1])
    if (age is None or ages[-1] < end * (1 - _SLIGHT)) and survival[-1] > _SLIGHT:
        if policy == "age":
            return f"{survival[-1]:.0%} of units outlast age {number(ages[-1])}, the oldest watched"
        return f"no unit was watched beyond age {number(ages[-1])}"
    unseen = np.diff(np.minimum(ages, end), prepend=0) * (at_risk < 0.5)
    if unseen.sum() > _SLIGHT * min(end, ages[-1]):
        gap = unseen.argmax()
        return f"no unit was watched from age {number(ages[gap - 1] if gap else 0.0)} to {number(ages[gap])}"
    return ""


def _prices(watched: Evidence, ages: Floats, cost_failure: float, mode_costs: Mapping[str, float]) -> Floats:
    """The mean cost of the failures at each age."""
    spent, count = np.zeros((2, len(ages)))
    for mode in watched.modes if mode_costs else ():
        age, weight = watched.of_modes([mode]).dated_failures()
        place = np.minimum(np.searchsorted(ages, age * (1 - 1e-8)), len(ages) - 1)
        failures = np.bincount(place, weight * (age > 0), len(ages))
        spent, count = spent + failures * mode_costs.get(mode, cost_failure), count + failures
    return np.where(count > 0, spent / np.maximum(count, 1e-300), cost_failure)


def _discounted(ages: Floats, discount: float) -> Floats:
    """The integral of the discount up to each age."""
    return -np.expm1(-discount * ages) / discount if discount else ages


def _estimated(rate: float, log_variances: Floats) -> HeldOutCost:
    reach = SCORE_95 * math.sqrt(log_variances.sum())
    if reach < 1e-9:  # no failures to take an interval from
        return HeldOutCost(Estimate(float(rate), None, None))
    return HeldOutCost(Estimate(float(rate), float(rate * unlog(-reach)), float(rate * unlog(reach))))
