"""Keeps what a source's rows mean up to date, at a cost that does not grow with the history.

After a change, only the rows of the equipment that changed are read: as they were, and as they are. The
difference is the difference for the whole copy, unless the change bears on other equipment too. The whole
copy is then read again, as it is now and then in any case.
"""

import asyncio
import time
from dataclasses import replace
from typing import NamedTuple

from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.messages.events import Event
from wearplan_service.orders.completions import recorded_by
from wearplan_service.planning.ageing import resolved
from wearplan_service.planning.retractions import in_force
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FieldName
from wearplan_service.sources.changes import changes
from wearplan_service.sources.copy import Copy
from wearplan_service.sources.equipment import Overview
from wearplan_service.sources.events import ID_PREFIX, SourceEvents, events_of, row_of
from wearplan_service.sources.mapping import names_parts
from wearplan_service.sources.own_orders import moved_completions
from wearplan_service.store.recording.logs import all_events
from wearplan_service.store.recording.lookup import stored_events


class Excerpt(NamedTuple):
    """The events of some equipment, before a change and after it."""

    before: SourceEvents
    after: SourceEvents


class Reading:
    def __init__(self, copy: Copy, settings: Settings, ours: set[str]) -> None:
        """Reads the whole copy. `ours` are the keys of wearplan's own orders."""
        self._settings = settings
        self._overview = Overview.of(copy.equipment)
        self.ours = ours
        self.pulled = events_of(copy, settings, time.time(), ours, self._overview)
        self._names = _names(self.pulled)

    @property
    def parts(self) -> set[str]:
        return {name for field, name in self._names if field == "part"}

    def follow(self, copy: Copy, ours: set[str]) -> Excerpt | None:
        """Takes in the changes since `copy.before`. After None, a new reading must take this one's place."""
        earlier = overview = self._overview
        changed = set(copy.before["work"]) | (ours ^ self.ours)
        jobs = [*copy.before["work"].values(), *map(copy.work.get, changed)]
        equipment = {job.equipment for job in jobs if job} | set(copy.before["equipment"])
        if copy.before["equipment"]:
            overview = replace(
                Overview.of(copy.equipment),
                first_closed=earlier.first_closed,
                parts_named=earlier.parts_named,
            )
            equipment |= {key for key, cells in overview.names.items() if cells != earlier.names.get(key)}
            if overview.use_meters != earlier.use_meters or _has_changed_category(copy):
                return None

        parts_named, now = sum(map(len, overview.parts_named.values())), time.time()
        try:
            old_rows, new_rows = copy.excerpt(equipment, as_before=True), copy.excerpt(equipment)
            before = events_of(old_rows, self._settings, now, self.ours, earlier, self._names)
            after = events_of(new_rows, self._settings, now, ours, overview, self._names)
        except Refusal:
            return None

        reads_alike = all(self.pulled.rows.get(row) == events for row, events in before.rows.items())
        gained_part = sum(map(len, overview.parts_named.values())) > parts_named
        may_have_lost_part = names_parts(copy.options) and _names(before, "work") - _names(after, "work")
        if not reads_alike or gained_part or may_have_lost_part or before.refusals != after.refusals:
            return None

        for row in before.rows:
            del self.pulled.rows[row]
        self.pulled.rows |= after.rows
        self.pulled.fates.update(after.fates)
        self.pulled.fates.subtract(before.fates)
        self._overview, self.ours = overview, ours
        self._names |= _names(after)
        return Excerpt(before, after)


async def corrections(service: Service, whole: SourceEvents, excerpt: Excerpt | None) -> list[Event]:
    """The events that make the store agree with an excerpt, or with the `whole` source if there is none."""
    pulled = excerpt.after if excerpt else whole
    stored = await (_stored_near(service, excerpt) if excerpt else _stored_anywhere(service, whole))
    from_source = [event for event in stored if event.id.startswith(pulled.prefix)]
    others = in_force([event for event in stored if not event.id.startswith(ID_PREFIX)])
    # A destination's record of a job gives way to the source's. If both gave way, neither would stand.
    destinations = [options.name for options in service.settings.work_orders if not options.dry_run]
    reports = [event for event in others if recorded_by(event) not in destinations]
    changed_events = await asyncio.to_thread(changes, pulled, from_source, reports)
    return changed_events + moved_completions(pulled, from_source, filter(recorded_by, others))


async def _stored_anywhere(service: Service, pulled: SourceEvents) -> list[Event]:
    places = {events[0].position for events in pulled.rows.values()}

    def matters(event: Event) -> bool:
        is_correction = event.target or event.version
        return bool(
            event.id.startswith(pulled.prefix)
            or is_correction
            or event.position in places
            or recorded_by(event)
        )

    return [event async for page in all_events(service.store) for event in page if matters(event)]


async def _stored_near(service: Service, excerpt: Excerpt) -> list[Event]:
    """What is stored for the excerpt's rows, and what came another way for its assets."""
    events = [event for pulled in excerpt for events in pulled.rows.values() for event in events]
    rows = {row for pulled in excerpt for row in (*pulled.rows, *pulled.undecided)}
    assets = {resolved(event.position, service.settings).asset for event in events}
    ids = rows | {event.id for event in events}
    stored = await stored_events(service.store, service.settings, ids=ids, assets=assets)
    return [event for event in stored if row_of(event.id) in rows or not event.id.startswith(ID_PREFIX)]


def _names(pulled: SourceEvents, table: str = "") -> set[tuple[FieldName, str]]:
    """The parts and the positions that are named, in one table or in all."""
    start = pulled.prefix + table
    places = {events[0].position for row, events in pulled.rows.items() if row.startswith(start)}
    parts: set[tuple[FieldName, str]] = {("part", place.part) for place in places}
    return parts | {("position", place.name) for place in places if place.name}


def _has_changed_category(copy: Copy) -> bool:
    pairs = ((old, copy.equipment.get(key)) for key, old in copy.before["equipment"].items())
    return any(old and new and old.category != new.category for old, new in pairs)
