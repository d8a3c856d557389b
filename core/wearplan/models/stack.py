"""Many fits with as many shapes each, as arrays with a row for each part."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from wearplan.arrays import LOG_LIMIT, Floats, log
from wearplan.fit import Fit
from wearplan.roots import solve


@dataclass(frozen=True)
class Stack:
    shapes: Floats
    weights: Floats
    a: Floats | None
    """A column."""
    log_b: Floats

    @classmethod
    def of(cls, fits: Sequence[Fit]) -> Self:
        return cls(
            np.array([fit.shapes for fit in fits]),
            np.array([fit.weights for fit in fits]),
            None if fits[0].a is None else np.array([[fit.a] for fit in fits], float),
            np.array([fit.log_b for fit in fits]),
        )

    def predictive(self, log_age: Floats) -> tuple[Floats, Floats]:
        """A new unit's survival, and the density of its log life, at a row of ages for each part."""
        # These are the largest arrays in a solve, so they are reused in place.
        wear = log_age[:, :, None] * self.shapes[:, None, :]
        wear -= self.log_b[:, None, :]
        np.exp(np.clip(wear, -100, LOG_LIMIT, out=wear), out=wear)
        pull = self.weights * self.shapes
        if self.a is None:
            survival = -wear
        else:
            survival = np.log1p(wear)
            survival *= -self.a[:, :, None]
            wear /= wear + 1
            pull = pull * self.a
        np.exp(np.maximum(survival, -100, out=survival), out=survival)
        wear *= survival
        return (survival @ self.weights[:, :, None])[:, :, 0], (wear @ pull[:, :, None])[:, :, 0]

    def log_quantile(self, share: float) -> Floats:
        """The log of the age by which this share of new units fail."""
        hazard = -math.log1p(-share)
        wear = math.log(hazard) if self.a is None else np.log(np.expm1(hazard / self.a))
        each = (wear + self.log_b) / self.shapes
        if each.shape[1] == 1:
            return np.asarray(each[:, 0])

        def excess(log_age: Floats) -> tuple[Floats, Floats]:
            survival, density = self.predictive(log_age)
            reached = -log(survival)
            return log(reached / hazard), density / (survival * reached)

        start = (self.weights * each).sum(axis=1, keepdims=True)
        low, high = each.min(axis=1, keepdims=True), each.max(axis=1, keepdims=True)
        return solve(excess, start, low, high, tolerance=1e-4)[:, 0]
