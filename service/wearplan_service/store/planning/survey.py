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


async def parts_to_plan(store: Store) -> set[str]:
    """The parts whose plan lags behind their events or terms."""
    pipe, queue = store.redis.pipeline(transaction=True), store.keys.to_plan
    waiting, taken = await pipe.zrange(queue, 0, -1).zrange(f"{queue}:taken", 0, -1).execute()
    return {part.decode() for part in waiting + taken}


async def published_parts(store: Store, after: str, until: str, most: int) -> set[str]:
    """The parts of the newest recommendations and due dates between two of the outbox's cursors."""
    parts = set()
    for _, fields in await store.redis.xrevrange(store.keys.outbox, until, f"({after}", count=most):
        if fields[b"kind"] == b"recommendation":
            parts.add(fields[b"key"].decode())
        elif fields[b"kind"] == b"due":
            parts.add(Position.from_key(fields[b"key"].decode()).part)
    return parts


async def count_events(store: Store) -> int:
    return int(await store.redis.hlen(store.keys.ids))
