"""The stock that covers the demand, the reorder point, and what to order by when."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from wearplan.advice import Basis, Exceedance, Order, Policy, Spares
from wearplan.case import Case
from wearplan.decisions.spares.demand import Subfleet, away_for_repair, demand, planned_if_none_fail
from wearplan.decisions.spares.mixture import Demand
from wearplan.numerics.arrays import TINY

_ROWS = 20
_STEPS = 64  # of the horizon. The time to order is found to one step, on the early side
_MOST_CHORDS = 4  # before the search falls back on halving


def spares(case: Case, groups: Sequence[tuple[Subfleet, Policy]], basis: Basis) -> Spares | None:
    """The spares that these units need over the case's horizon, or the pool if they are repaired."""
    if case.horizon is None:
        return None
    fleets = [units for units, _ in groups]
    needed = demand(case, fleets, case.horizon)
    # With none due, what is left is only rounding.
    planned = needed.planned if planned_if_none_fail(fleets, case.horizon) else 0.0
    found_in_time = needed.failures * _share_found_in_time(groups)
    used = Spares(
        horizon=case.horizon,
        risk=case.risk,
        expected_failures=needed.failures - found_in_time,
        expected_planned=planned + found_in_time,
        stock=0,
        stock_with_reserve=0,
        on_hand=case.on_hand,
        on_order=int(case.on_order),
        lead_time=case.lead_time,
        basis=basis,
    )
    if case.repair_time:
        return _with_pool(case, used, away_for_repair(case, fleets, case.repair_time))

    stock = needed.covering(case.risk)
    until_delivery = demand(case, fleets, case.lead_time)
    return replace(
        used,
        stock=max(stock, int(case.min_stock)),
        stock_with_reserve=max(stock + 1, int(case.min_stock)),
        at_least=_table(needed, stock),
        order=_order(case, fleets, case.horizon, until_delivery, needed),
        reorder_point=until_delivery.covering(case.risk),
        stockout_chance=None if case.on_hand is None else until_delivery.exceeds(case.on_hand),
    )


def _share_found_in_time(groups: Sequence[tuple[Subfleet, Policy]]) -> float:
    """Of the renewals that inspected units need, the share that are planned."""
    found = sum(units.age_gained * policy.found_in_time for units, policy in groups if policy.found_in_time)
    return found and found / sum(units.age_gained for units, _ in groups)


def _with_pool(case: Case, used: Spares, away: Demand) -> Spares:
    """A pool's spares are not used up, so `on_hand` counts all that the site owns, those in repair too."""
    pool = away.covering(case.risk) + 1
    stock = max(pool, int(case.min_stock))
    lacking = 0 if case.on_hand is None else stock - int(case.on_hand + case.on_order)
    return replace(
        used,
        pool=pool,
        stock=stock,
        stock_with_reserve=stock,
        at_least=_table(away, pool - 1),
        order=_priced(case, lacking, 0.0) if lacking > 0 else None,
        stockout_chance=None if case.on_hand is None else away.exceeds(case.on_hand - 1),
    )


def _priced(case: Case, lacking: int, within: float) -> Order:
    quantity = max(lacking, int(case.min_order))
    return Order(quantity, within, None if case.price is None else quantity * case.price)


def _table(needed: Demand, stock: int) -> tuple[Exceedance, ...]:
    """P(demand >= k) from where it is near 1 to where it is near 0, with the rows that set the stock."""
    first, last = max(needed.covering(0.999), 1), needed.covering(0.001) + 1
    spaced = range(first, last + 1, (last - first) // _ROWS + 1)
    counts = sorted({*spaced, last, max(stock, 1), stock + 1})
    return tuple(map(Exceedance, counts, needed.at_least(np.array(counts, float)).tolist()))


def _order(
    case: Case, fleets: Sequence[Subfleet], horizon: float, until_delivery: Demand, needed: Demand
) -> Order | None:
    """What is lacking, to be ordered a lead time before the spares on hand and on order stop being enough."""
    if case.on_hand is None:
        return None
    had = int(case.on_hand + case.on_order)
    # The stock must at least last until a delivery.
    stock = (until_delivery if case.lead_time > horizon else needed).covering(case.risk)
    if had < case.min_stock:
        return _priced(case, max(stock, int(case.min_stock)) - had, 0.0)
    if had >= stock:
        return None
    step = max(horizon - case.lead_time, 0) / _STEPS

    def shortage(over: Demand) -> float:
        return _smooth_stock(over, case.risk) - had

    def after(steps: int) -> float:
        return shortage(demand(case, fleets, case.lead_time + steps * step, rough=True))

    steps = _last_step_covered(after, shortage(until_delivery), shortage(needed)) if step else 0
    return _priced(case, stock - had, float(steps * step))


def _smooth_stock(needed: Demand, risk: float) -> float:
    """A number that rounds up to the stock, and that grows smoothly with the demand."""
    stock = needed.covering(risk)
    one_fewer, enough = needed.at_least(np.array([stock, stock + 1.0])).tolist()
    return float(stock - (risk - enough) / max(one_fewer - enough, TINY))


def _last_step_covered(shortage: Callable[[int], float], at_first: float, at_last: float) -> int:
    """The last step with no shortage, or 0. A shortage grows about evenly, so it is sought along chords."""
    first, last = 0, _STEPS
    for tries in itertools.count():
        if at_first > 0 or last - first == 1:
            break
        share = at_first / min(at_first - at_last, -TINY) if tries < _MOST_CHORDS else 0.5
        middle = min(max(first + round(share * (last - first)), first + 1), last - 1)
        if (found := shortage(middle)) <= 0:
            first, at_first = middle, found
        else:
            last, at_last = middle, found
    return first
