"""Averages over a Weibull's posterior, for many parts at once: a new unit's life, and the mean hazard."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from wearplan.fit import Fit
from wearplan.lifetime import Distributions, aligned
from wearplan.numerics.arrays import LOG_LIMIT, Floats, exp, log
from wearplan.numerics.roots import solve

Shares = Mapping[str, Floats]
"""Each mode's share of the hazard, the same at every age."""


@dataclass(frozen=True)
class Averaged(Distributions):
    """An average over the cells of many fits. The arrays have a row for each part."""

    shapes: Floats
    weights: Floats
    a: Floats
    log_b: Floats
    shares: Shares

    @classmethod
    def of(cls, fits: Sequence[Fit], shares: Shares) -> Self:
        columns = zip(*((fit.shapes, fit.weights, fit.a, fit.log_b) for fit in fits), strict=True)
        shapes, weights, a, log_b = map(np.array, columns)
        return cls(shapes, weights, a.astype(float), log_b, shares)

    @property
    def dims(self) -> tuple[int, ...]:
        return self.a.shape

    @property
    def modes(self) -> Mapping[str, Distributions]:
        return {name: _Share(self, share) for name, share in self.shares.items()} or {"": self}

    def log_cumulative_hazard(self, log_age: ArrayLike) -> Floats:
        return self.log_hazard_and_slope(log_age)[0]

    def failed_by_mode(self, log_age: ArrayLike) -> dict[str, Floats]:
        return shared_out(-np.expm1(-self.cumulative_hazard(log_age)), self.shares)

    def _log_typical_age(self) -> Floats:
        return np.asarray((self.weights * self.log_b / self.shapes).sum(axis=1))

    def _log_wear(self, log_age: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        """log(t**shape / b) by part, age and cell, and the shape that a result by age must have."""
        ages = np.atleast_1d(np.asarray(log_age, float))
        log_wear = ages.reshape(len(ages), -1, 1) * self.shapes[:, None, :]
        log_wear -= self.log_b[:, None, :]
        return log_wear, self.dims + ages.shape[1:]


class Predictive(Averaged):
    """S(t) is the weighted sum, over the cells, of (1 + t**shape / b)**-a."""

    def survival_and_density(self, log_age: ArrayLike) -> tuple[Floats, Floats]:
        # These are the largest arrays in a solve, so they are reused in place.
        wear, dims = self._log_wear(log_age)
        np.exp(np.clip(wear, -100, LOG_LIMIT, out=wear), out=wear)
        survival = np.log1p(wear)
        survival *= -self.a[:, None, None]
        np.exp(np.maximum(survival, -100, out=survival), out=survival)
        wear /= wear + 1
        wear *= survival
        slopes = self.weights * self.shapes * self.a[:, None]
        return (survival @ self.weights[:, :, None]).reshape(dims), (wear @ slopes[:, :, None]).reshape(dims)

    def log_hazard_and_slope(self, log_age: ArrayLike) -> tuple[Floats, Floats]:
        log_wear, dims = self._log_wear(log_age)
        each = self.a[:, None, None] * np.log1p(exp(log_wear))
        failed = (-np.expm1(-each) @ self.weights[:, :, None]).reshape(dims)
        survival, density = self.survival_and_density(log_age)
        hazard = np.maximum(
            np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -log(survival)), 1e-300
        )
        return np.log(hazard), np.where(hazard > 1e-30, density / (survival * hazard), 1.0)

    def log_age_at(self, log_hazard: float | Floats) -> Floats:
        hazard = np.exp(log_hazard)
        per_failure = (hazard / self.a)[:, None]
        each = (per_failure + np.log(-np.expm1(-per_failure)) + self.log_b) / self.shapes
        if each.shape[1] == 1:
            return np.asarray(each[:, 0])

        def excess(log_age: Floats) -> tuple[Floats, Floats]:
            survival, density = self.survival_and_density(log_age)
            reached = -log(survival)
            return log(reached / hazard), density / (survival * reached)

        start = (self.weights * each).sum(axis=1)
        return solve(excess, start, each.min(axis=1), each.max(axis=1), tolerance=1e-4)


class MeanHazard(Averaged):
    """H(t) is the weighted sum, over the cells, of a * t**shape / b."""

    def log_hazard_and_slope(self, log_age: ArrayLike) -> tuple[Floats, Floats]:
        terms, dims = self._log_wear(log_age)
        terms += log(self.weights * self.a[:, None])[:, None, :]
        top = terms.max(axis=2, keepdims=True)
        terms = np.exp(terms - top)
        total = terms.sum(axis=2, keepdims=True)
        return (top + np.log(total)).reshape(dims), (terms @ self.shapes[:, :, None] / total).reshape(dims)


@dataclass(frozen=True)
class _Share(Distributions):
    """A fixed share of another hazard."""

    whole: Distributions
    share: Floats

    @property
    def dims(self) -> tuple[int, ...]:
        return self.whole.dims

    def log_cumulative_hazard(self, log_age: ArrayLike) -> Floats:
        return self.whole.log_cumulative_hazard(log_age) + aligned(log(self.share), log_age)


def shared_out(failed: Floats, shares: Shares) -> dict[str, Floats]:
    return {name: failed * aligned(share, failed) for name, share in shares.items()} or {"": failed}
