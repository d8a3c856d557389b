"""The cost and the best replacement age of a known Weibull lifetime."""

import math
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wearplan import checks
from wearplan.arrays import Floats, exp, log
from wearplan.case import PolicyKind
from wearplan.roots import solve

SEARCH_LIMIT = 0.8
"""The best age is sought up to this quantile of life. Beyond it the saving is slight, or an artefact."""

_LAST = math.log(-math.log1p(-SEARCH_LIMIT))  # the log cumulative hazard there


def best_ages(
    shape: ArrayLike,
    scale: ArrayLike,
    cost_planned: ArrayLike,
    cost_failure: ArrayLike,
    policy: PolicyKind = "age",
) -> Floats:
    """The best replacement ages of known lifetimes; infinity where it is best to run to failure.

    >>> best_ages(shape=[2.5, 1], scale=1000, cost_planned=1, cost_failure=5).round(2).tolist()
    [493.05, inf]
    """
    checks.one_of("policy", policy, get_args(PolicyKind))
    given = {"shape": shape, "scale": scale, "cost_planned": cost_planned, "cost_failure": cost_failure}
    columns = np.broadcast_arrays(*(np.asarray(values, float) for values in given.values()))
    for name, column in zip(given, columns, strict=True):
        if column.size:
            checks.positive(name, column.min())
            checks.positive(name, column.max())
    shapes, scales, planned, failure = columns
    return np.asarray(scales * np.exp(best_log_age(policy, shapes, failure / planned)))


def best_log_age(kind: PolicyKind, shape: Floats, ratio: Floats) -> Floats:
    """The log of the best age at scale 1, where a failure costs `ratio` planned replacements."""
    shape, ratio = np.broadcast_arrays(shape, ratio)
    best = np.full(shape.shape, np.inf)
    if kind == "minimal_repair":
        wears = shape > 1
        best[wears] = -np.log(ratio[wears] * (shape[wears] - 1)) / shape[wears]
        return best

    pays = np.array((shape > 1) & (ratio > 1))
    pays[pays] = _gain(np.array(_LAST), shape[pays])[0] * (ratio[pays] - 1) > 1
    shapes, odds = shape[pays], ratio[pays] - 1

    def excess(log_hazard: Floats) -> tuple[Floats, Floats]:
        gain, slope = _gain(log_hazard, shapes)
        return log(gain * odds), slope / gain

    least = -np.log(odds * (shapes - 1))
    best[pays] = solve(excess, least, least, _LAST, tolerance=1e-5) / shapes
    return best


def log_cost(kind: PolicyKind, shape: Floats, log_scale: Floats, log_age: Floats, ratio: Floats) -> Floats:
    """The log of the true long-run cost rate, in planned replacements. The age may be infinite."""
    log_age = np.minimum(log_age, 1e6)
    if kind == "minimal_repair":
        return np.asarray(np.logaddexp(-log_age, np.log(ratio) + (shape - 1) * log_age - shape * log_scale))
    hazard = exp(shape * (log_age - log_scale))
    return np.log1p((1 - ratio) * np.expm1(-hazard)) - log_moment(1, shape, log_scale, log_age)


def log_moment(power: int, shape: Floats, log_scale: Floats, log_age: Floats | float) -> Floats:
    """log E[min(life, age)**power]."""
    hazard = exp(shape * (log_age - log_scale))
    share = special.gammainc(power / shape, hazard)
    whole = power * log_scale + special.gammaln(1 + power / shape) + log(share)
    # Where that share underflows, next to no unit fails before the age.
    return np.where((share > 1e-280) & (hazard > 1e-100), whole, power * log_age - hazard)


def _gain(log_hazard: Floats, shape: Floats) -> tuple[Floats, Floats]:
    """h(T) * integral of S - F(T), with its slope. At the best age it equals 1 / (ratio - 1)."""
    hazard, inverse = np.exp(log_hazard), 1 / shape
    first = np.exp((1 - inverse) * log_hazard + special.gammaln(inverse)) * special.gammainc(inverse, hazard)
    return first + np.expm1(-hazard), (1 - inverse) * first
