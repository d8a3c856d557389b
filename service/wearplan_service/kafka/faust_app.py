"""A Faust app whose stream carries whole fetches, and which commits only the offsets it is given.

Faust spends more on passing one record to an agent than wearplan spends on storing it. Its own commits can
also pass records that are still in flight, and it reads records of aborted transactions. This module reaches
into Faust's driver to avoid all three, which is why Faust is pinned to one minor version.
"""

import asyncio
import logging
import sys
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from typing import Any, NamedTuple

import faust
from aiokafka import AIOKafkaConsumer, ConsumerRecord
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import IllegalStateError, KafkaError
from faust.app import base
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage, StreamT

from wearplan_service.kafka import clients, topics
from wearplan_service.kafka.topics import Offsets
from wearplan_service.settings.kafka import KafkaSettings

_COMMIT_PATIENCE = 5  # seconds

logging.getLogger(__name__).setLevel(logging.CRITICAL)  # Faust's classes log under their subclass's module


class Fetch(NamedTuple):
    """All records from `start` to `end` in this worker's partitions. One comes every second at least."""

    records: list[ConsumerRecord]
    start: Offsets
    end: Offsets
    oldest: Offsets
    """The oldest offset that the broker still has, for each partition that did not go on from `start`."""


class App(faust.App):
    """`handle` gets one fetch at a time. If it raises, the app crashes."""

    class BootStrategy(base.BootStrategy):
        enable_kafka_producer = False

    def __init__(self, kafka: KafkaSettings, handle: Callable[["App", Fetch], Awaitable[None]]) -> None:
        super().__init__(
            kafka.group_id,
            loop=asyncio.get_running_loop(),
            store="memory://",
            web_enabled=False,
            topic_disable_leader=True,
            topic_allow_declare=False,
            stream_wait_empty=False,
            stream_recovery_delay=0,
            key_serializer="raw",
        )
        self.kafka = kafka
        self.idle = asyncio.Event()
        self.idle.set()
        self.transport = _Transport(self.conf.broker_consumer, self)

        consumed = self.topic(*map(kafka.topic, topics.CONSUMED), value_serializer="raw", acks=False)

        @self.agent(consumed, name="events")
        async def events(stream: StreamT[Any]) -> None:
            async for event in stream.events():
                self.idle.clear()
                try:
                    await handle(self, event.message.fetch)
                except Exception as error:  # Faust would restart the agent, and go on from the next fetch
                    await self.crash(error)
                    await asyncio.Future()
                self.idle.set()

    async def on_first_start(self) -> None:
        """There are no tables, and so no folders to make for them."""

    @property
    def joined(self) -> bool:
        return self.rebalancing_count > 0 and not self.rebalancing

    @property
    def assigned(self) -> set[TP]:
        return self.consumer.assignment() if self.joined else set()

    async def rewind(self) -> None:
        """Reads on from the acknowledged offsets. A rebalance that is in the way does that itself."""
        with suppress(IllegalStateError):
            async with asyncio.timeout(clients.PATIENCE):
                await self.consumer.perform_seek()

    async def acknowledge(self, offsets: Offsets) -> bool:
        """False in a rebalance or an outage. The records may then come again, which does no harm."""
        return await self.consumer._commit(offsets)  # type: ignore[attr-defined,no-any-return]


class _Message(ConsumerMessage):
    fetch: Fetch


class _Thread(driver.AIOKafkaConsumerThread):
    app: App

    def _create_consumer(self, loop: asyncio.AbstractEventLoop) -> AIOKafkaConsumer:
        session = round(self.app.kafka.session_timeout * 1000)
        return clients.consumer(
            **clients.consumer_options(self.app.kafka) | {"request_timeout_ms": session + 10_000},
            partition_assignment_strategy=[RoundRobinPartitionAssignor],
            session_timeout_ms=session,
            heartbeat_interval_ms=min(session // 6, 3000),
            **clients.FETCHING,
        )

    async def fetch(self, timeout: float) -> Fetch | None:
        """None if a rebalance or an outage is in the way."""
        consumer = self._ensure_consumer()
        mine = consumer.assignment()
        with suppress(TimeoutError, IllegalStateError):
            async with asyncio.timeout(2 * timeout):
                start = {partition: await consumer.position(partition) for partition in mine}
                found = await consumer.getmany(timeout_ms=timeout * 1000, max_records=clients.RECORDS_A_FETCH)
                # A position also moves past transactions' markers, which the records would not show.
                end = {partition: await consumer.position(partition) for partition in mine}
                # After expired records the consumer jumps ahead in silence, just as it does after a marker.
                first = end | {
                    partition: records[0].offset for partition, records in found.items() if records
                }
                jumped = [partition for partition in mine if first[partition] != start[partition]]
                oldest = await consumer.beginning_offsets(jumped) if jumped else {}
            if consumer.assignment() is mine:
                records = [record for records in found.values() for record in records]
                return Fetch(records, start, end, {one: min(oldest[one], first[one]) for one in jumped})
        return None

    async def _commit(self, offsets: Offsets) -> bool:
        consumer = self._ensure_consumer()
        with suppress(KafkaError, TimeoutError):
            async with asyncio.timeout(_COMMIT_PATIENCE):
                await consumer.commit({one: offsets[one] for one in consumer.assignment() & offsets.keys()})
                return True
        return False

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's watch for stalls follows single records. `Intake` has its own."""


class _Consumer(driver.Consumer):
    app: App
    _thread: _Thread

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def getmany(self, timeout: float) -> AsyncIterator[tuple[TP, ConsumerMessage]]:
        await self.app.idle.wait()
        if not self.flow_active:
            await self.can_resume_flow.wait()
        generation = self.app.consumer_generation_id
        fetch = await self._thread.call_thread(self._thread.fetch, timeout)
        if fetch and fetch.end and self.flow_active and generation == self.app.consumer_generation_id:
            partition = TP(*min(fetch.end))
            # Faust drops a message whose offset it has passed, and it can never pass this one.
            message = _Message(*partition, sys.maxsize, 0, 0, None, None, b"", None, tp=partition)
            message.fetch, message.generation_id = fetch, generation
            yield partition, message


class _Transport(driver.Transport):
    Consumer = _Consumer
