"""The sum of independent positions' counts, under each draw of the lifetime.

A narrow sum is convolved exactly, through its transform. A wide one keeps only three cumulants.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearplan.arrays import Bools, Floats, log
from wearplan.decisions.spares.renewal import Renewals

WINDOW = 128  # the most counts over which a sum is convolved exactly
MOST = 1e15  # counts stay exact as floats
_WIDE = 6.0  # a standard deviation beyond which three cumulants do as well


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
    chances = -np.diff(each.at_least, axis=2, prepend=1, append=0)
    k = np.arange(chances.shape[2], dtype=float)
    first, second, third = np.moveaxis(chances @ (k[:, None] ** np.arange(1, 4)), 2, 0)
    by_cohort = (first, np.maximum(second - first**2, 0), third - 3 * first * second + 2 * first**3)
    cumulants = np.column_stack([values @ units for values in by_cohort]) + each.beyond

    narrow = (cumulants[:, 1] < _WIDE**2) & (each.beyond[:, 0] == 0)
    angles = _angles(cumulants[narrow, 1], len(k))
    real, imaginary = (
        chances[narrow] @ np.cos(k[:, None] * angles),
        chances[narrow] @ np.sin(k[:, None] * angles),
    )
    log_spectrum = units @ log(real**2 + imaginary**2) / 2 + 1j * (units @ np.arctan2(imaginary, real))
    return _tabled(cumulants, each.failures, narrow, log_spectrum, angles)


def _joined(groups: Sequence[Renewals]) -> Renewals:
    most = max(group.at_least.shape[2] for group in groups)
    at_least = [np.pad(one.at_least, ((0, 0), (0, 0), (0, most - one.at_least.shape[2]))) for one in groups]
    beyond, failures = np.sum([one.beyond for one in groups], 0), np.sum([one.failures for one in groups], 0)
    return Renewals(np.concatenate(at_least, axis=1), beyond, failures)


def poisson(mean: Floats, planned: float) -> Counts:
    """Failures that come as a Poisson count, and a fixed number of planned replacements."""
    mean = np.minimum(mean, MOST)
    narrow = mean < _WIDE**2
    angles = _angles(mean[narrow], 4)
    log_spectrum = mean[narrow, None] * np.expm1(1j * angles)
    counts = _tabled(np.column_stack((mean, mean, mean)), mean, narrow, log_spectrum, angles)
    counts.cumulants[:, 0] += planned
    return counts._replace(start=counts.start + planned)


def _angles(variances: Floats, most_at_one_position: int) -> Floats:
    """The frequencies of a transform long enough that no count of any weight wraps around."""
    size = min(
        16 * math.ceil((13 * math.sqrt(variances.max(initial=0)) + most_at_one_position + 8) / 16), WINDOW
    )
    return np.linspace(0, np.pi, size // 2 + 1)


def _tabled(
    cumulants: Floats, failures: Floats, narrow: Bools, log_spectrum: NDArray[np.complex128], angles: Floats
) -> Counts:
    size = 2 * (len(angles) - 1)
    start = np.maximum(np.floor(cumulants[:, 0] - 0.4 * size), 0)
    spectrum = np.exp(log_spectrum - 1j * angles * (start[narrow, None] % size))
    chances = np.maximum(np.fft.irfft(spectrum.conj(), size), 0)
    exact = np.full((len(start), WINDOW + 1), np.nan)
    exact[narrow] = 0
    exact[narrow, :size] = np.cumsum(chances[:, ::-1], axis=1)[:, ::-1] / chances.sum(axis=1, keepdims=True)
    return Counts(cumulants, failures, exact, start)
