"""Creates the topics that are missing, and warns of those that would lose what they should keep."""

import asyncio
import logging

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from wearplan_service.errors import Refusal
from wearplan_service.kafka.clients import PATIENCE
from wearplan_service.settings.kafka import KafkaSettings

log = logging.getLogger(__name__)

_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_COMPACTED = {"cleanup.policy": "compact"}


def configs(kafka: KafkaSettings) -> dict[str, dict[str, str]]:
    """A store is rebuilt from the events, less those that were rejected."""
    return {
        kafka.topic("events"): _FOR_EVER,
        kafka.topic("recommendations"): _COMPACTED,
        kafka.topic("due"): _COMPACTED,
        kafka.topic("rejected"): _FOR_EVER,
    }


async def ensure(admin: AIOKafkaAdminClient, kafka: KafkaSettings, *only: str) -> None:
    wanted = {name: config for name, config in configs(kafka).items() if not only or name in only}
    existing = wanted.keys() & await admin.list_topics()
    if missing := sorted(wanted.keys() - existing):
        copies = kafka.replication or min(len((await admin.describe_cluster())["brokers"]), 3)
        new = [NewTopic(name, kafka.partitions, copies, topic_configs=wanted[name]) for name in missing]
        for name, code, *why in (await admin.create_topics(new)).topic_errors:
            if code and for_code(code) is not TopicAlreadyExistsError:
                raise Refusal(
                    f"Cannot create the topic {name}: {''.join(filter(None, why)) or for_code(code)()}"
                )
        async with asyncio.timeout(PATIENCE):
            while not set(missing).issubset(await admin.list_topics()):
                await asyncio.sleep(0.1)
    for name in sorted(existing):
        await _inspect(admin, name, wanted[name])


async def _inspect(admin: AIOKafkaAdminClient, name: str, wanted: dict[str, str]) -> None:
    (answer,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
    found = {key: value for *_, entries in answer.resources for key, value, *_ in entries}
    if wrong := [f"{key}={value}" for key, value in wanted.items() if found.get(key, value) != value]:
        log.warning("The topic %s will drop records that wearplan needs. Set %s on it", name, ",".join(wrong))


async def partitions(admin: AIOKafkaAdminClient, name: str) -> list[TopicPartition]:
    # Asking for one topic by name would have the broker create it, with the wrong retention.
    return [
        TopicPartition(name, partition["partition"])
        for topic in await admin.describe_topics()
        if topic["topic"] == name
        for partition in topic["partitions"]
    ]
