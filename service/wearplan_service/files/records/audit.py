"""Finds what shows only once the files are put together, such as one job that is logged twice."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from operator import attrgetter
from statistics import fmean, median

from wearplan_service.files.findings import SheetResult
from wearplan_service.files.records.log import Log
from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.ageing import resolved
from wearplan_service.planning.retractions import in_force
from wearplan_service.settings import Settings
from wearplan_service.times import DAY, to_moment

_JOBS = {"failed": 0, "repaired": 1, "replaced": 2}  # of one job's rows, the first of these is the one used
_FEWEST_JOBS = 10
_JOBS_A_FAILURE = 4


def audit(log: Log, event_logs: Sequence[SheetResult]) -> set[str]:
    """Notes its findings in the results. Returns the ids of the events that the settings merge away."""
    logged = {id(result) for result in event_logs}
    dropped: set[str] = set()
    reach = max([DAY, *(result.options.same_job_hours * 3600 for result in event_logs)])
    positions = by_position(log.events, log.settings)
    for events in positions.values():
        jobs = [event for event in events if event.type in _JOBS]
        if any(later.time - earlier.time <= reach for earlier, later in pairwise(jobs)):
            dropped |= _merge_jobs(jobs, log, logged)
        if events[0].type != "installed":
            _note_early(events, log, logged)
    if retractions := [event for event in log.events if event.target]:
        ids = {event.id for event in log.events}
        for event in retractions:
            if event.target not in ids:
                note(log, event, "no_target", event.target or "")
    _note_frequent_jobs(positions, log)
    return dropped


def by_position(events: list[Event], settings: Settings) -> dict[Position, list[Event]]:
    """The standing events, in order of time."""
    positions: dict[Position, list[Event]] = defaultdict(list)
    for event in in_force(events):
        positions[resolved(event.position, settings)].append(event)
    for found in positions.values():
        found.sort(key=attrgetter("time"))
    return positions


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


def _note_frequent_jobs(positions: dict[Position, list[Event]], log: Log) -> None:
    """Greasing and inspections come many times between failures, and failures take no notice of them.

    True replacements can be as frequent, but then the failures that remain come late in the interval.
    """
    jobs: dict[str, list[Event]] = defaultdict(list)
    intervals: dict[str, list[float]] = defaultdict(list)
    failure_ages: dict[str, list[float]] = defaultdict(list)
    for position, events in positions.items():
        renewals = [event for event in events if event.type in ("installed", "failed", "replaced")]
        for earlier, later in pairwise(renewals):
            if later.time > earlier.time and later.type == "failed":
                failure_ages[position.part].append(later.time - earlier.time)
            elif later.time > earlier.time and later.type == "replaced":
                jobs[position.part].append(later)
                intervals[position.part].append(later.time - earlier.time)
    for part, ages in failure_ages.items():
        if len(jobs[part]) < max(_FEWEST_JOBS, _JOBS_A_FAILURE * len(ages)):
            continue
        interval = median(intervals[part])
        # The mean of n failures that fall evenly over the interval is 0.5, give or take 0.29 / sqrt(n).
        if fmean(min(age / interval, 1) for age in ages) < 0.5 + 3 * 0.29 / len(ages) ** 0.5:
            apart = f"{len(jobs[part]):,} jobs about {interval / DAY:.3g} days apart"
            note(
                log,
                jobs[part][0],
                "frequent_jobs",
                f"{part} has {apart}, and {len(ages):,} failures between them",
            )


def _note_early(events: list[Event], log: Log, logged: set[int]) -> None:
    """An installation that follows a removal is not the position's first."""
    first = next((event for event in events if event.type in ("installed", "removed")), None)
    if first and first.type == "installed":
        for event in events:
            if event.time < first.time and id(log.origin(event).result) in logged:
                note(log, event, "early_event", f"{described(event)}: before {log.origin(first)}")
