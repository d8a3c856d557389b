"""What each purchase would avoid for one part: shortages for a spare, and failures for a renewal."""

from collections.abc import Callable

import numpy as np

from wearplan.decisions.spares.mixture import Demand
from wearplan.numerics.arrays import Floats

_NEVER = 1e-4  # a spare that is this unlikely to be needed is not worth listing
_MOST_STEPS = 200  # a larger demand is followed in steps of several spares
_GROWTH = 0.008  # from one such quantity to the next
_SELDOM = 0.02  # if a new unit is no likelier to fail, a second failure at one position hardly counts
_TIME_STEPS = 12


def shortages(needed: Demand, stock: int) -> tuple[Floats, Floats]:
    """Quantities to buy, from none upwards, and the shortage that is expected with each.

    E[max(demand - s, 0)] = the sum over k > s of P(demand >= k)
    """
    surely, most = (max(needed.covering(risk) - stock, 0) for risk in (1 - _NEVER, _NEVER))
    quantities = _quantities(surely, most)
    widths = np.diff(quantities)
    avoided = widths * needed.at_least(np.floor(stock + quantities[:-1] + (widths + 1) / 2))
    return quantities, np.append(np.cumsum(avoided[::-1])[::-1], 0)


def pool_shortages(needed: Demand, away: Demand, stock: int) -> tuple[Floats, Floats]:
    """The same for a pool of repaired units: a job finds no spare when the whole pool is away."""
    surely, most = (max(away.covering(risk) + 1 - stock, 0) for risk in (1 - _NEVER, _NEVER))
    quantities = _quantities(surely, most)
    return quantities, (needed.failures + needed.planned) * away.at_least(stock + quantities)


def _quantities(surely: int, most: int) -> Floats:
    """Each quantity up to the most. If they are many: the small ones, and those where the demand may end."""
    if most <= _MOST_STEPS:
        return np.arange(most + 1.0)
    small = np.exp(np.arange(0, np.log(most), _GROWTH))
    likely = np.linspace(surely, most, _MOST_STEPS)
    return np.unique(np.concatenate(([0], small, likely)).round())


def worth_buying(quantities: Floats, shortage: Floats, least_order: int) -> tuple[Floats, Floats]:
    """The quantities that may be ordered, less any that a larger one beats for its money.

    What remains is convex: each step avoids no more for each spare than the step before.
    """
    if least_order > 1:
        allowed = np.union1d([0, least_order], quantities[quantities > least_order])
        quantities, shortage = allowed, np.interp(allowed, quantities, shortage)
    while True:
        avoided_by_each = -np.diff(shortage) / np.diff(quantities)
        beaten = 1 + np.flatnonzero(avoided_by_each[1:] > avoided_by_each[:-1] + 1e-9)
        if not len(beaten):
            return quantities, shortage
        quantities, shortage = np.delete(quantities, beaten), np.delete(shortage, beaten)


def failures_with_renewal(
    as_it_is: Callable[[float], Floats], if_new: Callable[[float], Floats]
) -> tuple[Floats, Floats]:
    """Each position's expected failures in the horizon, if its unit stays and if it is renewed now.

    Each function gives every unit's chance of failing within a share of the horizon. A failed unit is
    renewed, so with F for the unit in place, G for a new one and M for a new one's failures in all:

        M(t)     = G(t) + the integral of M(t - s) dG(s)
        failures = F(T) + the integral of M(T - s) dF(s)
    """
    steps = 1 if not (if_new(1) > _SELDOM).any() else _TIME_STEPS
    shares = np.arange(1, steps + 1) / steps
    first, new = (
        np.diff([chance(share) for share in shares], axis=0, prepend=0) for chance in (as_it_is, if_new)
    )
    renewed = np.zeros((steps + 1, first.shape[1]))

    def after(falls: Floats, step: int) -> Floats:
        """A failure in each step, and those that follow it from the middle of that step."""
        following = (renewed[step:0:-1] + renewed[step - 1 :: -1][:step]) / 2
        return np.asarray((falls[:step] * (1 + following)).sum(axis=0))

    for step in range(1, steps + 1):
        # M at this step is on both sides of its equation, and is still 0 on the right.
        renewed[step] = after(new, step) / (1 - new[0] / 2)
    return after(first, steps), renewed[steps]
