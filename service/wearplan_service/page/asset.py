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
    events = [(place, *one) for place, log in logs.items() for one in _events(log)]
    events.sort(key=lambda one: (one[1].time, one[1].id, one[1].version), reverse=True)
    return {
        "positions": [places[position] | {"due": units.get(position)} for position in page],
        "total": len(positions),
        "events": [places[place] | _shown(event, gone) for place, event, gone in events[:_MOST_EVENTS]],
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


def _events(log: Log) -> list[tuple[Event, bool]]:
    """Each event, and whether it has been retracted or has a newer version."""
    counted = set(in_force(log.events))
    return [(event, event not in counted) for event in log.events if not event.target]


def _shown(event: Event, retracted: bool) -> dict[str, Any]:
    return {
        "id": event.id,
        "time": to_moment(event.time),
        "type": event.type,
        "age": event.age,
        "meter": event.meter,
        **event.details,
        "retracted": retracted,
    }
