"""Works out the events and the terms that take a store from one record of imports to another.

What the store holds is the one record or, after a crash, the other. Anything else was set by hand, and stays.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from wearplan_service.intake.contents import Terms
from wearplan_service.intake.history import Record
from wearplan_service.intake.stored import Stored
from wearplan_service.messages.events import Event
from wearplan_service.planning.ageing import resolved
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.same_job import aligned
from wearplan_service.settings import Settings

_COUNT = ("on_hand", "counted_at")


def differing(before: Record, after: Record) -> set[str]:
    """The ids of the events that are not the same in both."""
    names = before.events.keys() | after.events.keys()
    return {name for name in names if before.events.get(name) != after.events.get(name)}


def set_by_hand(events: Collection[Event], stored: Stored, *records: Record) -> dict[str, Event]:
    """By id, the versions in force of the records' events that are as none of the records has them."""
    instants = {
        (event.position.asset, event.time)
        for event in events
        if all(event.id not in record.events or event.id in record.found for record in records)
    }

    def is_same(event: Event, row: Event) -> bool:
        is_moved = (event.position.asset, event.time) in instants
        return (event._replace(time=row.time) if is_moved else event).digest == row.digest

    edited = {}
    for event in filter(lambda event: event.version, stored.in_force.values()):
        rows = [record.events[event.id] for record in records if event.id in record.events]
        if rows and not any(is_same(event, row) for row in rows):
            edited[event.id] = event
    return edited


def event_corrections(
    before: Record, after: Record, ids: Iterable[str], events: Collection[Event], settings: Settings
) -> tuple[list[Event], list[Event]]:
    """The corrections for these ids, and the rows whose job was also reported another way.

    `events` are all that is stored on their assets.
    """
    stored = Stored(events)
    edited = set_by_hand(events, stored, before, after)
    names = set(ids) - edited.keys()
    unwanted = sorted(names - after.events.keys())
    rows = after.events.keys() - after.found
    ours = rows.union(unwanted)

    def placed(events: Iterable[Event]) -> Iterable[Event]:
        return (event._replace(position=resolved(event.position, settings)) for event in events)

    others = [event for event in in_force(events) if event.id not in ours or event.source]
    movable = [after.events[name] for name in rows - after.exact - edited.keys()] if others else []
    moved = aligned(placed(row for row in movable if not stored.is_retracted_by_hand(row.id)), placed(others))
    wanted = [
        event._replace(time=moved[name].time, version=0) if name in moved else event
        for name, event in after.events.items()
        if name in names
    ]
    return stored.corrections(wanted, unwanted), [after.events[name] for name in moved if name in names]


def term_patches(before: Terms, after: Terms, stored: Terms) -> Terms:
    """For each part, the terms to set. A null gives a key back to the settings file."""
    patches: Terms = {}
    for part in sorted(before.keys() | after.keys()):
        old, new, present = before.get(part, {}), after.get(part, {}), stored.get(part, {})
        for keys in term_groups(old | new):
            if values(present, keys) == values(old, keys) != values(new, keys):
                patches.setdefault(part, {}).update(values(new, keys))
    return patches


def term_groups(terms: Mapping[str, Any]) -> list[tuple[str, ...]]:
    """The keys that change together. A count of stock goes with its time."""
    return sorted({_COUNT if key in _COUNT and "on_hand" in terms else (key,) for key in terms})


def values(terms: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: terms.get(key) for key in keys}
