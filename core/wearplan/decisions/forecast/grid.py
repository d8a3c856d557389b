"""The grid of time on which a forecast is worked out, and the few cohorts that stand for a fleet on it."""

import math
from typing import NamedTuple

import numpy as np

from wearplan.decisions.spares.cohorts import ON_TIME
from wearplan.evidence import Fleet
from wearplan.numerics.arrays import Floats, Ints, log

MOST_NODES = 16_384
_FEWEST_NODES = 128
_NODES_A_PERIOD = 16, 32, 64, 128  # the first that is fine enough is taken
_NODES_A_CYCLE = 24
_MISPLACED = 0.05  # the share of the planned dates that may lie in another period than their nodes
_PACES = 8
_FEW_COHORTS, _MOST_COHORTS = 32, 400  # merging so few would take longer than following them


class Grid(NamedTuple):
    """Even nodes from now on, on which the replacement interval falls exactly, and a fleet laid on them."""

    edges: Floats
    """The times at which the periods begin and end."""
    step: float
    per_interval: int
    """The number of steps in one replacement interval."""
    ends: Ints
    """By edge: the last node up to it. It is -1 for an edge at 0, so that what is due now comes after it."""
    fleet: Fleet
    interval: float

    @property
    def nodes(self) -> int:
        """They reach one step beyond the last edge."""
        return int(self.ends[-1]) + 2

    @property
    def wait(self) -> Floats:
        """By cohort: the time until the present unit's planned date."""
        return _wait(self.fleet, self.interval)

    @property
    def planned_nodes(self) -> Ints:
        """By cohort: the node nearest to that date, among those of its period."""
        wait = np.minimum(self.wait, self.edges[-1])
        closing = np.searchsorted(self.edges * ON_TIME, wait) + (self.edges[0] == 0) * (wait == 0)
        first = np.append(0, self.ends + 1)[closing]
        return np.asarray(np.clip(np.rint(wait / self.step).astype(np.int64), first, self.ends[closing]))

    def planned_dates(self) -> tuple[Floats, Floats]:
        """By cohort and edge: the planned dates up to the edge if nothing fails, truly and by their nodes."""
        wait, pace = self.wait[:, None], self.fleet.pace[:, None]
        is_due = wait <= self.edges[-1] * ON_TIME
        truly = (self.edges * ON_TIME - np.where(is_due, wait, 0)) * pace // self.interval + 1
        by_nodes = (self.ends - self.planned_nodes[:, None]) // self.per_interval + 1
        counted = is_due & (self.edges > 0)
        return np.maximum(truly, 0) * counted, np.maximum(by_nodes, 0).astype(float) * counted


def grid_for(fleet: Fleet, interval: float, mean_cycle: float, edges: Floats) -> Grid:
    """The coarsest grid that serves these units of about one pace. The interval and the cycle are ages.

    Rounding a planned date to a node moves all that follows from it. Such errors cancel among units with
    different dates, so only a fleet in which many share a date needs a fine grid.
    """
    span, lengths = float(edges[-1]), np.diff(edges)
    # A first period that begins now has node 0, however short it is.
    shortest = lengths[1:].min(initial=span) if edges[0] == 0 else lengths.min()
    for_cycles = _NODES_A_CYCLE * mean_pace(fleet) * span / max(mean_cycle, 1e-280)
    crowd = _units_to_a_date(fleet, interval, span, shortest / _NODES_A_PERIOD[0])
    needed = min(_NODES_A_PERIOD[0] * math.sqrt(crowd / 4), _NODES_A_PERIOD[-1])
    for nodes_a_period in (nodes for nodes in _NODES_A_PERIOD if nodes >= needed):
        nodes = min(max(nodes_a_period * span / shortest, for_cycles, _FEWEST_NODES), MOST_NODES)
        grid = _grid(fleet, interval, span / nodes, edges)
        if grid.per_interval >= grid.nodes:
            break
        truly, by_nodes = grid.planned_dates()
        if (
            grid.fleet.count @ np.abs(truly - by_nodes).sum(axis=1)
            <= _MISPLACED * grid.fleet.count @ truly[:, -1]
        ):
            break
    return grid


def mean_pace(fleet: Fleet) -> float:
    return float(fleet.count @ fleet.pace / fleet.count.sum())


def by_pace(fleet: Fleet) -> list[Fleet]:
    """A few fleets of about one pace each."""
    serving = fleet.count > 0
    age, count, pace = fleet.age[serving], fleet.count[serving], np.maximum(fleet.pace[serving], 1e-100)
    paces, rank = np.unique(pace, return_inverse=True)
    if len(paces) > _PACES:
        rank = (_PACES * np.sqrt(pace / paces[-1] / ON_TIME)).astype(int)
    return [Fleet(age[rank == at], count[rank == at], pace[rank == at]) for at in np.unique(rank)]


def merged(fleet: Fleet, keys: Floats) -> Fleet:
    """The cohorts with one row of keys, merged at their mean age and pace."""
    order = np.lexsort(keys.T)
    is_new = (keys[order[1:]] != keys[order[:-1]]).any(axis=1)
    cohort = np.append(0, np.cumsum(is_new))[np.argsort(order)]
    count, age, pace = (np.bincount(cohort, fleet.count * each) for each in (1, fleet.age, fleet.pace))
    return Fleet(age / np.maximum(count, 1), count.astype(np.int64), pace / np.maximum(count, 1))


def _wait(fleet: Fleet, interval: float) -> Floats:
    return np.maximum(interval - fleet.age, 0) / fleet.pace


def _units_to_a_date(fleet: Fleet, interval: float, span: float, step: float) -> float:
    """How many units fall due within one step, as the average unit sees it."""
    wait = _wait(fleet, interval)
    coming = (wait > 0) & (wait <= span)
    together = np.bincount((wait[coming] // max(step, span / MOST_NODES)).astype(int), fleet.count[coming])
    return float(together @ together.astype(float) / max(together.sum(), 1))


def _grid(fleet: Fleet, interval: float, step: float, edges: Floats) -> Grid:
    """A grid with about this step."""
    pace, per_interval = mean_pace(fleet), 4 * MOST_NODES
    if interval < 2 * pace * edges[-1]:
        per_interval = max(round(interval / pace / step), 1)
        step = interval / pace / per_interval
    ends = np.where(edges > 0, np.floor(edges * ON_TIME / step).astype(np.int64), -1)
    return Grid(edges, step, per_interval, ends, _cohorts(fleet, interval, step, edges), interval)


def _cohorts(fleet: Fleet, interval: float, step: float, edges: Floats) -> Fleet:
    """Units are merged if they are of about one age, and fall due in one period at about one time."""
    if len(fleet.age) <= _FEW_COHORTS:
        return fleet
    wait = np.minimum(_wait(fleet, interval), 2 * edges[-1])
    due = wait <= edges[-1] * ON_TIME
    date = wait // max(step, wait[due].max(initial=0) / _MOST_COHORTS)
    age = log(fleet.age / fleet.pace.mean() + edges[-1] / 16) // 0.04
    # They must also fall due again in the same periods, which their paces decide too.
    again = np.zeros(len(wait))
    if interval <= edges[-1] * ON_TIME * fleet.pace.max():
        again += sum(np.clip((edge * ON_TIME - wait) * fleet.pace // interval, 0, 20) for edge in edges)
    pace = log(fleet.pace) // 0.02 * (wait == 0)
    period = np.searchsorted(edges * ON_TIME, wait)
    keys = np.column_stack((period, np.where(due, date, age), again, pace))
    return merged(Fleet(np.minimum(fleet.age, interval), fleet.count, fleet.pace), keys)
