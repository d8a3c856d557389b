"""Delivers the outbox to the topics."""

import asyncio
from functools import partial
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, UnknownError
from pydantic_core import from_json

from wearplan_service.engine.service import Service
from wearplan_service.kafka import clients, offsets
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.store.leases import lease
from wearplan_service.store.outbox import Entry

FOLLOWER = "kafka"

_JSON = ("content-type", b"application/json")


class Publisher:
    def __init__(self, service: Service, kafka: KafkaSettings) -> None:
        self._service = service
        self._kafka = kafka
        self._topics = {
            "event": kafka.topic("events"),
            "state": kafka.topic("state"),
            "recommendation": kafka.topic("recommendations"),
            "due": kafka.topic("due"),
            "rejected": kafka.topic("rejected"),
        }

    async def run(self) -> None:
        """Publishes while this worker has the turn.

        All workers share one transactional id. A producer that starts makes the brokers refuse every earlier
        one, and only then reads the outbox. So what a stalled worker still holds can never land on top.
        """
        store, kafka = self._service.store, self._kafka
        fence: dict[str, Any] = {"transactional_id": kafka.group_id} if kafka.transactions else {}
        try:
            async with lease(store, "kafka"):
                await offsets.require_whole(store, kafka)
                async with clients.producer(kafka, **fence) as producer:
                    await self._service.outbox.follow(FOLLOWER, partial(self._deliver, producer))
        except UnknownError as error:
            raise KafkaError(
                f"{error}. If the broker has no transactions, set transactions = false"
            ) from None

    async def _deliver(self, producer: AIOKafkaProducer, entries: list[Entry]) -> None:
        floor = int(
            await self._service.store.redis.hget(self._service.store.keys.meta, "revision_floor") or 0
        )
        async with asyncio.timeout(clients.PATIENCE):
            if self._kafka.transactions:
                await producer.begin_transaction()
            receipts = []
            for kind, key, body, _ in entries:
                headers = [_JSON]
                if kind not in ("event", "state"):
                    message = from_json(body)
                    if message.get("revision", floor + 1) <= floor:
                        continue  # from before a rebuild, which has published all afresh
                    headers += _headers(kind, key, message)
                receipts.append(await producer.send(self._topics[kind], body, key or None, headers=headers))
            await asyncio.gather(*receipts)
            if self._kafka.transactions:
                await producer.commit_transaction()


def _headers(kind: str, key: bytes, message: dict[str, Any]) -> list[tuple[str, bytes]]:
    """A message that is sent again has the same id."""
    attributes = {"specversion": "1.0", "source": "wearplan", "type": f"wearplan.{kind}"}
    if kind == "rejected":
        index = "" if message["index"] is None else f"#{message['index']}"
        attributes["id"] = f"{kind}:{message['source']}{index}"
    else:
        attributes |= {"id": f"{kind}:{key.decode()}@{message['revision']}", "subject": key.decode()}
    return [(f"ce_{name}", value.encode()) for name, value in attributes.items()]
