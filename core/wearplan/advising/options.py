"""What money can buy for one part, in steps that a budget chooses among: spares, or renewals."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from wearplan.advice import Advice
from wearplan.advising.fleets import planned_fleets
from wearplan.case import Case
from wearplan.decisions import purchases
from wearplan.decisions.knapsack import Items
from wearplan.decisions.spares.demand import away_for_repair, demand
from wearplan.numerics.arrays import Bools, Floats, Ints

Item = TypeVar("Item", "Purchase", "Renewal")

RiskOver = Callable[[float, bool], Sequence[Floats] | Floats]
"""Given a share of the horizon, and whether the units are renewed first: each unit's chance of failing in
that time, and its failures if each were repaired. They are NaN where that is not known."""

_ROUNDING = 1e-6  # a renewal that avoids a smaller share of its position's failures avoids none


@dataclass(frozen=True)
class Purchase:
    """Spares to buy, beyond those on hand and on order."""

    part: str
    quantity: int
    cost: float
    stock: int
    """On hand and on order, before the purchase."""
    shortage_before: float
    shortage_after: float
    cost_avoided: float


@dataclass(frozen=True)
class Renewal:
    """A unit to renew now."""

    asset: str
    part: str
    position: str | None
    count: int
    """More than 1 only where a life table's row stands for several units."""
    size: float
    cost: float
    failures_before: float
    """Those expected at its position within the horizon, if it is not renewed."""
    failures_after: float
    cost_avoided: float


class Options(NamedTuple, Generic[Item]):
    """One part's steps. Where a part has none, the code of the notice that says why stands in its place."""

    steps: Items
    avoided: Floats
    """The failures or the shortages that each step avoids."""
    expected: float
    cost_of_each: float
    """Of one failure or shortage."""
    describe: Callable[[Bools], Iterator[Item]]
    """Gives the items that a choice of steps amounts to."""
    notices: tuple[str, ...]


class Candidates(NamedTuple):
    """One part's units in service."""

    places: Sequence[tuple[str, str]]
    """Each one's asset and position."""
    sizes: Floats
    counts: Ints


def spares_options(part: str, case: Case, advice: Advice) -> Options[Purchase] | str:
    cost_of_each = case.cost_shortage or case.cost_failure
    case, groups = planned_fleets(case, advice)
    if case.price is None:
        return "no_price"
    if not cost_of_each:
        return "no_cost_shortage"
    if not case.horizon:
        return "no_horizon"
    if not groups:
        return "no_lifetime"
    stock, fleets = int((case.on_hand or 0) + case.on_order), [units for units, _ in groups]
    needed = demand(case, fleets, case.horizon)
    if case.repair_time:
        curve = purchases.pool_shortages(needed, away_for_repair(case, fleets, case.repair_time), stock)
    else:
        curve = purchases.shortages(needed, stock)
    quantities, shortage = purchases.worth_buying(*curve, int(case.min_order))
    avoided = -np.diff(shortage)
    steps = Items(case.price * np.diff(quantities), cost_of_each * avoided, np.arange(len(avoided)) > 0)
    notices = _codes(
        no_stock=case.on_hand is None, life_bound=not advice.fit, min_stock=stock < case.min_stock
    )
    shelf = _Shelf(part, stock, quantities, shortage, steps)
    return Options(steps, avoided, float(shortage[0]), cost_of_each, shelf.purchase, notices)


def renewal_options(part: str, case: Case, units: Candidates, risk_over: RiskOver) -> Options[Renewal] | str:
    if not (case.cost_planned and case.cost_failure):
        return "no_costs"
    if not case.horizon:
        return "no_horizon"
    kept, renewed = _failures_kept_and_renewed(case, risk_over)
    known = np.isfinite(kept + renewed)
    if len(known) and not known.any():
        return "no_lifetime"
    helped = np.flatnonzero(known & (kept - renewed > _ROUNDING * kept))
    rows, counts = _in_powers_of_two(helped, units.counts[helped])
    avoided, cost_of_each = counts * (kept - renewed)[rows], _mean_cost_of_failure(case)
    costs = counts * units.sizes[rows] * case.cost_planned
    steps = Items(costs, cost_of_each * avoided, np.zeros(len(rows), bool))
    notices = _codes(
        no_wear=known.any() and not len(helped),
        no_rate=not known.all(),
        youth_unknown=len(helped) and not renewed[known].any(),
    )
    fleet = _Fleet(part, units, kept, renewed, rows, counts, steps)
    return Options(
        steps, avoided, float(kept[known] @ units.counts[known]), cost_of_each, fleet.renewals, notices
    )


def _failures_kept_and_renewed(case: Case, risk_over: RiskOver) -> tuple[Floats, Floats]:
    if not case.renewals:
        return risk_over(1, False)[0], risk_over(1, True)[0]
    if case.policy == "minimal_repair":
        return risk_over(1, False)[1], risk_over(1, True)[1]
    return purchases.failures_with_renewal(
        lambda share: risk_over(share, False)[0], lambda share: risk_over(share, True)[0]
    )


def _in_powers_of_two(rows: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Splits each row into steps of 1, 2, 4... units and a rest, since those add up to any number."""
    powers = 2 ** np.arange(int(counts.max(initial=1)).bit_length())
    steps = np.clip(counts[:, None] - (powers - 1), 0, powers)
    return rows[np.nonzero(steps)[0]], steps[steps > 0]


def _mean_cost_of_failure(case: Case) -> float:
    """Each mode's cost counts as often as that mode has been seen."""
    seen = {mode: failures.total for mode, failures in case.evidence.modes.items()}
    if not sum(seen.values()):
        return case.cost_of("")
    return sum(case.cost_of(mode) * count for mode, count in seen.items()) / sum(seen.values())


def _codes(**conditions: object) -> tuple[str, ...]:
    return tuple(code for code, holds in conditions.items() if holds)


class _Shelf(NamedTuple):
    part: str
    stock: int
    quantities: Floats
    shortage: Floats
    steps: Items

    def purchase(self, chosen: Bools) -> Iterator[Purchase]:
        if taken := int(chosen.sum()):
            yield Purchase(
                part=self.part,
                quantity=int(self.quantities[taken]),
                cost=float(self.steps.costs[:taken].sum()),
                stock=self.stock,
                shortage_before=float(self.shortage[0]),
                shortage_after=float(self.shortage[taken]),
                cost_avoided=float(self.steps.gains[:taken].sum()),
            )


class _Fleet(NamedTuple):
    part: str
    units: Candidates
    kept: Floats
    renewed: Floats
    rows: Ints
    """The unit that each step renews."""
    counts: Ints
    steps: Items

    def renewals(self, chosen: Bools) -> Iterator[Renewal]:
        counts, costs, gains = (
            np.bincount(self.rows[chosen], figures[chosen])
            for figures in (self.counts, self.steps.costs, self.steps.gains)
        )
        for row in np.flatnonzero(counts).tolist():
            asset, position = self.units.places[row]
            yield Renewal(
                asset=asset,
                part=self.part,
                position=position or None,
                count=int(counts[row]),
                size=float(self.units.sizes[row]),
                cost=float(costs[row]),
                failures_before=float(counts[row] * self.kept[row]),
                failures_after=float(counts[row] * self.renewed[row]),
                cost_avoided=float(gains[row]),
            )
