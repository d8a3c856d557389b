"""The life left, learnt from past lives whose signals have no limit.

    log(life left + c) = m(x) + s(x) e

x is the score of `score.py` together with age, e is standard logistic, and m and log s are piecewise linear
in x. They are fitted by censored likelihood to scores of lives that were held out, so that the spread is that
of a unit never seen. The same form on age alone is the rival that the signals must beat.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from wearplan.condition import held_out
from wearplan.condition.paths import Path
from wearplan.condition.score import CAP, Examples, Score, correlations, smoothed
from wearplan.numerics.arrays import Floats

MOST_SIGNALS = 50
MOST_LIVES = 300

_MOMENTS = 40  # in each life
_OFFSET = 0.05  # c, in mean lives
_SCORE_KNOTS = np.linspace(0, CAP, 6)
_AGE_KNOTS = np.array([0, 0.3, 0.6, 0.9, 1.2, 2])
_SMOOTHING = 0.3  # the weight, in lives, of the belief that neighbouring knots are alike
_FEW_LIVES = 2.0
_ROUNDS = 30


@dataclass(frozen=True)
class _Spread:
    """The coefficients of m and of log s."""

    centre: list[float]
    log_scale: list[float]

    @classmethod
    def fit(cls, basis: Floats, examples: Examples) -> Self:
        """By Fisher scoring. Each life has a weight of 1 in all."""
        weight = 1 / np.bincount(examples.life)[examples.life]
        target, failed = np.log(examples.left + _OFFSET), examples.failed
        roughness = np.diff(np.eye(basis.shape[1])[: len(_AGE_KNOTS)], axis=0)
        penalty = _SMOOTHING * roughness.T @ roughness + 1e-3 * np.eye(basis.shape[1])
        penalty[len(_AGE_KNOTS) :, len(_AGE_KNOTS) :] += _SMOOTHING * np.eye(basis.shape[1] - len(_AGE_KNOTS))

        def step(slope: Floats, information: Floats, coefficients: Floats, stiffness: float) -> Floats:
            curvature = basis.T * (weight * information) @ basis + stiffness * penalty
            gradient = (weight * slope) @ basis - stiffness * penalty @ coefficients
            return np.asarray(np.linalg.solve(curvature, gradient).clip(-1, 1))

        centre, log_scale = np.zeros((2, basis.shape[1]))
        for _ in range(_ROUNDS):
            scale = np.exp(np.maximum(basis @ log_scale, -5))
            residual = (target - basis @ centre) / scale
            pull = (1 + failed) * special.expit(residual) - failed
            information = np.where(failed, 0.4, np.minimum(pull + 0.01, 0.3))
            centre += step(pull / scale, information / scale**2, centre, 1)
            log_scale += step(pull * residual - failed, 4 * information, log_scale, 10)
        return cls(centre.tolist(), log_scale.tolist())

    def at(self, basis: Floats, failures: int) -> tuple[Floats, Floats]:
        """m and s. The fewer failures it was fitted to, the wider s is made."""
        widening = 1 + _FEW_LIVES / failures
        return basis @ self.centre, np.exp(np.maximum(basis @ self.log_scale, -5)) * widening

    def log_likelihood(self, basis: Floats, examples: Examples, failures: int) -> Floats:
        """Of the life left up to the cap. Beyond it, signals and age are equally in the dark."""
        centre, scale = self.at(basis, failures)
        residual = (np.log(np.minimum(examples.left, CAP) + _OFFSET) - centre) / scale
        failing = (examples.failed & (examples.left < CAP)) * (special.log_expit(residual) - np.log(scale))
        return np.asarray(special.log_expit(-residual) + failing)


def _hats(values: Floats, knots: Floats) -> Floats:
    return np.column_stack([np.interp(values, knots, one) for one in np.eye(len(knots))])


def _basis(score: Floats, age: Floats) -> Floats:
    """Where the score nears its cap it says little, and age takes over."""
    hats = _hats(score, _SCORE_KNOTS)
    return np.column_stack([hats, hats[:, -2:] * np.minimum(age - 0.4, 1)[:, None]])


@dataclass(frozen=True)
class Learnt:
    """What past lives have taught of the signals with no limit."""

    names: list[str]
    mean_life: float
    score: Score
    spread: _Spread
    failures: int
    trust: float
    correlations: dict[str, float]
    """For the signals in the score. It is positive if a high reading means an early failure."""
    error: float
    """The root mean square error of the life left, up to the cap, on lives held out."""
    error_by_age: float

    @classmethod
    def fit(cls, paths: Sequence[Path]) -> Self | None:
        """None unless the signals beat age."""
        read = [path for path in paths if path.signals and path.age > 0]
        lives = sorted(read[:: len(read) // MOST_LIVES + 1], key=lambda path: not path.failed)
        if sum(path.failed for path in lives) < 4 * held_out.FEWEST_FAILURES:  # too few to leave any out
            lives = sorted(read, key=lambda path: not path.failed)[:MOST_LIVES]
        if (failures := sum(path.failed for path in lives)) < held_out.FEWEST_FAILURES:
            return None
        counts = Counter(name for path in lives[:failures] for name in sorted(path.signals))
        names = [name for name, _ in counts.most_common(MOST_SIGNALS)]
        mean_life = float(np.mean([path.age for path in lives[:failures]]))
        examples = _examples(lives, names, mean_life)
        if (score := Score.fit(examples)) is None:
            return None

        fold = held_out.folds(len(lives))[examples.life]
        scores = np.full(len(fold), CAP / 2)
        for out in (fold == number for number in np.unique(fold)):
            if without := Score.fit(examples.where(~out)):
                scores[out] = without(examples.smoothed[out], examples.age[out])
        basis = _basis(scores, examples.age)
        by_signals, error = _held_out(basis, examples, failures)
        by_age, error_by_age = _held_out(_hats(examples.age, _AGE_KNOTS), examples, failures)
        _, life = np.unique(examples.life, return_inverse=True)
        if not (trust := held_out.trust(np.bincount(life, by_signals - by_age) / np.bincount(life))):
            return None

        spread = _Spread.fit(basis, _completed(examples, basis, failures))
        telling = dict(zip(names, correlations(examples).tolist(), strict=True))
        used = {names[column]: telling[names[column]] for column in score.columns}
        errors = error * mean_life, error_by_age * mean_life
        return cls(names, mean_life, score, spread, failures, trust, used, *errors)

    def left(self, path: Path, age: float, chances: Floats) -> tuple[Floats, float]:
        """The life left at these chances of failure, and the trust that this unit's signals deserve."""
        ages = np.array([age])
        levels = smoothed(path, self.names, ages, self.mean_life)
        shares = np.square(list(self.correlations.values())) + 1e-9
        present = float(shares @ np.isfinite(levels[0, 0, self.score.columns]) / shares.sum())
        ages = np.maximum(ages, 0) / self.mean_life
        centre, scale = self.spread.at(_basis(self.score(levels, ages), ages), self.failures)
        return _quantiles(centre, scale, 0.0, chances) * self.mean_life, self.trust * min(present / 0.8, 1)


def _quantiles(centre: Floats, scale: Floats, least: Floats | float, chances: Floats) -> Floats:
    """Of the life left, given that it is at least `least`."""
    outlived = special.expit((centre - np.log(least + _OFFSET)) / scale)
    residual = -special.logit(np.maximum(outlived, 1e-12) * (1 - chances))
    return np.asarray(np.maximum(np.exp(np.minimum(centre + scale * residual, 5)) - _OFFSET, least))


def _examples(lives: Sequence[Path], names: Sequence[str], mean_life: float) -> Examples:
    each = []
    for number, path in enumerate(lives):
        ages = np.unique(np.concatenate([signal.age for signal in path.signals.values()]))
        ages = ages[ages < path.age]  # a reading at the failure gave no warning
        if len(ages) > _MOMENTS:
            ages = ages[np.unique(np.searchsorted(ages, np.linspace(ages[0], ages[-1], _MOMENTS)))]
        age, left = np.maximum(ages, 0) / mean_life, (path.age - ages) / mean_life
        outcome = np.full(len(ages), path.failed), np.full(len(ages), number)
        each.append((smoothed(path, names, ages, mean_life), age, left, *outcome))
    return Examples._make(map(np.concatenate, zip(*each, strict=True)))


def _held_out(basis: Floats, examples: Examples, failures: int) -> tuple[Floats, float]:
    """Each example's log likelihood, and the error of the median, with its life left out of the fit."""
    fold = held_out.folds(examples.life.max() + 1)[examples.life]
    likelihood, median = np.zeros((2, len(fold)))
    for out in (fold == number for number in np.unique(fold)):
        spread = _Spread.fit(basis[~out], examples.where(~out))
        likelihood[out] = spread.log_likelihood(basis[out], examples.where(out), failures)
        median[out] = np.exp(np.minimum(spread.at(basis[out], failures)[0], 0)) - _OFFSET
    misses = (np.minimum(median, CAP) - np.minimum(examples.left, CAP))[examples.failed]
    return likelihood, float(np.sqrt(np.mean(misses**2)))


def _completed(examples: Examples, basis: Floats, failures: int) -> Examples:
    """The examples, with each life that has not failed given an end that fits its last reading.

    A unit that was swapped because it looked worn would have failed soon. Taken as merely censored, it would
    make the life left look long at all its earlier readings.
    """
    last = np.flatnonzero(np.diff(examples.life, append=-1) != 0)
    last = last[~examples.failed[last]]
    centre, scale = _Spread.fit(basis, examples).at(basis[last], failures)
    chances = (np.arange(len(last)) * 0.618034 + 0.5) % 1  # evenly spread, and the same at each fit
    further = _quantiles(centre, scale, examples.left[last], chances) - examples.left[last]
    looked_worn = np.exp(centre) - _OFFSET < CAP / 2
    added = np.full(examples.life.max() + 1, np.nan)
    added[examples.life[last][looked_worn]] = further[looked_worn]
    extra = added[examples.life]
    return examples._replace(
        left=examples.left + np.nan_to_num(extra), failed=examples.failed | ~np.isnan(extra)
    )
