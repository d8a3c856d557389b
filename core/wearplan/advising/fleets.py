"""Pairs the units in service with the lifetime and the policy that the advice gives them.

The stock, its picture and the forecast all start from this, so they cannot disagree.
"""

import math
from dataclasses import replace

from wearplan.advice import Advice, Policy
from wearplan.case import Case
from wearplan.decisions.spares.demand import Subfleet
from wearplan.evidence import Fleet
from wearplan.lifetime import Lifetime
from wearplan.models.best_fit import BestFit
from wearplan.models.weibull import WeibullLifetime


def planned_fleets(case: Case, advice: Advice) -> tuple[Case, list[tuple[Subfleet, Policy]]]:
    """The case to count the demand by, and its units by group. With no lifetime at all there are none."""
    lifetime, bound = advice.lifetime, advice.life.at_least
    if lifetime is None and advice.fit:
        lifetime = WeibullLifetime(advice.fit)
    if lifetime is None and bound and case.fleet.count.any():
        lifetime = WeibullLifetime(BestFit(bound.assumed_shape, math.log(bound.scale)).fit())
        # A short watch gives so low a bound that it would have every position fail many times over.
        if advice.policy.age is None:
            case = replace(case, renewals=False)
    if lifetime is None:
        return case, []

    def paired(fleet: Fleet, lifetime: Lifetime, policy: Policy) -> tuple[Subfleet, Policy]:
        return Subfleet(fleet, lifetime, policy.age or math.inf), policy

    fleets, lifetimes = case.fleet.groups if advice.groups else {}, advice.group_lifetimes or {}
    # A fleet may leave out the groups that its evidence has. It is then taken whole.
    if not fleets or not fleets.keys() <= lifetimes.keys():
        return case, [paired(case.fleet, lifetime, advice.policy)]
    policies = {group.name: group.policy for group in advice.groups}
    return case, [paired(fleet, lifetimes[name], policies[name]) for name, fleet in fleets.items()]
