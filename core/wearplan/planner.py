"""From cases to advice."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

from wearplan import notices
from wearplan.advice import Advice, Policy
from wearplan.case import Case
from wearplan.decisions.replacement.policy import policies
from wearplan.decisions.spares.stock import spares
from wearplan.models.belief import Belief
from wearplan.models.draws import Draws
from wearplan.models.life import least_life, lives
from wearplan.models.sample import Sample
from wearplan.models.stack import Stack
from wearplan.wording import summary

_CELLS_AT_ONCE = 2048  # shapes solved in one stack, whose arrays then stay in the processor's cache


def recommend(cases: Sequence[Case]) -> list[Advice]:
    """The advice for each case, in order. No case's advice depends on the others.

    >>> from wearplan import Evidence
    >>> lives = Evidence.of(age=[43, 43.8, 49.3, 63.6], failed=[1, 1, 1, 0], count=[1, 1, 1, 115])
    >>> [advice] = recommend([Case(evidence=lives, cost_planned=1, cost_failure=5)])
    >>> advice.policy.action, round(advice.policy.age)
    ('replace_at_age', 106)
    """
    answers: dict[int, Advice] = {}
    waiting: dict[Hashable, dict[int, Belief]] = defaultdict(dict)
    for index, case in enumerate(cases):
        sample = Sample(case.evidence)
        belief = Belief.of(case, sample)
        if belief is None:
            answers[index] = _need_data(case, sample)
            continue
        cells = len(belief.fit.shapes)
        kind = belief.source, cells, case.policy, bool(case.cost_planned and case.cost_failure)
        waiting[kind][index] = belief
        if len(waiting[kind]) * max(cells, 16) >= _CELLS_AT_ONCE:
            answers.update(_advise(waiting.pop(kind)))
    for alike in waiting.values():
        answers.update(_advise(alike))
    return [answers[index] for index in range(len(cases))]


def _advise(alike: dict[int, Belief]) -> Iterator[tuple[int, Advice]]:
    beliefs = list(alike.values())
    stack, draws = Stack.of([belief.fit for belief in beliefs]), Draws.of(beliefs)
    solved = zip(alike, beliefs, lives(beliefs, stack, draws), policies(beliefs, stack, draws), strict=True)
    for index, belief, life, policy in solved:
        held = spares(belief.case, belief.fit, policy.age)
        said = tuple(notices.for_fit(belief, policy))
        yield index, Advice(summary(belief.case, life, policy, held), life, policy, held, said, belief.fit)


def _need_data(case: Case, sample: Sample) -> Advice:
    life, policy = least_life(case, sample), Policy("need_data", case.policy)
    said = tuple(notices.for_no_fit(case, sample))
    return Advice(summary(case, life, policy, None), life, policy, None, said, None)
