"""The Weibull's posterior (Fallah Nezhad and others 12-18).

The prior on the shape is a Beta, cut into cells with masses P. Given the shape, the prior on the rate is
Gamma(a, b * r**shape), where r is the reference age. With n, L and E as in `sample.py`, the posterior is

    a* = a + n        b*(shape) = b * r**shape + E(shape)
    weight(shape) in proportion to P * shape**n * exp(shape * L) * r**(a * shape) / b*(shape)**a*
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import special

from wearplan.fit import Fit
from wearplan.inputs.elicit import LEAST_A
from wearplan.models.rates import Likeness, RatePosterior
from wearplan.models.sample import Sample
from wearplan.models.weibull_likelihood import WeibullLikelihood
from wearplan.numerics.arrays import Floats, log, log_total
from wearplan.prior import Prior

CELLS = 64
_NEGLIGIBLE = 15.0  # a cell this far below the heaviest, in logs, holds three parts in ten million of it
_MOST_ZOOMS = 8


class Tilt(NamedTuple):
    """A factor on the prior of the shape, given by its logs at some shapes."""

    shapes: Floats
    logs: Floats


class ShapePosterior(NamedTuple):
    """The cells of the shape, where there are groups or failures found at inspections."""

    shapes: Floats
    weights: Floats
    log_mass: Floats
    """The prior's."""
    rates: RatePosterior
    log_evidence: float

    def fit(self, log_unit: float, group: int = 0) -> Fit:
        """One group's posterior. Its rate is only nearly a Gamma, and the Gamma given has the same mean."""
        a = max(1 / float(self.weights @ self.rates.relative_variances[:, group]), LEAST_A)
        log_b = math.log(a) - self.rates.log_mean_rates[:, group] + self.shapes * log_unit
        return Fit(self.shapes, self.weights, a, log_b)


_Cells = TypeVar("_Cells", Fit, ShapePosterior)


def has_posterior(sample: Sample, prior: Prior) -> bool:
    return prior.a + sample.failures >= LEAST_A and bool(prior.b or sample.watched)


def posterior(
    sample: Sample, prior: Prior, known_shape: float | None = None, tilt: Tilt | None = None
) -> Fit | None:
    """The posterior, if the prior and the evidence give one."""
    if not has_posterior(sample, prior):
        return None
    return _zoomed(lambda *cells: _weigh(sample, prior, *cells), prior, known_shape, tilt)


def shape_posterior(
    likelihood: WeibullLikelihood,
    prior: Prior,
    known_shape: float | None,
    tilt: Tilt | None,
    likeness: Likeness,
) -> ShapePosterior:
    """Like `posterior`, but slower, for any evidence."""

    def weigh(shapes: Floats, log_mass: Floats) -> ShapePosterior:
        rates = RatePosterior(likelihood.of(shapes), prior, likeness)
        total = float(log_total(logs := log_mass + rates.log_evidence))
        weights = np.exp(logs - total)
        return ShapePosterior(shapes, weights / weights.sum(), log_mass, rates, total)

    return _zoomed(weigh, prior, known_shape, tilt)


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


def _zoomed(
    weigh: Callable[[Floats, Floats], _Cells], prior: Prior, known_shape: float | None, tilt: Tilt | None
) -> _Cells:
    """Weighs the cells, and while the weight sits in a few of them, spends the whole grid on those."""
    if known_shape:
        return weigh(np.array([known_shape], float), np.zeros(1))
    low, high = prior.shape_low, prior.shape_high
    for _ in range(_MOST_ZOOMS):
        shapes, log_mass = grid(prior, low, high)
        cells = weigh(shapes, log_mass + np.interp(shapes, *tilt) if tilt else log_mass)
        heavy = np.flatnonzero(cells.weights > cells.weights.max() * math.exp(-_NEGLIGIBLE))
        first, last = max(int(heavy[0]) - 1, 0), min(int(heavy[-1]) + 2, CELLS)
        if prior.cells or last - first > CELLS * 3 // 4 or high - low < 1e-6:
            break
        low, high = low + (high - low) * first / CELLS, low + (high - low) * last / CELLS
    return cells


def _weigh(sample: Sample, prior: Prior, shapes: Floats, log_mass: Floats) -> Fit:
    a = prior.a + sample.failures
    log_b = sample.log_exposure(shapes, evenly_spaced=True)
    if prior.b:
        log_b = np.logaddexp(log_b, prior_log_b(prior, shapes) - shapes * sample.log_unit)
    slope = sample.log_product + prior.a * (math.log(prior.reference_age) - sample.log_unit)
    log_weights = log_mass + sample.failures * np.log(shapes) + slope * shapes - a * log_b
    weights = np.exp(log_weights - log_weights.max())
    return Fit(shapes, weights / weights.sum(), a, log_b + shapes * sample.log_unit)
