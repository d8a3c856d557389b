"""The data behind an asset's view."""

from collections.abc import Iterator
from typing import Any

from fastapi import HTTPException

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.retractions import in_force, is_placeholder
from wearplan_service.store.recording.logs import Log, positions_of, read_logs
from wearplan_service.times import to_moment

_MOST_EVENTS = 2000


async def asset_in_full(
    service: Service, asset: str, wanted: slice, only: Position | None = None
) -> dict[str, Any]:
    """A page of its positions, the most urgent first and the empty ones last, with their newest events.

    If the asset has the position `only`, the others are left out.
    """
    positions = (await positions_of(service.store, [asset]))[asset]
    if not positions:
        raise HTTPException(404, "No event names this asset.")
    parts = sorted({position.part for position in positions})
    if only in positions:
        positions = [only]
    units = {due.place: due for due in await service.assess(positions)}
    page = [*units, *(one for one in positions if one not in units)][wanted]
    logs = await read_logs(service.store, page)
    places = {position: _place(position, log) for position, log in logs.items()}
    events = [places[position] | one for position, log in logs.items() for one in _events(log)]
    events.sort(key=lambda one: (one["time"], one["id"], one["message"].get("version", 0)), reverse=True)
    return {
        "positions": [places[position] | {"due": units.get(position)} for position in page],
        "total": len(positions),
        "parts": parts,
        "events": events[:_MOST_EVENTS],
        "total_events": len(events),
    }


def _place(position: Position, log: Log) -> dict[str, Any]:
    # Readings and retirements are filed under the asset's own name, but make no part of it.
    only_meter = (
        position.names_no_part
        and not log.head.unit
        and all(event.target or event.is_plain_reading or event.type == "retired" for event in log.events)
    )
    return {"part": position.part, "position": position.name or None, "only_meter": only_meter}


def _events(log: Log) -> Iterator[dict[str, Any]]:
    counted = set(in_force(log.events))
    newest = set(in_force([event for event in log.events if not event.target or is_placeholder(event)]))
    for event in log.events:
        if not event.target:
            yield {
                "id": event.id,
                "time": to_moment(event.time),
                "type": event.type,
                "age": event.age,
                "meter": event.meter,
                "retracted": event not in counted,
                "corrected": event not in newest,
                "retractions": [] if event in counted else _retractions_of(event, log),
                "message": event.as_message(),
            }


def _retractions_of(event: Event, log: Log) -> list[dict[str, str | None]]:
    """What to retract in turn, to restore it."""
    return [
        {"id": one.id, "source": one.source}
        for one in log.events
        if one.target == event.id and not is_placeholder(one)
    ]
