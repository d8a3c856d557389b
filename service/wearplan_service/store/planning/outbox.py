"""The outbox: a Redis stream of all that the service publishes.

A message enters it in the same atomic step as the change that it reports. A follower, such as the Kafka
publisher, delivers the entries in order and at least once, and the server-sent stream reads them too.
"""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

from pydantic_core import to_json

from wearplan_service.messages.envelope import EVENTS_A_RECORD
from wearplan_service.messages.events import Event
from wearplan_service.messages.published import Kind
from wearplan_service.messages.readings import Reading
from wearplan_service.store.planning import plans
from wearplan_service.store.server.connection import Store
from wearplan_service.store.server.leases import lease
from wearplan_service.times import DAY

START = "0-0"
KAFKA = "kafka"
"""The follower that publishes to Kafka."""

_KEPT = 10_000  # entries, beyond those still owed to a follower, for streams to resume from
_PATIENCE = 7 * DAY  # a follower that is gone for longer starts again from a snapshot
_PAGE = 500
_READINGS_BYTES = 2**18  # in one record, but for its last reading

# Once Redis has used this share of its memory, the outbox keeps only what a running follower still needs.
_NEARLY_FULL = 0.8
_PATIENCE_WHEN_FULL = 60  # seconds


class Entry(NamedTuple):
    kind: Kind | Literal["event", "reading", "state"]
    key: bytes
    body: bytes
    id: str | None = None
    """None in a snapshot."""

    @property
    def is_copy(self) -> bool:
        """Whether it is a copy that goes to Kafka for safe keeping, and so is not for subscribers."""
        return self.kind in ("event", "reading", "state")


def event_entries(events: Sequence[Event]) -> Iterator[Entry]:
    """Entries that copy these events to the events topic."""
    for at in range(0, len(events), EVENTS_A_RECORD):
        yield Entry(
            "event", b"", to_json([event.as_message() for event in events[at : at + EVENTS_A_RECORD]])
        )


def _reading_entries(readings: Iterable[Reading]) -> Iterator[Entry]:
    lines, size = list[bytes](), 0
    for reading in readings:
        lines.append(to_json(reading.as_message()))
        if (size := size + len(lines[-1])) > _READINGS_BYTES:
            yield Entry("reading", b"", b"[%b]" % b",".join(lines))
            lines, size = [], 0
    if lines:
        yield Entry("reading", b"", b"[%b]" % b",".join(lines))


Deliver = Callable[[list[Entry]], Awaitable[None]]


class Outbox:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._redis = store.redis
        self._enrolled: set[str] = set()

    async def add(self, entries: Iterable[Entry]) -> None:
        if added := list(entries):
            keys_and_bodies = (text for entry in added for text in (entry.key, entry.body))
            await self._store.run("planning/add_entries", [entry.kind for entry in added], *keys_and_bodies)

    async def copy_to_kafka(self, events: Sequence[Event]) -> None:
        """Queues stored events for the events topic, if the installation has Kafka. This worker need not."""
        if events and await self._redis.hexists(self._store.keys.cursors, KAFKA):
            await self.add(event_entries(events))

    async def copy_readings(self, readings: Sequence[Reading]) -> None:
        """Does the same for the readings topic."""
        if readings and await self._redis.hexists(self._store.keys.cursors, KAFKA):
            await self.add(_reading_entries(readings))

    async def after(self, cursor: str) -> list[Entry]:
        """Waits up to a second for entries."""
        found = await self._redis.xread({self._store.keys.outbox: cursor}, count=_PAGE, block=1000)
        return [
            Entry(fields[b"kind"].decode(), fields[b"key"], fields[b"body"], name.decode())
            for _, entries in found
            for name, fields in entries
        ]

    async def end(self) -> str:
        """The cursor after which only later entries come."""
        newest = await self._redis.xrevrange(self._store.keys.outbox, count=1)
        return str(newest[0][0].decode()) if newest else await self._start()

    async def reaches_back_to(self, cursor: str) -> bool:
        """Whether every message after this cursor is still there."""
        return _ordinal(await self._start()) <= _ordinal(cursor)

    async def _start(self) -> str:
        """The last entry that was trimmed."""
        start = await self._redis.hget(self._store.keys.meta, "outbox_start")
        return str(start.decode()) if start else START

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
        return str((await self._run("planning/enrol", follower)).decode())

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
            spent: list[str | None] = []
            while await self._run("planning/advance", request | {"cursor": cursor, "spent": spent}):
                while not (entries := await self.after(cursor)):
                    if await self._redis.get(self._store.keys.lease(name)) != holder.encode():
                        return
                await deliver(entries)
                cursor = entries[-1].id or cursor
                spent = [entry.id for entry in entries if entry.is_copy and follower == KAFKA]

    async def lags(self) -> dict[str, float]:
        """For each follower, when the oldest entry still owed to it was published; 0 if none is."""
        lags = {}
        for follower, cursor in (await self._redis.hgetall(self._store.keys.cursors)).items():
            owed = await self._redis.xrange(self._store.keys.outbox, b"(" + cursor.split()[0], count=1)
            lags[follower.decode()] = _ordinal(owed[0][0].decode())[0] / 1000 if owed else 0.0
        return lags

    async def trim(self) -> None:
        """Frees the memory of old entries that have been delivered."""
        for follower in list(self._enrolled):
            await self.enrol(follower)
        memory = await self._store.info()
        limit = memory.get("maxmemory", 0)
        nearly_full = limit > 0 and memory.get("used_memory", 0) > _NEARLY_FULL * limit
        keep, patience = (0, _PATIENCE_WHEN_FULL) if nearly_full else (_KEPT, _PATIENCE)
        while await self._run("planning/trim", {"keep": keep, "patience": patience}):
            pass

    async def _run(self, script: str, request: object) -> Any:
        """For the steps that empty the outbox, which must work on a full Redis. Losing one is harmless."""
        return await self._store.run(script, request, durable=False, when_full=True)


def _ordinal(cursor: str) -> tuple[int, ...]:
    return tuple(map(int, cursor.split("-")))
