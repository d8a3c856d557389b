"""How the store stands against Kafka: how far it has read each partition, and what it has copied to a topic.

The store keeps its offsets beside the events. So a Redis that was emptied, or restored from a backup, is seen
to be behind what the consumer group has acknowledged.

Fields of the `meta` hash:
    offset:TOPIC:PARTITION       the first offset whose record the store lacks
    copied:events, copied:state  the topic that holds all that the store had before it joined Kafka
"""

from collections.abc import Iterable, Mapping
from typing import Literal, TypeVar

from wearplan_service.store.server.connection import Store, StoreEmptied

Partition = TypeVar("Partition", bound=tuple[str, int])
"""A topic's name and a partition's number."""

Copied = Literal["events", "state"]


async def stored(store: Store, partitions: Iterable[Partition]) -> dict[Partition, int]:
    """Leaves out a partition that the store has never seen."""
    asked = list(partitions)
    found = await store.redis.hmget(store.keys.meta, [*map(_field, asked)]) if asked else []
    return {one: int(offset) for one, offset in zip(asked, found, strict=True) if offset is not None}


async def extend(store: Store, start: Mapping[Partition, int], end: Mapping[Partition, int]) -> None:
    """Notes that these records are stored. If earlier ones no longer are, closes the store to every worker.

    Raises `StoreEmptied` in that case.
    """
    spans = [(_field(one), offset, str(end[one])) for one, offset in start.items()]
    if not await store.run("lifecycle/extend_offsets", spans, when_full=True):
        raise StoreEmptied


async def replace(store: Store, offsets: Mapping[Partition, int]) -> None:
    """Unlike `extend`, this can also move an offset back."""
    commands = [("HSET", store.keys.meta, _field(partition), str(at)) for partition, at in offsets.items()]
    await store.write(*commands, when_full=True)


async def copied_to(store: Store, what: Copied) -> str | None:
    topic = await store.redis.hget(store.keys.meta, f"copied:{what}")
    return topic.decode() if topic else None


async def mark_copied(store: Store, what: Copied, topic: str | None) -> None:
    """With None, the publisher will copy again."""
    field = store.keys.meta, f"copied:{what}"
    await store.write(("HSET", *field, topic) if topic else ("HDEL", *field), when_full=True)


async def holds_events(store: Store) -> bool:
    return bool(await store.redis.exists(store.keys.ids))


def _field(partition: tuple[str, int]) -> str:
    topic, number = partition
    return f"offset:{topic}:{number}"
