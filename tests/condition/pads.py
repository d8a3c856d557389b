"""A small simulated fleet of brake pads, which wear from 14 mm down to a limit of 3."""

import random

from pydantic_core import to_json

from tests.harness import COSTS, day, event, settings_of
from wearplan_service.engine.readings import receive_readings
from wearplan_service.messages.events import Position

LIMIT = {"signals": {"thickness": {"limit": 3}}}
TRUCKS = [f"truck-{number}" for number in range(6)]
PADS = [Position(truck, "pad") for truck in TRUCKS]
FITTED = [event("installed", 0, truck, "pad") for truck in TRUCKS]


def pad_settings(**more):
    return settings_of(**COSTS | LIMIT | {"look_ahead": 60, "horizon": 200} | more)


def reading(when, thickness, asset="truck-0", **more):
    return {"asset": asset, "time": day(when), "values": {"thickness": thickness}, **more}


def worn(every=20, until=200):
    """Truck n loses 0.02 + 0.002 n mm a day, so truck-0 has 350 days left at day 200."""
    noise = random.Random(1)
    return [
        reading(when, round(14 - (0.02 + 0.002 * number) * when + noise.gauss(0, 0.05), 2), truck)
        for number, truck in enumerate(TRUCKS)
        for when in (every * step for step in range(1, int(until / every) + 1))
    ]


def as_csv(readings):
    rows = (f"{one['asset']},{one['time']},{one['values']['thickness']}\n" for one in readings)
    return "asset,time,thickness\n" + "".join(rows)


async def read_in(service, readings):
    receipt = await receive_readings(service, to_json(readings))
    await service.settle()
    return receipt


async def rows(service):
    """Each truck's due row, without what depends on the order of publishing."""
    return {due.asset: due.model_copy(update={"revision": 0}) for due in await service.assess(PADS)}
