"""Forecasts the planned jobs, failures, spares and money of the coming periods, from today's ages."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from wearplan.advice import Advice, Estimate, Notice
from wearplan.advising.fleets import planned_fleets
from wearplan.case import Case
from wearplan.decisions import gauss
from wearplan.decisions.forecast import moments
from wearplan.decisions.forecast.grid import MOST_NODES
from wearplan.decisions.forecast.totals import Totals
from wearplan.decisions.spares.demand import Subfleet, draws_needed
from wearplan.evidence import Fleet
from wearplan.inputs import checks
from wearplan.lifetime import Distributions, Weighted
from wearplan.numerics.arrays import Floats
from wearplan.planner import recommend
from wearplan.wording.quantities import listed

__all__ = ["Forecaster", "PartWork", "Period", "Work", "WorkForecast", "forecast_work"]

By = Literal["month", "quarter", "year"]
MONTHS: dict[By, int] = {"month": 1, "quarter": 3, "year": 12}
USUAL_PERIODS: dict[By, int] = {"month": 12, "quarter": 4, "year": 5}
MOST_PERIODS = 120

_Intervals = tuple[float, ...]  # a policy: the replacement age of each group, or infinity

_FEWEST_NODES = 3, 4
_SMALL_FLEET, _FEWEST_DRAWS = 50, 55  # the randomness of so few units fills the gaps between so few draws
_PLANNED, _FAILURES, _SPARES, _COST, _SPARES_COST = range(5)  # the figures of `Work`, along an axis
_COUNTS = np.arange(5) < _COST
_NOTICES = {
    "no_lifetime": "Left out, for too little data: {}. A prior on the life would bring it in.",
    "no_calendar": "Left out, as it is not known how far a unit ages in a year: {}. Give the unit of time, "
    "or the rate of use.",
    "too_frequent": "Left out, as its units are replaced too often to follow for so long: {}.",
    "no_costs": "Not in the cost, for want of the two costs: {}.",
    "no_price": "Not in the cost of spares, for want of a price: {}.",
    "no_present_interval": "With no present_interval, present practice is taken as running to failure: {}.",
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


class _Followed(NamedTuple):
    """One part's work under one policy."""

    cumulants: Floats
    """The first three, by draw, period and figure."""
    weights: Floats
    nodes: gauss.Nodes
    """Of the Gauss rule that served, from which the next policy starts."""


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
        self._advised, self._present, self._never = (Totals(len(edges), len(_COUNTS)) for _ in range(3))
        self._parts: list[PartWork] = []
        self._noted: dict[str, list[str]] = defaultdict(list)
        self._cheapest = np.full(2, np.inf)  # a planned job and a failure
        self._prices: set[float] = set()

    def add(self, part: str, case: Case, advice: Advice) -> None:
        """The case's fleet may be any of the units that the advice was given for, such as one asset's."""
        if not case.fleet.count.any():
            return
        case, groups = planned_fleets(case, advice)
        if not groups or (advice.fit is None and advice.policy.age is None):
            self._noted["no_lifetime"].append(part)
        elif not case.year_length:
            self._noted["no_calendar"].append(part)
        elif self._too_frequent(case, fleets := [units for units, _ in groups]):
            self._noted["too_frequent"].append(part)
        else:
            self._add(part, case, fleets)
            lacks = {
                "no_costs": not case.has_costs,
                "no_price": case.price is None,
                "no_present_interval": not case.present_interval,
                "life_bound": advice.fit is None,
                "best_fit": fleets[0].lifetime.source == "mle",
            }
            for code in filter(lacks.__getitem__, lacks):
                self._noted[code].append(part)

    def result(self) -> WorkForecast:
        # What no part has is left out altogether, and needs no list of the parts.
        lacking = {code for code, parts in self._noted.items() if len(parts) == len(self._parts)}
        lacking |= set() if self._parts else {"no_costs", "no_price", "no_present_interval"}
        advised, never = self._work(self._advised, lacking), self._work(self._never, lacking)
        present = None if "no_present_interval" in lacking else self._work(self._present, lacking)
        edges = self._edges.tolist()
        *periods, total = (
            Period(start, end, advised[at], present[at] if present else None, never[at])
            for at, (start, end) in enumerate(
                zip([*edges[:-1], edges[0]], [*edges[1:], edges[-1]], strict=True)
            )
        )
        said = [
            Notice(code, message.format(listed(self._noted[code])))
            for code, message in _NOTICES.items()
            if code in self._noted and code not in lacking & {"no_price", "no_present_interval"}
        ]
        return WorkForecast(tuple(periods), total, tuple(self._parts), tuple(said))

    def _too_frequent(self, case: Case, fleets: Sequence[Subfleet]) -> bool:
        gained = self._edges[-1] * (case.year_length or 0) * case.fleet.pace.max()
        intervals = [one.interval for one in fleets] + [case.present_interval or math.inf]
        return bool(gained > MOST_NODES * min(intervals))

    def _add(self, part: str, case: Case, fleets: Sequence[Subfleet]) -> None:
        advised = tuple(one.interval for one in fleets)
        present, never = ((age,) * len(fleets) for age in (case.present_interval or math.inf, math.inf))
        edges, nodes = self._edges * (case.year_length or 0), _FEWEST_NODES
        found: dict[_Intervals, _Followed] = {}
        for totals, intervals in (self._never, never), (self._advised, advised), (self._present, present):
            if intervals not in found:
                timed = [units._replace(interval=age) for units, age in zip(fleets, intervals, strict=True)]
                found[intervals] = _followed(case, timed, edges, nodes)
            cumulants, weights, nodes = found[intervals]
            totals.add(cumulants, weights)
        cumulants, weights, _ = found[advised]
        planned, failures, spares, cost, _ = (weights @ cumulants[0, :, -1]).tolist()
        self._parts.append(PartWork(part, planned, failures, spares, cost if case.has_costs else None))
        prices = _events(case, list(fleets[0].lifetime.weighted_draws(1).draws.modes)).values[_COST]
        self._cheapest = np.minimum(self._cheapest, [prices[0], prices[1:].min()])
        self._prices.add(case.price or 0)

    def _work(self, totals: Totals, lacking: set[str]) -> list[Work]:
        ends = totals.intervals(_COUNTS)
        if self._parts:
            # A few jobs make the money too lumpy for a smooth curve, but their counts bound it.
            least = ends[..., [_PLANNED, _FAILURES, _SPARES]] * [*self._cheapest, self._cheapest.min()]
            ends[..., _COST] = np.maximum(ends[..., _COST], least.max(axis=-1))
            cheapest, dearest = (ends[..., _SPARES] * pick(self._prices) for pick in (min, max))
            ends[..., _SPARES_COST] = ends[..., _SPARES_COST].clip(cheapest, dearest)
        figures = np.stack(
            (totals.mean, np.minimum(ends[0], totals.mean), np.maximum(ends[1], totals.mean)), -1
        )
        return [
            Work(
                Estimate(*planned),
                Estimate(*failures),
                Estimate(*spares),
                None if "no_costs" in lacking else Estimate(*cost),
                None if "no_price" in lacking else Estimate(*spares_cost),
            )
            for planned, failures, spares, cost, spares_cost in figures.round(6).tolist()
        ]


def _followed(case: Case, fleets: Sequence[Subfleet], edges: Floats, nodes: gauss.Nodes) -> _Followed:
    """Follows the fleets under a Gauss rule of at least these nodes, or else under a lattice of draws."""

    def under(drawn: Sequence[Weighted]) -> _Followed:
        each = zip(fleets, drawn, strict=True)
        found = [_cumulants(case, units.fleet, units.interval, life, edges) for units, (life, _) in each]
        return _Followed(np.sum(found, axis=0), drawn[0].weights.ravel(), nodes)

    lifetimes, most_draws = [units.lifetime for units in fleets], draws_needed(fleets)
    while rules := gauss.rules(lifetimes, nodes, most_draws):
        followed = under(rules)
        mean, variance, _ = followed.cumulants[:, :, -1, _FAILURES]  # the figure that is most in doubt
        needed = gauss.nodes_needed(mean, variance, rules[0].weights, nodes)
        # `Totals` widens each draw to meet its neighbours, so it does with a node fewer than the stock needs.
        if max(np.subtract(needed, nodes)) <= 1:
            return followed
        nodes = max(needed[0] - 1, nodes[0]), max(needed[1] - 1, nodes[1])
    is_small = case.fleet.count.sum() <= _SMALL_FLEET
    return under(
        [lifetime.weighted_draws(_FEWEST_DRAWS if is_small else most_draws) for lifetime in lifetimes]
    )


def _cumulants(case: Case, fleet: Fleet, interval: float, drawn: Distributions, edges: Floats) -> Floats:
    """The cumulants by draw, period and figure. A few draws are followed at a time, to bound memory."""
    events, at_once = _events(case, list(drawn.modes)), max(1200 // len(edges), 8)
    follow = partial(moments.renewed, renewals=case.renewals)
    if case.renewals and case.policy == "minimal_repair":
        follow = partial(moments.repaired)
    blocks = (drawn[at : at + at_once] for at in range(0, drawn.dims[0], at_once))
    return np.concatenate([follow(fleet, interval, life, events, edges) for life in blocks], axis=1)


def _events(case: Case, modes: Sequence[str]) -> moments.Events:
    """Modes of one cost are one kind of failure. The figures are those of `Work`, in order."""
    by_cost: dict[float, list[str]] = defaultdict(list)
    for mode in modes:
        by_cost[case.cost_of(mode) if case.has_costs else 0].append(mode)
    price = case.price or 0
    planned = 1, 0, 1, case.cost_planned if case.has_costs else 0, price
    values = np.array([planned, *((0, 1, 1, cost, price) for cost in by_cost)], float)
    return moments.Events(list(by_cost.values()), values.T)
