"""How long a part lasts: its shape, scale and B10 life, with their intervals."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from wearplan.advice import Estimate, Life, LifeBound
from wearplan.arrays import SCORE_95, Floats, exp, unlog
from wearplan.case import Case
from wearplan.models.belief import Belief
from wearplan.models.draws import Draws
from wearplan.models.fitted import Fitted
from wearplan.models.likelihood import BestFit
from wearplan.models.sample import Sample
from wearplan.models.stack import Stack

_LOG_HAZARD_AT_B10 = math.log(-math.log(0.9))
_CHANCES = np.array([0.5, 0.05, 0.95])


def lives(beliefs: Sequence[Belief], stack: Stack, draws: Draws) -> list[Life]:
    if stack.a is None:
        return [_from_best_fit(belief.case, belief.best) for belief in beliefs if belief.best]
    scales = _log_age_quantiles(stack, stack.a, draws, 0.0).tolist()
    b10s = _log_age_quantiles(stack, stack.a, draws, _LOG_HAZARD_AT_B10).tolist()
    shapes = map(_shape, beliefs)
    return [
        Life(shape, Estimate(*map(unlog, scale)), Estimate(*map(unlog, b10)), wear_out)
        for (shape, wear_out), scale, b10 in zip(shapes, scales, b10s, strict=True)
    ]


def describe(parts: Sequence[Fitted]) -> list[Life]:
    """The life of each part. Their lifetimes are of one batch."""
    beliefs = [Belief(part.case, part.sample, part.source, part.fit, part.best) for part in parts]
    return lives(beliefs, Stack.of([part.fit for part in parts]), Draws.of(beliefs))


def least_life(case: Case, sample: Sample) -> Life:
    """A 95% lower bound on life at an assumed shape, for a part with no fit."""
    if not sample.watched:
        return Life()
    prior = case.prior
    share = prior.shape_c / (prior.shape_c + prior.shape_d)
    shape = case.shape or prior.shape_low + (prior.shape_high - prior.shape_low) * share
    most_failures = special.gammaincinv(sample.failures + 1, 0.95)
    log_scale = sample.log_unit + (sample.moments(shape)[0] - math.log(most_failures)) / shape
    return Life(at_least=LifeBound(shape, unlog(log_scale), unlog(log_scale + _LOG_HAZARD_AT_B10 / shape)))


def _shape(belief: Belief) -> tuple[Estimate, float]:
    """The shape, and the chance that it is above 1."""
    shapes, weights = belief.fit.shapes, belief.fit.weights
    mean = float((shapes * weights).sum())
    if len(shapes) == 1:
        return Estimate(mean, None, None), float(mean > 1)
    below = np.concatenate(([0.0], np.cumsum(weights)))
    if belief.case.prior.cells:
        low, high = shapes[np.searchsorted(below[1:-1], _CHANCES[1:])].tolist()
        return Estimate(mean, low, high), min(float(weights[shapes > 1].sum()), 1.0)
    edges = shapes[0] + (shapes[1] - shapes[0]) * (np.arange(len(below)) - 0.5)
    low, high = np.interp(_CHANCES[1:], below, edges).tolist()
    return Estimate(mean, low, high), max(1 - float(np.interp(1, edges, below)), 0.0)


def _log_age_quantiles(stack: Stack, a: Floats, draws: Draws, log_hazard: float) -> Floats:
    """The median, 5% and 95% points of the log age at which the cumulative hazard reaches a level."""
    ranked = np.sort(draws.log_scale + draws.spread(log_hazard / draws.cells), axis=1)
    ranks = (_CHANCES * ranked.shape[1]).astype(int)
    start = ranked[:, ranks]
    # The draws come close, and one Newton step on the exact distribution does the rest.
    shapes, weights, a = stack.shapes[:, None, :], stack.weights[:, None, :], a[:, :, None]
    log_rate = log_hazard + stack.log_b[:, None, :] - shapes * start[:, :, None]
    rate = exp(log_rate)
    chance = (weights * special.gammaincc(a, rate)).sum(axis=2)
    density = (weights * shapes * exp(a * log_rate - rate - special.gammaln(a))).sum(axis=2)
    step = (_CHANCES - chance) / np.maximum(density, 1e-100)
    return np.asarray(np.clip(start + step, ranked[:, ranks - 8], ranked[:, ranks + 8]))


def _from_best_fit(case: Case, best: BestFit) -> Life:
    def wald(log_value: float, error: float) -> Estimate:
        if not error:
            return Estimate(unlog(log_value), None, None)
        return Estimate(*(unlog(log_value + score * error) for score in (0, -SCORE_95, SCORE_95)))

    def age(log_age: float) -> Estimate:
        from_shape = (log_age - best.log_pivot) * best.log_shape_error
        return wald(log_age, math.hypot(best.log_rate_error / best.shape, from_shape))

    return Life(
        Estimate(case.shape, None, None) if case.shape else wald(math.log(best.shape), best.log_shape_error),
        Estimate(case.scale, None, None) if case.scale else age(best.log_scale),
        age(best.log_scale + _LOG_HAZARD_AT_B10 / best.shape),
        float(case.shape > 1) if case.shape else None,
    )
