"""Finds the age T at which the cost C(T) of `costs.py` is least (Fallah Nezhad and others 1, 2 and 22).

1. Fix the last age worth trying.
2. Work out C on a grid of ages below it.
3. Take the lowest dip of C. Replacing pays if that is cheaper than the last age.
4. Find the window around the dip in which C is within 2% of its least.
"""

import math
from typing import NamedTuple

import numpy as np

from wearplan.arrays import LOG_LIMIT, Bools, Floats, Ints, exp, log
from wearplan.decisions.replacement.costs import Costs
from wearplan.decisions.replacement.curve import cycle
from wearplan.lifetime import Distributions, aligned
from wearplan.roots import crossing, solve

SEARCH_LIMIT = 0.8
"""The best age is sought up to this quantile of life. Beyond it the saving is slight, or an artefact."""
MOST_REPAIRS = 20.0
"""Under minimal repair the search goes on until the repairs have cost this many replacements.

A best age beyond that needs a hazard so nearly constant that replacing hardly matters.
"""

_LAST_HAZARD = -math.log1p(-SEARCH_LIMIT)
_NEAR = math.log(1.02)
_POINTS = 96


class Optimum(NamedTuple):
    """Logs of the best age and of the ends of the window within 2% of its cost. Infinity is never."""

    age: Floats
    low: Floats
    high: Floats


def last_log_hazard(costs: Costs) -> Floats:
    """The log of the cumulative hazard at which the search ends, for each part."""
    if costs.kind == "age":
        return np.full(costs.failure.shape, math.log(_LAST_HAZARD))
    return np.log(np.maximum(MOST_REPAIRS / costs.failure, _LAST_HAZARD))


def last_log_age(life: Distributions, costs: Costs) -> Floats:
    """The log of the last age worth trying."""
    last = life.log_quantile(SEARCH_LIMIT)
    if costs.kind == "age":
        return last
    level = aligned(last_log_hazard(costs), last)

    def excess(log_age: Floats) -> tuple[Floats, Floats]:
        log_hazard, slope = life.log_hazard_and_slope(log_age)
        return log_hazard - level, slope

    return solve(excess, last, last, 2 * LOG_LIMIT)


def optimum(life: Distributions, costs: Costs, limit: Floats | None = None, points: int = _POINTS) -> Optimum:
    """The optimum of each distribution. Under a `limit` on the log of the age, there always is one."""
    free_last = last_log_age(life, costs)
    last = free_last if limit is None else limit
    # Replacing at T costs at least 1 / T, and so the cost at the last age bounds the best age from below.
    if costs.kind == "age":
        bound = np.maximum(costs.dearest, 1) / (1 - SEARCH_LIMIT)
    else:
        bound = 1 + costs.dearest * exp(last_log_hazard(costs))
    reach = (aligned(np.log(bound), last) + 2 + np.clip(last - free_last, 0, 30))[..., None]

    def before_last(index: Floats | Ints) -> Floats:
        return np.asarray(-reach * (1 - index / (points - 1)) ** 2)  # densest where steep lives end

    found = cycle(life, costs, last[..., None], before_last(np.arange(points)))
    cost, rise = (log(found.outlay) - log(found.length)).reshape(-1, points), found.rise.reshape(-1, points)
    best, pays = _lowest_dip(cost, rise)
    if limit is not None:
        pays &= (limit <= free_last).ravel()  # the free search has already turned down every dip
        best, pays = np.where(pays, best, points - 1), np.ones_like(pays)
    places = np.column_stack((best, *_window(cost, best))).reshape(*last.shape, 3)
    age, low, high = np.moveaxis(last[..., None] + before_last(places), -1, 0)
    return Optimum(np.where(pays.reshape(last.shape), age, np.inf), low, high)


def _lowest_dip(cost: Floats, rise: Floats) -> tuple[Floats, Bools]:
    """Each row's lowest dip, as a fractional index, and whether it is cheaper than the row's end."""
    turns = (rise[:, :-1] <= 0) & (rise[:, 1:] > 0)
    dips = np.where(turns, np.minimum(cost[:, :-1], cost[:, 1:]), np.inf)
    return crossing(rise, dips.argmin(axis=1)), dips.min(axis=1) <= cost[:, -1]


def _window(cost: Floats, best: Floats) -> tuple[Floats, Floats]:
    """The fractional indices, on either side of the best, at which the cost is first 2% higher."""
    index, end = np.arange(cost.shape[1]), cost.shape[1] - 1
    excess = cost - (_interpolated(cost, best) + _NEAR)[:, None]
    before = np.where((excess > 0) & (index <= best[:, None]), index, 0).max(axis=1)
    after = np.where((excess > 0) & (index > best[:, None]), index, end).min(axis=1)
    low, high = crossing(np.tile(excess, (2, 1)), np.concatenate((before, after - 1))).reshape(2, -1)
    high = np.where(excess[np.arange(len(cost)), after] > 0, high, end)
    return np.minimum(low, best), np.maximum(high, best)


def _interpolated(values: Floats, place: Floats) -> Floats:
    """Each row's value at a fractional index, from a parabola through the three nearest points."""
    centre = np.clip(np.rint(place).astype(np.int64), 1, values.shape[1] - 2)
    left, middle, right = values[np.arange(len(values))[:, None], centre[:, None] + np.arange(-1, 2)].T
    shift = place - centre
    return np.asarray(middle + shift * ((right - left) + shift * (right - 2 * middle + left)) / 2)
