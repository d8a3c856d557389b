"""Integrates a likelihood over a few standard normal scores, by adaptive importance sampling.

Each round weighs the points of a fixed lattice, and then moves and shrinks the lattice onto the weight.
Nothing is random, and a small change in the likelihood makes a small change in the result.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from wearplan.arrays import Floats, log_total
from wearplan.models import lattice

_SEARCH_POINTS, _FINAL_POINTS = 89, 151  # primes, as the lattice needs
_POWERS = np.append(0, np.geomspace(1e-7, 1, 24))[:, None]
_LEAST_USED = 0.2  # the share of the points that must carry the weight in each round
_WIDENING = 1.25  # the lattice stays wider than the weight, so as to reach its tails


class Points(NamedTuple):
    """Scores, a column for each point, and log weights that add up to the integral."""

    scores: Floats
    log_weights: Floats


def integrate(
    log_likelihood: Callable[[Floats], Floats], dimensions: int, rounds: int, floor: float
) -> Points | None:
    """The last round's points, or None as soon as the integral is plainly below exp(floor)."""
    centre: Floats = np.zeros(dimensions)
    root: Floats = np.eye(dimensions) * _WIDENING
    for done in range(rounds):
        standard, log_volumes = _standard_points(
            _FINAL_POINTS if done == rounds - 1 else _SEARCH_POINTS, dimensions
        )
        scores = centre[:, None] + root @ standard
        bounded = np.clip(scores, -7, 7)
        log_prior = np.log(root.diagonal()).sum() - (scores**2).sum(axis=0) / 2
        log_weights = log_likelihood(bounded) + log_prior + log_volumes
        if done == rounds - 1:
            break
        weights, power = _tempered(log_weights)
        if power > 0.5 and log_total(log_weights) < floor:
            return None
        centre = scores @ weights
        offsets = scores - centre[:, None]
        covariance = (offsets * weights) @ offsets.T * _WIDENING**2 + root @ root.T * 0.03
        root = np.linalg.cholesky(covariance).astype(float)
    return Points(bounded, log_weights)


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
