"""The signal that a history is still being loaded, so that nothing is decided from half of it.

An import, a source and a restore each announce their load. Other senders do not, so each destination also
watches the records grow (`orders/loading.py`), and signals here the load that it suspects.

Keys:
    loading        hash: a load's name -> when it began or, if it is only suspected, why
    load-finished  string: when a load last finished with the history whole
    load-marks     hash: destination -> how far the history had come when its orders were last reviewed
"""

import time

from wearplan_service.store.server.connection import Store
from wearplan_service.times import to_moment

RESTORE = "restore"
"""The name of an export's load. Until it ends, events and state may not match each other."""

_SUSPECTED = "suspected by "  # and a destination's name


async def begin(store: Store, name: str) -> None:
    """Holds work orders back until `finish` is called with the same name. It is safe to repeat."""
    await store.write(("HSETNX", store.keys.named("loading"), name, repr(time.time())))


async def finish(store: Store, name: str, *, whole: bool = True) -> None:
    """`whole` says that no more of the history is to come. One file of several cannot say so."""
    keys = {"loading": store.keys.named("loading"), "finished": store.keys.named("load-finished")}
    await store.run("state/finish_load", keys | {"name": name, "whole_at": whole and repr(time.time())})


async def under_way(store: Store) -> list[str]:
    """The names of the loads that were announced and have not finished."""
    names = (name.decode() for name in await store.redis.hkeys(store.keys.named("loading")))
    return sorted(name for name in names if not name.startswith(_SUSPECTED))


async def why_waiting(store: Store, destination: str) -> str | None:
    """Why a destination's orders must wait for the rest of a history. None if they need not."""
    names = await under_way(store)
    if RESTORE in names:
        return "an export is being restored"
    if names:
        return f"the history is still being loaded by {', '.join(names)}"
    suspicion = await store.redis.hget(store.keys.named("loading"), _SUSPECTED + destination)
    return suspicion.decode() if suspicion else None


async def last_finished(store: Store) -> float:
    """When a load last finished with the history whole. 0 if none ever has."""
    return float(await store.redis.get(store.keys.named("load-finished")) or 0)


async def read_mark(store: Store, destination: str) -> bytes | None:
    mark: bytes | None = await store.redis.hget(store.keys.named("load-marks"), destination)
    return mark


async def write_mark(store: Store, destination: str, mark: str, suspicion: str | None = None) -> None:
    """With a `suspicion`, the destination's orders wait for that reason until the next mark."""
    signal = store.keys.named("loading"), _SUSPECTED + destination
    await store.write(
        ("HSET", store.keys.named("load-marks"), destination, mark),
        ("HSET", *signal, suspicion) if suspicion else ("HDEL", *signal),
        durable=False,
    )


async def report_restore(store: Store) -> None:
    """Shows a restore on this worker until it ends, so that one which was cut off does not pass unseen."""
    if since := await store.redis.hget(store.keys.named("loading"), RESTORE):
        began = f"{to_moment(float(since)):%Y-%m-%dT%H:%M:%SZ}"
        cause = f"Orders and sources wait for the restore that began at {began}"
        cure = "If `wearplan send` is no longer running, send the export again."
        store.health.report("restore", "unfinished", cause, cure, critical=False)
    else:
        store.health.clear("restore", "unfinished")
