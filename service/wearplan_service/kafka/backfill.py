"""Copies to Kafka the events and state that the store got while it had no Kafka, or another one.

From then on the outbox carries each change, so the topics hold all that a rebuild needs.
"""

import logging
import time
from array import array

import numpy as np
from numpy.typing import NDArray

from wearplan_service import backup
from wearplan_service.engine.service import Service
from wearplan_service.kafka import reading
from wearplan_service.kafka.records import unpack_record
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.store.lifecycle import offsets
from wearplan_service.store.planning.outbox import Deliver, Entry, event_entries
from wearplan_service.store.recording.logs import all_events

log = logging.getLogger(__name__)


async def backfill(service: Service, kafka: KafkaSettings, deliver: Deliver) -> None:
    """Does nothing once it has been done. If it is cut off, the next publisher goes on with it."""
    store = service.store
    if await offsets.copied_to(store, "state") != kafka.topic("state"):
        async for page in backup.dump(store):
            await deliver([Entry("state", one.name.encode(), one.model_dump_json().encode()) for one in page])
        await offsets.mark_copied(store, "state", kafka.topic("state"))
    if await offsets.copied_to(store, "events") != kafka.topic("events"):
        await _copy_events(service, kafka, deliver)
        await offsets.mark_copied(store, "events", kafka.topic("events"))


async def _copy_events(service: Service, kafka: KafkaSettings, deliver: Deliver) -> None:
    log.info("Checking that the topic %s holds every stored event", kafka.topic("events"))
    on_topic, copied = await _hashes_on_topic(service, kafka), 0
    async for events in all_events(service.store):
        hashes = np.array([hash(event) for event in events], dtype=np.int64)
        there = on_topic.searchsorted(hashes, "right") > on_topic.searchsorted(hashes, "left")
        if missing := [event for event, is_there in zip(events, there, strict=True) if not is_there]:
            await deliver(list(event_entries(missing)))
            copied += len(missing)
    log.info("Copied %s earlier events to the topic %s", f"{copied:,}", kafka.topic("events"))


async def _hashes_on_topic(service: Service, kafka: KafkaSettings) -> NDArray[np.int64]:
    """Sorted. At eight bytes an event, any history fits in memory."""
    hashes, zone = array("q"), service.settings.timezone
    async for records in reading.whole(kafka, "events"):
        for record in records:
            hashes.extend(map(hash, unpack_record(record, zone, time.time(), []).events.values()))
    return np.sort(np.array(hashes, dtype=np.int64))
