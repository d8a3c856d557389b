"""Evenly spread points that stand in for random draws, so that the same evidence gives the same advice."""

from functools import cache, lru_cache

import numpy as np
from scipy import special

from wearplan.numerics.arrays import Floats, Ints, log

DRAWS = 233  # a prime, so that any stride reaches every point
_STRIDED_DIMENSIONS = 8


class Ranks:
    """Hands out the coordinates, from 0 to 1, of points that fill a cube evenly, one dimension at a time."""

    def __init__(self, count: int = DRAWS, used: int = 0) -> None:
        self._count, self._used = count, used

    def next(self) -> Floats:
        self._used += 1
        return _dimension(self._count, self._used - 1)


def pick(weights: Floats, ranks: Floats) -> Ints:
    """The index of the weight on which each rank falls. The weights add up to 1."""
    return np.searchsorted(np.cumsum(weights[:-1]), ranks)


def log_gamma_quantile(a: Floats | float, chances: Floats) -> Floats:
    """Of a Gamma(a, 1)."""
    # The second form is a lower bound, and exact where the first underflows.
    floor = (np.log(chances) + special.gammaln(a + 1)) / a
    quantiles = special.gammaincinv(a, chances)
    return np.where(quantiles > 1e-200, log(quantiles), floor)


@cache
def evenly(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


@lru_cache(maxsize=256)
def _dimension(count: int, dimension: int) -> Floats:
    """The first few step through the ranks by a stride. No stride is good for many more, so they shuffle."""
    if dimension >= _STRIDED_DIMENSIONS:
        return evenly(count)[np.random.RandomState(dimension).permutation(count)]
    stride = _strides(count)[dimension]
    return evenly(count)[(np.arange(count) * stride + stride // 2) % count]


@cache
def _strides(count: int) -> list[int]:
    """Each in turn is the one that leaves the least worst-case error on smooth periodic functions."""
    places = np.outer(np.arange(1, count // 2 + 1), np.arange(count)) % count / count
    errors = 1 + 4 * (places * places - places + 1 / 6)
    strides, product = [1], errors[0]
    while len(strides) < _STRIDED_DIMENSIONS:
        strides.append(int((errors @ product).round(6).argmin()) + 1)
        product = product * errors[strides[-1] - 1]
    return strides
