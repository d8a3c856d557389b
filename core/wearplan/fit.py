"""A fitted lifetime: a Weibull whose shape and rate may be uncertain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearplan.arrays import Floats


@dataclass(frozen=True)
class Fit:
    """Survival is exp(-rate * age**shape). Given a shape, the rate is Gamma(a, exp(log_b)).

    Stores hold these four fields, so they are part of the store's format.
    """

    shapes: Floats
    weights: Floats
    a: float | None
    """None where the rate is taken as known: it is then exp(-log_b)."""
    log_b: Floats

    def failure_chance(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """The chance that a working unit of this age fails within the span."""
        start = np.asarray(age, float)
        return -np.expm1(self._log_survival(start + span) - self._log_survival(start))

    def _log_survival(self, age: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            wear = np.log(age)[..., None] * self.shapes - self.log_b
            each = -np.exp(wear) if self.a is None else -self.a * np.logaddexp(0, wear)
            return np.asarray(np.logaddexp.reduce(np.log(self.weights) + each, axis=-1))
