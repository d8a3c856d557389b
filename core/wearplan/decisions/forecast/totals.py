"""Adds up parts' work, and gives each total its 90% interval.

Each part's lifetime is uncertain in its own way. So the parts' draws are paired off in a fixed shuffled
order, and a total is the even mixture over those pairings. Under one pairing the positions are independent,
and the total is the distribution that has their summed cumulants.
"""

import numpy as np
from scipy import special

from wearplan.decisions.spares.mixture import gamma_tail, gaps
from wearplan.numerics.arrays import Bools, Floats

_PAIRINGS = 400
_NARROW = 4.0  # a count with a smaller variance is not treated as continuous
_REACH = 5.0  # by Cantelli's inequality, a 5% point is within 4.4 standard deviations of the mean
_HALVINGS = 16


class Totals:
    """Figures by period, summed over the parts that are added."""

    def __init__(self, periods: int, figures: int) -> None:
        self.mean = np.zeros((periods, figures))
        self._cumulants = np.zeros((3, _PAIRINGS, periods, figures))
        self._added = 0

    def add(self, cumulants: Floats, weights: Floats) -> None:
        """One part's cumulants, by draw, period and figure."""
        mean, variance, third = cumulants
        self.mean += np.tensordot(weights, mean, 1)
        # In a large fleet each draw gives a spike, so each is widened just enough to meet its neighbours.
        variance = np.maximum(variance, np.minimum(gaps(mean), mean.std(axis=0) / 4) ** 2)
        # The pairings take the draws evenly, in order of the failures over all the periods.
        order = np.argsort(mean[:, -1, 1], kind="stable")
        chosen = order[
            np.searchsorted(np.cumsum(weights[order])[:-1], (np.arange(_PAIRINGS) + 0.5) / _PAIRINGS)
        ]
        shuffled = np.random.default_rng(self._added).permutation(chosen)
        for total, by_draw in zip(self._cumulants, (mean, variance, third), strict=True):
            total += np.ascontiguousarray(by_draw).take(shuffled, axis=0)
        self._added += 1

    def intervals(self, whole: Bools) -> Floats:
        """The low and the high ends, by period and figure. `whole` says which figures are counts.

        The high end is the 95% point, as the stock is. A count's 95% point leaves less than 5% above it,
        so the low end is the highest that keeps 90% between the two.
        """
        high = self._quantile(np.full(self.mean.shape, 0.95), whole)
        below_high = _at_most(high, self._cumulants, whole).mean(axis=0)
        return np.array([self._quantile(np.clip(below_high - 0.9, 0.05, 0.1), whole), high])

    def _quantile(self, share: Floats, whole: Bools) -> Floats:
        mean, variance, _ = self._cumulants
        centre, reach = mean.mean(axis=0), _REACH * np.sqrt(variance.mean(axis=0) + mean.var(axis=0))
        low, high = np.maximum(centre - reach, 0), centre + reach
        low, high = np.where(whole, np.floor(low) - 1, low), np.where(whole, np.ceil(high), high)
        for _ in range(_HALVINGS):
            middle = np.where(whole, np.ceil((low + high) / 2), (low + high) / 2)
            settled = whole & (high - low <= 1)
            enough = settled | (_at_most(middle, self._cumulants, whole & ~settled).mean(axis=0) >= share)
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.asarray(np.where(whole | (low > 0), np.abs(high), 0))


def _at_most(value: Floats, cumulants: Floats, whole: Bools) -> Floats:
    """The chance of this value or less, under each pairing."""
    mean, variance, third = cumulants
    variance = np.maximum(variance, 1e-12 * mean**2 + 1e-30)
    deviation = np.sqrt(variance - whole * np.minimum(variance / 2, 1 / 12))
    chance = 1 - gamma_tail((value + whole / 2 - mean) / deviation, third / variance / deviation)
    narrow = np.broadcast_to(whole & (variance < _NARROW), chance.shape)
    each = (np.broadcast_to(values, chance.shape)[narrow] for values in (value, mean, variance, third))
    chance[narrow] = _small_count(*each)
    return chance


def _small_count(value: Floats, mean: Floats, variance: Floats, third: Floats) -> Floats:
    """P(count <= value), for the shifted binomial that has these cumulants. Its limit is the Poisson."""
    share = np.clip((1 - third / variance) / 2, 1e-4, 1 - 1e-4)
    trials = variance / (share * (1 - share))
    count = value - mean + trials * share
    within = special.betainc(np.maximum(trials - count, 1e-9), np.maximum(count + 1, 1e-9), 1 - share)
    return np.where(
        variance < 1e-3,
        value >= np.round(mean),
        np.where(count <= -1, 0, np.where(count >= trials, 1, within)),
    )
