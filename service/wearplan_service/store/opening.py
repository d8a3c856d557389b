"""Opens a store: checks its format, and brings what is derived from events in line with the settings."""

import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from hashlib import blake2b
from importlib.metadata import version
from itertools import groupby
from uuid import uuid4

from pydantic_core import to_json
from redis.exceptions import RedisError, ResponseError

from wearplan_service.errors import Refusal
from wearplan_service.planning.timeline import Ageing
from wearplan_service.settings import Settings
from wearplan_service.store.changes import Changes
from wearplan_service.store.connection import REBUILDING, Store, Superseded
from wearplan_service.store.keys import FORMAT
from wearplan_service.store.leases import lease
from wearplan_service.store.logs import all_positions, read_logs

log = logging.getLogger(__name__)

_READING = 1  # raise this when the same events come to give other statistics: stores then rebuild
_PAGE = 1000


@asynccontextmanager
async def open_store(url: str, settings: Settings) -> AsyncIterator[Store]:
    store = Store.at(url, _rules(settings))
    try:
        try:
            await _check_server(store)
            await _check_format(store)
            await _follow_settings(store, settings)
        except RedisError as error:
            raise Refusal(f"Cannot open the store in Redis: {error}") from None
        yield store
    finally:
        await store.close()


def fingerprint(content: object) -> str:
    return blake2b(to_json(content, inf_nan_mode="strings"), digest_size=12).hexdigest()


def _rules(settings: Settings) -> str:
    """The settings that the statistics depend on. No part is named '', so that gives the defaults."""
    usual = vars(Ageing(settings, ""))
    own = {part: rules for part in sorted(settings.parts) if (rules := vars(Ageing(settings, part))) != usual}
    return fingerprint((_READING, usual, own))


async def _check_server(store: Store) -> None:
    await store.redis.ping()
    with suppress(ResponseError):  # hosted Redis often hides its configuration
        config = await store.redis.config_get("maxmemory*", "append*")
        if config.get("maxmemory-policy", "").startswith("allkeys") and config.get("maxmemory") != "0":
            raise Refusal(
                "Redis is set to evict keys when it is full. Set its maxmemory-policy to noeviction."
            )
        if (config.get("appendonly"), config.get("appendfsync")) != ("yes", "always"):
            log.warning("Without appendonly yes and appendfsync always, a crash of Redis can lose events")


async def _check_format(store: Store) -> None:
    found = await store.redis.hget(store.keys.meta, "format")
    if found is None:
        await store.redis.hsetnx(store.keys.meta, "format", FORMAT)
    elif found.decode() != str(FORMAT):
        raise Refusal(
            f"The store has format {found.decode()}, and this wearplan reads format {FORMAT}. "
            "Upgrade wearplan. The store was left as it is."
        )


async def _follow_settings(store: Store, settings: Settings) -> None:
    while await store.redis.hget(store.keys.meta, "rules") != store.ageing_hash.encode():
        async with lease(store, "rebuild"):
            if await store.redis.hget(store.keys.meta, "rules") != store.ageing_hash.encode():
                with suppress(Superseded):  # this worker stalled, and another took the work over
                    await _rebuild(store, settings)

    terms = fingerprint((version("wearplan"), settings.as_of, settings.defaults, settings.parts))
    if await store.redis.hget(store.keys.meta, "terms") != terms.encode():
        async for parts in _all_parts(store):
            await store.redis.zadd(store.keys.to_plan, dict.fromkeys(parts, time.time()), nx=True)
        await store.run("set_meta", {"terms": terms})


async def _rebuild(store: Store, settings: Settings) -> None:
    """Rules that only this run knows shut out other writers. If it is cut off, the next start redoes it."""
    private = Store(store.redis, f"{REBUILDING} {uuid4().hex}")
    await store.redis.hset(store.keys.meta, "rules", private.ageing_hash)
    if positions := await store.redis.zcard(store.keys.positions):
        log.info(
            "The settings read events differently now; rebuilding the statistics of %d positions", positions
        )
    async for parts in _all_parts(private):
        await private.run("forget", [store.keys.of_part(part) for part in parts])
    async for page in all_positions(private):
        changes, logs = Changes(settings), await read_logs(private, page)
        for _, asset in groupby(page, lambda position: position.asset):
            changes.retrace({position: logs[position] for position in asset}, {}, counted=False)
        await changes.commit(private)
    await private.run("set_meta", {"rules": store.ageing_hash})


async def _all_parts(store: Store) -> AsyncIterator[list[str]]:
    parts = [part.decode() for part in await store.redis.zrange(store.keys.latest, 0, -1)]
    for start in range(0, len(parts), _PAGE):
        yield parts[start : start + _PAGE]
