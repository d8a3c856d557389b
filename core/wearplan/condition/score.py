"""Turns signals that have no limit into one score, which estimates the life left up to a cap.

1. Smooth each signal over three half-lives, and over the start of the life.
2. Keep the signals that go with the life left, life after life.
3. Regress the life left on them and on age, by ridge. Combine them into one index of health, likewise.
4. Correct that for bends, by Gaussian kernels on the index's level, its trends and its start.

Ages and lives are counted in mean lives throughout.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from wearplan.condition.paths import Path
from wearplan.numerics.arrays import Bools, Floats, Ints

CAP = 0.6  # wear seldom shows in a signal any earlier than this before the end

_HALF_LIVES = np.array([0.02, 0.1, 0.5])
_START = 0.1  # the half-life of a reading's weight in the level at the start
_FORGOTTEN = 0.25  # a signal counts as missing when it is this much older than the unit's other readings
_TELLING = 3.0  # standard errors
_RIDGE, _INDEX_RIDGE, _KERNEL_RIDGE = 3.0, 9.0, 0.015  # each over the number of lives
_KERNELS = 100
_MOST_DEVIATIONS = 8


class Examples(NamedTuple):
    """Moments in past lives, with a row for each."""

    smoothed: Floats
    """By moment, smoothing and signal. NaN where the signal was not read."""
    age: Floats
    left: Floats
    """The life left, or the least that it can have been."""
    failed: Bools
    life: Ints
    """The number of the life, from 0."""

    def where(self, rows: Bools) -> "Examples":
        return Examples._make(column[rows] for column in self)


def smoothed(path: Path, names: Sequence[str], ages: Floats, mean_life: float) -> Floats:
    """What was known of these signals at each age: by age, smoothing and signal."""
    found = np.full((len(ages), len(_HALF_LIVES) + 1, len(names)), np.nan)
    weights: dict[bytes, Floats] = {}  # signals that are read together share them
    for column, name in enumerate(names):
        if (signal := path.signals.get(name)) is not None:
            if (key := signal.age.tobytes()) not in weights:
                weights[key] = _weights(signal.age / mean_life, ages / mean_life)
            found[:, :, column] = weights[key] @ signal.value
    return found


def _weights(read_at: Floats, ages: Floats) -> Floats:
    """By age, smoothing and reading."""
    lag = ages[:, None, None] - read_at
    since_start = np.broadcast_to((read_at - read_at[0]) / _START, lag.shape)
    halvings = np.concatenate([np.abs(lag) / _HALF_LIVES[:, None], since_start], axis=1)
    weights = np.exp2(-np.minimum(halvings, 500)) * (lag >= 0)
    is_fresh = ((lag >= 0) & (lag < _FORGOTTEN)).any(axis=2, keepdims=True)
    return np.asarray(weights / np.where(is_fresh, weights.sum(axis=2, keepdims=True), np.nan))


@dataclass(frozen=True)
class _Standard:
    """Brings columns to a mean of 0 and a deviation of 1. What is missing becomes the mean."""

    mean: list[float]
    deviation: list[float]

    @classmethod
    def of(cls, rows: Floats) -> Self:
        read = np.ma.masked_invalid(rows)
        mean, deviation = read.mean(axis=0).filled(0), read.std(axis=0).filled(0)
        is_constant = deviation <= 1e-9 * np.abs(mean)
        return cls(mean.tolist(), np.where(is_constant, 1e300, deviation).tolist())

    def __call__(self, rows: Floats) -> Floats:
        return np.asarray(
            np.nan_to_num((rows - self.mean) / self.deviation).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
        )


@dataclass(frozen=True)
class _Ridge:
    intercept: float
    slopes: list[float]

    @classmethod
    def of(cls, rows: Floats, target: Floats, penalty: float) -> Self:
        centred = rows - rows.mean(axis=0)
        spread = centred.T @ centred + penalty * len(rows) * np.eye(rows.shape[1])
        slopes = np.linalg.solve(spread, centred.T @ target)
        return cls(float(target.mean() - rows.mean(axis=0) @ slopes), slopes.tolist())

    def __call__(self, rows: Floats) -> Floats:
        return np.asarray(self.intercept + rows @ self.slopes)


@dataclass(frozen=True)
class Score:
    columns: list[int]
    """Which of the signals it uses."""
    signals: _Standard
    linear: _Ridge
    index: _Ridge
    traits: _Standard
    centres: list[list[float]]
    bends: _Ridge

    @classmethod
    def fit(cls, examples: Examples) -> Self | None:
        """None if no signal goes with the life left."""
        examples = with_known_target(examples)
        lives, target = len(np.unique(examples.life)), np.minimum(examples.left, CAP)
        if lives < 2 or not (columns := np.flatnonzero(_evidence(examples, target) > _TELLING).tolist()):
            return None
        signals = _Standard.of(examples.smoothed[:, 0, columns])
        levels = signals(examples.smoothed[..., columns])
        linear = _Ridge.of(_inputs(levels, examples.age), target, _RIDGE / lives)
        index = _Ridge.of(levels[:, 0], target, _INDEX_RIDGE / lives)

        raw = _traits(linear, index, levels, examples.age)
        traits = _Standard.of(raw)
        centres = traits(raw)[:: (len(raw) // _KERNELS) | 1]
        bends = _Ridge.of(_kernels(traits(raw), centres), target - raw[:, 0], _KERNEL_RIDGE / lives)
        return cls(columns, signals, linear, index, traits, centres.tolist(), bends)

    def __call__(self, smoothed: Floats, age: Floats) -> Floats:
        raw = _traits(self.linear, self.index, self.signals(smoothed[..., self.columns]), age)
        return np.asarray(raw[:, 0] + self.bends(_kernels(self.traits(raw), np.array(self.centres))))


def with_known_target(examples: Examples) -> Examples:
    return examples.where(examples.failed | (examples.left >= CAP))


def _inputs(levels: Floats, age: Floats) -> Floats:
    return np.column_stack([levels.reshape(len(age), -1), 3 * age])  # ages spread over a third of a life


def _traits(linear: _Ridge, index: _Ridge, levels: Floats, age: Floats) -> Floats:
    health = index(levels)
    return np.column_stack([linear(_inputs(levels, age)), age, np.diff(health), health[:, 0], health[:, -1]])


def _kernels(traits: Floats, centres: Floats) -> Floats:
    distances = (traits**2).sum(axis=1)[:, None] - 2 * traits @ centres.T + (centres**2).sum(axis=1)
    return np.column_stack([np.exp(-0.5 * distances / traits.shape[1]), 0.3 * traits])


def _evidence(examples: Examples, target: Floats) -> Floats:
    """For each signal, the standard errors by which it goes with the target. Each life counts once."""
    levels = _Standard.of(examples.smoothed[:, 0])(examples.smoothed[:, 0])
    _, life = np.unique(examples.life, return_inverse=True)
    by_life = np.zeros((life.max() + 1, levels.shape[1]))
    np.add.at(by_life, life, levels * (target - target.mean())[:, None])
    error = by_life.std(axis=0, ddof=1) / np.sqrt(len(by_life))
    return np.asarray(np.abs(by_life.mean(axis=0)) / np.maximum(error, 1e-12))


def correlations(examples: Examples) -> Floats:
    """Each signal's correlation with how much sooner than usual for its age a unit failed."""
    examples = with_known_target(examples)
    levels = _Standard.of(examples.smoothed[:, 0])(examples.smoothed[:, 0])
    columns = np.column_stack([levels, -np.minimum(examples.left, CAP)])
    by_age = np.vander(examples.age, 4)
    rest = _Standard.of(columns)(columns)
    rest -= by_age @ np.linalg.lstsq(by_age, rest)[0]
    sizes = np.maximum(np.linalg.norm(rest, axis=0), 0.1 * np.sqrt(len(rest)))
    return np.asarray(rest[:, -1] @ rest[:, :-1] / (sizes[-1] * sizes[:-1]))
