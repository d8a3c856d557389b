"""The table of a part's lives, worked out from the logs of its positions."""

import asyncio
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from pydantic_core import to_json

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Position
from wearplan_service.page.progress import Progress, Steps
from wearplan_service.planning.assets import asset_timelines
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.timeline import Timeline
from wearplan_service.settings import Settings
from wearplan_service.store.recording.logs import Log, positions_of, read_logs
from wearplan_service.store.recording.lookup import positions_of_part
from wearplan_service.times import to_moment

_Logs = Mapping[Position, Log]

_POSITIONS_AT_ONCE = 200


async def every_life(service: Service, part: str) -> Steps:
    """The lives at all of the part's positions, after word of how many positions have been read."""
    store, as_of, seconds = service.store, await service.present(), service.settings.of(part).seconds
    positions, total = await positions_of_part(store, part, 0, 0)  # a limit of 0 gives them all
    lives: list[dict[str, Any]] = []

    def add_lives(some: list[Position], assets: Mapping[str, list[Position]], logs: _Logs) -> None:
        timelines: dict[Position, Timeline] = {}
        for on_asset in assets.values():
            timelines |= timelines_of({position: logs[position] for position in on_asset}, service.settings)
        for position in filter(timelines.__contains__, some):
            lives.extend(_lives(position, timelines[position], as_of, seconds))

    for done in range(0, total, _POSITIONS_AT_ONCE):
        yield Progress("Reading positions", done, total)
        some = positions[done : done + _POSITIONS_AT_ONCE]
        # A life may depend on the meter readings or the retirement that other positions of its asset hold.
        assets = await positions_of(store, list({position.asset for position in some}))
        await asyncio.to_thread(add_lives, some, assets, await read_logs(store, chain(*assets.values())))
    yield await asyncio.to_thread(to_json, {"lives": lives}, inf_nan_mode="null")


def timelines_of(logs: _Logs, settings: Settings) -> dict[Position, Timeline]:
    """The timelines of one asset's positions, from their whole logs."""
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
