"""Feeds the example data to a service."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from wearplan_service.demo import pohang
from wearplan_service.demo.plant import TICK, Plant
from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.store.connection import Store, StoreError

SETTINGS = Path(__file__).with_name("settings.toml")

_OPENED = "wearplan:demo"  # when the demo first ran on this store, so that a restart tells the same history


async def reserve(url: str) -> None:
    """Keeps simulated events, and the demo's settings, out of a store that is in real use."""
    store = Store.at(url, "")
    try:
        if await store.redis.exists(store.keys.meta) and not await store.redis.exists(_OPENED):
            raise Refusal(
                "This Redis database holds a wearplan store, which the demo would mix simulated events into. "
                "Give the demo an empty one, as in redis://127.0.0.1:6379/1."
            )
        await _opened(store)
    except StoreError as error:
        raise Refusal(f"Cannot open the store in Redis: {error}") from None
    finally:
        await store.close()


@asynccontextmanager
async def feeding(service: Service) -> AsyncIterator[None]:
    """Records and plans the history, then keeps events coming."""
    opened = await _opened(service.store)
    plant = Plant(opened)
    unsent = pohang.history(opened) + plant.events_until(time.time())

    async def send() -> None:
        await service.record(unsent)
        unsent.clear()  # only now: an outage must not leave a hole in a position's history

    async def step() -> None:
        await asyncio.sleep(TICK)
        unsent.extend(plant.events_until(time.time()) + plant.paperwork(time.time()))
        await send()

    await send()
    await service.settle()
    service.jobs["The simulated plant"] = step
    yield


async def _opened(store: Store) -> float:
    await store.redis.set(_OPENED, int(time.time()), nx=True)
    return float(await store.redis.get(_OPENED))
