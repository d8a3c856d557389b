"""An asset's use over time, from readings of a meter that may be reset, replaced or misread."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from wearplan_service.times import YEAR

_PLAUSIBLE = 3  # times the usual rate
_POSSIBLE = 5  # times the highest rate seen


class _Reading(NamedTuple):
    time: float
    before: float
    after: float
    """Differs from `before` only where the meter was changed and both were read."""


class Meter:
    def __init__(self, readings: Iterable[tuple[float, float]], assumed_rate: float | None = None) -> None:
        """Takes (time, reading) pairs in any order, and the use a second to assume if they are too few."""
        given = _by_instant(sorted(readings))
        rates = [rate for a, b in pairwise(given) if (rate := _rate(a, b)) >= 0]
        usual = median(rates) if rates else 0.0
        kept = _without_wild_ends(_without_misreadings(given, usual))

        self.misreadings = len(given) - len(kept)
        self.resets = sum(_rate(a, b) < 0 for a, b in pairwise(kept))
        self._times = [reading.time for reading in kept]
        self._totals = [reading.before for reading in kept[:1]]
        for a, b in pairwise(kept):
            self._totals.append(self._totals[-1] + _gain(a, b, usual))

        self.last_read = self._times[-1] if kept else -math.inf
        self.rate_is_assumed = len(kept) < 2 and assumed_rate is not None
        self.rate = assumed_rate
        """Use a second, over the last year of readings."""
        if len(kept) > 1:
            start = max(self._times[0], self._times[-1] - YEAR)
            self.rate = self.between(start, self._times[-1]) / (self._times[-1] - start)

    def between(self, start: float, end: float) -> float:
        """The use from one time to another, or NaN if the readings cannot tell."""
        if self.rate_is_assumed and self.rate is not None:
            return self.rate * (end - start)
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


def _without_misreadings(readings: list[_Reading], usual: float) -> list[_Reading]:
    """Drops a reading that is out of line with both neighbours, if that is likelier than a reset."""
    kept = readings[:1]
    for reading, following in pairwise(readings[1:]):
        into, out, across = _rate(kept[-1], reading), _rate(reading, following), _rate(kept[-1], following)
        rising = max(into, out)
        if not (min(into, out) < 0 <= across and across * rising >= usual**2):
            kept.append(reading)
    return kept + readings[1:][-1:]


def _without_wild_ends(readings: list[_Reading]) -> list[_Reading]:
    """Drops a last or first reading that shows far more use than the others make possible.

    It has only one neighbour to be out of line with. If later readings bear a last one out, it is back.
    """
    if len(readings) > 2 and _is_wild(readings[-2], readings[-1], readings[:-1]):
        readings = readings[:-1]
    if len(readings) > 2 and readings[0].after and _is_wild(readings[0], readings[1], readings[1:]):
        readings = readings[1:]
    return readings


def _is_wild(a: _Reading, b: _Reading, others: list[_Reading]) -> bool:
    highest = max(_rate(*pair) for pair in pairwise(others))
    # Use comes in bursts, so a short time may hold as much of it as a time of the usual length.
    span = max(b.time - a.time, median(later.time - earlier.time for earlier, later in pairwise(others)))
    return b.before - a.after > _POSSIBLE * highest * span > 0


def _gain(a: _Reading, b: _Reading, usual: float) -> float:
    if b.before >= a.after:
        return b.before - a.after
    # The meter fell. It restarted from zero, unless it shows more than the asset could have done since.
    expected = usual * (b.time - a.time)
    return expected if usual and b.before > _PLAUSIBLE * expected else b.before
