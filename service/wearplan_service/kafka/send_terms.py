"""Puts the terms from a table on the terms topic, for `wearplan send --kafka`."""

import asyncio
from collections.abc import Mapping
from typing import Any

from pydantic_core import to_json

from wearplan_service.kafka import clients, topics
from wearplan_service.settings import Settings
from wearplan_service.settings.kafka import KafkaSettings


def send_terms(terms: Mapping[str, Mapping[str, Any]], settings: Settings, bootstrap: str | None) -> None:
    """Returns once the brokers have them all. Raises `Refusal`."""
    kafka = settings.kafka.at(bootstrap)
    if terms:
        with clients.refusing(kafka):
            asyncio.run(_send(terms, kafka))


async def _send(terms: Mapping[str, Mapping[str, Any]], kafka: KafkaSettings) -> None:
    await topics.ensure(kafka, "terms")
    async with clients.producer(kafka) as producer:
        for part, patch in terms.items():
            async with asyncio.timeout(clients.PATIENCE):
                await producer.send_and_wait(kafka.topic("terms"), to_json(patch), part.encode())
