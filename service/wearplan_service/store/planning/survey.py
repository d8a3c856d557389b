"""Reads across all parts at once, for the review of work orders."""

from collections.abc import Iterable, Mapping

from wearplan_service.messages.events import Position
from wearplan_service.store.recording.logs import parse_keys
from wearplan_service.store.server.connection import Store


async def planned_parts(store: Store) -> list[str]:
    """The parts that have a recommendation."""
    return [name.decode() for name in await store.redis.zrange(store.keys.listed, 0, -1)]


async def started_by(store: Store, last_starts: Mapping[str, float]) -> list[Position]:
    """The positions whose unit started no later than the time given for its part."""
    pipe = store.redis.pipeline(transaction=False)
    for part, last_start in last_starts.items():
        pipe.zrangebyscore(store.keys.of_part(part, "starts"), "-inf", last_start)
    return [position for found in await pipe.execute() for position in parse_keys(found)]


async def newest_starts(store: Store, parts: Iterable[str], count: int) -> list[float]:
    """When the youngest units of these parts started, the newest first."""
    pipe = store.redis.pipeline(transaction=False)
    for part in parts:
        pipe.zrange(store.keys.of_part(part, "starts"), -count, -1, withscores=True)
    return sorted((start for found in await pipe.execute() for _, start in found), reverse=True)[:count]


async def count_events(store: Store) -> int:
    return int(await store.redis.hlen(store.keys.ids))
