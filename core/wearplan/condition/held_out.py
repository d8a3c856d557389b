"""How far a model is trusted: as far as it beats age on lives that it was not fitted to."""

import numpy as np

from wearplan.numerics.arrays import Floats, Ints

FEWEST_FAILURES = 8

_FOLDS = 5
_DOUBTFUL, _CERTAIN = 1.5, 3.0  # standard errors of the gain


def folds(lives: int) -> Ints:
    """The fold of each life. Whole lives are held out, since the readings of one are not independent."""
    return np.arange(lives) % _FOLDS


def trust(gains: Floats) -> float:
    """From 0 to 1, given each life's gain in held-out log likelihood. It is smooth, so no date jumps."""
    error = gains.std(ddof=1) / np.sqrt(len(gains))
    share = np.clip((gains.mean() / max(error, 1e-12) - _DOUBTFUL) / (_CERTAIN - _DOUBTFUL), 0, 1)
    return float(share**2 * (3 - 2 * share))
