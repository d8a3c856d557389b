"""The maximum-likelihood fit, with censoring and truncation (Jun and Youm 4-8)."""

import math
from dataclasses import dataclass

import numpy as np

from wearplan.checks import LEAST_SHAPE, MOST_SHAPE
from wearplan.fit import Fit
from wearplan.models.sample import Sample


@dataclass(frozen=True)
class BestFit:
    """One Weibull, with the standard errors that the observed information gives."""

    shape: float
    log_scale: float
    log_shape_error: float = 0.0
    log_rate_error: float = 0.0
    log_pivot: float = 0.0
    """The log of the age at which the cumulative hazard's error is independent of the shape's."""

    def fit(self) -> Fit:
        return Fit(np.array([self.shape], float), np.ones(1), None, np.array([self.shape * self.log_scale]))


def best_fit(sample: Sample, known_shape: float | None = None) -> BestFit | None:
    """The maximum of the likelihood, if it has one."""
    n = sample.failures
    if not (n and sample.watched):
        return None
    shape = known_shape or _best_shape(sample)
    if shape is None:
        return None
    log_exposure, pivot, spread = sample.moments(shape)
    information = n * (1 + shape * shape * spread)
    if not known_shape and information <= 0:
        return None
    return BestFit(
        shape=shape,
        log_scale=sample.log_unit + (log_exposure - math.log(n)) / shape,
        log_shape_error=0.0 if known_shape else information**-0.5,
        log_rate_error=n**-0.5,
        log_pivot=sample.log_unit + pivot,
    )


def _best_shape(sample: Sample) -> float | None:
    # The profile likelihood is concave, truncated or not, so its slope has one root at most.
    mean_log_age = sample.log_product / sample.failures
    low, high, shape = LEAST_SHAPE, MOST_SHAPE, 2.0
    for _ in range(100):
        _, pivot, spread = sample.moments(shape)
        slope = 1 / shape + mean_log_age - pivot
        low, high = (shape, high) if slope > 0 else (low, shape)
        # Newton's step in 1/shape, in which the slope is nearly straight.
        bend = 1 + shape * shape * spread
        inverse = 1 / shape - slope / bend if bend > 0 else 0.0
        step = 1 / inverse if 1 / high <= inverse <= 1 / low else math.sqrt(low * high)
        if abs(step - shape) < 1e-8 * shape:
            return step if LEAST_SHAPE * 1.001 < step < MOST_SHAPE / 1.001 else None
        shape = step
    return None
