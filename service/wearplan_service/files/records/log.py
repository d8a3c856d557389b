"""The events of all the files, each held once, with the row that it came from."""

from array import array
from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

from wearplan_service.files.fields.table import Table
from wearplan_service.files.findings import Origin, SheetResult
from wearplan_service.messages.events import BadEvent, Event, Position, id_taken, parse_event


class Log:
    def __init__(self, zone: tzinfo, now: float) -> None:
        self.zone, self.now = zone, now
        self.events: list[Event] = []
        self._places: dict[str, int] = {}
        self._positions: dict[Position, Position] = {}
        self._results: list[SheetResult] = []
        self._rows = array("l")

    def __contains__(self, event_id: str) -> bool:
        return event_id in self._places

    def origin(self, event: Event) -> Origin:
        return self._origin(self._places[event.id])

    def parse(
        self, table: Table, index: int, fields: dict[str, Any], time_field: str = "time"
    ) -> Event | None:
        """The event in a record, or None once the record is refused."""
        try:
            event = parse_event(fields, self.zone, self.now)
        except BadEvent as fault:
            name: Any = time_field if fault.field == "time" else fault.field
            table.refuse(index, f"{table.layout.title(name)}: {fault.reason}")
            return None
        # A million events are much smaller if those at one position share its tuple.
        time, event_id, kind, position, age, meter, target = event
        return Event(time, event_id, kind, self._positions.setdefault(position, position), age, meter, target)

    def add(self, table: Table, index: int, events: Sequence[Event]) -> None:
        """Enters one record's events. The record is a duplicate if none of them is new."""
        result, row = table.result, table.rows[index]
        known = [place for event in events if (place := self._places.get(event.id)) is not None]
        for place in known:
            if self.events[place] not in events:
                detail = f"{id_taken(self.events[place]).reason} (see {self._origin(place)})"
                return table.refuse(index, detail, "id_taken")
        if known and len(known) == len(events):
            return result.note("duplicate", row, f"the same as {self._origin(known[-1])}")
        result.used += 1
        for event in events:
            if self._places.setdefault(event.id, len(self.events)) == len(self.events):
                self.events.append(event)
                self._results.append(result)
                self._rows.append(row)
        return None

    def _origin(self, place: int) -> Origin:
        return Origin(self._results[place], self._rows[place])
