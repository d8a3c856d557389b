"""The one rule for when two reports at a position are one job.

They are if they lie within some hours of each other, and within a tenth of the position's usual life, so that
the jobs on a part which lasts only a day stay apart.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median

from wearplan_service.messages.events import FAILURES, Event, Position

JOBS = {*FAILURES, "replaced"}
USUAL_HOURS = 24.0

_SHARE_OF_LIFE = 0.1

Span = tuple[float, float]
"""When a job began and when it was complete. For most the two are the same."""


def reach(life: float, hours: float = USUAL_HOURS) -> float:
    """The most seconds between two reports of one job, where a life usually lasts this many seconds."""
    return min(hours * 3600, _SHARE_OF_LIFE * life)


def usual_life(job_times: Iterable[float]) -> float:
    lives = [later - earlier for earlier, later in pairwise(sorted(set(job_times)))]
    return median(lives) if lives else math.inf


def _paired(jobs: Sequence[Span], reports: Iterable[float], within: float) -> dict[Span, float]:
    """The time of each job's other report, if it has one. The nearest are paired, and no report twice."""
    times = sorted(set(reports))
    candidates = [
        (abs(time - began), (began, ended), time)
        for began, ended in jobs
        for time in times[bisect_left(times, began - within) : bisect_right(times, ended + within)]
    ]
    pairs: dict[Span, float] = {}
    taken = set()
    for _, job, time in sorted(candidates):
        if job not in pairs and time not in taken:
            pairs[job] = time
            taken.add(time)
    return pairs


def aligned(events: Iterable[Event], others: Iterable[Event]) -> dict[str, Event]:
    """By id, those of a supplier's events that must move to the instant of another's report of their job.

    Events at one instant are one job, and a failure if either says so. So neither report has to give way.
    """
    reports: dict[Position, list[float]] = defaultdict(list)
    for event in others:
        if event.type in JOBS:
            reports[event.position].append(event.time)
    logs: dict[Position, list[Event]] = defaultdict(list)
    for event in events if reports else ():
        if event.position in reports:
            logs[event.position].append(event)

    moved = {}
    for position, log in logs.items():
        jobs = _spans(log)
        within = reach(usual_life(began for began, _ in jobs))
        for (began, ended), time in _paired(jobs, reports[position], within).items():
            for event in log:
                # The job's completion moves only if it would otherwise come before the failure.
                if event.time == began != time or event.time == ended < time:
                    moved[event.id] = event._replace(time=time)
    return moved


def _spans(log: Sequence[Event]) -> list[Span]:
    """A job that left the position empty lasts until the next installation."""
    installed = sorted(event.time for event in log if event.type == "installed")
    emptied = {event.time for event in log if event.type == "removed"}
    spans = []
    for time in sorted({event.time for event in log if event.type in JOBS}):
        following = bisect_left(installed, time)
        spans.append((time, installed[following] if time in emptied and following < len(installed) else time))
    return spans
