"""Forecasts the planned jobs, failures, spares and money of the coming periods, from today's ages."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from wearplan.advice import Advice, Estimate, Notice, Policy
from wearplan.advising.fleets import planned_fleets
from wearplan.case import Case
from wearplan.decisions.forecast import part as one_part
from wearplan.decisions.forecast.grid import MOST_NODES
from wearplan.decisions.forecast.part import COST, FAILURES, PLANNED, SPARES, SPARES_COST, Practice
from wearplan.decisions.forecast.totals import Totals
from wearplan.decisions.spares.demand import Subfleet
from wearplan.decisions.spares.practice import in_practice
from wearplan.inputs import checks
from wearplan.models.best_fit import BestFit
from wearplan.models.weibull import WeibullLifetime
from wearplan.planner import recommend
from wearplan.wording.quantities import listed

__all__ = ["Forecaster", "PartWork", "Period", "Work", "WorkForecast", "forecast_work"]

By = Literal["month", "quarter", "year"]
MONTHS: dict[By, int] = {"month": 1, "quarter": 3, "year": 12}
USUAL_PERIODS: dict[By, int] = {"month": 12, "quarter": 4, "year": 5}
MOST_PERIODS = 120

_POLICIES = "run_to_failure", "advised", "present"
_COUNTS = np.arange(5) < COST
_FOR_EVER = 30.0  # the log of a life, in present intervals, within which nothing fails
_NOTICES = {
    "no_lifetime": "Left out, for too little data: {}. A prior on the life would bring it in.",
    "no_calendar": "Left out, as it is not known how far a unit ages in a year: {}. Give the unit of time, "
    "or the rate of use.",
    "too_frequent": "Left out, as its units are replaced too often to follow for so long: {}.",
    "no_costs": "Not in the cost, for want of the two costs: {}.",
    "no_price": "Not in the cost of spares, for want of a price: {}.",
    "no_present_interval": "With no present_interval, present practice is taken as running to failure: {}.",
    "only_scheduled": "With no failure yet, only the swaps at the present interval are counted. They stand "
    "under the advice too, and running to failure counts nothing: {}.",
    "always_tested": "A hidden failure is found only by a test, so the advised tests stand in for running to "
    "failure: {}.",
    "mostly_repairs": "Nearly every job is a repair, so too few failures are foreseen: {}. Set the policy to "
    "minimal_repair.",
    "life_bound": "With no failure yet, these figures come from a lower bound on life, and run high: {}.",
    "best_fit": "The intervals take the best fit as the truth, and so are too narrow: {}.",
}


@dataclass(frozen=True)
class Work:
    """What one policy brings in one period. Each figure is a mean, with its 90% interval."""

    planned: Estimate
    failures: Estimate
    spares: Estimate
    cost: Estimate | None
    """The cost of the planned jobs and the failures, not discounted. None if no part has costs."""
    spares_cost: Estimate | None
    """The share of the cost that buys the spares. None if no part has a price."""
    tests: float | None = None
    """The proof tests and inspections, which are in the cost. None if no part has any."""


@dataclass(frozen=True)
class Period:
    """The work under each policy, between two times that are counted in years from now."""

    start: float
    end: float
    advised: Work
    present: Work | None
    """None if no part has a `present_interval`."""
    run_to_failure: Work


@dataclass(frozen=True)
class PartWork:
    """One part's means over all the periods, under the advice."""

    part: str
    planned: float
    failures: float
    spares: float
    cost: float | None


@dataclass(frozen=True)
class WorkForecast:
    periods: tuple[Period, ...]
    total: Period
    """All the periods together. Its intervals are narrower than the sums of theirs."""
    parts: tuple[PartWork, ...]
    notices: tuple[Notice, ...]


def forecast_work(
    cases: Case | Sequence[Case] | Mapping[str, Case], by: By = "month", periods: int | None = None
) -> WorkForecast:
    """The work of all these parts together, under their advice, present practice and running to failure.

    >>> from wearplan import Evidence, Fleet
    >>> fuses = Case(evidence=Evidence.of([], []), fleet=Fleet.of(0, 50), shape=1, scale=5, unit="year")
    >>> failures = forecast_work(fuses, by="quarter").total.advised.failures
    >>> round(failures.estimate, 1), failures.low, failures.high
    (10.0, 5.0, 15.0)
    """
    checks.one_of("by", by, MONTHS)
    checks.between("periods", periods, 1, MOST_PERIODS)
    checks.whole("periods", periods)
    if not isinstance(cases, Mapping):
        cases = {f"case {at}": case for at, case in enumerate([cases] if isinstance(cases, Case) else cases)}
    forecaster = Forecaster((np.arange((periods or USUAL_PERIODS[by]) + 1) * MONTHS[by] / 12).tolist())
    for (part, case), advice in zip(cases.items(), recommend(list(cases.values())), strict=True):
        forecaster.add(part, case, advice)
    return forecaster.result()


class Forecaster:
    """A forecast to which parts are added one at a time, between `edges` given in years from now."""

    def __init__(self, edges: Sequence[float]) -> None:
        self._edges = np.array(edges, float)
        checks.between("the number of edges", len(edges), 2, MOST_PERIODS + 1)
        if not (self._edges[0] >= 0 and (np.diff(self._edges) > 0).all() and self._edges[-1] < math.inf):
            raise ValueError("edges must be finite and rise, from zero or more")
        self._totals = {policy: Totals(len(edges), len(_COUNTS)) for policy in _POLICIES}
        self._tests = {policy: np.zeros(len(edges)) for policy in _POLICIES}
        self._parts: list[PartWork] = []
        self._noted: dict[str, list[str]] = defaultdict(list)
        self._cheapest = np.full(2, np.inf)  # a planned job and a failure
        self._prices: set[float] = set()

    def add(self, part: str, case: Case, advice: Advice) -> None:
        """The case's fleet may be any of the units that the advice was given for, such as one asset's."""
        if not case.fleet.count.any():
            return
        given, (case, groups) = case, planned_fleets(case, advice)
        has_lifetime = groups and (advice.fit or advice.policy.age or case.foreseen)
        only_scheduled = not has_lifetime and case.present_interval and not case.is_periodic
        if only_scheduled:
            case, groups = replace(case, renewals=True), [(_never_failing(case), advice.policy)]
        advised = [Practice(units, policy.interval) for units, policy in groups]

        if not (has_lifetime or only_scheduled):
            self._noted["no_lifetime"].append(part)
        elif not case.year_length:
            self._noted["no_calendar"].append(part)
        elif self._too_frequent(case, advised):
            self._noted["too_frequent"].append(part)
        else:
            self._add(part, case, advised, _by_age(given, advice) or advised)
            remarks = {
                "no_costs": not case.has_costs,
                "no_price": case.price is None,
                "no_present_interval": not case.present_interval,
                "only_scheduled": only_scheduled,
                "always_tested": case.policy == "proof_test",
                "mostly_repairs": any(notice.code == "mostly_repairs" for notice in advice.notices),
                "life_bound": has_lifetime and not (advice.fit or case.foreseen),
                "best_fit": has_lifetime and not case.foreseen and advised[0].units.lifetime.source == "mle",
            }
            for code in filter(remarks.__getitem__, remarks):
                self._noted[code].append(part)

    def result(self) -> WorkForecast:
        # What no part has is left out altogether, and needs no list of the parts.
        lacking = {code for code, parts in self._noted.items() if len(parts) == len(self._parts)}
        lacking |= set() if self._parts else {"no_costs", "no_price", "no_present_interval"}
        advised, never = self._work("advised", lacking), self._work("run_to_failure", lacking)
        present = None if "no_present_interval" in lacking else self._work("present", lacking)
        edges = self._edges.tolist()
        *periods, total = (
            Period(start, end, advised[at], present[at] if present else None, never[at])
            for at, (start, end) in enumerate(
                zip([*edges[:-1], edges[0]], [*edges[1:], edges[-1]], strict=True)
            )
        )
        notices = [
            Notice(code, message.format(listed(self._noted[code])))
            for code, message in _NOTICES.items()
            if code in self._noted and code not in lacking & {"no_price", "no_present_interval"}
        ]
        return WorkForecast(tuple(periods), total, tuple(self._parts), tuple(notices))

    def _too_frequent(self, case: Case, advised: Sequence[Practice]) -> bool:
        gained = self._edges[-1] * (case.year_length or 0) * case.fleet.pace.max()
        present = math.inf if case.is_periodic else case.present_interval or math.inf
        return bool(gained > MOST_NODES * min(present, *(units.interval for units, _ in advised)))

    def _add(self, part: str, case: Case, advised: Sequence[Practice], by_age: Sequence[Practice]) -> None:
        by_policy = {
            "run_to_failure": _at_interval(case, advised, None),
            "advised": advised,
            "present": _at_interval(case, by_age, case.present_interval),
        }
        edges, nodes = self._edges * (case.year_length or 0), one_part.FEWEST_NODES
        found: dict[Hashable, one_part.Followed] = {}
        for policy, practices in by_policy.items():
            intervals = tuple((units.interval, check_every) for units, check_every in practices)
            if intervals not in found:
                found[intervals] = one_part.follow(case, practices, edges, nodes)
            cumulants, weights, tests, nodes = found[intervals]
            self._totals[policy].add(cumulants, weights)
            self._tests[policy] += tests
            if policy == "advised":
                planned, failures, spares, cost, _ = (weights @ cumulants[0, :, -1]).tolist()
                self._parts.append(
                    PartWork(part, planned, failures, spares, cost if case.has_costs else None)
                )

        life = advised[0].units.lifetime.weighted_draws(1).draws
        for units, _ in advised:
            costs = one_part.events_of(case, units, life).values[COST]
            self._cheapest = np.minimum(self._cheapest, [costs[0], costs[1:].min()])
        self._prices.add(one_part.price_per_job(case))

    def _work(self, policy: str, lacking: set[str]) -> list[Work]:
        totals, has_tests = self._totals[policy], any(tests.any() for tests in self._tests.values())
        ends = totals.intervals(_COUNTS)
        if self._parts:
            # A few jobs make the money too lumpy for a smooth curve, but their counts bound it.
            least = ends[..., [PLANNED, FAILURES, SPARES]] * [*self._cheapest, self._cheapest.min()]
            ends[..., COST] = np.maximum(ends[..., COST], least.max(axis=-1))
            cheapest, dearest = (ends[..., SPARES] * pick(self._prices) for pick in (min, max))
            ends[..., SPARES_COST] = ends[..., SPARES_COST].clip(cheapest, dearest)
        lows, highs = np.minimum(ends[0], totals.mean), np.maximum(ends[1], totals.mean)
        figures = np.stack((totals.mean, lows, highs), -1).round(6).tolist()
        return [
            Work(
                Estimate(*planned),
                Estimate(*failures),
                Estimate(*spares),
                None if "no_costs" in lacking else Estimate(*cost),
                None if "no_price" in lacking else Estimate(*spares_cost),
                round(tests, 6) if has_tests else None,
            )
            for (planned, failures, spares, cost, spares_cost), tests in zip(
                figures, self._tests[policy].tolist(), strict=True
            )
        ]


def _never_failing(case: Case) -> Subfleet:
    """Units that are only ever swapped at the present interval."""
    interval = case.present_interval or math.inf
    return Subfleet(case.fleet, WeibullLifetime(BestFit(1.0, math.log(interval) + _FOR_EVER).fit()), interval)


def _by_age(case: Case, advice: Advice) -> list[Practice]:
    """Units with readings are counted by their life left, but a present interval goes by their true ages."""
    if not (case.foreseen and case.present_interval and advice.fit):
        return []
    _, groups = planned_fleets(replace(case, foreseen=()), advice)
    return [Practice(units, policy.interval) for units, policy in groups]


def _at_interval(case: Case, advised: Sequence[Practice], interval: float | None) -> Sequence[Practice]:
    """The same units if all were replaced or checked at one interval, or with None never."""
    if not (case.is_periodic and interval):
        if case.policy == "proof_test":
            return advised
        return [Practice(one_part.unchecked(units, interval or math.inf)) for units, _ in advised]
    policy = Policy("test_every", case.policy, interval=interval)
    plain = (one_part.unchecked(units, math.inf) for units, _ in advised)
    return [Practice(checked, interval) for units in plain for checked, _ in in_practice(case, units, policy)]
