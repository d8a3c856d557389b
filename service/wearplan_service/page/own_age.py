"""What it would cost to replace a part at an age of the planner's own choosing."""

import math
from typing import Any

import numpy as np

from wearplan import Advice, Case
from wearplan.decisions.replacement.costs import Costs, log_cost
from wearplan.lifetime import central, draws, mean_hazard, predictive
from wearplan.numerics.arrays import unlog


def at_own_age(case: Case, advice: Advice, age: float) -> dict[str, Any] | None:
    """The chance that a new unit fails by this age, and the cost rate, reckoned as the advice's is."""
    if (lifetime := advice.lifetime) is None or case.is_periodic:
        return None
    log_age = np.array([math.log(age)])
    each = draws([lifetime])
    _, low, high = central(1 - each.survival(log_age[None]))[0].tolist()
    chance = {"estimate": float(1 - predictive([lifetime]).survival(log_age)[0]), "low": low, "high": high}
    figures = {"age": age, "failure_chance": chance, "cost_rate": None}
    if case.cost_planned and case.cost_failure:
        life = (predictive if case.policy == "age" else mean_hazard)([lifetime])
        log_rate = log_cost(life, Costs.of([case], life.modes), log_age)[0] + math.log(case.cost_planned)
        figures["cost_rate"] = unlog(log_rate)
    return figures
