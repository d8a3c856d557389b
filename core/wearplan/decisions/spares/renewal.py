"""How many times each position is renewed within the horizon, under each draw of the lifetime.

A position's first renewal is its present unit's failure or planned replacement. Whole cycles follow,
each the lesser of a life and the replacement interval. Their sums are convolved on a grid of time on
which the interval falls exactly, so that planned replacements are never smeared.
"""

import math
from typing import NamedTuple

import numpy as np

from wearplan.decisions.spares.cohorts import MOST_CYCLES, ON_TIME, Cohorts, swaps
from wearplan.lifetime import Distributions
from wearplan.numerics.arrays import FOR_EVER, Floats, exp, log, rises

CYCLES = 24
"""So many mean cycles are followed exactly. The rest of a longer horizon runs at the long-run rates."""

_SIZES = (0.5, 32), (2, 64), (6, 128), (12, 192), (math.inf, 320)  # up to so many cycles, so many cells
_MOST_RENEWALS = 200
_MOST_REPAIRS = 1e15
_DAMPING = 18.0  # balances what wraps around the transform against rounding, at 1e-8 each


class Renewals(NamedTuple):
    """The renewals of a fleet's positions. Each array has a row for each draw."""

    at_least: Floats
    """By cohort and k from 1: the chance of k renewals or more at one position."""
    beyond: Floats
    """The first three cumulants of the whole fleet's count in the time that is not followed exactly."""
    failures: Floats
    """The whole fleet's expected failures."""


def first_only(fleet: Cohorts, interval: float, life: Distributions) -> Renewals:
    """One renewal a position at most (Jun and Youm 10 and 11)."""
    span = np.minimum(fleet.span, interval - fleet.age)
    fails = -np.expm1(-life.added_hazard(fleet.age[None], span[None]))
    due = (fleet.age + fleet.span) * ON_TIME >= interval
    return Renewals(np.where(due, 1.0, fails)[:, :, None], np.zeros((len(fails), 3)), fails @ fleet.units)


def repairs(fleet: Cohorts, interval: float, life: Distributions) -> Floats:
    """Under minimal repair: the repairs to expect at one position, by draw and cohort."""

    def hazard(age: Floats, span: Floats) -> Floats:
        return np.minimum(life.added_hazard(age[None], span[None]), _MOST_REPAIRS)

    expected = hazard(fleet.age, np.minimum(fleet.span, interval - fleet.age))
    planned = swaps(fleet, interval)
    if planned.any():
        last = np.clip(fleet.age + fleet.span - planned * interval, 0, interval)
        expected += hazard(np.zeros(1), last) * (planned > 0)
        expected += hazard(np.zeros(1), np.array([interval])) * np.maximum(planned - 1, 0)
    return expected


def log_mean_cycle(interval: float, life: Distributions) -> Floats:
    """The log of the mean time from one renewal to the next, under each draw."""
    return life.log_moment(1, _log_of(interval))


def renewals(fleet: Cohorts, interval: float, life: Distributions, log_mean: Floats) -> Renewals:
    """Every renewal, the failures of replacements among them. `log_mean` is that of a cycle."""
    mean = np.maximum(exp(log_mean), max(fleet.span.max() / MOST_CYCLES, 1e-280))[:, None]
    # Skipping whole intervals leaves planned replacements in step with the horizon's end.
    period = np.where(interval < 4 * mean, interval, mean)
    skipped = np.ceil(np.maximum(fleet.span - CYCLES * mean, 0) / period) * period
    span = fleet.span - skipped if skipped.any() else fleet.span[None]
    at_least, failures = _followed(fleet.age, span, interval, life, mean)

    beyond = np.zeros((len(mean), 3))
    if skipped.any():
        beyond = _long_run_cumulants(life, interval, log_mean) * ((skipped / mean) @ fleet.units)[:, None]
    failing = -np.expm1(-life.cumulative_hazard(_log_of(interval)))
    return Renewals(at_least, beyond, failures @ fleet.units + failing * beyond[:, 0])


def _log_of(interval: float) -> Floats:
    return np.array([min(math.log(interval), FOR_EVER)])


def _long_run_cumulants(life: Distributions, interval: float, log_mean: Floats) -> Floats:
    """What each mean cycle adds to the first three cumulants of the count, by the renewal theorem."""
    second, third = (
        np.exp(np.minimum(life.log_moment(k, _log_of(interval)) - k * log_mean, 20 * k)) for k in (2, 3)
    )
    variance = np.maximum(second - 1, 0)
    return np.column_stack((np.ones(len(second)), variance, 3 * variance**2 - third + 3 * second - 2))


class _Grid(NamedTuple):
    """Cells of the time left until the horizon. Each array has a row for each draw, or one for all."""

    size: int
    step: Floats
    per_interval: Floats
    """The number of cells in one replacement interval."""


def _followed(
    age: Floats, span: Floats, interval: float, life: Distributions, mean: Floats
) -> tuple[Floats, Floats]:
    """The chances of k renewals or more, and the expected failures, by draw and cohort.

    `span` has a row for each draw, or one row that all share.
    """
    longest = np.maximum(span.max(axis=1, keepdims=True), 1e-280)
    cycles = float((longest / mean).max())
    size = next(size for most, size in _SIZES if cycles <= most)
    per_interval = np.floor((size - 2) * np.minimum(interval, 1e6 * longest) / longest)
    step = np.where(per_interval < size, interval / per_interval, longest / (size - 2))
    grid = _Grid(size, step, per_interval)

    wait = np.minimum(span, interval - age)
    lasts = np.exp(-life.added_hazard(age[None], wait))
    due = (age + span) * ON_TIME >= interval
    first = _first_failures(grid, age, span, wait, life)
    _add_planned(first, grid, np.clip((age + span) * ON_TIME - interval, 0, span * ON_TIME), lasts * due)

    later = first @ _later_cycles(grid, interval, life).transpose(0, 2, 1)
    failures = 1 - lasts + np.maximum(later[:, :, 0], 0)
    later[:, :, 0] = np.where(due, 1.0, 1 - lasts)
    return np.minimum.accumulate(np.maximum(later, 0), axis=2), failures


def _first_failures(grid: _Grid, age: Floats, span: Floats, wait: Floats, life: Distributions) -> Floats:
    """By draw, cohort and cell: the chance that the present unit fails with that much time left."""
    # It can fail only while it waits for its replacement, so only that band of cells is worked out.
    width = min(int((wait / grid.step).max()) + 2, grid.size)
    start = np.minimum((span - wait) // grid.step, grid.size - width).astype(int)
    edges = (start[:, :, None] + np.arange(width + 1)) * grid.step[:, :, None]
    survival = life.survival_from(age[None, :, None], np.clip(span[:, :, None] - edges, 0, wait[:, :, None]))
    first = np.zeros((*survival.shape[:2], grid.size))
    bands = np.lib.stride_tricks.sliding_window_view(first, width, axis=2, writeable=True)
    bands[np.arange(len(first))[:, None], np.arange(len(age)), start] = np.diff(survival)
    return first


def _add_planned(first: Floats, grid: _Grid, time_left: Floats, chance: Floats) -> None:
    """Add the present unit's planned replacement, shared between the two nearest midpoints of cells.

    No later planned replacement may fall between those two, or it would be counted only in part.
    """
    left = time_left / grid.step
    opening = np.floor(left / grid.per_interval) * grid.per_interval
    closing = np.minimum(opening + grid.per_interval, grid.size)
    cell = np.clip(np.floor(left - 0.5), opening, closing - 2).astype(int)
    share = left - 0.5 - cell
    draw, cohort = np.arange(first.shape[0])[:, None], np.arange(first.shape[1])
    first[draw, cohort, cell] += chance * (1 - share)
    first[draw, cohort, cell + 1] += chance * share


def _later_cycles(grid: _Grid, interval: float, life: Distributions) -> Floats:
    """From a new unit to each cell's midpoint: the expected failures, then P(k renewals or more)."""
    size, step, per_interval = grid
    index = np.arange(size)
    failed = -np.expm1(-life.cumulative_hazard(np.log(np.minimum((index + 0.5) * step, interval))))
    fails = rises(failed)
    cycle = fails + (index == per_interval) * (1 - failed)

    # Chernoff's bound on the number of cycles that matter.
    tilts = np.array([2.0, 6, 15, 40, 100, 300])
    decay = -log(cycle @ np.exp(-index[:, None] * tilts / size))
    needed = ((tilts + 14) / np.maximum(decay, 1e-9)).min(axis=1).max()
    count = int(min(max(needed, 1), _MOST_RENEWALS))

    # Sums of cycles are products of transforms. Damping keeps long sums from wrapping around.
    damping = np.exp(-_DAMPING * index / size)
    spectrum = np.fft.rfft(cycle * damping)
    running_sum = np.fft.rfft(damping)
    spectra = np.empty((len(cycle), count + 1, spectrum.shape[1]), complex)
    spectra[:, 0] = running_sum
    for k in range(count):
        np.multiply(spectra[:, k], spectrum, out=spectra[:, k + 1])
    spectra[:, 0] = spectra[:, :-1].sum(axis=1) * np.fft.rfft(fails * damping)
    return np.fft.irfft(spectra, size) / damping
