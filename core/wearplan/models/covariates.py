"""Turns attributes into columns of a regression, and their coefficients back into effects.

An attribute that cannot be a cause, such as an id or a copy of the outcome, is left out with a notice.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # which loads `sparse` only once it is used, since that is slow

from wearplan.advice import Estimate, Notice
from wearplan.lives import Cells, Lives
from wearplan.numerics.arrays import SCORE_95, Bools, Floats, Ints, log_total
from wearplan.risks import Factor, Level, NumberEffect, TextEffect, levels_in, numbers_in

MOST_ATTRIBUTES, MOST_LEVELS = 20, 50  # of one part, and of one attribute
_MOSTLY = 0.8  # an attribute is a number if this share of its values are
_FENCE = 10  # times the range of the middle 80%, beyond which a value is taken as a slip
_TOO_GOOD = 0.98  # no cause foretells the outcome so well
_TOO_GOOD_FOR_AGES = 0.995
_ENOUGH = 8  # failures, and lives without one, to tell that by


@dataclass(frozen=True)
class Number:
    """A numeric attribute. Its one column is in standard deviations from the mean."""

    name: str
    values: Floats
    """NaN where missing."""

    @property
    def known(self) -> Bools:
        return ~np.isnan(self.values)

    def columns(self) -> Any:
        standard = (self.values - np.nanmean(self.values)) / np.nanstd(self.values)
        return scipy.sparse.csr_array(np.nan_to_num(standard)[:, None])

    def effect(self, coefficients: Floats, covariance: Floats, weights: Floats) -> NumberEffect:
        values, weights = self.values[self.known], weights[self.known]
        mean, deviation = float(values.mean()), float(values.std())
        slope, error = float(coefficients[0]) / deviation, float(covariance[0, 0]) ** 0.5 / deviation
        shift = _log_mean(slope * (values - mean), weights) / slope if abs(coefficients[0]) > 1e-6 else 0.0
        return NumberEffect(slope, error, mean + shift, float(values.min()), float(values.max()))

    def factor(self, coefficients: Floats, covariance: Floats, lives: Lives, *, matters: bool) -> Factor:
        effect = self.effect(coefficients, covariance, unit_weights(lives))
        values = Estimate(effect.average, effect.least, effect.most)
        return Factor(self.name, _estimate(effect.slope, effect.error), matters, values=values)


@dataclass(frozen=True)
class Text:
    """A text attribute, with a column for each level."""

    name: str
    levels: list[str]
    level: Ints
    """Each row's place among the levels; -1 where missing."""

    @classmethod
    def of(cls, name: str, texts: list[str]) -> "Text":
        levels = sorted(set(texts) - {""})
        places = {level: place for place, level in enumerate(levels)} | {"": -1}
        return cls(name, levels, np.fromiter(map(places.__getitem__, texts), np.int64, len(texts)))

    @property
    def known(self) -> Bools:
        return self.level >= 0

    def columns(self) -> Any:
        return indicators(self.level, len(self.levels))

    def effect(self, coefficients: Floats, covariance: Floats, weights: Floats) -> TextEffect:
        shares = self._summed(weights)
        log_ratios = coefficients - _log_mean(coefficients, shares)
        contrasts = np.eye(len(shares)) - shares * np.exp(log_ratios) / shares.sum()
        errors = np.sqrt(np.maximum(((contrasts @ covariance) * contrasts).sum(axis=1), 0))
        return TextEffect(
            dict(zip(self.levels, zip(log_ratios.tolist(), errors.tolist(), strict=True), strict=True))
        )

    def factor(self, coefficients: Floats, covariance: Floats, lives: Lives, *, matters: bool) -> Factor:
        effect = self.effect(coefficients, covariance, unit_weights(lives))
        firsts = np.unique(lives.position * (len(self.levels) + 1) + self.level + 1, return_index=True)[1]
        positions = self._summed(lives.count * np.isin(np.arange(len(lives)), firsts))
        levels = tuple(
            Level(name, _estimate(*effect.levels[name]), round(count), round(failures))
            for name, count, failures in zip(
                self.levels, positions, self._summed(lives.failures), strict=True
            )
        )
        worst, best = coefficients.argmax(), coefficients.argmin()
        variance = covariance[worst, worst] + covariance[best, best] - 2 * covariance[worst, best]
        return Factor(
            self.name, _estimate(float(np.ptp(coefficients)), max(variance, 0) ** 0.5), matters, levels
        )

    def _summed(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.level[self.known], values[self.known], len(self.levels)), float)


Covariate = Number | Text


def indicators(places: Ints, count: int) -> Any:
    """A column for each place, which is 1 in its rows. A row whose place is -1 is in none."""
    rows = np.flatnonzero(places >= 0)
    return scipy.sparse.csr_array((np.ones(len(rows)), (rows, places[rows])), shape=(len(places), count))


def unit_weights(lives: Lives) -> Floats:
    """What each row counts for in the average unit. Each position counts once, by its size."""
    return lives.count * lives.sizes / np.bincount(lives.position)[lives.position]


def covariates(lives: Lives, *, exact: bool) -> Iterator[Covariate | Notice]:
    """The attributes that can be fitted, and a notice for each fault. If `exact`, no number is set aside."""
    names = sorted(lives.attributes, key=lambda name: (-_given(lives.attributes[name]).sum(), name))
    if extra := names[MOST_ATTRIBUTES:]:
        yield Notice(
            "too_many_attributes",
            f"A part may have {MOST_ATTRIBUTES} attributes. The {len(extra):,} with the fewest values, "
            f"such as {extra[0]!r}, were left out.",
        )
    for name in sorted(names[:MOST_ATTRIBUTES]):
        covariate, slips = _covariate(name, lives.attributes[name], exact=exact)
        if fault := _fault(covariate, lives):
            yield Notice("attribute_not_used", f"The attribute {name!r} was left out: {fault}.")
            continue
        if slips:
            yield Notice(
                "odd_attribute_values",
                f"Values of {name!r} that are out of line with the rest, such as {min(slips)!r}, were not "
                "learnt from.",
            )
        yield covariate


def _covariate(name: str, cells: Cells, *, exact: bool) -> tuple[Covariate, list[str]]:
    """The attribute as a number or as text, and the values that were set aside."""
    values, given = numbers_in(cells), _given(cells)
    numeric = ~np.isnan(values)
    if not numeric.any() or numeric.sum() < _MOSTLY * given.sum():
        return Text.of(name, levels_in(cells)), []
    distinct = np.unique(values[numeric])
    low, high = np.quantile(distinct, [0.1, 0.9], method="nearest") if len(distinct) > 6 else (0, 0)
    if high > low and not exact:
        values[np.abs(values - (low + high) / 2) > _FENCE * (high - low)] = np.nan
    return Number(name, values), levels_in(cells[given & np.isnan(values)])


def _given(cells: Cells) -> Bools:
    return np.array([cell is not None for cell in cells.tolist()], bool)


def _fault(covariate: Covariate, lives: Lives) -> str | None:
    known = covariate.known
    values = covariate.values if isinstance(covariate, Number) else covariate.level
    if not known.any() or np.ptp(values[known]) <= 1e-12 * np.abs(values[known]).max():
        return "the lives do not differ in it"
    if isinstance(covariate, Text):
        levels, positions = len(covariate.levels), len(np.unique(lives.position[known]))
        if levels > MOST_LEVELS:
            return (
                f"it has {levels:,} different texts, as an id or a date would, and the limit is {MOST_LEVELS}"
            )
        if levels > max(0.8 * positions, 5) and lives.count.max() == 1:
            return "nearly every position has a text of its own, as with an id"
    firsts = np.zeros(len(lives), bool)
    firsts[np.unique(lives.position, return_index=True)[1]] = covariate.name in lives.hindsight
    only_for_failures = min(lives.failed.sum(), (~lives.failed).sum()) >= _ENOUGH and _correlated(
        known, lives.failed
    )
    if only_for_failures or any(_copies_outcome(covariate, lives, rows) for rows in (known, known & firsts)):
        return (
            "it follows the failures or their ages too closely to be a cause, and seems to be a copy of them"
        )
    return None


def _copies_outcome(covariate: Covariate, lives: Lives, known: Bools) -> bool:
    failed = lives.failed
    if known.sum() < 2 * _ENOUGH:
        return False
    if isinstance(covariate, Number):
        values, failures = covariate.values[known], lives.by_position(lives.failures)[lives.position]
        # With a few values only, as in a stress test, a true cause can foretell the ages well.
        is_age = len(np.unique(values)) > _ENOUGH and _correlated(
            values, lives.age[known], _TOO_GOOD_FOR_AGES
        )
        either = (values != 0) | (failures[known] > 0)
        is_count = (values == failures[known])[either].sum() > max(_MOSTLY * either.sum(), _ENOUGH)
        return bool(is_age or is_count or _correlated(values, failed[known]))
    level, failed = covariate.level[known], failed[known]
    share_failed = np.bincount(level, failed) / np.maximum(np.bincount(level), 1)
    return bool(min(failed.sum(), (~failed).sum()) >= _ENOUGH) and _correlated(share_failed[level], failed)


def _correlated(first: Floats | Bools, second: Floats | Bools, least: float = _TOO_GOOD) -> bool:
    first, second = first - first.mean(), second - second.mean()
    return bool((first @ second) ** 2 > least**2 * (first @ first) * (second @ second) > 0)


def _log_mean(logs: Floats, weights: Floats) -> float:
    return float(log_total(logs + np.log(weights / weights.sum())))


def _estimate(value: float, error: float) -> Estimate:
    return Estimate(value, float(value - SCORE_95 * error), float(value + SCORE_95 * error))
