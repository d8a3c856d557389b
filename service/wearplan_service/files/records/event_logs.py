"""Turns an event log's rows into events. A register gives the parts that the rows do not name."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from itertools import chain
from typing import Any, get_args

from wearplan_service.files.fields.loading import Progress
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.units import header_unit
from wearplan_service.files.fields.words import Meaning
from wearplan_service.files.records.age_units import age_factor, row_units
from wearplan_service.files.records.descriptions import descriptions
from wearplan_service.files.records.log import Log
from wearplan_service.files.records.meter_readings import meter_readings
from wearplan_service.files.records.order_ids import OrderIds, extended, number_field
from wearplan_service.files.records.outcomes import modes, outcomes
from wearplan_service.files.records.register import Register
from wearplan_service.messages.event_columns import Columns, row_of
from wearplan_service.messages.events import FAILURES, Event, EventMessage
from wearplan_service.settings import Settings
from wearplan_service.settings.files import EVENT_FIELDS, FieldName
from wearplan_service.times import DAY, to_seconds

_Fields = dict[str, Any]
"""A row's cells that are not empty, by field."""

_TYPES: dict[Meaning | None, str] = {"unfailed": "replaced"}
_DATES = ("installed", "failed_at", "completed_at", "last_good", "retired")
_FURTHER = (*_DATES, "serial", "serial_in")  # a row with one of these may give further events
_CHUNK = 2000
_PLACE = ("asset", "part", "position")


class _Chunk:
    """Some consecutive records of a log, a column for each field. None is an empty cell."""

    def __init__(self, table: Table, start: int, columns: Columns) -> None:
        self.table, self.start = table, start
        cut = {name: list(column[start : start + _CHUNK]) for name, column in columns.items()}
        self.size = len(cut["type"])
        self.fields = {name: column for name, column in cut.items() if name in EventMessage.model_fields}
        self.own = {name: column for name, column in cut.items() if name not in self.fields}
        """The columns that no event has, such as `failed_at`."""

    def column(self, name: FieldName) -> list[Any]:
        return self.fields.get(name) or self.own.get(name) or [None] * self.size

    def zipped(self, *names: FieldName) -> Iterator[tuple[Any, ...]]:
        return zip(*map(self.column, names), strict=True)

    def is_placed(self, at: int) -> bool:
        """A reading or a retirement belongs to the whole asset, and a retraction to no position."""
        row = row_of(self.fields, at)
        reading = row.get("type") == "running" and "meter" in row
        return "target" not in row and not reading and row.get("type") != "retired"

    def unnamed(self) -> Iterator[int]:
        """The rows that should name a part, and do not."""
        parts = self.column("part")
        return (at for at, part in enumerate(() if all(parts) else parts) if not part and self.is_placed(at))


@dataclass
class EventLogs:
    """Adds the events of each log to `log`."""

    log: Log
    register: Register
    order_ids: OrderIds
    settings: Settings
    progress: Progress

    def add(self, table: Table) -> None:
        register = Register() if table.exact else self.register
        if moments := list(filter(None, map(table.time_of, table.result.left_out_dates))):
            past = (time for time in map(self._seconds, moments) if time <= self.log.now)
            self.log.reaches = max(self.log.reaches, *past, -math.inf)
        for asset, text in table.result.undone_jobs:
            if asset and (moment := table.time_of(text)):
                self.log.undone_jobs.add((asset, self._seconds(moment)))
        numbered, chunks = number_field(table), _chunks(table, self.settings)
        # A log's ids nearly always differ, and it is far quicker to see that at once than row by row.
        ids = (chunk.own.get("order") or chunk.column("id") for chunk in chunks)
        new = not (self.log.events or table.exact or self.order_ids.extends_any) and len(
            set(filter(None, chain.from_iterable(ids)))
        ) == len(table.rows)
        while chunks:
            rows = chunks.popleft()  # its cells make room for its events
            self.progress(f"Checking {table.result.name}: {rows.start:,} of {len(table.rows):,} rows")
            if not table.exact:
                _settle_types(rows)
            looked_up = register.give_parts(table, rows.unnamed(), rows.fields, rows.start)
            if numbered:
                self._give_ids(rows)
            self._convert_ages(rows)
            events = self._enter(rows, register, looked_up, new=new)
            if not table.exact:
                _warn(rows, events)
            self.log.add_costs(table, events, rows.own.get("cost", ()))

    def _give_ids(self, rows: _Chunk) -> None:
        numbers = rows.own.get("order") or rows.fields["id"]
        self.log.order_numbers.update(filter(None, numbers))
        rows.fields["id"] = self.order_ids.of(numbers, rows.fields)

    def _convert_ages(self, rows: _Chunk) -> None:
        @cache
        def factor(name: str, unit: str | None) -> float:
            own = self.settings.of(self.settings.part_named(name))
            return age_factor(rows.table, "age", own, unit or header_unit(rows.table.layout.title("age")))

        if "age" in rows.fields:
            rows.fields["age"] = [
                age if age is None else age * factor(part or asset or "", unit)
                for age, asset, part, unit in rows.zipped("age", "asset", "part", "age_unit")
            ]

    def _enter(
        self, rows: _Chunk, register: Register, looked_up: set[int], *, new: bool
    ) -> Sequence[Event | None]:
        """Returns each row's own event."""
        table, start = rows.table, rows.start
        sound = table.faults.keys().isdisjoint(range(start, start + rows.size))
        parsed = self.log.parse_all(rows.fields) if sound else None
        if parsed and rows.own.keys().isdisjoint(_FURTHER) and not register.assets:
            self.log.add_all(table, start, parsed, new=new)
            return parsed

        entered: list[Event | None] = []
        for at, index in enumerate(range(start, start + rows.size)):
            own = row_of(rows.own, at)
            if index in table.faults:
                events = []
            elif parsed and own.keys().isdisjoint(_FURTHER):
                events = [parsed[at]]
            else:
                events = self._events(table, index, row_of(rows.fields, at), own)
            if events and register.assets and rows.is_placed(at):
                register.compare(table, index, events[0], at in looked_up)
            if index not in table.faults:
                self.log.add(table, index, events)
            entered.append(events[0] if events else None)
        return entered

    def _events(self, table: Table, index: int, fields: _Fields, own: _Fields) -> list[Event]:
        """The row's own event comes first. Its other dates add events to that."""

        def parse(fields: _Fields, time_field: FieldName = "time") -> list[Event]:
            return list(filter(None, [self.log.parse(table, index, fields, time_field)]))

        def also(kind: str, time: datetime, time_field: FieldName, **details: Any) -> list[Event]:
            """An event of this job. With no id of its own, it is known by its content."""
            place = {name: fields.get(name) for name in _PLACE}
            return parse(place | {"type": kind, "time": time} | details, time_field)

        failed_at = own.get("failed_at") if fields.get("type") in FAILURES else None
        completion = "completed_at" if "completed_at" in own else "time"
        completed = own.get("completed_at") or fields.get("time")
        if failed_at and fields.get("time") not in (None, failed_at):
            for event in parse(fields):
                self.log.note_outdated(event)
        fields = fields | {"time": failed_at or fields.get("time") or completed or own.get("failed_at")}
        last_good = own.get("last_good") if fields.get("type") in FAILURES else None
        if last_good and self._seconds(last_good) != self._seconds(fields["time"] or last_good):
            fields = {"found": True} | fields
        if not (events := parse(fields, "failed_at" if failed_at else "time")):
            return []

        main = events[0]
        if last_good and main.found:
            if self._seconds(last_good) > main.time:
                cure = 'if it says something else, set `columns.last_good = ""`'
                table.refuse(index, f"{table.layout.title('last_good')}: must be before the failure; {cure}")
            events += also("running", last_good, "last_good")
        if failed_at and completed and self._seconds(completed) + DAY <= main.time:
            table.refuse(
                index, f"{table.layout.title(completion)}: is before {table.layout.title('failed_at')}"
            )
        elif failed_at and completed and self._seconds(completed) > main.time and main.type == "failed":
            # The position stands empty from the failure until the work is complete.
            ids = [fields.get("id") and extended(main.id, ending) for ending in ("out", "in")]
            events += also("removed", failed_at, "failed_at", id=ids[0])
            events += also("installed", completed, completion, id=ids[1], meter=main.meter)
            table.result.assume(
                f"A life ends at {table.layout.title('failed_at')!r}, "
                f"and the next begins at {table.layout.title(completion)!r}."
            )
        if "installed" in own:
            events += also("installed", own["installed"], "installed")
        if "retired" in own:
            events += also("retired", own["retired"], "retired", part=None, position=None)
        if "serial" in own:
            self.log.serials[main.id] = own["serial"]
        if "serial_in" in own and main.type in ("failed", "replaced", "installed"):
            if not any(event.type == "installed" and event.time >= main.time for event in events):
                events += also(
                    "installed", fields["time"], "time", id=fields.get("id") and extended(main.id, "in")
                )
            for event in events:
                if event.type == "installed" and event.time >= main.time:
                    self.log.serials[event.id] = own["serial_in"]
        return events

    def _seconds(self, moment: datetime) -> float:
        return to_seconds(moment, self.log.zone)


def _chunks(table: Table, settings: Settings) -> deque[_Chunk]:
    said = outcomes(table, {"unfailed": "replaced"})
    columns: dict[FieldName, Sequence[Any]] = {"type": list(map(_TYPES.get, said, said))}
    if table.has("mode"):
        columns["mode"] = modes(table)
    columns |= descriptions(table)
    if table.has("age") and not table.exact:
        units = table.take_units("age") if table.has("meter") else row_units(table, "age")
        columns |= {"age_unit": units} if units else {}
    for name in (*EVENT_FIELDS, *_FURTHER, "order", "count"):
        if table.has(name) and name not in (*columns, "meter") and (name != "order" or not table.has("id")):
            columns[name] = _converted(table, name)
    if table.has("meter"):
        columns["meter"] = meter_readings(table, columns, settings)
    if table.has("cost"):
        columns["cost"] = table.job_costs()
    table.columns.clear()
    return deque(_Chunk(table, start, columns) for start in range(0, len(table.rows), _CHUNK))


def _converted(table: Table, name: FieldName) -> Sequence[Any]:
    """An event's field is read as its declared type says, so a new field needs no code here."""
    declared = EventMessage.model_fields[name].annotation if name in EVENT_FIELDS else None
    kinds = {getattr(one, "__origin__", one) for one in get_args(declared)}
    if datetime in kinds or name in _DATES:
        return table.times(name)
    if bool in kinds:
        return table.flags(name)
    if int in kinds:
        return table.each(name, _whole_number)
    return table.numbers(name) if float in kinds or name == "count" else table.names(name)


def _whole_number(cell: object) -> int:
    if not (text := str(cell)).isdecimal() or len(text) > 19:
        raise ValueError("is not a whole number")
    return int(text)


def _settle_types(rows: _Chunk) -> None:
    """Turns what each row says into one of the types of event, with the details that this type may have."""
    fields, kinds = rows.fields, rows.fields["type"]
    if "found" in kinds:
        fields["found"] = [kind == "found" or found for kind, found in rows.zipped("type", "found")]
    if not {"found", "running", "retired", None}.isdisjoint(kinds):
        cells = rows.zipped("type", "found", "failed_at", "part", "position")
        for at, (kind, found, failed_at, part, position) in enumerate(cells):
            # An inspection that found a failure is a failure.
            if (kind in ("found", "running") and found) or (kind is None and failed_at):
                kinds[at] = "failed"
            elif kind == "retired" and (part or position):
                kinds[at] = "removed"
    for name in fields.keys() & {"mode", "found"}:
        fields[name] = [value if kind in FAILURES else None for kind, value in rows.zipped("type", name)]


def _warn(rows: _Chunk, events: Sequence[Event | None]) -> None:
    table = rows.table

    def note(code: str, at: int, detail: str) -> None:
        if rows.start + at not in table.faults:
            table.result.note(code, table.rows[rows.start + at], detail)

    for at, count in enumerate(rows.own.get("count", ())):
        if count not in (None, 1):
            note("quantity", at, f"{table.layout.title('count')} is {count:g}")
    for at in rows.unnamed():
        if event := events[at]:
            note("no_part", at, event.position.asset)
