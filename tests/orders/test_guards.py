"""What keeps a planner from being flooded, or sent work that does not pay."""

import pytest
from scipy import integrate, optimize, stats

from tests.orders.plant import day, days, event, history
from wearplan_service.orders import listing


def fleet(*starts):
    return [event("installed", start, f"pump-{start}") for start in starts]


def shutdown(start, end):
    return {"start": day(start).date(), "end": day(end).date()}


async def proposals(site):
    found, _ = await listing.dry_run(site.service, 100)
    return [(one.action, one.order.asset) for one in found], [one.why for one in found if one.why]


async def test_a_dry_run_shows_what_would_be_sent_and_sends_nothing(plant, hook, caplog):
    caplog.set_level("INFO")
    site = await (await plant(hook, dry_run=True)).with_order()
    assert await proposals(site) == ([("raise", "pump-1")], [])
    assert caplog.text.count("Dry run: would send to webhook: Replace seal on pump-1") == 1
    assert (hook.requests, await site.orders()) == ([], [])

    await (await plant(hook)).work()
    assert hook.system.news() == [("raised", "pump-1")]


async def test_the_daily_cap_lets_the_riskiest_through_and_the_rest_the_next_day(plant, hook, monkeypatch):
    site = await plant(hook, max_per_day=2)
    await site.tell(*fleet(30, 10, 0, 20), event("running", 150, "pump-0"))
    assert hook.system.news() == [("raised", "pump-0"), ("raised", "pump-10")]
    assert await proposals(site) == (
        [("hold", "pump-20"), ("hold", "pump-30")],
        ["max_per_day is reached"] * 2,
    )

    await site.tell(event("failed", 150, "pump-0"))  # a withdrawn order gives its place back
    assert sorted(hook.system.news()[2:]) == [("cancelled", "pump-0"), ("raised", "pump-20")]

    monkeypatch.setattr("wearplan_service.orders.ledger.DAY", 0)
    await site.work()
    assert hook.system.news()[4:] == [("raised", "pump-30")]


async def test_work_that_was_done_keeps_its_place_under_the_cap_and_a_false_order_does_not(plant, hook):
    site = await plant(hook, max_per_day=1)
    await site.tell(*fleet(0, 10, 20), event("running", 150, "pump-0"))
    await site.tell(event("replaced", 120, "pump-0"))  # it had been done before the order was raised
    await site.tell(event("replaced", 151, "pump-10"))
    assert [asset for news, asset in hook.system.news() if news == "raised"] == ["pump-0", "pump-10"]


async def test_an_outage_does_not_store_up_a_flood(plant, hook, monkeypatch):
    monkeypatch.setattr("wearplan_service.orders.ledger.DAY", 0)
    hook.outage = 503, b""
    site = await plant(hook, max_per_day=2)
    await site.tell(*fleet(0, 10, 20, 30), event("running", 150, "pump-0"))
    await site.work()
    assert len(await listing.listed(site.service)) == 2


async def test_unsure_advice_is_published_but_raises_no_order(plant, hook):
    learnt = {"shape": None, "scale": None}
    site = await plant(hook, learnt, min_confidence=0.99)
    await site.tell(*history([90, 200]), event("installed", 0), event("running", 190))
    assert [due.status for due in await site.service.assess([(await site.events())[0].position])] == ["due"]
    held, (why,) = await proposals(site)
    assert (held, hook.requests) == ([("hold", "pump-1")], [])
    assert "below min_confidence" in why

    await (await plant(hook, learnt, min_confidence=0.3)).work()
    assert hook.system.news() == [("raised", "pump-1")]


async def test_only_the_parts_named_get_orders(plant, hook):
    await (await plant(hook, parts=["bearing"])).with_order()
    assert hook.requests == []


@pytest.mark.parametrize(
    ("windows", "expected", "costs"),
    [
        ([(99, 102)], 100, False),
        ([(92, 93), (103, 105)], 103, True),
        ([(97, 98), (112, 115)], 97, True),
        ([(190, 195)], 100, None),  # too far to be worth it
    ],
)
async def test_a_date_snaps_to_the_cheapest_shutdown(plant, hook, windows, expected, costs):
    await (await plant(hook, shutdowns=[shutdown(*window) for window in windows])).with_order()
    (order,) = hook.system.orders()
    assert days(order.date) == expected
    assert (order.shutdown_cost and order.shutdown_cost > 0) == costs
    assert ("is expected to cost" in order.description) == bool(costs)


async def test_the_cost_of_a_move_agrees_with_a_plain_integration(plant, hook):
    await (await plant(hook, lead_days=40, shutdowns=[shutdown(125, 126)])).with_order()
    alive = stats.weibull_min(3, scale=199).sf

    def cost(age):
        return 5 - 4 * alive(age)

    def served(age):
        return integrate.quad(alive, 0, age)[0]

    least = optimize.minimize_scalar(lambda age: cost(age) / served(age), bounds=(1, 400)).fun
    expected = (cost(125) - least * served(125)) / alive(90)
    assert hook.system.orders()[0].shutdown_cost == pytest.approx(expected, rel=0.005)
