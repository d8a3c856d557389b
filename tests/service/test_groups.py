"""Modes and groups reach the recommendation, and each unit is due by its own group's lifetime."""

import json

import numpy as np
import pytest

from tests.harness import COSTS, day, event, feed, parsed, settings_of
from tests.service.test_publishing import Subscriber, tick
from wearplan_service.planning.offline import plan_events
from wearplan_service.store.planning import plans

SETTINGS = settings_of(look_ahead=1, horizon=30, **COSTS)


def history():
    """Simulated lives that all ended before day 500. Those on heavy duty are a third as long."""
    events, rng = [], np.random.default_rng(1)
    for group, scale in (("heavy", 100), ("light", 300)):
        for number, age in enumerate((scale * rng.weibull(5, 40)).tolist()):
            asset, mode = f"{group}-{number}", "wear" if number % 4 else "leak"
            events += [
                event("installed", 0, asset, group=group),
                event("failed", age, asset, mode=mode),
                event("removed", age, asset),
            ]
    return [*events, *(event("installed", 500, group, group=group) for group in ("heavy", "light"))]


async def test_the_service_gives_the_modes_groups_and_dates_that_files_give(open_service):
    service, events = await open_service(SETTINGS), [*history(), tick(520)]
    await feed(service, events)
    served, from_files = (
        json.loads(await plans.one(service.store, "seal")),
        plan_events(parsed(events), SETTINGS, 0),
    )

    assert served | {"revision": 0} == from_files.plans[0].recommendation.model_dump(mode="json")
    assert {mode["name"]: mode["failures"] for mode in served["modes"]} == {"leak": 20, "wear": 60}
    heavy, light = dues = from_files.positions()
    assert await service.assess([due.place for due in dues]) == dues
    ages = {group["name"]: group["policy"]["age"] for group in served["groups"]}
    assert {due.group: due.replacement_age for due in dues} == ages
    assert light.replacement_age == pytest.approx(3 * heavy.replacement_age, rel=0.2)
    assert heavy.failure_chance > 20 * light.failure_chance


async def test_each_unit_comes_due_at_its_groups_age(open_service):
    service = await open_service(SETTINGS)
    subscriber = Subscriber(service, "due")
    assert await subscriber.hears(history()) == []

    came_due = {}
    for today in range(510, 750, 10):
        for due in await subscriber.hears([tick(today)]):
            came_due.setdefault(due["group"], (due["due_at"], today))
    assert list(came_due) == ["heavy", "light"]
    assert all(day(today - 10) < due_at <= day(today + 1) for due_at, today in came_due.values())

    moved = await subscriber.hears([event("running", 741, "light", group="heavy")])
    assert [due["group"] for due in moved if due["asset"] == "light"] == ["heavy"]


async def test_a_date_never_stays_past_a_limit(open_service):
    service = await open_service(settings_of(max_age=100))
    subscriber = Subscriber(service, "due")
    assert [due["due_at"] for due in await subscriber.hears([event("installed", 0)])] == [day(100)]
    await service.terms.change({"seal": {"max_age": 99.5}}, via="test")
    assert [due["due_at"] for due in await subscriber.hears()] == [day(99.5)]
