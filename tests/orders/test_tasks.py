"""Orders for proof tests, inspections and limits by the calendar."""

import pytest

from tests.orders.plant import days, event

TESTED = {"policy": "proof_test", "shape": 1, "scale": 2000, "cost_test": 2.5, "cost_hidden": 1}
"""The best interval is about 100 days."""
INSPECTED = {"policy": "inspect", "shape": 4, "scale": 800, "cost_test": 0.05, "warning_time": 100}


def states(orders):
    return sorted((order.status, order.reason or "") for order in orders)


@pytest.mark.parametrize(("terms", "title"), [(TESTED, "Test"), (INSPECTED, "Inspect")])
async def test_a_sighting_completes_the_order_and_sets_the_next(plant, hook, terms, title):
    site = await (await plant(hook, terms, lead_days=20)).with_order()
    (first,) = await site.orders()
    interval = days(first.date)
    assert (first.title, interval) == (f"{title} seal on pump-1", pytest.approx(100, abs=6))

    await site.tell(event("running", 95, id="seen"))
    assert states(await site.orders()) == [("completed", "tested")]
    await site.advance(185)
    (second,) = (order for order in await site.orders() if order.status == "open")
    assert (second.id != first.id, days(second.date)) == (True, 95 + interval)

    await site.tell(event("failed", 95, id="seen", version=1, found=True))
    assert states(await site.orders()) == [("completed", "failed"), ("open", "")]


async def test_a_test_shares_a_stop_with_a_replacement(plant, hook):
    settings = {"parts": {"valve": TESTED}, "assets": {"*": {"cost_stop": 0.5}}}
    site = await plant(hook, settings=settings, lead_days=30)
    await site.tell(event("installed", 0), event("installed", 8, part="valve"))
    await site.advance(90)
    orders = await site.orders()
    assert {order.kind for order in orders} == {"replacement", "test"}
    ((date, stop),) = {(order.date, order.stop) for order in orders}
    assert stop
    assert 100 <= days(date) <= 112


@pytest.mark.parametrize("failed", [False, True])
async def test_a_test_completed_in_the_tracker_is_recorded_as_a_sighting(plant, tracker, failed):
    site = await (await plant(tracker, TESTED, lead_days=20)).with_order()
    tracker.system.complete(tracker.system.orders()[0], failed=failed)
    await site.work()
    await site.work()
    recorded = [(event.type, bool(event.found)) for event in await site.events() if "order" in event.id]
    assert recorded == [("failed", True) if failed else ("running", False)]
    assert states(await site.orders()) == [("completed", "failed" if failed else "tested")]


async def test_an_order_is_replaced_when_its_part_goes_over_to_tests(plant, hook):
    site = await (await plant(hook, lead_days=20)).with_order()
    await site.change_terms(**TESTED)
    found = {order.kind: (order.status, order.reason) for order in await site.orders()}
    assert found == {"replacement": ("cancelled", "no_longer_due"), "test": ("open", None)}


async def test_a_unit_that_is_due_by_the_calendar_is_ordered_for_that_day(plant, hook):
    site = await plant(hook, {"meter": "km", "scale": 199_000, "max_days": 95})
    await site.tell(event("installed", 0, meter=0), event("running", 90, meter=9000))
    (order,) = await site.orders()
    assert (days(order.date), order.basis) == (95, "limit")
    assert order.why in order.description
