"""Turns rows that each hold one unit's install and removal dates into events. A register is such a table."""

import math
from collections import defaultdict
from heapq import heappop, heappush
from typing import NamedTuple

from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.vocabulary import Meaning
from wearplan_service.files.records.log import Log
from wearplan_service.files.records.outcomes import outcomes
from wearplan_service.messages.events import Event, Position
from wearplan_service.settings.files import FieldName

MAX_SIDE_BY_SIDE = 1000

Register = dict[str, dict[Position, float]]
"""Each asset's positions, and when each was first installed: -inf if that is unknown."""

_SAID_AS: dict[Meaning, str] = {"unfailed": "not failed", "replaced": "not failed", "repaired": "failed"}


class _Life(NamedTuple):
    start: float
    end: float
    record: int
    events: tuple[Event, ...]
    units: int


def add_lives(table: Table, log: Log, register: Register) -> None:
    """A register's rows are entered in `register` too."""
    is_register = table.layout.kind == "register"
    assets, names = table.names("asset"), table.names("position")
    parts, counts = table.part_lists(), table.numbers("count")
    installed, removed, failed_at = (table.times(name) for name in ("installed", "removed", "failed_at"))
    said = outcomes(table, _SAID_AS)
    unnamed = None if is_register or table.has("part") else table.default_part

    lives: dict[Position, list[_Life]] = defaultdict(list)
    for index, row in enumerate(table.rows):
        asset = assets[index] if table.has("asset") else f"{table.default_part} row {row}"
        count, meaning = counts[index], "failed" if failed_at[index] else said[index]
        end_field: FieldName = "failed_at" if failed_at[index] else "removed"
        end = failed_at[index] or removed[index]
        if count is not None and not (count.is_integer() and 1 <= count <= MAX_SIDE_BY_SIDE):
            table.refuse(
                index, f"{table.layout.title('count')}: must be a whole number from 1 to {MAX_SIDE_BY_SIDE:,}"
            )
        if not asset:
            table.refuse(index, f"{table.layout.title('asset')}: is required")
        if problem := _contradiction(table, meaning, dated=bool(installed[index]), ended=bool(end)):
            table.refuse(index, problem)
        if index in table.faults or not asset:
            continue

        steps: list[tuple[str, FieldName]] = [("installed", "installed")] if installed[index] else []
        steps += [("failed", end_field)] if meaning in ("failed", "repaired") else []
        steps += [("removed", end_field)] if end else []
        for part in parts[index] or (unnamed,):
            fields = {"asset": asset, "part": part, "position": names[index]}
            parsed = [
                log.parse(
                    table,
                    index,
                    fields | {"type": kind, "time": end if kind != "installed" else installed[index]},
                    name,
                )
                for kind, name in steps
            ]
            events = tuple(filter(None, parsed))
            start = events[0].time if events and installed[index] else -math.inf
            finish = events[-1].time if events and end else math.inf
            if finish <= start:
                table.refuse(index, f"{table.layout.title(end_field)}: must be after the install date")
            if index not in table.faults:
                position = Position(asset, part or asset, names[index] or "")
                lives[position].append(_Life(start, finish, index, events, int(count or 1)))
        if not installed[index] and index not in table.faults and table.has("installed"):
            table.result.note("no_install_date", row, asset)

    _enter(table, log, lives)
    for position, found in lives.items() if is_register else ():
        known = register.setdefault(position.asset, {})
        known[position] = min(known.get(position, math.inf), *(life.start for life in found))


def _contradiction(table: Table, meaning: Meaning | None, *, dated: bool, ended: bool) -> str | None:
    if table.layout.kind == "register":
        return None
    if not dated and not ended:
        return f"{table.layout.title('installed')}: is required"
    if not ended and meaning in ("failed", "repaired", "replaced", "removed"):
        return f"{table.layout.title('removed')}: is required where the unit was {meaning}".replace(
            "was failed", "failed"
        )
    if ended and meaning in (None, "installed", "retracted") and not table.has("failed_at"):
        return "the row must say whether the unit failed"
    if ended and meaning == "running":
        return "a unit cannot be in service and have a removal date"
    return None


def _enter(table: Table, log: Log, lives: dict[Position, list[_Life]]) -> None:
    """Lives that overlap cannot share a position, so each further one is given its own: #2, #3 and so on."""
    by_record: dict[int, list[Event]] = defaultdict(list)
    for position, found in lives.items():
        busy: list[tuple[float, int]] = []
        free: list[int] = []
        seen: dict[tuple[Event, ...], list[Event]] = {}
        for life in sorted(found):
            # Equal rows are one life if they name their asset, for a row may have been pasted twice.
            if life.events not in seen:
                seen[life.events] = []
                while busy and busy[0][0] <= life.start:
                    heappush(free, heappop(busy)[1])
                if busy and life.units == 1 and life.events:
                    table.result.note(
                        "overlap", table.rows[life.record], f"{position.part} on {position.asset}"
                    )
                for _ in range(life.units if life.events else 0):
                    lane = heappop(free) if free else len(busy) + 1
                    heappush(busy, (life.end, lane))
                    seen[life.events] += [_in_lane(event, lane) for event in life.events]
            by_record[life.record] += seen[life.events]
    for index in sorted(by_record.keys() - table.faults.keys()):
        log.add(table, index, by_record[index])


def _in_lane(event: Event, lane: int) -> Event:
    if lane == 1:
        return event
    moved = event._replace(position=event.position._replace(name=f"{event.position.name}#{lane}"))
    return moved._replace(id=moved.digest)
