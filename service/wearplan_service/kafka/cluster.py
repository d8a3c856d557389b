"""Asks the brokers which cluster they are, so that a store can be tied to it."""

import asyncio

from wearplan_service.kafka import clients
from wearplan_service.settings.kafka import KafkaSettings
from wearplan_service.store.lifecycle.identity import EventsTopic


def events_topic(kafka: KafkaSettings, *, moved: bool) -> EventsTopic:
    with clients.refusing(kafka):
        cluster_id = asyncio.run(_cluster_id(kafka))
    return EventsTopic(kafka.topic("events"), cluster_id, replaces_old=moved)


async def _cluster_id(kafka: KafkaSettings) -> str:
    async with asyncio.timeout(clients.PATIENCE), clients.administrator(kafka) as admin:
        return str((await admin.describe_cluster()).get("cluster_id") or "")
