"""Evidence reduced to the three statistics that the likelihood needs."""

import math

import numpy as np

from wearplan.arrays import Floats
from wearplan.evidence import Evidence

_BLOCK = 4096  # ages summed at a time, to bound memory
_ROUNDING = 1e-9  # a tally's ages are good to a tenth of this


class Sample:
    """n, L and E(shape), with ages as logs relative to the oldest, so that no power overflows."""

    def __init__(self, evidence: Evidence) -> None:
        failures, censored, entries = evidence.dated_failures(), evidence.censored, evidence.entries
        age = np.concatenate((failures.age, censored.age, entries.age))
        net = np.concatenate((failures.weight, censored.weight, -entries.weight))
        failed = np.zeros(len(age))
        failed[: len(failures.age)] = failures.weight
        aged = age > 0
        self.zero_failures = round(float(failed[~aged].sum()))
        """Failures at age zero, which no Weibull can explain."""
        self.oldest = float(age.max(initial=0.0))

        # An entry and an exit at one age cancel exactly here, however large the age.
        order = np.argsort(age)[len(age) - np.count_nonzero(aged) :]
        logs = np.log(age[order])
        firsts = np.flatnonzero(np.concatenate((logs[:1] < np.inf, logs[1:] - logs[:-1] > _ROUNDING)))
        net, failed = np.add.reduceat(net[order], firsts), np.add.reduceat(failed[order], firsts)
        kept = (np.abs(net) > _ROUNDING) | (failed > 0)
        logs = logs[firsts[kept]]

        self.log_unit = float(logs[-1]) if len(logs) else 0.0
        self.log_age: Floats = logs - self.log_unit
        self.net: Floats = net[kept]
        """Exits less entries at each age."""
        self.failed: Floats = failed[kept]
        self.failures = round(float(self.failed.sum()), 9)
        self.log_product = float((self.failed * self.log_age).sum())
        self._truncated = len(entries.age) > 0
        time = self.net * np.exp(self.log_age)
        self.watched = bool(time.sum() > 10 * _ROUNDING * np.abs(time).sum())
        """Whether any unit was at risk for any time."""

    def log_exposure(self, shapes: Floats, *, evenly_spaced: bool = False) -> Floats:
        """log E(shape), in the sample's own unit."""
        if not self.watched:
            return np.full(len(shapes), -np.inf)
        # On an even grid a shape is a coarse one plus a fine step, so 64 powers take 16 exponentials.
        side = math.ceil(math.sqrt(len(shapes))) if evenly_spaced else 1
        coarse, fine = shapes[::side, None], shapes[:side, None] - shapes[0]
        total, gross = np.zeros((2, len(coarse), side))
        for start in range(0, len(self.net), _BLOCK):
            log_age, net = self.log_age[start : start + _BLOCK], self.net[start : start + _BLOCK]
            terms, steps = net * np.exp(coarse * log_age), np.exp(fine * log_age)
            total += np.einsum("in,jn->ij", terms, steps)
            if self._truncated:
                gross += np.einsum("in,jn->ij", np.abs(terms), steps)
        # Entries may cancel exits down to their rounding.
        return np.log(np.maximum(total, gross * 1e-13 + 1e-300)).ravel()[: len(shapes)]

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
        return np.cumsum(self.net[::-1])[::-1]

    def kaplan_meier(self) -> Floats:
        """The share that survive past each age, with no model of the lifetime."""
        at_risk = np.maximum(self.at_risk(), np.maximum(self.failed, _ROUNDING))
        return np.cumprod(1 - self.failed / at_risk, dtype=float)
