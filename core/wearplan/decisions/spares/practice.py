"""How tests, inspections and a calendar limit change the rate at which a fleet uses spares."""

from dataclasses import replace

import numpy as np

from wearplan.advice import Policy
from wearplan.case import Case
from wearplan.decisions.periodic import cycles
from wearplan.decisions.replacement.policy import cost_rate_at
from wearplan.decisions.spares.demand import Subfleet
from wearplan.evidence import Fleet

_PACES = 6  # the kinds of unit, by their rate of use, that a calendar limit tells apart
_IDLE = 1e-9  # the pace given to a unit at rest, as a share of the fastest: it too falls due by the calendar


def in_practice(case: Case, units: Subfleet, policy: Policy) -> list[tuple[Subfleet, Policy]]:
    """The units as their demand should count them, each kind with the policy that it really follows."""
    if policy.interval:
        return [(_checked(case, units, policy.interval), policy)]
    if case.calendar_limit and units.fleet.pace.any():
        return _within_calendar_limit(case, units, policy, case.calendar_limit)
    return [(units, policy)]


def _checked(case: Case, units: Subfleet, interval: float) -> Subfleet:
    """A hidden failure waits for its test, and a found defect cuts a life short.

    Either changes the time between renewals by some factor, so the units are taken to age so much faster.
    """
    each, weights = units.lifetime.weighted_draws(13)
    lengths = cycles.cycle(case, each, np.array([interval])).length
    speed = float(weights @ (1 / lengths[:, 0])) / float(weights @ (1 / cycles.mean_life(each)[:, 0]))
    return units._replace(fleet=replace(units.fleet, pace=units.fleet.pace * speed), speed=speed)


def _within_calendar_limit(
    case: Case, units: Subfleet, policy: Policy, limit: float
) -> list[tuple[Subfleet, Policy]]:
    """A unit that is used too little to reach its age in time is replaced at the age that it has by then."""
    fleet = units.fleet
    pace = np.maximum(fleet.pace, _IDLE * fleet.pace.max())
    by_calendar = pace * limit < units.interval
    found = []
    if not by_calendar.all():
        others = Fleet(fleet.age[~by_calendar], fleet.count[~by_calendar], fleet.pace[~by_calendar])
        found.append((units._replace(fleet=others), policy))

    slow = np.flatnonzero(by_calendar & (fleet.count > 0))
    for rows in filter(len, np.array_split(slow[np.argsort(pace[slow], kind="stable")], _PACES)):
        # Ages are scaled to the kind's mean pace, so that every unit keeps its date.
        mean_pace = float(np.average(pace[rows], weights=fleet.count[rows]))
        alike = Fleet(
            fleet.age[rows] * mean_pace / pace[rows], fleet.count[rows], np.full(len(rows), mean_pace)
        )
        age = mean_pace * limit
        cost_rate = cost_rate_at(case, units.lifetime, age) if case.has_costs else None
        kept = Policy("replace_at_age", case.policy, age, cost_rate)
        found.append((units._replace(fleet=alike, interval=age), _with_savings(kept, policy)))
    return found


def _with_savings(kept: Policy, advised: Policy) -> Policy:
    """The advice's savings, less what the calendar limit adds to its cost."""
    if not (kept.cost_rate and advised.cost_rate):
        return kept
    dearer = kept.cost_rate / advised.cost_rate
    lessened = {
        name: replace(saving, estimate=1 - (1 - saving.estimate) * dearer)
        for name in ("saving_over_failure", "saving_over_present")
        if (saving := getattr(advised, name))
    }
    return replace(kept, **lessened)
