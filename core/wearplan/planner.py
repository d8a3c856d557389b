"""Turns cases into advice: fits each lifetime, finds its policy and its spares, and puts them into words."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

from wearplan.advice import Advice, Basis, Group, Life, LifeCounts, Mode, Policy
from wearplan.advising.fleets import planned_fleets
from wearplan.advising.unlike import fit_average_unit
from wearplan.case import Case
from wearplan.decisions.periodic import policy as periodic
from wearplan.decisions.replacement import policy as replacement
from wearplan.decisions.spares.stock import spares
from wearplan.decisions.yearly import yearly
from wearplan.models.families import with_kin
from wearplan.models.fitted import Fitted
from wearplan.models.life import describe, least_life
from wearplan.models.sample import Sample
from wearplan.models.scaled import scaled
from wearplan.models.weibull import WeibullLifetime, Weibulls
from wearplan.wording import notices
from wearplan.wording.summary import summary
from wearplan.wording.units import on_units

_CASES_AT_ONCE = 256  # bounds the memory that fits and their draws take
_CELLS_AT_ONCE = 2048  # terms of the predictives solved together, whose arrays then stay in the cache

_Answer = TypeVar("_Answer")
_Item = TypeVar("_Item")


def recommend(cases: Sequence[Case]) -> list[Advice]:
    """The advice for each case, in order. Only cases of one family affect each other's advice.

    >>> from wearplan import Evidence
    >>> lives = Evidence.of(age=[43, 43.8, 49.3, 63.6], failed=[1, 1, 1, 0], count=[1, 1, 1, 115])
    >>> [advice] = recommend([Case(evidence=lives, cost_planned=1, cost_failure=5)])
    >>> advice.policy.action, round(advice.policy.age)
    ('replace_at_age', 106)
    """
    fitted = ((case, _fit(case)) for case in with_kin(cases))
    return [advice for some in _chunks(fitted, _CASES_AT_ONCE) for advice in _advise(some)]


def _fit(case: Case) -> Fitted | Sample:
    part = fit_average_unit(case)
    change = case.risks and case.risks.change
    return _with_doubt(part, change.variance) if change and isinstance(part, Fitted) else part


def _with_doubt(part: Fitted, variance: float) -> Fitted:
    """The fit took the size of the life's change as known. This puts the doubt about it back."""
    weibull = scaled(WeibullLifetime(part.fit), 1.0, variance)
    assert isinstance(weibull, WeibullLifetime)
    groups = {name: _with_doubt(group, variance) for name, group in part.groups.items()}
    return replace(part, fit=weibull.fit, lifetime=scaled(part.lifetime, 1.0, variance), groups=groups)


def _advise(cases: Sequence[tuple[Case, Fitted | Sample]]) -> Iterator[Advice]:
    parts = [part for _, part in cases if isinstance(part, Fitted)]
    planned = [one for part in parts for one in (part, *part.groups.values())]
    modes = [mode for part in parts for mode in part.modes.values()]
    lives = _in_batches(describe, [*planned, *modes], lambda one: one.lifetime.batch)
    policies = _in_batches(
        partial(_policies, lives), planned, lambda one: replacement.batch(one.case, one.lifetime)
    )

    for case, part in cases:
        if isinstance(part, Sample):
            life, policy = least_life(case, part), Policy("need_data", case.policy)
            policy = replacement.by_limit_alone(case, replacement.limit_of(case), policy)
            advice = _with_spares(case, Advice("", life, policy, None, (), None), "life_bound")
            said = notices.for_no_fit(case, part, advice)
        else:
            advice = _with_spares(case, _fitted_advice(part, lives, policies), _basis(part))
            said = notices.for_fit(part, advice)
        fitted = part if isinstance(part, Fitted) else None
        yield replace(advice, summary=summary(case, advice, fitted), notices=(*said, *on_units(case)))


def _in_batches(
    solve: Callable[[Sequence[Fitted]], list[_Answer]],
    fits: Sequence[Fitted],
    key: Callable[[Fitted], Hashable],
) -> dict[int, _Answer]:
    """Solve the fits that have one key together. The answers are keyed by the fits' ids."""
    alike: dict[Hashable, list[Fitted]] = defaultdict(list)
    for one in fits:
        alike[key(one)].append(one)
    answers: dict[int, _Answer] = {}
    for members in alike.values():
        for some in _chunks(members, math.ceil(_CELLS_AT_ONCE / max(members[0].lifetime.cells, 16))):
            answers.update(zip(map(id, some), solve(some), strict=True))
    return answers


def _chunks(items: Iterable[_Item], size: int) -> Iterator[list[_Item]]:
    rest = iter(items)
    while chunk := list(islice(rest, size)):
        yield chunk


def _policies(lives: dict[int, Life], fits: Sequence[Fitted]) -> list[Policy]:
    if fits[0].case.is_periodic:
        return [periodic.policy(part.case, part.lifetime) for part in fits]
    # With no best fit, a constant hazard stands in, as that gives no traditional age.
    best = np.array([(one.best.shape, one.best.log_scale) if one.best else (1.0, 0.0) for one in fits])
    found = replacement.policies(
        [one.case for one in fits],
        [one.lifetime for one in fits],
        Weibulls(*best.T),
        [one.furthest_age for one in fits],
        [replacement.youngest_age(lives[id(one)]) for one in fits],
    )
    return [
        replace(policy, extrapolated=policy.age > one.sample.oldest)
        if policy.age and one.source != "known"
        else policy
        for one, policy in zip(fits, found, strict=True)
    ]


def _fitted_advice(part: Fitted, lives: dict[int, Life], policies: dict[int, Policy]) -> Advice:
    return Advice(
        summary="",
        life=lives[id(part)],
        policy=policies[id(part)],
        spares=None,
        notices=(),
        fit=part.fit,
        modes=tuple(
            Mode(name, round(mode.case.evidence.failure_count), lives[id(mode)])
            for name, mode in part.modes.items()
        ),
        groups=tuple(
            Group(name, _counts(group.case), lives[id(group)], policies[id(group)])
            for name, group in part.groups.items()
        ),
        change=part.case.risks.change if part.case.risks else None,
        lifetime=part.lifetime,
        group_lifetimes={name: group.lifetime for name, group in part.groups.items()} or None,
    )


def _counts(case: Case) -> LifeCounts:
    in_service = int(case.fleet.count.sum())
    unfailed = round(float(case.evidence.censored.weight.sum()))
    return LifeCounts(round(case.evidence.failure_count), max(unfailed - in_service, 0), in_service)


def _basis(part: Fitted) -> Basis:
    return "given_life" if part.source == "known" else "failures" if part.sample.failures else "prior"


def _with_spares(case: Case, advice: Advice, basis: Basis) -> Advice:
    if not (case.horizon or case.year_length):
        return advice
    case, groups = planned_fleets(case, advice)
    if not groups:
        return advice
    return replace(advice, spares=spares(case, groups, basis), yearly=yearly(case, groups))
