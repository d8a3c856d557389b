"""wearplan's topics: creates those that are missing, and finds settings that could lose records."""

import asyncio
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, UnknownTopicOrPartitionError, for_code

from wearplan_service.errors import Refusal
from wearplan_service.kafka import clients
from wearplan_service.settings.kafka import KafkaSettings, Topic

Offsets = Mapping[TopicPartition, int]
"""For each partition, the first offset that is still to come."""

_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_COMPACTED = {"cleanup.policy": "compact"}

# A store is rebuilt from the state, and from the events, readings and terms that were not rejected.
RETENTION: dict[Topic, dict[str, str]] = {
    "events": _FOR_EVER,
    "readings": _FOR_EVER,
    "terms": _FOR_EVER,  # each record changes only some terms, so compaction would drop changes
    "state": _COMPACTED,
    "recommendations": _COMPACTED,
    "due": _COMPACTED,
    "rejected": _FOR_EVER,
}
CONSUMED: tuple[Topic, ...] = "events", "readings", "terms", "state"

_MOST_COPIES = 3
_IN_SYNC = 2  # copies that must hold a record before it is acknowledged, where there are that many


class Weakness(NamedTuple):
    """A way in which a topic falls short."""

    code: str
    topic: str
    effect: str
    cure: str


async def ensure(kafka: KafkaSettings, *only: Topic) -> None:
    """Creates the topics that are missing, or raises a `Refusal` that names each one it cannot create."""
    wanted = {kafka.topic(topic): RETENTION[topic] for topic in only or RETENTION}
    async with asyncio.timeout(clients.PATIENCE), clients.administrator(kafka) as admin:
        existing = set(await admin.list_topics())
        missing = [name for name in wanted if name not in existing]
        failures = {name: why for name in missing if (why := await _create(admin, kafka, name, wanted[name]))}
        if failures:
            raise Refusal(_cannot_create(failures, wanted))
        while not wanted.keys() <= set(await admin.list_topics()):
            await asyncio.sleep(0.1)


async def _create(
    admin: AIOKafkaAdminClient, kafka: KafkaSettings, name: str, retention: dict[str, str]
) -> str | None:
    """Gives the broker's reason if it refuses."""
    copies = kafka.replication or min(len((await admin.describe_cluster())["brokers"]), _MOST_COPIES)
    config = retention | {
        "min.insync.replicas": str(min(copies, _IN_SYNC)),
        "max.message.bytes": str(clients.LARGEST_RECORD),
    }
    answer = await admin.create_topics([NewTopic(name, kafka.partitions, copies, topic_configs=config)])
    ((_, code, why),) = answer.topic_errors
    if not code or for_code(code) is TopicAlreadyExistsError:
        return None
    return str(why or for_code(code)())


def _cannot_create(failures: dict[str, str], wanted: dict[str, dict[str, str]]) -> str:
    lines = [
        f"Cannot create the topic {name} ({_as_flags(wanted[name])}): {why.rstrip('.')}."
        for name, why in failures.items()
    ]
    return " ".join(lines) + (
        f" A topic that this user may not describe also seems to be missing. {clients.GRANT_ACLS}, "
        "and create the topics yourself if wearplan may not. No record has been read or lost."
    )


async def weaknesses(kafka: KafkaSettings) -> list[Weakness]:
    """Settings that this user may not read are taken to be right."""
    names = {kafka.topic(topic): topic for topic in RETENTION}
    async with asyncio.timeout(clients.PATIENCE), clients.administrator(kafka) as admin:
        brokers = len((await admin.describe_cluster())["brokers"])
        found: list[Weakness] = []
        # Asking for a topic by name could make the broker create it, with the wrong settings.
        for described in await admin.describe_topics():
            if (name := described["topic"]) in names and described["partitions"]:
                (answer,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
                config = {key: value for *_, entries in answer.resources for key, value, *_ in entries}
                found += _of_settings(name, names[name], config)
                found += _of_copies(name, described["partitions"], config, kafka.replication or brokers)
        return found


def _of_settings(name: str, topic: Topic, config: dict[str, str]) -> Iterator[Weakness]:
    if wrong := {key: value for key, value in RETENTION[topic].items() if config.get(key, value) != value}:
        yield Weakness("topic_retention", name, "will drop records that wearplan needs", _set(wrong))
    if config.get("unclean.leader.election.enable") == "true":
        cure = _set({"unclean.leader.election.enable": "false"})
        yield Weakness("topic_unclean_election", name, "can be led by a broker that lacks records", cure)
    largest = clients.LARGEST_RECORD
    if topic in ("events", "readings") and int(config.get("max.message.bytes") or largest) < largest:
        cure = _set({"max.message.bytes": str(largest)})
        yield Weakness("topic_record_size", name, "will refuse large records that wearplan accepts", cure)


def _of_copies(
    name: str, partitions: list[dict[str, Any]], config: dict[str, str], possible: int
) -> Iterator[Weakness]:
    copies = min(len(partition["replicas"]) for partition in partitions)
    needed = int(config.get("min.insync.replicas") or 0)
    at_risk = "can lose acknowledged records if one broker fails"
    if copies == 1 < possible:
        cure = (
            "Add replicas with Kafka's reassignment tool, or set replication = 1 under [kafka] to accept that"
        )
        yield Weakness("topic_one_copy", name, at_risk, cure)
    elif 0 < needed < min(copies, _IN_SYNC):
        yield Weakness("topic_min_insync", name, at_risk, _set({"min.insync.replicas": str(_IN_SYNC)}))
    if copies > 1 and any(len(partition["isr"]) < min(needed, copies) for partition in partitions):
        cure = "Bring the missing brokers back. Messages wait in Redis until then"
        yield Weakness("topic_not_writable", name, "cannot be written, with too few replicas in sync", cure)


def _set(config: dict[str, str]) -> str:
    return f"Set {_as_flags(config)} with kafka-configs"


def _as_flags(config: dict[str, str]) -> str:
    return ",".join(f"{key}={value}" for key, value in config.items())


def partitions(reader: AIOKafkaConsumer, name: str) -> list[TopicPartition]:
    if not (numbers := reader.partitions_for_topic(name)):
        raise UnknownTopicOrPartitionError(
            f"the topic {name} is gone, or this user may not describe it. A worker creates it when it starts"
        )
    return [TopicPartition(name, number) for number in sorted(numbers)]
