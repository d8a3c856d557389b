"""Finds the roots of many functions at once. Each answer is the same as if it had been found alone."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from wearplan.numerics.arrays import Floats, Ints

_MOST_STEPS = 100


def solve(
    rising: Callable[[Floats], tuple[Floats, Floats]],
    start: Floats,
    low: ArrayLike,
    high: ArrayLike,
    tolerance: float = 1e-7,
) -> Floats:
    """Where a rising function, given with its slope, crosses zero: Newton's method inside a bracket."""
    at = np.minimum(np.maximum(start, low), high)
    moving = np.ones(at.shape, bool)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for _ in range(_MOST_STEPS):
            value, slope = rising(at)
            above = value > 0
            low, high = np.where(above, low, at), np.where(above, at, high)
            step = at - value / slope
            step = np.where((step >= low) & (step <= high), step, (low + high) / 2)
            at, moving = np.where(moving, step, at), moving & (np.abs(step - at) > tolerance)
            if not moving.any():
                break
    return np.asarray(at)


def crossing(values: Floats, cell: Ints) -> Floats:
    """The fractional index, from `cell` to the next, at which each row of smooth values crosses zero.

    A cubic goes through the four nearest values, and a few steps along the chord find its root.
    """
    first = np.minimum(np.maximum(cell - 1, 0), values.shape[1] - 4)
    rows = np.arange(len(values))
    y0, y1, y2, y3 = values[rows[:, None], first[:, None] + np.arange(4)].T
    d1, d2, d3 = y1 - y0, (y2 - 2 * y1 + y0) / 2, (y3 - 3 * y2 + 3 * y1 - y0) / 6
    chord = values[rows, cell + 1] - values[rows, cell]
    chord = np.where(chord == 0, np.inf, chord)
    least = cell - first
    at = least.astype(float)
    for _ in range(4):
        cubic = y0 + at * (d1 + (at - 1) * (d2 + (at - 2) * d3))
        at = np.minimum(np.maximum(at - cubic / chord, least), least + 1)
    return np.asarray(first + at)
