"""Odoo and Maximo: orders go out, planners have the last word, and completed work comes back."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.orders.conftest import ODOOS
from tests.orders.plant import day, days, event
from tests.orders.standins import LOSE_REPLY


def states(tracker):
    return [(order.status, days(order.date)) for order in tracker.system.orders()]


def only(tracker):
    (order,) = tracker.system.orders()
    return order


EVERY_KIND = pytest.mark.parametrize("tracker", [*ODOOS, "maximo"], indirect=True)


@EVERY_KIND
async def test_an_order_is_created_moved_cancelled_and_reopened(plant, tracker):
    await (await plant(tracker)).with_order()
    assert (only(tracker).title, only(tracker).asset) == ("Replace seal on pump-1", "pump-1")
    assert states(tracker) == [("open", 100)]
    tracker.system.annotate(only(tracker), "Bring the crane", timedelta(hours=5))

    await (await plant(tracker, {"scale": 240})).work()
    assert states(tracker) == [("open", 121)]
    assert "Bring the crane" in only(tracker).html
    assert only(tracker).duration == timedelta(hours=5)

    await (await plant(tracker, {"cost_failure": 1})).work()
    assert states(tracker) == [("cancelled", 121)]
    await (await plant(tracker)).work()
    assert [state for state in states(tracker) if state[0] != "cancelled"] == [("open", 100)]


@pytest.mark.parametrize("seen_first", [True, False])
async def test_a_planners_date_is_respected(plant, tracker, seen_first):
    await (await plant(tracker)).with_order()
    tracker.system.reschedule(only(tracker), day(110))
    site = await plant(tracker, {"scale": 260})
    if not seen_first:  # our own change is already on its way
        await site.service.settle()
        await site.dispatcher.reconcile()
        await site.dispatcher.deliver()
    await site.work()
    assert states(tracker) == [("open", 110)]
    assert (await site.orders())[0].set_by_planner

    await site.tell(event("failed", 95))
    assert states(tracker) == [("cancelled", 110)]


@pytest.mark.parametrize("way", ["cancel", "delete"])
async def test_a_planners_cancellation_lasts_for_the_units_life(plant, tracker, way):
    site = await (await plant(tracker)).with_order()
    getattr(tracker.system, way)(only(tracker))
    await site.advance(95)
    await site.advance(99)
    assert ("open", 100) not in states(tracker)
    assert [order.reason for order in await site.orders()] == ["planner"]

    await site.tell(event("failed", 99), event("running", 190))
    assert states(tracker)[-1] == ("open", 199)


@pytest.mark.parametrize(("failed", "evidence"), [(False, (0, 1)), (True, (1, 0))])
async def test_completed_work_ends_the_life_once_and_can_be_undone(plant, tracker, failed, evidence):
    site = await (await plant(tracker)).with_order()
    tracker.system.complete(only(tracker), failed)
    for _ in range(2):
        await site.work()
        assert await site.evidence() == evidence
    assert states(tracker) == [("completed", 100)]

    tracker.system.undo(only(tracker))
    await site.work()
    assert await site.evidence() == (0, 0)
    assert [status for status, _ in states(tracker)] == ["open"]


@pytest.mark.parametrize("way", ["reject", "delete", "move"])
async def test_completed_work_that_is_then_called_off_is_taken_back(plant, tracker, way):
    tracker.system.add_asset("pump-2")
    site = await (await plant(tracker)).with_order()
    tracker.system.complete(order := only(tracker))
    await site.work()
    assert await site.evidence() == (0, 1)

    getattr(tracker.system, way)(order, *(["pump-2"] if way == "move" else []))
    for _ in range(2):
        await site.work()
        assert await site.evidence() == (0, 0)
    assert [(order.status, order.reason) for order in await site.orders()] == [("cancelled", "planner")]


@pytest.mark.parametrize("event_first", [True, False])
@pytest.mark.parametrize(("told", "failed"), [("replaced", False), ("failed", False), ("replaced", True)])
async def test_a_job_that_is_also_reported_as_an_event_counts_once(plant, tracker, event_first, told, failed):
    site = await (await plant(tracker)).with_order()
    tracker.system.complete(only(tracker), failed)
    if not event_first:
        await site.work()
    await site.tell(event(told, datetime.now(UTC) - timedelta(hours=3)))
    await site.work()
    assert await site.evidence() == ((1, 0) if failed or told == "failed" else (0, 1))


async def test_backdated_work_ends_the_life_on_its_day(plant, tracker):
    site = await (await plant(tracker)).with_order()
    tracker.system.complete(only(tracker), when=day(101.5))
    await site.work()
    (done,) = [one for one in await site.events() if one.type == "replaced"]
    assert done.time == day(101.5).timestamp()


async def test_a_lost_reply_or_a_lost_ledger_doubles_nothing(plant, tracker, valkey):
    tracker.faults.append(LOSE_REPLY)
    site = await (await plant(tracker)).with_order()
    await site.until_delivered()
    assert states(tracker) == [("open", 100)]

    valkey.client.flushall()
    await (await plant(tracker)).with_order()
    assert states(tracker) == [("open", 100)]


async def test_an_assets_name_stays_text(plant, tracker):
    name = '<b onclick=x>"a" or siteid="%"</b>'
    tracker.system.add_asset(name)
    site = await plant(tracker)
    await site.tell(event("installed", 0, name), event("running", 90, name))
    assert only(tracker).asset == name
    assert "<b" not in only(tracker).html
    assert "&lt;b onclick" in only(tracker).html
    assert not any("onclick" in str(request.query) for request in tracker.requests)


async def test_a_login_page_is_taken_for_neither_success_nor_cancellation(plant, tracker):
    site = await (await plant(tracker)).with_order()
    tracker.outage = 200, b"<html>Sign in</html>"
    await site.work()
    assert [order.status for order in await site.orders()] == ["open"]
    await site.tell(event("failed", 95))
    assert [order.delivery for order in await site.orders()] == ["waiting"]


async def test_work_in_progress_is_neither_moved_nor_cancelled(plant, tracker):
    await (await plant(tracker)).with_order()
    tracker.system.start(only(tracker))
    for part in ({"scale": 260}, {"cost_failure": 1}):
        site = await plant(tracker, part)
        await site.service.settle()
        await site.dispatcher.reconcile()  # the change is on its way before the start is seen
        await site.dispatcher.deliver()
        await site.work()
    await site.tell(event("failed", 95))
    assert states(tracker) == [("open", 100)]
    assert "Earlier" not in only(tracker).html


async def test_an_order_closed_with_no_work_is_no_replacement(plant, tracker):
    site = await (await plant(tracker)).with_order()
    tracker.system.close_without_work(only(tracker))
    await site.work()
    assert await site.evidence() == (0, 0)
    assert [order.status for order in await site.orders()] == ["cancelled"]


async def test_an_order_moved_to_other_equipment_does_not_end_our_units_life(plant, tracker):
    tracker.system.add_asset("pump-2")
    site = await (await plant(tracker)).with_order()
    tracker.system.move(only(tracker), "pump-2")
    tracker.system.complete(only(tracker))
    await site.work()
    assert await site.evidence() == (0, 0)
    (order,) = await site.orders()
    assert (order.status, "pump-2" in order.warning) == ("cancelled", True)


async def test_a_request_for_spares_is_not_maintenance(plant, tracker):
    site = await plant(tracker, {"on_hand": 0, "lead_time": 30}, min_confidence=0)
    await site.with_order()
    (request,) = [order for order in tracker.system.orders() if order.title.startswith("Parts request: ")]
    assert not request.type
    assert not request.asset
    before = await site.events()
    tracker.system.complete(request)
    await site.work()
    assert await site.events() == before


@EVERY_KIND
async def test_a_rejected_key_says_that_it_may_have_expired(plant, tracker, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tracker.system, "secret", "an-old-key")
        site = await plant(tracker)
    (order,) = await (await site.with_order()).orders()
    assert "the key in ORDERS_SECRET has expired" in order.error
