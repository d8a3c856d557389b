"""Notes that a history is still being loaded, so that no work order is raised from half of it.

Keys:
    loads          set: the names of the loaders that have begun and not yet finished
    load-finished  string: when a loader last finished
    load-marks     hash: destination -> how far the history had come when its orders were last reviewed
"""

import time

from wearplan_service.store.server.connection import Store


async def begin(store: Store, name: str) -> None:
    """Holds work orders back until `finish` is called with the same name. It is safe to repeat."""
    await store.run("state/mark_load", {"key": store.keys.named("loads"), "name": name, "under_way": True})


async def finish(store: Store, name: str) -> None:
    keys = {"key": store.keys.named("loads"), "finished": store.keys.named("load-finished")}
    await store.run("state/mark_load", keys | {"name": name, "under_way": False, "now": repr(time.time())})


async def last_finished(store: Store) -> float:
    """0 if no loader ever has."""
    return float(await store.redis.get(store.keys.named("load-finished")) or 0)


async def under_way(store: Store) -> list[str]:
    return sorted(name.decode() for name in await store.redis.smembers(store.keys.named("loads")))


async def read_mark(store: Store, destination: str) -> bytes | None:
    mark: bytes | None = await store.redis.hget(store.keys.named("load-marks"), destination)
    return mark


async def write_mark(store: Store, destination: str, mark: str) -> None:
    await store.redis.hset(store.keys.named("load-marks"), destination, mark)
