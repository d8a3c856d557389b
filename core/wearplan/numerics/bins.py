"""Sums up many numbers in rows of integers, which add in any order and subtract exactly.

Numbers fall into bins of width one. A bin's row holds its count and its first three moments in fixed point.
These four figures fix a two-point Gauss rule. It gives back the bin's numbers if there are at most two, and
otherwise stands in for them in any sum of a smooth function, exactly up to cubics.

A row belongs to a `series`, and to a `level` within it. Stores hold rows, so their layout is part of the
store's format.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wearplan.numerics.arrays import Floats, Ints

SERIES, LEVEL, BIN, COUNT, MOMENTS = 0, 1, 2, 3, slice(4, 7)
COLUMNS = 7

_ONE = 2.0**30  # the moments' fixed point, at which 8 billion numbers fit in a bin
_NOISE = 8 / _ONE  # a variance this small is rounding


class Points(NamedTuple):
    """Weighted values that stand in for the numbers, in the order of their rows."""

    series: Ints
    level: Ints
    value: Floats
    weight: Floats


def rows(series: ArrayLike, value: Floats, count: ArrayLike, level: ArrayLike = 0) -> Ints:
    """One row for each value. A negative count takes a value back."""
    offset = _offset(value)
    square = offset * offset
    return _rows(series, level, value, count, np.column_stack((offset, square, square * offset)))


def pair_rows(series: ArrayLike, value: Floats, second: Floats, count: ArrayLike) -> Ints:
    """One row for each pair of values. The second value's bin is the level, and only the means are kept."""
    moments = np.column_stack((_offset(value), _offset(second), np.zeros(len(value))))
    return _rows(series, np.rint(second), value, count, moments)


def merged(table: Ints) -> Ints:
    """The same sums with one row a bin, in order, and no empty bins."""
    if not len(table):
        return table
    table = table[np.lexsort((table[:, BIN], table[:, LEVEL], table[:, SERIES]))]
    differs = (table[1:, :COUNT] != table[:-1, :COUNT]).any(axis=1)
    firsts = np.flatnonzero(np.concatenate(([True], differs)))
    sums = np.add.reduceat(table, firsts)
    sums[:, :COUNT] = table[firsts, :COUNT]
    return np.asarray(sums[sums[:, COUNT] != 0])


def points(table: Ints) -> Points:
    """One or two points for each bin of a merged table.

    With a bin's mean m, variance v and third central moment t, its two points lie at
    m + s - sqrt(v + s**2) and m + s + sqrt(v + s**2), where s = t / 2v. Their weights keep the mean.

    >>> found = points(merged(rows(0, np.array([7.25, 6.875, 7.25]), 1)))
    >>> found.value.round(6).tolist(), found.weight.round(6).tolist()
    ([6.875, 7.25], [1.0, 2.0])
    """
    count = table[:, COUNT].astype(float)
    mean, second, third = _mean_moments(table)
    variance = second - mean**2
    split = variance > _NOISE
    variance = np.where(split, variance, 1.0)
    shift = (third - 3 * mean * second + 2 * mean**3) / (2 * variance)
    spread = np.sqrt(variance + shift**2)
    below = np.where(split, np.maximum(shift - spread, -1 - mean), 0.0)
    above = np.where(split, np.minimum(shift + spread, 1 - mean), 1.0)
    share_below = above / (above - below)

    value = (table[:, BIN, None] + (mean[:, None] + np.column_stack((below, above))) / 2).ravel()
    weight = np.column_stack((count * share_below, count - count * share_below)).ravel()
    kept = np.flatnonzero(weight > 0)
    return Points(table[kept // 2, SERIES], table[kept // 2, LEVEL], value[kept], weight[kept])


def pairs(table: Ints) -> tuple[Floats, Floats]:
    """The mean of each value in each bin of merged `pair_rows`."""
    first, second, _ = _mean_moments(table)
    return table[:, BIN] + first / 2, table[:, LEVEL] + second / 2


def _offset(value: Floats) -> Floats:
    """Where a value lies in its bin, from -1 to 1."""
    return np.asarray(2 * (value - np.rint(value)))


def _rows(series: ArrayLike, level: ArrayLike, value: Floats, count: ArrayLike, moments: Floats) -> Ints:
    table = np.empty((len(value), COLUMNS), np.int64)
    table[:, SERIES], table[:, LEVEL], table[:, BIN], table[:, COUNT] = series, level, np.rint(value), count
    table[:, MOMENTS] = np.rint(moments * _ONE)
    table[:, MOMENTS] *= table[:, COUNT, None]
    return table


def _mean_moments(table: Ints) -> Floats:
    return np.asarray(table[:, MOMENTS] / (table[:, COUNT, None] * _ONE)).T
