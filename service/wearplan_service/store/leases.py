"""Lets one worker at a time do a piece of work. A lease lapses if its holder dies or stalls."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from uuid import uuid4

from redis.exceptions import RedisError

from wearplan_service.store.connection import Store

TERM = 6000  # milliseconds


@asynccontextmanager
async def renewing(store: Store, leases: Iterable[str], holder: str) -> AsyncIterator[None]:
    held = list(leases)

    async def renew() -> None:
        while not renewal.cancelling():  # on Python 3.11, redis-py can swallow the cancellation itself
            await asyncio.sleep(TERM / 4000)
            with suppress(RedisError):
                await store.run("renew", {"keys": held, "holder": holder, "term": TERM}, guarded=False)

    renewal = asyncio.create_task(renew())
    try:
        yield
    finally:
        renewal.cancel()


@asynccontextmanager
async def lease(store: Store, name: str) -> AsyncIterator[str]:
    """Waits for the named lease, and gives its holder's token. Writes must check that it is still held."""
    key, holder = store.keys.lease(name), uuid4().hex
    while not await store.redis.set(key, holder, nx=True, px=TERM):
        await asyncio.sleep(0.5)
    try:
        async with renewing(store, [key], holder):
            yield holder
    finally:
        with suppress(RedisError):
            await store.run("renew", {"keys": [key], "holder": holder, "term": 0}, guarded=False)
