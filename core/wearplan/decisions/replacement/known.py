"""The best replacement age of a lifetime that is fully known, such as a best fit or one draw of a posterior.

Where the hazard only rises and all failures cost c, the cost has one dip, at which

    age policy        (c - 1) (h M - F) = 1
    minimal repair    c (h T - H) = 1

Here T is the age, h the hazard rate, H its integral, F the chance of failing by T, and M the mean of the
lesser of the life and T. Any other lifetime is searched on a grid.
"""

import numpy as np

from wearplan.decisions.replacement.costs import Costs
from wearplan.decisions.replacement.optimum import last_log_age, optimum
from wearplan.lifetime import Distributions, aligned
from wearplan.numerics.arrays import Floats, exp, log
from wearplan.numerics.roots import solve


def has_one_dip(life: Distributions, costs: Costs) -> bool:
    return life.monotone and costs.plain


def best_log_age(life: Distributions, costs: Costs) -> Floats:
    """The log of each distribution's best age, or infinity where it is best to run to failure."""
    if not has_one_dip(life, costs):
        return optimum(life, costs, rough=True).age
    distinct = life.distinct()
    return distinct.log_ages(_only_dip(distinct.distributions, costs))


def _only_dip(life: Distributions, costs: Costs) -> Floats:
    last = last_log_age(life, costs)
    odds = aligned(costs.failure - (costs.kind == "age"), last)

    def excess(log_age: Floats) -> tuple[Floats, Floats]:
        """The log of the equation's left side, with its slope if log H is straight in log age."""
        log_hazard, slope = life.log_hazard_and_slope(log_age)
        if costs.kind == "minimal_repair":
            return log_hazard + log(odds * (slope - 1)), slope
        first = slope * exp(log_hazard - log_age + life.log_moment(1, log_age))
        gain = first + np.expm1(-exp(log_hazard))
        return log(gain * odds), (slope - 1) * first / gain

    log_hazard, slope = life.log_hazard_and_slope(last)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        pays = (slope > 1) & (odds > 0) & (excess(last)[0] > 0)
        # While few units fail, h M - F is about H (slope - 1).
        start = np.where(pays, last - (log_hazard + log(odds * (slope - 1))) / slope, last)
    best = solve(excess, start, np.where(pays, start - 1, last), last, tolerance=1e-5)
    return np.where(pays, best, np.inf)
