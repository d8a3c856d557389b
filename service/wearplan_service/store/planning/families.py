"""What each part tells its family about the shape, so that a part can be solved without its kin's records.

When that changes, `save_plans.lua` marks the family, and after a short delay all its members are queued. What
a member tells comes from its own records alone, so solving it for its kin's sake marks nothing again.

Keys:
    family:NAME       hash: part -> its shape evidence, as JSON. A part's `plan` names this key in `family`
    changed-families  the keys of the families that are marked, scored by when to queue their members
"""

from collections.abc import Iterable

from pydantic_core import from_json

from wearplan.models.families import ShapeEvidence
from wearplan_service.messages.events import escaped
from wearplan_service.store.server.connection import Store


def key(store: Store, family: str) -> str:
    return store.keys.named(f"family:{escaped(family)}")


def changed_key(store: Store) -> str:
    return store.keys.named("changed-families")


async def load(store: Store, families: Iterable[str]) -> dict[str, dict[str, ShapeEvidence]]:
    """For each family, the evidence of each member that has any."""
    names, pipe = list(families), store.redis.pipeline(transaction=False)
    for family in names:
        pipe.hgetall(key(store, family))
    return {
        family: {part.decode(): tuple(told) for part, text in members.items() if (told := from_json(text))}
        for family, members in zip(names, await pipe.execute(), strict=True)
    }


async def queue_changed(store: Store, *, at_once: bool = False) -> int:
    """Queues the members of the marked families whose delay is over, or of all. Says how many it queued."""
    request = {"changed": changed_key(store), "at_once": at_once}
    return int(await store.run("planning/queue_families", request, durable=False))
