"""One order per unit's life: when it is raised, moved and closed."""

import pytest

from tests.orders.plant import day, days, event, history
from wearplan_service.orders import actions, listing

LEARNT = {"shape": None, "scale": None}


def dates(hook):
    return [(order.status, days(order.date)) for order in hook.system.orders()]


async def test_an_order_is_raised_once_when_it_comes_within_the_lead_time(plant, hook):
    site = await plant(hook)
    await site.tell(event("installed", 0))
    await site.advance(85)
    assert dates(hook) == []
    for when in (87, 88, 99, 150):
        await site.advance(when)
        assert dates(hook) == [("open", 100)]
    assert len(hook.requests) == 1


async def test_the_look_ahead_does_not_cut_the_lead_time_short(plant, hook):
    site = await plant(hook, {"look_ahead": 5}, lead_days=60)
    await site.tell(event("installed", 0))
    await site.advance(45)
    await site.advance(46)
    assert dates(hook) == [("open", 100)]


async def test_an_order_says_what_when_why_and_how_sure(plant, hook):
    site = await plant(hook, LEARNT)
    await site.tell(
        *history(), event("installed", 0, position="left"), event("running", 150, position="left")
    )
    (order,) = hook.system.orders()
    what, when, why, how_sure = order.description.split("\n\n")
    assert what == "What: Replace seal (left) on pump-1."
    assert when.startswith(f"When: {day(150).day} {day(150):%B %Y}. It has been due since")
    assert "the unit's age was 150 days" in why
    assert "less than running to failure" in why
    assert "8 failures and 1 other unit." in how_sure
    assert "planned replacement pays is" in how_sure


@pytest.mark.parametrize(
    ("kinds", "news", "reason"),
    [
        (["failed"], "cancelled", "failed"),
        (["removed"], "cancelled", "removed"),
        (["replaced"], "completed", "replaced"),
        (["installed", "removed"], "completed", "replaced"),
        (["replaced", "failed"], "cancelled", "failed"),
    ],
)
async def test_the_end_of_a_life_closes_its_order_even_in_the_freeze(plant, hook, kinds, news, reason):
    site = await (await plant(hook)).with_order()
    await site.tell(*(event(kind, 99) for kind in kinds))
    assert hook.system.news() == [("raised", "pump-1"), (news, "pump-1")]
    assert hook.system.orders()[0].reason == reason


async def test_the_next_life_gets_its_own_order(plant, hook):
    site = await (await plant(hook)).with_order()
    await site.tell(event("replaced", 95), event("running", 190))
    assert dates(hook) == [("completed", 100), ("open", 195)]
    assert len(await site.orders()) == 2


@pytest.mark.parametrize(
    ("today", "scale", "expected"),
    [
        (90, 205, 100),  # three days is not material
        (90, 240, 121),
        (98, 240, 100),  # frozen
        (90, 100, 93),  # never into the freeze
    ],
)
async def test_only_a_material_change_outside_the_freeze_moves_an_order(plant, hook, today, scale, expected):
    await (await (await plant(hook)).with_order()).advance(today)
    await (await plant(hook, {"scale": scale})).work()
    assert dates(hook) == [("open", expected)]
    assert len(hook.requests) == 1 + (expected != 100)


@pytest.mark.parametrize("change", [{"cost_failure": 1}, {"scale": 5000}])
async def test_an_order_that_is_no_longer_due_is_cancelled_and_can_come_back(plant, hook, change):
    await (await plant(hook)).with_order()
    await (await plant(hook, change)).work()
    assert [order.reason for order in hook.system.orders()] == ["no_longer_due"]
    await (await plant(hook)).work()
    assert dates(hook) == [("open", 100)]
    assert [news for news, _ in hook.system.news()] == ["raised", "cancelled", "changed"]


@pytest.mark.parametrize(("start", "expected"), [(-2, 100), (2, 100), (8, 108)])
async def test_a_corrected_start_is_still_the_same_life(plant, hook, start, expected):
    site = await (await plant(hook)).with_order()
    await site.tell({"type": "retracted", "target": "first"}, event("installed", start))
    await site.advance(120)
    assert dates(hook) == [("open", expected)]


async def test_a_replacement_that_is_reported_late_ends_the_life(plant, hook):
    site = await (await plant(hook)).with_order()
    await site.tell(event("replaced", 60))
    assert dates(hook) == [("completed", 100)]


async def test_a_used_unit_that_is_replaced_at_once_has_ended_its_life(plant, hook):
    site = await plant(hook)
    await site.tell(event("installed", 0, age=300))
    await site.tell(event("replaced", 1))
    assert dates(hook) == [("completed", 0)]


async def test_a_retracted_failure_brings_the_same_order_back(plant, hook):
    site = await (await plant(hook)).with_order()
    await site.tell(event("failed", 91, id="mistake"))
    await site.tell({"type": "retracted", "target": "mistake"})
    assert dates(hook) == [("open", 100)]


async def test_a_part_on_a_meter_is_ordered_by_its_rate_of_use(plant, hook):
    site = await plant(hook, {"meter": "km"})
    await site.tell(event("installed", 0, meter=0), event("running", 30, meter=60))
    assert dates(hook) == []
    await site.tell(event("running", 40, meter=80))
    assert dates(hook) == [("open", 50)]
    assert "80 km" in hook.system.orders()[0].description


async def test_nothing_changes_while_a_history_pours_in(plant, hook):
    site = await plant(hook)
    await site.service.receive(b'[{"asset": "a", "type": "installed", "time": "2020-01-01", "age": 500}]')
    await site.service.settle()
    assert await site.dispatcher.reconcile(quiet=False)
    assert await site.orders("a") == []
    await site.work()
    assert len(await site.orders("a")) == 1


async def test_a_newer_version_of_the_start_moves_the_same_order(plant, hook):
    site = await (await plant(hook)).with_order()
    await site.tell(event("installed", 50, id="first", version=1))
    assert dates(hook) == [("open", 150)]


async def test_a_newer_version_that_undoes_a_failure_brings_the_order_back(plant, hook):
    site = await (await plant(hook)).with_order()
    await site.tell(event("failed", 91, id="job"))
    await site.tell(event("running", 91, id="job", version=1))
    assert dates(hook) == [("open", 100)]


async def test_a_retired_asset_loses_its_order_and_gets_no_other(plant, hook):
    site = await (await plant(hook)).with_order()
    await site.tell(event("retired", 91, part=None), event("replaced", 95))
    await site.advance(195)
    assert [(order.status, order.reason) for order in hook.system.orders()] == [("cancelled", "removed")]


async def test_an_order_follows_the_terms_in_force(plant, hook):
    site = await (await plant(hook)).with_order()
    await site.change_terms(cost_failure=3)
    assert dates(hook) == [("open", 127)]
    await site.change_terms(max_age=124)
    assert dates(hook) == [("open", 124)]  # a small move, but no date may lie past a limit
    assert "max_age allows 124 days at most" in hook.system.orders()[0].description


async def test_a_limit_is_kept_where_the_advice_is_too_unsure_to_act_on(plant, hook):
    site = await plant(hook, LEARNT | {"max_age": 195}, min_confidence=1)
    await site.tell(*history([90, 200]), event("installed", 0), event("running", 185))
    assert dates(hook) == [("open", 195)]


async def test_a_limit_needs_no_failures(plant, hook):
    await (
        await plant(hook, LEARNT | {"max_age": 97}, shutdowns=[{"start": day(98), "end": day(99)}])
    ).with_order()
    assert dates(hook) == [("open", 97)]


async def test_each_unit_is_ordered_at_the_age_of_its_group(plant, hook):
    site = await plant(hook, LEARNT)
    lives = {"hot": range(70, 110, 4), "cold": range(280, 380, 10)}
    rigs = [
        one | {"asset": one["asset"] + group, "group": group}
        for group in lives
        for one in history(lives[group])
    ]
    await site.tell(*rigs, *(event("installed", 0, group, group=group) for group in lives))
    await site.advance(60)
    (order,) = hook.system.orders()
    assert order.asset == order.group == "hot"
    assert "in the group hot" in order.description


@pytest.mark.parametrize("change", [{"cost_failure": 3}, {"cost_failure": 1}])
async def test_work_in_progress_is_neither_moved_nor_withdrawn(plant, hook, change):
    site = await (await plant(hook)).with_order()
    await site.report(hook.system.orders()[0], in_progress=True)
    await site.change_terms(**change)
    assert len(hook.requests) == 1

    await site.report(hook.system.orders()[0], in_progress=False)
    assert dates(hook) != [("open", 100)]


@pytest.mark.parametrize("ending", ["replaced", "failed", "removed"])
async def test_work_in_progress_at_a_webhook_is_completed_by_its_event(plant, hook, ending):
    site = await (await plant(hook)).with_order()
    await site.report(hook.system.orders()[0], in_progress=True)
    await site.tell(event(ending, 95))
    assert [(order.status, order.reason) for order in hook.system.orders()] == [("completed", ending)]
    assert await listing.listed(site.service) == []


async def test_a_decision_made_here_is_delivered_and_then_holds(plant, destination):
    def states():
        return [(order.status, days(order.date)) for order in destination.system.orders()]

    site = await (await plant(destination)).with_order()
    (order,) = await site.orders()
    moved = await actions.decide(site.service, order.destination, order.id, day(140))
    assert f"When: {day(140).day} {day(140):%B %Y}, 00:00 UTC. A planner chose" in moved.description
    await site.work()
    await site.change_terms(cost_failure=9)
    assert states() == [("open", 140)]

    await actions.decide(site.service, order.destination, order.id, None)
    await site.work()
    await site.advance(99)
    assert states() == [("cancelled", 140)]
    with pytest.raises(actions.Unchangeable, match="cancelled already"):
        await actions.decide(site.service, order.destination, order.id, day(141))
