"""Checks that the Redis server is fit to hold the store: once on opening, and then every few seconds."""

from collections.abc import Mapping
from typing import Any

from redis import exceptions

from wearplan_service.errors import Refusal
from wearplan_service.health import Unavailable
from wearplan_service.store.lifecycle import losses
from wearplan_service.store.server.connection import (
    BeingRebuilt,
    NotReplicated,
    Store,
    StoreEmptied,
    StoreError,
)
from wearplan_service.store.server.primary import NotPrimary
from wearplan_service.store.state import loads

_OLDEST_VERSION = 7
_EVICTS = "Redis is set to evict keys when it is full", "Set its maxmemory-policy to noeviction."


async def check_before_opening(store: Store) -> None:
    await store.redis.ping()
    facts = await _facts(store)
    if facts.get("redis_mode", facts.get("server_mode")) == "sentinel":
        raise Refusal("This address is a Sentinel's. Write it as redis+sentinel://HOST:PORT/PRIMARY_NAME.")
    if int(str(version := facts.get("redis_version", _OLDEST_VERSION)).partition(".")[0]) < _OLDEST_VERSION:
        raise Refusal(f"This is Redis {version}. wearplan needs Redis {_OLDEST_VERSION} or later, or Valkey.")
    if facts.get("cluster_enabled"):
        store.primary.use_cluster()
        await store.primary.follow()
        store.primary.reconnect()
        facts = await _facts(store)
    if _evicts(facts):
        raise Refusal(". ".join(_EVICTS))


async def check_while_serving(store: Store) -> None:
    """Raises unless a write could be acknowledged now. Lesser problems are reported to `store.health`."""
    await store.primary.follow()
    try:
        await store.run("server/probe")
        await losses.update_health(store)
        await loads.report_restore(store)
        _report_settings(store, await _facts(store))
    except BaseException as error:
        if not isinstance(error, exceptions.ResponseError | NotReplicated | StoreEmptied | BeingRebuilt):
            store.primary.reconnect()  # the server may hang, and its name now lead to another
        if isinstance(error, StoreError) and (explained := explain(error)):
            raise explained from None
        raise


def explain(error: StoreError) -> Unavailable | None:
    """The cause in plain words, with its cure, if the error is one that we know."""
    match error:
        case StoreEmptied():
            return Unavailable(error.cause, error.cure)
        case BeingRebuilt():
            return Unavailable(
                str(error), "Wait for it. If it was cut off, run it again or restart a worker."
            )
        case NotPrimary():
            cure = "If that lasts, give wearplan the primary's address, or the Sentinels': redis+sentinel://."
            return Unavailable(str(error), cure)
        case NotReplicated():
            cure = "Bring the replica back, or lower [store] replicas. If that is unset, wait for a minute."
            return Unavailable(f"{error}, so nothing is acknowledged", cure)
        case exceptions.OutOfMemoryError():
            return Unavailable("Redis is full, and refuses writes (OOM)", "Raise its maxmemory.")
        case _ if "NOREPLICAS" in str(error):
            cure = "Bring the replicas back, or lower its min-replicas-to-write."
            return Unavailable("Redis has too few replicas, and refuses writes (NOREPLICAS)", cure)
        case _ if "MISCONF" in str(error):
            cure = "Free space on its disk, or see its log for what else is wrong."
            return Unavailable("Redis cannot save to its disk, and refuses writes (MISCONF)", cure)
        case exceptions.NoPermissionError():
            return Unavailable(str(error), "Grant wearplan's Redis user the rights that the manual lists.")
    return None


def _report_settings(store: Store, facts: Mapping[str, Any]) -> None:
    def report(code: str, holds: bool, cause: str, cure: str, critical: bool = False) -> None:
        if holds:
            store.health.report("redis", code, cause, cure, critical=critical)
        else:
            store.health.clear("redis", code)

    report("evicts_keys", _evicts(facts), *_EVICTS, critical=True)
    synced = facts.get("aof_enabled", 1) and facts.get("appendfsync", "always") == "always"
    report(
        "not_durable",
        not synced,
        "A crash of Redis can lose acknowledged events. A replica is no cure, since it copies a primary "
        "that has restarted without them",
        "Give every Redis server appendonly yes and appendfsync always.",
    )
    report(
        "no_replica",
        store.has_had_replicas and not store.replicas and store.settings.replicas is None,
        "Redis had a replica and has none now, so writes are acknowledged with one copy",
        "Bring a replica back. If none is wanted, set [store] replicas = 0.",
    )
    report(
        "unchecked",
        "redis_version" not in facts,
        "Redis refuses INFO, so its version, eviction policy and replicas cannot be checked",
        "Allow wearplan's Redis user to run INFO.",
    )


def _evicts(facts: Mapping[str, Any]) -> bool:
    """The `volatile` policies evict only keys that expire, such as leases, which does no harm."""
    return str(facts.get("maxmemory_policy")).startswith("allkeys") and str(facts.get("maxmemory")) != "0"


async def _facts(store: Store) -> dict[str, Any]:
    """Hosts often hide CONFIG, so it only fills in what INFO does not say."""
    try:
        config = await store.redis.config_get("maxmemory*", "appendfsync")
    except exceptions.ResponseError:
        config = {}
    return {name.replace("-", "_"): value for name, value in config.items()} | await store.info()
