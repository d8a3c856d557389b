"""Chooses the items that gain the most for an amount of money.

Taking items by their gain for each unit of money is nearly best, and bounds the best from above:

    bound = the gains of the items that fit in that order + rate * the money left

where the rate is that of the first item that does not fit. To take an item below the rate, or to leave one
above it, lowers the bound by |gain - rate * cost|. So only the items for which that is less than what the
quick choice may be losing are in doubt, and a binary program decides those.
"""

from typing import NamedTuple

import numpy as np

from wearplan.decisions.binary_program import BinaryProgram
from wearplan.numerics.arrays import Bools, Floats, Ints, log

_GAP = 0.002  # the share by which the choice may miss the best
_MOST_VARIABLES = 300  # for the small items together, and again for the large ones
_APART = 4096.0  # more than the logs of any two ratios can differ by
_ROUNDING = 1 + 1e-9  # so that three items at 0.1 fit in 0.3


class Items(NamedTuple):
    """Things to buy. One that `follows` needs the one before it, and gains no more for its money."""

    costs: Floats
    gains: Floats
    follows: Bools

    def best_first(self) -> Ints:
        """The items that gain anything, in order of their gain for each unit of money."""
        # Rounding must not put an item ahead of the one it follows, so each series is made to rise.
        offsets = _APART * np.cumsum(~self.follows)
        dearness = np.maximum.accumulate(log(self.costs) - log(self.gains) + offsets) - offsets
        order = np.argsort(dearness, kind="stable")
        return order[self.gains[order] > 0]

    def first_of_series(self) -> Ints:
        return np.maximum.accumulate(np.where(self.follows, 0, np.arange(len(self.costs))))

    def costs_with_those_before(self) -> Floats:
        before = np.cumsum(self.costs) - self.costs
        return np.asarray(before - before[self.first_of_series()] + self.costs)


def best_choice(items: Items, amount: float) -> Bools:
    """Which items to buy."""
    amount *= _ROUNDING
    order = items.best_first()
    order = order[items.costs_with_those_before()[order] <= amount]
    fitting = int(np.searchsorted(np.cumsum(items.costs[order]), amount, side="right"))
    in_order = np.zeros(len(items.costs), bool)
    in_order[order[:fitting]] = True
    quick = _filled(items, in_order, order, amount)
    if fitting == len(order):
        return quick

    rate = items.gains[order[fitting]] / items.costs[order[fitting]]
    gained = float(items.gains @ quick)
    most_lost = items.gains @ in_order + rate * (amount - items.costs @ in_order) - gained
    # The choice must be near the best both in what it gains and in what it leaves ungained.
    tolerance = _GAP * min(gained, float(items.gains[order].sum()) - gained)
    if most_lost <= tolerance:
        return quick

    regret = np.abs(items.gains - rate * items.costs)
    bundles = _bundles(items, order[regret[order] <= most_lost], regret, amount)
    exact = _filled(items, _decided(items, in_order, bundles, amount, tolerance), order, amount)
    return exact if items.costs @ exact <= amount and items.gains @ exact > gained else quick


def _filled(items: Items, chosen: Bools, order: Ints, amount: float) -> Bools:
    """The choice without the items that lack the one they follow, and with whatever else then fits."""
    last_left_out = np.maximum.accumulate(np.where(chosen, -1, np.arange(len(chosen))))
    chosen = chosen & (last_left_out < items.first_of_series())
    left = amount - items.costs @ chosen
    for item in order[~chosen[order] & (items.costs[order] <= left)].tolist():
        if items.costs[item] <= left and (chosen[item - 1] or not items.follows[item]):
            chosen[item] = True
            left -= items.costs[item]
    return chosen


def _bundles(items: Items, in_doubt: Ints, regret: Floats, amount: float) -> list[Ints]:
    """The program's variables: each item alone, or if they are many, the small ones in runs of like rate."""
    if len(in_doubt) <= _MOST_VARIABLES:
        return list(in_doubt[:, None])
    size = min(amount, items.costs[in_doubt].sum()) / _MOST_VARIABLES
    is_small = items.costs[in_doubt] < size
    small, large = in_doubt[is_small], in_doubt[~is_small]
    runs = np.split(small, np.flatnonzero(np.diff(np.cumsum(items.costs[small]) // size)) + 1)
    closest = large[np.argsort(regret[large], kind="stable")[:_MOST_VARIABLES]]
    return [*(run for run in runs[: _MOST_VARIABLES + 1] if len(run)), *closest[:, None]]


def _decided(items: Items, in_order: Bools, bundles: list[Ints], amount: float, tolerance: float) -> Bools:
    """The best choice that differs from `in_order` only in these bundles."""
    chosen, program = in_order.copy(), BinaryProgram()
    chosen[np.concatenate(bundles)] = False
    left = amount - float(items.costs @ chosen)
    gains = [float(items.gains[bundle].sum()) for bundle in bundles]
    variables = [program.variable(-gain) for gain in gains]
    shares = [float(items.costs[bundle].sum()) / amount for bundle in bundles]
    program.require(dict(zip(variables, shares, strict=True)), 0, left / amount)
    variable_of = {int(bundle[0]): at for at, bundle in enumerate(bundles) if len(bundle) == 1}
    for item, variable in variable_of.items():
        if items.follows[item] and item - 1 in variable_of:
            program.require({variable_of[item - 1]: 1, variable: -1}, 0, 1)
        elif items.follows[item] and not in_order[item - 1] and items.costs[item - 1] > items.costs[item]:
            program.require({variable: 1}, 0, 0)
    most_gained = min(sum(gains), float(items.gains @ in_order) + max(gains))
    values, _ = program.minimum(max(gains), exact=True, gap=max(tolerance / most_gained, 1e-6))
    for bundle, value in zip(bundles, values, strict=True):
        chosen[bundle] = value > 0.5
    return chosen
