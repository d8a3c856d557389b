"""Turns rows that each hold one unit's install and removal dates into events. A register is such a table."""

import math
from collections import defaultdict
from datetime import datetime
from heapq import heappop, heappush
from typing import Any, NamedTuple

from wearplan_service.compat.first_release import as_first_read
from wearplan_service.files.fields.column_search import SERIAL
from wearplan_service.files.fields.headers import NEWER_NAMES, header_key
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.words import Meaning, spaced
from wearplan_service.files.formats.cells import quoted
from wearplan_service.files.records.descriptions import descriptions
from wearplan_service.files.records.endings import Ending, endings
from wearplan_service.files.records.log import Log
from wearplan_service.files.records.outcomes import MEANS_FAILED, modes
from wearplan_service.files.records.register import Register
from wearplan_service.messages.event_columns import row_of
from wearplan_service.messages.events import Event, Position
from wearplan_service.settings.files import FieldName

MAX_SIDE_BY_SIDE = 1000


class _Life(NamedTuple):
    start: float
    end: float
    record: int
    events: tuple[Event, ...]
    units: int
    serial: str | None


class _Step(NamedTuple):
    """One of the events of a life, and the column that dates it."""

    time_field: FieldName
    fields: dict[str, Any]


def add_lives(table: Table, log: Log, register: Register) -> None:
    """A register's rows are entered in `register` too."""
    is_register = table.layout.kind == "register"
    assets, names, serials = table.names("asset"), table.names("position"), table.names("serial")
    parts, counts, groups = table.part_lists(), table.numbers("count"), table.names("group")
    installed, last_good = table.times("installed"), table.times("last_good")
    failure_modes, found = modes(table), table.flags("found")
    described = descriptions(table)
    unnamed = None if is_register or table.has("part") else table.default_part

    lives: dict[Position, list[_Life]] = defaultdict(list)
    for index, (row, ending) in enumerate(zip(table.rows, endings(table, log.now), strict=True)):
        asset = assets[index] if table.has("asset") else f"{table.default_part} row {row}"
        count = counts[index]
        if count is not None and not (count.is_integer() and 1 <= count <= MAX_SIDE_BY_SIDE):
            limit = f"must be a whole number from 1 to {MAX_SIDE_BY_SIDE:,}"
            table.refuse(index, f"{table.layout.title('count')}: {limit}")
        if not asset:
            table.refuse(index, f"{table.layout.title('asset')}: is required")
        if problem := _contradiction(table, ending, dated=bool(installed[index])):
            table.refuse(index, problem)
        if index in table.faults or not asset:
            continue

        steps = _steps(installed[index], ending, last_good[index], failure_modes[index], found[index])
        description = row_of(described, index)
        for step in steps[:1]:
            step.fields.update(description, group=groups[index])
        for part in parts[index] or (unnamed,):
            place = {"asset": asset, "part": part, "position": names[index]}
            position = Position(asset, part or asset, names[index] or "")
            if description and not steps:
                register.descriptions[position] = description
            parsed = [log.parse(table, index, place | step.fields, step.time_field) for step in steps]
            events = tuple(filter(None, parsed))
            start = events[0].time if events and installed[index] else -math.inf
            finish = events[-1].time if events and ending.time else math.inf
            if finish < start or (finish == start and ending.meaning != "running"):
                table.refuse(index, f"{table.layout.title(ending.field)}: must be after the install date")
            elif any(not start <= event.time <= finish for event in events):
                table.refuse(index, f"{table.layout.title('last_good')}: must lie within the unit's life")
            if index not in table.faults:
                end = math.inf if ending.meaning == "running" else finish
                life = _Life(start, end, index, events, int(count or 1), serials[index])
                lives[position].append(life)
        if not installed[index] and index not in table.faults and table.has("installed"):
            table.result.note("no_install_date", row, asset)

    title = table.layout.title("asset")
    if SERIAL.search(spaced(title)) and not table.has("serial") and len({*assets}) < len(assets):
        table.result.assume(
            f"{quoted(title)} was taken as the asset's, so each row starts with a new unit. If it names "
            f"units that are fitted again and go on from their age, set `columns.serial = {quoted(title)}`."
        )
    _enter(table, log, lives)
    for position, own in lives.items() if is_register else ():
        register.enter(position, min(life.start for life in own))


def _steps(
    installed: datetime | None,
    ending: Ending,
    last_good: datetime | None,
    mode: str | None,
    found: bool | None,
) -> list[_Step]:
    """In order of time."""

    def step(kind: Meaning, time_field: FieldName, time: datetime | None, **details: Any) -> list[_Step]:
        return [_Step(time_field, {"type": kind, "time": time, **details})] if time else []

    steps = step("installed", "installed", installed)
    if ending.meaning == "running":
        return steps + step("running", ending.field, ending.time)
    if ending.meaning in MEANS_FAILED:
        if found is None:
            found = ending.meaning == "found" or last_good not in (None, ending.time)
        steps += step("running", "last_good", last_good if found and last_good != installed else None)
        steps += step("failed", ending.field, ending.time, mode=mode, found=found)
    return steps + step("removed", ending.field, ending.time)


def _contradiction(table: Table, ending: Ending, *, dated: bool) -> str | None:
    title, meaning = table.layout.title, ending.meaning
    if table.layout.kind == "register":
        return None
    if not dated and not ending.time:
        return f"{title('installed')}: is required"
    if not ending.time and meaning in (*MEANS_FAILED, "replaced", "removed", "retired"):
        ended = "failed" if meaning in MEANS_FAILED else "was taken out"
        return f"{title('removed')}: is required where the unit {ended}"
    if ending.time and meaning in (None, "retracted") and not table.has("failed_at"):
        return "the row must say whether the unit failed"
    return None


def _enter(table: Table, log: Log, lives: dict[Position, list[_Life]]) -> None:
    """Lives that overlap cannot share a position, so each further one is given its own: #2, #3 and so on."""
    by_record: dict[int, list[Event]] = defaultdict(list)
    for position, found in lives.items():
        busy: list[tuple[float, int]] = []
        free: list[int] = []
        seen: dict[tuple[object, ...], list[Event]] = {}
        for life in sorted(found, key=lambda life: (life.start, life.end, life.record)):
            # Equal rows are one life if they name their asset, for a row may have been pasted twice.
            if (events := seen.get(same := (life.serial, *life.events))) is None:
                events = seen[same] = []
                while busy and busy[0][0] <= life.start:
                    heappush(free, heappop(busy)[1])
                if busy and life.units == 1 and life.events:
                    table.result.note(
                        "overlap", table.rows[life.record], f"{position.part} on {position.asset}"
                    )
                for _ in range(life.units if life.events else 0):
                    number = heappop(free) if free else len(busy) + 1
                    heappush(busy, (life.end, number))
                    events += [_at_numbered_position(event, number) for event in life.events]
                for event in events:
                    if life.serial and life.units == 1 and event.type == "installed":
                        log.serials[event.id] = life.serial
                    _note_as_first_read(table, log, life, event)
            by_record[life.record] += events
    for index in sorted(by_record.keys() - table.faults.keys()):
        log.add(table, index, by_record[index])


def _note_as_first_read(table: Table, log: Log, life: _Life, event: Event) -> None:
    """Notes what wearplan 0.1 sent in this event's place, so that it does not count beside it."""
    names = {"asset": f"{table.default_part} row {table.rows[life.record]}", "part": table.default_part}
    unknown = {field: name for field, name in names.items() if _has_newer_header(table, field)}
    has_no_end, has_failures = life.end == math.inf, table.has("failed_at")
    for outdated in as_first_read(event, unknown, has_no_end=has_no_end, has_failures=has_failures):
        log.note_outdated(outdated)


def _has_newer_header(table: Table, field: FieldName) -> bool:
    guessed = table.layout.kind == "dated_lives" and field not in table.result.options.columns
    return guessed and header_key(table.layout.title(field)) in NEWER_NAMES


def _at_numbered_position(event: Event, number: int) -> Event:
    if number == 1:
        return event
    moved = event._replace(position=event.position._replace(name=f"{event.position.name}#{number}"))
    return moved._replace(id=moved.digest)
