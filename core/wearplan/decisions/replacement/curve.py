"""The cost C(T) of `costs.py` along a whole grid of ages, for about the price of one survival curve.

C = K / L    K(T) is the cost of one cycle and L(T) its length, both expected and discounted
"""

from typing import NamedTuple

import numpy as np

from wearplan.decisions.replacement.costs import Costs
from wearplan.lifetime import Distributions, aligned
from wearplan.numerics.arrays import TINY, Floats, exp, log


class Cycle(NamedTuple):
    """One cycle that is cut short at each age of a grid. The ages are along the last axis."""

    reached: Floats
    """S D: the chance that the cycle lasts to this age, discounted."""
    outlay: Floats
    """K."""
    length: Floats
    """L, in the grid's own unit of age."""
    rise: Floats
    """Above zero where C rises with the age, and below zero where it falls."""


def cycle(life: Distributions, costs: Costs, log_unit: Floats, log_age: Floats) -> Cycle:
    """The cycle at rising ages, which are given in a unit of their own so that no sum overflows."""
    age, true_age = np.exp(log_age), log_unit + log_age
    # Densities are per unit of log age. `ending` is the density of the failures that end a cycle.
    if costs.kind == "age":
        survival, density = life.survival_and_density(true_age)
        failures, ending = 1 - survival, density
    else:
        log_hazard, slope = life.log_hazard_and_slope(true_age)
        failures = exp(np.minimum(log_hazard, 200))
        survival, density, ending = np.ones(failures.shape), failures * slope, np.zeros(1)

    price = costs.at_age(life, true_age)
    if costs.discount is None:
        rate, reached = np.zeros(1), survival
        length = _length(log_age, age, survival, ending)
        spent = _integral(price, failures) if costs.by_mode else price * failures
    else:
        rate = exp(np.minimum(aligned(np.log(costs.discount), log_unit) + log_unit, 100))
        discount = np.exp(-rate * age)
        reached = survival * discount
        length = _length(log_age, age, reached, ending * discount + rate * age * reached)
        spent = _integral(price * discount, failures)

    # C rises where going on costs more for each unit of age than the cycle has so far.
    outlay = np.maximum(reached + spent, TINY)
    rise = log((price * density - ending) * length) - log((outlay + rate * length) * survival * age)
    return Cycle(reached, outlay, length, rise)


def _length(log_age: Floats, age: Floats, survival: Floats, density: Floats) -> Floats:
    """The integral of S up to each age, by the trapezoid rule in log age with its end corrections."""
    value, slope = age * survival, age * (survival - density)
    step = np.diff(log_age)
    pieces = step * ((value[..., 1:] + value[..., :-1]) / 2 - step * np.diff(slope) / 12)
    # Before the first age, the share that has failed is taken to be a power of age.
    failed = np.maximum(1 - survival[..., :1], TINY)
    head = age[..., :1] * np.maximum(1 - failed * failed / (failed + density[..., :1]), 1e-30)
    return np.cumsum(np.concatenate((head, np.maximum(pieces, 0)), axis=-1), axis=-1)


def _integral(price: Floats, failures: Floats) -> Floats:
    """The cost of the failures up to each age, with those between two ages at the mean of their prices."""
    middle = np.concatenate((price[..., :1], (price[..., 1:] + price[..., :-1]) / 2), axis=-1)
    return np.cumsum(middle * np.maximum(np.diff(failures, prepend=0), 0), axis=-1)
