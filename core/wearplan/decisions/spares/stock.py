"""The stock that covers the demand, the reorder point, and what to order by when."""

from collections.abc import Sequence

import numpy as np

from wearplan.advice import Basis, Exceedance, Order, Spares
from wearplan.case import Case
from wearplan.decisions.spares.demand import Subfleet, demand, planned_if_none_fail
from wearplan.decisions.spares.mixture import Demand

_ROWS = 20
_HALVINGS = 6  # the time to order is found to a 64th of the horizon, on the early side


def spares(case: Case, fleets: Sequence[Subfleet], basis: Basis) -> Spares | None:
    """The spares that these units need over the case's horizon."""
    if case.horizon is None:
        return None
    needed = demand(case, fleets, case.horizon)
    stock = needed.covering(case.risk)
    reorder_point, stockout_chance = _until_delivery(case, fleets)
    return Spares(
        horizon=case.horizon,
        risk=case.risk,
        expected_failures=needed.failures,
        # With none due, what is left is only rounding.
        expected_planned=needed.planned if planned_if_none_fail(fleets, case.horizon) else 0.0,
        stock=stock,
        stock_with_reserve=stock + 1,
        at_least=_table(needed, stock),
        on_hand=case.on_hand,
        # The stock must at least last until a delivery.
        order=_order(case, fleets, case.horizon, reorder_point if case.lead_time > case.horizon else stock),
        on_order=int(case.on_order),
        lead_time=case.lead_time,
        reorder_point=reorder_point,
        stockout_chance=stockout_chance,
        basis=basis,
    )


def _table(needed: Demand, stock: int) -> tuple[Exceedance, ...]:
    """P(demand >= k) from where it is near 1 to where it is near 0, with the rows that set the stock."""
    first, last = max(needed.covering(0.999), 1), needed.covering(0.001) + 1
    spaced = range(first, last + 1, (last - first) // _ROWS + 1)
    counts = sorted({*spaced, last, max(stock, 1), stock + 1})
    return tuple(map(Exceedance, counts, needed.at_least(np.array(counts, float)).tolist()))


def _until_delivery(case: Case, fleets: Sequence[Subfleet]) -> tuple[int, float | None]:
    """The stock that lasts the lead time, and the chance that the stock on hand does not."""
    if not case.lead_time:
        overdue = round(planned_if_none_fail(fleets, 0))
        return overdue, None if case.on_hand is None else float(case.on_hand < overdue)
    needed = demand(case, fleets, case.lead_time)
    return needed.covering(case.risk), None if case.on_hand is None else needed.exceeds(case.on_hand)


def _order(case: Case, fleets: Sequence[Subfleet], horizon: float, wanted: int) -> Order | None:
    """What is lacking, to be ordered a lead time before the spares on hand and on order stop being enough."""
    if case.on_hand is None:
        return None
    had = int(case.on_hand + case.on_order)
    if wanted <= had:
        return None

    def lasts(time: float) -> bool:
        return demand(case, fleets, time, rough=True).exceeds(had) <= case.risk

    early, late = case.lead_time, horizon
    if early < late and lasts(early):
        for _ in range(_HALVINGS):
            middle = (early + late) / 2
            early, late = (middle, late) if lasts(middle) else (early, middle)
    quantity = wanted - had
    return Order(
        quantity, float(early - case.lead_time), None if case.price is None else quantity * case.price
    )
