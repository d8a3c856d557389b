"""One part's work under one policy: its jobs, failures, spares and money, under each draw of its lifetime."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from wearplan.case import Case
from wearplan.decisions import gauss
from wearplan.decisions.forecast import moments
from wearplan.decisions.periodic import cycles
from wearplan.decisions.spares.demand import Subfleet, draws_needed
from wearplan.lifetime import Distributions, Weighted
from wearplan.numerics.arrays import Floats

PLANNED, FAILURES, SPARES, COST, SPARES_COST = range(5)
"""The figures, along an axis."""
FEWEST_NODES = 3, 4

_SMALL_FLEET, _FEWEST_DRAWS = 50, 55  # the randomness of so few units fills the gaps between so few draws


class Practice(NamedTuple):
    """What is done to some units: they are replaced at an age, or checked at an interval, or neither."""

    units: Subfleet
    check_every: float | None = None
    """The age between tests or inspections."""


class Followed(NamedTuple):
    cumulants: Floats
    """The first three, by draw, period and figure."""
    weights: Floats
    tests: Floats
    """The tests or inspections, by period."""
    nodes: gauss.Nodes
    """Of the Gauss rule that served, from which the part's next policy can start."""


def follow(case: Case, practices: Sequence[Practice], edges: Floats, nodes: gauss.Nodes) -> Followed:
    """Takes a Gauss rule of at least these nodes, or else a lattice of draws."""
    lengths = np.append(np.diff(edges), edges[-1] - edges[0])
    tests = [lengths * units.age_gained / (every or math.inf) for units, every in practices]

    def under(drawn: Sequence[Weighted]) -> Followed:
        each = zip(practices, drawn, strict=True)
        cumulants = np.sum([_cumulants(case, practice, life, edges) for practice, life in each], axis=0)
        cumulants[0, :, :, COST] += np.sum(tests, axis=0) * _cost(case, case.cost_test)
        return Followed(cumulants, drawn[0].weights.ravel(), np.sum(tests, axis=0), nodes)

    fleets = [practice.units for practice in practices]
    lifetimes, most_draws = [units.lifetime for units in fleets], draws_needed(fleets)
    while rules := gauss.rules(lifetimes, nodes, most_draws):
        followed = under(rules)
        mean, variance, _ = followed.cumulants[:, :, -1, FAILURES]  # the figure that is most in doubt
        needed = gauss.nodes_needed(mean, variance, rules[0].weights, nodes)
        # `Totals` widens each draw to meet its neighbours, so it does with a node fewer than the stock needs.
        if max(np.subtract(needed, nodes)) <= 1:
            return followed
        nodes = max(needed[0] - 1, nodes[0]), max(needed[1] - 1, nodes[1])
    count = _FEWEST_DRAWS if case.fleet.count.sum() <= _SMALL_FLEET else most_draws
    return under([lifetime.weighted_draws(count) for lifetime in lifetimes])


def events_of(case: Case, units: Subfleet, life: Distributions) -> moments.Events:
    """What each kind of event adds to each figure. Modes of one cost are one kind of failure."""
    by_cost: dict[float, list[str]] = defaultdict(list)
    for mode in life.modes:
        by_cost[_cost(case, case.cost_of(mode))].append(mode)
    sizes = units.fleet.size
    size = 1.0 if sizes is None else float(np.average(sizes, weights=units.fleet.count))
    cost_planned = size * _cost(case, case.cost_planned)
    price = price_per_job(case)
    values = np.array([(1, 0, 1, cost_planned, price), *((0, 1, 1, cost, price) for cost in by_cost)], float)
    return moments.Events(list(by_cost.values()), values.T)


def price_per_job(case: Case) -> float:
    """A unit that is repaired and comes back is not bought again."""
    return 0 if case.repair_time else case.price or 0


def _cost(case: Case, cost: float | None) -> float:
    """A part that lacks some cost is left out of the money altogether."""
    return cost if cost and case.has_costs else 0


def _cumulants(case: Case, practice: Practice, drawn: Weighted, edges: Floats) -> Floats:
    """The cumulants by draw, period and figure. A few draws are followed at a time, to bound memory."""
    (units, check_every), lives = practice, drawn.draws
    events, scatter = events_of(case, units, lives), np.zeros(5)
    if check_every:
        events, scatter = _when_checked(case, events, drawn, check_every)
    follow = partial(moments.renewed, renewals=case.renewals)
    if case.renewals and case.policy == "minimal_repair":
        follow = partial(moments.repaired)
    at_once = max(1200 // len(edges), 8)
    blocks = (lives[at : at + at_once] for at in range(0, lives.dims[0], at_once))
    found = np.concatenate(
        [follow(units.fleet, units.interval, life, events, edges) for life in blocks], axis=1
    )
    found[1] += found[0, :, :, SPARES, None] * scatter
    return found


def _when_checked(
    case: Case, events: moments.Events, drawn: Weighted, interval: float
) -> tuple[moments.Events, Floats]:
    """The mean value of a life's end under tests or inspections, and by figure its variance.

    An inspection turns some failures into planned jobs. Under proof tests each failure has lain hidden
    for a time that is about evenly spread over the interval.
    """
    cycle, weights = cycles.cycle(case, drawn.draws, np.array([interval])), drawn.weights.ravel()
    in_time = 1 - float(weights @ cycle.failed[:, 0])
    hidden_cost = float(weights @ cycle.hidden[:, 0]) * _cost(case, case.cost_hidden)

    planned, failed = events.values[:, :1], events.values[:, 1:]
    values = np.hstack((planned, in_time * planned + (1 - in_time) * failed))
    variance = in_time * (1 - in_time) * ((failed - planned) ** 2).mean(axis=1)
    values[COST, 1:] += hidden_cost
    variance[COST] += hidden_cost**2 / 3
    return events._replace(values=values), variance


def unchecked(units: Subfleet, interval: float) -> Subfleet:
    """The same units with no tests or inspections, and replaced at this age."""
    fleet = replace(units.fleet, pace=units.fleet.pace / units.speed)
    return Subfleet(fleet, units.lifetime, interval)
