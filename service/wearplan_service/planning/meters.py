"""An asset's use over time, from readings of a meter that may be reset, replaced or misread."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from wearplan_service.times import YEAR

_PLAUSIBLE = 3  # times the usual rate


class _Reading(NamedTuple):
    time: float
    before: float
    after: float
    """Differs from `before` only where the meter was changed and both were read."""


class Meter:
    def __init__(self, readings: Iterable[tuple[float, float]]) -> None:
        """Takes (time, reading) pairs in any order."""
        given = _by_instant(sorted(readings))
        rates = [rate for a, b in pairwise(given) if (rate := _rate(a, b)) >= 0]
        usual = median(rates) if rates else 0.0
        kept = _without_slips(given, usual)

        self.slips = len(given) - len(kept)
        self.resets = sum(_rate(a, b) < 0 for a, b in pairwise(kept))
        self._times = [reading.time for reading in kept]
        self._totals = [reading.before for reading in kept[:1]]
        for a, b in pairwise(kept):
            self._totals.append(self._totals[-1] + _gain(a, b, usual))

        self.last_read = self._times[-1] if kept else None
        self.rate: float | None = None
        """Use a second, over the last year of readings."""
        if len(kept) > 1:
            start = max(self._times[0], self._times[-1] - YEAR)
            self.rate = self.between(start, self._times[-1]) / (self._times[-1] - start)

    def between(self, start: float, end: float) -> float:
        """The use from one time to another, or NaN if the readings cannot tell."""
        return 0.0 if start == end else self._total(end) - self._total(start)

    def _total(self, time: float) -> float:
        times, totals = self._times, self._totals
        after = bisect_right(times, time)
        if after and times[after - 1] == time:
            return totals[after - 1]
        if 0 < after < len(times):
            share = (time - times[after - 1]) / (times[after] - times[after - 1])
            return totals[after - 1] + share * (totals[after] - totals[after - 1])
        if self.rate is None:
            return math.nan
        nearest = -1 if after else 0
        return max(0.0, totals[nearest] + self.rate * (time - times[nearest]))


def _by_instant(readings: list[tuple[float, float]]) -> list[_Reading]:
    """Two readings at one instant are an old and a new meter, if the meter goes on from the lower."""
    instants = [
        (time, [value for _, value in same]) for time, same in groupby(readings, lambda pair: pair[0])
    ]
    result: list[_Reading] = []
    for index, (time, values) in enumerate(instants):
        low, high = values[0], values[-1]
        following = instants[index + 1][1][-1] if index + 1 < len(instants) else high
        result.append(_Reading(time, high, low if following < high else high))
    return result


def _rate(a: _Reading, b: _Reading) -> float:
    return (b.before - a.after) / (b.time - a.time)


def _without_slips(readings: list[_Reading], usual: float) -> list[_Reading]:
    """Drops a reading that is out of line with both neighbours, if that is likelier than a reset."""
    kept = readings[:1]
    for reading, following in pairwise(readings[1:]):
        into, out, across = _rate(kept[-1], reading), _rate(reading, following), _rate(kept[-1], following)
        rising = max(into, out)
        if not (min(into, out) < 0 <= across and across * rising >= usual**2):
            kept.append(reading)
    return kept + readings[1:][-1:]


def _gain(a: _Reading, b: _Reading, usual: float) -> float:
    if b.before >= a.after:
        return b.before - a.after
    # The meter fell. It restarted from zero, unless it shows more than the asset could have done since.
    expected = usual * (b.time - a.time)
    return expected if usual and b.before > _PLAUSIBLE * expected else b.before
