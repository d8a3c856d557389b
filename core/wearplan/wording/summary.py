"""Puts advice into a few plain sentences: what to do and to hold, and then what the records show."""

import math
from collections.abc import Iterator

from wearplan.advice import Advice, Group, Life, Policy, Saving, Spares
from wearplan.case import Case
from wearplan.decisions.replacement.policy import youngest_age
from wearplan.models.fitted import Fitted
from wearplan.models.pattern import LIKELY, Pattern
from wearplan.wording.change import in_short
from wearplan.wording.quantities import (
    amount,
    chance,
    compared,
    counted,
    estimated,
    group_name,
    listed,
    number,
    percentage,
    rounded,
)

_MANY = 30  # failures
_VAGUE = 1.5  # a scale whose interval spans this factor is not yet known
_BASES = {"prior": ", going by the prior", "life_bound": ", going by the lower bound on its life"}
_REPAIRS: dict[tuple[str, ...], str] = {
    ("wear",): ": failures come ever faster as a unit ages",
    ("early",): ": failures come ever slower as a unit ages",
}
_VERBS = {
    "age": "Replace at",
    "minimal_repair": "Repair failures and replace at",
    "proof_test": "Test every",
    "inspect": "Inspect every",
}
_KINDS = {"early": "early failures", "random": "random failures", "wear": "wear"}


def summary(case: Case, advice: Advice, part: Fitted | None) -> str:
    """`part` is None where nothing could be fitted."""
    by_group = differs_by_group(advice.groups)
    clauses = [_by_group(case, advice.groups) if by_group else _action(case, advice.life, advice.policy)]
    if case.max_days:
        clauses.append(f"replace any unit after {amount(case.max_days, 'day')} at the latest")
    if advice.spares and (advice.spares.stock or len(case.fleet.age)):
        clauses.append(_stock(case, advice.spares))
    shown = _records(part, advice) if part and part.source != "known" and part.sample.failures else ()
    whom = [in_short(advice.change)] if advice.change else []
    if case.risks and (case.risks.effects or case.risks.spread) and not by_group:
        whom.append("This is for the average unit, and each has a risk and a date of its own")
    return " ".join(f"{sentence}." for sentence in ("; ".join(clauses), *whom, *shown))


def differs_by_group(groups: tuple[Group, ...]) -> bool:
    """Whether each group has an age or an interval of its own."""
    return len(groups) > 1 and any(group.policy.age or group.policy.interval for group in groups)


def too_early(life: Life, policy: Policy) -> bool:
    """Whether no age is advised only because too little is known, though the part probably wears out."""
    return policy.action == "run_to_failure" and _vague(life) and _wears(life) and bool(policy.age_interval)


def tests_show_no_wear(life: Life) -> bool:
    return youngest_age(life) == math.inf


def advised_age(policy: Policy, unit: str | None) -> str:
    """The policy's age or interval in words. A limit that the user gave is repeated exactly."""
    limit = policy.limit
    if limit and limit.setting == "max_age" and policy.age == limit.age:
        return amount(limit.age, unit)
    return estimated(policy.age or policy.interval or 0, unit, policy.age_interval)


def costs_needed(case: Case) -> str:
    return listed(case.missing_costs) if case.is_periodic else "the two costs"


def _vague(life: Life) -> bool:
    scale = life.scale
    return bool(scale and scale.low and scale.high and scale.high > _VAGUE * scale.low)


def _wears(life: Life) -> bool:
    if life.wear_out is None:
        return bool(life.shape and (life.shape.low or life.shape.estimate) > 1)
    return life.wear_out >= LIKELY and not tests_show_no_wear(life)


def _action(case: Case, life: Life, policy: Policy) -> str:
    if policy.action == "need_data":
        if not life.at_least:
            return "There is too little data to plan on"
        b10, shape = estimated(life.at_least.b10, case.unit), number(life.at_least.assumed_shape)
        bound = f"at a shape of {shape} nine in ten last {_at_least(b10)}"
        return f"There is too little data to plan on, but {bound}"
    if policy.action == "need_costs" and life.b10:
        b10 = estimated(life.b10.estimate, case.unit, life.b10)
        needs = f"{'an interval' if case.is_periodic else 'a replacement age'} needs {costs_needed(case)}"
        instead = ", or max_unavailability" if case.policy == "proof_test" else ""
        return f"Nine in ten last {_at_least(b10)}, but {needs}{instead}"
    if case.is_periodic:
        return _checks(case, policy)

    present = f"replacing at {amount(case.present_interval or 0, case.unit)}"
    over_present = _worth(case, policy.saving_over_present, present)
    if policy.age is None:
        return _no_age(case, life, policy, over_present)
    age = f"{'' if case.unit else 'age '}{advised_age(policy, case.unit)}"
    forced = f" to keep within {policy.limit.setting}" if policy.limit and policy.limit.binds else ""
    worth = over_present or _worth(case, policy.saving_over_failure, "running to failure")
    return f"{_VERBS[policy.kind]} {age}{forced}{worth}"


def _checks(case: Case, policy: Policy) -> str:
    """The advice under proof tests or inspections."""
    present = f"doing so every {amount(case.present_interval or 0, case.unit)}"
    over_present = _worth(case, policy.saving_over_present, present)
    if policy.interval is None and case.policy == "inspect":
        return f"Do not inspect, as the failures that it would prevent cost less than it does{over_present}"
    if policy.interval is None:
        return (
            "By these costs tests do not pay, as a unit left failed costs less than testing and renewing it: "
            "check that cost_hidden is for one unit of age, or set max_unavailability"
        )
    action = f"{_VERBS[policy.kind]} {advised_age(policy, case.unit or 'units of age')}"
    if policy.found_in_time is not None:
        worth = over_present or _worth(case, policy.saving_over_failure, "running to failure")
        return f"{action} to find {chance(policy.found_in_time)} of defects in time{worth}"
    forced = " to keep within max_unavailability" if policy.limit and policy.limit.binds else ""
    doubt = policy.unavailability_interval
    between = f" (probably {percentage(doubt.low)} to {percentage(doubt.high or 1)})" if doubt else ""
    hidden = f"a unit is then failed unseen {percentage(policy.unavailability or 0)} of the time{between}"
    return f"{action}{forced}{over_present}; {hidden}"


def _at_least(age: str) -> str:
    return age if age.startswith("over") else f"at least {age}"


def _no_age(case: Case, life: Life, policy: Policy, worth: str) -> str:
    verb = "Run to failure" if policy.kind == "age" else "Keep repairing"
    wear = "" if life.wear_out is None or case.shape else f" ({chance(life.wear_out)} chance)"
    if not case.failure_is_dearer:
        return f"{verb}, as a failure costs no more than a planned swap{worth}"
    if tests_show_no_wear(life):
        return (
            f"Set no replacement age, as the failures found at tests show no wear{worth}; "
            "to plan the tests, set policy to proof_test"
        )
    if too_early(life, policy):
        meanwhile = "replace units as they fail" if policy.kind == "age" else "keep repairing"
        return (
            f"There is too little to set a replacement age yet: it probably wears out{wear}, "
            f"but too few have failed to tell when, so for now {meanwhile}{worth}"
        )
    if _wears(life):
        return f"{verb}, as it wears too slowly for planned swaps to pay{worth}"
    if case.shape:
        return f"{verb}, as it does not wear out{worth}"
    if life.wear_out is not None and life.wear_out <= 1 - LIKELY:
        return f"{verb}, as it is unlikely to wear out{wear}{worth}"
    if _vague(life):
        return f"{verb} for now, as it is not yet known whether it wears out{wear}{worth}"
    return f"{verb}, as any wear is too slight for planned swaps to pay{worth}"


def _worth(case: Case, saving: Saving | None, other: str) -> str:
    if saving is None:
        return ""
    sure = ""
    if saving.chance is not None and saving.estimate >= 0.005 and not case.scale:
        sure = f" ({chance(saving.chance)} sure to save)"
    return f", which costs {compared(-saving.estimate, other)}{sure}"


def _by_group(case: Case, groups: tuple[Group, ...]) -> str:
    aged = [group for group in groups if group.policy.age or group.policy.interval]
    ages = [f"{advised_age(group.policy, case.unit)} for {group_name(group.name)}" for group in aged]
    others = [group_name(group.name) for group in groups if not (group.policy.age or group.policy.interval)]
    rest = f", and set no {'interval' if case.is_periodic else 'age'} for {listed(others)}" if others else ""
    return f"{_VERBS[case.policy]} {'' if case.unit or case.is_periodic else 'age '}{listed(ages)}{rest}"


def _stock(case: Case, spares: Spares) -> str:
    unit = case.horizon_unit or case.unit
    period = (
        amount(spares.horizon, unit).removeprefix("1 ") if unit else f"{number(spares.horizon)} units of age"
    )
    basis = _BASES.get(spares.basis, "")
    words = f"hold {counted(spares.stock, 'spare')} for the next {period}{basis}"
    if spares.pool is not None:
        repair = amount(case.repair_time or 0, unit)
        words = f"own {counted(spares.stock, 'spare')} to cover repairs that take {repair}{basis}"
    if case.min_stock and spares.stock == case.min_stock:
        words += ", which is min_stock"
    if not spares.order:
        return words
    least = ", the least order" if case.min_order > 1 and spares.order.quantity == case.min_order else ""
    when = f"within {amount(rounded(spares.order.within), unit)}" if spares.order.within else "now"
    return f"{words}, and order {spares.order.quantity:,}{' more' * bool(spares.on_order)} {when}{least}"


def _records(part: Fitted, advice: Advice) -> Iterator[str]:
    """What the records show of how units fail."""
    if tests_show_no_wear(advice.life):
        if advice.policy.action != "run_to_failure":
            yield "The failures found at tests show no wear"
    elif part.pattern.kinds:
        mix = "a mix of " if len(part.pattern.kinds) > 1 else ""
        repairs = _REPAIRS.get(part.pattern.kinds, "") if part.case.policy == "minimal_repair" else ""
        yield f"The records show {mix}{_kinds(part.pattern)}{repairs}"
    elif not part.case.shape and advice.policy.action != "run_to_failure":  # whose reason says so already
        yield (
            "The records are too few to show for sure how it fails"
            if part.sample.failures < _MANY
            else "The records do not show clearly whether its failures come early, at random or with wear"
        )
    named = {name: mode.pattern for name, mode in part.modes.items() if name}
    if named and not part.case.is_periodic:
        yield _modes(named)
    if not part.case.evidence.censored.weight.any():
        yield "They hold failures alone, so if any units survived, the life is longer than this supposes"


def _kinds(pattern: Pattern) -> str:
    return listed([_KINDS[kind] for kind in pattern.kinds])


def _modes(patterns: dict[str, Pattern]) -> str:
    wearing = [name for name, pattern in patterns.items() if "wear" in pattern.kinds]
    steady = [name for name, pattern in patterns.items() if pattern.kinds and name not in wearing]
    unclear = [name for name, pattern in patterns.items() if not pattern.kinds]
    clauses = []
    if wearing:
        clauses.append(f"planned replacement can prevent failures by {listed(wearing)}, which come with wear")
    if steady:
        subject = "it" if wearing else "planned replacement"
        clauses.append(f"{subject} cannot prevent failures by {listed(steady)}, which do not come with wear")
    if unclear:
        clauses.append(f"it is not yet known whether failures by {listed(unclear)} come with wear")
    sentence = "; ".join(clauses)
    return sentence[0].upper() + sentence[1:]
