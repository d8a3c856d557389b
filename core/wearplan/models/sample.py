"""Reduces evidence to the three statistics that a Weibull's likelihood needs.

    n           the number of failures
    L           the sum of the logs of their ages
    E(shape)    the exposure: the sum of exit**shape - entry**shape, over every life

Ages are kept as logs relative to the oldest, so that no power of one overflows.
"""

import math

import numpy as np

from wearplan.evidence import Evidence
from wearplan.numerics.arrays import Floats, rises

_BLOCK = 4096  # ages summed at a time, to bound memory
_ROUNDING = 1e-9  # a tally's ages are good to a tenth of this


class Sample:
    """The distinct ages in some evidence, in order. A failure found at an inspection is put mid-interval."""

    def __init__(self, evidence: Evidence) -> None:
        age, net = evidence.net_exits()
        failures = evidence.dated_failures().weight  # these come first among the exits
        failed = np.concatenate((failures, np.zeros(len(age) - len(failures))))
        self.zero_failures = round(float(failed[age <= 0].sum()))
        """Failures at age zero, which no Weibull can explain."""
        self.oldest = float(age.max(initial=0.0))

        logs, net, failed = _merge_equal_ages(age, net, failed)
        self.log_unit = float(logs[-1]) if len(logs) else 0.0
        self.log_age: Floats = logs - self.log_unit
        self.net: Floats = net
        """Exits less entries at each age."""
        self.failed: Floats = failed
        self.failures = round(float(failed.sum()), 9)
        """n."""
        self.log_product = float((failed * self.log_age).sum())
        """L."""
        self._truncated = len(evidence.entries.age) > 0
        time = net * np.exp(self.log_age)
        self.watched = bool(time.sum() > 10 * _ROUNDING * np.abs(time).sum())
        """Whether any unit was at risk for any time."""

    def log_exposure(self, shapes: Floats, *, evenly_spaced: bool = False) -> Floats:
        """log E(shape), in the sample's own unit."""
        if not self.watched:
            return np.full(len(shapes), -np.inf)
        # On an even grid a shape is a coarse one plus a fine step, so 64 powers take 16 exponentials.
        side = math.ceil(math.sqrt(len(shapes))) if evenly_spaced else 1
        total, gross = self._sum_powers(coarse=shapes[::side], fine=shapes[:side] - shapes[0])
        # Entries may cancel exits down to their rounding, which must not leave a sum of zero or less.
        return np.log(np.maximum(total, gross * 1e-13 + 1e-300)).ravel()[: len(shapes)]

    def exposure_below(self, shape: float) -> Floats:
        """The part of E(shape) that was spent below each age."""
        power = np.exp(shape * self.log_age)
        return (self.at_risk() * rises(power)).cumsum()

    def moments(self, shape: float) -> tuple[float, float, float]:
        """log E(shape), and its first two derivatives."""
        terms = self.net * np.exp(shape * self.log_age)
        total = max(float(terms.sum()), 1e-100)
        terms *= self.log_age
        mean = float(terms.sum()) / total
        terms *= self.log_age
        return math.log(total), mean, float(terms.sum()) / total - mean * mean

    def at_risk(self) -> Floats:
        """How many units were at risk just before each age."""
        return self.net[::-1].cumsum()[::-1]

    def kaplan_meier(self) -> Floats:
        """The share that survive past each age, with no model of the lifetime."""
        at_risk = np.maximum(self.at_risk(), np.maximum(self.failed, _ROUNDING))
        return np.cumprod(1 - self.failed / at_risk, dtype=float)

    def _sum_powers(self, coarse: Floats, fine: Floats) -> tuple[Floats, Floats]:
        """E(coarse + fine) for every pair, and the same sum with entries added instead of subtracted."""
        total, gross = np.zeros((2, len(coarse), len(fine)))
        for start in range(0, len(self.net), _BLOCK):
            log_age, net = self.log_age[start : start + _BLOCK], self.net[start : start + _BLOCK]
            terms, steps = net * np.exp(coarse[:, None] * log_age), np.exp(fine[:, None] * log_age)
            total += terms @ steps.T
            if self._truncated:
                gross += np.abs(terms) @ steps.T
        return total, gross


def _merge_equal_ages(age: Floats, net: Floats, failed: Floats) -> tuple[Floats, Floats, Floats]:
    """The logs of the distinct ages above zero, with the net exits and the failures at each.

    An entry and an exit at one age cancel exactly here, however large the age.
    """
    order = np.argsort(age)[np.count_nonzero(age <= 0) :]
    logs = np.log(age[order])
    firsts = np.flatnonzero(np.concatenate((logs[:1] < np.inf, logs[1:] - logs[:-1] > _ROUNDING)))
    net, failed = np.add.reduceat(net[order], firsts), np.add.reduceat(failed[order], firsts)
    kept = (np.abs(net) > _ROUNDING) | (failed > 0)
    return logs[firsts[kept]], net[kept], failed[kept]
