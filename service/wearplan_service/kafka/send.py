"""Puts events, and an export's state, on their topics, for `wearplan send --kafka`."""

import asyncio
from collections.abc import Iterable, Sequence
from itertools import islice

from pydantic_core import to_json

from wearplan_service.kafka import clients, topics
from wearplan_service.messages.envelope import EVENTS_A_RECORD
from wearplan_service.messages.events import Event
from wearplan_service.messages.state import State
from wearplan_service.settings import Settings
from wearplan_service.settings.kafka import KafkaSettings

_IN_FLIGHT = 20  # records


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
        while messages := [event.as_message() for event in islice(rest, EVENTS_A_RECORD * _IN_FLIGHT)]:
            async with asyncio.timeout(clients.PATIENCE):
                receipts = [
                    await producer.send(topic, to_json(messages[at : at + EVENTS_A_RECORD]))
                    for at in range(0, len(messages), EVENTS_A_RECORD)
                ]
                await asyncio.gather(*receipts)
            count += len(messages)
    return count
