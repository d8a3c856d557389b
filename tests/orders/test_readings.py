"""Orders that readings call for, move and release."""

import pytest
from pydantic_core import to_json

from tests.orders.plant import day, days, event
from wearplan_service.engine.readings import receive_readings

PAD = {"shape": None, "scale": None, "signals": {"thickness": {"limit": 3}}}


async def read(site, readings, asset="pump-1"):
    messages = [
        {"asset": asset, "part": "seal", "time": day(when).isoformat(), "values": {"thickness": value}}
        for when, value in readings.items()
    ]
    assert not (await receive_readings(site.service, to_json(messages))).rejected
    await site.advance(max(readings))


def worn(until, rate=0.17):
    """It would reach its limit on day 100."""
    return {when: 20 - rate * when + 0.02 * (-1) ** when for when in range(0, until + 1, 5)}


@pytest.fixture
async def site(plant, hook):
    site = await plant(hook, PAD)
    await site.tell(event("installed", 0), event("installed", 0, "pump-2"))
    await read(site, worn(90, rate=0.05), "pump-2")
    await read(site, worn(90))
    return site


async def test_a_worn_unit_is_ordered_before_any_has_failed_and_the_order_says_why(site):
    (order,) = await site.orders()
    assert (order.status, order.basis) == ("open", "limit")
    assert 90 <= days(order.date) <= 100
    assert "Its readings call for this job" in order.description
    assert "thickness" in order.why
    assert await site.orders("pump-2") == []


async def test_noise_leaves_the_order_alone_and_a_clear_release_withdraws_it(site):
    (raised,) = await site.orders()
    for when, noise in (91, 0.1), (92, -0.1), (93, 0.1):
        await read(site, {when: 20 - 0.17 * when + noise})
    assert [(order.status, order.revision) for order in await site.orders()] == [("open", raised.revision)]

    await read(site, worn(90, rate=0.05) | dict.fromkeys((91, 92, 93)))
    (order,) = await site.orders()
    assert (order.status, order.reason) == ("cancelled", "no_longer_due")


async def test_a_job_is_ordered_as_far_ahead_as_its_notice(plant, hook):
    site = await plant(hook, PAD | {"notice": 40}, lead_days=7)
    await site.tell(event("installed", 0))
    await read(site, worn(70))
    (order,) = await site.orders()
    assert 77 < days(order.date) <= 100
