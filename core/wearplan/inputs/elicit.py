"""Turns a range in words, such as "it lasts 3 to 6 years", into the parameters of the prior.

Each range is a central 90%. The shape's range gives a Beta, and the life's a Gamma on the rate.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

LEAST_A = 0.02  # a Gamma vaguer than this spreads the rate over hundreds of powers of ten


@lru_cache(maxsize=1024)
def beta(low: float, high: float) -> tuple[float, float]:
    """The c and d whose 5% and 95% points these are."""

    def matching_d(c: float) -> float:
        return math.exp(_root(lambda log_d: float(special.betainc(c, math.exp(log_d), low)) - 0.05, -6, 16))

    def excess(log_c: float) -> float:
        c = math.exp(log_c)
        return float(special.betainc(c, matching_d(c), high) - 0.95)

    c = math.exp(_root(excess, -4, 12))
    return c, matching_d(c)


def typical_shapes(low: float, high: float, c: float, d: float) -> tuple[float, ...]:
    """Equally likely shapes that stand in for the prior's."""
    return tuple(low + (high - low) * special.betaincinv(c, d, (np.arange(100) + 0.5) / 100))


@lru_cache(maxsize=1024)
def gamma(low: float, high: float, shapes: tuple[float, ...]) -> tuple[float, float, float]:
    """The a, b and reference age that give the scale these 5% and 95% points, over all the shapes."""
    powers = np.array(shapes)

    def log_quantile(a: float, chance: float) -> float:
        # With b at the Gamma's median, the reference age is the scale's median at every shape.
        b = special.gammaincinv(a, 0.5)
        return _root(
            lambda log_scale: special.gammaincc(a, b * np.exp(-powers * log_scale)).mean() - chance, -8, 8
        )

    def slack(log_a: float) -> float:
        a = math.exp(log_a)
        return math.log(high / low) - log_quantile(a, 0.95) + log_quantile(a, 0.05)

    a = math.exp(_root(slack, math.log(LEAST_A * 1.01), 18))
    return a, float(special.gammaincinv(a, 0.5)), low * math.exp(-log_quantile(a, 0.05))


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function crosses zero, by bisection."""
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (low, middle) if rising(middle) > 0 else (middle, high)
    return (low + high) / 2
