"""The sum of independent positions' counts, under each draw of the lifetime.

A narrow sum is convolved exactly, through its transform. A wide one keeps only three cumulants.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearplan.decisions.spares.renewal import Renewals
from wearplan.numerics.arrays import Bools, Floats, Ints

WINDOW = 128  # the most counts over which a sum is convolved exactly
MOST = 1e15  # counts stay exact as floats
WIDE = 6.0  # a standard deviation beyond which three cumulants do as well

Spectra = NDArray[np.complex128]


class Tables(NamedTuple):
    """By draw: P(count >= start + i), or NaN where the cumulants stand in."""

    at_least: Floats
    start: Floats


class Counts(NamedTuple):
    """A count's distribution under each draw."""

    cumulants: Floats
    failures: Floats
    tables: Callable[[], Tables]
    """They take time, and are not always needed."""


def summed(groups: Sequence[Renewals], units: Floats) -> Counts:
    """The sum over independent positions. `units` counts those of each cohort, one group after another."""
    each = groups[0] if len(groups) == 1 else _joined(groups)
    chances = _chances(each.at_least)
    k = np.arange(chances.shape[2], dtype=float)
    first, second, third = (chances @ k**power for power in (1, 2, 3))
    by_cohort = (first, np.maximum(second - first**2, 0), third - first * (3 * second - 2 * first**2))
    cumulants = (np.array(by_cohort) @ units).T + each.beyond

    def tables() -> Tables:
        # The transform of a sum of independent counts is the product of their transforms.
        narrow = (cumulants[:, 1] < WIDE**2) & (each.beyond[:, 0] == 0)
        size = _transform_size(cumulants[narrow, 1], len(k))
        spectra = (chances[narrow] @ _waves(size, len(k)).view(float)).view(complex)
        spectra[:, units > 1] **= units[units > 1, None]
        return _tables(cumulants[:, 0], narrow, spectra.prod(axis=1))

    return Counts(cumulants, each.failures, tables)


def wide(cumulants: Floats, failures: float) -> Counts:
    """One count that is known by its three cumulants alone."""
    return Counts(
        cumulants[None], np.array([failures]), lambda: Tables(np.full((1, WINDOW + 1), np.nan), np.zeros(1))
    )


def reordered(blocks: Sequence[Counts], order: Ints) -> Counts:
    """The blocks' draws as one, taken in this order."""

    def joined(arrays: Iterable[Floats]) -> Floats:
        return np.concatenate(list(arrays))[order]

    return Counts(
        joined(block.cumulants for block in blocks),
        joined(block.failures for block in blocks),
        lambda: Tables(*map(joined, zip(*(block.tables() for block in blocks), strict=True))),
    )


def _chances(at_least: Floats) -> Floats:
    """P(count = k) from k = 0, given P(count >= k) from k = 1."""
    chances = np.empty((*at_least.shape[:2], at_least.shape[2] + 1))
    chances[:, :, 0], chances[:, :, 1:] = 1, at_least
    chances[:, :, :-1] -= at_least
    return chances


def _joined(groups: Sequence[Renewals]) -> Renewals:
    most = max(group.at_least.shape[2] for group in groups)
    at_least = [np.pad(one.at_least, ((0, 0), (0, 0), (0, most - one.at_least.shape[2]))) for one in groups]
    beyond, failures = np.sum([one.beyond for one in groups], 0), np.sum([one.failures for one in groups], 0)
    return Renewals(np.concatenate(at_least, axis=1), beyond, failures)


def poisson(mean: Floats, planned: float) -> Counts:
    """Failures that come as a Poisson count, and a fixed number of planned replacements."""
    mean = np.minimum(mean, MOST)
    narrow = mean < WIDE**2
    spectrum = np.exp(mean[narrow, None] * (_waves(_transform_size(mean[narrow], 4), 2)[1] - 1))
    at_least, start = _tables(mean, narrow, spectrum)
    return Counts(
        np.column_stack((mean + planned, mean, mean)), mean, lambda: Tables(at_least, start + planned)
    )


def _transform_size(variances: Floats, most_at_one_position: int) -> int:
    """Long enough that no count of any weight wraps around."""
    reach = 13 * math.sqrt(variances.max(initial=0)) + most_at_one_position + 8
    return min(16 * math.ceil(reach / 16), WINDOW)


@lru_cache(maxsize=256)
def _waves(size: int, counts: int) -> Spectra:
    """The transform of each sure count from 0, at the frequencies of a real transform of this size."""
    return np.asarray(np.exp(-2j * np.pi / size * np.outer(np.arange(counts), np.arange(size // 2 + 1))))


def _tables(mean: Floats, narrow: Bools, spectrum: Spectra) -> Tables:
    size = 2 * (spectrum.shape[1] - 1)
    start = np.maximum(np.floor(mean - 0.4 * size), 0)
    from_start = spectrum * _waves(size, size)[(-start[narrow] % size).astype(np.int64)]
    chances = np.maximum(np.fft.irfft(from_start, size), 0)
    exact = np.full((len(start), WINDOW + 1), np.nan)
    exact[narrow] = 0
    exact[narrow, :size] = np.cumsum(chances[:, ::-1], axis=1)[:, ::-1] / chances.sum(axis=1, keepdims=True)
    return Tables(exact, start)
