"""Finds what shows only once the files are put together, such as one job that is logged twice."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import get_args

import numpy as np

from wearplan.numerics.arrays import Bools, Ints
from wearplan_service.files.fields.opening import is_metered
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.records.log import Log
from wearplan_service.messages.events import Event, EventType, Position
from wearplan_service.planning.ageing import resolved
from wearplan_service.planning.offline import by_position
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.same_job import reach, usual_life
from wearplan_service.settings import Settings
from wearplan_service.times import DAY, to_moment

_JOBS = {"failed": 0, "repaired": 1, "replaced": 2}  # of one job's rows, the first of these is the one used
_TYPES = {name: number for number, name in enumerate(get_args(EventType))}
_FEWEST_JOBS = 10
_JOBS_A_FAILURE = 4


class SortedEvents:
    """The events in force, by position and time, as columns. At one instant, a failure comes first."""

    def __init__(self, log: Log) -> None:
        self._events = in_force(log.events)
        given = list(map(attrgetter("position"), self._events))
        numbers: dict[Position, int] = {}
        number_of = {
            position: numbers.setdefault(resolved(position, log.settings), len(numbers))
            for position in dict.fromkeys(given)
        }
        place = np.fromiter(map(number_of.__getitem__, given), np.int32)
        time = np.fromiter(map(attrgetter("time"), self._events), float)
        kind = np.fromiter(map(_TYPES.__getitem__, map(attrgetter("type"), self._events)), np.int8)
        self._order = np.lexsort((kind != _TYPES["failed"], time, place))
        self.positions = list(numbers)
        self.place, self.time, self._kind = place[self._order], time[self._order], kind[self._order]

    def are(self, *types: str) -> Bools:
        return np.isin(self._kind, [_TYPES[name] for name in types])

    def pairs(self, *types: str) -> tuple[Ints, Ints]:
        """Among the events of these types, the index of each and of the next at its position."""
        at = np.flatnonzero(self.are(*types))
        together = self.place[at[:-1]] == self.place[at[1:]]
        return at[:-1][together], at[1:][together]

    def event(self, index: int) -> Event:
        return self._events[int(self._order[index])]

    def logs(self, indexes: Ints) -> Iterator[list[Event]]:
        """All the events of each position that has one of these."""
        places = np.unique(self.place[indexes])
        for start, end in np.searchsorted(self.place, np.column_stack((places, places + 1))).tolist():
            yield [self._events[at] for at in self._order[start:end].tolist()]


def audit(log: Log, event_logs: Sequence[SheetResult], events: SortedEvents | None = None) -> set[str]:
    """Notes its findings in the results. Returns the ids of the events that the settings merge away."""
    logged, events = {id(result) for result in event_logs}, events or SortedEvents(log)
    dropped: set[str] = set()
    widest = max([DAY, *(result.options.same_job_hours * 3600 for result in event_logs)])
    earlier, later = events.pairs(*_JOBS)
    for own in events.logs(later[events.time[later] - events.time[earlier] <= widest]):
        dropped |= _merge_jobs([event for event in own if event.type in _JOBS], log, logged)

    installed, (_, followers) = events.are("installed"), events.pairs(*_TYPES)
    for own in events.logs(followers[installed[followers]]):
        _note_early(own, log, logged)
    if retractions := list(filter(attrgetter("target"), log.events)):
        ids = {event.id for event in log.events}
        for event in retractions:
            if event.target not in ids:
                note(log, event, "no_target", event.target or "")
    if not is_metered(log.settings) and (read := next(filter(attrgetter("meter"), log.events), None)):
        note(log, read, "unused_meter", f"{described(read)}: the first of them")
    _note_frequent_jobs(events, log)
    return dropped


def histories(events: list[Event], settings: Settings) -> dict[Position, list[Event]]:
    """Each position's events in force, in order of time."""
    return {
        position: sorted(own, key=attrgetter("time"))
        for position, own in by_position(events, settings).items()
    }


def note(log: Log, event: Event, code: str, detail: str) -> None:
    result, row = log.origin(event)
    result.note(code, row, detail)


def described(event: Event) -> str:
    asset, part = event.position.asset, event.position.part
    return f"{asset if part == asset else f'{part} on {asset}'}, {to_moment(event.time):%Y-%m-%d}"


def _merge_jobs(jobs: list[Event], log: Log, logged: set[int]) -> set[str]:
    """Events at one instant stay in the log, where they count as one job. Those further apart must go."""

    def merge(event: Event, into: Event) -> None:
        result, row = log.origin(event)
        if id(result) in logged:
            result.used -= 1
            result.note("same_job", row, f"{described(event)}: with {log.origin(into)}")

    distinct = []
    for _, together in groupby(jobs, attrgetter("time")):
        first, *others = sorted(together, key=lambda event: _JOBS[event.type])
        distinct.append(first)
        for event in others:
            merge(event, first)

    merged_times = set()
    failures = [event for event in distinct if event.type == "failed"]
    times = [event.time for event in failures]
    life = usual_life(times)
    for event in distinct if failures else ():
        if event.type == "replaced":
            at = bisect_left(times, event.time)
            nearest = min(failures[max(at - 1, 0) : at + 1], key=lambda one: abs(one.time - event.time))
            gap, result = abs(nearest.time - event.time), log.origin(event).result
            if gap <= reach(life, result.options.same_job_hours):
                merge(event, nearest)
                merged_times.add(event.time)
            elif gap <= reach(life):
                note(
                    log,
                    event,
                    "near_job",
                    f"{described(event)}: {gap / 3600:.3g} hours from {log.origin(nearest)}",
                )
    return {job.id for job in jobs if job.time in merged_times}


def _note_frequent_jobs(events: SortedEvents, log: Log) -> None:
    """Greasing and inspections come many times between failures, and failures take no notice of them.

    True replacements can be as frequent, but then the failures that remain come late in the interval.
    """
    earlier, later = events.pairs("installed", "failed", "replaced")
    lives = events.time[later] - events.time[earlier]
    parts = {part: number for number, part in enumerate(dict.fromkeys(one.part for one in events.positions))}
    part = np.array([parts[position.part] for position in events.positions], np.int64)[events.place[later]]
    failed, planned = ((lives > 0) & events.are(kind)[later] for kind in ("failed", "replaced"))
    failures, jobs = (np.bincount(part[ended], minlength=len(parts)).tolist() for ended in (failed, planned))
    for name, number in parts.items():
        if not failures[number] or jobs[number] < max(_FEWEST_JOBS, _JOBS_A_FAILURE * failures[number]):
            continue
        own = part == number
        interval = float(np.median(lives[own & planned]))
        # The mean of n failures that fall evenly over the interval is 0.5, give or take 0.29 / sqrt(n).
        if np.minimum(lives[own & failed] / interval, 1).mean() < 0.5 + 3 * 0.29 / failures[number] ** 0.5:
            apart = f"{jobs[number]:,} jobs about {interval / DAY:.3g} days apart"
            detail = f"{name} has {apart}, and {failures[number]:,} of its lives end in a failure"
            note(log, events.event(later[own & planned][0]), "frequent_jobs", detail)


def _note_early(events: list[Event], log: Log, logged: set[int]) -> None:
    """An installation that follows a removal is not the position's first."""
    first = next((event for event in events if event.type in ("installed", "removed")), None)
    if first and first.type == "installed":
        for event in events:
            if event.time < first.time and id(log.origin(event).result) in logged:
                note(log, event, "early_event", f"{described(event)}: before {log.origin(first)}")
