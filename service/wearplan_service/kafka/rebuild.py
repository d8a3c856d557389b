"""Refills a store from the topics."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable
from typing import NamedTuple
from uuid import uuid4

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from pydantic import ValidationError

from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.kafka import clients, offsets, topics
from wearplan_service.kafka.offsets import Offsets
from wearplan_service.kafka.publisher import FOLLOWER
from wearplan_service.kafka.records import batches
from wearplan_service.kafka.republish import Published
from wearplan_service.messages.published import Due, Recommendation, Rejection
from wearplan_service.settings import Settings
from wearplan_service.store.connection import REBUILDING, Store, StoreError
from wearplan_service.store.leases import lease
from wearplan_service.store.opening import open_store

Progress = Callable[[str], None]


class Rebuilt(NamedTuple):
    events: int
    """Those that the store lacked."""
    parts: int


async def rebuild(url: str, settings: Settings, progress: Progress, *, incomplete: bool) -> Rebuilt:
    """Only adds to the store, so it is safe on a sound one, and can be run again if it is cut off."""
    kafka = settings.kafka
    try:
        with clients.refusing(kafka):
            # With a group, aiokafka can crash when it is assigned one topic after another.
            async with clients.reader(kafka, group_id=None) as reader:
                found = {name: topics.partitions(reader, name) for name in topics.configs(kafka)}
                if not found[events := kafka.topic("events")]:
                    raise Refusal(f"There is no topic {events} at {kafka.bootstrap} to rebuild from.")
                async with open_store(url, settings) as store, lease(store, "rebuild"):
                    return await _Rebuilding(store, settings, reader, found).run(incomplete, progress)
    except StoreError as error:
        raise Refusal(f"The rebuild was cut off, and must be run again. Redis: {error}") from None


class _Rebuilding:
    def __init__(
        self,
        store: Store,
        settings: Settings,
        reader: AIOKafkaConsumer,
        partitions: dict[str, list[TopicPartition]],
    ) -> None:
        self._rules = store.ageing_hash
        self._store = Store(store.redis, f"{REBUILDING} {uuid4().hex}")
        self._service = Service(self._store, settings)
        self._kafka = settings.kafka
        self._reader = reader
        self._partitions = partitions

    async def run(self, incomplete: bool, progress: Progress) -> Rebuilt:
        store, events = self._store, self._partitions[self._kafka.topic("events")]
        start = await offsets.stored(store, events)
        first = await self._reader.beginning_offsets(events)
        if (lost := sum(max(first[one] - start[one], 0) for one in events)) and not incomplete:
            raise Refusal(
                f"The topic {self._kafka.topic('events')} has dropped {lost:,} records that the store lacks. "
                "Restore a backup of Redis first, or give --incomplete to plan without them."
            )

        # 1. Shut the workers out. They wait, and go on once the rules are theirs again.
        await store.redis.hset(store.keys.meta, "rules", store.ageing_hash)
        # 2. Record the events again, but not those that were rejected the first time.
        end = await self._end(events)
        new = await self._replay(
            {one: max(first[one], min(start[one], end[one])) for one in events}, end, progress
        )
        # 3. Plan afresh, over all that subscribers have seen.
        progress("Planning")
        published = Published()
        async for records in self._whole(self._kafka.topic("recommendations")):
            published.read(records, Recommendation)
        async for records in self._whole(self._kafka.topic("due")):
            published.read(records, Due)
        await offsets.forget(store, events)
        await self._service.outbox.enrol(FOLLOWER)  # a snapshot, taken later, would lack the withdrawals
        await published.supersede(store)
        await self._service.settle()
        # 4. Only now does the store count as whole.
        await offsets.extend(store, dict.fromkeys(events, 0), end)
        await store.run("set_meta", {"rules": self._rules})
        return Rebuilt(new, await store.redis.zcard(store.keys.listed))

    async def _end(self, events: list[TopicPartition]) -> Offsets:
        """Not short of what is acknowledged: some brokers take the last batch's start for the end."""
        async with clients.reader(self._kafka) as group:
            acknowledged = await offsets.acknowledged(group, self._kafka)
        ends = await self._reader.end_offsets(events)
        return {one: max(end, acknowledged[one]) for one, end in ends.items()}

    async def _replay(self, start: Offsets, end: Offsets, progress: Progress) -> int:
        rejected = set()
        async for records in self._whole(self._kafka.topic("rejected")):
            for record in records:
                try:
                    why = Rejection.model_validate_json(record.value or b"")
                except ValidationError:
                    continue
                rejected.add((why.source, why.index))

        fates: Counter[str] = Counter()
        done, total = 0, sum(end.values()) - sum(start.values())
        async for records in self._between(start, end):
            for batch in batches(records, self._service.settings.timezone):
                fates.update(await self._service.record(batch.without(rejected), from_kafka=True))
            done += len(records)
            progress(f"Read {done:,} of {total:,} records")
        return fates["accepted"]

    async def _whole(self, name: str) -> AsyncIterator[list[ConsumerRecord]]:
        if partitions := self._partitions[name]:
            start = await self._reader.beginning_offsets(partitions)
            async for records in self._between(start, await self._reader.end_offsets(partitions)):
                yield records

    async def _between(self, start: Offsets, end: Offsets) -> AsyncIterator[list[ConsumerRecord]]:
        reader = self._reader
        reader.assign(list(start))
        for partition, offset in start.items():
            reader.seek(partition, offset)
        at = dict(start)
        while left := [one for one in at if at[one] < end[one]]:
            before = dict(at)
            async with asyncio.timeout(clients.PATIENCE):
                while at == before:
                    found = await reader.getmany(*left, timeout_ms=200, max_records=2000)
                    at |= {one: await reader.position(one) for one in left}
            yield [record for records in found.values() for record in records]
