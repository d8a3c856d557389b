"""Scoring a fit and a policy against lives that the fit never saw."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy import special

from wearplan import checks
from wearplan.advice import Estimate
from wearplan.arrays import SCORE_95, Floats, unlog
from wearplan.case import PolicyKind
from wearplan.evidence import Evidence
from wearplan.fit import Fit
from wearplan.lifetime import CountMixture, Lifetime
from wearplan.models.sample import Sample
from wearplan.models.weibull import WeibullLifetime
from wearplan.wording import number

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


def forecast(fit: Fit | Lifetime, watched: Evidence) -> Forecast:
    """The failures to expect of a fit, or of `Advice.lifetime`, over the lives that were then watched.

    The fit's hazard is summed over the ages at which units really were at risk. Planned swaps and
    failures change that exposure, but under a right model the count less the summed hazard has mean
    zero and a Poisson's variance whatever ends a stretch, so the fit is judged on its hazard alone.

    >>> known = Fit(shapes=np.array([1.0]), weights=np.ones(1), a=None, log_b=np.log([100.0]))
    >>> result = forecast(known, Evidence.of(age=[30, 50], failed=[1, 0], entry=20, count=[12, 36]))
    >>> round(result.expected), result.low, result.high, result.held
    (12, 7, 18, True)
    """
    lifetime = WeibullLifetime(fit) if isinstance(fit, Fit) else fit
    return _forecast(lifetime.failures_over(watched), watched)


def _forecast(count: CountMixture, watched: Evidence) -> Forecast:
    weights, means, a = count.weights, np.minimum(count.means, _MOST), count.a

    def at_most(failures: int) -> float:
        if a is None:
            return float(weights @ special.gammaincc(failures + 1, means))
        return float(weights @ special.betainc(a, failures + 1, a / (a + means)))  # negative binomial

    low, high = (bisect_left(range(_MOST), chance, key=at_most) for chance in (0.05, 0.95))
    return Forecast(float(weights @ means), low, high, round(Sample(watched).failures))


def held_out_cost(
    watched: Evidence, age: float | None, cost_planned: float, cost_failure: float, policy: PolicyKind = "age"
) -> HeldOutCost:
    """What replacing at this age (None: never) would cost, judged from the lives with no model of them.

    It rests on Kaplan-Meier survival, or under minimal repair on the Nelson-Aalen hazard.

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

    ages, at_risk = np.exp(sample.log_age + sample.log_unit), sample.at_risk()
    survival = sample.kaplan_meier() if policy == "age" else np.ones(len(ages))
    end = age or float(ages[-1])
    if (age is None or ages[-1] < end * (1 - _SLIGHT)) and survival[-1] > _SLIGHT:
        oldest = number(ages[-1])
        if policy == "age":
            return HeldOutCost(None, f"{survival[-1]:.0%} of units outlast age {oldest}, the oldest watched")
        return HeldOutCost(None, f"no unit was watched beyond age {oldest}")
    widths = np.diff(np.minimum(ages, end), prepend=0)
    unseen = widths * (at_risk < 0.5)
    if unseen.sum() > _SLIGHT * min(end, ages[-1]):
        gap = unseen.argmax()
        start = ages[gap - 1] if gap else 0.0
        return HeldOutCost(None, f"no unit was watched from age {number(start)} to {number(ages[gap])}")

    failed = sample.failed * (ages <= end * (1 + 1e-9))
    at_risk = np.maximum(at_risk, 1)
    if policy == "minimal_repair":
        outlay = cost_planned + cost_failure * (failed / at_risk).sum()
        return _estimated(outlay / end, failed / at_risk**2 * (cost_failure / outlay) ** 2)
    lasting = float(survival[failed > 0].min(initial=1)) if age else 0.0
    pieces = widths * np.append(1, survival[:-1])
    length = pieces.sum() + survival[-1] * max(end - ages[-1], 0)
    outlay = cost_failure - (cost_failure - cost_planned) * lasting
    # Greenwood's variance of each step, carried through to the log of the cost.
    effect = (cost_failure - cost_planned) * lasting / outlay + 1 - np.cumsum(pieces) / length
    return _estimated(outlay / length, failed / (at_risk * np.maximum(at_risk - failed, 1)) * effect**2)


def _estimated(rate: float, log_variances: Floats) -> HeldOutCost:
    reach = SCORE_95 * math.sqrt(log_variances.sum())
    if reach < 1e-9:  # no failures to take an interval from
        return HeldOutCost(Estimate(float(rate), None, None))
    return HeldOutCost(Estimate(float(rate), float(rate * unlog(-reach)), float(rate * unlog(reach))))
