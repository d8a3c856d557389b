"""Finds what only shows once the files are put together."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from operator import attrgetter

from wearplan_service.files.findings import SheetResult
from wearplan_service.files.records.log import Log
from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.retractions import in_force
from wearplan_service.times import DAY, to_moment

_JOBS = {"failed": 0, "repaired": 1, "replaced": 2}  # of one job's rows, the first of these is the one used


def audit(log: Log, event_logs: Sequence[SheetResult]) -> set[str]:
    """Notes its findings in the results. Returns the ids of the events that the settings merge away."""
    logged = {id(result) for result in event_logs}
    dropped: set[str] = set()
    reach = max([DAY, *(result.options.same_job_hours * 3600 for result in event_logs)])
    for events in by_position(log.events).values():
        jobs = [event for event in events if event.type in _JOBS]
        if any(later.time - earlier.time <= reach for earlier, later in pairwise(jobs)):
            dropped |= _merge_jobs(jobs, log, logged)
        if events[0].type != "installed":
            _note_early(events, log, logged)
    for event in log.events:
        if event.target and event.target not in log:
            note(log, event, "no_target", event.target)
    return dropped


def by_position(events: list[Event]) -> dict[Position, list[Event]]:
    """The standing events, in order of time."""
    positions: dict[Position, list[Event]] = defaultdict(list)
    for event in in_force(events):
        positions[event.position].append(event)
    for found in positions.values():
        found.sort(key=attrgetter("time"))
    return positions


def note(log: Log, event: Event, code: str, detail: str) -> None:
    result, row = log.origin(event)
    result.note(code, row, detail)


def described(event: Event) -> str:
    asset, part, _ = event.position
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
    for event in distinct if failures else ():
        if event.type == "replaced":
            at = bisect_left(times, event.time)
            nearest = min(failures[max(at - 1, 0) : at + 1], key=lambda one: abs(one.time - event.time))
            gap, result = abs(nearest.time - event.time), log.origin(event).result
            if gap <= result.options.same_job_hours * 3600:
                merge(event, nearest)
                merged_times.add(event.time)
            elif gap <= DAY:
                note(
                    log,
                    event,
                    "near_job",
                    f"{described(event)}: {gap / 3600:.3g} hours from {log.origin(nearest)}",
                )
    return {job.id for job in jobs if job.time in merged_times}


def _note_early(events: list[Event], log: Log, logged: set[int]) -> None:
    if first := next((event for event in events if event.type == "installed"), None):
        for event in events:
            if event.time < first.time and id(log.origin(event).result) in logged:
                note(log, event, "early_event", f"{described(event)}: before {log.origin(first)}")
