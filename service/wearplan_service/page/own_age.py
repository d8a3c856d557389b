"""What it would cost to replace a part at an age of the planner's own choosing."""

import math
from typing import Any

import numpy as np

from wearplan import Advice, Case
from wearplan.curves import cost_rate_at
from wearplan.lifetime import central, draws, predictive


def at_own_age(case: Case, advice: Advice, age: float) -> dict[str, Any] | None:
    """The chance that a new unit fails by this age, and the cost rate, reckoned as the advice's is."""
    if (lifetime := advice.lifetime) is None:
        return None
    log_age = np.array([math.log(age)])
    each = draws([lifetime])
    _, low, high = central(1 - each.survival(log_age[None]))[0].tolist()
    chance = {"estimate": float(1 - predictive([lifetime]).survival(log_age)[0]), "low": low, "high": high}
    figures = {"age": age, "failure_chance": chance, "cost_rate": None}
    return figures | {"cost_rate": cost_rate_at(case, lifetime, age)} if case.has_costs else figures
