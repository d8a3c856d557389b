"""A quick test of whether one Weibull will do, which spares most parts the search for another form.

Under the fitted Weibull, the share u of the exposure that lies below a failure's age is uniform from 0 to 1.
Neyman's smooth test looks for a wave in the u, and two more tests look at the first of them.
"""

import math

import numpy as np
from scipy import special

from wearplan.arrays import Floats
from wearplan.models.sample import Sample

_ORDERS = np.arange(2, 5)[:, None]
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
    grid_ages = np.log(np.maximum(np.interp(_GRID, np.append(0, below), np.append(0, powers)), 1e-300))
    expected = _waves(_GRID, grid_ages) * _ROOT_WIDTHS
    scores = _waves(share, shape * sample.log_age[failed]) @ weight - n * expected @ _ROOT_WIDTHS
    root = np.linalg.cholesky(expected @ expected.T + 1e-9 * np.eye(len(scores)))
    squares = np.cumsum(np.linalg.solve(root, scores)[2:] ** 2) / n
    smooth = special.chdtrc(np.arange(1, len(squares) + 1), squares).min()

    none_so_early = n * math.log1p(-min(float(share[0]), 1 - 1e-12))
    return max(-math.log(max(min(smooth, -math.expm1(none_so_early)), 1e-300)), -none_so_early)


def _waves(share: Floats, log_age: Floats) -> Floats:
    return np.vstack((np.ones(len(share)), log_age, np.cos(np.pi * _ORDERS * np.clip(share, 0, 1))))
