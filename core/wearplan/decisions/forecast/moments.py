"""The mean and the spread of a fleet's work in each of several periods, under each draw of its lifetime.

This is the stock's renewal process (`spares/renewal.py`), followed forward in time so that it can be cut
into periods. A position's work in a period is X, the sum of a value c over its events there. An event is
a planned replacement or a failure, and each puts in a new unit. On a grid of time,

    u = f / (1 - f)                       the events that follow a new unit, as a power series
    U = p (1 + u)                         the events that follow the present unit
    E[X] = the sum of c U(t)              over the period's nodes t
    E[X X] = the sum of U(t) (c c + 2 c R(end - t))

where f is the chance that a cycle ends at each node, p the same for the present unit, and R(x) the value
to expect within x of a new unit. Given the draw, positions are independent, so their variances add up.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearplan.decisions.spares import renewal
from wearplan.decisions.spares.cohorts import ON_TIME, cohorts, swaps
from wearplan.evidence import Fleet
from wearplan.lifetime import Distributions
from wearplan.numerics.arrays import Floats, Ints, exp, log

MOST_NODES = 16_384
_FEWEST_NODES = 1024
_NODES_A_PERIOD = 128
_NODES_A_CYCLE = 16
_STRETCHES = 48  # of the present unit's wait, within each of which its failure is taken as even
_PACES = 8
_MOST_COHORTS = 400
_DAMPING = 9.0  # on a transform twice as long as the grid, what wraps around is then 1e-8


class Events(NamedTuple):
    """The kinds of event, with the planned replacement first and then the failures."""

    modes: Sequence[Sequence[str]]
    """The failure modes that make up each kind of failure."""
    values: Floats
    """By figure and kind: what one event adds to the figure."""


class _Grid(NamedTuple):
    step: float
    nodes: int
    per_interval: int
    first: Ints
    last: Ints
    """The first and the last node of each period, and then of all of them together."""


def renewed(
    fleet: Fleet, interval: float, life: Distributions, events: Events, edges: Floats, *, renewals: bool
) -> Floats:
    """The first three cumulants, by draw, period and figure, where a failure brings a new unit.

    The last period is all the others together. Without `renewals`, only the present units count.
    """
    alike = _by_pace(fleet)
    return np.asarray(
        np.sum([_renewed(one, interval, life, events, edges, renewals) for one in alike], axis=0)
    )


def repaired(fleet: Fleet, interval: float, life: Distributions, events: Events, edges: Floats) -> Floats:
    """The same under minimal repair, where replacements keep to their dates and repairs are Poisson."""
    fewer = _merged(fleet, np.column_stack((log(fleet.age), log(fleet.pace))) // 0.05)
    planned, repairs = [], []
    for edge in edges.tolist():
        every, some = cohorts(fleet, edge, interval), cohorts(fewer, edge, interval)
        planned.append(swaps(every, interval) @ every.units if edge else 0)
        kinds = (
            [[life]]
            if len(events.modes) == 1
            else [[life.modes[name] for name in one] for one in events.modes]
        )
        repairs.append(
            [sum(renewal.repairs(some, interval, mode) @ some.units for mode in kind) for kind in kinds]
        )
    means = _by_period(np.array(repairs, float).transpose(2, 0, 1))
    found = np.array([means @ events.values[:, 1:].T ** power for power in (1, 2, 3)])
    found[0] += _by_period(np.array(planned, float)[None, :, None]) * events.values[:, 0]
    return found


def _by_period(running: Floats) -> Floats:
    """From running totals at the edges, along the second axis, to each period's and their sum."""
    return np.maximum(np.concatenate((np.diff(running, axis=1), running[:, -1:] - running[:, :1]), axis=1), 0)


def _by_pace(fleet: Fleet) -> list[Fleet]:
    """A few fleets of about one pace each."""
    serving = fleet.count > 0
    age, count, pace = fleet.age[serving], fleet.count[serving], np.maximum(fleet.pace[serving], 1e-100)
    paces, rank = np.unique(pace, return_inverse=True)
    if len(paces) > _PACES:
        rank = (_PACES * np.sqrt(pace / paces[-1] / ON_TIME)).astype(int)
    return [Fleet(age[rank == one], count[rank == one], pace[rank == one]) for one in np.unique(rank)]


def _merged(fleet: Fleet, keys: Floats) -> Fleet:
    """The cohorts with one row of keys, merged at their mean age and pace."""
    _, cohort = np.unique(keys, axis=0, return_inverse=True)
    count, age, pace = (
        np.bincount(cohort.ravel(), fleet.count * each) for each in (1, fleet.age, fleet.pace)
    )
    return Fleet(age / np.maximum(count, 1), count.astype(np.int64), pace / np.maximum(count, 1))


def _renewed(
    fleet: Fleet, interval: float, life: Distributions, events: Events, edges: Floats, renewals: bool
) -> Floats:
    pace = float(np.average(fleet.pace, weights=fleet.count))
    grid = _grid(interval, pace, life, edges)
    fleet = _fewer(fleet, interval, grid, edges)
    later = _after_a_new_unit(grid, interval, pace, life, events) * renewals
    running = np.cumsum(np.einsum("fk,kdn->dnf", events.values, later), axis=1)

    # The present unit fails within one of the stretches of its wait, or lasts until its planned date.
    wait = np.maximum(interval - fleet.age, 0) / fleet.pace
    reach = min(grid.nodes, math.ceil(min(wait.max(), edges[-1]) / grid.step) + 1)
    starts = np.unique(
        np.append(np.linspace(0, reach, _STRETCHES + 1).astype(int), grid.first.clip(0, reach))
    )
    until = np.minimum(np.maximum(starts - 0.5, 0) * grid.step, wait[:, None]) * fleet.pace[:, None]
    fails, lasts = _failures(life, events, np.minimum(fleet.age, interval)[:, None], until)
    node, lasts = _planned_nodes(wait, grid, edges), lasts * (wait <= edges[-1] * ON_TIME)

    # Each position's mean: what its first event adds to a period, and what follows from the new unit.
    widths = np.diff(starts)
    inside, after = _after_stretches(grid, running, starts)
    mean = (fails.sum(axis=0) @ after.reshape(*after.shape[:2], -1)).reshape(*lasts.shape, *after.shape[2:])
    mean += np.einsum("kdcp,fk->dcpf", fails @ inside, events.values[:, 1:])
    inside, after = _after_nodes(grid, running, node)
    mean += lasts[..., None, None] * (inside[..., None] * events.values[:, 0] + after)

    # The whole fleet's events at each node give the sum of the positions' mean squares.
    first = np.zeros(later.shape)
    first[1:, :, :reach] = np.repeat(fleet.count @ fails / widths, widths, axis=2)
    np.add.at(first[0].T, node, (lasts * fleet.count).T)
    every = first + _convolved(first.sum(axis=0), later)
    squares = np.stack(
        [
            _mean_square(every[..., a : z + 1], running, events)
            for a, z in zip(grid.first, grid.last, strict=True)
        ],
        axis=1,
    )
    found = _cumulants(mean, squares, fleet.count.astype(float), events)
    if renewals and grid.per_interval < grid.nodes:
        # A run of planned replacements has exact dates, which its nodes may put in a neighbouring period.
        by_date = (edges * ON_TIME - wait[:, None]) * fleet.pace[:, None] // interval + 1
        by_node = (np.append(grid.first[0] - 1, grid.last[:-1]) - node[:, None]) // grid.per_interval + 1
        again, units = life.survival(np.log([interval])), lasts * fleet.count
        moved = _runs(units, again, by_date * (edges > 0)) - _runs(units, again, by_node.astype(float))
        found[0] = np.maximum(found[0] + moved[..., None] * events.values[:, 0], 0)
    return found


def _runs(units: Floats, again: Floats, dates: Floats) -> Floats:
    """By draw and period: the planned replacements with no failure before them.

    `units` reach their first, `again` is the chance of reaching each next, and `dates` counts them by edge.
    """
    again = np.minimum(again, 1 - 1e-9)[:, None, None]
    return _by_period(np.einsum("dc,dce->de", units, (1 - again ** np.maximum(dates, 0)) / (1 - again)))


def _grid(interval: float, pace: float, life: Distributions, edges: Floats) -> _Grid:
    """A grid of time on which the replacement interval falls exactly."""
    span = float(edges[-1])
    cycle = float(np.median(exp(renewal.log_mean_cycle(interval, life))))
    wanted = max(
        _NODES_A_PERIOD * span / np.diff(edges).min(), _NODES_A_CYCLE * pace * span / max(cycle, 1e-280)
    )
    step = span / min(max(wanted, _FEWEST_NODES), MOST_NODES)
    per_interval = 4 * MOST_NODES
    if interval < 2 * pace * span:
        per_interval = max(round(interval / pace / step), 1)
        step = interval / pace / per_interval
    ends = np.floor(edges * ON_TIME / step).astype(np.int64)
    first, last = np.where(edges > 0, ends + 1, 0)[:-1], ends[1:]
    return _Grid(step, int(last[-1]) + 1, per_interval, np.append(first, first[0]), np.append(last, last[-1]))


def _fewer(fleet: Fleet, interval: float, grid: _Grid, edges: Floats) -> Fleet:
    """Units are merged if they are of about one age, and fall due in one period at about one time."""
    wait = np.minimum(np.maximum(interval - fleet.age, 0) / fleet.pace, 2 * edges[-1])
    due = wait <= edges[-1] * ON_TIME
    date = wait // max(grid.step, wait[due].max(initial=0) / _MOST_COHORTS)
    age = log(fleet.age / fleet.pace.mean() + edges[-1] / 16) // 0.04
    # Their paces decide when, and how often, they fall due again.
    again = np.minimum(np.maximum(edges[-1] * ON_TIME - wait, 0) * fleet.pace // interval, 20)
    pace = log(fleet.pace) // 0.02 * (wait == 0)
    keys = np.column_stack((np.searchsorted(edges * ON_TIME, wait), np.where(due, date, age), again, pace))
    return _merged(Fleet(np.minimum(fleet.age, interval), fleet.count, fleet.pace), keys)


def _planned_nodes(wait: Floats, grid: _Grid, edges: Floats) -> Ints:
    """The node at or before each planned date, unless that would fall in an earlier period."""
    node = np.floor(np.minimum(wait, edges[-1]) * ON_TIME / grid.step).astype(np.int64)
    opening = np.append(0, grid.first[:-1])[np.searchsorted(edges[:-1] * ON_TIME, wait)]
    return np.asarray(np.clip(node, opening, grid.nodes - 1))


def _failures(life: Distributions, events: Events, age: Floats, until: Floats) -> tuple[Floats, Floats]:
    """By kind, draw and cohort: the chance of failing between each two spans. Then that of outlasting all."""
    survival = life.survival_from(age[None], until[None])
    fails = np.maximum(-np.diff(survival), 0)
    if len(events.modes) == 1:
        return fails[None], survival[..., -1]
    hazards = [
        sum(life.modes[name].added_hazard(age[None], until[None]) for name in kind) for kind in events.modes
    ]
    added = np.maximum(np.diff(np.array(hazards, float)), 1e-300)
    return fails * added / added.sum(axis=0), survival[..., -1]


def _after_a_new_unit(
    grid: _Grid, interval: float, pace: float, life: Distributions, events: Events
) -> Floats:
    """u, by kind, draw and node."""
    count = min(grid.per_interval + 1, grid.nodes)
    until = np.clip((np.arange(count + 1) - 0.5) * grid.step * pace, 0, interval)
    fails, lasts = _failures(life, events, np.zeros((1, 1)), until[None])
    cycle = np.zeros((len(fails) + 1, len(lasts), grid.nodes + 1))
    cycle[1:, :, :count] = fails[:, :, 0]
    if grid.per_interval < grid.nodes:
        cycle[0, :, grid.per_interval] = lasts[:, 0]

    # Rounding to the nearest node loses the time of very short lives, so some of them go to the next.
    log_step = log([grid.step * pace])
    at_once = np.maximum(cycle[:, :, 0].sum(axis=0), 1e-300)
    moved = np.clip(1 + np.expm1(np.minimum(life.log_moment(1, log_step) - log_step, 0)) / at_once, 1e-9, 1)
    cycle[:, :, 1] += cycle[:, :, 0] * moved
    cycle[:, :, 0] *= 1 - moved
    spectra = _spectrum(cycle[..., :-1])
    return _series(spectra / (1 - spectra.sum(axis=0)), grid.nodes)


def _after_nodes(grid: _Grid, running: Floats, nodes: Ints) -> tuple[Floats, Floats]:
    """For an event at each node: whether it is in each period, and what follows it there."""
    ends = grid.last - nodes[:, None], grid.first - 1 - nodes[:, None]
    to_end, to_start = (running[:, np.maximum(end, 0)] * (end >= 0)[..., None] for end in ends)
    return ((ends[0] >= 0) & (ends[1] < 0)).astype(float), to_end - to_start


def _after_stretches(grid: _Grid, running: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """The same for an event that is equally likely at every node of a stretch."""
    summed = np.cumsum(running, axis=1)

    def up_to(node: Ints) -> Floats:
        left = node - starts[:, None]
        return -np.diff(summed[:, np.maximum(left, 0)] * (left >= 0)[..., None], axis=1)

    widths = np.diff(starts)[:, None]
    inside = np.diff(np.clip(starts[:, None], grid.first, grid.last + 1), axis=0)
    return inside / widths, (up_to(grid.last) - up_to(grid.first - 1)) / widths[..., None]


def _mean_square(every: Floats, running: Floats, events: Events) -> Floats:
    """E[X X] summed over the positions, by draw and figure, from the events at one period's nodes."""
    until_the_end = running[:, : every.shape[2]][:, ::-1]
    pairs = (every[:, :, None] @ until_the_end)[:, :, 0]
    return np.asarray(
        every.sum(axis=2).T @ events.values.T**2 + 2 * np.einsum("kdf,fk->df", pairs, events.values)
    )


def _cumulants(mean: Floats, squares: Floats, units: Floats, events: Events) -> Floats:
    """The fleet's mean, variance and third cumulant, from each position's mean and the sum of squares.

    The third is approximate. Counted in the dearest event, each position is taken as the two whole numbers
    around its mean, and the variance that this leaves over as skewed like a Poisson count's.
    """

    def summed(values: Floats) -> Floats:
        return np.asarray(np.einsum("dcpf,c->dpf", values, units))

    total, variance = np.maximum(summed(mean), 0), np.maximum(squares - summed(mean**2), 0)
    dearest = np.maximum(events.values.max(axis=1), 1e-100)
    part = np.maximum(mean / dearest, 0) % 1
    spread = summed(part * (1 - part)) * dearest**2
    skew = summed(part * (1 - part) * (1 - 2 * part)) * dearest**3
    third = skew * np.minimum(variance / np.maximum(spread, 1e-300), 1)
    third += np.maximum(variance - spread, 0) * variance / np.maximum(total, 1e-9 * dearest)
    return np.array([total, variance, third])


def _spectrum(series: Floats) -> np.ndarray:
    nodes = series.shape[-1]
    # Transforms are quickest at lengths with small factors only.
    size = min(factor << math.ceil(math.log2(2 * nodes / factor)) for factor in (8, 9, 10, 12, 15))
    return np.fft.rfft(series * _damping(nodes), size)


def _series(spectrum: np.ndarray, nodes: int) -> Floats:
    return np.asarray(np.maximum(np.fft.irfft(spectrum)[..., :nodes] / _damping(nodes), 0))


def _convolved(first: Floats, second: Floats) -> Floats:
    return _series(_spectrum(first) * _spectrum(second), first.shape[-1])


def _damping(nodes: int) -> Floats:
    return np.exp(-_DAMPING * np.arange(nodes) / nodes)
