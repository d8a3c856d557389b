"""The stream of published messages, which each destination follows at its own pace and at least once."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from typing import Literal, NamedTuple

from wearplan_service.messages.published import Kind
from wearplan_service.store import plans
from wearplan_service.store.connection import Store
from wearplan_service.store.leases import lease
from wearplan_service.times import DAY

START = "0-0"

_KEPT = 10_000  # entries, beyond those still owed to a follower, for streams to resume from
_PATIENCE = 7 * DAY  # a follower that is gone for longer starts again from a snapshot
_PAGE = 500


class Entry(NamedTuple):
    kind: Kind | Literal["event", "state"]
    """An `event` entry holds events that came from outside Kafka, for the events topic."""
    key: bytes
    body: bytes
    id: str | None = None
    """None in a snapshot."""


Deliver = Callable[[list[Entry]], Awaitable[None]]


class Outbox:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._redis = store.redis
        self._enrolled: set[str] = set()

    async def add(self, entries: Iterable[Entry]) -> None:
        pipe = self._redis.pipeline(transaction=False)
        for kind, key, body, _ in entries:
            pipe.xadd(self._store.keys.outbox, {"kind": kind, "key": key, "body": body})
        await pipe.execute()

    async def after(self, cursor: str) -> list[Entry]:
        """Waits up to a second for entries."""
        found = await self._redis.xread({self._store.keys.outbox: cursor}, count=_PAGE, block=1000)
        return [
            Entry(fields[b"kind"].decode(), fields[b"key"], fields[b"body"], name.decode())
            for _, entries in found
            for name, fields in entries
        ]

    async def end(self) -> str:
        newest = await self._redis.xrevrange(self._store.keys.outbox, count=1)
        return str(newest[0][0].decode()) if newest else START

    async def reaches_back_to(self, cursor: str) -> bool:
        start = await self._redis.hget(self._store.keys.meta, "outbox_start")
        return start is None or _ordinal(start.decode()) <= _ordinal(cursor)

    async def snapshot(self) -> AsyncIterator[list[Entry]]:
        """The last published recommendation of each part, and its due dates."""
        after = None
        while page := await plans.listed(self._store, after, _PAGE, "published"):
            yield [Entry("recommendation", part.encode(), body) for part, body in page.items()]
            for after in page:
                scan = None
                while scan != 0:
                    scan, due = await self._redis.hscan(
                        self._store.keys.of_part(after, "due"), scan or 0, count=_PAGE
                    )
                    if due:
                        yield [Entry("due", position, body) for position, body in due.items()]

    async def enrol(self, follower: str) -> str:
        """From now on, entries are kept until this follower has them."""
        self._enrolled.add(follower)
        return str((await self._store.run("enrol", follower)).decode())

    async def follow(self, follower: str, deliver: Deliver) -> None:
        """Delivers in order, on one worker at a time, starting with a snapshot if the follower is new.

        Returns if the lease is lost: the last delivery may then have overtaken the next holder's.
        """
        name = f"follow:{follower}"
        async with lease(self._store, name) as holder:
            cursor, *is_new = (await self.enrol(follower)).split()
            if is_new:
                async for entries in self.snapshot():
                    await deliver(entries)
            request = {"lease": self._store.keys.lease(name), "holder": holder, "follower": follower}
            while await self._store.run("advance", request | {"cursor": cursor}):
                while not (entries := await self.after(cursor)):
                    if await self._redis.get(self._store.keys.lease(name)) != holder.encode():
                        return
                await deliver(entries)
                cursor = entries[-1].id or cursor

    async def lags(self) -> dict[str, float]:
        """For each follower, when the oldest entry still owed to it was published; 0 if none is."""
        lags = {}
        for follower, cursor in (await self._redis.hgetall(self._store.keys.cursors)).items():
            owed = await self._redis.xrange(self._store.keys.outbox, b"(" + cursor.split()[0], count=1)
            lags[follower.decode()] = _ordinal(owed[0][0].decode())[0] / 1000 if owed else 0.0
        return lags

    async def trim(self) -> None:
        for follower in list(self._enrolled):
            await self.enrol(follower)
        while await self._store.run("trim", {"keep": _KEPT, "patience": _PATIENCE}):
            pass


def _ordinal(cursor: str) -> tuple[int, ...]:
    return tuple(map(int, cursor.split("-")))
