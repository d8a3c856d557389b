"""The parameters of one fitted Weibull, whose shape and rate may be uncertain. Every part has one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearplan.inputs import columns
from wearplan.numerics.arrays import Floats, exp, log

_BLOCK = 1024  # units weighed at a time, to bound memory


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
        """The chance, under this one Weibull, that a unit in service at this age fails within the span.

        Use `advice.lifetime.failure_chance` for the chance that the advice rests on. The two can differ
        widely when the records show modes, or a life that is no Weibull.

        The fit has already counted that the unit lived so long, so only the wear still to come is weighed.
        """
        ages, spans = np.broadcast_arrays(*columns.ages_in_one_unit(age=age, span=span)[0])
        units = np.column_stack((ages.ravel(), spans.ravel()))
        chances = np.empty(len(units))
        for start in range(0, len(units), _BLOCK):
            block = units[start : start + _BLOCK]
            wear = added_wear(block[:, :1], block[:, 1:], self.shapes, self.log_b)
            hazard = wear if self.a is None else self.a * np.log1p(wear)
            chances[start : start + _BLOCK] = (self.weights * -np.expm1(-hazard)).sum(axis=1)
        return np.minimum(chances, 1).reshape(ages.shape)


def added_wear(age: Floats, span: Floats, shape: Floats, log_b: Floats) -> Floats:
    """((age + span)**shape - age**shape) / b, with neither overflow nor cancellation."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        growth = np.where(span > 0, np.log1p(span / age), 0.0)
    return np.asarray(exp(shape * log(age + span) - log_b) * -np.expm1(-shape * growth))
