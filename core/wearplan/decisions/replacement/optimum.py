"""Finds the age T at which the cost C(T) of `costs.py` is least (Fallah Nezhad and others 1, 2 and 22).

1. Fix the last age worth trying.
2. Work out C on a grid of ages below it.
3. Take the lowest dip of C. Replacing pays if that is cheaper than the last age.
4. Find the window around the dip in which C is within 2% of its least.
"""

import math
from typing import NamedTuple

import numpy as np

from wearplan.decisions.replacement.costs import Costs
from wearplan.decisions.replacement.curve import cycle
from wearplan.lifetime import Distributions, aligned
from wearplan.numerics.arrays import LOG_LIMIT, Bools, Floats, Ints, log
from wearplan.numerics.roots import crossing, solve

SEARCH_LIMIT = 0.8
"""The best age is sought up to this quantile of life. Beyond it the saving is slight, or an artefact."""
MOST_REPAIRS = 20.0
"""Under minimal repair the search goes on until the repairs have cost this many replacements.

A best age beyond that needs a hazard so nearly constant that replacing hardly matters.
"""

_FURTHEST = 0.99
_SHARP = 1.5
_NEAR = math.log(1.02)
_ROUGH_POINTS, _POINTS, _FINE_POINTS = 32, 96, 768


class Optimum(NamedTuple):
    """Logs of the best age and of the ends of the window within 2% of its cost. Infinity is never."""

    age: Floats
    low: Floats
    high: Floats


def last_log_age(life: Distributions, costs: Costs) -> Floats:
    """The log of the last age worth trying."""
    last = life.log_quantile(SEARCH_LIMIT)
    if costs.kind == "age":
        return last
    level = aligned(np.log(_most_repairs(costs)), last)

    def excess(log_age: Floats) -> tuple[Floats, Floats]:
        log_hazard, slope = life.log_hazard_and_slope(log_age)
        return log_hazard - level, slope

    return solve(excess, last, last, 2 * LOG_LIMIT)


def optimum(life: Distributions, costs: Costs, *, rough: bool = False) -> Optimum:
    """The optimum of each distribution. A rough one is good to about 1% of the age."""
    last, points = last_log_age(life, costs), _ROUGH_POINTS if rough else _POINTS
    found = _search(life, costs, last, last, points)
    if costs.kind == "age" and costs.by_mode and np.isinf(found.age).any():
        # A dear mode of wear may be worth preventing even if most units fail cheaply before it.
        further = _search(life, costs, life.log_quantile(_FURTHEST), last, points)
        return Optimum(*np.where(np.isinf(found.age), further, found))
    return found


def limited_optimum(life: Distributions, costs: Costs, log_limit: Floats) -> Optimum:
    """The optimum where no unit may pass a limit that lies before the free optimum."""
    usual_last = last_log_age(life, costs)
    found = _search(life, costs, log_limit, usual_last, _POINTS, dips=log_limit <= usual_last)
    return found._replace(age=np.minimum(found.age, log_limit))


def _most_repairs(costs: Costs) -> Floats:
    return np.maximum(MOST_REPAIRS / costs.failure, -math.log1p(-SEARCH_LIMIT))


def _search(
    life: Distributions,
    costs: Costs,
    last: Floats,
    usual_last: Floats,
    points: int,
    dips: Bools | bool = True,
) -> Optimum:
    """Steps 2 to 4. Where no dip pays or `dips` is false, the window ends at the last age."""
    # Replacing at T costs at least 1 / T, and so the cost at the last age bounds the best age from below.
    if costs.kind == "age":
        bound = np.maximum(costs.dearest, 1) / (1 - SEARCH_LIMIT)
    else:
        bound = 1 + costs.dearest * _most_repairs(costs)
    reach = (aligned(np.log(bound), last) + 2 + np.clip(last - usual_last, 0, 30))[..., None]

    def before_last(index: Floats | Ints) -> Floats:
        return np.asarray(-reach * (1 - index / (points - 1)) ** 2)  # densest where steep lives end

    each = cycle(life, costs, last[..., None], before_last(np.arange(points)))
    cost = (log(each.outlay) - log(each.length)).reshape(-1, points)
    best, pays, sharp = _lowest_dip(cost, each.rise.reshape(-1, points))
    pays &= np.ravel(dips)
    best = np.where(pays, best, points - 1)
    places = np.column_stack((best, *_window(cost, best))).reshape(*last.shape, 3)
    age, low, high = np.moveaxis(last[..., None] + before_last(places), -1, 0)
    found = Optimum(np.where(pays.reshape(last.shape), age, np.inf), low, high)
    if points == _POINTS and (sharp := sharp & pays).any():
        finer = _search(life, costs, last, usual_last, _FINE_POINTS, dips)
        return Optimum(*np.where(sharp.reshape(last.shape), finer, found))
    return found


def _lowest_dip(cost: Floats, rise: Floats) -> tuple[Floats, Bools, Bools]:
    """Each row's lowest dip as a fractional index, whether it beats the row's end, and whether it is sharp.

    A sharp dip, as where a failure-free period ends, needs a finer grid.
    """
    turns = (rise[:, :-1] <= 0) & (rise[:, 1:] > 0)
    dips = np.where(turns, np.minimum(cost[:, :-1], cost[:, 1:]), np.inf)
    rows, cell = np.arange(len(cost)), dips.argmin(axis=1)
    sharp = rise[rows, cell + 1] - rise[rows, cell] > _SHARP
    return crossing(rise, cell), dips[rows, cell] <= cost[:, -1], sharp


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
