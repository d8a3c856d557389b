"""Puts events, and an export's state, on their topics, for `wearplan send --kafka`."""

import asyncio
from collections.abc import Iterable, Sequence
from itertools import islice

from wearplan_service.kafka import clients, topics
from wearplan_service.messages.events import Event
from wearplan_service.messages.state import State
from wearplan_service.settings import Settings
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.store.planning.outbox import event_entries

_IN_FLIGHT = 4000  # events


def send_events(
    events: Iterable[Event], settings: Settings, bootstrap: str | None, state: Sequence[State] = ()
) -> int:
    """Returns how many, once the brokers have them all. Raises `Refusal`; sending again is always safe."""
    kafka = settings.kafka.at(bootstrap)
    with clients.refusing(kafka):
        if state:
            asyncio.run(_send_state(state, kafka))
        return asyncio.run(_send(events, kafka))


async def _send_state(records: Sequence[State], kafka: KafkaSettings) -> None:
    await topics.ensure(kafka, "state")
    async with clients.producer(kafka) as producer:
        for record in records:
            # Under the record's own key, compaction would let an old export replace a newer version.
            key = f"{record.name}@{record.version}".encode()
            async with asyncio.timeout(clients.PATIENCE):
                await producer.send_and_wait(kafka.topic("state"), record.model_dump_json().encode(), key)


async def _send(events: Iterable[Event], kafka: KafkaSettings) -> int:
    topic, rest, count = kafka.topic("events"), iter(events), 0
    await topics.ensure(kafka, "events")
    async with clients.producer(kafka, compression_type="gzip") as producer:
        while some := list(islice(rest, _IN_FLIGHT)):
            async with asyncio.timeout(clients.PATIENCE):
                await asyncio.gather(*[await producer.send(topic, one.body) for one in event_entries(some)])
            count += len(some)
    return count
