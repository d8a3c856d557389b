"""Makes events from whole columns of fields, several times as fast as `parse_event` makes them one by one.

It has no rules of its own. The cells are checked against the fields' declared types, and `parse_event`
judges the earliest row, the latest, and one row for each combination of a type and filled fields.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, tzinfo
from functools import cache
from itertools import count, repeat
from operator import attrgetter, sub
from typing import Any

from pydantic import TypeAdapter, ValidationError

from wearplan_service.messages.attributes import Attributes, parse_attributes, size_fault
from wearplan_service.messages.events import (
    DETAILS,
    BadEvent,
    Event,
    EventMessage,
    Position,
    digest_of,
    parse_event,
    with_id,
)
from wearplan_service.times import to_seconds

Columns = Mapping[str, Sequence[Any]]
"""The values of each field, one for each row. None is an empty cell, and a time is a `datetime`."""

_EPOCH = datetime.fromisoformat("1970-01-01")


class Positions(dict[tuple[str | None, str | None, str | None], Position]):
    """The position for an asset, a part and a name. A million events are far smaller if they share these."""

    def __missing__(self, names: tuple[str | None, str | None, str | None]) -> Position:
        asset, part, name = names
        self[names] = Position(asset or "", part or asset or "", name or "")
        return self[names]


def row_of(columns: Columns, index: int) -> dict[str, Any]:
    return {name: column[index] for name, column in columns.items() if column[index] is not None}


def parse_columns(columns: Columns, zone: tzinfo, now: float, positions: Positions) -> list[Event] | None:
    """What `parse_event` gives for each row. None if any row is bad, or is a retraction."""
    if "type" not in columns or not all(columns.get("time", [None])) or any(columns.get("target", ())):
        return None
    with suppress(BadEvent, ValidationError):
        given = {name: _validated(name, column) for name, column in columns.items() if name != "time"}
        times = _seconds(columns["time"], zone)
        filled = [map(bool, column) for column in given.values() if not all(column)]
        kinds: Iterable[object] = zip(given["type"], *filled, strict=True) if filled else given["type"]
        for index in (times.index(min(times)), times.index(max(times)), *dict(zip(kinds, count())).values()):
            parse_event(row_of(columns, index), zone, now)

        def values(name: str, absent: object = None) -> Iterable[Any]:
            if name not in given:
                return repeat(absent)
            column = given[name]
            return column if all(column) else [absent if one in (None, "") else one for one in column]

        names = zip(*map(values, ("asset", "part", "position")), strict=False)
        places = list(map(positions.__getitem__, names))
        ids = given.get("id") or [""] * len(times)
        if "id" not in given and given.keys().isdisjoint(DETAILS):
            ids = list(map(digest_of, times, given["type"], places))
        details = (values(name, absent) for name, absent in DETAILS.items())
        rows = zip(times, ids, given["type"], places, *details, strict=False)
        events = list(map(tuple.__new__, repeat(Event), rows))
        return events if all(ids) else list(map(with_id, events))
    return None


def _validated(name: str, column: Sequence[Any]) -> Sequence[Any]:
    if name == "attributes":
        return list(map(_attributes, column))
    if name == "size" and (fault := next(filter(None, map(size_fault, set(column) - {None})), None)):
        raise BadEvent(*fault)
    if name == "id" and all(column) and (text := "".join(column)).isprintable() and " " not in text:
        _adapter(name).validate_python([max(column, key=len)])  # only their length can be wrong
        return column
    if name == "id" or len(distinct := list(set(column))) > len(column) // 4:
        return _adapter(name).validate_python(column)
    valid = _adapter(name).validate_python(distinct)
    # Equal text needs no second look, but equal numbers may: 0.0 takes the place of -0.0.
    if valid == distinct and 0 not in distinct:
        return column
    return list(map(dict(zip(distinct, valid, strict=True)).__getitem__, column))


def _attributes(cell: object) -> Attributes:
    attributes, faults = ((), []) if cell is None else parse_attributes(cell)
    if faults:
        raise BadEvent(*faults[0])
    return attributes


@cache
def _adapter(name: str) -> TypeAdapter[list[Any]]:
    declared: Any = EventMessage.model_fields[name].annotation
    return TypeAdapter(list[declared], config={"allow_inf_nan": False})


def _seconds(moments: Sequence[datetime], zone: tzinfo) -> list[float]:
    """As `to_seconds` gives them."""
    zoned = list(map(attrgetter("tzinfo"), moments))
    if all(zoned):
        return list(map(datetime.timestamp, moments))
    if any(zoned):
        return [to_seconds(moment, zone) for moment in moments]
    spans = map(sub, map(sub, moments, repeat(_EPOCH)), map(zone.utcoffset, moments))
    return [span.total_seconds() for span in spans]
