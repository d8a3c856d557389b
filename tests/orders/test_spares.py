"""Requests for spares follow the stock."""

import pytest

from tests.orders.plant import day, days, event


@pytest.fixture
async def site(plant, hook):
    """Five seals, of which each takes three spares a year, and two in stock."""
    site = await plant(hook, {"lead_time": 200})
    await site.tell(*(event("installed", 0, f"pump-{number}") for number in range(5)))
    await count(site, 2, 0)
    return site


async def count(site, on_hand, when, **more):
    await site.change_terms(on_hand=on_hand, counted_at=day(when).isoformat(), **more)


def states(hook):
    return [(order.status, order.reason) for order in hook.system.orders() if order.kind == "spares"]


async def test_a_shortage_raises_one_request_for_parts(site, hook):
    (request,) = hook.system.orders()
    assert (request.kind, request.asset, days(request.date)) == ("spares", None, 0)
    assert request.title == f"Order {request.quantity} spares of seal"
    assert "This is a request for parts" in request.description
    assert request.quantity >= 13
    await site.tell(event("failed", 20, "pump-0"))
    assert len(hook.requests) == 1


@pytest.mark.parametrize("supply", [{"on_hand": 50}, {"on_order": 50}])
async def test_it_closes_when_the_stock_is_made_good_and_a_later_shortage_raises_another(site, hook, supply):
    await site.change_terms(**supply)
    assert states(hook) == [("completed", "restocked")]
    await count(site, 2, 0, on_order=0)
    assert states(hook) == [("completed", "restocked"), ("open", None)]


async def test_using_the_stock_up_raises_a_request(site, hook):
    await count(site, 19, 0)
    await site.tell(*(event("failed", when, "pump-0") for when in range(1, 16)))
    assert states(hook) == [("completed", "restocked"), ("open", None)]
    assert "The stock on hand is 4." in hook.system.orders()[1].description


async def test_a_part_delivery_lowers_the_quantity_and_leaves_it_open(site, hook):
    asked = hook.system.orders()[0].quantity
    await count(site, 4, 0)
    assert [(order.status, order.quantity) for order in hook.system.orders()] == [("open", asked - 2)]


@pytest.mark.parametrize("later", [[50, 2], [0]], ids=["made good and short again", "run out"])
async def test_a_request_that_a_planner_closed_silences_only_its_own_shortage(site, hook, later):
    await site.report(hook.system.orders()[0], "cancelled")
    await site.advance(5)
    assert len(hook.requests) == 1
    for on_hand in later:
        await count(site, on_hand, 5)
    assert len({order.id for order in hook.system.orders()}) == 2


async def test_a_request_says_if_the_stock_will_not_last_until_a_delivery(plant, hook):
    site = await (await plant(hook, {"on_hand": 0, "lead_time": 30})).with_order()
    (request,) = [order for order in await site.orders(asset=None) if order.kind == "spares"]
    assert "at most 5% once they are in. Before a delivery, it is over 99%." in request.description
