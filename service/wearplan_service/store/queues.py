"""Parts that wait for a worker. A part waits once, however often it is marked, so a burst costs one turn."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from uuid import uuid4

from redis.exceptions import RedisError

from wearplan_service.store.connection import Store
from wearplan_service.store.leases import TERM, renewing


class WorkQueue:
    def __init__(self, store: Store, key: str) -> None:
        self._store = store
        self._key = key
        self._lease = store.keys.lease(f"{key.rpartition(':')[2]}:")

    @asynccontextmanager
    async def take(self, count: int) -> AsyncIterator[dict[str, float]]:
        """Gives parts, each with the time it began to wait. Unless the block succeeds, they wait again."""
        store, holder = self._store, uuid4().hex
        names = {"agenda": self._key, "lease": self._lease, "holder": holder}
        found = await store.run("take", names | {"count": count, "term": TERM})
        parts = {part.decode(): float(since) for part, since in zip(found[::2], found[1::2], strict=True)}
        done = False
        try:
            async with renewing(store, (self._lease + part for part in parts), holder):
                yield parts
            done = True
        finally:
            if parts:
                with suppress(RedisError):  # the leases then lapse, and the work is done again
                    await store.run("finish", names | {"parts": parts, "done": done})
