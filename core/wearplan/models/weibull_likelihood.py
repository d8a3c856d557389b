"""The exact likelihood of a Weibull whose shape the groups share, with failures found at inspections.

Its curves are G(t) = (t / unit)**shape. A failure found at an inspection counts S(last good) - S(age).
"""

import math

import numpy as np

from wearplan.evidence import Ages, Evidence, joined
from wearplan.models.rates import NO_EXPOSURE, FoundFailures, RateLikelihood
from wearplan.models.sample import Sample
from wearplan.numerics.arrays import Floats, log

_BLOCK = 2**21  # pairs of a shape and a found failure weighed at a time, to bound memory


class WeibullLikelihood:
    """One part's or mode's evidence, by group. Ages are logs relative to `log_unit`."""

    def __init__(self, groups: list[Evidence], log_unit: float, reference_age: float = 1.0) -> None:
        self.log_unit = log_unit
        self.log_reference = math.log(reference_age) - log_unit
        self.samples = [Sample(_seen_working(group)) for group in groups]
        """By group: the dated failures, and all the time in which units are known to have worked."""
        self.found = _found_failures(groups, log_unit)
        self.dated = np.array([sample.failures for sample in self.samples])
        self.failures = float(self.dated.sum() + self.found.weight.sum())
        self.watched = any(sample.watched for sample in self.samples)
        self.shifts = [sample.log_unit - log_unit for sample in self.samples]
        """What turns each sample's log ages into ours."""
        self._log_product = sum(sample.log_product for sample in self.samples) + self.dated @ self.shifts

    def of(self, shapes: Floats, pull: float = 0.5) -> RateLikelihood:
        """The likelihood of the rates at each shape. For `pull`, see `RateLikelihood.with_found`."""
        blocks = min(len(shapes), len(shapes) * len(self.found.weight) // _BLOCK + 1)
        if blocks > 1:
            parts = (self.of(block, pull) for block in np.array_split(shapes, blocks))
            return RateLikelihood(*map(np.concatenate, zip(*parts, strict=True)))
        log_exposure = np.column_stack([sample.log_exposure(shapes) for sample in self.samples])
        dated = RateLikelihood(
            self.dated.sum() * np.log(shapes) + self._log_product * shapes,
            np.tile(self.dated, (len(shapes), 1)).astype(float),
            np.maximum(log_exposure + np.outer(shapes, self.shifts), NO_EXPOSURE),
            shapes * self.log_reference,
        )
        found = self.found
        if not len(found.weight):
            return dated
        share = -np.expm1(np.outer(shapes, found.log_last_good - found.log_age))
        return dated.with_found(found, np.outer(shapes, found.log_age) + log(share), pull)


def _seen_working(evidence: Evidence) -> Evidence:
    until_last_good = Ages(evidence.found.last_good, evidence.found.weight)
    censored = joined([evidence.censored, until_last_good], evidence.censored)
    return Evidence(evidence.failures, censored, evidence.entries)


def _found_failures(groups: list[Evidence], log_unit: float) -> FoundFailures:
    """Equal intervals are merged. One of no width, as a tally's rounding may leave, is given a little."""
    rows = np.concatenate(
        [np.column_stack((np.full(len(one.found.age), at), *one.found)) for at, one in enumerate(groups)]
    )
    rows = rows[(rows[:, 2] > 0) & (rows[:, 3] > 0)]
    if not len(rows):
        return FoundFailures(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, np.int64))
    distinct, which = np.unique(rows[:, :3], axis=0, return_inverse=True)
    group, last_good, age = distinct.T
    log_age = np.log(age) - log_unit
    log_last_good = np.where(
        last_good > 0, np.minimum(log(last_good) - log_unit, log_age - 1e-6), NO_EXPOSURE
    )
    return FoundFailures(
        log_last_good, log_age, np.bincount(which.ravel(), rows[:, 3]).astype(float), group.astype(np.int64)
    )
