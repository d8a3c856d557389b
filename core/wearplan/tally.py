"""An exact, order-free summary of many numbers.

Numbers fall into bins of width one, and a bin keeps its count and its first three moments as integers.
Integers add in any order and subtract without a trace, so a mistaken number, however large, can be taken
back. Four moments fix a two-point Gauss rule, which gives back a bin's numbers if there are at most two,
and otherwise stands in for them in any sum of a smooth function, exactly up to cubics.

Stores hold these rows, so their layout is part of the store's format.
"""

import numpy as np
from numpy.typing import ArrayLike

from wearplan.arrays import Floats, Ints

COLUMNS = 5  # key, count, three moments
_BIN_BITS = 40
_ONE = 2.0**30  # the moments' fixed point: 8 billion numbers fit in a bin
_NOISE = 8 / _ONE  # a variance this small is rounding


def rows(group: ArrayLike, value: ArrayLike, count: ArrayLike) -> Ints:
    """One row for each value. Groups never share a bin; a negative count takes a value back."""
    groups, values, counts = np.broadcast_arrays(
        np.asarray(group, np.int64), np.atleast_1d(np.asarray(value, float)), np.asarray(count, np.int64)
    )
    centre = np.rint(values)
    offset = 2 * (values - centre)
    table = np.empty((len(values), COLUMNS), np.int64)
    table[:, 0] = (groups << _BIN_BITS) + (1 << _BIN_BITS - 1) + centre.astype(np.int64)
    table[:, 1] = 1
    table[:, 2:] = np.rint(np.cumprod(np.repeat(offset[:, None], 3, axis=1), axis=1) * _ONE)
    table[:, 1:] *= counts[:, None]
    return table


def merged(table: Ints) -> Ints:
    """The same tally with one row a bin, in order, and no empty bins."""
    if not len(table):
        return table
    table = table[np.argsort(table[:, 0], kind="stable")]
    firsts = np.flatnonzero(np.concatenate(([True], table[1:, 0] != table[:-1, 0])))
    sums = np.add.reduceat(table, firsts)
    sums[:, 0] = table[firsts, 0]
    return np.asarray(sums[sums[:, 1] != 0])


def points(table: Ints) -> tuple[Ints, Floats, Floats]:
    """The groups, values and weights that stand in for a merged tally, ordered by group and value.

    >>> group, value, weight = points(merged(rows(0, [7.25, 6.875, 7.25], 1)))
    >>> value.round(6).tolist(), weight.round(6).tolist()
    ([6.875, 7.25], [1.0, 2.0])
    """
    count = table[:, 1].astype(float)
    mean, second, third = (table[:, 2:] / (count[:, None] * _ONE)).T
    variance = second - mean**2
    split = variance > _NOISE
    variance = np.where(split, variance, 1.0)
    lean = (third - 3 * mean * second + 2 * mean**3) / (2 * variance)
    reach = np.sqrt(variance + lean**2)
    below = np.where(split, np.maximum(lean - reach, -1 - mean), 0.0)
    above = np.where(split, np.minimum(lean + reach, 1 - mean), 1.0)
    share_below = above / (above - below)

    centre = (table[:, 0] & (1 << _BIN_BITS) - 1) - (1 << _BIN_BITS - 1)
    value = (centre[:, None] + (mean[:, None] + np.column_stack((below, above))) / 2).ravel()
    weight = np.column_stack((count * share_below, count - count * share_below)).ravel()
    kept = weight > 0
    return np.repeat(table[:, 0] >> _BIN_BITS, 2)[kept], value[kept], weight[kept]
