"""Creates the topics that are missing, and warns of those that would lose what they should keep."""

import asyncio
import logging

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from wearplan_service.errors import Refusal
from wearplan_service.kafka import clients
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
        kafka.topic("state"): _COMPACTED,
    }


async def ensure(kafka: KafkaSettings, *only: str) -> None:
    wanted = {name: config for name, config in configs(kafka).items() if not only or name in only}
    async with asyncio.timeout(clients.PATIENCE), clients.administrator(kafka) as admin:
        existing = wanted.keys() & await admin.list_topics()
        for name, config in wanted.items():
            await (_inspect(admin, name, config) if name in existing else _create(admin, kafka, name, config))
        while not wanted.keys() <= set(await admin.list_topics()):
            await asyncio.sleep(0.1)


async def _create(
    admin: AIOKafkaAdminClient, kafka: KafkaSettings, name: str, config: dict[str, str]
) -> None:
    copies = kafka.replication or min(len((await admin.describe_cluster())["brokers"]), 3)
    answer = await admin.create_topics([NewTopic(name, kafka.partitions, copies, topic_configs=config)])
    ((_, code, why),) = answer.topic_errors
    if code and for_code(code) is not TopicAlreadyExistsError:
        raise Refusal(f"Cannot create the topic {name}: {why or for_code(code)()}")


async def _inspect(admin: AIOKafkaAdminClient, name: str, wanted: dict[str, str]) -> None:
    (answer,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
    found = {key: value for *_, entries in answer.resources for key, value, *_ in entries}
    if wrong := [f"{key}={value}" for key, value in wanted.items() if found.get(key, value) != value]:
        log.warning("The topic %s will drop records that wearplan needs. Set %s on it", name, ",".join(wrong))


def partitions(reader: AIOKafkaConsumer, name: str) -> list[TopicPartition]:
    return [TopicPartition(name, number) for number in sorted(reader.partitions_for_topic(name) or ())]
