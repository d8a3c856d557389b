"""Refills a store from the topics, after Redis was emptied or restored from a backup."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

from aiokafka import ConsumerRecord, TopicPartition
from pydantic import BaseModel, ValidationError

from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.kafka import clients, reading, topics
from wearplan_service.kafka.cluster import events_topic
from wearplan_service.kafka.offsets import Bounds, bounds, report_gap
from wearplan_service.kafka.records import RecordWriter
from wearplan_service.kafka.topics import Offsets
from wearplan_service.messages.published import Due, Recommendation, Rejection
from wearplan_service.settings import Settings
from wearplan_service.settings.kafka import KafkaSettings, Topic
from wearplan_service.store.lifecycle import losses, offsets, republish
from wearplan_service.store.lifecycle.opening import open_store
from wearplan_service.store.planning.outbox import KAFKA
from wearplan_service.store.server.connection import Store, StoreError
from wearplan_service.store.server.leases import lease

Progress = Callable[[str], None]
_Message = TypeVar("_Message", bound=BaseModel)

# The state says which changes of terms were applied, so it goes before them, and they undo no later edit.
_REPLAY_ORDER: tuple[Topic, ...] = "events", "readings", "state", "terms"


class Rebuilt(NamedTuple):
    events: int
    """Those that the store lacked, like the next."""
    state: int
    parts: int
    readings: int
    """All that were read again, since the store cannot tell a repeat."""


def rebuild(url: str, settings: Settings, progress: Progress, *, incomplete: bool) -> Rebuilt:
    """Only adds to the store, so it is safe on a sound one, and can be run again if it is cut off."""
    kafka = settings.kafka
    topic = events_topic(kafka, moved=False)

    async def run() -> Rebuilt:
        async with clients.reader(kafka) as reader:
            if not reader.partitions_for_topic(topic.name):
                raise Refusal(f"There is no topic {topic.name} at {kafka.bootstrap} to rebuild from.")
        await topics.ensure(kafka)  # a topic that this user cannot see must not pass for an empty one
        async with open_store(url, settings, topic=topic) as store, lease(store, "rebuild"):
            if not incomplete:
                await _require_every_record(store, kafka)
            return await _rebuild(store, settings, progress)

    try:
        with clients.refusing(kafka):
            return asyncio.run(run())
    except StoreError as error:
        raise Refusal(f"The rebuild was cut off, and must be run again. Redis: {error}") from None


async def _require_every_record(store: Store, kafka: KafkaSettings) -> None:
    for topic in ("events", "readings", "state"):
        oldest = (await _bounds(kafka, topic)).oldest
        held = await offsets.stored(store, oldest)
        if lost := sum(max(at - held.get(one, 0), 0) for one, at in oldest.items()):
            raise Refusal(
                f"The topic {kafka.topic(topic)} has dropped {lost:,} records that the store lacks. "
                "Restore a backup of Redis first, or give --incomplete to plan without them."
            )


async def _rebuild(shared: Store, settings: Settings, progress: Progress) -> Rebuilt:
    # 1. Shut the workers out, and keep from now on all that must be published.
    store, kafka = shared.for_rebuild(), settings.kafka
    await store.shut_others_out()
    service = Service(store, settings)
    await service.outbox.enrol(KAFKA)
    if not await offsets.holds_events(store):
        await offsets.mark_copied(store, "events", kafka.topic("events"))

    # 2. Store the records again, but not those that were rejected the first time.
    rejected = {(why.source, why.index) async for _, why in _messages(kafka, "rejected", Rejection)}
    writer = RecordWriter(service, kafka, rejected)
    reached: dict[TopicPartition, int] = {}
    for topic in _REPLAY_ORDER:
        found = await _bounds(kafka, topic)
        await _replay(writer, kafka, await _start(store, topic, found), found.end, progress)
        reached |= found.end

    # 3. Plan again, with revisions above all that subscribers have seen.
    progress("Planning")
    await republish.publish_again(store, await _published(kafka))
    await service.settle()

    # 4. Only now does the store count as whole.
    await offsets.replace(store, reached)
    await store.hand_over(shared)
    await losses.note_restored(shared)
    added = writer.added
    return Rebuilt(added["events"], added["state"], await republish.count_planned(store), added["readings"])


async def _bounds(kafka: KafkaSettings, topic: Topic) -> Bounds:
    async with clients.reader(kafka) as reader:
        return await bounds(reader, kafka.topic(topic))


async def _start(store: Store, topic: Topic, found: Bounds) -> Offsets:
    """The first record in each partition that the store lacks and the topic still has."""
    held = await offsets.stored(store, found.oldest)
    # Dropped changes of terms live on in the state, unless they were never read.
    read = {one: max(held.get(one, 0), found.acknowledged.get(one, 0)) for one in found.oldest}
    if topic == "terms" and (gaps := {one: at for one, at in read.items() if at < found.oldest[one]}):
        await report_gap(store, gaps, found.oldest)
    return {one: max(at, min(held.get(one, 0), found.end[one])) for one, at in found.oldest.items()}


async def _replay(
    writer: RecordWriter, kafka: KafkaSettings, start: Offsets, end: Offsets, progress: Progress
) -> None:
    done, total = 0, sum(end.values()) - sum(start.values())
    async for records in reading.between(kafka, start, end):
        await writer.write(records)
        done += len(records)
        progress(f"Read {done:,} of {total:,} records of {min(start).topic}")


async def _published(kafka: KafkaSettings) -> republish.Published:
    published = republish.Published()
    async for record, advised in _messages(kafka, "recommendations", Recommendation):
        published.revision = max(published.revision, advised.revision)
        published.recommendations[advised.part] = record.value
    async for record, due in _messages(kafka, "due", Due):
        published.revision = max(published.revision, due.revision)
        if due.status == "due":
            published.due[due.part][record.key] = record.value
        else:
            published.due[due.part].pop(record.key, None)
    return published


async def _messages(
    kafka: KafkaSettings, topic: Topic, model: type[_Message]
) -> AsyncIterator[tuple[ConsumerRecord, _Message]]:
    async for records in reading.whole(kafka, topic):
        for record in records:
            with suppress(ValidationError):  # another program's record
                yield record, model.model_validate_json(record.value or b"")
