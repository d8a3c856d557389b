"""The distribution of a demand, as a weighted mixture of its distributions under each draw of the lifetime.

    P(N >= k) = the sum over the draws of weight * P(N >= k | draw)

Under one draw, a narrow count has an exact table. A wide one is the shifted Gamma with its three cumulants.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from wearplan.decisions.spares.counts import MOST, WINDOW, Counts
from wearplan.numerics.arrays import Floats, Ints


class Demand:
    """Failures and planned replacements over a period."""

    def __init__(self, counts: Counts, weights: Floats, *, smooth: bool = False) -> None:
        """`smooth` says that the draws' distributions overlap enough already."""
        mean, variance, third = np.clip(counts.cumulants, -MOST * MOST, MOST * MOST).T
        mean = np.minimum(mean, MOST)
        self.failures = float(weights @ np.minimum(counts.failures, mean))
        self.planned = max(float(weights @ mean) - self.failures, 0.0)
        exact, start = counts.tables()
        wide = np.isnan(exact[:, 0])
        self._exact, self._start = exact[~wide], start[~wide, None]
        self._weights = np.concatenate((weights[~wide], weights[wide]))

        # In a large fleet each draw gives a spike, so each is widened just enough to meet its neighbours.
        least = 1e-4 if smooth else np.maximum(gaps(mean) ** 2, 1e-4)
        variance = np.maximum(variance - 1 / 12, least)[wide, None]  # rounding to whole counts adds the 1/12
        self._mean, self._deviation = mean[wide, None], np.sqrt(variance)
        self._skew = third[wide, None] / variance**1.5
        reach = np.concatenate((self._start + WINDOW, self._mean + 30 * self._deviation))
        self._top = math.ceil(min(reach.max(), 2 * MOST)) + 1
        self._bottom = 0 if wide.any() else int(self._start.min())

    def at_least(self, counts: Floats) -> Floats:
        """P(demand >= count), for each whole count."""
        index = np.minimum(np.maximum(counts - self._start, 0), WINDOW).astype(int)
        each = self._exact[np.arange(len(index))[:, None], index]
        if len(self._mean):
            each = np.concatenate(
                (each, gamma_tail((counts - 0.5 - self._mean) / self._deviation, self._skew))
            )
        return np.where(counts > 0, np.minimum(self._weights @ each, 1.0), 1.0)

    def exceeds(self, stock: int) -> float:
        """The chance that this stock runs out."""
        return float(self.at_least(np.array([stock + 1.0]))[0])

    def covering(self, risk: float) -> int:
        """The least s with P(demand > s) <= risk."""
        short, enough = self._bottom - 1, self._top
        tried, chances = self._first_tries
        while True:
            failing = int(np.count_nonzero(chances > risk))
            short = int(tried[failing - 1]) if failing else short
            enough = int(tried[failing]) if failing < len(tried) else enough
            if enough - short <= 1:
                return enough
            tried, chances = self._tries(short + 1, enough)

    @cached_property
    def _first_tries(self) -> tuple[Ints, Floats]:
        return self._tries(self._bottom, self._top)

    def _tries(self, first: int, end: int) -> tuple[Ints, Floats]:
        """Evenly spaced stocks, and the chance that each runs out. Exact tables are cheap to look up."""
        most = 24 if len(self._mean) > 1 else 2 * WINDOW
        tried = np.arange(first, end, -((first - end) // most), dtype=np.int64)
        return tried, self.at_least((tried + 1).astype(float))


def gaps(means: Floats) -> Floats:
    """How far each draw's mean lies from those next above and below it, on average."""
    order = np.argsort(means, axis=0, kind="stable")
    ranked = np.take_along_axis(means, order, axis=0)
    padded = np.concatenate((ranked[:1], ranked, ranked[-1:]))
    found = np.empty(means.shape)
    np.put_along_axis(found, order, (padded[2:] - padded[:-2]) / 2, axis=0)
    return found


def gamma_tail(score: Floats, skew: Floats) -> Floats:
    """The chance of lying more standard deviations above the mean, by Wilson and Hilferty's cube root."""
    skew = np.where(np.abs(skew) < 1e-4, 1e-4, np.clip(skew, -2, 2))
    return np.asarray(special.ndtr(6 / skew * (1 - np.cbrt(1 + skew * score / 2)) - skew / 6))
