"""Reads a stretch of a topic outside the consumer group, for a rebuild and for copying the store to Kafka."""

import asyncio
from collections.abc import AsyncIterator

from aiokafka import ConsumerRecord

from wearplan_service.kafka import clients, topics
from wearplan_service.kafka.topics import Offsets
from wearplan_service.settings.kafka import KafkaSettings, Topic


async def whole(kafka: KafkaSettings, topic: Topic) -> AsyncIterator[list[ConsumerRecord]]:
    """All that the topic holds now, in pages."""
    async with asyncio.timeout(clients.PATIENCE), clients.reader(kafka, group_id=None) as reader:
        partitions = topics.partitions(reader, kafka.topic(topic))
        start, end = await reader.beginning_offsets(partitions), await reader.end_offsets(partitions)
    async for records in between(kafka, start, end):
        yield records


async def between(kafka: KafkaSettings, start: Offsets, end: Offsets) -> AsyncIterator[list[ConsumerRecord]]:
    """The last page can go beyond `end`."""
    if not (at := {one: offset for one, offset in start.items() if offset < end[one]}):
        return
    async with clients.reader(kafka, group_id=None) as reader:
        reader.assign(list(at))
        for partition, offset in at.items():
            reader.seek(partition, offset)
        while left := [one for one in at if at[one] < end[one]]:
            before = dict(at)
            async with asyncio.timeout(clients.PATIENCE):
                while at == before:
                    found = await reader.getmany(*left, timeout_ms=200, max_records=clients.RECORDS_A_FETCH)
                    at |= {one: await reader.position(one) for one in left}
            yield [record for records in found.values() for record in records]
