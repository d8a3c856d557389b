"""A slip in the records is undone without a trace on the order that it closed."""

import pytest

from tests.orders.plant import day, days, event


def retraction(target, name="undo"):
    return {"id": name, "type": "retracted", "target": target, "time": day(90).isoformat()}


async def state(site):
    (order,) = await site.orders()
    return order.status, order.reason, days(order.date), order.set_by_planner


@pytest.fixture
async def site(plant, hook):
    return await (await plant(hook)).with_order()


async def test_the_status_follows_a_correction_of_the_event_that_closed_the_order(site, hook):
    await site.tell(event("replaced", 91, id="job"))
    assert await state(site) == ("completed", "replaced", 100, False)
    await site.tell(event("failed", 91, id="job", version=1))
    assert await state(site) == ("cancelled", "failed", 100, False)
    assert [order.status for order in hook.system.orders()] == ["cancelled"]
    await site.tell(event("replaced", 91, id="job", version=2))
    assert await state(site) == ("completed", "replaced", 100, False)


@pytest.mark.parametrize(
    "undo",
    [retraction("slip"), event("replaced", 91, "pump-2", id="slip", version=1)],
    ids=["retracted", "moved to another asset"],
)
@pytest.mark.parametrize("kind", ["replaced", "failed", "removed"])
async def test_the_order_comes_back_with_the_planners_date(site, hook, kind, undo):
    await site.report((await site.orders())[0], date=day(150))
    await site.tell(event(kind, 91, id="slip"))
    await site.tell(undo)
    assert await state(site) == ("open", None, 150, True)
    assert [order.status for order in hook.system.orders()] == ["open"]


async def test_a_retired_asset_that_is_brought_back_gets_its_order_again(site):
    await site.report((await site.orders())[0], date=day(150))
    await site.tell({"id": "slip", "asset": "pump-1", "type": "retired", "time": day(91).isoformat()})
    assert await state(site) == ("cancelled", "removed", 150, True)
    await site.tell(retraction("slip"))
    assert await state(site) == ("open", None, 150, True)


async def test_a_cancelled_order_stays_cancelled_and_begun_work_stays_begun(site):
    await site.report((await site.orders())[0], in_progress=True)
    await site.tell(event("replaced", 91, id="slip"))
    await site.tell(retraction("slip"))
    (order,) = await site.orders()
    assert (order.status, order.in_progress) == ("open", True)

    await site.report(order, "cancelled")
    await site.tell(event("replaced", 92, id="again"))
    await site.tell(retraction("again", "undo-again"))
    assert await state(site) == ("cancelled", "planner", 100, False)


async def test_the_next_lifes_order_gives_way_when_the_earlier_life_comes_back(site):
    (first,) = await site.orders()
    await site.tell(event("replaced", 91, id="slip"))
    await site.advance(185)
    assert len(await site.orders()) == 2
    await site.tell(retraction("slip"))
    assert [order.id for order in await site.orders() if order.status == "open"] == [first.id]
