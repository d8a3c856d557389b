"""Integrates a likelihood over a few standard normal scores, by adaptive importance sampling.

Each round weighs the points of a fixed lattice, and then moves and shrinks the lattice onto the weight.
Nothing is random, and a small change in the likelihood makes a small change in the result.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from wearplan.models import lattice
from wearplan.numerics.arrays import Floats, log_total

_SEARCH_POINTS, _FINAL_POINTS = 89, 151  # primes, as the lattice needs
_POWERS = np.append(0, np.geomspace(1e-7, 1, 24))[:, None]
_LEAST_USED = 0.2  # the share of the points that must carry the weight in each round
_WIDENING = 1.25  # the lattice stays wider than the weight, so as to reach its tails
_ROUGH, _NEAR = 0.2, 0.6  # powers from which a round gives the integral roughly, and is near enough
_FURTHEST = 7.0  # of the scores


def integrate(
    log_likelihood: Callable[[Floats], Floats], dimensions: int, rounds: int, floor: float
) -> Floats | None:
    """The log weights of the last round's points, which add up to the integral.

    The result is None as soon as the integral is plainly below exp(floor). There are at most so many
    rounds, and the last comes early once the lattice is near the weight.
    """
    centre: Floats = np.zeros(dimensions)
    root: Floats = np.eye(dimensions) * _WIDENING

    def weighed(count: int) -> tuple[Floats, Floats]:
        standard, log_volumes = _standard_points(count, dimensions)
        scores = centre[:, None] + root @ standard
        log_prior = np.log(root.diagonal()).sum() - (scores**2).sum(axis=0) / 2
        return scores, log_likelihood(scores.clip(-_FURTHEST, _FURTHEST)) + log_prior + log_volumes

    for _ in range(rounds - 1):
        scores, log_weights = weighed(_SEARCH_POINTS)
        weights, power = _tempered(log_weights)
        # The lower the power, the more of the integral the points may have missed.
        if power > _ROUGH and log_total(log_weights) + (1 / power - 1) / 3 < floor:
            return None
        centre = scores @ weights
        offsets = scores - centre[:, None]
        covariance = (offsets * weights) @ offsets.T * _WIDENING**2 + root @ root.T * 0.03
        root = np.linalg.cholesky(covariance).astype(float)
        if power > _NEAR:
            break
    return weighed(_FINAL_POINTS)[1]


def _tempered(log_weights: Floats) -> tuple[Floats, float]:
    """The weights raised to the highest power, up to 1, that leaves enough points in use; and that power."""
    logs = np.maximum(log_weights - log_weights.max(), -1e8)
    tried = np.exp(_POWERS * logs)
    used = tried.sum(axis=1) ** 2 / (tried * tried).sum(axis=1) / len(logs)
    power = float(np.interp(-_LEAST_USED, -used, _POWERS[:, 0]))
    weights = np.exp(power * logs)
    return weights / weights.sum(), power


@cache
def _standard_points(count: int, dimensions: int) -> tuple[Floats, Floats]:
    """Evenly spread normal scores, and the log of the volume that each point stands for."""
    ranks = lattice.Ranks(count)
    scores = special.ndtri(np.array([ranks.next() for _ in range(dimensions)]))
    return scores, (scores**2).sum(axis=0) / 2 - np.log(count)
