"""Spends an amount of money where it avoids the most: on renewals, or on spares for the storeroom."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np

from wearplan.advice import Notice
from wearplan.advising.options import (
    Candidates,
    Item,
    Options,
    Purchase,
    Renewal,
    renewal_options,
    spares_options,
)
from wearplan.case import Case
from wearplan.decisions.knapsack import Items, best_choice
from wearplan.inputs import checks
from wearplan.lives import Lives
from wearplan.numerics.arrays import Floats
from wearplan.planner import recommend
from wearplan.units import planned_units
from wearplan.wording.quantities import listed

__all__ = ["Budget", "Outcome", "Purchase", "Renewal", "budget_renewals", "budget_spares", "spend"]

_CURVE_POINTS = 60
_CURVE_REACH = 3  # times the amount
_NOTICES = {
    "no_lifetime": "Left out, for too little data: {}. A prior on the life would bring it in.",
    "no_horizon": "Left out, for want of a horizon: {}.",
    "no_costs": "Left out, for want of the two costs: {}.",
    "no_price": "Left out, for want of a price: {}.",
    "no_cost_shortage": "Left out, for want of cost_shortage or cost_failure: {}.",
    "no_stock": "With no stock given, none is taken to be on hand: {}.",
    "life_bound": "With no failure yet, the demand comes from a lower bound on life, and runs high: {}.",
    "min_stock": "Below min_stock, which a budget does not make up unless that pays: {}.",
    "no_rate": "Some units are left out, as their meters have shown no rate of use: {}.",
    "youth_unknown": "No unit was watched from new, so a new one is taken not to fail, and what a renewal "
    "avoids is the most that it could: {}.",
    "no_wear": "A new unit is no safer than those in service, so none is renewed: {}.",
}


@dataclass(frozen=True)
class Outcome:
    """What a sum of money avoids within the horizon: failures for renewals, and shortages for spares."""

    spent: float
    avoided: float
    cost_avoided: float


@dataclass(frozen=True)
class Budget(Generic[Item]):
    """The best use of an amount. Each figure is a mean over the doubt about the lifetimes."""

    amount: float
    items: tuple[Item, ...]
    """Those that avoid the most for their money come first."""
    spent: float
    avoided: float
    cost_avoided: float
    expected: float
    """The failures or the shortages if nothing is spent."""
    cost_expected: float
    curve: tuple[Outcome, ...]
    """The best use of other sums, up to about three times the amount."""
    notices: tuple[Notice, ...]


def budget_renewals(lives: Lives, amount: float, **terms: Any) -> Budget[Renewal]:
    """The units to renew for at most this amount, so as to avoid the most cost of failure in the horizon.

    `terms` are those of a `Case`. Each item's asset is its row among the lives, counted from 0.

    >>> lives = Lives.of(age=[2, 9, 7], failed=False, size=[1, 3, 1])
    >>> terms = {"shape": 3, "scale": 10, "horizon": 1, "cost_planned": 100, "cost_failure": 5000}
    >>> [item.asset for item in budget_renewals(lives, amount=350, **terms).items]
    ['1']
    """
    _, model, units = planned_units(lives, **terms)
    case, serving = model.case, lives[lives.in_service]

    def risk_over(share: float, renewed: bool) -> Floats:
        spans = serving.pace * share * (case.horizon or 0)
        return model.failures_if_renewed(units, spans) if renewed else model.failures_within(units, spans)

    places = [(str(row), "") for row in np.flatnonzero(lives.in_service)]
    candidates = Candidates(places, serving.sizes, serving.count.astype(int))
    return spend({"the part": renewal_options("", case, candidates, risk_over)}, amount)


def budget_spares(cases: Mapping[str, Case], amount: float) -> Budget[Purchase]:
    """The spares to buy for at most this amount, so that shortages within the horizon cost the least.

    >>> from wearplan import Evidence, Fleet
    >>> terms = {"evidence": Evidence.of([], []), "fleet": Fleet.of(0, 50), "shape": 1, "horizon": 1}
    >>> fuses = Case(scale=10, price=5, cost_shortage=200, on_hand=2, **terms)
    >>> motors = Case(scale=40, price=900, cost_shortage=8000, on_hand=0, **terms)
    >>> budget = budget_spares({"fuse": fuses, "motor": motors}, amount=1000)
    >>> [(item.part, item.quantity) for item in budget.items], round(budget.cost_avoided)
    ([('fuse', 13), ('motor', 1)], 6317)
    """
    advice = recommend([replace(case, horizon=None) for case in cases.values()])
    options = map(spares_options, cases, cases.values(), advice)
    return spend(dict(zip(cases, options, strict=True)), amount)


def spend(options: Mapping[str, Options[Item] | str], amount: float) -> Budget[Item]:
    """The best choice among all parts' options."""
    checks.not_negative("amount", amount)
    parts: list[Options[Item]] = [found for found in options.values() if not isinstance(found, str)]
    nothing = Items(np.zeros(0), np.zeros(0), np.zeros(0, bool))
    steps = Items(*map(np.concatenate, zip(nothing, *(part.steps for part in parts), strict=True)))
    avoided = np.concatenate([np.zeros(0), *(part.avoided for part in parts)])
    chosen = best_choice(steps, amount)
    by_part = np.split(chosen, np.cumsum([len(part.avoided) for part in parts], dtype=int))
    items = [item for part, taken in zip(parts, by_part, strict=False) for item in part.describe(taken)]
    outcome = Outcome(*(float(figures @ chosen) for figures in (steps.costs, avoided, steps.gains)))
    return Budget(
        amount=amount,
        items=tuple(sorted(items, key=_cost_for_gain)),
        spent=outcome.spent,
        avoided=outcome.avoided,
        cost_avoided=outcome.cost_avoided,
        expected=sum(part.expected for part in parts),
        cost_expected=sum(part.expected * part.cost_of_each for part in parts),
        curve=_curve(steps, avoided, amount, outcome),
        notices=tuple(_notices(options)),
    )


def _cost_for_gain(item: Purchase | Renewal) -> float:
    return item.cost / item.cost_avoided


def _curve(steps: Items, avoided: Floats, amount: float, chosen: Outcome) -> tuple[Outcome, ...]:
    """Steps taken in order of their gain for the money are the best choice for just what they cost."""
    order = steps.best_first()
    totals = np.cumsum([np.append(0, each[order]) for each in (steps.costs, avoided, steps.gains)], axis=1)
    sums = np.linspace(0, min(_CURVE_REACH * amount, totals[0, -1]), _CURVE_POINTS)
    within = np.searchsorted(totals[0], sums, side="right") - 1
    # One step past the last sum shows what more money would buy, however small the amount.
    shown = np.unique(np.minimum([0, *within, within[-1] + 1], len(order)))
    points = {round(point[0], 6): Outcome(*point) for point in totals[:, shown].T.tolist()}
    points[round(chosen.spent, 6)] = chosen
    return tuple(points[spent] for spent in sorted(points))


def _notices(options: Mapping[str, Options[Item] | str]) -> Iterator[Notice]:
    parts: dict[str, list[str]] = defaultdict(list)
    for part, found in options.items():
        for code in [found] if isinstance(found, str) else found.notices:
            parts[code].append(part)
    yield from (
        Notice(code, words.format(listed(parts[code]))) for code, words in _NOTICES.items() if parts[code]
    )
