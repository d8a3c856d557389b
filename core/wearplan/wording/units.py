"""Says what mainly sets one unit apart, and which attributes matter to a part."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from wearplan.advice import LifeChange, Notice, Policy
from wearplan.case import Case
from wearplan.lives import Lives
from wearplan.risks import Factor, Risks, Score
from wearplan.wording.change import of_earlier_unit
from wearplan.wording.quantities import amount, counted, estimated, listed, number

Basis = Literal["age", "attributes", "history"]
Reason = tuple[Basis, str]

_NOTABLE = math.log(1.1)  # a smaller hazard ratio is not worth naming
_MANY_REPAIRS, _NEARLY_ALL = 5, 0.8


def by_age(age: float, policy: Policy, unit: str | None) -> Reason:
    old = f"It is {amount(age, unit)} old"
    if policy.age is None:
        return "age", f"{old}, and nothing else sets it apart."
    verb = "must be" if policy.limit and policy.limit.binds else "is best"
    return "age", f"{old}, and {verb} replaced at {estimated(policy.age, unit)}."


def reason(score: Score, group: str, group_risk: float, change: LifeChange | None) -> Reason | None:
    """What does most to make a unit's risk high, or low. None if it is about the average."""
    relative_risk = score.risk * group_risk
    if abs(math.log(relative_risk)) < _NOTABLE:
        return None
    name, value, ratio = score.attribute
    strongest = (max if relative_risk > 1 else min)(ratio, group_risk, score.frailty, score.era)
    risk = f"Its risk is {_two_figures(relative_risk)} times that of the average unit of its age"
    if strongest == 1:  # it lacks the attributes that make the average what it is
        return "attributes", f"{risk}."
    if change and strongest == score.era:
        return "age", f"{risk}: {of_earlier_unit(change)}."
    if strongest == score.frailty:
        had, usual = (
            counted(score.failures, "failure") if score.failures else "no failure",
            _two_figures(score.expected),
        )
        return "history", f"{risk}: its position has had {had}, where {usual} would be usual."
    if strongest == group_risk:
        name, value = "group", group or "none"
    written = number(value) if isinstance(value, float) else value
    return "attributes", f"{risk}: its {name}, {written}, multiplies it by {_two_figures(strongest)}."


def on_lives(lives: Lives, case: Case) -> Iterator[Notice]:
    """What only the single lives show to be amiss."""
    repairs, jobs = lives.repaired.sum(), lives.count[~lives.in_service].sum()
    if case.policy == "age" and repairs >= max(_MANY_REPAIRS, _NEARLY_ALL * jobs):
        yield Notice(
            "mostly_repairs",
            f"{repairs:,} of the {jobs:,.0f} jobs were repairs, but the plan takes each failure from now "
            "on to bring a new unit, and may foresee far too few. Set policy to minimal_repair, which fits.",
        )
    unsized = lives.count[np.isnan(lives.size) & lives.in_service].sum()
    if unsized and (lives.sizes != 1).any():
        yield Notice(
            "size_missing", f"A size of 1 is assumed for {counted(unsized, 'unit')} with none given."
        )


def on_units(case: Case) -> Iterator[Notice]:
    """What to know of the differences between a part's units."""
    if not (risks := case.risks):
        return
    yield from risks.notices
    if causes := _causes(risks):
        size = f", of size {number(risks.size)}" if risks.size != 1 else ""
        yield Notice(
            "units_differ",
            f"Units differ by {listed(causes)}. The life and the policy here are those of the "
            f"average unit{size}; the due list gives each its own.",
        )


def factor_in_words(factor: Factor) -> str:
    """
    >>> from wearplan import Estimate
    >>> factor_in_words(Factor("load", Estimate(0.03, 0.02, 0.04), True, values=Estimate(70, 40, 100)))
    'load: 10 more multiplies the hazard by 1.35 (1.22 to 1.49)'
    """
    step = 1.0
    if factor.levels:
        ranked = sorted(factor.levels, key=lambda level: level.coefficient.estimate)
        change = f"{ranked[-1].name} in place of {ranked[0].name}"
    else:
        if factor.values and factor.values.high is not None and factor.values.low is not None:
            step = 10.0 ** math.floor(math.log10((factor.values.high - factor.values.low) / 2))
        change = f"{number(step)} more"
    found = factor.coefficient
    ratio, low, high = (
        number(math.exp(min(step * (one or 0), 600))) for one in (found.estimate, found.low, found.high)
    )
    verdict = "" if factor.matters else ", which may well be chance, and is not used"
    return f"{factor.name}: {change} multiplies the hazard by {ratio} ({low} to {high}){verdict}"


def _causes(risks: Risks) -> list[str]:
    sized = risks.size != 1 or len(set(risks.cohorts.size)) > 1
    return [*risks.effects, *["size"] * sized, *["their position's past"] * bool(risks.spread)]


def _two_figures(value: float) -> str:
    return number(float(f"{value:.2g}"))
