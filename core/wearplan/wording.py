"""Advice in plain words."""

import math

from wearplan.advice import Advice, Life, Policy, Saving
from wearplan.case import Case

_COUNTED = {"second", "minute", "hour", "day", "week", "month", "year", "cycle", "mile", "start"}


def summary(case: Case, advice: Advice, part: object) -> str:
    """One sentence: what to do, what it is worth, how sure that is, and what to hold."""
    life, policy, spares = advice.life, advice.policy, advice.spares
    clauses = [_action(case, life, policy)]
    if spares and (spares.stock or len(case.fleet.age)):
        period = amount(spares.horizon, case.horizon_unit or case.unit)
        period = period.removeprefix("1 ") if case.horizon_unit or case.unit else f"{period} units of age"
        clauses.append(f"hold {counted(spares.stock, 'spare')} for the next {period}")
        if spares.order:
            wait = spares.order.within
            when = f"within {amount(wait, case.horizon_unit or case.unit)}" if wait else "now"
            clauses[-1] += f", and order {spares.order.quantity:,} {when}"
    return "; ".join(clauses) + "."


def number(value: float) -> str:
    """Three figures, and whole numbers in full.

    >>> [number(value) for value in (0.0004930, 5.679, 14481.99, 3e15)]
    ['0.000493', '5.68', '14,482', '3e+15']
    """
    return f"{value:,.0f}" if 99.95 <= value < 1e12 else f"{value:.3g}"


def amount(value: float, unit: str | None) -> str:
    text = number(value)
    return f"{text} {unit}{'s' * (unit in _COUNTED and text != '1')}" if unit else text


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'s' * (round(count) != 1)}"


def chance(value: float) -> str:
    """A percentage that never rounds to a certainty."""
    return "over 99%" if value > 0.99 else "under 1%" if value < 0.01 else f"{value:.0%}"


def _action(case: Case, life: Life, policy: Policy) -> str:
    if policy.action == "need_data":
        if not life.at_least:
            return "There is too little data to plan on"
        b10, shape = amount(life.at_least.b10, case.unit), number(life.at_least.assumed_shape)
        return (
            f"There is too little data to plan on, but at a shape of {shape} nine in ten last at least {b10}"
        )
    if policy.action == "need_costs" and life.b10:
        b10 = amount(life.b10.estimate, case.unit)
        return f"Nine in ten last at least {b10}, but a replacement age needs the two costs"
    present = amount(case.present_interval or math.inf, case.unit)
    over_present = _worth(case, policy.saving_over_present, f"replacing at {present}")
    if policy.age is None:
        verb = "Run to failure" if policy.kind == "age" else "Keep repairing"
        return f"{verb}, as {_why_not(case, life)}{over_present}"
    age = amount(policy.age, case.unit) if case.unit else f"age {number(policy.age)}"
    if policy.kind == "minimal_repair":
        return f"Repair failures and replace at {age}{over_present}"
    return f"Replace at {age}{over_present or _worth(case, policy.saving_over_failure, 'running to failure')}"


def _worth(case: Case, saving: Saving | None, other: str) -> str:
    if saving is None:
        return ""
    if abs(saving.estimate) < 0.005:
        return f", which costs about the same as {other}"
    change = f"{abs(saving.estimate):.0%} {'less' if saving.estimate > 0 else 'more'}"
    sure = "" if saving.chance is None or case.scale else f" ({chance(saving.chance)} sure to save)"
    return f", which costs about {change} than {other}{sure}"


def _why_not(case: Case, life: Life) -> str:
    if case.policy == "age" and (case.cost_failure or 0) <= (case.cost_planned or 0):
        return "a failure costs no more than a planned swap"
    if case.shape or life.wear_out is None:
        wears = life.shape and life.shape.estimate > 1
        return "it wears too slowly for planned swaps to pay" if wears else "it does not wear out"
    if life.wear_out < 0.5:
        return f"it is unlikely to wear out ({chance(life.wear_out)} chance)"
    return f"planned swaps are not shown to pay ({chance(life.wear_out)} chance that it wears out)"
