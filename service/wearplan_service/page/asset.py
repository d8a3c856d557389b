"""The data behind an asset's view."""

from typing import Any

from fastapi import HTTPException

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Event
from wearplan_service.planning.retractions import standing
from wearplan_service.store.logs import Log, positions_of, read_logs
from wearplan_service.times import to_moment

_POSITIONS_A_PAGE = 20
_MOST_EVENTS = 2000


async def asset_in_full(service: Service, asset: str, offset: int) -> dict[str, Any]:
    """A page of its positions, the most urgent first and the empty ones last, with their newest events."""
    positions = (await positions_of(service.store, [asset]))[asset]
    if not positions:
        raise HTTPException(404, "No event names this asset.")
    units = {due.place: due for due in await service.assess(positions)}
    page = [*units, *(one for one in positions if one not in units)][offset : offset + _POSITIONS_A_PAGE]
    logs = await read_logs(service.store, page)
    events = sorted((one for log in logs.values() for one in _events(log)), reverse=True)
    return {
        "positions": [
            {"part": one.part, "position": one.name or None, "due": units.get(one)} for one in page
        ],
        "total": len(positions),
        "events": [_shown(event, retracted) for event, retracted in events[:_MOST_EVENTS]],
        "total_events": len(events),
    }


def _events(log: Log) -> list[tuple[Event, bool]]:
    """Each event, and whether it has been retracted."""
    stands = {event.id for event in standing(log.events)}
    return [(event, event.id not in stands) for event in log.events if not event.target]


def _shown(event: Event, retracted: bool) -> dict[str, Any]:
    return {
        "id": event.id,
        "time": to_moment(event.time),
        "part": event.position.part,
        "position": event.position.name or None,
        "type": event.type,
        "age": event.age,
        "meter": event.meter,
        "retracted": retracted,
    }
