"""Ties a store to one events topic on one Kafka cluster.

Two installations that were left with the same name would otherwise share a store without a word.
"""

import logging
from typing import NamedTuple

from wearplan_service.errors import Refusal
from wearplan_service.store.server.connection import Store

log = logging.getLogger(__name__)


class EventsTopic(NamedTuple):
    name: str
    cluster_id: str
    replaces_old: bool = False
    """A person has said that the installation has moved to this topic."""


async def tie_to(store: Store, topic: EventsTopic) -> None:
    request = topic._asdict() | {"meta": store.keys.meta, "write": True}
    other = await store.run("lifecycle/tie_to_topic", request, guarded=False, durable=False, when_full=True)
    _refuse_if_tied(store, topic, other)


async def warn_if_tied(store: Store) -> None:
    """For a worker without Kafka."""
    if topic := await store.redis.hget(store.keys.meta, "topic"):
        log.warning(
            "The installation %r has read the topic %s, but this worker has no Kafka. If it is another "
            "installation, stop it and give it a [store] name of its own",
            store.keys.name,
            topic.decode(),
        )


async def check_topic(store: Store, topic: EventsTopic, meta: str) -> None:
    """Changes nothing. `meta` is that key of a store in an earlier format."""
    request = topic._asdict() | {"meta": meta, "write": False}
    _refuse_if_tied(
        store, topic, await store.run("lifecycle/tie_to_topic", request, guarded=False, durable=False)
    )


def _refuse_if_tied(store: Store, topic: EventsTopic, other: list[bytes] | None) -> None:
    if other:
        name, cluster_id = (text.decode() for text in other)
        raise Refusal(
            f"The installation {store.keys.name!r} in this Redis reads the topic {name}"
            f"{f' on the Kafka cluster {cluster_id}' if cluster_id else ''}, and this worker would read "
            f"{topic.name} on {topic.cluster_id or 'its cluster'}. If these are two installations, give this "
            "one a [store] name of its own. If the installation has moved, stop its workers, and start one "
            "with --kafka-moved."
        )
