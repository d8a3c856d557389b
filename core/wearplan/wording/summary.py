"""Puts advice into a few plain sentences: what to do and to hold, and then what the records show."""

from collections.abc import Iterator

from wearplan.advice import Advice, Group, Life, Policy, Saving, Spares
from wearplan.case import Case
from wearplan.models.fitted import Fitted
from wearplan.models.pattern import LIKELY, Pattern
from wearplan.wording.quantities import (
    amount,
    chance,
    compared,
    counted,
    estimated,
    group_name,
    listed,
    number,
    rounded,
)

_MANY = 30  # failures
_VAGUE = 1.5  # a scale whose interval spans this factor is not yet known
_BASES = {"prior": ", going by the prior", "life_bound": ", going by the lower bound on its life"}
_KINDS = {"early": "early failures", "random": "random failures", "wear": "wear"}


def summary(case: Case, advice: Advice, part: Fitted | None) -> str:
    """`part` is None where nothing could be fitted."""
    by_group = any(group.policy.age for group in advice.groups) and len(advice.groups) > 1
    clauses = [_by_group(case, advice.groups) if by_group else _action(case, advice.life, advice.policy)]
    if advice.spares and (advice.spares.stock or len(case.fleet.age)):
        clauses.append(_stock(case, advice.spares))
    shown = _records(part, advice) if part and part.source != "known" and part.sample.failures else ()
    return " ".join(f"{sentence}." for sentence in ("; ".join(clauses), *shown))


def too_early(life: Life, policy: Policy) -> bool:
    """Whether no age is advised only because too little is known, though the part probably wears out."""
    return policy.action == "run_to_failure" and _vague(life) and _wears(life) and bool(policy.age_interval)


def advised_age(policy: Policy, unit: str | None) -> str:
    """The policy's age in words. A limit that the user gave is repeated exactly."""
    limit = policy.limit
    if limit and limit.setting == "max_age" and policy.age == limit.age:
        return amount(limit.age, unit)
    return estimated(policy.age or 0, unit, policy.age_interval)


def _vague(life: Life) -> bool:
    scale = life.scale
    return bool(scale and scale.low and scale.high and scale.high > _VAGUE * scale.low)


def _wears(life: Life) -> bool:
    if life.wear_out is None:
        return bool(life.shape and (life.shape.low or life.shape.estimate) > 1)
    return life.wear_out >= LIKELY


def _action(case: Case, life: Life, policy: Policy) -> str:
    if policy.action == "need_data":
        if not life.at_least:
            return "There is too little data to plan on"
        b10, shape = estimated(life.at_least.b10, case.unit), number(life.at_least.assumed_shape)
        bound = f"at a shape of {shape} nine in ten last {_at_least(b10)}"
        return f"There is too little data to plan on, but {bound}"
    if policy.action == "need_costs" and life.b10:
        b10 = estimated(life.b10.estimate, case.unit, life.b10)
        return f"Nine in ten last {_at_least(b10)}, but a replacement age needs the two costs"

    present = f"replacing at {amount(case.present_interval or 0, case.unit)}"
    over_present = _worth(case, policy.saving_over_present, present)
    if policy.age is None:
        return _no_age(case, life, policy, over_present)
    verb = "Replace" if policy.kind == "age" else "Repair failures and replace"
    age = f"{'' if case.unit else 'age '}{advised_age(policy, case.unit)}"
    forced = f" to keep within {policy.limit.setting}" if policy.limit and policy.limit.binds else ""
    worth = over_present or _worth(case, policy.saving_over_failure, "running to failure")
    return f"{verb} at {age}{forced}{worth}"


def _at_least(age: str) -> str:
    return age if age.startswith("over") else f"at least {age}"


def _no_age(case: Case, life: Life, policy: Policy, worth: str) -> str:
    verb = "Run to failure" if policy.kind == "age" else "Keep repairing"
    wear = "" if life.wear_out is None or case.shape else f" ({chance(life.wear_out)} chance)"
    if not case.failure_is_dearer:
        return f"{verb}, as a failure costs no more than a planned swap{worth}"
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
    aged = [group for group in groups if group.policy.age]
    ages = [f"{advised_age(group.policy, case.unit)} for {group_name(group.name)}" for group in aged]
    verb = "Replace" if case.policy == "age" else "Repair failures and replace"
    others = [group_name(group.name) for group in groups if not group.policy.age]
    rest = f", and set no age for {listed(others)}" if others else ""
    return f"{verb} at {'' if case.unit else 'age '}{listed(ages)}{rest}"


def _stock(case: Case, spares: Spares) -> str:
    unit = case.horizon_unit or case.unit
    period = (
        amount(spares.horizon, unit).removeprefix("1 ") if unit else f"{number(spares.horizon)} units of age"
    )
    basis = _BASES.get(spares.basis, "")
    words = f"hold {counted(spares.stock, 'spare')} for the next {period}{basis}"
    if not spares.order:
        return words
    when = f"within {amount(rounded(spares.order.within), unit)}" if spares.order.within else "now"
    return f"{words}, and order {spares.order.quantity:,}{' more' * bool(spares.on_order)} {when}"


def _records(part: Fitted, advice: Advice) -> Iterator[str]:
    """What the records show of how units fail."""
    if part.pattern.kinds:
        mix = "a mix of " if len(part.pattern.kinds) > 1 else ""
        yield f"The records show {mix}{_kinds(part.pattern)}"
    elif not part.case.shape and advice.policy.action != "run_to_failure":  # whose reason says so already
        yield (
            "The records are too few to show for sure how it fails"
            if part.sample.failures < _MANY
            else "The records do not show clearly whether its failures come early, at random or with wear"
        )
    if named := {name: mode.pattern for name, mode in part.modes.items() if name}:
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
