"""The posterior: a discretized Beta on the shape, a Gamma on the rate (Fallah Nezhad and others 12-18)."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from wearplan.arrays import Floats, log
from wearplan.elicit import LEAST_A
from wearplan.fit import Fit
from wearplan.models.sample import Sample
from wearplan.prior import Prior

CELLS = 64
_NEGLIGIBLE = 15.0  # a cell this far below the heaviest, in logs, holds three parts in ten million of it
_MOST_ZOOMS = 8


def posterior(sample: Sample, prior: Prior, known_shape: float | None = None) -> Fit | None:
    """The posterior, if the prior and the evidence give one."""
    a = prior.a + sample.failures
    if a < LEAST_A or not (prior.b or sample.watched):
        return None
    if known_shape:
        return _weigh(sample, prior, np.array([known_shape], float), np.zeros(1))

    low, high = prior.shape_low, prior.shape_high
    for _ in range(_MOST_ZOOMS):
        fit = _weigh(sample, prior, *grid(prior, low, high))
        heavy = np.flatnonzero(fit.weights > fit.weights.max() * math.exp(-_NEGLIGIBLE))
        first, last = max(int(heavy[0]) - 1, 0), min(int(heavy[-1]) + 2, CELLS)
        if prior.cells or last - first > CELLS * 3 // 4 or high - low < 1e-6:
            break
        # The weight sits in a few cells, so spend the whole grid on those.
        low, high = low + (high - low) * first / CELLS, low + (high - low) * last / CELLS
    return fit


@lru_cache(maxsize=1024)
def grid(prior: Prior, low: float, high: float) -> tuple[Floats, Floats]:
    """The midpoints of equal cells from low to high, and the log of each cell's prior mass."""
    c, d = prior.shape_c, prior.shape_d
    edges = np.linspace(low, high, int(prior.cells or CELLS) + 1)
    share = np.clip((edges - prior.shape_low) / (prior.shape_high - prior.shape_low), 0, 1)
    mass = np.diff(special.betainc(c, d, share))
    # Far out in a tail the difference is all rounding, and the density at the midpoint serves.
    middle = (share[1:] + share[:-1]) / 2
    density = (c - 1) * log(middle) + (d - 1) * log(1 - middle) - special.betaln(c, d)
    shapes = (edges[1:] + edges[:-1]) / 2
    shapes.flags.writeable = False  # shared through the cache
    return shapes, np.where(mass > 1e-12, log(mass), density + log(np.diff(share)))


def prior_log_b(prior: Prior, shapes: Floats) -> Floats:
    """log(b * reference_age**shape), which makes the prior the same in any unit of time."""
    return (math.log(prior.b) if prior.b else -np.inf) + shapes * math.log(prior.reference_age)


def _weigh(sample: Sample, prior: Prior, shapes: Floats, log_mass: Floats) -> Fit:
    a = prior.a + sample.failures
    log_b = sample.log_exposure(shapes, evenly_spaced=True)
    if prior.b:
        log_b = np.logaddexp(log_b, prior_log_b(prior, shapes) - shapes * sample.log_unit)
    tilt = sample.log_product + prior.a * (math.log(prior.reference_age) - sample.log_unit)
    log_weights = log_mass + sample.failures * np.log(shapes) + tilt * shapes - a * log_b
    weights = np.exp(log_weights - log_weights.max())
    return Fit(shapes, weights / weights.sum(), a, log_b + shapes * sample.log_unit)
