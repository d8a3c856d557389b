"""The Weibull's maximum-likelihood fit, with censoring and truncation (Jun and Youm 4-8)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearplan.fit import Fit
from wearplan.inputs.checks import LEAST_SHAPE, MOST_SHAPE
from wearplan.models.rates import NO_EXPOSURE
from wearplan.models.sample import Sample
from wearplan.models.weibull_likelihood import WeibullLikelihood
from wearplan.numerics.arrays import Floats, log, log_total

_STEP = 0.005  # in the log of the shape, for numerical slopes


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


def best_fits(likelihood: WeibullLikelihood, known_shape: float | None = None) -> list[BestFit] | None:
    """Like `best_fit`, but slower, for any evidence. The groups have one shape, and a scale each."""
    if not (likelihood.failures and likelihood.watched):
        return None
    shape = known_shape or _searched_shape(likelihood)
    if shape is None:
        return None
    shapes = shape * np.exp(_STEP * np.arange(-1, 2))
    heights, counts, log_rates = _profile(likelihood, shapes)
    information = -float(np.diff(heights, 2)[0]) / _STEP**2
    if not known_shape and information < 1e-2:
        return None
    pivots = (log_rates[0] - log_rates[2]) / (shapes[2] - shapes[0])
    return [
        BestFit(
            shape=shape,
            log_scale=likelihood.log_unit - log_rate / shape,
            log_shape_error=0.0 if known_shape else information**-0.5,
            log_rate_error=max(count, 0.05) ** -0.5,
            log_pivot=likelihood.log_unit + pivot,
        )
        for count, log_rate, pivot in np.column_stack((counts[1], log_rates[1], pivots)).tolist()
    ]


def groups_differ(
    grouped: WeibullLikelihood, shape: float, pooled: WeibullLikelihood, pooled_shape: float
) -> float:
    """1 less the p-value of the likelihood-ratio test of a scale for each group against one for all."""
    gain = _profile(grouped, np.array([shape]))[0] - _profile(pooled, np.array([pooled_shape]))[0]
    freedom = max(sum(sample.watched for sample in grouped.samples) - 1, 1)
    return float(special.chdtr(freedom, max(2 * float(gain[0]), 0)))


def _profile(likelihood: WeibullLikelihood, shapes: Floats) -> tuple[Floats, Floats, Floats]:
    """The log likelihood at each shape with its best rates, and by group the counts and those rates' logs."""
    log_factor, count, log_exposure, _ = likelihood.of(shapes, pull=1e-6)
    has_best = (count > 0) & (log_exposure > NO_EXPOSURE / 2)
    log_rates = np.where(has_best, log(count) - log_exposure, 0.0)
    heights = log_factor + (has_best * count * (log_rates - 1)).sum(axis=1)
    # A group with no failures has no best rate, so it borrows half a failure at the rate of all the groups.
    borrowed = log_total(log_exposure) - log(2 * count.sum(axis=1))
    log_borrowed = math.log(0.5) - np.logaddexp(log_exposure, borrowed[:, None])
    return heights, np.where(has_best, count, 0.5), np.where(has_best, log_rates, log_borrowed)


def _searched_shape(likelihood: WeibullLikelihood) -> float | None:
    low, high = LEAST_SHAPE, MOST_SHAPE
    for _ in range(6):
        shapes = np.geomspace(low, high, 21)
        best = int(_profile(likelihood, shapes)[0].argmax())
        low, high = shapes[max(best - 1, 0)], shapes[min(best + 1, len(shapes) - 1)]
    return float(shapes[best]) if LEAST_SHAPE * 1.001 < shapes[best] < MOST_SHAPE / 1.001 else None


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
