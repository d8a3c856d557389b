"""A quick test of whether one Weibull will do, which spares most parts the search for another form.

Under the fitted Weibull, the share u of the exposure that lies below a failure's age is uniform from 0 to 1.
Neyman's smooth test looks for a wave in the u, and two more tests look at the first of them. A
last one looks for a gap after the first few failures.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import special

from wearplan.models.sample import Sample
from wearplan.numerics.arrays import Floats, log

_MOST_STRAYS = 3
_ORDERS = np.arange(2, 5)
_GRID = np.sin((np.arange(48) + 0.5) / 48 * np.pi / 2) ** 2
_ROOT_WIDTHS = np.sqrt(np.diff(np.sin(np.arange(49) / 48 * np.pi / 2) ** 2))


def surprise(sample: Sample, shape: float) -> float:
    """Minus the log of the least of the tests' p-values."""
    exposure = sample.exposure_below(shape)
    if not (sample.watched and exposure[-1] > 0):
        return math.inf
    below = np.maximum.accumulate(np.maximum(exposure / exposure[-1], 0))
    failed = sample.failed > 0
    share, weight, n = below[failed], sample.failed[failed], sample.failures

    # Fitting the rate and the shape has already used up any wave that is a constant or follows log age.
    powers = np.exp(shape * sample.log_age)
    grid_ages = log(np.interp(_GRID, np.concatenate(([0.0], below)), np.concatenate(([0.0], powers))))
    expected = _GRID_WAVES.copy()
    expected[1] = grid_ages * _ROOT_WIDTHS
    scores = _waves(share, shape * sample.log_age[failed]) @ weight - n * expected @ _ROOT_WIDTHS
    root = np.linalg.cholesky(expected @ expected.T + _RIDGE)
    squares = (np.linalg.solve(root, scores)[2:] ** 2).cumsum() / n
    smooth = special.chdtrc(_ORDERS - 1, squares).min()

    none_so_early = n * math.log1p(-min(float(share[0]), 1 - 1e-12))
    return max(-math.log(max(min(smooth, -math.expm1(none_so_early)), 1e-300)), -none_so_early)


def gap_surprise(sample: Sample, shape: float) -> float:
    """Minus the log of the p-value of the widest gap that follows one of the first few failures.

    Such strays flatten the fitted shape enough to hide from `surprise`, so the shape here is the rest's.
    Under it, the gap in log H after the k-th failure is about exponential, with a mean of 1 / k.
    """
    failed = np.flatnonzero(sample.failed > 0)[: _MOST_STRAYS + 1]
    log_ages, weights = sample.log_age[failed].tolist(), sample.failed[failed].tolist()
    pivot, strays, log_product, widest = sample.moments(shape)[1], 0.0, sample.log_product, 0.0
    for (log_age, following), weight in zip(pairwise(log_ages), weights, strict=False):
        strays, log_product = strays + weight, log_product - weight * log_age
        rest = sample.failures - strays
        if strays > _MOST_STRAYS + 0.01 or rest < _MOST_STRAYS - 0.01:
            break
        rests_shape = 1 / max(pivot - log_product / rest, 0.1)
        widest = max(widest, rest * math.log1p(strays * rests_shape * (following - log_age) / rest))
    return widest


def _waves(share: Floats, log_age: Floats) -> Floats:
    """A constant, the log age, and then a cosine of each order."""
    waves = np.ones((2 + len(_ORDERS), len(share)))
    waves[1], waves[2:] = log_age, np.cos(np.pi * _ORDERS[:, None] * np.minimum(share, 1))
    return waves


_GRID_WAVES = _waves(_GRID, _GRID) * _ROOT_WIDTHS
_RIDGE = 1e-9 * np.eye(len(_GRID_WAVES))
