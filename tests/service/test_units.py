"""Each unit's own risk, from events: the service follows a failure at once, and agrees with `plan`."""

import json
import random
import time

import pytest
from pydantic_core import to_json

from tests.files.helpers import COSTS as FLAGS
from tests.files.helpers import run
from tests.harness import COSTS, event, feed, outbox_of, parsed, settings_of
from tests.service.unlike import BAD, unlike_fleet
from wearplan_service.engine import scheduler
from wearplan_service.messages.events import Position
from wearplan_service.planning.offline import plan_events, timelines
from wearplan_service.planning.single_lives import lives_of
from wearplan_service.store.planning import dues, fits, plans

SETTINGS = settings_of(look_ahead=20, **COSTS)


def planned(messages, settings=SETTINGS):
    return plan_events(parsed(messages), settings, time.time())


def lives(messages):
    built = [timeline for _, timeline in timelines(parsed(messages), SETTINGS) if timeline.latest]
    return lives_of(built, SETTINGS.of("seal"), built[0].latest)


def test_a_life_has_the_last_value_that_was_given_before_it_ended():
    found = lives(
        [
            event("installed", 0, attributes={"maker": "Acme"}),
            event("failed", 10, attributes={"maker": "Bolt", "result": "broken"}),
            event("running", 15, part=None, attributes={"site": "coast"}),
            event("replaced", 20, attributes={"result": "fine"}, size=4),
        ]
    )
    assert {name: cells.tolist() for name, cells in found.attributes.items()} == {
        "maker": ["Acme", "Bolt", "Bolt"],
        "result": [None, "broken", "fine"],
        "site": ["coast"] * 3,
    }
    assert found.size.tolist() == [4] * 3


def test_an_assets_attributes_need_no_part_and_bring_no_notice():
    fleet = unlike_fleet(assets=30)
    apart = [one | {"attributes": None} for one in fleet]
    apart += [one | {"type": "running", "part": None} for one in fleet if "attributes" in one]
    [ours], [usual] = planned(apart).plans, planned(fleet).plans
    assert ours.recommendation == usual.recommendation


def test_what_only_a_failure_says_does_not_become_a_factor():
    draw, messages = random.Random(0), []
    for number in range(60):
        life = draw.weibullvariate(100, 3)
        kind, result = ("failed", "broken") if life < 95 else ("replaced", "fine")
        messages += [
            event("installed", 0, str(number)),
            event(kind, min(life, 95), str(number), attributes={"result": result}),
        ]
    [plan] = planned(messages).plans
    assert (plan.recommendation.factors, plan.for_units.risks) == ((), None)


async def test_the_service_agrees_with_plan_in_any_order(open_service, monkeypatch):
    monkeypatch.setattr(scheduler, "_CHECKED_IN_A_RUN", 10)
    fleet, service = unlike_fleet(assets=150, days=700), await open_service(SETTINGS)
    random.Random(0).shuffle(fleet)
    await feed(service, fleet[:100])
    await feed(service, fleet[100:])

    outcome = planned(fleet)
    expected, advised = (
        outcome.positions(),
        (await plans.current(service.store, ["seal"]))["seal"].recommendation,
    )
    assert [(one.name, one.matters) for one in advised.factors] == [
        ("colour", False),
        ("load", True),
        ("site", True),
    ]
    assert advised.spares.stock == outcome.plans[0].recommendation.spares.stock
    for ours, theirs in zip(await service.assess([due.place for due in expected]), expected, strict=True):
        assert (ours.place, ours.why) == (theirs.place, theirs.why)
        assert (ours.replacement_age, ours.failure_chance) == pytest.approx(
            (theirs.replacement_age, theirs.failure_chance), rel=1e-4
        )
    published = set(await dues.published_for(service.store, "seal"))
    sure = {due.place for due in expected if (due.due_at - due.as_of).days < 10}
    assert sure <= published <= {due.place for due in expected if (due.due_at - due.as_of).days < 35}


async def test_a_units_risk_follows_its_own_failures_before_any_new_fit(open_service):
    service, place = await open_service(settings_of(**COSTS)), Position("pump-9", "seal")
    await feed(service, unlike_fleet())
    assert {one.asset for one in await fits.bad_actors(service.store)} == set(BAD)
    [before], cursor = await service.assess([place]), await service.outbox.end()

    await service.receive(to_json([event("failed", 1490 + number / 9, "pump-9") for number in range(9)]))
    [after] = await service.assess([place])
    assert after.relative_risk > 1.5 * before.relative_risk
    assert after.replacement_age < 0.9 * before.replacement_age
    await service.planner.plan_some()
    await service.scheduler.schedule_some()
    heard = [json.loads(entry.body) for entry in await outbox_of(service, "due", cursor)]
    assert [one["relative_risk"] for one in heard if one["asset"] == "pump-9"] == [after.relative_risk]


async def test_a_fit_goes_with_its_events(open_service):
    service, fleet = await open_service(SETTINGS), unlike_fleet(assets=20)
    await feed(service, fleet)
    failures = [one.id for one in parsed(fleet) if one.type == "failed"]
    await feed(service, [{"type": "retracted", "target": target} for target in failures])
    plan = (await plans.current(service.store, ["seal"]))["seal"]
    assert (plan.risks, plan.recommendation.factors, await fits.bad_actors(service.store)) == (None, (), [])
    assert await dues.published_for(service.store, "seal") == []


def test_a_life_table_has_a_due_list(tmp_path):
    (tmp_path / "seal.csv").write_text("age,failed,count\n30,0,2\n70,0,1\n")
    known = "--shape", 2.5, "--scale", 100, "--due", *FLAGS
    old, young = run("plan", tmp_path / "seal.csv", *known, "--json").json["due"]
    assert [(one["age"], one["status"], one["count"], one["due_at"]) for one in (old, young)] == [
        (70, "due", 1, None),
        (30, "not_due", 2, None),
    ]
    assert young["life_left"]["estimate"] == pytest.approx(100 * (0.3**2.5 + 0.693147) ** 0.4 - 30, rel=1e-3)
    for form in (), ("--csv",):
        assert "row 2" in run("plan", tmp_path / "seal.csv", *known, *form).out
