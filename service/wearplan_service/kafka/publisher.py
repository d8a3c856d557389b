"""Delivers the outbox to the topics, on one worker at a time."""

import asyncio
import time
from functools import partial
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, UnknownError
from pydantic_core import from_json

from wearplan_service.engine.service import Service
from wearplan_service.kafka import clients, offsets
from wearplan_service.kafka.backfill import backfill
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.store.lifecycle.republish import revision_floor
from wearplan_service.store.planning.outbox import KAFKA, Entry
from wearplan_service.store.server.leases import lease

_JSON = ("content-type", b"application/json")


class Publisher:
    def __init__(self, service: Service, kafka: KafkaSettings) -> None:
        self._service = service
        self._kafka = kafka
        self._topics = {
            "event": kafka.topic("events"),
            "reading": kafka.topic("readings"),
            "state": kafka.topic("state"),
            "recommendation": kafka.topic("recommendations"),
            "due": kafka.topic("due"),
            "rejected": kafka.topic("rejected"),
        }

    async def run(self) -> None:
        """Waits for the lease, and publishes for as long as this worker holds it.

        All workers share one transactional id. A producer that starts makes the brokers refuse every earlier
        one, and only then reads the outbox. So a stalled worker cannot write an old message after a new one.
        """
        store, kafka = self._service.store, self._kafka
        fencing: dict[str, Any] = {"transactional_id": kafka.group_id} if kafka.transactions else {}
        try:
            async with lease(store, "kafka"):
                await offsets.reconcile(store, kafka)
                async with clients.producer(kafka, **fencing) as producer:
                    await self._service.outbox.enrol(KAFKA)
                    await self._deliver(producer, [])
                    await self._service.outbox.follow(KAFKA, partial(self._deliver, producer))
        except UnknownError as error:
            raise KafkaError(
                f"{error}. If the broker has no transactions, set transactions = false"
            ) from None

    async def progress(self) -> object:
        """Changes unless the same message is still waiting, whichever worker is publishing."""
        return (await self._service.outbox.lags()).get(KAFKA) or time.monotonic()

    async def _deliver(self, producer: AIOKafkaProducer, entries: list[Entry]) -> None:
        """A consumer can find at any time that a topic has lost records, so each delivery checks for that."""
        await backfill(self._service, self._kafka, partial(self._send, producer))
        if entries:
            await self._send(producer, entries)

    async def _send(self, producer: AIOKafkaProducer, entries: list[Entry]) -> None:
        floor = await revision_floor(self._service.store)
        async with asyncio.timeout(clients.PATIENCE):
            if self._kafka.transactions:
                await producer.begin_transaction()
            receipts = []
            for entry in entries:
                kind, key, body, _ = entry
                headers = [_JSON]
                if not entry.is_copy:
                    message = from_json(body)
                    if message.get("revision", floor + 1) <= floor:
                        continue  # from before a rebuild, which has published everything again
                    headers += _cloudevent_headers(kind, key, message)
                receipts.append(await producer.send(self._topics[kind], body, key or None, headers=headers))
            await asyncio.gather(*receipts)
            if self._kafka.transactions:
                await producer.commit_transaction()


def _cloudevent_headers(kind: str, key: bytes, message: dict[str, Any]) -> list[tuple[str, bytes]]:
    """A message that is sent again has the same id."""
    attributes = {"specversion": "1.0", "source": "wearplan", "type": f"wearplan.{kind}"}
    if kind == "rejected":
        index = "" if message["index"] is None else f"#{message['index']}"
        attributes["id"] = f"{kind}:{message['source']}{index}"
    else:
        attributes |= {"id": f"{kind}:{key.decode()}@{message['revision']}", "subject": key.decode()}
    return [(f"ce_{name}", value.encode()) for name, value in attributes.items()]
