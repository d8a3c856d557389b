"""The best replacement age under an uncertain fit (Fallah Nezhad and others 1, 2 and 22)."""

import math
from typing import NamedTuple

import numpy as np

from wearplan.arrays import TINY, Floats, Ints, log, log_sum
from wearplan.case import PolicyKind
from wearplan.decisions.replacement.known import SEARCH_LIMIT, best_log_age
from wearplan.models.stack import Stack
from wearplan.roots import crossing, solve

_NEAR = math.log(1.02)
_POINTS = 96
_FAR = 50.0  # in log age


class Optimum(NamedTuple):
    """Logs of the best age and of the ends of the window within 2% of its cost. Infinity is never."""

    age: Floats
    low: Floats
    high: Floats


def optimum(kind: PolicyKind, stack: Stack, ratio: Floats) -> Optimum:
    """For each part, where a failure costs `ratio` planned replacements."""
    found = _for_age_policy(stack, ratio) if kind == "age" else _for_minimal_repair(stack, ratio)
    if stack.a is not None:
        return found
    shape = stack.shapes[:, 0]
    exact = stack.log_b[:, 0] / shape + best_log_age(kind, shape, ratio)
    return Optimum(exact, np.minimum(found.low, exact), np.maximum(found.high, exact))


def _for_age_policy(stack: Stack, ratio: Floats) -> Optimum:
    """Minimise (1 + (ratio - 1) F(T)) / integral of S, with the predictive F and S."""
    last = stack.log_quantile(SEARCH_LIMIT)[:, None]
    # Replacing at T costs at least 1 / T, which bounds the best age from below.
    reach = np.log(np.maximum(ratio, 1) / (1 - SEARCH_LIMIT))[:, None] + 2

    def before_last(index: Floats | Ints) -> Floats:
        return np.asarray(-reach * (1 - index / (_POINTS - 1)) ** 2)  # densest where steep lives end

    log_age = before_last(np.arange(_POINTS))
    survival, density = stack.predictive(last + log_age)
    age = np.exp(log_age)
    length = _cycle_length(log_age, age, survival, density)
    odds = np.maximum(ratio - 1, 0)[:, None]
    outlay = 1 + odds * (1 - survival)
    cost = np.log(outlay / length)
    rise = log(odds * density * length / (outlay * survival * age))

    rows = np.arange(len(ratio))
    dips = np.where((rise[:, :-1] <= 0) & (rise[:, 1:] > 0), np.minimum(cost[:, :-1], cost[:, 1:]), np.inf)
    cell = dips.argmin(axis=1)
    pays = dips[rows, cell] <= cost[:, -1]
    best = crossing(rise, cell)

    # The cost is flat at its least, so a parabola through three points finds it.
    centre = np.minimum(np.maximum(np.rint(best).astype(np.int64), 1), _POINTS - 2)
    left, middle, right = cost[rows[:, None], centre[:, None] + np.arange(-1, 2)].T
    shift = best - centre
    least = middle + shift * ((right - left) + shift * (right - 2 * middle + left)) / 2
    excess = cost - (least + _NEAR)[:, None]
    index = np.arange(_POINTS)
    before = np.where((excess > 0) & (index <= cell[:, None]), index, 0).max(axis=1)
    after = np.where((excess > 0) & (index > cell[:, None]), index, _POINTS - 1).min(axis=1) - 1
    low, high = crossing(np.concatenate((excess, excess)), np.concatenate((before, after))).reshape(2, -1)
    high = np.where(excess[rows, after + 1] > 0, high, _POINTS - 1)

    found = last + before_last(np.column_stack((best, np.minimum(low, best), np.maximum(high, best))))
    return Optimum(np.where(pays, found[:, 0], np.inf), found[:, 1], found[:, 2])


def _cycle_length(log_age: Floats, age: Floats, survival: Floats, density: Floats) -> Floats:
    """The integral of S up to each age, by the trapezoid rule in log age with its end corrections."""
    value, slope = age * survival, age * (survival - density)
    step = log_age[:, 1:] - log_age[:, :-1]
    pieces = step * ((value[:, 1:] + value[:, :-1]) / 2 - step * (slope[:, 1:] - slope[:, :-1]) / 12)
    failed = np.maximum(1 - survival[:, :1], TINY)
    head = age[:, :1] * (1 - failed * failed / (failed + density[:, :1]))  # as if F were a power of age
    return np.cumsum(np.concatenate((head, np.maximum(pieces, 0)), axis=1), axis=1)


def _for_minimal_repair(stack: Stack, ratio: Floats) -> Optimum:
    """Minimise (1 + ratio * E[rate * T**shape]) / T: a sum of powers of T, so convex in log T."""
    log_rate = log(stack.weights * ratio[:, None] * (1 if stack.a is None else stack.a)) - stack.log_b
    factors = np.column_stack((np.zeros(len(ratio)), log_rate))
    powers = np.column_stack((np.full(len(ratio), -1.0), stack.shapes - 1))
    pulls = factors + log(np.abs(powers))
    up, down = np.where(powers > 0, pulls, -1e9), np.where(powers < 0, pulls, -1e9)

    def balance(log_age: Floats) -> tuple[Floats, Floats]:
        rising, faster = log_sum(up + powers * log_age[:, None], powers)
        falling, slower = log_sum(down + powers * log_age[:, None], powers)
        return rising - falling, faster - slower

    def cost(log_age: Floats) -> tuple[Floats, Floats]:
        return log_sum(factors + powers * log_age[:, None], powers)

    start = (stack.weights * stack.log_b / stack.shapes).sum(axis=1)
    best = solve(balance, start, -1e4, 1e4)
    level = cost(best)[0] + _NEAR

    def end(side: int) -> Floats:
        def excess(distance: Floats) -> tuple[Floats, Floats]:
            value, slope = cost(best + side * distance)
            return value - level, side * slope

        distance = solve(excess, np.full(len(best), 0.2), 0, _FAR)
        return np.where(distance < _FAR - 1e-3, best + side * distance, side * np.inf)

    # Some shape above 1 always gives an optimum, however far out; it counts only if wear is likely.
    wears = (stack.weights * (stack.shapes > 1)).sum(axis=1) > 0.5
    return Optimum(np.where(wears, best, np.inf), end(-1), end(1))
