"""The life left until a signal reaches its limit. It needs no failure.

    u = (value - start) / (limit - start)     the share of the way to the limit
    du/dt = r (1 + k u)^m                      straight if m = 0, exponential if m = 1, a crack's if m > 1

On the scale z(u) that straightens it, a path drifts at its unit's own rate r, which is drawn from the
fleet's. The level and the rate both wander, so old readings count for less, and each reading has an error. A
Kalman filter follows them. The bend and the sizes of the wandering are weighed by how well they foretell the
fleet's readings.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from wearplan.condition.paths import Habit, Signal
from wearplan.numerics.arrays import Floats

_BENDS = [(1.0, 0.0), (1, -1), (8, -1), (1, 1), (3, 1), (8, 1), (25, 1), (100, 1), (8, 0.5), (50, 0.5)]
_BENDS += [(3, 2), (8, 1.5), (25, 1.5), (8, 2)]  # (k, m)
_LEVEL_WANDER = 0.01, 0.06, 0.18  # over a usual life, as a share of the way to the limit
_RATE_WANDER = 0.03, 0.15, 0.5  # over a usual life, as a share of the usual rate
_ERRORS = 0.002, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16  # of one reading, as a share of the way
_BENT_ODDS = -4.0  # the log of the prior odds of each bend against a straight path
_KEPT = 6  # forms
_POINTS, _NEWEST = 30, 6  # a path is reduced to this many points, of which these are single readings
_MOST_PATHS = 100
_JUMP = 4.0  # standard deviations
_RENEWED = 0.4  # a fall back by this share of the way means a new unit
_SPREAD_OF_RATES = 0.4  # as a share of their mean, until the fleet shows otherwise
_FREEDOM = 8  # of the Student's t that allows for the doubt in the spreads
_SPANS = np.append(0, np.geomspace(1e-4, 100, 400))  # in usual lives


class Form(NamedTuple):
    """One way that the paths may run. Each field is a number, or a column with a row for each of many."""

    k: float
    m: float
    error: float
    level_wander: float
    rate_wander: float
    rate: float = 1.0
    """The fleet's mean, in usual lives."""
    rate_spread: float = _SPREAD_OF_RATES
    weight: float = 1.0


class _State(NamedTuple):
    """The level and the rate at the last reading, with their covariance. By form and path."""

    level: Floats
    rate: Floats
    level_variance: Floats
    covariance: Floats
    rate_variance: Floats

    def after(self, span: Floats, level_wander: Floats, rate_wander: Floats) -> "_State":
        drift = 2 * self.covariance + self.rate_variance * span + level_wander + rate_wander * span**2 / 3
        return _State(
            self.level + self.rate * span,
            self.rate,
            self.level_variance + drift * span,
            self.covariance + (self.rate_variance + rate_wander * span / 2) * span,
            self.rate_variance + rate_wander * span,
        )

    def loosened(self, variance: Floats, span: Floats) -> "_State":
        """With more doubt in the level, half of which may be a change of the rate over the last span."""
        return self._replace(
            level_variance=self.level_variance + variance,
            covariance=self.covariance + variance / span / 2,
            rate_variance=self.rate_variance + variance / span**2 / 2,
        )

    def corrected(self, surprise: Floats, precision: Floats) -> "_State":
        """After a reading that was off by `surprise`, whose variance was 1 / `precision`."""
        level_gain, rate_gain = self.level_variance * precision, self.covariance * precision
        return _State(
            self.level + level_gain * surprise,
            self.rate + rate_gain * surprise,
            self.level_variance * (1 - level_gain),
            self.covariance * (1 - level_gain),
            self.rate_variance - self.covariance * rate_gain,
        )


@dataclass(frozen=True)
class Trend:
    """How a fleet's paths run from their start to one signal's limit."""

    limit: float
    start: float
    life: float
    """About how long a unit would take to get there if paths ran straight. The forms count time in this."""
    forms: list[Form]

    @classmethod
    def fit(cls, signals: Sequence[Signal], limit: float, habit: Habit) -> Self | None:
        """None until the readings show some movement towards the limit."""
        signals = signals[:: len(signals) // _MOST_PATHS + 1]
        if not signals or (start := _start(signals, limit)) == limit:
            return None
        noise = habit.noise / abs(limit - start)
        shares = [
            _since_renewal(Signal(age, (value - start) / (limit - start)), noise) for age, value in signals
        ]
        if not (life := _usual_life(shares)):
            return None

        # Noise alone must not pass for a bend.
        have_moved = np.median([u.value[-1] - u.value[0] for u in shares]) > 3 * noise
        grid = itertools.product(_BENDS if have_moved else _BENDS[:1], _ERRORS, _LEVEL_WANDER, _RATE_WANDER)
        forms = [Form(k, m, error, level**2, rate**2) for (k, m), error, level, rate in grid]
        columns = np.array(forms).T[:, :, None]
        state, likelihood = _filtered(
            columns,
            [_points(share, life, 0.02 if len(share.age) < 2 else None) for share in shares],
            fitting=True,
        )
        rate, spread, rates_likelihood = _fleet_rates(state)
        log_weight = likelihood + rates_likelihood + _BENT_ODDS * (columns[1, :, 0] != 0)
        log_weight -= 0.5 * np.log(columns[2, :, 0] / 0.02) ** 2 + 8 * columns[4, :, 0]
        # No form is the truth, so many readings must not make one of them certain.
        weight = special.softmax(log_weight / np.sqrt(max(sum(len(u.age) > 2 for u in shares) / 4, 1)))
        # Forms are picked evenly along the weights, so that the few stand for the many.
        picked, times = np.unique(
            np.searchsorted(weight.cumsum(), (np.arange(_KEPT) + 0.5) / _KEPT), return_counts=True
        )
        kept = [
            forms[at]._replace(rate=float(rate[at]), rate_spread=float(spread[at]), weight=count / _KEPT)
            for at, count in zip(picked.tolist(), times.tolist(), strict=True)
        ]
        return cls(limit, start, life, kept)

    @property
    def usual_life(self) -> float:
        return self.life / max(sum(form.weight * form.rate for form in self.forms), 0.5)

    def share(self, value: Floats) -> Floats:
        return (value - self.start) / (self.limit - self.start)

    def left(self, signal: Signal, chances: Floats, *, age_known: bool) -> Floats:
        """How long after the last reading the limit is reached, at each of these chances."""
        if len(signal.age) and self.share(signal.value[-1:])[0] >= 1:
            return np.zeros(len(chances))
        mean, deviation = self._ahead(signal, _SPANS, age_known)
        reached = special.stdtr(_FREEDOM, (mean - 1) / deviation)
        mixed = np.maximum.accumulate(np.array([form.weight for form in self.forms]) @ reached)
        return np.asarray(np.interp(chances, mixed, _SPANS) * self.life)

    def band(self, signal: Signal, spans: Floats, *, age_known: bool) -> Floats:
        """The signal's 5%, 50% and 95% points, so long after the last reading. It stops at the limit."""
        mean, deviation = self._ahead(signal, spans / self.life, age_known)
        shares = np.linspace(-0.5, 1, 301)
        levels = _straightened(np.array(self.forms).T[:, :, None], shares[None])[0]
        below = special.stdtr(_FREEDOM, (levels[:, None] - mean[..., None]) / deviation[..., None])
        mixed = np.tensordot([form.weight for form in self.forms], below, 1)
        points = np.array([np.interp([0.05, 0.5, 0.95], row, shares) for row in mixed]).T
        return np.asarray(self.start + points * (self.limit - self.start))

    def _ahead(self, signal: Signal, spans: Floats, age_known: bool) -> tuple[Floats, Floats]:
        """The mean and the deviation of z, by form and span."""
        columns = np.array(self.forms).T[:, :, None]
        _, _, error, level_wander, rate_wander, *_ = columns
        shares = _since_renewal(Signal(signal.age, self.share(signal.value)), float(error.max()))
        from_new = age_known and len(shares.age) == len(signal.age) and len(signal.age) < 3
        points = _points(shares, self.life, float(error.max()) if from_new else None)
        state, _ = _filtered(columns, [points], fitting=False)
        ahead = state.after(spans, level_wander, rate_wander)
        return ahead.level, np.sqrt(np.maximum(ahead.level_variance, 1e-12))


def _since_renewal(shares: Signal, noise: float) -> Signal:
    """The readings since the signal last fell far back, as it does when a job goes unrecorded."""
    falls = np.flatnonzero(np.diff(shares.value) < -max(_RENEWED, 10 * noise))
    return shares.where(slice(falls[-1] + 1, None)) if len(falls) else shares


def _start(signals: Sequence[Signal], limit: float) -> float:
    """The value of a new unit: the first readings of the youngest, taken back to age 0."""
    ages, values = np.array([(signal.age[0], signal.value[0]) for signal in signals]).T
    early = [signal.where(slice(max(len(signal.age) // 4, 3))) for signal in signals if len(signal.age) > 1]
    slopes = [np.polyfit(age - age[0], value, 1)[0] for age, value in early]
    if not slopes and np.ptp(ages):  # each unit was read once
        slopes = [np.polyfit(ages, values, 1)[0]]
    young = ages <= np.median(ages)
    first, slope = float(np.median(values[young])), float(np.median(slopes)) if slopes else 0.0
    taken_back = first - slope * max(float(np.median(ages[young])), 0)
    return taken_back if (limit - taken_back) * slope > 0 else first


def _usual_life(shares: Sequence[Signal]) -> float | None:
    """The age gained for each whole way to the limit, over all the paths."""
    gained = sum(u.value[-1] - (u.value[0] if len(u.age) > 1 else 0) for u in shares)
    taken = sum(u.age[-1] - (u.age[0] if len(u.age) > 1 else 0) for u in shares)
    return float(taken / max(gained, 0.01 * len(shares))) if taken > 0 else None


def _points(shares: Signal, life: float, start_error: float | None) -> Floats:
    """Rows of age in usual lives, u, and the number of readings that were averaged.

    With `start_error`, the path is taken to have begun at the fleet's start, give or take a twentieth.
    """
    points = np.column_stack([shares.age / life, shares.value, np.ones(len(shares.age))])
    if len(points) > _POINTS:
        older, newest = points[:-_NEWEST], points[-_NEWEST:]
        edges = np.linspace(older[0, 0], older[-1, 0], _POINTS - _NEWEST, endpoint=False)
        sums = np.add.reduceat(older, np.unique(np.searchsorted(older[:, 0], edges)))
        # The errors of readings close together are seldom independent, so many count as few.
        points = np.vstack([np.column_stack([sums[:, :2] / sums[:, 2:], np.sqrt(sums[:, 2])]), newest])
    if start_error and not (len(points) and points[0, 0] <= 0):
        points = np.vstack([(0, 0, min(start_error / 0.05, 1) ** 2), points])
    return points


def _straightened(columns: Floats, share: Floats) -> tuple[Floats, Floats]:
    """z, which runs from 0 to 1 as u does, and its slope in u. Below 0 it goes on straight."""
    k, m = columns[:2]
    whole, base = special.boxcox1p(k, 1 - m), k * np.maximum(share, 0)
    slope = k * (1 + base) ** -m / whole
    return special.boxcox1p(base, 1 - m) / whole + slope * np.minimum(share, 0), slope


def _filtered(columns: Floats, paths: Sequence[Floats], *, fitting: bool) -> tuple[_State, Floats]:
    """The state at each path's end, and each form's log likelihood.

    While `fitting`, any rate is as likely as another. Otherwise a unit starts with the fleet's, and a reading
    far from what was expected loosens both its level and its rate, since its wear may have set in only now.
    """
    _, _, error, level_wander, rate_wander, usual_rate, spread, _ = columns
    # A short path is padded at its end with readings of no weight.
    longest = max(map(len, paths))
    padded = [np.vstack([path, np.tile(path[-1] * [1, 1, 0], (longest - len(path), 1))]) for path in paths]
    ages, shares, counts = np.array(padded).T
    level, slope = _straightened(columns, shares[0])
    zero = np.zeros(level.shape)
    rate_variance = zero + (1e4 if fitting else spread**2)
    state = _State(level, zero + usual_rate, (error * slope) ** 2 / counts[0], zero, rate_variance)
    likelihood = np.zeros(len(level))
    for at in range(1, longest):
        span, is_read = ages[at] - ages[at - 1], counts[at] > 0
        state = state.after(span, level_wander, rate_wander)
        seen, slope = _straightened(columns, shares[at])
        surprise, noise = seen - state.level, (error * slope) ** 2 / np.maximum(counts[at], 1e-9)
        variance = state.level_variance + noise
        misfit = np.log(variance) + (_FREEDOM + 1) * np.log1p(surprise**2 / variance / _FREEDOM)
        likelihood += (np.log(slope) - (at > 1) * misfit / 2) @ is_read
        if not fitting:
            jump = np.maximum(surprise**2 - _JUMP**2 * variance, 0)
            state = state.loosened(jump, np.maximum(span, (ages[at] - ages[0]) / 10))
        state = state.corrected(surprise, is_read / (state.level_variance + noise))
    return state, likelihood


def _fleet_rates(state: _State) -> tuple[Floats, Floats, Floats]:
    """For each form: the mean rate, the spread of a new unit's rate about it, and a log prior for that."""
    rate, variance = state.rate, state.rate_variance
    spread = np.full((len(rate), 1), _SPREAD_OF_RATES**2)
    for _ in range(20):
        weight = 1 / (variance + spread)
        mean = (weight * rate).sum(axis=1, keepdims=True) / weight.sum(axis=1, keepdims=True)
        known = spread * weight
        squares = (known**2 * (rate - mean) ** 2).sum(axis=1, keepdims=True) + (_SPREAD_OF_RATES * mean) ** 2
        spread = np.maximum(squares / np.maximum(known.sum(axis=1, keepdims=True), 1), 1e-6)
    doubt = spread[:, 0] + 1 / weight.sum(axis=1)
    # A form under which old and young units have one rate explains the more.
    alike = 0.5 * (np.log(weight) - weight * (rate - mean) ** 2).sum(axis=1)
    return mean[:, 0], np.sqrt(doubt), alike
