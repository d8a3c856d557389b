"""Makes a rebuilt store publish everything afresh, above the revisions that subscribers already hold.

Each message that stands on a topic or in the store is kept with a field blanked. No fresh one equals it, so
the planner and the scheduler renew it or withdraw it in their usual way.
"""

import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from aiokafka import ConsumerRecord
from pydantic import ValidationError
from pydantic_core import from_json, to_json

from wearplan_service.messages.published import Due, Recommendation
from wearplan_service.store.connection import Store

_LEAP = 1000  # over revisions that reached a webhook or a stream, but were lost on their way to Kafka


class Published:
    """What stands on the compacted topics."""

    def __init__(self) -> None:
        self._revision = 0
        self._advice: dict[str, bytes] = {}
        self._due: dict[str, dict[bytes, bytes]] = defaultdict(dict)

    def read(self, records: Iterable[ConsumerRecord], model: type[Recommendation | Due]) -> None:
        for record in records:
            with suppress(ValidationError):  # another program's record
                message = model.model_validate_json(record.value or b"")
                self._revision = max(self._revision, message.revision)
                if isinstance(message, Recommendation):
                    self._advice[message.part] = record.value
                elif message.status == "due":
                    self._due[message.part][record.key] = record.value
                else:
                    self._due[message.part].pop(record.key, None)

    async def supersede(self, store: Store) -> None:
        redis = store.redis
        parts = {
            *self._advice,
            *self._due,
            *(part.decode() for part in await redis.zrange(store.keys.latest, 0, -1)),
        }
        own = [await _last_revision(store, part) for part in parts]
        floor = max(self._revision, int(await redis.hget(store.keys.meta, "revision_floor") or 0), *own)
        await store.run("set_meta", {"revision_floor": str(floor and floor + _LEAP)})

        for part in parts:
            plan, sweep, due = (store.keys.of_part(part, name) for name in ("plan", "sweep", "due"))
            pipe = redis.pipeline(transaction=False)
            if advised := await redis.hget(plan, "published") or self._advice.get(part):
                pipe.hset(plan, "published", to_json(from_json(advised) | {"summary": ""}))
            for position, body in (await redis.hgetall(due) | self._due.pop(part, {})).items():
                pipe.hset(due, position, to_json(from_json(body) | {"due_at": None}))
            pipe.hdel(plan, "basis").hdel(sweep, "marks")
            pipe.hincrby(plan, "version").hincrby(sweep, "turn")  # fences off what workers had begun
            await pipe.zadd(store.keys.to_plan, {part: time.time()}, nx=True).execute()


async def _last_revision(store: Store, part: str) -> int:
    pipe = store.redis.pipeline(transaction=False)
    pipe.hget(store.keys.of_part(part, "plan"), "current").hget(store.keys.of_part(part, "sweep"), "revision")
    advised, due = await pipe.execute()
    return max(int(from_json(advised)["revision"]) if advised else 0, int(due or 0))
