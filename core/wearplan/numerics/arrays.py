"""The array types used throughout, and arithmetic on logs that stays finite."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

LOG_LIMIT = 600.0  # leaves room to add and scale before a float overflows
FOR_EVER = 1e6  # a log age that stands for infinity
TINY = 1e-300
SCORE_95 = 1.6448536269514722  # the normal score at the top of a central 90%


def exp(logs: ArrayLike) -> Floats:
    """The exponential, held below overflow."""
    return np.asarray(np.exp(np.minimum(logs, LOG_LIMIT)))


def log(values: ArrayLike) -> Floats:
    """The logarithm, held above minus infinity."""
    return np.asarray(np.log(np.maximum(values, TINY)))


def unlog(value: float) -> float:
    """The number with this log, held positive and finite."""
    return math.exp(min(max(value, -LOG_LIMIT), LOG_LIMIT))


def rises(values: Floats) -> Floats:
    """Each value less the one before it on the last axis, from zero. `np.diff` is several times slower."""
    found = values.copy()
    found[..., 1:] -= values[..., :-1]
    return found


def log_total(logs: Floats) -> Floats:
    """The log of a sum over the last axis, from the logs of its terms."""
    top = logs.max(axis=-1)
    return np.asarray(top + np.log(np.exp(logs - top[..., None]).sum(axis=-1)))
