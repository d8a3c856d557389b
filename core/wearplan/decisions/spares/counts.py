"""The sum of independent positions' counts, under each draw of the lifetime.

A narrow sum is convolved exactly, through its transform. A wide one keeps only three cumulants.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearplan.arrays import Bools, Floats
from wearplan.decisions.spares.renewal import Renewals

WINDOW = 128  # the most counts over which a sum is convolved exactly
MOST = 1e15  # counts stay exact as floats
_WIDE = 6.0  # a standard deviation beyond which three cumulants do as well

Spectra = NDArray[np.complex128]


class Counts(NamedTuple):
    """A count's distribution under each draw."""

    cumulants: Floats
    failures: Floats
    exact: Floats
    """P(count >= start + i), or NaN where the cumulants stand in."""
    start: Floats


def summed(groups: Sequence[Renewals], units: Floats) -> Counts:
    """The sum over independent positions. `units` counts those of each cohort, one group after another."""
    each = groups[0] if len(groups) == 1 else _joined(groups)
    chances = _chances(each.at_least)
    k = np.arange(chances.shape[2], dtype=float)
    first, second, third = (chances @ k**power for power in (1, 2, 3))
    by_cohort = (first, np.maximum(second - first**2, 0), third - first * (3 * second - 2 * first**2))
    cumulants = (np.array(by_cohort) @ units).T + each.beyond

    # The transform of a sum of independent counts is the product of their transforms.
    narrow = (cumulants[:, 1] < _WIDE**2) & (each.beyond[:, 0] == 0)
    size = _transform_size(cumulants[narrow, 1], len(k))
    spectra = (chances[narrow] @ _waves(size, len(k)).view(float)).view(complex)
    spectra[:, units > 1] **= units[units > 1, None]
    return _tabled(cumulants, each.failures, narrow, spectra.prod(axis=1))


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
    narrow = mean < _WIDE**2
    spectrum = np.exp(mean[narrow, None] * (_waves(_transform_size(mean[narrow], 4), 2)[1] - 1))
    counts = _tabled(np.column_stack((mean, mean, mean)), mean, narrow, spectrum)
    counts.cumulants[:, 0] += planned
    return counts._replace(start=counts.start + planned)


def _transform_size(variances: Floats, most_at_one_position: int) -> int:
    """Long enough that no count of any weight wraps around."""
    reach = 13 * math.sqrt(variances.max(initial=0)) + most_at_one_position + 8
    return min(16 * math.ceil(reach / 16), WINDOW)


@lru_cache(maxsize=256)
def _waves(size: int, counts: int) -> Spectra:
    """The transform of each sure count from 0, at the frequencies of a real transform of this size."""
    return np.exp(-2j * np.pi / size * np.outer(np.arange(counts), np.arange(size // 2 + 1)))


def _tabled(cumulants: Floats, failures: Floats, narrow: Bools, spectrum: Spectra) -> Counts:
    size = 2 * (spectrum.shape[1] - 1)
    start = np.maximum(np.floor(cumulants[:, 0] - 0.4 * size), 0)
    from_start = spectrum * _waves(size, size)[(-start[narrow] % size).astype(np.int64)]
    chances = np.maximum(np.fft.irfft(from_start, size), 0)
    exact = np.full((len(start), WINDOW + 1), np.nan)
    exact[narrow] = 0
    exact[narrow, :size] = np.cumsum(chances[:, ::-1], axis=1)[:, ::-1] / chances.sum(axis=1, keepdims=True)
    return Counts(cumulants, failures, exact, start)
