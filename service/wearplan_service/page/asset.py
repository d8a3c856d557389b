"""The data behind an asset's view."""

from typing import Any

from fastapi import HTTPException

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.retractions import in_force
from wearplan_service.store.logs import Log, positions_of, read_logs
from wearplan_service.times import to_moment

_MOST_EVENTS = 2000


async def asset_in_full(service: Service, asset: str, wanted: slice) -> dict[str, Any]:
    """A page of its positions, the most urgent first and the empty ones last, with their newest events."""
    positions = (await positions_of(service.store, [asset]))[asset]
    if not positions:
        raise HTTPException(404, "No event names this asset.")
    units = {due.place: due for due in await service.assess(positions)}
    page = [*units, *(one for one in positions if one not in units)][wanted]
    logs = await read_logs(service.store, page)
    places = {position: _place(position, log) for position, log in logs.items()}
    events = sorted((one for log in logs.values() for one in _events(log)), reverse=True)
    return {
        "positions": [places[position] | {"due": units.get(position)} for position in page],
        "total": len(positions),
        "events": [places[event.position] | _shown(event, gone) for event, gone in events[:_MOST_EVENTS]],
        "total_events": len(events),
    }


def _place(position: Position, log: Log) -> dict[str, Any]:
    # Readings that name no part are filed under the asset's own name, but make no part of it.
    only_meter = (
        position.part == position.asset
        and not log.head.unit
        and all(event.target or (event.type == "running" and event.meter is not None) for event in log.events)
    )
    return {"part": position.part, "position": position.name or None, "only_meter": only_meter}


def _events(log: Log) -> list[tuple[Event, bool]]:
    """Each event, and whether it has been retracted."""
    stands = {event.id for event in in_force(log.events)}
    return [(event, event.id not in stands) for event in log.events if not event.target]


def _shown(event: Event, retracted: bool) -> dict[str, Any]:
    return {
        "id": event.id,
        "time": to_moment(event.time),
        "type": event.type,
        "age": event.age,
        "meter": event.meter,
        "retracted": retracted,
    }
