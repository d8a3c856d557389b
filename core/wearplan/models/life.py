"""How long a part lasts: its shape, scale, B10 life and mean life, with their intervals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from wearplan.advice import Estimate, Life, LifeBound
from wearplan.case import Case
from wearplan.evidence import Evidence
from wearplan.fit import Fit
from wearplan.lifetime import Distributions, Lifetime, central, draws, predictive
from wearplan.models.best_fit import BestFit
from wearplan.models.fitted import Fitted
from wearplan.models.pattern import cell_edges
from wearplan.models.sample import Sample
from wearplan.models.weibull import WeibullLifetime
from wearplan.numerics.arrays import SCORE_95, Floats, exp, unlog

_LOG_HAZARD_AT_B10 = math.log(-math.log(0.9))
_CHANCES = np.array([0.5, 0.05, 0.95])


def describe(parts: Sequence[Fitted]) -> list[Life]:
    """The life of each part. Their lifetimes are of one batch.

    The shape and the scale are always those of one Weibull. The rest follows the lifetime in use.
    """
    return [
        replace(life, tested_every=_tested_every(part.case.evidence)) if _learnt_from_tests(part) else life
        for part, life in zip(parts, _described(parts), strict=True)
    ]


def _learnt_from_tests(part: Fitted) -> bool:
    return part.source == "bayes" and not part.case.shape and len(part.case.evidence.found.age) > 0


def _tested_every(evidence: Evidence) -> float | None:
    last_good, age, weight = evidence.found
    if weight.sum() <= evidence.failure_count / 2:
        return None
    retested = (last_good > 0) & (weight > 0)
    if not retested.any():  # each unit was looked at once, so only the ages before the first look are unseen
        return float(age.min())
    return float(
        np.quantile((age - last_good)[retested], 0.5, weights=weight[retested], method="inverted_cdf")
    )


def _described(parts: Sequence[Fitted]) -> list[Life]:
    lifetimes = [part.lifetime for part in parts]
    drawn = draws(lifetimes)
    means = _estimates(lifetimes, _log_mean_life, drawn)
    if isinstance(lifetimes[0], WeibullLifetime):
        return [replace(life, mean=mean) for life, mean in zip(_as_weibulls(parts), means, strict=True)]
    b10s = _estimates(lifetimes, lambda each: each.log_quantile(0.1), drawn)
    return [
        replace(_as_weibulls([part])[0], b10=b10, mean=mean, wear_out=part.pattern.wear)
        for part, b10, mean in zip(parts, b10s, means, strict=True)
    ]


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


def _log_mean_life(each: Distributions) -> Floats:
    distinct = each.distinct()
    return distinct.log_ages(distinct.distributions.log_moment(1, np.inf))


def _estimates(
    lifetimes: Sequence[Lifetime], log_age_of: Callable[[Distributions], Floats], drawn: Distributions
) -> list[Estimate]:
    """An age's median and interval over the draws. Where one fit is taken as true, it gives the estimate."""
    figures = central(log_age_of(drawn))
    source = lifetimes[0].source
    if source != "bayes":
        figures[:, 0] = log_age_of(predictive(lifetimes))
    return [
        Estimate(age, None, None) if source == "known" else Estimate(age, min(low, age), max(high, age))
        for age, low, high in (map(unlog, row) for row in figures.tolist())
    ]


def _as_weibulls(parts: Sequence[Fitted]) -> list[Life]:
    if parts[0].source != "bayes":
        return [_from_best_fit(part.case, part.best) for part in parts if part.best]
    fits = [part.fit for part in parts]
    drawn = draws(
        [
            part.lifetime if isinstance(part.lifetime, WeibullLifetime) else WeibullLifetime(part.fit)
            for part in parts
        ]
    )
    scales, b10s = (_log_age_quantiles(fits, drawn, level).tolist() for level in (0.0, _LOG_HAZARD_AT_B10))
    return [
        Life(_shape(part), Estimate(*map(unlog, scale)), Estimate(*map(unlog, b10)), part.pattern.wear)
        for part, scale, b10 in zip(parts, scales, b10s, strict=True)
    ]


def _shape(part: Fitted) -> Estimate:
    shapes, weights = part.fit.shapes, part.fit.weights
    mean = float((shapes * weights).sum())
    if len(shapes) == 1:
        return Estimate(mean, None, None)
    edges, below = cell_edges(part.fit)
    if part.case.prior.cells:
        return Estimate(mean, *shapes[np.searchsorted(below[1:-1], _CHANCES[1:])].tolist())
    return Estimate(mean, *np.interp(_CHANCES[1:], below, edges).tolist())


def _log_age_quantiles(fits: Sequence[Fit], drawn: Distributions, log_hazard: float) -> Floats:
    """The median, 5% and 95% points of the log age at which the cumulative hazard reaches a level."""
    ranked = np.sort(drawn.log_age_at(log_hazard), axis=1)
    ranks = (_CHANCES * ranked.shape[1]).astype(int)
    start = ranked[:, ranks]
    # The draws come close, and one Newton step on the exact distribution does the rest.
    shapes, weights, log_b = np.array([(fit.shapes, fit.weights, fit.log_b) for fit in fits]).swapaxes(0, 1)[
        :, :, None
    ]
    a = np.array([fit.a for fit in fits], float)[:, None, None]
    log_rate = log_hazard + log_b - shapes * start[:, :, None]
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
