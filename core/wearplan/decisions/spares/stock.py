"""The stock that covers the demand, and when to order it."""

import math

import numpy as np

from wearplan.advice import Exceedance, Order, Spares
from wearplan.case import Case
from wearplan.decisions.spares.cohorts import cohorts, swaps
from wearplan.decisions.spares.demand import Demand, demand
from wearplan.fit import Fit

_ROWS = 20
_HALVINGS = 6  # the time to order is found to a 64th of the horizon, on the early side


def spares(case: Case, fit: Fit, age: float | None) -> Spares | None:
    """The spares for the case's horizon, with units replaced at this age."""
    if case.horizon is None:
        return None
    needed = demand(case, fit, age, case.horizon)
    stock = needed.covering(case.risk)
    interval = age or math.inf
    any_due = swaps(cohorts(case.fleet, case.horizon, interval), interval).any()
    return Spares(
        horizon=case.horizon,
        risk=case.risk,
        expected_failures=needed.failures,
        expected_planned=needed.planned if any_due else 0.0,  # not a rounding error
        stock=stock,
        stock_with_reserve=stock + 1,
        at_least=_table(needed, stock),
        on_hand=case.on_hand,
        order=_order(case, fit, age, case.horizon, stock),
    )


def _table(needed: Demand, stock: int) -> tuple[Exceedance, ...]:
    """P(demand >= k) from where it is near 1 to where it is near 0, with the rows that set the stock."""
    first, last = max(needed.covering(0.999), 1), needed.covering(0.001) + 1
    spaced = range(first, last + 1, (last - first) // _ROWS + 1)
    counts = sorted({*spaced, last, max(stock, 1), stock + 1})
    return tuple(map(Exceedance, counts, needed.at_least(np.array(counts, float)).tolist()))


def _order(case: Case, fit: Fit, age: float | None, horizon: float, stock: int) -> Order | None:
    """What is lacking, to be ordered a lead time before the stock on hand stops being enough."""
    if case.on_hand is None:
        return None
    on_hand = int(case.on_hand)
    if case.lead_time > horizon:  # the stock must at least last until a delivery
        stock = demand(case, fit, age, case.lead_time).covering(case.risk)
    if stock <= on_hand:
        return None

    def lasts(time: float) -> bool:
        [shortage] = demand(case, fit, age, time, rough=True).at_least(np.array([on_hand + 1.0]))
        return bool(shortage <= case.risk)

    early, late = case.lead_time, horizon
    if early < late and lasts(early):
        for _ in range(_HALVINGS):
            middle = (early + late) / 2
            early, late = (middle, late) if lasts(middle) else (early, middle)
    return Order(stock - on_hand, float(early - case.lead_time))
