"""Reviews that take long: the quick one beside them, the word that they are late, and stopping in one."""

import sys
import time

import pytest

from tests.harness import eventually, feed
from tests.orders.plant import ENDLESS_REVIEWS, day, days, event
from wearplan_service.orders import listing, punctuality
from wearplan_service.orders.survey import Interrupted

CREW = {"calendar": {"working_days": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"], "jobs_per_day": 1}}


async def test_a_quick_review_moves_a_parts_orders_round_the_others_and_raises_none(plant, hook):
    site = await plant(hook, settings=CREW, lead_days=30)
    await site.tell(event("installed", 0, id="first"), event("installed", 10, "fan-1", part="belt"))
    await site.advance(90)
    taken = days((await site.orders("fan-1"))[0].date)

    await feed(site.service, [event("installed", 10, id="first", version=1), event("installed", 0, "pump-2")])
    await site.dispatcher.reconcile_parts({"seal"})
    assert abs(days((await site.orders())[0].date) - taken) == 1
    assert days((await site.orders("fan-1"))[0].date) == taken
    assert await site.orders("pump-2") == []


async def test_a_quick_review_moves_nothing_while_a_history_may_be_loading(plant, hook):
    site = await (await plant(hook)).with_order()
    history = [event("installed", 50, f"rig-{number}") for number in range(10)]
    await feed(site.service, [event("installed", 20, id="first", version=1), *history])
    await site.dispatcher.reconcile_parts({"seal"})
    assert days((await site.orders())[0].date) == 100


async def test_a_review_that_keeps_failing_gets_ever_later(plant, hook):
    site = await plant(hook)
    await punctuality.expect_review(site.dispatcher.ledger, -300)
    await punctuality.begin_review(site.dispatcher.ledger)
    assert "5 minutes late" in (await listing.waiting_for_history(site.service))["webhook"]
    await punctuality.expect_review(site.dispatcher.ledger, 30)
    assert await listing.waiting_for_history(site.service) == {}


async def test_a_dry_run_is_broken_off_when_the_worker_stops(plant, hook):
    site = await (await plant(hook)).with_order()
    site.service.stopping.set()
    with pytest.raises(Interrupted):
        await listing.dry_run(site.service, 10)


def test_a_late_review_shows_and_does_not_hold_up_a_stop(serve, tmp_path):
    (config := tmp_path / "settings.toml").write_text("""
        defaults = { shape = 3, scale = 100, cost_planned = 1, cost_failure = 5 }
        work_orders = [{ kind = "local", load_wait_minutes = 0 }]
    """)
    worker = serve("--config", config, command=(sys.executable, "-c", ENDLESS_REVIEWS, "serve"))
    worker.post([event("installed", day(0))])
    eventually(lambda: "Work orders for local are held up" in worker.http.get("/readyz").text)
    eventually(lambda: worker.samples()["wearplan_order_review_delay_seconds", "local"] > 1)
    eventually(lambda: "late" in worker.http.get("/v1/orders").json()["waiting"].get("local", ""))

    began = time.monotonic()
    assert worker.stop() == 0
    assert time.monotonic() - began < 40
    assert "Traceback" not in worker.log
