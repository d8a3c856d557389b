"""What each part's single lives have shown. It follows from the events, and is made again if it is lost.

PART fit    string: a `PartFit`, as JSON
to-fit      the queue of parts whose fit is outdated
"""

from collections.abc import Mapping

from wearplan_service.planning.single_lives import PartFit
from wearplan_service.store.server.connection import Store
from wearplan_service.store.server.queues import WorkQueue


def queue_key(store: Store) -> str:
    return store.keys.named("to-fit")


def fitting_queue(store: Store) -> WorkQueue:
    return WorkQueue(store, queue_key(store))


async def save(store: Store, fits: Mapping[str, PartFit]) -> None:
    request = [
        {"part": part, "base": store.keys.of_part(part), "digest": fit.digest, "body": fit.model_dump_json()}
        for part, fit in fits.items()
    ]
    await store.run("planning/save_fits", request, durable=False)
