"""A part's statistics: what its positions' timelines add up to, as one tally.

A tally adds in any order and subtracts exactly, so any worker can record any event. Units in service are
kept by their start, in cohorts, so they age with the clock alone. Stores hold these rows: the numbers
below are part of the store's format.
"""

import math
from typing import NamedTuple

import numpy as np

from wearplan import Evidence, Fleet, tally
from wearplan.arrays import Floats, Ints
from wearplan.evidence import Ages, from_bins, to_bins
from wearplan_service.planning.timeline import Ageing, Timeline, Unit
from wearplan_service.times import DAY

# Groups that hold ages.
_FAILED, _CENSORED, _ENTERED = 0, 1, 2
_IDLE, _UNRATED = 4, 6  # units in service that the clock does not age; one more if the start is unknown
# Groups that only count.
_UNKNOWN_LIVES, _UNKNOWN_FAILURES, _METER_RESETS, _METER_SLIPS = 8, 9, 10, 11
# Groups that hold starts: two for each step of pace, again for a known and an unknown start.
_EVEN_PACE = 2**18
_STEPS_PER_LOG = 100
_FARTHEST_START = 1e9  # bins


class TallyChanges:
    """Gathers timelines that are gained and lost, to turn into tally rows all at once."""

    def __init__(self) -> None:
        self._entries: list[tuple[int, float, int]] = []

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, timeline: Timeline, ageing: Ageing, sign: int = 1) -> None:
        note = self._entries.append
        for _, entry, age, failures in timeline.observations:
            if age is None:
                self._add_unknown(failures, sign)
                continue
            note((_FAILED if failures else _CENSORED, age, sign))
            if entry:
                note((_ENTERED, entry, sign))
        if timeline.meter:
            note((_METER_RESETS, 0, sign * bool(timeline.meter.resets)))
            note((_METER_SLIPS, 0, sign * bool(timeline.meter.slips)))
        if unit := timeline.unit:
            group, value = _cohort(unit, ageing)
            note((group + (not unit.known), value, sign))
            if not unit.known:
                self._add_unknown(len(unit.repairs), sign)
            elif unit.entry:
                note((_ENTERED, unit.entry, sign))

    def add_difference(self, lost: Timeline | None, gained: Timeline, ageing: Ageing) -> None:
        """Replaces one timeline of a position by another. The observations they share cost nothing."""
        if lost is not None:
            if lost.observations:
                old, new = set(lost.observations), set(gained.observations)
                if len(old) == len(lost.observations) and len(new) == len(gained.observations):
                    lost = lost._replace(observations=list(old - new))
                    gained = gained._replace(observations=list(new - old))
            self.add(lost, ageing, -1)
        self.add(gained, ageing)

    def rows(self) -> Ints:
        """One row for each entry, in order."""
        group, value, count = np.array(self._entries, float).reshape(-1, 3).T
        ages = group < _UNKNOWN_LIVES
        value[ages] = to_bins(value[ages])
        return tally.rows(group, value, count)

    def _add_unknown(self, failures: int, sign: int) -> None:
        self._entries += [(_UNKNOWN_LIVES, 0, sign), (_UNKNOWN_FAILURES, 0, sign * failures)]


def _bin_seconds(ageing: Ageing) -> float:
    return min(ageing.seconds, DAY)


def _cohort(unit: Unit, ageing: Ageing) -> tuple[int, float]:
    """The start is the time at which the unit would have been new, had it always aged at this pace."""
    if not unit.pace:
        return _UNRATED if unit.pace is None else _IDLE, unit.age
    step = round(math.log(unit.pace) * _STEPS_PER_LOG)
    start = (unit.at - unit.age * ageing.seconds / math.exp(step / _STEPS_PER_LOG)) / _bin_seconds(ageing)
    return (_EVEN_PACE + 2 * step, start) if start > -_FARTHEST_START else (_UNRATED, unit.age)


class Statistics(NamedTuple):
    """A tally, read as of one time."""

    evidence: Evidence
    fleet: Fleet
    failures: int
    censored: int
    unknown_lives: int = 0
    unknown_failures: int = 0
    unrated: int = 0
    meter_resets: int = 0
    meter_slips: int = 0


def read(table: Ints, ageing: Ageing, as_of: float) -> Statistics:
    """`table` is merged."""
    group, value, weight = tally.points(table)

    def ages(wanted: int) -> Ages:
        return Ages(from_bins(value[group == wanted]), weight[group == wanted])

    def count(*wanted: int) -> int:
        return round(sum(float(weight[group == one].sum()) for one in wanted))

    serving = (group >= _IDLE) & (group < _UNKNOWN_LIVES) | (group > _METER_SLIPS)
    age, pace = _in_service(group[serving], value[serving], weight[serving], ageing, as_of)
    units, known, ended = weight[serving], group[serving] % 2 == 0, ages(_CENSORED)
    censored = Ages(np.append(ended.age, age[known]), np.append(ended.weight, units[known]))
    whole = np.diff(np.rint(np.cumsum(units)), prepend=0)
    return Statistics(
        Evidence(ages(_FAILED), censored, ages(_ENTERED)),
        Fleet.of(age[whole > 0], whole[whole > 0], pace[whole > 0]),
        failures=count(_FAILED),
        censored=count(_CENSORED),
        unknown_lives=count(_UNKNOWN_LIVES),
        unknown_failures=count(_UNKNOWN_FAILURES),
        unrated=count(_UNRATED, _UNRATED + 1) if ageing.meter else 0,
        meter_resets=count(_METER_RESETS),
        meter_slips=count(_METER_SLIPS),
    )


def _in_service(
    group: Ints, value: Floats, units: Floats, ageing: Ageing, as_of: float
) -> tuple[Floats, Floats]:
    """Each cohort's age and pace. A unit with no rate of its own is given the others' mean."""
    moving, unrated = group > _METER_SLIPS, group // 2 == _UNRATED // 2
    age, pace = np.empty(len(group)), np.zeros(len(group))
    pace[moving] = np.exp((group[moving] - _EVEN_PACE) // 2 / _STEPS_PER_LOG)
    elapsed = np.maximum(as_of - value[moving] * _bin_seconds(ageing), 0) / ageing.seconds
    age[moving] = pace[moving] * elapsed
    age[~moving] = from_bins(value[~moving])
    if not ageing.meter:
        pace[unrated] = 1
    elif moving.any():
        pace[unrated] = np.average(pace[~unrated], weights=units[~unrated])
    return age, pace
