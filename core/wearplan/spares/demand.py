"""The distribution of a fleet's demand, with one uncertain lifetime shared by all its units.

Given the lifetime, positions are independent, so their counts are convolved exactly. Where the sum is
wide, a shifted Gamma with its first three cumulants stands in. These are then mixed over the posterior.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from wearplan.arrays import Floats, log
from wearplan.case import Case
from wearplan.draws import weighted
from wearplan.fit import Fit, added_wear
from wearplan.spares import renewal
from wearplan.spares.cohorts import Cohorts, cohorts, grouped, swaps

_WINDOW = 128  # the most counts over which a sum is convolved exactly
_WIDE = 6.0  # a standard deviation beyond which three cumulants are good to 1e-3
_MOST = 1e15  # counts stay exact as floats
_BLOCK = 48  # lifetimes solved together, on one size of grid


class Counts(NamedTuple):
    """A count's distribution under each of several lifetimes."""

    cumulants: Floats
    failures: Floats
    exact: Floats
    """P(count >= start + i), or NaN where the cumulants stand in."""
    start: Floats


class Demand:
    """A count over a period: failures, and planned replacements."""

    def __init__(self, counts: Counts, weights: Floats) -> None:
        mean, variance, third = np.clip(counts.cumulants, -_MOST * _MOST, _MOST * _MOST).T
        mean = np.minimum(mean, _MOST)
        self.failures = float(weights @ np.minimum(counts.failures, mean))
        self.planned = max(float(weights @ mean) - self.failures, 0.0)
        wide = np.isnan(counts.exact[:, 0])
        self._exact, self._start = counts.exact[~wide], counts.start[~wide, None]
        self._weights = np.concatenate((weights[~wide], weights[wide]))

        # In a large fleet each lifetime gives a spike; widen them just enough to meet their neighbours.
        order = np.argsort(mean, kind="stable")
        padded = np.concatenate((mean[order[:1]], mean[order], mean[order[-1:]]))
        gap = np.empty(len(mean))
        gap[order] = (padded[2:] - padded[:-2]) / 2
        variance = np.maximum(variance - 1 / 12, np.maximum(gap**2, 1e-4))[wide, None]
        self._mean, self._deviation = mean[wide, None], np.sqrt(variance)
        skew = np.clip(third[wide, None] / variance**1.5, -2, 2)
        self._skew = np.where(np.abs(skew) < 1e-4, 1e-4, skew)
        reach = np.concatenate((self._start + _WINDOW, self._mean + 30 * self._deviation))
        self._top = math.ceil(min(reach.max(), 2 * _MOST)) + 1

    def at_least(self, counts: Floats) -> Floats:
        """P(demand >= count), for each whole count."""
        index = np.minimum(np.maximum(counts - self._start, 0), _WINDOW).astype(int)
        exact = self._exact[np.arange(len(index))[:, None], index]
        # Wilson and Hilferty's cube root turns the shifted Gamma into a normal.
        score = (counts - 0.5 - self._mean) / self._deviation
        score = 6 / self._skew * (np.cbrt(1 + self._skew * score / 2) - 1) + self._skew / 6
        chance = self._weights @ np.concatenate((exact, special.ndtr(-score)))
        return np.where(counts > 0, np.minimum(chance, 1.0), 1.0)

    def covering(self, risk: float) -> int:
        """The least s with P(demand > s) <= risk."""
        short, enough = -1, self._top
        while enough - short > 1:
            tried = np.arange(short + 1, enough, -((short + 1 - enough) // 24), dtype=np.int64)
            failing = int(np.count_nonzero(self.at_least(tried + 1.0) > risk))
            short = int(tried[failing - 1]) if failing else short
            enough = int(tried[failing]) if failing < len(tried) else enough
        return enough


def demand(case: Case, fit: Fit, age: float | None, horizon: float) -> Demand:
    """The demand of the case's fleet over a horizon, with units replaced at this age."""
    interval = age or math.inf
    fleet = cohorts(case.fleet, horizon, interval)
    # A small fleet's own randomness smooths the mixture, so that fewer lifetimes serve.
    shape, log_scale, weights = weighted(fit, 89 if fleet.units.sum() <= 200 else 233)
    if not len(fleet.age):
        return Demand(poisson(np.zeros(1), 0), np.ones(1))
    if case.renewals and case.policy == "minimal_repair":
        return Demand(_repairs(fleet, interval, shape, log_scale), weights)
    fleet = grouped(fleet, interval)
    if not case.renewals:
        return Demand(summed(renewal.first_only(fleet, interval, shape, log_scale), fleet.units), weights)

    order = np.argsort(renewal.cycles_within(fleet, interval, shape, log_scale), kind="stable")
    blocks = [
        summed(renewal.renewals(fleet, interval, shape[block], log_scale[block]), fleet.units)
        for block in np.array_split(order, math.ceil(len(order) / _BLOCK))
    ]
    return Demand(Counts(*map(np.concatenate, zip(*blocks, strict=True))), weights[order])


def summed(each: renewal.Renewals, units: Floats) -> Counts:
    """The sum over independent positions."""
    chances = -np.diff(each.at_least, axis=2, prepend=1, append=0)
    k = np.arange(chances.shape[2], dtype=float)
    first, second, third = np.moveaxis(chances @ (k[:, None] ** np.arange(1, 4)), 2, 0)
    by_cohort = (first, np.maximum(second - first**2, 0), third - 3 * first * second + 2 * first**3)
    cumulants = np.column_stack([values @ units for values in by_cohort]) + each.beyond

    narrow = (cumulants[:, 1] < _WIDE**2) & (each.beyond[:, 0] == 0)
    angles = _angles(cumulants[narrow, 1], len(k))
    real, imaginary = (
        chances[narrow] @ np.cos(k[:, None] * angles),
        chances[narrow] @ np.sin(k[:, None] * angles),
    )
    log_spectrum = units @ log(real**2 + imaginary**2) / 2 + 1j * (units @ np.arctan2(imaginary, real))
    return _tabled(cumulants, each.failures, narrow, log_spectrum, angles)


def poisson(mean: Floats, planned: float) -> Counts:
    """Failures that come as a Poisson count, and a fixed number of planned replacements."""
    mean = np.minimum(mean, _MOST)
    narrow = mean < _WIDE**2
    angles = _angles(mean[narrow], 4)
    log_spectrum = mean[narrow, None] * np.expm1(1j * angles)
    counts = _tabled(np.column_stack((mean, mean, mean)), mean, narrow, log_spectrum, angles)
    counts.cumulants[:, 0] += planned
    return counts._replace(start=counts.start + planned)


def _repairs(fleet: Cohorts, interval: float, shape: Floats, log_scale: Floats) -> Counts:
    """Under minimal repair, replacements keep to their dates, and repairs are Poisson between them."""
    planned = swaps(fleet, interval)
    shape, log_b = shape[:, None], (shape * log_scale)[:, None]

    def wear(age: Floats, span: Floats, units: Floats) -> Floats:
        return np.minimum(added_wear(age, span, shape, log_b), _MOST) @ units

    mean = wear(fleet.age, np.minimum(fleet.span, interval - fleet.age), fleet.units)
    if planned.any():
        last = np.clip(fleet.age + fleet.span - planned * interval, 0, interval)
        mean += wear(np.zeros(1), last, fleet.units * (planned > 0))
        mean += wear(np.zeros(1), np.array([interval]), np.maximum(planned - 1, 0)[None] @ fleet.units)
    return poisson(mean, min(float(planned @ fleet.units), _MOST))


def _angles(variances: Floats, most_at_one_position: int) -> Floats:
    """The frequencies of a transform long enough that no count of any weight wraps around."""
    size = min(
        16 * math.ceil((13 * math.sqrt(variances.max(initial=0)) + most_at_one_position + 8) / 16), _WINDOW
    )
    return np.arange(size // 2 + 1) * (2 * np.pi / size)


def _tabled(
    cumulants: Floats, failures: Floats, narrow: np.ndarray, log_spectrum: np.ndarray, angles: Floats
) -> Counts:
    size = 2 * (len(angles) - 1)
    start = np.maximum(np.floor(cumulants[:, 0] - 0.4 * size), 0)
    spectrum = np.exp(log_spectrum - 1j * angles * (start[narrow, None] % size))
    chances = np.maximum(np.fft.irfft(spectrum.conj(), size), 0)
    exact = np.full((len(start), _WINDOW + 1), np.nan)
    exact[narrow] = 0
    exact[narrow, :size] = np.cumsum(chances[:, ::-1], axis=1)[:, ::-1] / chances.sum(axis=1, keepdims=True)
    return Counts(cumulants, failures, exact, start)
