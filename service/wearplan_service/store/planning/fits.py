"""What each part's single lives have shown. It follows from the events, and is made again if it is lost.

PART fit    string: a `PartFit`, as JSON
to-fit      the queue of parts whose fit is outdated
bad-actors  hash: part -> its bad actors as JSON, if it has any
"""

from collections.abc import Mapping

from pydantic import TypeAdapter

from wearplan_service.planning.single_lives import BadActor, PartFit, worst_first
from wearplan_service.store.server.connection import Store
from wearplan_service.store.server.queues import WorkQueue

_BAD_ACTORS = TypeAdapter(list[BadActor])


def queue_key(store: Store) -> str:
    return store.keys.named("to-fit")


def fitting_queue(store: Store) -> WorkQueue:
    return WorkQueue(store, queue_key(store))


async def save(store: Store, fits: Mapping[str, tuple[PartFit, list[BadActor]]]) -> None:
    request = [
        {
            "part": part,
            "base": store.keys.of_part(part),
            "digest": fit.digest,
            "body": fit.model_dump_json(),
            "bad_actors": _BAD_ACTORS.dump_json(actors) if actors else None,
        }
        for part, (fit, actors) in fits.items()
    ]
    await store.run("planning/save_fits", request, durable=False)


async def bad_actors(store: Store, part: str | None = None) -> list[BadActor]:
    """The worst of one part, or of all."""
    key = store.keys.named("bad-actors")
    bodies = await store.redis.hvals(key) if part is None else await store.redis.hmget(key, [part])
    return worst_first(actor for body in bodies if body for actor in _BAD_ACTORS.validate_json(body))
