"""Feeds the example data to a service."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from wearplan_service.connectors.local import LocalDestination
from wearplan_service.demo import crushers, pohang
from wearplan_service.demo.plant import TICK, Plant
from wearplan_service.engine.readings import record_readings
from wearplan_service.engine.service import Service
from wearplan_service.orders.dispatcher import Dispatcher
from wearplan_service.store.lifecycle.demo import first_run

SETTINGS = Path(__file__).with_name("settings.toml")


@asynccontextmanager
async def feeding(service: Service) -> AsyncIterator[None]:
    """Records and plans the history, then keeps events coming."""
    opened = await first_run(service.store)
    plant = Plant(opened)
    unsent = pohang.history(opened) + plant.events_until(time.time())

    measured_until = -math.inf

    async def send() -> None:
        nonlocal measured_until
        jobs, readings = crushers.history(opened, measured_until, now := time.time())
        await service.record(unsent + jobs)
        await record_readings(service, readings)
        unsent.clear()  # only now: an outage must not leave a hole in a position's history
        measured_until = now

    async def step() -> None:
        await asyncio.sleep(TICK)
        unsent.extend(plant.events_until(time.time()) + plant.paperwork(time.time()))
        await send()

    await send()
    await service.settle()
    # While events keep coming, a new order waits for a minute. The first ones should be there to see at once.
    # They are also sent now, so that their log lines do not push the page's address off the screen.
    for options in service.settings.work_orders:
        dispatcher = Dispatcher(service, options, LocalDestination())
        await dispatcher.reconcile()
        await dispatcher.deliver()
    service.jobs["The simulated plant"] = step
    yield
