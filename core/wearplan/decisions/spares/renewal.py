"""How many times each position is renewed within the horizon, for each of several known lifetimes.

A position's first renewal is its present unit's failure or planned replacement. Whole cycles follow,
each the lesser of a life and the replacement interval. Their sums are convolved on a grid of time on
which the interval falls exactly, so that planned replacements are never smeared.
"""

import math
from typing import NamedTuple

import numpy as np

from wearplan.arrays import Floats, exp, log
from wearplan.decisions.replacement.known import log_moment
from wearplan.decisions.spares.cohorts import MOST_CYCLES, ON_TIME, Cohorts
from wearplan.fit import added_wear

CYCLES = 24
"""So many mean cycles are followed exactly. The rest of a longer horizon runs at the long-run rates."""

_SIZES = (0.5, 32), (2, 64), (6, 128), (12, 192), (math.inf, 320)  # up to so many cycles, so many cells
_MOST_RENEWALS = 200
_DAMPING = 18.0  # balances what wraps around the transform against rounding, at 1e-8 each


class Renewals(NamedTuple):
    """Indexed by lifetime first."""

    at_least: Floats
    """By cohort and k from 1: the chance of k renewals or more at one position."""
    beyond: Floats
    """The first three cumulants of the whole fleet's count in the time that is not followed exactly."""
    failures: Floats
    """The whole fleet's expected failures."""


def first_only(fleet: Cohorts, interval: float, shape: Floats, log_scale: Floats) -> Renewals:
    """One renewal a position at most (Jun and Youm 10 and 11)."""
    span = np.minimum(fleet.span, interval - fleet.age)
    fails = -np.expm1(-added_wear(fleet.age, span, shape[:, None], (shape * log_scale)[:, None]))
    due = (fleet.age + fleet.span) * ON_TIME >= interval
    return Renewals(np.where(due, 1.0, fails)[:, :, None], np.zeros((len(shape), 3)), fails @ fleet.units)


def cycles_within(fleet: Cohorts, interval: float, shape: Floats, log_scale: Floats) -> Floats:
    """About how many cycles of each lifetime fit in the longest span."""
    return exp(log(fleet.span.max()) - log_moment(1, shape, log_scale, math.log(interval)))


def renewals(fleet: Cohorts, interval: float, shape: Floats, log_scale: Floats) -> Renewals:
    """Every renewal, the failures of replacements among them."""
    log_mean = log_moment(1, shape, log_scale, math.log(interval))
    mean = np.maximum(exp(log_mean), max(fleet.span.max() / MOST_CYCLES, 1e-280))[:, None]
    # Skipping whole intervals leaves planned replacements in step with the horizon's end.
    period = np.where(interval < 4 * mean, interval, mean)
    skipped = np.ceil(np.maximum(fleet.span - CYCLES * mean, 0) / period) * period
    span = fleet.span - skipped if skipped.any() else fleet.span[None]
    at_least, failures = _followed(fleet.age, span, interval, shape, log_scale, mean)

    beyond = np.zeros((len(shape), 3))
    if skipped.any():
        second, third = (
            np.exp(np.minimum(log_moment(k, shape, log_scale, math.log(interval)) - k * log_mean, 20 * k))
            for k in (2, 3)
        )
        variance = np.maximum(second - 1, 0)
        rates = np.column_stack((np.ones(len(shape)), variance, 3 * variance**2 - third + 3 * second - 2))
        beyond = rates * ((skipped / mean) @ fleet.units)[:, None]
    failing = -np.expm1(-exp(shape * (math.log(interval) - log_scale)))
    return Renewals(at_least, beyond, failures @ fleet.units + failing * beyond[:, 0])


def _followed(
    age: Floats, span: Floats, interval: float, shape: Floats, log_scale: Floats, mean: Floats
) -> tuple[Floats, Floats]:
    """The chances of k renewals or more, and the expected failures, by lifetime and cohort.

    `span` has a row for each lifetime, or one row that all share.
    """
    longest = np.maximum(span.max(axis=1, keepdims=True), 1e-280)
    cycles = float((longest / mean).max())
    size = next(size for most, size in _SIZES if cycles <= most)
    per_interval = np.floor((size - 2) * np.minimum(interval, 1e6 * longest) / longest)
    step = np.where(per_interval < size, interval / per_interval, longest / (size - 2))
    shape, log_b = shape[:, None], (shape * log_scale)[:, None]
    wait = np.minimum(span, interval - age)
    lasts = np.exp(-added_wear(age, wait, shape, log_b))
    lifetime, cohort = np.arange(len(shape))[:, None], np.arange(len(age))

    # The chance that the first renewal leaves so much time, by cell. Failures fill a band of cells.
    width = min(int((wait / step).max()) + 2, size)
    start = np.minimum((span - wait) // step, size - width).astype(int)
    edges = (start[:, :, None] + np.arange(width + 1)) * step[:, :, None]
    until = np.clip(span[:, :, None] - edges, 0, wait[:, :, None])
    survival = _survival(age[:, None], until, shape[:, :, None], log_b[:, :, None])
    first = np.zeros((*lasts.shape, size))
    bands = np.lib.stride_tricks.sliding_window_view(first, width, axis=2, writeable=True)
    bands[lifetime, cohort, start] = survival[:, :, 1:] - survival[:, :, :-1]

    # A planned one is shared between the two nearest midpoints that no later planned one divides.
    due = (age + span) * ON_TIME >= interval
    left = np.clip((age + span) * ON_TIME - interval, 0, span * ON_TIME) / step
    opening = np.floor(left / per_interval) * per_interval
    cell = np.clip(np.floor(left - 0.5), opening, np.minimum(opening + per_interval, size) - 2).astype(int)
    share, planned = left - 0.5 - cell, due * lasts
    first[lifetime, cohort, cell] += planned * (1 - share)
    first[lifetime, cohort, cell + 1] += planned * share

    later = first @ _later_cycles(size, step, per_interval, interval, shape, log_b).transpose(0, 2, 1)
    failures = 1 - lasts + np.maximum(later[:, :, 0], 0)
    later[:, :, 0] = np.where(due, 1.0, 1 - lasts)
    return np.minimum.accumulate(np.maximum(later, 0), axis=2), failures


def _survival(age: Floats, until: Floats, shape: Floats, log_b: Floats) -> Floats:
    """The chance of lasting from an age for so much longer, worked in place in one large array."""
    start = np.maximum(age, 1e-300)
    worn = shape * np.log(start)
    # A unit far past any possible life fails at once, which a cumulative hazard of 1e9 still tells.
    shift = np.maximum(log_b, worn - 20)
    values = shape * np.log(start + until)
    values -= shift
    np.exp(np.clip(values, -100, 30, out=values), out=values)
    np.subtract(np.exp(np.maximum(worn - shift, -100)), values, out=values)
    return np.exp(np.maximum(values, -100, out=values), out=values)


def _later_cycles(
    size: int, step: Floats, per_interval: Floats, interval: float, shape: Floats, log_b: Floats
) -> Floats:
    """From a new unit to each cell's midpoint: the expected failures, then P(k renewals or more)."""
    index = np.arange(size)
    failed = -np.expm1(-exp(shape * np.log(np.minimum((index + 0.5) * step, interval)) - log_b))
    fails = np.diff(failed, axis=1, prepend=0)
    cycle = fails + (index == per_interval) * (1 - failed)

    # Chernoff's bound on the number of cycles that matter.
    tilts = np.array([2.0, 6, 15, 40, 100, 300])
    decay = -log(cycle @ np.exp(-index[:, None] * tilts / size))
    needed = ((tilts + 14) / np.maximum(decay, 1e-9)).min(axis=1).max()
    count = int(min(max(needed, 1), _MOST_RENEWALS))

    damping = np.exp(-_DAMPING * index / size)
    spectrum = np.fft.rfft(cycle * damping)
    running_sum = np.fft.rfft(damping)
    spectra = np.empty((len(cycle), count + 1, spectrum.shape[1]), complex)
    spectra[:, 0] = running_sum
    for k in range(count):
        np.multiply(spectra[:, k], spectrum, out=spectra[:, k + 1])
    spectra[:, 0] = spectra[:, :-1].sum(axis=1) * np.fft.rfft(fails * damping)
    return np.fft.irfft(spectra, size) / damping
