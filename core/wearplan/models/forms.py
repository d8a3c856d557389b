"""The forms that a hazard may take when it is not one Weibull, each with its prior.

A form turns a few standard normal scores into the components of a curve. To add one, write such a function
and list it in FORMS. Ages in the priors are set by where the failures lie, so their unit does not matter.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from wearplan.models.bayes import grid
from wearplan.models.hazard_sums import HazardSums
from wearplan.numerics.arrays import Floats, log
from wearplan.prior import Prior

_LARGE_SHARE = 0.35  # of the failures


class Landmarks(NamedTuple):
    """What the forms' priors are set by. The ages are logs."""

    prior: Prior
    first: float
    """The age of the first failure."""
    median: float
    spread: float
    """Half the distance between the ages by which a sixth and five sixths of the failures came."""


class Mix(NamedTuple):
    """Single components, and the share of the failures on record that each accounts for."""

    components: list[HazardSums]
    shares: list[Floats]


class Form(NamedTuple):
    curve: Callable[[Floats, Landmarks], Mix]
    scores: int
    odds: float
    """The prior odds against one Weibull."""
    combines: bool = False
    """Whether it combines forms listed before it, and so is worth trying only if one of them has a chance."""
    strays: bool = False
    """Whether it is worth trying only if a wide gap follows the first few failures."""


def _strays_and_wear(z: Floats, at: Landmarks) -> Mix:
    """Wear, beside a few failures that may come at any age however small, as after faulty fitting."""
    other = HazardSums.one(np.exp(-1.2 + 0.3 * z[1]))
    return _beside_wear(z[0], other, special.expit(-2.2 + 0.8 * z[2]), at)


def _random_and_wear(z: Floats, at: Landmarks) -> Mix:
    """Wear, beside failures whose hazard is steady or falls: a bathtub."""
    other = HazardSums.one(np.exp(-0.2 + 0.4 * z[1]))
    return _beside_wear(z[0], other, special.expit(-0.7 + 1.2 * z[2]), at)


def _weak_batch(z: Floats, at: Landmarks) -> Mix:
    """Wear, beside a share of units that fail early and are then gone."""
    reach = at.median - at.first
    batch = HazardSums.one(
        np.exp(0.5 + 0.6 * z[1]), at.first + 0.4 * reach + (0.4 * reach + 0.3) * z[3], -2.0
    )
    return _beside_wear(z[0], batch, special.expit(-1.4 + 1.1 * z[2]), at)


def _levelling_off(z: Floats, at: Landmarks) -> Mix:
    """A hazard that climbs steeply and then slowly or not at all, as a lognormal's does."""
    return Mix([_levelling_component(z, at)], [np.ones(z.shape[1])])


def _free_period(z: Floats, at: Landmarks) -> Mix:
    """No failures up to some age, and a Weibull from there. Its shape is at least 1."""
    component = HazardSums.one(1 + np.exp(-0.7 + z[0]), log_onset=at.first + special.log_ndtr(z[1]))
    return Mix([component], [np.ones(z.shape[1])])


def _random_and_levelling_off(z: Floats, at: Landmarks) -> Mix:
    """A hazard that climbs and levels off, beside a few failures at any age."""
    share = special.expit(-2 + 1.2 * z[4])
    return Mix([_levelling_component(z, at), HazardSums.one(np.exp(-0.3 + 0.4 * z[3]))], [1 - share, share])


FORMS = (
    Form(_strays_and_wear, 3, 0.1, strays=True),
    Form(_random_and_wear, 3, 0.12),
    Form(_weak_batch, 4, 0.06),
    Form(_levelling_off, 3, 0.05),
    Form(_free_period, 2, 0.08),
    Form(_random_and_levelling_off, 5, 0.02, combines=True),
)


def _levelling_component(z: Floats, at: Landmarks) -> HazardSums:
    late_shape, power = np.exp(0.25 + 0.45 * z[0]), special.expit(-1.25 + 0.7 * z[1])
    return HazardSums.one(
        np.minimum(late_shape / power, 60), at.median + at.spread * (0.8 * z[2] - 1.2), power
    )


def _beside_wear(score: Floats, other: HazardSums, share: Floats, at: Landmarks) -> Mix:
    """The more failures the other component takes, the steeper the wear is likely to be, as they flatten it.

    Beside a stray failure or two, the wear keeps the part's own prior.
    """
    own, steep = (np.interp(score, *_wear_shapes(at.prior, power)) for power in (0, 3))
    shape = own + (steep - own) * np.minimum(share / _LARGE_SHARE, 1)
    return Mix([HazardSums.one(shape), other], [1 - share, share])


@lru_cache(maxsize=256)
def _wear_shapes(prior: Prior, power: int) -> tuple[Floats, Floats]:
    """Normal scores and their shapes, under the part's prior weighted by a power of the shape."""
    shapes, log_mass = grid(prior, prior.shape_low, prior.shape_high)
    log_mass = log_mass + power * log(shapes)
    mass = np.exp(log_mass - log_mass.max())
    below = (np.cumsum(mass) - mass / 2) / mass.sum()
    return np.clip(special.ndtri(below), -8, 8), shapes
