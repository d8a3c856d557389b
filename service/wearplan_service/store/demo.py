"""Marks a store as the demo's, so that simulated events never go into a store that is in real use.

The key `demo` holds the time at which the demo first ran, so that a restart tells the same history.
"""

import time

from wearplan_service.errors import Refusal
from wearplan_service.store.connection import Store, StoreError


async def reserve(url: str) -> None:
    """Must come before the store is opened, since opening would rebuild it under the demo's settings."""
    store = Store.at(url, "")
    try:
        if await store.redis.exists(store.keys.meta) and not await store.redis.exists(_key(store)):
            raise Refusal(
                "This Redis database holds a wearplan store, which the demo would mix simulated events into. "
                "Give the demo an empty one, as in redis://127.0.0.1:6379/1."
            )
        await first_run(store)
    except StoreError as error:
        raise Refusal(f"Cannot open the store in Redis: {error}") from None
    finally:
        await store.close()


async def first_run(store: Store) -> float:
    await store.redis.set(_key(store), int(time.time()), nx=True)
    return float(await store.redis.get(_key(store)))


def _key(store: Store) -> str:
    return store.keys.named("demo")
