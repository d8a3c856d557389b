"""What it costs to replace one unit at another age than the advised one.

A life that is ended at the age t costs K(t) and serves for L(t), both expected and discounted.
Service is worth the cost rate C at the advised age, so the life loses K(t) - C L(t). A move costs the
difference of two such losses, given that the unit has lived to its present age.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from wearplan.advice import Policy
from wearplan.case import Case
from wearplan.decisions.replacement.costs import Costs, discount_per_age
from wearplan.lifetime import Lifetime, mean_hazard, predictive
from wearplan.numerics.arrays import Floats, exp, log

_REACH = 4  # replacement ages in the table. Beyond it, the last hazard is taken to go on
_STEPS = 1000
_SPENT = 20.0  # a cumulative hazard beyond which too few units are left to divide by


class MoveCosts:
    """A table of losses by age, for the units that share one lifetime and one policy."""

    def __init__(self, case: Case, lifetime: Lifetime, policy: Policy) -> None:
        """Only the case's costs, kind of policy and discounting are used. The policy must have an age."""
        if policy.age is None:
            raise ValueError("only a policy with an age has a date to move")
        life = predictive([lifetime]) if case.policy == "age" else mean_hazard([lifetime])
        ages = np.linspace(0, _REACH * policy.age, _STEPS + 1)
        middles = (ages[1:] + ages[:-1]) / 2
        hazard = np.append(0, exp(np.minimum(life.log_cumulative_hazard(log(ages[1:])[None])[0], 100)))

        # In each step: the failures, the chance of being in service at its end, and the price of a failure.
        planned = case.cost_planned or 0.0
        price = np.zeros(1)
        if case.has_costs:
            price = planned * Costs.of([case], life.modes).at_age(life, log(middles)[None])[0]
        ends_life = case.policy == "age"
        failed = -np.expm1(-hazard) if ends_life else hazard
        rate = discount_per_age(case)
        reached = np.exp(-hazard * ends_life - rate * ages)
        outlay = planned * reached + np.append(
            0, np.cumsum(price * np.exp(-rate * middles) * np.diff(failed))
        )
        served = np.append(0, np.cumsum(reached[1:] + reached[:-1])) * ages[1] / 2

        advised = _STEPS // _REACH
        kept = slice(max(int(np.count_nonzero(reached > math.exp(-_SPENT))), 2))
        self._ages, self._reached = ages[kept], np.maximum(reached[kept], math.exp(-2 * _SPENT))
        self._loss = (outlay - outlay[advised] / served[advised] * served)[kept]
        self._last_slope = (self._loss[-1] - self._loss[-2]) / ages[1]

    def at(self, age: float, replaced_at: ArrayLike) -> Floats:
        """The expected cost of replacing a unit of this age at each later age, less that of doing it now."""
        later, last = np.maximum(np.asarray(replaced_at, float), age), self._ages[-1]
        within = np.interp(later, self._ages, self._loss) - np.interp(age, self._ages, self._loss)
        beyond = self._last_slope * np.maximum(later - max(age, last), 0)
        return np.asarray((within + beyond) / np.interp(age, self._ages, self._reached))
