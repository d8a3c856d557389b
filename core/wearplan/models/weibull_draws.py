"""Draws from a Weibull's posterior, or from around its best fit."""

from functools import cache, lru_cache

import numpy as np
from scipy import special

from wearplan.fit import Fit
from wearplan.inputs.checks import LEAST_SHAPE, MOST_SHAPE
from wearplan.models.best_fit import BestFit
from wearplan.models.lattice import evenly, log_gamma_quantile, pick
from wearplan.numerics.arrays import Floats, Ints

_COUNT = 610  # a Fibonacci number, on whose lattice the 5% and 95% points fall exactly
_WIDENING = 1.5
_KNOTS = np.linspace(-5, 5, 101)
_hermite = cache(special.roots_hermitenorm)


def weighted(fit: Fit, count: int) -> tuple[Floats, Floats, Floats]:
    """Shapes, log scales and weights of a few lifetimes that reach far into the posterior's tails."""
    if fit.a is None:
        return fit.shapes, fit.log_b / fit.shapes, fit.weights
    scores = _lattice(count) * _WIDENING
    weights = np.exp((scores**2).sum(axis=0) * (_WIDENING**-2 - 1) / 2)
    cell, log_scale = _from_posterior(fit, fit.a, special.ndtr(scores[0]), scores[1])
    return fit.shapes[cell], log_scale, weights / weights.sum()


def gauss_rule(fit: Fit, a: float, shapes: int, rates: int) -> tuple[Floats, Floats, Floats]:
    """Like `weighted`, but by shape and then by rate. Exact for what is a low polynomial in both.

    The shapes are the eigenvalues of the posterior's Jacobi matrix.
    """
    mean = fit.weights @ fit.shapes
    powers = np.vander(fit.shapes - mean, min(shapes, len(fit.shapes)), increasing=True)
    basis, _ = np.linalg.qr(np.sqrt(fit.weights)[:, None] * powers)
    nodes, vectors = np.linalg.eigh(basis.T @ (fit.shapes[:, None] * basis))
    scores, weights = _hermite(rates)
    log_rate = np.log(special.gammaincinv(a, special.ndtr(scores)))
    log_scale = (np.interp(nodes, fit.shapes, fit.log_b)[:, None] - log_rate) / nodes[:, None]
    return np.outer(nodes, np.ones(rates)), log_scale, np.outer(vectors[0] ** 2, weights / weights.sum())


def from_posterior(fit: Fit, a: float) -> tuple[Ints, Floats]:
    """The cells and the log scales of equally likely draws."""
    return _from_posterior(fit, a, evenly(_COUNT), _lattice(_COUNT)[1])


def _from_posterior(fit: Fit, a: float, shape_rank: Floats, rate_score: Floats) -> tuple[Ints, Floats]:
    cell = pick(fit.weights, shape_rank)
    log_rate = np.interp(rate_score, _KNOTS, _log_gamma_quantiles(a)) - fit.log_b[cell]
    return cell, -log_rate / fit.shapes[cell]


def around(best: BestFit, scores: Floats | None = None) -> tuple[Floats, Ints, Floats]:
    """Shapes, cells and log scales that are normal around a best fit, with its errors."""
    shape_score, rate_score = _lattice(_COUNT) if scores is None else scores
    log_shapes = np.log(best.shape) + best.log_shape_error * shape_score
    shapes = np.exp(np.clip(log_shapes, np.log(LEAST_SHAPE), np.log(MOST_SHAPE)))
    log_hazard = best.shape * (best.log_pivot - best.log_scale) + best.log_rate_error * rate_score
    return shapes, np.arange(len(shapes)), best.log_pivot - log_hazard / shapes


@cache
def _lattice(count: int) -> Floats:
    """Two rows of normal scores that cover the plane evenly, if the count is a Fibonacci number."""
    scores = special.ndtri(evenly(count))
    stride = round(count * (5**0.5 - 1) / 2)
    return np.array([scores, scores[(np.arange(count) * stride + stride // 2) % count]])


@lru_cache(maxsize=4096)
def _log_gamma_quantiles(a: float) -> Floats:
    return log_gamma_quantile(a, special.ndtr(_KNOTS))
