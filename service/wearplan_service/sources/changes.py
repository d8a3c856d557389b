"""Compares what a source's rows mean with the stored events, and gives the events that make them agree."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from wearplan_service.messages.events import FAILURES, Event, Position
from wearplan_service.sources.events import SourceEvents
from wearplan_service.times import DAY

_JOBS = {*FAILURES, "replaced"}


def changes(pulled: SourceEvents, stored: Sequence[Event], others: Iterable[Event]) -> list[Event]:
    """New events, new versions and retractions. A retraction that a user made is left in force.

    `stored` are all the events with the source's ids, and `others` are those in force that came another way.
    """
    wanted = {event.id: event for event in _not_stored_already(pulled.rows.values(), others)}
    ids = {event.id for event in stored}
    newest = {event.id: event for event in sorted(stored, key=lambda one: one.version) if not event.target}

    changed_events = [event for event in wanted.values() if event.id not in newest]
    for name, old in newest.items():
        # An event can be retracted and restored many times, so these are numbered.
        turn = 1
        while f"{name}#restored-{turn}" in ids:
            turn += 1
        retraction = f"{name}#retracted-{turn}"
        if new := wanted.get(name):
            if new.digest != old.digest:
                changed_events.append(new._replace(version=old.version + 1))
            if retraction in ids:
                changed_events.append(_retraction(f"{name}#restored-{turn}", retraction))
        elif retraction not in ids and not _stays(name, pulled):
            changed_events.append(_retraction(retraction, name))
    return changed_events


def _stays(name: str, pulled: SourceEvents) -> bool:
    """A system shows only a meter's last reading, so earlier ones stay. So do the events of a refused row."""
    return name.startswith(f"{pulled.prefix}meters:") or name.partition("#")[0] in pulled.undecided


def _retraction(name: str, target: str) -> Event:
    return Event(time=0.0, id=name, type="retracted", position=Position("", ""), target=target)


def _not_stored_already(rows: Iterable[list[Event]], others: Iterable[Event]) -> Iterator[Event]:
    """Leaves out a job that is stored already from a file or as an event, as it is once files were sent."""
    stored_jobs: dict[Position, list[Event]] = defaultdict(list)
    for event in others:
        if event.type in _JOBS:
            stored_jobs[event.position].append(event)
    for events in rows:
        same = _take_same_job(events, stored_jobs)
        if same is None:
            yield from events
        elif events[0].type == "failed" and same.type == "replaced":
            yield events[0]._replace(time=same.time)  # at one instant the two are one job, and a failure


def _take_same_job(events: Sequence[Event], stored_jobs: Mapping[Position, list[Event]]) -> Event | None:
    """The nearest job within a day of the row's. It is taken off the list, so that it matches one row."""
    first, last = events[0], events[-1]
    candidates = stored_jobs.get(first.position, []) if first.type in _JOBS else []
    near = [one for one in candidates if first.time - DAY < one.time < last.time + DAY]
    same = min(near, key=lambda one: abs(one.time - first.time), default=None)
    if same:
        candidates.remove(same)
    return same
