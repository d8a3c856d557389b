"""The distribution of a fleet's demand, with one uncertain lifetime shared by all its units."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from wearplan.arrays import Floats, Ints
from wearplan.case import Case
from wearplan.decisions.spares import renewal
from wearplan.decisions.spares.cohorts import Cohorts, cohorts, grouped, swaps
from wearplan.decisions.spares.counts import MOST, WINDOW, Counts, poisson, summed
from wearplan.fit import Fit, added_wear
from wearplan.models.draws import gauss_rule, weighted

_BLOCK = 60  # lifetimes solved together, on one size of grid
_WELL_KNOWN = 30  # failures, from which a few lifetimes are worth trying
_FEWEST_NODES = 3, 14  # shapes, and rates for each; with fewer, a second try is often needed
_MOST_NODES = 20  # further out, a normal tail's chance rounds to 1


class Demand:
    """Failures and planned replacements over a period, mixed over weighted lifetimes."""

    def __init__(self, counts: Counts, weights: Floats, *, smooth: bool = False) -> None:
        mean, variance, third = np.clip(counts.cumulants, -MOST * MOST, MOST * MOST).T
        mean = np.minimum(mean, MOST)
        self.failures = float(weights @ np.minimum(counts.failures, mean))
        self.planned = max(float(weights @ mean) - self.failures, 0.0)
        wide = np.isnan(counts.exact[:, 0])
        self._exact, self._start = counts.exact[~wide], counts.start[~wide, None]
        self._weights = np.concatenate((weights[~wide], weights[wide]))

        # In a large fleet each lifetime gives a spike; widen them just enough to meet their neighbours.
        order = np.argsort(mean, kind="stable")
        padded = np.concatenate((mean[order[:1]], mean[order], mean[order[-1:]]))
        gap = np.empty(len(mean))
        gap[order] = 0 if smooth else (padded[2:] - padded[:-2]) / 2
        variance = np.maximum(variance - 1 / 12, np.maximum(gap**2, 1e-4))[wide, None]
        self._mean, self._deviation = mean[wide, None], np.sqrt(variance)
        skew = np.clip(third[wide, None] / variance**1.5, -2, 2)
        self._skew = np.where(np.abs(skew) < 1e-4, 1e-4, skew)
        reach = np.concatenate((self._start + WINDOW, self._mean + 30 * self._deviation))
        self._top = math.ceil(min(reach.max(), 2 * MOST)) + 1

    def at_least(self, counts: Floats) -> Floats:
        """P(demand >= count), for each whole count."""
        index = np.minimum(np.maximum(counts - self._start, 0), WINDOW).astype(int)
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


def demand(case: Case, fit: Fit, age: float | None, horizon: float, *, rough: bool = False) -> Demand:
    """The demand of the case's fleet over a horizon, with units replaced at this age."""
    interval = age or math.inf
    fleet = cohorts(case.fleet, horizon, interval)
    if not len(fleet.age):
        return Demand(poisson(np.zeros(1), 0), np.ones(1))
    counts = _counter(case, fleet, interval)
    # A small fleet's own randomness smooths the mixture, so that fewer lifetimes serve.
    size = 55 if rough else 89 if fleet.units.sum() <= 200 else 233
    if fit.a is not None and fit.a >= _WELL_KNOWN and case.prior.cells is None:
        nodes = np.array(_FEWEST_NODES)
        while nodes.prod() <= size and nodes.max() <= _MOST_NODES:
            shape, log_scale, weights = gauss_rule(fit, fit.a, *nodes.tolist())
            found = counts(shape.ravel(), log_scale.ravel())
            if ((needed := _nodes_needed(found, weights)) <= nodes).all():
                return Demand(found, weights.ravel(), smooth=True)
            nodes = np.maximum(nodes, needed)
    shape, log_scale, weights = weighted(fit, size)
    return Demand(counts(shape, log_scale), weights)


def _counter(case: Case, fleet: Cohorts, interval: float) -> Callable[[Floats, Floats], Counts]:
    """What gives the fleet's count for each of some shapes and log scales."""
    if case.renewals and case.policy == "minimal_repair":
        return partial(_repairs, fleet, interval)
    return partial(_renewals if case.renewals else _first_only, grouped(fleet, interval), interval)


def _nodes_needed(counts: Counts, weights: Floats) -> Ints:
    """For the fleet's own randomness to fill the gaps of a Gauss rule, in the shape and in the rate.

    If one of these has the share s of the variance, n nodes leave an error in proportion to s**n.
    """
    mean, variance, _ = counts.cumulants.T.reshape(3, *weights.shape)
    by_shape = (mean @ weights.sum(axis=0))[:, None]
    offsets = by_shape - (weights * mean).sum(), mean - by_shape
    spreads = np.array([(weights * offset**2).sum() for offset in offsets])
    shares = spreads / (spreads + (weights * variance).sum() + 1e-9)
    needed: Floats = np.log(0.003) / np.log(np.clip(np.nan_to_num(shares, nan=1), 0.01, 0.99))
    return np.ceil(needed).astype(np.int64)


def _first_only(fleet: Cohorts, interval: float, shape: Floats, log_scale: Floats) -> Counts:
    return summed(renewal.first_only(fleet, interval, shape, log_scale), fleet.units)


def _renewals(fleet: Cohorts, interval: float, shape: Floats, log_scale: Floats) -> Counts:
    order = np.argsort(renewal.cycles_within(fleet, interval, shape, log_scale), kind="stable")
    blocks = [
        summed(renewal.renewals(fleet, interval, shape[block], log_scale[block]), fleet.units)
        for block in np.array_split(order, math.ceil(len(order) / _BLOCK))
    ]
    return Counts(*(np.concatenate(field)[np.argsort(order)] for field in zip(*blocks, strict=True)))


def _repairs(fleet: Cohorts, interval: float, shape: Floats, log_scale: Floats) -> Counts:
    """Under minimal repair, replacements keep to their dates, and repairs are Poisson between them."""
    all_planned = min(float(swaps(fleet, interval) @ fleet.units), MOST)
    fleet = grouped(fleet, interval)
    planned = swaps(fleet, interval)
    shape, log_b = shape[:, None], (shape * log_scale)[:, None]

    def wear(age: Floats, span: Floats, units: Floats) -> Floats:
        return np.minimum(added_wear(age, span, shape, log_b), MOST) @ units

    mean = wear(fleet.age, np.minimum(fleet.span, interval - fleet.age), fleet.units)
    if planned.any():
        last = np.clip(fleet.age + fleet.span - planned * interval, 0, interval)
        mean += wear(np.zeros(1), last, fleet.units * (planned > 0))
        mean += wear(np.zeros(1), np.array([interval]), np.maximum(planned - 1, 0)[None] @ fleet.units)
    return poisson(mean, all_planned)
