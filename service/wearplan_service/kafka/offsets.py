"""How far into the events topic the store reaches.

The store keeps this itself, beside the events. A Redis that was emptied, or restored from a backup, is then
seen to be behind what the consumer group has acknowledged.
"""

import asyncio
from collections.abc import Mapping

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import UnknownTopicOrPartitionError

from wearplan_service.kafka import clients, topics
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.store.connection import Store, StoreEmptied

Offsets = Mapping[TopicPartition, int]
"""For each partition, the first offset that is still to come."""


async def stored(store: Store, partitions: list[TopicPartition]) -> Offsets:
    _, *found = await store.redis.hmget(store.keys.meta, "rules", *map(_field, partitions))
    return {partition: int(offset or 0) for partition, offset in zip(partitions, found, strict=True)}


async def extend(store: Store, start: Offsets, end: Offsets) -> None:
    """Notes that these records are stored. Raises `StoreEmptied` if earlier ones no longer are."""
    spans = [(_field(one), offset, str(end[one])) for one, offset in start.items()]
    if not await store.run("extend_offsets", spans):
        raise StoreEmptied


async def forget(store: Store, partitions: list[TopicPartition]) -> None:
    await store.redis.hdel(store.keys.meta, *map(_field, partitions))


async def acknowledged(reader: AIOKafkaConsumer, kafka: KafkaSettings) -> Offsets:
    if not (partitions := topics.partitions(reader, name := kafka.topic("events"))):
        raise UnknownTopicOrPartitionError(name)
    return {one: await reader.committed(one) or 0 for one in partitions}


async def require_whole(store: Store, kafka: KafkaSettings) -> None:
    """Closes a store that lacks records which the group has acknowledged, and raises `StoreEmptied`."""
    async with asyncio.timeout(clients.PATIENCE), clients.reader(kafka) as reader:
        needed = await acknowledged(reader, kafka)
    await extend(store, needed, needed)


def _field(partition: TopicPartition) -> str:
    return f"offset:{partition.topic}:{partition.partition}"
