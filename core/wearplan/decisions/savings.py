"""Sums up costs under the draws of a lifetime. Unless the source is bayes, the fit's own comes first."""

import numpy as np

from wearplan.advice import Saving
from wearplan.lifetime import Source, central
from wearplan.numerics.arrays import Floats


def estimates(values: Floats, source: Source) -> Floats:
    """Each row's estimate: the median of the draws, or else the fit's value."""
    return (central(values) if source == "bayes" else values)[:, 0]


def savings(log_cost_ratio: Floats, source: Source) -> list[Saving]:
    """Each row's saving, from the log of the advice's cost over another policy's."""
    share = -np.expm1(np.minimum(log_cost_ratio, 30))
    drawn = share if source == "bayes" else share[:, 1:]
    figures = central(drawn)
    if source != "bayes":
        figures[:, 0] = share[:, 0]
    chances = (drawn > 0).mean(axis=1).tolist()
    return [
        Saving(estimate, min(low, estimate), max(high, estimate), None if source == "mle" else chance)
        for (estimate, low, high), chance in zip(figures.tolist(), chances, strict=True)
    ]
