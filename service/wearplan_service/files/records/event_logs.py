"""Turns an event log's rows into events. A register gives the parts that the rows do not name."""

from typing import Any

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.loading import Progress
from wearplan_service.files.fields.table import Table
from wearplan_service.files.formats.cells import quoted
from wearplan_service.files.records.dated_lives import Register
from wearplan_service.files.records.log import Log
from wearplan_service.files.records.outcomes import outcomes
from wearplan_service.messages.events import Event, Position
from wearplan_service.settings import Settings
from wearplan_service.times import to_moment

_FIELDS = ("id", "asset", "part", "position", "target", "type", "time", "age", "meter")


def add_events(table: Table, log: Log, register: Register, settings: Settings, progress: Progress) -> None:
    names = [table.names(name) for name in ("id", "asset", "part", "position", "target")]
    types = ["replaced" if said == "unfailed" else said for said in outcomes(table, {"unfailed": "replaced"})]
    records = zip(
        *names, types, table.times("time"), table.numbers("age"), table.numbers("meter"), strict=True
    )
    installed, counts = table.times("installed"), table.numbers("count")
    table.columns.clear()  # the events need the room
    register = {} if table.exact else register
    parts_registered = any(place.part != place.asset for places in register.values() for place in places)
    if register and not parts_registered and any(names[2]):
        raise Refusal(
            "this log names parts, but the register does not say which parts each asset has; "
            f"give it a part column, or `constants.part = [{quoted(next(filter(None, names[2])))}, ...]`"
        )

    for index, record in enumerate(records):
        if index % 20_000 == 0:
            progress(f"Checking {table.result.name}: {index:,} of {len(table.rows):,} rows")
        fields: dict[str, Any] = {
            name: value for name, value in zip(_FIELDS, record, strict=True) if value is not None
        }
        # A reading belongs to the whole asset, and a retraction to no position.
        placed = "target" not in fields and not (fields.get("type") == "running" and "meter" in fields)
        looked_up = placed and parts_registered and "part" not in fields and "asset" in fields
        if looked_up:
            _look_up(table, index, fields, register)
        if "age" in fields:
            fields["age"] *= table.age_factor(
                "age", settings.of(fields.get("part") or fields.get("asset", "")), dated=True
            )
        if index in table.faults or not (event := log.parse(table, index, fields)):
            continue

        events = [event]
        if installed[index]:
            place = {name: fields.get(name) for name in ("asset", "part", "position")}
            start = log.parse(
                table, index, place | {"type": "installed", "time": installed[index]}, "installed"
            )
            events += [start] if start else []
        if register and placed:
            _compare(table, index, event, register, looked_up)
        if index not in table.faults:
            log.add(table, index, events)
        if index not in table.faults and not table.exact:
            if counts[index] not in (None, 1):
                table.result.note(
                    "quantity", table.rows[index], f"{table.layout.title('count')} is {counts[index]:g}"
                )
            if placed and "part" not in fields:
                table.result.note("no_part", table.rows[index], event.position.asset)


def _look_up(table: Table, index: int, fields: dict[str, Any], register: Register) -> None:
    asset, name = fields["asset"], fields.get("position")
    places = [place for place in register.get(asset, ()) if name in (None, place.name) or not place.name]
    if len(places) == 1:
        fields["part"], fields["position"] = places[0].part, name or places[0].name
    elif places:
        table.refuse(index, f"{quoted(asset)} has several parts, and the row names none", "unknown_asset")
    else:
        table.refuse(index, f"{quoted(asset)} is not in the register", "unknown_asset")


def _compare(table: Table, index: int, event: Event, register: Register, looked_up: bool) -> None:
    asset, part, _ = event.position
    places = register.get(asset, {})
    since = places.get(event.position, places.get(Position(asset, part)))
    if since is None:
        table.result.note("unregistered", table.rows[index], asset if part == asset else f"{part} on {asset}")
    elif looked_up and event.time < since:
        # The register tells what is there now. What stood there before may have been another part.
        dates = f"{to_moment(since):%Y-%m-%d}, after {to_moment(event.time):%Y-%m-%d}"
        table.refuse(index, f"{quoted(asset)} was installed on {dates}", "before_install")
