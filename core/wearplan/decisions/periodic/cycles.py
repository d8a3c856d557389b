"""One unit's time in service when it is tested or inspected at the ages T, 2T, 3T and so on.

    S(t)    the chance that a new unit outlives the age t
    M(t)    the integral of S from 0 to t. M at infinity is the mean life

The long-run cost rate is the expected cost of such a cycle over its expected length. Intervals lie along the
last axis of each array, and the axes before it are those of the distributions.
"""

import math
from typing import NamedTuple

import numpy as np

from wearplan.case import Case
from wearplan.lifetime import Distributions, Lifetime, predictive
from wearplan.numerics.arrays import TINY, Floats, exp, log

MOST_CHANCES = 256
"""Of the inspections that fall within one warning time, so many are followed at most."""

_STEPS = np.arange(16)  # the intervals that are summed one by one. A sum's remainder is an integral
_NEGLIGIBLE = 1e-6


class Cycle(NamedTuple):
    """What to expect from fitting a unit to renewing it."""

    length: Floats
    checks: Floats
    """The number of tests or inspections."""
    failed: Floats
    """The chance that it ends in a failure, and not in a defect that was found in time."""
    hidden: Floats
    """The age spent failed and unseen."""

    @property
    def unavailability(self) -> Floats:
        return self.hidden / self.length

    def cost_rate(self, case: Case, cost_failure: float) -> Floats:
        renewal = cost_failure * self.failed + (case.cost_planned or 0) * (1 - self.failed)
        cost = renewal + (case.cost_test or 0) * self.checks + (case.cost_hidden or 0) * self.hidden
        return np.maximum(cost / self.length, TINY)


def cycle(case: Case, life: Distributions, intervals: Floats) -> Cycle:
    """The cycle under the case's policy, for each distribution and each of a row of intervals."""
    intervals = intervals.reshape(*(1,) * len(life.dims), -1)
    if case.policy == "proof_test":
        return _tested(life, intervals)
    return _inspected(life, intervals, case.warning_time or 0, case.detection)


def cost_of_a_failure(case: Case, lifetime: Lifetime) -> float:
    """The modes' costs, each weighed by its share of the failures."""
    if not case.mode_costs:
        return case.cost_failure or 0
    shares = predictive([lifetime]).failed_by_mode(np.array([np.inf]))
    return sum(case.cost_of(mode) * float(share[0]) for mode, share in shares.items())


def mean_life(life: Distributions) -> Floats:
    """The mean life of each distribution, on a last axis of its own."""
    return exp(life.log_moment(1, np.inf))[..., None]


def chances_that_count(detection: float) -> int:
    """After so many inspections that could each have found a defect, next to none is still unfound."""
    return math.ceil(math.log(_NEGLIGIBLE) / math.log(max(1 - detection, _NEGLIGIBLE)))


def _tested(life: Distributions, interval: Floats) -> Cycle:
    """A failed unit waits for the next test, so the cycle is its life and that wait."""
    hidden = _wait_for_next(life, 0, interval)
    length = mean_life(life) + hidden
    return Cycle(length, length / interval, np.ones(length.shape), hidden)


def _inspected(life: Distributions, interval: Floats, warning: float, detection: float) -> Cycle:
    """A defect shows for the last w of a life. Each inspection in that time finds it with the chance p.

    m = floor(w / T)    a defect has m or m + 1 chances to be found, or fewer if the life is shorter than w
    R(i)                the chance that it has more than i of them:
                        S((i + 1) T) for i < m, and the sum over k >= 1 of S((k + m) T) - S(k T + w) for i = m
    found               = p times the sum of (1 - p)**i R(i)
    inspections         = found / p + the sum over k >= 1 of S(k T + w), which come before the defect shows
    """
    miss = 1 - detection
    whole = np.floor(warning / interval * (1 + 1e-12))
    spare = np.maximum(warning - whole * interval, 0)
    earlier = np.arange(min(whole.max(), chances_that_count(detection), MOST_CHANCES))
    reached = life.survival(log(interval[..., None] * (earlier + 1))) * (earlier < whole[..., None])
    one_more = _fails_soon_after(life, (whole + 1) * interval, spare, interval)
    with_defect = reached @ miss**earlier + miss**whole * one_more
    failed = np.clip(1 - detection * with_defect, 0, 1)

    mean, shows = mean_life(life), interval + warning
    sound_age = np.maximum(mean - _served(life, shows), 0) + _wait_for_next(life, shows, interval)
    checks = with_defect + sound_age / interval

    # A unit that fails has also served part of an interval since its last inspection. That part is worked out
    # for those that fail before the first, for those with one more chance, and from the total for the rest.
    lasts = life.survival(log(interval))
    before_first = _served(life, interval) - interval * lasts
    in_first_half = _fails_soon_after(life, (whole + 1) * interval, spare / 2, interval)
    after_one_more = spare * (5 * one_more - 4 * in_first_half) / 6  # by Simpson's rule
    missed_again = miss ** (whole + 1)
    of_rest = interval - _wait_for_next(life, 0, interval) - before_first - after_one_more
    rest_missed = (failed - (1 - lasts) - missed_again * one_more) / np.maximum(lasts - one_more, _NEGLIGIBLE)
    last_part = before_first + missed_again * after_one_more + np.clip(rest_missed, 0, 1) * of_rest
    length = np.maximum(checks * interval + last_part, TINY)
    return Cycle(length, checks, failed, np.zeros(length.shape))


def _served(life: Distributions, age: Floats) -> Floats:
    """M."""
    return exp(life.log_moment(1, log(age)))


def _wait_for_next(life: Distributions, start: Floats | float, interval: Floats) -> Floats:
    """The mean time from a failure after the age a to the next of the ages a + k T; 0 for an earlier failure.

    It is T times the sum over k >= 0 of S(a + k T), less the integral of S from a on. From the age b at which
    the sum stops, Euler and Maclaurin give the rest as T S(b) / 2 + T**2 f(b) / 12, with f the density.
    """
    ages = np.add(start, interval * _STEPS.reshape(-1, *(1,) * interval.ndim))
    summed = life.survival(log(np.moveaxis(ages, 0, -1))).sum(axis=-1)
    end = start + interval * len(_STEPS)
    integral = _served(life, end) - (_served(life, ages[0]) if np.any(start) else 0)
    survival, density_in_logs = life.survival_and_density(log(end))
    rest = survival / 2 + density_in_logs * interval / end / 12
    return np.asarray(np.clip(interval * (summed + rest) - integral, 0, interval))


def _fails_soon_after(life: Distributions, start: Floats, span: Floats, interval: Floats) -> Floats:
    """The chance of failing within the span after one of the ages a + k T, for k >= 0."""
    ages = start[..., None] + interval[..., None] * _STEPS
    summed = (life.survival(log(ages)) - life.survival(log(ages + span[..., None]))).sum(axis=-1)
    later = life.survival(log(ages[..., -1] + (interval + span) / 2))
    return np.asarray(summed + later * span / interval)
