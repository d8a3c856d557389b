"""The mean and the spread of a fleet's work in each of several periods, under each draw of its lifetime.

This is the stock's renewal process (`spares/renewal.py`), followed forward in time so that it can be cut
into periods. A position's work in a period is X, the sum of a value c over its events there. An event is
a planned replacement or a failure, and each puts in a new unit. On a grid of time (`grid.py`),

    f        the chance that a new unit's life ends at each node, as a power series
    u        = f / (1 - f), the events to expect at each node after a new unit
    R(x)     the value of those events up to node x
    p        the chance that the present unit's life ends at each node: the position's first event
    U        = p + p u, all the position's events
    E[X]     = the sum of c U(t) over the period's nodes t
    E[X X]   = the sum of U(t) (c c + 2 c R(end - t))

Given the draw, positions are independent, so their variances add up.

Arrays have these axes, which `einsum` names by their letters: the kind of event k (or l), the draw d, the
cohort c, the node n, the period p and the figure f. After the last period comes one for all of them together.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearplan.decisions.forecast.grid import Grid, by_pace, grid_for, mean_pace, merged
from wearplan.decisions.spares import renewal
from wearplan.decisions.spares.cohorts import ON_TIME, cohorts, swaps
from wearplan.evidence import Fleet
from wearplan.lifetime import Distributions
from wearplan.numerics.arrays import Floats, Ints, log

_FEWEST_STRETCHES, _MOST_STRETCHES = 8, 48
_SHARES = np.geomspace(1e-5, 1, 48)
_DAMPING = 9.0  # on a transform twice as long as the grid, what wraps around is then 1e-8


class Events(NamedTuple):
    """The kinds of event, with the planned replacement first and then the failures."""

    modes: Sequence[Sequence[str]]
    """The failure modes that make up each kind of failure."""
    values: Floats
    """By figure and kind: what one event adds to the figure."""


class _FirstEvent(NamedTuple):
    """How the present unit's life ends: it fails in some stretch of nodes, or lasts until its date."""

    starts: Ints
    """The first node of each stretch, and the node after the last. Within one, a failure is taken as even."""
    fails: Floats
    """The chance, by kind of failure, draw, cohort and stretch."""
    lasts: Floats
    """The chance of the planned replacement, by draw and cohort. It is 0 if that is after the last period."""
    planned_nodes: Ints


def renewed(
    fleet: Fleet, interval: float, life: Distributions, events: Events, edges: Floats, *, renewals: bool
) -> Floats:
    """The first three cumulants, by draw, period and figure, where a failure brings a new unit.

    Without `renewals`, only the present units count.
    """
    cycle = _typical_cycle(life, min(interval, 4 * edges[-1] * max(fleet.pace.max(), 1e-100)))
    grids = (grid_for(alike, interval, cycle, edges) for alike in by_pace(fleet))
    return np.asarray(np.sum([_renewed(grid, life, cycle, events, renewals) for grid in grids], axis=0))


def repaired(fleet: Fleet, interval: float, life: Distributions, events: Events, edges: Floats) -> Floats:
    """The same under minimal repair, where replacements keep to their dates and repairs are Poisson."""
    fewer = merged(fleet, np.column_stack((log(fleet.age), log(fleet.pace))) // 0.05)
    kinds = (
        [[life]] if len(events.modes) == 1 else [[life.modes[name] for name in kind] for kind in events.modes]
    )
    planned, repairs = [], []
    for edge in edges.tolist():
        every, some = cohorts(fleet, edge, interval), cohorts(fewer, edge, interval)
        planned.append(swaps(every, interval) @ every.units if edge else 0)
        repairs.append(
            [sum(renewal.repairs(some, interval, mode) @ some.units for mode in kind) for kind in kinds]
        )
    means = np.maximum(_by_period(np.array(repairs, float).transpose(1, 2, 0)), 0).transpose(1, 2, 0)
    found = np.array([means @ events.values[:, 1:].T ** power for power in (1, 2, 3)])
    found[0] += np.outer(_by_period(np.array(planned, float)), events.values[:, 0])
    return found


def _typical_cycle(life: Distributions, longest: float) -> float:
    """Roughly the median draw's mean age at a renewal, up to `longest`. It only sets how fine the grid is."""
    ages = longest * _SHARES
    return float(np.median(life.survival(log(ages)[None]) @ np.diff(ages, prepend=0)))


def _renewed(grid: Grid, life: Distributions, cycle: float, events: Events, renewals: bool) -> Floats:
    """The cumulants of units of about one pace, by the formulas at the top."""
    after_new = _after_a_new_unit(grid, life, events) * renewals  # u
    up_to_node = np.cumsum(after_new, axis=2)  # R, for each kind
    first = _first_event(grid, life, cycle, events)

    # The variance is E[X X] - E[X] E[X]. The first term is linear in p, so all positions are done at once.
    fleets_first = _summed_by_node(grid, first)  # p
    following = _convolved(fleets_first.sum(axis=0), after_new)  # p u
    squares = _mean_squares(grid, fleets_first + following, up_to_node, events)
    means = np.tensordot(_counts_by_cohort(grid, first, up_to_node), events.values, (0, 1))
    mean, variance, third = _cumulants(means, squares, grid.fleet.count.astype(float), events)

    if renewals:
        mean += np.tensordot(_from_nodes_to_dates(grid, life, first, following), events.values, (0, 1))
    return np.array([np.maximum(mean, 0), variance, third])


def _after_a_new_unit(grid: Grid, life: Distributions, events: Events) -> Floats:
    """u, by kind, draw and node."""
    age_step = grid.step * mean_pace(grid.fleet)
    count = min(grid.per_interval + 1, grid.nodes)
    until = np.clip((np.arange(count + 1) - 0.5) * age_step, 0, grid.interval)
    fails, lasts = _failures(life, events, np.zeros((1, 1)), until[None])
    cycle = np.zeros((len(fails) + 1, len(lasts), grid.nodes))
    cycle[1:, :, :count] = fails[:, :, 0]
    if grid.per_interval < grid.nodes:
        cycle[0, :, grid.per_interval] = lasts[:, 0]

    # Rounding to the nearest node loses the time of very short lives, so some of them go to the next.
    at_once = np.maximum(cycle[:, :, 0].sum(axis=0), 1e-300)
    if at_once.max() > 0.02:
        log_step = log([age_step])
        cut_short = -np.expm1(np.minimum(life.log_moment(1, log_step) - log_step, 0))  # in steps, on average
        moved = np.clip(1 - cut_short / at_once, 1e-9, 1)
        cycle[:, :, 1] += cycle[:, :, 0] * moved
        cycle[:, :, 0] *= 1 - moved
    spectra = _spectrum(cycle)
    return _series(spectra * (1 / (1 - spectra.sum(axis=0))), grid.nodes)


def _first_event(grid: Grid, life: Distributions, cycle: float, events: Events) -> _FirstEvent:
    fleet, wait, span = grid.fleet, grid.wait, grid.edges[-1]
    longest = min(wait.max(), span)
    reach = min(math.ceil(longest / grid.step), grid.ends[-1]) + 1
    # Short lives need more stretches. The early ones are shortest, since young units change fastest.
    cycles = longest * mean_pace(fleet) / max(cycle, 1e-280)
    count = math.ceil(min(_FEWEST_STRETCHES * (1 + cycles), _MOST_STRETCHES))
    spaced = (reach * np.linspace(0, 1, count + 1) ** 1.5).astype(int)
    starts = np.union1d(spaced, np.minimum(grid.ends + 1, reach))

    # A stretch that opens a period begins at its very edge, so that each failure is in its true period.
    opening = np.maximum(np.arange(grid.nodes) - 0.5, 0) * grid.step
    opening[grid.ends + 1] = grid.edges
    until = np.minimum(opening[starts], wait[:, None]) * fleet.pace[:, None]
    fails, lasts = _failures(life, events, np.minimum(fleet.age, grid.interval)[:, None], until)
    return _FirstEvent(starts, fails, lasts * (wait <= span * ON_TIME), grid.planned_nodes)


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


def _summed_by_node(grid: Grid, first: _FirstEvent) -> Floats:
    """The first events of all the positions, by kind, draw and node."""
    units, widths = grid.fleet.count.astype(float), np.diff(first.starts)
    found = np.zeros((len(first.fails) + 1, len(first.lasts), grid.nodes))
    found[1:, :, : first.starts[-1]] = np.repeat(units @ first.fails / widths, widths, axis=2)
    np.add.at(found[0].T, first.planned_nodes, (first.lasts * units).T)
    return found


def _counts_by_cohort(grid: Grid, first: _FirstEvent, up_to_node: Floats) -> Floats:
    """The events to expect at one position, by kind, draw, cohort and period."""

    def after(running: Floats, nodes: Ints) -> Floats:
        """For a new unit at each of these nodes, the running total that it has reached at each edge."""
        steps = grid.ends - nodes[:, None]
        return np.asarray(np.take(running, np.maximum(steps, 0), axis=2) * (steps >= 0))

    # What follows a failure is the mean of R over its stretch, which is a difference of R's running sums.
    sums = after(np.cumsum(up_to_node, axis=2), first.starts)
    after_stretch = (sums[:, :, :-1] - sums[:, :, 1:]) / np.diff(first.starts)[:, None]
    up_to_edge = first.fails.sum(axis=0) @ after_stretch
    up_to_edge += first.lasts[..., None] * after(up_to_node, first.planned_nodes)

    # Then the first event itself. No stretch straddles an edge.
    up_to_edge[0] += first.lasts[..., None] * (first.planned_nodes[:, None] <= grid.ends)
    up_to_edge[1:] += first.fails @ (first.starts[:-1, None] <= grid.ends).astype(float)
    return _by_period(up_to_edge)


def _mean_squares(grid: Grid, every: Floats, up_to_node: Floats, events: Events) -> Floats:
    """E[X X] summed over the positions, by draw, period and figure. `every` is U, summed over them."""
    starts, ends = grid.ends[:-1] + 1, grid.ends[1:]
    counts, pairs = [], []
    for start, end in zip([*starts, starts[0]], [*ends, ends[-1]], strict=True):
        within = every[:, :, start : end + 1]
        until_the_end = up_to_node[:, :, : end + 1 - start][:, :, ::-1]
        counts.append(within.sum(axis=2))
        pairs.append(np.einsum("kdn,ldn->kld", within, until_the_end))
    alone = np.einsum("pkd,fk->dpf", counts, events.values**2)
    products = events.values[:, :, None] * events.values[:, None, :]
    return np.asarray(alone + 2 * np.einsum("pkld,fkl->dpf", pairs, products))


def _cumulants(
    means: Floats, squares: Floats, units: Floats, events: Events
) -> tuple[Floats, Floats, Floats]:
    """The fleet's mean, variance and third cumulant, from each position's mean and the sum of squares.

    The third is approximate. Counted in the dearest event, each position is taken as the two whole numbers
    around its mean, and the variance that this leaves over as skewed like a Poisson count's.
    """

    def summed(values: Floats) -> Floats:
        return np.asarray(units @ values.reshape(*values.shape[:2], -1)).reshape(squares.shape)

    total, variance = np.maximum(summed(means), 0), np.maximum(squares - summed(means * means), 0)
    dearest = np.maximum(events.values.max(axis=1), 1e-100)
    fraction = np.abs(means / dearest)
    fraction -= np.floor(fraction)
    between = fraction * (1 - fraction)
    spread = summed(between) * dearest**2
    skew = spread * dearest - 2 * summed(between * fraction) * dearest**3
    third = skew * np.minimum(variance / np.maximum(spread, 1e-300), 1)
    third += np.maximum(variance - spread, 0) * variance / np.maximum(total, 1e-9 * dearest)
    return total, variance, third


def _from_nodes_to_dates(grid: Grid, life: Distributions, first: _FirstEvent, following: Floats) -> Floats:
    """What the fleet's counts gain, by kind, draw and period, when the periods end at their true edges.

    A node stands for the half step on each side of it, so an edge cuts one node's events in two. A run of
    planned replacements with no failure between them is not spread like that, but has exact dates.
    """
    beyond = np.where(grid.edges > 0, grid.edges / grid.step - grid.ends - 0.5, 0)  # in steps
    cut_nodes = np.maximum(grid.ends + (beyond > 0), 0)
    gained = following[:, :, cut_nodes] * beyond
    if grid.per_interval < grid.nodes:
        units = first.lasts * grid.fleet.count
        again = np.minimum(life.survival(np.log([grid.interval])), 1 - 1e-9)[:, None]

        def in_runs(chances: Floats, cohort: Ints, edge: Ints) -> Floats:
            """Sums chances that are given for some pairs of a cohort and an edge, by draw and edge."""
            at_edge = edge[:, None] == np.arange(len(grid.edges))
            return np.asarray((units[:, cohort] * chances) @ at_edge)

        intervals, off_date = np.divmod(cut_nodes - first.planned_nodes[:, None], grid.per_interval)
        on_cut = np.nonzero((intervals > 0) & (off_date == 0))
        gained[0] -= in_runs(again ** intervals[on_cut], *on_cut) * beyond

        # Of m dates, a run that has reached the first reaches (1 - again^m) / (1 - again) on average.
        truly, by_nodes = grid.planned_dates()
        misplaced = np.nonzero(truly != by_nodes)
        gained[0] += in_runs(
            (again ** by_nodes[misplaced] - again ** truly[misplaced]) / (1 - again), *misplaced
        )
    return _by_period(gained)


def _by_period(running: Floats) -> Floats:
    """From running totals at the edges, along the last axis, to each period's and their sum."""
    return np.concatenate((np.diff(running), running[..., -1:] - running[..., :1]), axis=-1)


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
