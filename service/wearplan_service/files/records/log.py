"""The events of all the files, each held once, with the row that it came from."""

import math
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import compress, count, repeat
from operator import attrgetter
from typing import Any

from wearplan_service.compat.first_release import as_first_released
from wearplan_service.files.fields.table import Table
from wearplan_service.files.findings import Origin, SheetResult
from wearplan_service.messages.event_columns import Columns, Positions, parse_columns
from wearplan_service.messages.events import FAILURES, BadEvent, Event, EventKey, parse_event
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FieldName


class Log:
    def __init__(self, settings: Settings, now: float) -> None:
        self.settings, self.zone, self.now = settings, settings.timezone, now
        self.events: list[Event] = []
        self.serials: dict[str, str] = {}
        """The serial number of the unit that an event names, by the event's id."""
        self.order_numbers: set[str] = set()
        self.undone_jobs: set[tuple[str, float]] = set()
        """The asset and the time of each row whose work was not done."""
        self.outdated: dict[str, Event] = {}
        """By digest, what wearplan 0.1 made of rows that are now read otherwise. A service may hold it."""
        self.repeats: list[tuple[Event, Origin]] = []
        """The events that a later sheet gave again, with that sheet's row."""
        self.reaches = -math.inf
        """The time of the last done work that was left out."""
        self.costs: dict[tuple[str, str], list[float]] = defaultdict(list)
        """What the jobs of each part and type cost."""
        self.costed: SheetResult | None = None
        """The last sheet that gave costs."""
        self._index: dict[str | EventKey, int] = {}
        self._indexed = 0
        self._positions = Positions()
        self._sheets: list[SheetResult] = []
        self._rows = array("l")

    @property
    def _places(self) -> dict[str | EventKey, int]:
        """The index of the event with each key. It is brought up to date only when asked for."""
        if self._indexed < len(self.events):
            self._index.update(zip(_keys(self.events[self._indexed :]), count(self._indexed)))
            self._indexed = len(self.events)
        return self._index

    def origin(self, event: Event) -> Origin:
        return self._origin(self._places[_key(event)])

    def parse(
        self, table: Table, index: int, fields: dict[str, Any], time_field: FieldName = "time"
    ) -> Event | None:
        """The event in a record, or None once the record is refused."""
        try:
            event = parse_event(fields, self.zone, self.now)
        except BadEvent as fault:
            name = time_field if fault.field == "time" else fault.field or ""
            table.refuse(index, f"{table.layout.title(name)}: {fault.reason}")
            return None
        shared = self._positions.setdefault(event.position, event.position)
        return event if shared is event.position else event._replace(position=shared)

    def parse_all(self, columns: Columns) -> list[Event] | None:
        """The event in each row. None if the rows must go through `parse` one by one."""
        return parse_columns(columns, self.zone, self.now, self._positions)

    def add_all(self, table: Table, start: int, events: list[Event], *, new: bool) -> None:
        """Enters one event for each record from `start` on. `new` says that no key can have come before."""
        if not new and (
            len(keys := set(_keys(events))) < len(events) or not self._places.keys().isdisjoint(keys)
        ):
            for index, event in enumerate(events, start):
                self.add(table, index, [event])
            return
        self.events += events
        self._sheets += repeat(table.result, len(events))
        self._rows.extend(table.rows[start : start + len(events)])
        table.result.used += len(events)

    def add(self, table: Table, index: int, events: Sequence[Event]) -> None:
        """Enters one record's events. The record is a duplicate if none of them is new."""
        result, row = table.result, table.rows[index]
        known = [place for event in events if (place := self._places.get(_key(event))) is not None]
        for place in known:
            if self.events[place] not in events:
                detail = f"{self.events[place].id!r} is also the id of {self._origin(place)}, which differs"
                return table.refuse(index, detail, "id_taken")
        elsewhere = (place for place in known if self._sheets[place] is not result)
        self.repeats += ((self.events[place], Origin(result, row)) for place in elsewhere)
        if known and len(known) == len(events):
            first = self._origin(known[-1])
            marks = table.fingerprints if first.result is result else ()
            if marks and marks[bisect_left(table.rows, first.row)] != marks[index]:
                return result.note("same_day", row, f"with {first}")
            return result.note("duplicate", row, f"the same as {first}")
        result.used += 1
        for event in events:
            self._append(event, Origin(result, row))
        return None

    def add_costs(self, table: Table, events: Sequence[Event | None], costs: Sequence[float | None]) -> None:
        """A cost of 0 is one that was not booked."""
        for event, cost in zip(events, costs, strict=False):
            if event and cost and cost > 0 and event.type in (*FAILURES, "replaced"):
                self.costs[event.position.part, event.type].append(cost)
                self.costed = table.result

    def remove_rows_of(self, events: Collection[Event]) -> None:
        """Takes out these events, and the others that their rows gave at their positions."""
        gone = {(id(result), row, event.position) for event in events for result, row in [self.origin(event)]}
        rows = zip(map(id, self._sheets), self._rows, map(attrgetter("position"), self.events), strict=True)
        kept = [row not in gone for row in rows]
        self.events, self._sheets = list(compress(self.events, kept)), list(compress(self._sheets, kept))
        self._rows, self._index, self._indexed = array("l", compress(self._rows, kept)), {}, 0

    def add_beside(self, known: Event, event: Event) -> None:
        """Enters a further event of the row that `known` came from."""
        self._append(event, self.origin(known))

    def note_outdated(self, event: Event) -> None:
        plain = as_first_released(event)
        self.outdated[plain.digest] = plain._replace(id=plain.digest)

    def change(self, old: Event, details: Mapping[str, Any]) -> Event:
        """Gives an event details that only other rows, or a service, could tell."""
        new = old._replace(**details)
        if old.id == old.digest:
            new = new._replace(id=new.digest)
        place = self._places[_key(new)] = self._places[_key(old)]
        self.events[place] = new
        self.note_outdated(old)
        return new

    def _append(self, event: Event, origin: Origin) -> None:
        if self._places.setdefault(_key(event), len(self.events)) == len(self.events):
            self._indexed += 1
            self.events.append(event)
            self._sheets.append(origin.result)
            self._rows.append(origin.row)

    def _origin(self, place: int) -> Origin:
        return Origin(self._sheets[place], self._rows[place])


def _key(event: Event) -> str | EventKey:
    """Most events are known by their id alone, which takes no more memory."""
    return event.key if event.version or event.source else event.id


def _keys(events: list[Event]) -> Iterable[str | EventKey]:
    plain = not any(map(attrgetter("version"), events)) and not any(map(attrgetter("source"), events))
    return map(attrgetter("id") if plain else _key, events)
