"""The demand for a part: every failure and planned replacement in its fleet over a period.

    N = the sum over the positions of the renewals at each

All units share one uncertain lifetime, so the positions are independent only given a draw of it.

1. Merge the units of each group into a few cohorts (`cohorts.py`).
2. Choose the draws: those of a Gauss rule (`gauss.py`), or else a lattice.
3. Under each draw, count one position's renewals (`renewal.py`) and sum the positions (`counts.py`).
4. Allow for a form that is not quite right (`allowance.py`), and mix the draws (`mixture.py`).
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from wearplan.case import Case
from wearplan.decisions import gauss
from wearplan.decisions.spares import renewal
from wearplan.decisions.spares.allowance import allowance, with_geometric
from wearplan.decisions.spares.cohorts import Cohorts, cohorts, merged, swaps
from wearplan.decisions.spares.counts import MOST, WIDE, Counts, poisson, reordered, summed, wide
from wearplan.decisions.spares.mixture import Demand
from wearplan.evidence import Fleet
from wearplan.lifetime import Distributions, Lifetime
from wearplan.numerics.arrays import Floats, Ints, exp, log

_BLOCK = 60  # draws solved together, on one size of grid
_MANY_GROUPS = 50  # their doubts largely cancel, so that few draws serve
_FEWEST_NODES = 4, 4  # along a Gauss rule's two axes; with fewer, a second try is often needed
_KURTOSIS_ERROR = 0.08  # which moves no chance by more than 0.002


class Subfleet(NamedTuple):
    """Units that share a lifetime and a replacement age: one group, or all of a part that has no groups."""

    fleet: Fleet
    lifetime: Lifetime
    interval: float
    """The replacement age, or infinity."""
    speed: float = 1.0
    """The factor by which tests or inspections hasten renewals. The fleet's pace includes it."""

    @property
    def age_gained(self) -> float:
        """The age that all the units really gain in one unit of the horizon."""
        return float(self.fleet.count @ self.fleet.pace) / self.speed


class _Positions(NamedTuple):
    cohorts: Cohorts
    interval: float


class _Mixture(NamedTuple):
    """What a `Demand` is made from."""

    counts: Counts
    weights: Floats
    smooth: bool


_Counter = Callable[[Sequence[Distributions]], Counts]
"""Gives the fleet's count under each draw, from the draws of each subfleet."""


def demand(case: Case, fleets: Sequence[Subfleet], horizon: float, *, rough: bool = False) -> Demand:
    """The demand of these units over a horizon, under the case's kind of policy."""
    fleets = [one for one in fleets if one.fleet.count.any()]
    if not (fleets and horizon):
        return _sure(planned_if_none_fail(fleets, 0))
    lifetimes = [one.lifetime for one in fleets]
    count = _counter(
        case, [_Positions(cohorts(one.fleet, horizon, one.interval), one.interval) for one in fleets]
    )
    size = 55 if rough or len(fleets) > _MANY_GROUPS else draws_needed(fleets)
    counts, weights, smooth = _by_gauss_rule(count, lifetimes, size) or _by_lattice(count, lifetimes, size)
    failures, total = (
        min(float(weights @ means), MOST) for means in (counts.failures, counts.cumulants[:, 0])
    )
    cycles = sum(one.age_gained * horizon / one.interval for one in fleets if one.interval < math.inf)
    extra = allowance(case, lifetimes, failures, min(max(total - failures, 0), cycles))
    needed = Demand(with_geometric(counts, extra) if extra > 1e-9 else counts, weights, smooth=smooth)
    # The allowance widens the stock's margin, and is no part of what is expected.
    needed.planned = max(total - needed.failures, 0.0) if extra else needed.planned
    return needed


def away_for_repair(case: Case, fleets: Sequence[Subfleet], repair_time: float) -> Demand:
    """The units that are away at any one time, in the long run.

    Under each draw their number is Poisson, with a mean of the removals in one repair time (Palm's theorem).
    """
    drawn = [units.lifetime.weighted_draws(233) for units in fleets]
    removals = np.zeros(len(drawn[0].weights))
    for units, (life, _) in zip(fleets, drawn, strict=True):
        per_age = exp(-renewal.log_mean_cycle(units.interval, life))
        if case.policy == "minimal_repair" and units.interval < math.inf:
            per_age = (1 + life.cumulative_hazard(log([units.interval]))) / units.interval
        removals += np.minimum(per_age, MOST) * float(units.fleet.count @ units.fleet.pace) * repair_time
    return Demand(poisson(removals, 0), drawn[0].weights)


def draws_needed(fleets: Sequence[Subfleet]) -> int:
    """A small fleet's own randomness smooths the mixture, so that fewer draws serve."""
    return 89 if sum(one.fleet.count.sum() for one in fleets) <= 200 else 233


def planned_if_none_fail(fleets: Sequence[Subfleet], horizon: float) -> float:
    each = (_Positions(cohorts(one.fleet, horizon, one.interval), one.interval) for one in fleets)
    return _planned(list(each))


@lru_cache(maxsize=256)
def _sure(count: float) -> Demand:
    return Demand(poisson(np.zeros(1), count), np.ones(1))


def _planned(groups: Sequence[_Positions]) -> float:
    return min(sum(float(swaps(fleet, interval) @ fleet.units) for fleet, interval in groups), MOST)


def _by_lattice(count: _Counter, lifetimes: Sequence[Lifetime], size: int) -> _Mixture:
    drawn = [lifetime.weighted_draws(size) for lifetime in lifetimes]
    return _Mixture(count([one.draws for one in drawn]), drawn[0].weights, smooth=False)


def _by_gauss_rule(count: _Counter, lifetimes: Sequence[Lifetime], most_draws: int) -> _Mixture | None:
    """The demand from the few draws of a Gauss rule, if the lifetimes have one that is fine enough."""
    nodes = _FEWEST_NODES
    while rules := gauss.rules(lifetimes, nodes, most_draws):
        found, weights = count([rule.draws for rule in rules]), rules[0].weights
        needed = gauss.nodes_needed(found.cumulants[:, 0], found.cumulants[:, 1], weights, nodes)
        if needed == nodes:
            return _Mixture(found, weights.ravel(), smooth=True)
        if whole := _as_one_gamma(found, weights.ravel()):
            return _Mixture(whole, np.ones(1), smooth=True)
        nodes = needed
    return None


def _as_one_gamma(counts: Counts, weights: Floats) -> Counts | None:
    """The whole mixture by its first three cumulants, if it is wide and its fourth is that of a Gamma.

    A large fleet's draws leave gaps between them, but a few of them still give the mixture's moments.
    """
    mean, variance, third = counts.cumulants.T
    offset = mean - weights @ mean
    spread = float(weights @ (variance + offset**2))
    if not WIDE**2 < spread < MOST**2:
        return None
    skew = float(weights @ (third + 3 * offset * variance + offset**3)) / spread**1.5
    own_fourth = 3 * variance**2 + 1.5 * third**2 / np.maximum(variance, 1)
    fourth = float(weights @ (own_fourth + 4 * offset * third + 6 * offset**2 * variance + offset**4))
    if not abs(fourth / spread**2 - 3 - 1.5 * skew**2) < _KURTOSIS_ERROR:
        return None
    return wide(np.array([weights @ mean, spread, skew * spread**1.5]), float(weights @ counts.failures))


def _counter(case: Case, groups: Sequence[_Positions]) -> _Counter:
    fewer = [_Positions(merged(fleet, interval), interval) for fleet, interval in groups]
    if case.renewals and case.policy == "minimal_repair":
        return partial(_repairs, fewer, _planned(groups))
    return partial(_renewals if case.renewals else _first_only, fewer)


def _units(groups: Sequence[_Positions]) -> Floats:
    return np.concatenate([group.cohorts.units for group in groups])


def _first_only(groups: Sequence[_Positions], lives: Sequence[Distributions]) -> Counts:
    each = [renewal.first_only(*group, life) for group, life in zip(groups, lives, strict=True)]
    return summed(each, _units(groups))


def _renewals(groups: Sequence[_Positions], lives: Sequence[Distributions]) -> Counts:
    """Draws with about as many cycles are solved together, so that only short lives need a fine grid."""
    each = [
        (group, life, renewal.log_mean_cycle(group.interval, life))
        for group, life in zip(groups, lives, strict=True)
    ]

    def under(draws: Ints | slice) -> Counts:
        found = [renewal.renewals(*group, life[draws], log_mean[draws]) for group, life, log_mean in each]
        return summed(found, _units(groups))

    if lives[0].dims[0] <= _BLOCK:
        return under(slice(None))
    log_cycles = np.max([log(group.cohorts.span.max()) - log_mean for group, _, log_mean in each], axis=0)
    order = np.argsort(log_cycles, kind="stable")
    blocks = np.array_split(order, math.ceil(len(order) / _BLOCK))
    return reordered([under(block) for block in blocks], np.argsort(order))


def _repairs(groups: Sequence[_Positions], planned: float, lives: Sequence[Distributions]) -> Counts:
    """Under minimal repair, replacements keep to their dates, and repairs are Poisson between them."""
    each = [
        renewal.repairs(*group, life) @ group.cohorts.units for group, life in zip(groups, lives, strict=True)
    ]
    return poisson(np.sum(each, axis=0), planned)
