"""Has every message published again, for `wearplan rebuild`.

Each message that subscribers hold is stored with one field blanked. No fresh message can then equal it, so
the planner and the scheduler renew it or withdraw it in their usual way.
"""

import time
from collections import defaultdict
from dataclasses import dataclass, field

from pydantic_core import from_json, to_json

from wearplan_service.store.server.connection import Store

# Revisions jump by this much, over any that reached a webhook or a stream but never reached Kafka.
_REVISION_JUMP = 1000


@dataclass
class Published:
    """What subscribers hold: the last message under each key of the compacted topics."""

    revision: int = 0
    """The highest of all."""
    recommendations: dict[str, bytes] = field(default_factory=dict)
    due: dict[str, dict[bytes, bytes]] = field(default_factory=lambda: defaultdict(dict))
    """By part, and then by position."""


async def revision_floor(store: Store) -> int:
    """Every revision since the last rebuild is above this."""
    return int(await store.redis.hget(store.keys.meta, "revision_floor") or 0)


async def count_planned(store: Store) -> int:
    return int(await store.redis.zcard(store.keys.listed))


async def publish_again(store: Store, published: Published) -> None:
    """Queues every part for planning, with revisions above all that the topics or the store have had."""
    redis = store.redis
    stored_parts = (part.decode() for part in await redis.zrange(store.keys.latest, 0, -1))
    parts = {*published.recommendations, *published.due, *stored_parts}
    own = [await _last_revision(store, part) for part in parts]
    floor = max(published.revision, await revision_floor(store), *own)
    await store.write(("HSET", store.keys.meta, "revision_floor", str(floor and floor + _REVISION_JUMP)))

    for part in parts:
        plan, sweep, due = (store.keys.of_part(part, name) for name in ("plan", "sweep", "due"))
        commands: list[tuple[str, ...]] = [
            ("HDEL", plan, "basis"),
            ("HDEL", sweep, "marks"),
            ("HINCRBY", plan, "version", "1"),  # what workers had begun can no longer be saved
            ("HINCRBY", sweep, "turn", "1"),
            ("ZADD", store.keys.to_plan, "NX", repr(time.time()), part),
        ]
        if advised := await redis.hget(plan, "published") or published.recommendations.get(part):
            commands.append(("HSET", plan, "published", _with_field(advised, "summary", "")))
        for position, body in (await redis.hgetall(due) | published.due.pop(part, {})).items():
            commands.append(("HSET", due, position.decode(), _with_field(body, "due_at", None)))
        await store.write(*commands)


def _with_field(message: bytes, name: str, value: object) -> str:
    return to_json(from_json(message) | {name: value}).decode()


async def _last_revision(store: Store, part: str) -> int:
    pipe = store.redis.pipeline(transaction=False)
    pipe.hget(store.keys.of_part(part, "plan"), "current").hget(store.keys.of_part(part, "sweep"), "revision")
    advised, due = await pipe.execute()
    return max(int(from_json(advised)["revision"]) if advised else 0, int(due or 0))
