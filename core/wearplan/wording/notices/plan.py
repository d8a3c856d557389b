"""Notices on the plan itself: its doubts, its limits, and terms that could not be applied."""

from collections import defaultdict
from collections.abc import Iterator

from wearplan.advice import Advice, Life, Limit, Notice, Policy
from wearplan.case import Case, in_a_year
from wearplan.models.fitted import Fitted
from wearplan.wording.quantities import (
    amount,
    beyond_reckoning,
    chance,
    compared,
    estimated,
    group_name,
    listed,
)
from wearplan.wording.summary import advised_age, costs_needed, tests_show_no_wear, too_early

_SURE_ENOUGH = 0.8
_POLICIES_THAT_USE = {
    "cost_test": ("proof_test", "inspect"),
    "cost_hidden": ("proof_test",),
    "max_unavailability": ("proof_test",),
    "warning_time": ("inspect",),
    "detection": ("inspect",),
    "discount_rate": ("age", "minimal_repair"),
}


def on_plan(case: Case, advice: Advice, part: Fitted | None) -> Iterator[Notice]:
    yield from _on_unused_settings(case)
    if part and case.has_costs:
        yield from _on_costs(case)
    if not part or len(advice.groups) < 2:
        yield from _on_policy(case, advice.life, advice.policy, part.sample.oldest if part else 0)
        return
    # Each code comes once, in the words of the first group that has it.
    said: dict[str, dict[str, str]] = defaultdict(dict)
    for group in advice.groups:
        for notice in _on_policy(case, group.life, group.policy, part.groups[group.name].sample.oldest):
            said[notice.code][group_name(group.name)] = notice.message
    for code, messages in said.items():
        first, *others = messages
        likewise = f" Likewise for {listed(others)}." if others else ""
        yield Notice(code, f"For {first}: {messages[first]}{likewise}")


def on_stock(case: Case, advice: Advice) -> Iterator[Notice]:
    if advice.spares and advice.spares.basis == "life_bound":
        yield Notice(
            "stock_from_bound",
            "The stock takes the lower bound on the life as the truth, so it is probably too high.",
        )
    elif advice.spares and advice.lifetime and advice.lifetime.source == "mle":
        yield Notice(
            "best_fit_stock",
            "The stock takes the best fit as the truth, so it runs out more often than the risk says. "
            "Method bayes allows for the fit's uncertainty.",
        )


def _on_unused_settings(case: Case) -> Iterator[Notice]:
    unused = [
        f"{name} is for {' or '.join(policies)}"
        for name, policies in _POLICIES_THAT_USE.items()
        if case.policy not in policies and getattr(case, name) != getattr(Case, name)
    ]
    if unused:
        left_out = "that was" if len(unused) == 1 else "those were"
        yield Notice(
            "unused_settings", f"The policy is {case.policy}, and {listed(unused)}, so {left_out} not used."
        )


def _on_costs(case: Case) -> Iterator[Notice]:
    if not case.failure_is_dearer and case.policy != "proof_test":
        yield Notice(
            "failure_not_dearer", "A failure costs no more than a planned swap, so no planned swap can pay."
        )
    seen = {name.casefold() for name in case.evidence.modes}
    if unseen := [name for name in case.mode_costs if seen and name.casefold() not in seen]:
        yield Notice(
            "unused_mode_cost",
            f"No failure has the mode {listed(unseen)}, so that cost is not used. "
            f"The modes in the records are {listed([name for name in case.evidence.modes if name])}.",
        )
    if case.discount_rate and not case.age_per_year and not case.is_periodic:
        remedy = "Give the rate of use" if case.unit and not in_a_year(case.unit) else "Give the unit of time"
        yield Notice(
            "not_discounted",
            f"discount_rate is yearly, but it is not known how far a unit ages in a year, so costs were not "
            f"discounted. {remedy}.",
        )


def _on_policy(case: Case, life: Life, policy: Policy, oldest: float) -> Iterator[Notice]:
    limit, saving, no_wear = policy.limit, policy.saving_over_failure, tests_show_no_wear(life)
    if (
        life.tested_every
        and not case.is_periodic
        and (no_wear or (policy.age or 0) <= life.tested_every * 1.001)
    ):
        yield Notice(
            "found_at_tests",
            f"Most failures were found at tests about {estimated(life.tested_every, case.unit)} apart, which "
            f"{'show no wear' if no_wear else 'say nothing of younger ages'}. If a failure stays hidden "
            "until a test, set policy to proof_test, which plans the tests.",
        )
    if limit and limit.binds:
        yield Notice("limit_binds", f"{limit.setting} {_limit(case, policy, limit)}.")
        return
    if policy.extrapolated and oldest:
        yield Notice(
            "extrapolated", f"The replacement age lies beyond the oldest seen, {amount(oldest, case.unit)}."
        )
    if saving and saving.chance is not None and saving.chance < _SURE_ENOUGH:
        jobs = "inspections" if case.is_periodic else "planned swaps"
        yield Notice(
            "uncertain_saving",
            f"The chance that {jobs} beat running to failure is only {chance(saving.chance)}.",
        )
    age = policy.traditional_age
    best_fit = (
        ""
        if age is None or beyond_reckoning(age, case.unit)
        else estimated(age, case.unit, policy.age_interval)
    )
    if policy.action == "run_to_failure" and not no_wear and (best_fit or too_early(life, policy)):
        doubt = "The life is too uncertain to advise an age"
        if best_fit:
            doubt = f"The best fit alone would replace at age {best_fit}, but the life is too uncertain"
            doubt += " to advise that"
        yield Notice("uncertain_life", f"{doubt}. More failures, or a prior on the life, may change this.")


def _limit(case: Case, policy: Policy, limit: Limit) -> str:
    sets = f"sets the {'interval' if case.is_periodic else 'age'} at {advised_age(policy, case.unit)}"
    if policy.cost_rate is None:
        return f"{sets}. What that costs needs {'more data' if case.has_costs else costs_needed(case)}"
    cheapest = {"age": "running to failure", "proof_test": "no tests"}.get(case.policy, "repairing for ever")
    if limit.cheapest_age:
        doing = "testing every" if case.is_periodic else "replacing at"
        cheapest = f"{doing} {estimated(limit.cheapest_age, case.unit)}"
    if limit.extra_cost is None:
        return f"{sets}. Without it the advice would be {cheapest}"
    return f"{sets}, which costs {compared(limit.extra_cost, cheapest)}"
