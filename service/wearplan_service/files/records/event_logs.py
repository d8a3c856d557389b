"""Turns an event log's rows into events. A register gives the parts that the rows do not name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, get_args

from wearplan_service.files.fields.loading import Progress
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.words import Meaning
from wearplan_service.files.records.age_units import age_factor
from wearplan_service.files.records.log import Log
from wearplan_service.files.records.order_ids import OrderIds, extended, number_field
from wearplan_service.files.records.outcomes import modes, outcomes
from wearplan_service.files.records.register import Register
from wearplan_service.messages.events import FAILURES, Event, EventMessage
from wearplan_service.settings import Settings
from wearplan_service.settings.files import EVENT_FIELDS, FieldName
from wearplan_service.times import DAY, to_seconds

_Fields = dict[str, Any]
"""A row's cells that are not empty, by field."""

_TYPES: dict[Meaning | None, str] = {"unfailed": "replaced"}
_DATES = ("installed", "failed_at", "completed_at", "last_good")
_PLACE = ("asset", "part", "position")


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
        numbered = number_field(table)
        for index, fields in enumerate(_rows(table)):
            if index % 20_000 == 0:
                self.progress(f"Checking {table.result.name}: {index:,} of {len(table.rows):,} rows")
            own = {name: fields.pop(name) for name in fields.keys() - EVENT_FIELDS}
            if not table.exact:
                _settle_type(fields, own)
            # A reading or a retirement belongs to the whole asset, and a retraction to no position.
            reading = fields.get("type") == "running" and "meter" in fields
            placed = "target" not in fields and not reading and fields.get("type") != "retired"
            looked_up = placed and "part" not in fields and register.give_part(table, index, fields)
            if numbered and (number := own.get("order") or fields.get("id")):
                fields["id"] = self.order_ids.of(number, fields)
                self.log.order_numbers.add(number)
            if "age" in fields:
                part = self.settings.part_named(fields.get("part") or fields.get("asset", ""))
                fields["age"] *= age_factor(table, "age", self.settings.of(part), dated=True)

            events = [] if index in table.faults else self._events(table, index, fields, own)
            if events and placed:
                register.compare(table, index, events[0], looked_up)
            if index not in table.faults:
                self.log.add(table, index, events)
            if index not in table.faults and not table.exact:
                if own.get("count", 1) != 1:
                    detail = f"{table.layout.title('count')} is {own['count']:g}"
                    table.result.note("quantity", table.rows[index], detail)
                if placed and "part" not in fields:
                    table.result.note("no_part", table.rows[index], events[0].position.asset)

    def _events(self, table: Table, index: int, fields: _Fields, own: _Fields) -> list[Event]:
        """The row's own event comes first. Its other dates add events to that."""
        if not own.keys() & {*_DATES, "serial"}:
            return list(filter(None, [self.log.parse(table, index, fields)]))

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
                table.refuse(index, f"{table.layout.title('last_good')}: must be before the failure")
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
        if "serial" in own:
            self.log.serials[main.id] = own["serial"]
        return events

    def _seconds(self, moment: datetime) -> float:
        return to_seconds(moment, self.log.zone)


def _rows(table: Table) -> Iterator[_Fields]:
    columns: dict[FieldName, Sequence[Any]] = {
        "type": [_TYPES.get(said, said) for said in outcomes(table, {"unfailed": "replaced"})],
    }
    if table.has("mode"):
        columns["mode"] = modes(table)
    for name in (*EVENT_FIELDS, *_DATES, "order", "serial", "count"):
        if table.has(name) and name not in columns and (name != "order" or not table.has("id")):
            columns[name] = _converted(table, name)
    table.columns.clear()  # the events need the room
    for values in zip(*columns.values(), strict=True):
        yield {name: value for name, value in zip(columns, values, strict=True) if value is not None}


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


def _settle_type(fields: _Fields, own: _Fields) -> None:
    """Turns what a row says into one of the types of event, with the details that this type may have."""
    kind = fields.get("type")
    if kind == "found":
        fields["found"] = True
    if kind == "found" or (kind is None and "failed_at" in own):
        fields["type"] = "failed"
    elif kind == "running" and fields.get("found"):
        fields["type"] = "failed"  # an inspection that found a failure
    elif kind == "retired" and ("part" in fields or "position" in fields):
        fields["type"] = "removed"
    if fields.get("type") not in FAILURES:
        fields.pop("mode", None)
        fields.pop("found", None)
