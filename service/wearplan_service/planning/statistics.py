"""A part's statistics: what the timelines of its positions add up to, kept as one tally.

A tally adds in any order and subtracts exactly, so any worker can record any event. A unit in service is
tallied by its start, so that it ages with the clock alone. Stores hold the tally, so the kinds and the
scales below are part of the store's format.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from wearplan import Evidence, Fleet
from wearplan.evidence import Ages, Found, from_bins, joined
from wearplan.models.tally import Key, Kind, Tally, age_rows, found_rows, series_of
from wearplan.numerics import bins
from wearplan.numerics.arrays import Floats, Ints
from wearplan_service.messages.events import Event
from wearplan_service.messages.names import plain_name
from wearplan_service.planning.ageing import Ageing
from wearplan_service.planning.timeline import Flaw, Timeline, Unit
from wearplan_service.times import DAY

_PACE_LEVELS_PER_LOG = 100  # units whose paces are within 1% share a level
_FARTHEST_START = 1e9  # bins


class _Serving(StrEnum):
    """How a unit in service is tallied."""

    AGEING = "ageing"
    """By its start, at the level of its pace."""
    IDLE = "idle"
    """By its age, since its meter stands still."""
    UNRATED = "unrated"
    """By its age, since its meter has shown no rate."""


_SERVING_KINDS = {
    (how, known): how.value if known else f"{how.value}, start unknown"
    for how in _Serving
    for known in (True, False)
}
_SERVING = {kind: serving for serving, kind in _SERVING_KINDS.items()}
_FAILED, _FOUND, _CENSORED = Kind.FAILED, Kind.FOUND, Kind.CENSORED  # an enum's members are slow to look up
_FLAWS = frozenset(Flaw)
_UNKNOWN_LIVES, _UNKNOWN_FAILURES = Key("unknown lives"), Key("unknown failures")


class _KeyNumbers(dict[tuple[str, str, str], int]):
    """Numbers the keys as they are first asked for."""

    def __init__(self) -> None:
        self.named: list[Key] = []

    def __missing__(self, key: tuple[str, str, str]) -> int:
        self[key] = len(self.named)
        self.named.append(Key(*key))
        return self[key]


class TallyChanges:
    """Gathers the timelines that are gained and lost, to turn them into rows of a tally all at once."""

    def __init__(self) -> None:
        self._numbers = _KeyNumbers()
        self._entries: list[float] = []  # four each: its key's number, a value, a second value, and a count

    def __len__(self) -> int:
        return len(self._entries) // 4

    def add(self, timeline: Timeline, ageing: Ageing, asset: str, sign: int = 1) -> None:
        entries, numbers, note = self._entries, self._numbers, self._note
        for seen in timeline.observations:
            if seen.exit is None:
                self._note_unknown(seen.failures, sign)
                continue
            kind = _FOUND if seen.last_good is not None else _FAILED if seen.failures else _CENSORED
            entries += numbers[kind, seen.mode, seen.group], seen.exit, seen.last_good or 0.0, sign
            if seen.entry:
                note((Kind.ENTERED, "", seen.group), sign, seen.entry)
        if unit := timeline.unit:
            how, value, level = _cohort(unit, ageing)
            note((_SERVING_KINDS[how, unit.known], "", unit.group), sign, value, level)
            if not unit.known:
                self._note_unknown(len(unit.repairs), sign)
            elif unit.entry:
                note((Kind.ENTERED, "", unit.group), sign, unit.entry)
        for flaw in timeline.flaws:
            note((flaw, "", asset), sign)  # grouped by asset, so that a notice can name the place

    def add_difference(self, lost: Timeline, gained: Timeline, ageing: Ageing, asset: str) -> None:
        """Replaces one timeline of a position by another. The observations that they share cost nothing."""
        if lost.observations:
            old, new = Counter(lost.observations), Counter(gained.observations)
            lost = lost._replace(observations=tuple((old - new).elements()))
            gained = gained._replace(observations=tuple((new - old).elements()))
        self.add(lost, ageing, asset, -1)
        self.add(gained, ageing, asset)

    def add_renewal(self, fitted: float, event: Event, group: str, ageing: Ageing) -> None:
        """What `add_difference` does, much faster, when an event renews a unit that was new when fitted."""
        serving, span = self._numbers[_SERVING_KINDS[_Serving.AGEING, True], "", group], _bin_seconds(ageing)
        mode = plain_name(event.mode) if event.mode else ""
        ended = self._numbers[_FAILED if event.type == "failed" else _CENSORED, mode, group]
        self._entries += serving, fitted / span, 0, -1
        self._entries += ended, (event.time - fitted) / ageing.seconds, 0, 1
        self._entries += serving, event.time / span, 0, 1

    def keys(self, start: int = 0) -> set[Key]:
        """Those of the entries from this one on."""
        return {self._numbers.named[int(number)] for number in set(self._entries[4 * start :: 4])}

    def rows(self) -> Ints:
        """One row for each entry, in order."""
        number, value, second, count = np.fromiter(self._entries, float, len(self._entries)).reshape(-1, 4).T
        keys, at = self._numbers.named, number.astype(np.intp)
        series = np.array([series_of(key) for key in keys], np.int64)[at]
        found = np.array([key.kind == Kind.FOUND for key in keys], bool)[at]
        starts = np.array([key.kind.startswith(_Serving.AGEING) for key in keys], bool)[at]
        ages = ~(found | starts)

        table = np.empty((len(series), bins.COLUMNS), np.int64)
        table[ages] = age_rows(series[ages], value[ages], count[ages])
        table[starts] = bins.rows(series[starts], value[starts], count[starts], second[starts])
        if found.any():
            table[found] = found_rows(series[found], Found(second[found], value[found], count[found]))
        return table

    def tally(self) -> Tally:
        return Tally(bins.merged(self.rows()), {series_of(key): key for key in self._numbers.named})

    def _note(self, key: tuple[str, str, str], count: int, value: float = 1.0, second: float = 0.0) -> None:
        self._entries += self._numbers[key], value, second, count

    def _note_unknown(self, failures: int, sign: int) -> None:
        self._note(_UNKNOWN_LIVES, sign)
        self._note(_UNKNOWN_FAILURES, sign * failures)


def _bin_seconds(ageing: Ageing) -> float:
    return min(ageing.seconds, DAY)


def _cohort(unit: Unit, ageing: Ageing) -> tuple[_Serving, float, int]:
    """How a unit in service is tallied, by what value, and at what level.

    Its start is the time at which it would have been new, had it always aged at its present pace.
    """
    if not unit.pace:
        return _Serving.UNRATED if unit.pace is None else _Serving.IDLE, unit.age, 0
    level = round(math.log(unit.pace) * _PACE_LEVELS_PER_LOG)
    start = unit.at - unit.age * ageing.seconds / math.exp(level / _PACE_LEVELS_PER_LOG)
    if start / _bin_seconds(ageing) <= -_FARTHEST_START:
        return _Serving.UNRATED, unit.age, 0
    return _Serving.AGEING, start / _bin_seconds(ageing), level


class Statistics(NamedTuple):
    """A tally, read as of one time."""

    evidence: Evidence
    fleet: Fleet
    failures: int
    censored: int
    unknown_lives: int = 0
    unknown_failures: int = 0
    unrated: int = 0
    """Units whose meter has shown no rate of use."""
    flawed_assets: Mapping[Flaw, list[str]] = {}


class _Cohorts(NamedTuple):
    group: str
    how: _Serving
    known: bool
    age: Floats
    pace: Floats
    units: Floats


def read(tally: Tally, ageing: Ageing, as_of: float) -> Statistics:
    points = tally.points()
    totals: dict[str, float] = defaultdict(float)
    flawed_assets: dict[Flaw, list[str]] = defaultdict(list)
    for key, own in points.items():
        totals[key.kind] += float(own.weight.sum())
        if key.kind in _FLAWS:
            flawed_assets[Flaw(key.kind)].append(key.group)

    cohorts = [_read_cohorts(key, own, ageing, as_of) for key, own in points.items() if key.kind in _SERVING]
    serving: dict[str, list[Ages]] = defaultdict(list)
    for one in cohorts:
        if one.known:
            serving[one.group].append(Ages(one.age, one.units))
    evidence = tally.evidence(points, {group: joined(ages, ages[0]) for group, ages in serving.items()})
    unrated = sum(float(one.units.sum()) for one in cohorts if one.how is _Serving.UNRATED)
    return Statistics(
        evidence=evidence,
        fleet=_fleet(cohorts, ageing),
        failures=round(evidence.failure_count),
        censored=round(totals[Kind.CENSORED]),
        unknown_lives=round(totals[_UNKNOWN_LIVES.kind]),
        unknown_failures=round(totals[_UNKNOWN_FAILURES.kind]),
        unrated=round(unrated) if ageing.meter else 0,
        flawed_assets=dict(flawed_assets),
    )


def _read_cohorts(key: Key, points: bins.Points, ageing: Ageing, as_of: float) -> _Cohorts:
    how, known = _SERVING[key.kind]
    if how is not _Serving.AGEING:
        age, pace = from_bins(points.value), np.zeros(len(points.value))
    else:
        pace = np.exp(points.level / _PACE_LEVELS_PER_LOG)
        age = pace * (np.maximum(as_of - points.value * _bin_seconds(ageing), 0) / ageing.seconds)
    return _Cohorts(key.group, how, known, age, pace, points.weight)


def _fleet(cohorts: list[_Cohorts], ageing: Ageing) -> Fleet:
    """Units with no rate of their own are given the others' mean."""
    if not cohorts:
        return Fleet.of()
    sizes = [len(one.age) for one in cohorts]
    age = np.concatenate([one.age for one in cohorts])
    pace = np.concatenate([one.pace for one in cohorts])
    units = np.concatenate([one.units for one in cohorts])
    unrated = np.repeat([one.how is _Serving.UNRATED for one in cohorts], sizes)
    if not ageing.meter:
        pace[unrated] = 1
    elif not unrated.all():
        pace[unrated] = np.average(pace[~unrated], weights=units[~unrated])

    # A bin's two points share its units in fractions, and a fleet needs whole ones.
    whole = np.diff(np.rint(np.cumsum(units)), prepend=0)
    kept, names = whole > 0, [one.group for one in cohorts]
    group = np.repeat(names, sizes)[kept] if any(names) else None
    return Fleet.of(age[kept], whole[kept], pace[kept], group=group)
