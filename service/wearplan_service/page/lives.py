"""The table of a part's lives, worked out from the logs of its positions."""

import asyncio
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Position
from wearplan_service.planning.assets import asset_timelines
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.timeline import Timeline
from wearplan_service.settings import Settings
from wearplan_service.store.recording.logs import Log, positions_of, read_logs
from wearplan_service.store.recording.lookup import positions_of_part
from wearplan_service.times import to_moment

_POSITIONS_A_PAGE = 200


async def lives_from(service: Service, part: str, offset: int) -> dict[str, Any]:
    """The lives at a page of the part's positions, those with the newest events first."""
    store = service.store
    page, total = await positions_of_part(store, part, offset, _POSITIONS_A_PAGE)
    # A life may depend on the meter readings or the retirement that other positions of its asset hold.
    assets = await positions_of(store, list({position.asset for position in page}))
    logs, as_of = await read_logs(store, chain(*assets.values())), await service.present()

    def lives() -> list[dict[str, Any]]:
        timelines: dict[Position, Timeline] = {}
        for positions in assets.values():
            timelines |= _timelines({position: logs[position] for position in positions}, service.settings)
        seconds = service.settings.of(part).seconds
        return [
            life for one in page if one in timelines for life in _lives(one, timelines[one], as_of, seconds)
        ]

    following = offset + _POSITIONS_A_PAGE
    return {"lives": await asyncio.to_thread(lives), "next": following if following < total else None}


def _timelines(logs: Mapping[Position, Log], settings: Settings) -> dict[Position, Timeline]:
    return asset_timelines({position: in_force(log.events) for position, log in logs.items()}, settings)


def _lives(position: Position, timeline: Timeline, as_of: float, seconds: float) -> Iterator[dict[str, Any]]:
    """`after` is the end of the life before, so a life's events lie from there to its own end."""
    place, after = {"asset": position.asset, "part": position.part, "position": position.name or None}, None
    for seen in timeline.observations:
        ended = to_moment(seen.ended)
        yield place | {
            "outcome": "failed" if seen.failures else "taken out",
            "age": seen.exit,
            "entry": seen.entry,
            "last_good": seen.last_good,
            "mode": seen.mode or None,
            "group": seen.group or None,
            "after": after,
            "ended": ended,
        }
        after = ended
    if unit := timeline.unit:
        yield place | {
            "outcome": "in service",
            "age": unit.age_at(as_of, seconds) if unit.known else None,
            "entry": unit.entry,
            "group": unit.group or None,
            "after": after,
        }
