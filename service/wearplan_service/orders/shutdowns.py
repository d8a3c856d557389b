"""Moves a date to the shutdown where that costs least."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearplan.arrays import Floats
from wearplan.fit import Fit, added_wear
from wearplan_service.settings.parts import PartSettings

_REACH = 4  # replacement ages; an older unit is not asked to wait for a shutdown
_STEPS = 2000


class Window(NamedTuple):
    start: float
    end: float


class MoveCosts:
    """What it costs to replace one unit at another age than the best.

    A life that is ended at age t costs K(t) and serves for M(t), both in expectation. Service is worth the
    least cost rate C, so the life loses K(t) - C M(t). A move costs the difference of two such losses,
    given that the unit has lived to its present age.
    """

    def __init__(self, fit: Fit, best_age: float, own: PartSettings) -> None:
        planned, failure = own.cost_planned or 0, own.cost_failure or 0
        self._ages = ages = np.linspace(0, _REACH * best_age, _STEPS + 1)
        if own.policy == "age":
            self._alive = 1 - fit.failure_chance(0, ages)
            cost = planned + (failure - planned) * (1 - self._alive)
        else:
            self._alive = np.ones_like(ages)
            wear = added_wear(np.zeros(1), ages[:, None], fit.shapes, fit.log_b)
            cost = planned + failure * (fit.a or 1) * (wear @ fit.weights)
        served = np.append(0, np.cumsum((self._alive[1:] + self._alive[:-1]) / 2)) * ages[1]
        best = _STEPS // _REACH
        self._loss: Floats = cost - cost[best] / served[best] * served

    def between(self, age: float, advised: float, moved: float) -> float:
        """For a unit of this age, the cost of replacing it at the age `moved`, not at `advised`."""
        alive = float(np.interp(age, self._ages, self._alive))
        if max(advised, moved) > self._ages[-1] or alive < 1e-6:
            return np.inf
        losses = np.interp([advised, moved], self._ages, self._loss)
        return max(float(losses[1] - losses[0]) / alive, 0.0)


def nearest(windows: Sequence[Window], date: float, earliest: float) -> list[float]:
    """The date itself if it is in a shutdown; otherwise the starts of the one before and the one after."""
    if any(start <= date < end for start, end in windows):
        return [date]
    starts = [max(start, earliest) for start, end in windows if end > earliest]
    before = max((start for start in starts if start < date), default=None)
    after = min((start for start in starts if start > date), default=None)
    return [start for start in (before, after) if start is not None]
