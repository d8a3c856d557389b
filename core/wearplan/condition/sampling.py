"""A bounded sample of a signal's readings that is the same in whatever order and batches they come.

Time is cut into bins whose width is a power of two, so that bins nest, and each bin keeps the reading whose
time has the least hash. The width is the greatest at which 256 bins are occupied. More readings can only
widen it, so a reading that was dropped is never needed again. The newest readings are kept more densely.
"""

import numpy as np

from wearplan.numerics.arrays import Floats, Ints

_FEWEST_BINS = 256
_RECENT = 32  # readings, and bins of each of these widths
_RECENT_WIDTHS = 2.0**12, 2.0**16  # in seconds, about an hour and about a day

MOST_KEPT = 2 * _FEWEST_BINS + _RECENT * (1 + len(_RECENT_WIDTHS))


def thinned(at: Floats, value: Floats) -> tuple[Floats, Floats]:
    """The sample, in order of time. Of two values at one time the greater stands, and NaN takes both back.

    >>> thinned(np.array([2.0, 1, 2, 3, 3]), np.array([5, 4, 6, 7, np.nan]))
    (array([1., 2., 3.]), array([ 4.,  6., nan]))
    """
    order = np.lexsort((value, at))  # NaN sorts last
    last = np.diff(at[order], append=np.inf) > 0
    at, value = at[order][last], value[order][last]
    if len(at) < _FEWEST_BINS:
        return at, value

    hashes = _hashes(at)
    kept = np.zeros(len(at), bool)
    kept[_least_in_each_bin(at, hashes, _width(at))] = True
    for width in _RECENT_WIDTHS:
        kept[_least_in_each_bin(at, hashes, width)[-_RECENT:]] = True
    kept[-_RECENT:] = True
    return at[kept], value[kept]


def _width(at: Floats) -> float:
    width = 2.0 ** np.ceil(np.log2((at[-1] - at[0]) / (_FEWEST_BINS - 2)))
    while np.count_nonzero(np.diff(at // width)) + 1 < _FEWEST_BINS:
        width /= 2
    return float(width)


def _least_in_each_bin(at: Floats, hashes: Ints, width: float) -> Ints:
    starts = np.flatnonzero(np.diff(at // width, prepend=-np.inf))
    least = np.repeat(np.minimum.reduceat(hashes, starts), np.diff(starts, append=len(at)))
    return np.flatnonzero(hashes == least)


def _hashes(at: Floats) -> Ints:
    """The finaliser of SplitMix64. Stores hold samples that it chose, so it must never change."""
    bits = (at + 0.0).view(np.uint64)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return (bits ^ (bits >> np.uint64(31))).view(np.int64)
