"""A history that arrives in pieces raises no order until it is whole."""

import time
from types import SimpleNamespace

import pytest

from tests.orders.plant import day, event
from wearplan_service.orders import actions, listing, loading
from wearplan_service.store.state import loads

TODAY = {"as_of": day(199).isoformat()}


def fleet(pumps=40):
    """Seals that were replaced every 90 days, up to today. Only the one on `late` is due."""
    jobs = [(start, f"pump-{n}") for n in range(pumps) for start in range(-700 + 2 * n, 199, 90)]
    jobs = [job for job in jobs if job[0] < 105] + [(120 + 2 * n, f"pump-{n}") for n in range(pumps)]
    return [event("replaced", start, asset) for start, asset in sorted([(60, "late"), *jobs])]


@pytest.fixture
def pause(monkeypatch):
    """Lets minutes pass for the guard, with a round of work before and after."""
    clock = SimpleNamespace(ahead=0, time=lambda: time.time() + clock.ahead)
    monkeypatch.setattr(loading, "time", clock)
    monkeypatch.setattr(loads, "time", clock)

    async def pause(site, minutes):
        await site.work()
        clock.ahead += minutes * 60
        await site.work()

    return pause


@pytest.fixture
async def site(plant, hook, pause):
    return await plant(hook, load_wait_minutes=1440, settings=TODAY)


@pytest.mark.parametrize("minutes", [0.1, 5, 600])
async def test_a_load_in_order_of_time_may_pause_for_hours(site, hook, pause, minutes):
    events = fleet()
    for start in range(0, len(events), 90):
        await site.tell(*events[start : start + 90])
        await pause(site, minutes)
    await pause(site, 1)
    assert hook.system.news() == [("raised", "late")]


async def test_a_live_event_beside_the_load_does_not_end_the_wait(plant, hook, pause):
    site = await plant(hook, load_wait_minutes=1440, settings=TODAY)
    await site.tell(*fleet(60)[:300], event("failed", 198, "pump-0"))
    await pause(site, 60)
    assert hook.requests == []


async def test_a_register_may_come_long_before_the_work_done_since(site, hook, pause):
    events = fleet()
    await site.tell(*events[:30])
    await pause(site, 60)
    await site.tell(*events[30:])
    await pause(site, 1)
    assert hook.system.news() == [("raised", "late")]


async def test_a_load_in_order_of_assets_outlasts_short_pauses(site, hook, pause):
    events = sorted(fleet(), key=lambda one: one["asset"])
    for start in range(0, len(events), 55):
        await site.tell(*events[start : start + 55])
        await pause(site, 0.5)
    await pause(site, 1)
    assert hook.system.news() == [("raised", "late")]


@pytest.mark.parametrize("way", ["released", "waited out"])
async def test_records_that_do_end_long_ago_are_reported_and_get_their_orders(site, hook, pause, way, caplog):
    await site.tell(*fleet()[:200])
    await pause(site, 5)
    assert "seems to break off" in (await listing.waiting_for_history(site.service))["webhook"]
    assert "wearplan orders release" in caplog.text
    if way == "released":
        assert await actions.release(site.service) == 1
    await pause(site, 0 if way == "released" else 1440)
    assert len(hook.requests) == 20
    assert await listing.waiting_for_history(site.service) == {}


async def test_a_loader_that_has_not_finished_holds_orders_for_any_time(site, hook, pause):
    await loads.begin(site.service.store, "source odoo")
    await site.tell(*fleet())
    await pause(site, 5000)
    assert hook.requests == []
    await loads.finish(site.service.store, "source odoo")
    await site.work()
    assert hook.system.news() == [("raised", "late")]


async def test_a_loaders_word_that_it_has_finished_is_taken_even_if_the_records_end_long_ago(
    site, hook, pause
):
    await loads.begin(site.service.store, "source odoo")
    await site.tell(*fleet()[:200])
    await loads.finish(site.service.store, "source odoo")
    await pause(site, 0.2)
    assert len(hook.requests) == 20


async def test_ordinary_work_needs_no_wait_but_a_second_history_does(site, hook, pause):
    await site.tell(*fleet())
    await pause(site, 1)
    await site.tell(event("installed", 50, "forgotten"))
    assert hook.system.news()[1:] == [("raised", "forgotten")]

    other_site = [one | {"asset": f"other-{one['asset']}"} for one in fleet()]
    await site.tell(*other_site[:200], event("failed", 198, "late"))
    assert hook.system.news()[2:] == [("cancelled", "late")]  # the end of a life need not wait
