"""The best replacement ages of Weibull lifetimes whose shapes and scales are given."""

from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from wearplan.case import PolicyKind
from wearplan.decisions.replacement.costs import Costs
from wearplan.decisions.replacement.known import best_log_age
from wearplan.inputs import checks, columns
from wearplan.models.weibull import Weibulls
from wearplan.numerics.arrays import Floats


def best_ages(
    shape: ArrayLike,
    scale: ArrayLike,
    cost_planned: ArrayLike,
    cost_failure: ArrayLike,
    policy: PolicyKind = "age",
) -> Floats:
    """The best replacement ages of known lifetimes; infinity where it is best to run to failure.

    Scales that are time spans give ages in days.

    >>> best_ages(shape=[2.5, 1], scale=1000, cost_planned=1, cost_failure=5).round(2).tolist()
    [493.05, inf]
    """
    checks.one_of("policy", policy, get_args(PolicyKind))
    given = {"shape": shape, "scale": scale, "cost_planned": cost_planned, "cost_failure": cost_failure}
    arrays = np.broadcast_arrays(*(columns.ages(name, values)[0] for name, values in given.items()))
    for name, column in zip(given, arrays, strict=True):
        if column.size:
            checks.positive(name, column.min())
            checks.positive(name, column.max())
    shapes, scales, planned, failure = arrays
    at_scale_one = Weibulls(shapes.ravel(), np.zeros(shapes.size))
    log_ages = best_log_age(at_scale_one, Costs(policy, (failure / planned).ravel()))
    return np.asarray(scales * np.exp(log_ages).reshape(shapes.shape))
