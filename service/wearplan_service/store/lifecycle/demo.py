"""Marks a store as the demo's, so that simulated events never go into a store that is in real use.

The key `demo` holds the time at which the demo first ran, so that a restart tells the same history.
"""

import time

from wearplan_service.errors import Refusal
from wearplan_service.settings.store import StoreSettings
from wearplan_service.store.lifecycle.migration import has_key
from wearplan_service.store.lifecycle.server_checks import check_before_opening
from wearplan_service.store.server.connection import Store, StoreError


async def reserve(url: str, settings: StoreSettings) -> None:
    """Must come before the store is opened, since opening would rebuild it under the demo's settings."""
    store = Store(url, settings, "")
    try:
        await check_before_opening(store)
        if await has_key(store, "meta") and not await has_key(store, "demo"):
            raise Refusal(
                "This Redis database holds a wearplan store, which the demo would mix simulated events into. "
                "Give the demo an empty one, as in redis://127.0.0.1:6379/1."
            )
        if not await has_key(store, "demo"):
            await first_run(store)
    except StoreError as error:
        raise Refusal(f"Cannot open the store in Redis: {error}") from None
    finally:
        await store.close()


async def first_run(store: Store) -> float:
    await store.write(("SET", _key(store), str(int(time.time())), "NX"), guarded=False, durable=False)
    return float(await store.redis.get(_key(store)))


def _key(store: Store) -> str:
    return store.keys.named("demo")
