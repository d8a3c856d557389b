"""Queues of parts that wait for a worker. A part waits once, however often it is added."""

from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple
from uuid import uuid4

from wearplan_service.store.server.connection import Store, StoreError
from wearplan_service.store.server.leases import TERM, renewing


class Backlog(NamedTuple):
    parts: int
    """Those that wait, and those that a worker has taken but not finished."""
    since: float | None
    """When the first of them began to wait, by Redis's clock."""


class WorkQueue:
    def __init__(self, store: Store, key: str) -> None:
        self._store = store
        self._key = key
        self._lease = store.keys.lease(f"{key.rpartition(':')[2]}:")

    @asynccontextmanager
    async def take(
        self, count: int, *, only: Collection[str] = (), but: Collection[str] = ()
    ) -> AsyncIterator[dict[str, float]]:
        """Gives parts, each with the time it began to wait. Unless the block succeeds, they wait again.

        It can be held to some parts `only`, or to all `but` some.
        """
        store, holder = self._store, uuid4().hex
        names = {"queue": self._key, "lease": self._lease, "holder": holder}
        choice = {"count": count, "term": TERM, "named": list(only or but), "only": bool(only)}
        found = await store.run("server/take", names | choice, durable=False)
        parts = {part.decode(): float(since) for part, since in zip(found[::2], found[1::2], strict=True)}
        done = False
        try:
            async with renewing(store, (self._lease + part for part in parts), holder):
                yield parts
            done = True
        finally:
            if parts:
                with suppress(StoreError):  # the leases then expire, and the work is done again
                    await store.run("server/finish", names | {"parts": parts, "done": done}, durable=False)

    async def put_back(self, parts: Mapping[str, float]) -> None:
        """Has parts that were taken wait again, since the times given."""
        commands = [("ZADD", self._key, "LT", repr(since), part) for part, since in parts.items()]
        if commands:
            await self._store.write(*commands, durable=False)

    async def backlog(self) -> Backlog:
        pipe = self._store.redis.pipeline(transaction=False)
        for key in (self._key, f"{self._key}:taken"):
            pipe.zcard(key).zrange(key, 0, 0, withscores=True)
        waiting, first_waiting, taken, first_taken = await pipe.execute()
        return Backlog(waiting + taken, min((time for _, time in first_waiting + first_taken), default=None))


def planning_queue(store: Store) -> WorkQueue:
    return WorkQueue(store, store.keys.to_plan)


def scheduling_queue(store: Store) -> WorkQueue:
    return WorkQueue(store, store.keys.to_schedule)
