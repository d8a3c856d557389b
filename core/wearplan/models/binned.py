"""The likelihood of any hazard curve, at a cost that does not grow with the number of lives.

The failures are reduced to a few dozen weighted ages. Each group's exposure, the sum of G(exit) - G(entry),
becomes a sum over bins of age: the rise of G across the bin, times the mean number at risk in it.
"""

from dataclasses import replace

import numpy as np

from wearplan.evidence import Ages, Evidence, Found, joined
from wearplan.models.hazard_sums import HazardSums
from wearplan.models.rates import NO_EXPOSURE, FoundFailures, RateLikelihood
from wearplan.models.sample import Sample
from wearplan.models.weibull_likelihood import WeibullLikelihood
from wearplan.numerics.arrays import Floats, log, rises

_RUNS = 18  # of failures in order of age; each run becomes two ages
_EDGES = 14  # of bins by the failures' ages, and as many again evenly spaced
_FOUND_RUNS = 16, 4  # by age, and then by the width of the interval
_COARSE = 0.04  # ages rounded by more than this share of themselves count as intervals


class BinnedLikelihood:
    """It is exact for the Weibull of the given shape. Ages are logs relative to the exact one's unit."""

    def __init__(self, exact: WeibullLikelihood, shape: float) -> None:
        self.exact = exact
        pairs = list(zip(exact.samples, exact.shifts, strict=True))
        dated = _sorted(
            np.concatenate([sample.log_age + shift for sample, shift in pairs]),
            np.concatenate([sample.failed for sample in exact.samples]),
        )
        self._found = _fewer_found(exact.found)
        self.failures = _sorted(
            np.append(dated.age, exact.found.log_age), np.append(dated.weight, exact.found.weight)
        )
        """The log of the age by which each failure had happened, in order."""

        log_ages, self._weights = _fewer_failures(dated)
        ranks = np.sin(np.linspace(0, np.pi / 2, _EDGES)) ** 2
        edges = np.sort(np.append(self.log_age_at(ranks), np.log(np.arange(1, _EDGES + 1) / _EDGES)))
        self._at_risk = np.column_stack([_at_risk(*pair, edges, shape) for pair in pairs])
        self._dated = exact.dated
        pieces = (
            edges,
            log_ages,
            self._found.log_last_good,
            self._found.log_age,
            np.array([exact.log_reference]),
        )
        self._ages = np.concatenate(pieces)[None]
        ends = np.cumsum([0, *map(len, pieces)]).tolist()
        self._edges, self._failed, self._last_good, self._found_by, _ = map(slice, ends, ends[1:])

    def log_age_at(self, share: Floats | float) -> Floats:
        """The log of the age by which this share of the failures came."""
        age, weight = self.failures
        if not len(age):
            return np.zeros(np.shape(share))
        below = np.cumsum(weight) - weight / 2
        return np.asarray(np.interp(share * weight.sum(), below, age))

    def of(self, curves: HazardSums) -> RateLikelihood:
        """The likelihood of the rates under each curve."""
        return self._of(*curves.hazard_and_rise(self._ages))

    def of_mix(
        self, components: list[HazardSums], shares: list[Floats]
    ) -> tuple[RateLikelihood, list[Floats]]:
        """The same for a sum of components, and the log rates that give each its share of the failures."""
        hazard: Floats = np.zeros(1)
        rise, log_rates, at_risk = hazard, [], self._at_risk.sum(axis=1)
        for component, share in zip(components, shares, strict=True):
            own, own_rise = component.component(0, self._ages)
            rate = share / np.maximum(rises(own[:, self._edges]) @ at_risk, 1e-100)
            hazard, rise = hazard + own * rate[:, None], rise + own_rise * rate[:, None]
            log_rates.append(log(rate))
        return self._of(hazard, rise), log_rates

    def _of(self, hazard: Floats, rise: Floats) -> RateLikelihood:
        exposure = rises(hazard[:, self._edges]) @ self._at_risk
        dated = RateLikelihood(
            log(rise[:, self._failed]) @ self._weights,
            np.zeros(exposure.shape) + self._dated,
            np.where(self._at_risk.any(axis=0), log(exposure), NO_EXPOSURE),
            log(hazard[:, -1]),
        )
        if not len(self._found.weight):
            return dated
        return dated.with_found(self._found, log(hazard[:, self._found_by] - hazard[:, self._last_good]))


def rounding_step(sample: Sample) -> float:
    """The step to which the failures' ages seem rounded, judged by their ties; 0 if they do not."""
    failed = sample.failed > 0
    weight, age = sample.failed[failed], np.exp(sample.log_age[failed] + sample.log_unit)
    tied = weight > 1.999
    whole = tied & (np.abs(weight - np.rint(weight)) < 1e-5)  # a tally's other points stand for unlike ages
    if not whole.any():
        return 0.0
    gaps = np.diff(age, prepend=0)[whole | np.roll(whole, 1)]
    step = float(gaps.min() * np.clip(weight[tied].sum() / sample.failures * 4 - 0.5, 0, 1))
    return step if step > _COARSE * age[0] else 0.0


def unrounded(evidence: Evidence, step: float) -> Evidence:
    """Each coarsely rounded failure as one found within a step before its age.

    Otherwise the empty stretch before the first possible age would pass for a period free of failures.
    """
    age, weight = evidence.failures
    coarse = (age > 0) & (step > _COARSE * age)
    found = Found(np.maximum(age[coarse] - step, 0), age[coarse], weight[coarse])
    return replace(
        evidence, failures=Ages(age[~coarse], weight[~coarse]), found=joined([evidence.found, found], found)
    )


def _sorted(log_age: Floats, weight: Floats) -> Ages:
    order = np.argsort(log_age, kind="stable")
    order = order[weight[order] > 0]
    return Ages(log_age[order], weight[order])


def _fewer_failures(failures: Ages) -> Ages:
    """Runs of failures, shortest at either end, each as two ages with the run's mean and variance."""
    age, weight = failures
    if len(age) <= 2 * _RUNS:
        return failures
    below = np.append(0, np.cumsum(weight))
    ends = below[-1] * np.sin(np.linspace(0, np.pi / 2, _RUNS + 1)) ** 2
    count, first, second = (
        np.diff(np.interp(ends, below, np.append(0, np.cumsum(weight * age**power)))) for power in range(3)
    )
    mean = first / count
    spread = np.sqrt(np.maximum(second / count - mean**2, 0))
    spread = np.minimum(spread, np.minimum(mean - age[0], age[-1] - mean))
    return Ages(np.append(mean - spread, mean + spread), np.tile(count / 2, 2))


def _fewer_found(found: FoundFailures) -> FoundFailures:
    """Like intervals of one group merged, at their mean end and their mean width relative to it."""
    if len(found.weight) <= np.prod(_FOUND_RUNS):
        return found
    width = log(-np.expm1(found.log_last_good - found.log_age))
    key = found.group
    for values, runs in zip((found.log_age, width), _FOUND_RUNS, strict=True):
        order = np.argsort(values, kind="stable")
        rank = (np.cumsum(found.weight[order]) - found.weight[order] / 2) / found.weight.sum()
        # Runs are shortest at either end, and the first failure has one to itself.
        run = 1 + np.floor(np.arcsin(np.sqrt(rank)) * 2 / np.pi * runs).astype(np.int64)
        run[0] = 0
        key = key * (runs + 2) + run[np.argsort(order)]
    _, firsts, merged = np.unique(key, return_index=True, return_inverse=True)
    weight = np.bincount(merged, found.weight).astype(float)
    log_age, width = (
        np.bincount(merged, found.weight * values) / weight for values in (found.log_age, width)
    )
    return FoundFailures(log_age + log(-np.expm1(width)), log_age, weight, found.group[firsts])


def _at_risk(sample: Sample, shift: float, edges: Floats, shape: float) -> Floats:
    """The mean number at risk in the bin below each edge, weighted by the Weibull's hazard."""
    if not sample.watched:
        return np.zeros(len(edges))
    powers, at_edges = np.exp(shape * (sample.log_age + shift)), np.exp(shape * edges)
    below = np.append(0, np.cumsum(sample.at_risk() * rises(powers)))
    exposure = rises(np.interp(at_edges, np.append(0, powers), below))
    widths = rises(at_edges)
    return np.where(widths > 1e-9 * at_edges, np.maximum(exposure, 0) / np.maximum(widths, 1e-300), 0.0)
