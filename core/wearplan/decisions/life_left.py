"""What lies ahead of units in service whose hazard is a multiple of a lifetime's.

The multiple is Gamma, with mean r and variance r**2 v. If the lifetime adds the hazard A over a span, then

    the chance of lasting the span = the mean over the lifetime's draws of (1 + v r A) ** (-1 / v)

The fit has already counted that the unit lived so long, so only the hazard still to come is weighed.
"""

import numpy as np

from wearplan.lifetime import Lifetime, Weighted
from wearplan.numerics.arrays import Floats, log
from wearplan.numerics.roots import solve

_DRAWS, _FEWER_DRAWS = 89, 34
_BLOCK = 256  # units weighed at a time, whose arrays then stay in the cache
_NODES = 128
_FAILED = np.array([0.5, 0.05, 0.95])
_LEAST_VARIANCE = 1e-9
_REACH = 40.0  # in log age, on either side of the typical life


def failures_within(lifetime: Lifetime, age: Floats, span: Floats, ratio: Floats, variance: Floats) -> Floats:
    """Two rows: each unit's chance of failing within its span, and its failures if each were repaired."""
    draws, weights = lifetime.weighted_draws(_DRAWS)
    variance, found = np.maximum(variance, _LEAST_VARIANCE), np.empty((2, len(age)))
    for start in range(0, len(age), _BLOCK):
        rows = slice(start, start + _BLOCK)
        with np.errstate(invalid="ignore", over="ignore"):
            added = np.nan_to_num(
                draws.added_hazard(age[None, rows], span[None, rows]) * ratio[rows], nan=1e9, posinf=1e200
            )
        found[0, rows] = np.minimum(
            weights @ -np.expm1(-np.log1p(variance[rows] * added) / variance[rows]), 1
        )
        found[1, rows] = weights @ added
    return found


def life_left(lifetime: Lifetime, age: Floats, ratio: Floats, variance: Floats) -> Floats:
    """A row for each unit: the median of the age that it will gain before it fails, and its 90% interval."""
    if len(age) > 2 * _NODES and (ratio == 1).all() and not variance.any():
        # Among many units that differ only in age, most are interpolated.
        nodes = np.union1d(np.quantile(age, np.linspace(0, 1, _NODES)), np.linspace(0, age.max(), _NODES))
        at_nodes = log(life_left(lifetime, nodes, np.ones(len(nodes)), np.zeros(len(nodes))))
        return np.exp([np.interp(age, nodes, column) for column in at_nodes.T]).T
    drawn = lifetime.weighted_draws(_FEWER_DRAWS)
    typical = float(np.median(drawn.draws.log_age_at(0.0)))
    variance, found = np.maximum(variance, _LEAST_VARIANCE), np.empty((len(age), len(_FAILED)))
    for start in range(0, len(age), _BLOCK):
        rows = slice(start, start + _BLOCK)
        found[rows] = _spans(drawn, typical, age[rows, None], ratio[rows, None], variance[rows, None])
    # Where all three are too short or too long to tell, only rounding could put them out of order.
    return np.sort(found, axis=1)[:, [1, 0, 2]]


def _spans(drawn: Weighted, log_typical: float, age: Floats, ratio: Floats, variance: Floats) -> Floats:
    """Solves for the log of the span, against which the log of the hazard is nearly a straight line."""
    draws, weights = drawn
    before = draws.cumulative_hazard(log(age)[None])

    def excess(log_span: Floats) -> tuple[Floats, Floats]:
        span = np.exp(log_span)
        log_after, steepness = draws.log_hazard_and_slope(np.log(age + span)[None])
        after = np.exp(np.minimum(log_after, 300))
        # A unit far past any possible life fails at once. Its added hazard would be all rounding.
        spread = np.where(before > 1e12, 1e12, variance * ratio * np.maximum(after - before, 0))
        log_survival = -np.log1p(spread) / variance
        failed = -np.tensordot(weights, np.expm1(log_survival), 1)
        density = np.tensordot(weights, np.exp(log_survival) * after * steepness / (1 + spread), 1)
        hazard = -np.log1p(-np.minimum(failed, 1 - 1e-15))
        slope = density * ratio * span / (age + span) / ((1 - failed) * hazard)
        return log(hazard) - np.log(-np.log1p(-_FAILED)), slope

    start = np.broadcast_to(log_typical - np.maximum(np.log(ratio), 0) - 1, (len(age), len(_FAILED)))
    return np.exp(solve(excess, start, log_typical - _REACH, log_typical + _REACH, tolerance=0.01))
