"""An asset's use over time, from readings of a meter that may be reset, replaced or misread.

A reading is judged only by those near it. So a meter that is given only the readings around some times
answers for those times exactly as it would from them all, which `excerpts.py` relies on.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby, pairwise, starmap
from operator import attrgetter, itemgetter
from statistics import median
from typing import NamedTuple

from wearplan_service.times import DAY, YEAR

NEAR = 30
"""How many readings on each side give the usual and the highest rate that a reading is judged by."""

_PLAUSIBLE = 3  # times the usual rate
_POSSIBLE = 5  # times the highest rate
_LEAST_ROLLOVER = 1000  # a meter has four digits at least


class _Reading(NamedTuple):
    time: float
    before: float
    after: float
    """Differs from `before` only where the meter was changed and both were read."""
    agreed: bool
    """Whether all readings at this instant are the same."""


class Meter:
    def __init__(self, readings: Iterable[tuple[float, float]], assumed_rate: float | None = None) -> None:
        """Takes (time, reading) pairs in any order, and the use a second to assume if they are too few."""
        given = _by_instant(sorted(readings))
        usual = partial(_usual_rate, given)
        kept = _without_wild_ends(_without_misreadings(given, usual))

        falls = (pair for pair in pairwise(given) if _falls(*pair))
        leaps = list(_leaps(kept))
        self.irregular = {reading.time for pair in (*falls, *leaps) for reading in pair}
        """The times on both sides of each fall and leap, and those with readings that differ."""
        self.irregular |= {reading.time for reading in given if not reading.agreed}
        self.leaps = len(leaps)
        self.misreadings = len(given) - len(kept)
        self.resets = sum(_falls(a, b) or a.before < a.after for a, b in pairwise(kept))
        self._times = [reading.time for reading in kept]
        self._totals = _totals(kept, usual)

        self.last_read = self._times[-1] if kept else -math.inf
        self.rate_is_assumed = len(kept) < 2 and assumed_rate is not None
        self.rate_since = max(self._times[0], self.last_read - YEAR) if kept else -math.inf
        self.rate = assumed_rate
        """Use a second, over the last year of readings."""
        if len(kept) > 1:
            self.rate = self.between(self.rate_since, self.last_read) / (self.last_read - self.rate_since)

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
    """Two readings at one instant are an old and a new meter, if the meter goes on from the lower.

    So they are if it goes on from the higher, and only the lower keeps pace with the reading before.
    """
    instants = [(time, [value for _, value in same]) for time, same in groupby(readings, itemgetter(0))]
    result: list[_Reading] = []
    for index, (time, values) in enumerate(instants):
        low, high = values[0], values[-1]
        following = instants[index + 1][1][-1] if index + 1 < len(instants) else high
        reading = _Reading(time, high, low if following < high else high, low == high)
        if low < high < following and result and result[-1].after < low:
            rate = (following - high) / (instants[index + 1][0] - time)
            expected = result[-1].after + rate * (time - result[-1].time)
            if high - low > _POSSIBLE * rate * DAY and abs(low - expected) < abs(high - expected):
                reading = reading._replace(before=low)
        result.append(reading)
    return result


def _rate(a: _Reading, b: _Reading) -> float:
    return (b.before - a.after) / (b.time - a.time)


def _falls(a: _Reading, b: _Reading) -> bool:
    return b.before < a.after


def _usual_rate(readings: list[_Reading], time: float) -> float:
    """The median rate near a time, leaving out falls."""
    index = bisect_right(readings, time, key=attrgetter("time")) - 1
    near = pairwise(readings[max(index - NEAR, 0) : index + NEAR + 1])
    return median([_rate(*pair) for pair in near if not _falls(*pair)] or [0.0])


def _without_misreadings(readings: list[_Reading], usual: Callable[[float], float]) -> list[_Reading]:
    """Drops a reading that is out of line with both neighbours, if that is likelier than a reset."""
    kept = readings[:1]
    for reading, following in pairwise(readings[1:]):
        last = kept[-1]
        if (_falls(last, reading) or _falls(reading, following)) and not _falls(last, following):
            rising = max(_rate(last, reading), _rate(reading, following))
            if _rate(last, following) * rising >= usual(reading.time) ** 2:
                continue
        kept.append(reading)
    return kept + readings[1:][-1:]


def _without_wild_ends(readings: list[_Reading]) -> list[_Reading]:
    """Drops a last or first reading that shows far more use than those near it make possible.

    It has only one neighbour to be out of line with. If later readings bear a last one out, it is back.
    """
    if len(readings) > 2 and _is_wild(readings[-2], readings[-1], [*pairwise(readings[-NEAR - 1 : -1])]):
        readings = readings[:-1]
    if (
        len(readings) > 2
        and readings[0].after
        and _is_wild(readings[0], readings[1], [*pairwise(readings[1 : NEAR + 1])])
    ):
        readings = readings[1:]
    return readings


def _is_wild(a: _Reading, b: _Reading, others: list[tuple[_Reading, _Reading]]) -> bool:
    highest = max(starmap(_rate, others))
    # Use comes in bursts, so a short time may hold as much of it as a time of the usual length.
    span = max(b.time - a.time, median(later.time - earlier.time for earlier, later in others))
    return b.before - a.after > _POSSIBLE * highest * span > 0


def _leaps(readings: list[_Reading]) -> Iterator[tuple[_Reading, _Reading]]:
    """The steps that show far more use than any other near them. The meter goes on from there."""
    steps = list(pairwise(readings))
    rates = [0.0, *starmap(_rate, steps), 0.0]
    for index, (before, rate, after) in enumerate(zip(rates, rates[1:], rates[2:], strict=False)):
        if rate > _POSSIBLE * max(before, after, 0):
            others = steps[max(index - NEAR, 0) : index] + steps[index + 1 : index + NEAR + 1]
            if len(others) > 1 and _is_wild(*steps[index], others):
                yield steps[index]


def _totals(readings: list[_Reading], usual: Callable[[float], float]) -> list[float]:
    """The use up to each reading: the reading itself, and what earlier meters had counted."""
    totals, earlier = [reading.before for reading in readings[:1]], 0.0
    for a, b in pairwise(readings):
        if _falls(a, b):
            earlier += a.before + _use_during_fall(a, b, usual(b.time)) - b.before
        else:
            earlier += a.before - a.after
        totals.append(earlier + b.before)
    return totals


def _use_during_fall(a: _Reading, b: _Reading, usual: float) -> float:
    """The meter rolled over or restarted from zero, unless it shows more than the asset could have done."""
    expected = usual * (b.time - a.time)
    rolled_over = 10.0 ** len(f"{a.after:.0f}") - a.after + b.before
    if a.after >= _LEAST_ROLLOVER and abs(rolled_over - expected) < min(
        abs(b.before - expected), expected / 2
    ):
        return rolled_over
    return expected if usual and b.before > _PLAUSIBLE * expected else b.before
