"""Turns parts' statistics into cases for the core, and the core's advice into recommendations.

Files and the service both plan through this module, so they give the same answers.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import wearplan
from wearplan import Advice, Case
from wearplan.advice import Notice
from wearplan.condition import ConditionSummary
from wearplan.models.families import with_kin
from wearplan.models.tally import Tally
from wearplan.units import with_risks
from wearplan_service.messages.published import Counts, Recommendation, StockCount
from wearplan_service.planning import notices, statistics
from wearplan_service.planning.ageing import Ageing
from wearplan_service.planning.outlook import PartPlan
from wearplan_service.planning.parallel import on_all_cores
from wearplan_service.planning.single_lives import PartFit
from wearplan_service.planning.statistics import Statistics
from wearplan_service.planning.stock import about_stock, stock_count
from wearplan_service.settings import Settings
from wearplan_service.times import to_moment

if TYPE_CHECKING:
    from wearplan_service.planning.life_tables import LifeTable

_FEWEST_AT_ONCE, _MOST_AT_ONCE = 12, 128  # parts, on one core


class PartCase(NamedTuple):
    """One part's case, with what its recommendation says beyond the core's advice."""

    part: str
    case: Case
    statistics: Statistics
    as_of: float | None = None
    notices: tuple[Notice, ...] = ()
    stock_count: StockCount | None = None
    table: "LifeTable | None" = None
    """The part's life table, if that is what it comes from."""
    condition: ConditionSummary | None = None


class Plan(NamedTuple):
    """One part, solved."""

    recommendation: Recommendation
    case: Case
    advice: Advice
    table: "LifeTable | None" = None

    @property
    def for_units(self) -> PartPlan:
        risks = self.case.risks.for_scoring() if self.case.risks and self.case.risks.units_differ else None
        return PartPlan(self.recommendation, self.advice.lifetime, self.advice.group_lifetimes or {}, risks)


def part_case(
    part: str,
    tally: Tally,
    settings: Settings,
    as_of: float,
    latest: float | None,
    fitted: int = 0,
    fit: PartFit | None = None,
) -> PartCase:
    """The case of a part that has events.

    `latest` is the time of its newest event. `fitted` is the number of jobs that have fitted a new unit
    since `settings.counted_at(part)`.
    """
    ageing = Ageing(settings, part)
    latest = as_of if latest is None else latest
    # An event from a fast clock counts at once, so ages must not be read as of a time before it.
    as_of = max(as_of, latest)
    seen = statistics.read(tally, ageing, max(as_of, ageing.began))
    found = (*notices.about_records(seen), *notices.about_silence(seen, latest, as_of, ageing.seconds))
    case = settings.of(part).case(seen.evidence, seen.fleet, dated=True)
    if fit:
        case = with_risks(case, fit.risks, max(as_of - fit.as_of, 0) / ageing.seconds)
    if count := stock_count(settings, part, fitted):
        case = replace(case, on_hand=count.left)
    return PartCase(
        part,
        case,
        seen,
        as_of,
        (*found, *about_stock(count, settings), *about_settings(settings, part)),
        count,
    )


def about_settings(settings: Settings, part: str) -> Iterator[Notice]:
    own = settings.of(part)
    if own.rate_of_use and not own.meter:
        yield Notice(
            "rate_of_use_ignored",
            "`rate_of_use` was not used, because the ages are taken as calendar time. "
            "Set `meter` to what they count, such as km or running hours.",
        )


def solve(questions: Sequence[PartCase]) -> list[Plan]:
    """A plan for each case, in order. Solving many at once is much quicker than one at a time."""
    return _plans(questions, wearplan.recommend([asked.case for asked in questions]))


def solve_on_all_cores(questions: Sequence[PartCase]) -> list[Plan]:
    """The same plans, sooner. It is for commands, and must not be called in the service."""
    cases = with_kin([asked.case for asked in questions])
    # Large chunks solve quickest, and many of them keep the cores evenly busy.
    chunk = min(max(len(cases) // 8, _FEWEST_AT_ONCE), _MOST_AT_ONCE)
    return _plans(questions, on_all_cores(wearplan.recommend, cases, chunk))


def with_their_kin(questions: Sequence[PartCase]) -> list[PartCase]:
    """The same cases, of which any may then be solved without the rest of its family."""
    cases = with_kin([asked.case for asked in questions])
    return [asked._replace(case=case) for asked, case in zip(questions, cases, strict=True)]


def _plans(questions: Sequence[PartCase], answers: Iterable[Advice]) -> list[Plan]:
    return [
        Plan(_recommendation(asked, advice), asked.case, advice, asked.table)
        for asked, advice in zip(questions, answers, strict=True)
    ]


def _recommendation(asked: PartCase, advice: Advice) -> Recommendation:
    seen = asked.statistics
    advice = asked.condition.added_to(advice) if asked.condition else advice
    return Recommendation(
        part=asked.part,
        as_of=None if asked.as_of is None else to_moment(asked.as_of),
        unit=asked.case.unit,
        horizon_unit=asked.case.horizon_unit,
        summary=advice.summary,
        evidence=Counts(
            failures=seen.failures, censored=seen.censored, in_service=int(seen.fleet.count.sum())
        ),
        life=advice.life,
        policy=advice.policy,
        spares=advice.spares,
        notices=(*asked.notices, *advice.notices),
        modes=advice.modes,
        groups=advice.groups,
        yearly=advice.yearly,
        stock_count=asked.stock_count,
        condition=asked.condition,
        change=advice.change,
        factors=asked.case.risks.factors if asked.case.risks else (),
    )
