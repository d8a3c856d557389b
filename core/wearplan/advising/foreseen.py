"""Counts the units whose readings foretell their end by those readings, and not by their age.

Each is given a Weibull life of the part's usual length and of its own prognosis's spread, and the age at
which that leaves it its own time to its date. So its first renewal is its own, and later ones are usual.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from wearplan.advice import Advice, Policy
from wearplan.case import Case
from wearplan.decisions.spares.demand import Subfleet
from wearplan.evidence import Fleet
from wearplan.foreseen import Foreseen
from wearplan.lifetime import Lifetime, Weighted
from wearplan.models.best_fit import BestFit
from wearplan.models.weibull import WeibullLifetime, Weibulls
from wearplan.numerics.arrays import Ints

_SHAPE_BY_RANGE = 4.07  # a Weibull's 90% range is about this many times its median, over its shape
_LEAST_SHAPE, _MOST_SHAPE = 2, 64


@dataclass(frozen=True)
class _Sure(WeibullLifetime, name="sure"):
    """A known Weibull with as many draws as another lifetime has, so that the two can be counted together."""

    beside: Lifetime | None = field(default=None, compare=False)

    def weighted_draws(self, count: int) -> Weighted:
        weights = self.beside.weighted_draws(count).weights if self.beside else np.ones(1)
        shape = np.full(len(weights), self.fit.shapes[0])
        return Weighted(Weibulls(shape, self.fit.log_b[0] / shape), weights)


class _Ahead(NamedTuple):
    units: Foreseen
    left: float
    until_due: float | None


def with_foreseen(
    case: Case, advice: Advice, pairs: list[tuple[Subfleet, Policy]]
) -> list[tuple[Subfleet, Policy]]:
    """The fleets, with those units moved out of them and into fleets of their own."""
    kinds: dict[tuple[float, float, bool], list[_Ahead]] = defaultdict(list)
    for units in case.foreseen:
        left, due = units.ahead(case, advice)
        if left:
            life = units.usual_life * 2 ** math.ceil(math.log2(max(left.estimate / units.usual_life, 1)))
            spread = max((left.high or 2 * left.estimate) - (left.low or 0), life / 1000)
            shape = min(
                max(2 ** round(math.log2(_SHAPE_BY_RANGE * life / spread)), _LEAST_SHAPE), _MOST_SHAPE
            )
            until_due = None if due is None else max(due - units.age, 0)
            kinds[life, shape, due is None].append(_Ahead(units, left.estimate, until_due))

    by_age = _without(pairs, [ahead.units for alike in kinds.values() for ahead in alike])
    beside, policy = by_age[0][0].lifetime if by_age else None, advice.policy
    found = []
    for (life, shape, runs_to_failure), alike in kinds.items():
        lefts = np.array([ahead.left for ahead in alike])
        interval, age = math.inf, life - lefts
        if not runs_to_failure:
            waits = np.array([ahead.until_due for ahead in alike], float)
            interval = max(life - float(np.mean(lefts - waits)), waits.max(), life / 4)
            age = interval - waits
        fleet = Fleet.of(age, [ahead.units.count for ahead in alike], [ahead.units.pace for ahead in alike])
        fit = BestFit(shape, math.log(life) - math.log(math.log(2)) / shape).fit()
        found.append((Subfleet(fleet, _Sure(fit, beside=beside), interval), policy))
    return by_age + found


def _without(
    pairs: list[tuple[Subfleet, Policy]], taken: Sequence[Foreseen]
) -> list[tuple[Subfleet, Policy]]:
    """The fleets, less the units that are nearest in age to these."""
    if not pairs:
        return []
    ages = np.concatenate([units.fleet.age for units, _ in pairs])
    counts = np.concatenate([units.fleet.count for units, _ in pairs])
    for units in taken:
        nearest = np.argsort(np.abs(ages - units.age), kind="stable")
        counts[nearest] = np.diff(np.maximum(counts[nearest].cumsum() - units.count, 0), prepend=0)
    left: list[Ints] = np.split(counts, np.cumsum([len(units.fleet.age) for units, _ in pairs])[:-1])
    return [
        (units._replace(fleet=replace(units.fleet, count=count)), policy)
        for (units, policy), count in zip(pairs, left, strict=True)
        if count.any()
    ]
