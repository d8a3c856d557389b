"""What `check` finds by following each position's history. A plan gives these as notices instead."""

import math
from collections import defaultdict
from itertools import pairwise
from operator import attrgetter

from wearplan_service.files.reader import Records
from wearplan_service.files.records.audit import described, histories, note
from wearplan_service.files.records.log import Log
from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.ageing import Ageing
from wearplan_service.planning.offline import timelines
from wearplan_service.planning.timeline import Timeline
from wearplan_service.settings import Settings
from wearplan_service.times import DAY, to_moment

_SHORTEST_SILENCE = 30 * DAY
_FEWEST_DAYS = 5
_SURPRISE = 7  # a steady log shows a gap of this many mean gaps once in a thousand


def note_history(records: Records, settings: Settings, now: float) -> None:
    log, positions = records.log, histories(records.events, settings)
    for position, timeline in timelines(records.events, settings):
        # An asset's retirement ends the lives at all of its positions.
        whole_asset = positions.get(Position(position.asset, position.asset), [])
        retirements = [event for event in whole_asset if event.type == "retired"]
        if events := positions.get(position):
            _note_lives(log, events + retirements, timeline)

    as_of = settings.present(now=now, latest=max((event.time for event in records.events), default=None))
    by_file: dict[int, list[Event]] = defaultdict(list)
    for position, events in positions.items():
        began = Ageing(settings, position.part).began
        for event in events:
            if event.type in ("failed", "repaired", "replaced") and began <= event.time <= as_of:
                by_file[id(log.origin(event).result)].append(event)
    for jobs in by_file.values():
        if _note_silences(log, jobs, as_of, "this file"):
            continue
        by_part: dict[str, list[Event]] = defaultdict(list)
        for event in jobs:
            by_part[event.position.part].append(event)
        for part, own in by_part.items():
            _note_silences(log, own, as_of, part, only_last=True)


def _note_lives(log: Log, events: list[Event], timeline: Timeline) -> None:
    at = {event.time: event for event in reversed(events)}
    together = {event.type for event in events if event.time == events[0].time}
    if {"installed", "failed"} <= together:
        detail = f"{described(events[0])}: installed and failed at once, so an earlier unit was taken to fail"
        note(log, events[0], "zero_life", detail)
    for stretch in timeline.observations:
        if stretch.exit is None:
            note(log, at[stretch.ended], "unknown_start", f"{described(at[stretch.ended])}: it ends here")
        elif stretch.exit == 0:
            note(log, at[stretch.ended], "zero_life", described(at[stretch.ended]))
    if timeline.unit and not timeline.unit.known:
        first = at[timeline.unit.since]
        note(log, first, "unknown_start", f"{described(first)}: it is still in service")


def _note_silences(log: Log, jobs: list[Event], as_of: float, what: str, *, only_last: bool = False) -> bool:
    """Whether the jobs stop long before the as-of time. Long gaps between them are noted too."""
    days = list({event.time // DAY: event for event in sorted(jobs, key=attrgetter("time"))}.values())
    if len(days) < _FEWEST_DAYS:
        return False
    span = days[-1].time - days[0].time
    for before, after in () if only_last else pairwise(days):
        gap = after.time - before.time
        usual = (span - gap) / (len(days) - 2)
        if gap > max(_SHORTEST_SILENCE, 2 * (_SURPRISE + math.log(len(days))) * usual):
            note(log, before, "silent_log", _silence(what, before.time, after.time))
    stopped = as_of - days[-1].time > max(_SHORTEST_SILENCE, _SURPRISE * span / (len(days) - 1))
    if stopped:
        note(log, days[-1], "silent_log", _silence(what, days[-1].time, as_of))
    return stopped


def _silence(what: str, start: float, end: float) -> str:
    return f"no work for {what} from {to_moment(start):%Y-%m-%d} to {to_moment(end):%Y-%m-%d}"
