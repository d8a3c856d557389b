"""Pairs the units in service with the lifetime and the policy that the advice gives them.

The stock, its picture and the forecast all start from this, so they cannot disagree.
"""

import math
from dataclasses import replace

from wearplan.advice import Advice, Policy
from wearplan.advising import unlike
from wearplan.advising.foreseen import with_foreseen
from wearplan.case import Case
from wearplan.decisions.spares.demand import Subfleet
from wearplan.decisions.spares.practice import in_practice
from wearplan.models.best_fit import BestFit
from wearplan.models.weibull import WeibullLifetime

_MOST_BANDS = 24  # of risk and size, over all the groups


def planned_fleets(case: Case, advice: Advice) -> tuple[Case, list[tuple[Subfleet, Policy]]]:
    """The case to count the demand by, and its units by group and by risk.

    With no lifetime at all there are none.
    """
    lifetime, bound = advice.lifetime, advice.life.at_least
    if lifetime is None and advice.fit:
        lifetime = WeibullLifetime(advice.fit)
    if lifetime is None and bound and case.fleet.count.any():
        lifetime = WeibullLifetime(BestFit(bound.assumed_shape, math.log(bound.scale)).fit())
        # A short watch gives so low a bound that it would have every position fail many times over.
        if advice.policy.age is None and sum(units.count for units in case.foreseen) < case.fleet.count.sum():
            case = replace(case, renewals=False)
    if lifetime is None:
        return case, with_foreseen(case, advice, [])

    fleets, lifetimes = case.fleet.groups if advice.groups else {}, advice.group_lifetimes or {}
    # A fleet may leave out the groups that its evidence has. It is then taken whole.
    if not fleets or not fleets.keys() <= lifetimes.keys():
        groups = [(case.fleet, lifetime, advice.life, advice.policy)]
    else:
        advised = {group.name: group for group in advice.groups}
        groups = [
            (fleet, lifetimes[name], advised[name].life, advised[name].policy)
            for name, fleet in fleets.items()
        ]

    pairs = []
    for fleet, lifetime, life, policy in groups:
        planned = [(fleet, lifetime, policy)]
        if fleet.risk is not None and advice.lifetime:
            banded, kinds = zip(*unlike.bands(fleet, max(_MOST_BANDS // len(groups), 1)), strict=True)
            plans = unlike.planned(case, lifetime, life, kinds)
            planned = [(units, *plan) for units, plan in zip(banded, plans, strict=True)]
        for units, own_lifetime, own_policy in planned:
            pairs += in_practice(case, Subfleet(units, own_lifetime, own_policy.age or math.inf), own_policy)
    return unlike.of_size(case, 1.0), with_foreseen(case, advice, pairs) if case.foreseen else pairs
