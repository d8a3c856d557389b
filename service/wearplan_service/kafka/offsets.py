"""Compares how far the store has read with what the consumer group has acknowledged and the topics hold.

That shows a Redis which has lost data, records that expired unread, and a topic that was made anew.
"""

import asyncio
import logging
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, TopicPartition

from wearplan_service.kafka import clients, topics
from wearplan_service.kafka.topics import Offsets
from wearplan_service.settings.kafka import KafkaSettings, Topic
from wearplan_service.store.lifecycle import losses, offsets
from wearplan_service.store.server.connection import Store

log = logging.getLogger(__name__)


class Bounds(NamedTuple):
    """Where a topic's partitions stand at the brokers."""

    acknowledged: Offsets
    """Leaves out a partition for which the group has committed nothing."""
    oldest: Offsets
    end: Offsets


async def bounds(reader: AIOKafkaConsumer, name: str) -> Bounds:
    partitions = topics.partitions(reader, name)
    committed = await asyncio.gather(*map(reader.committed, partitions))
    acknowledged = {one: at for one, at in zip(partitions, committed, strict=True) if at is not None}
    oldest, end = await reader.beginning_offsets(partitions), await reader.end_offsets(partitions)
    # Some brokers give the start of the last batch as the end.
    return Bounds(acknowledged, oldest, {one: max(at, acknowledged.get(one, 0)) for one, at in end.items()})


async def reconcile(store: Store, kafka: KafkaSettings) -> None:
    """Brings the store's offsets to where consuming can go on.

    If the store lacks records that the group has acknowledged, closes it and raises `StoreEmptied`.
    """
    async with asyncio.timeout(clients.PATIENCE), clients.reader(kafka) as reader:
        for topic in topics.CONSUMED:
            await _reconcile(store, kafka, reader, topic)


async def _reconcile(store: Store, kafka: KafkaSettings, reader: AIOKafkaConsumer, topic: Topic) -> None:
    name = kafka.topic(topic)
    before = await offsets.stored(store, topics.partitions(reader, name))
    acknowledged, oldest, end = await bounds(reader, name)
    await offsets.extend(store, acknowledged, acknowledged)

    if not acknowledged and not before:  # a first start: the history begins wherever the topic does
        await offsets.extend(store, dict.fromkeys(oldest, 0), oldest)
        if dropped := sum(oldest.values()):
            log.warning(
                "The topic %s had dropped its first %s records before wearplan first read it. "
                "Send that history again if the plans should rest on it",
                name,
                f"{dropped:,}",
            )
    elif not acknowledged and any(at > end[one] for one, at in before.items()):
        await start_again(store, oldest)
    else:
        await skip_expired(store, kafka, oldest)


async def skip_expired(store: Store, kafka: KafkaSettings, oldest: Offsets) -> None:
    """Reports the records that expired before the store had them, and only then moves past them."""
    held = await offsets.stored(store, oldest)
    gaps = {one: held.get(one, 0) for one in sorted(oldest) if held.get(one, 0) < oldest[one]}
    for name in {one.topic for one in gaps}:
        own = {one: start for one, start in gaps.items() if one.topic == name}
        if name == kafka.topic("state"):  # these were copies of what the store holds
            await offsets.mark_copied(store, "state", None)
        else:
            await report_gap(store, own, oldest)
    if gaps:
        await offsets.extend(store, gaps, oldest)


async def report_gap(store: Store, start: Offsets, end: Offsets) -> None:
    """For partitions of one topic."""
    first = min(start)
    count = sum(end[one] - at for one, at in start.items())
    places = "; ".join(_span(one, at, end[one]) for one, at in sorted(start.items()))
    await losses.report(
        store,
        "kafka",
        f"{first.topic}:{first.partition}:{start[first]}-{end[first]}",
        f"{count:,} records of the topic {first.topic} expired or were deleted before they were read "
        f"({places}).",
        "Send what they held again if you can; a repeat does no harm. Set retention.ms=-1 on the topic.",
    )


def _span(partition: TopicPartition, start: int, end: int) -> str:
    return f"partition {partition.partition}, offsets {start} to {end - 1}"


async def start_again(store: Store, reached: Offsets) -> None:
    """For partitions that hold less than the store has read from them, as on a new cluster."""
    log.warning(
        "The topic %s holds fewer records than were read from it, so it was made anew or cut back. "
        "What it lacks will be copied to it from the store",
        ", ".join(sorted({one.topic for one in reached})),
    )
    await offsets.mark_copied(store, "events", None)
    await offsets.mark_copied(store, "state", None)
    await offsets.replace(store, reached)
