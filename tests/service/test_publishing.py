"""Subscribers hear of real changes, and only of those."""

import json

import pytest

from tests.harness import COSTS, day, event, feed, outbox_of, settings_of
from wearplan_service.engine import revisions, scheduler
from wearplan_service.store.planning import plans

# A known lifetime fixes the replacement age, at 49.3 days.
KNOWN = {"shape": 2.5, "scale": 100, "look_ahead": 10, "horizon": 30, **COSTS}
# The positions of `fleet` truly differ, and a new fit of them would be published too.
ALIKE = {"model": "weibull", "horizon": 30, **COSTS}


class Subscriber:
    def __init__(self, service, kind):
        self.service, self.kind, self.cursor = service, kind, "0-0"

    async def hears(self, events=()):
        await feed(self.service, list(events))
        entries = await outbox_of(self.service, self.kind, self.cursor)
        self.cursor = await self.service.outbox.end()
        return [json.loads(entry.body) for entry in entries]


def tick(when):
    """Moves the `latest` clock, by way of another part."""
    return event("running", when, "clock", None, meter=when)


def fleet(size=40):
    """Units that have failed every 90 to 110 days, three times each."""
    return [
        event("failed", number % 7 + life * (90 + number % 21), f"pump-{number}")
        for number in range(size)
        for life in range(4)
    ]


async def test_a_recommendation_is_published_when_it_changes(open_service):
    subscriber = Subscriber(await open_service(settings_of(horizon=30, **COSTS)), "recommendation")
    assert [one["revision"] for one in await subscriber.hears(fleet())] == [1]
    assert await subscriber.hears(fleet()) == []
    assert await subscriber.hears([event("running", 50)]) == []
    assert [one["revision"] for one in await subscriber.hears([event("failed", 50)])] == [2]


async def test_the_clock_alone_publishes_only_a_material_change(open_service):
    service = await open_service(settings_of(**ALIKE))
    subscriber = Subscriber(service, "recommendation")
    await subscriber.hears([*fleet(), tick(340)])

    assert await subscriber.hears([tick(340.001)]) == []
    assert json.loads(await plans.one(service.store, "seal"))["as_of"] == day(340.001)
    assert [one["revision"] for one in await subscriber.hears([tick(500)])] == [2]


async def test_retracting_the_newest_event_turns_the_latest_clock_back(open_service):
    subscriber = Subscriber(await open_service(settings_of(**ALIKE)), "recommendation")
    (first,) = await subscriber.hears(fleet())
    await subscriber.hears([tick(2000) | {"id": "wrong-year"}])
    assert await subscriber.hears([{"type": "retracted", "target": "wrong-year"}]) == [
        first | {"revision": 3}
    ]


async def test_a_part_whose_events_are_all_retracted_is_taken_back(open_service):
    service = await open_service(settings_of(**KNOWN))
    subscriber = Subscriber(service, "recommendation")
    await subscriber.hears([event("installed", 0, id="slip")])

    (last,) = await subscriber.hears([{"type": "retracted", "target": "slip"}])
    assert (last["revision"], last["evidence"]["in_service"]) == (2, 0)
    assert await plans.listed(service.store, None, 10) == {}


async def test_a_due_date_comes_moves_and_goes(open_service):
    subscriber = Subscriber(await open_service(settings_of(**KNOWN)), "due")
    assert await subscriber.hears([event("installed", 0), tick(39)]) == []

    (coming,) = await subscriber.hears([tick(40)])
    assert (coming["status"], coming["due_at"][:10], coming["age"]) == ("due", day(49)[:10], 40)
    assert coming["window"]["start"] < coming["due_at"] < coming["window"]["end"]
    assert coming["failure_chance"] == pytest.approx(0.2656, abs=1e-4)
    assert await subscriber.hears([tick(60)]) == []

    (moved,) = await subscriber.hears([event("installed", 0, age=20)])
    assert (moved["status"], moved["due_at"][:10]) == ("due", day(29)[:10])

    (gone,) = await subscriber.hears([event("replaced", 61)])
    assert (gone["status"], gone["reason"], gone["due_at"]) == ("withdrawn", "life_ended", None)
    assert coming["revision"] < moved["revision"] < gone["revision"]


async def test_one_failure_does_not_republish_the_fleet(open_service):
    subscriber = Subscriber(await open_service(settings_of(**COSTS)), "due")
    assert len(await subscriber.hears(fleet())) == 40
    assert [one["asset"] for one in await subscriber.hears([event("failed", 355, "pump-0")])] == ["pump-0"]


async def test_new_costs_move_or_withdraw_every_date(open_service):
    subscriber = Subscriber(await open_service(settings_of(**KNOWN)), "due")
    await subscriber.hears([event("installed", 0), event("installed", 15, "pump-2"), tick(45)])

    subscriber.service = await open_service(settings_of(**KNOWN | {"cost_failure": 20}))
    assert [(one["asset"], one["status"]) for one in await subscriber.hears()] == [
        ("pump-1", "due"),
        ("pump-2", "due"),
    ]
    subscriber.service = await open_service(settings_of(**KNOWN | {"cost_failure": 1}))
    assert [one["reason"] for one in await subscriber.hears()] == ["no_longer_due"] * 2


async def test_a_reading_of_the_asset_brings_its_metered_part_due(open_service):
    subscriber = Subscriber(await open_service(settings_of(parts={"tyre": {"meter": "km"}}, **KNOWN)), "due")
    readings = [event("running", when, "van", None, meter=km) for when, km in ((0, 0), (10, 10), (20, 40))]
    assert await subscriber.hears([event("installed", 0, "van", "tyre"), *readings[:2]]) == []

    (due,) = await subscriber.hears(readings[2:])
    assert (due["age"], due["unit"], due["rate_of_use"]) == (40, "km", 2)


@pytest.mark.parametrize(("module", "step"), [(revisions, "part_case"), (scheduler, "due_dates")])
async def test_a_fault_in_one_part_holds_up_no_other(open_service, monkeypatch, caplog, module, step):
    working = getattr(module, step)

    def faulty(*arguments):
        if "cursed" in repr(arguments[0]):
            raise ArithmeticError
        return working(*arguments)

    monkeypatch.setattr(module, step, faulty)
    subscriber = Subscriber(await open_service(settings_of(**KNOWN)), "due")
    heard = await subscriber.hears(event("installed", 0, part=part, age=45) for part in ("cursed", "seal"))
    assert [one["part"] for one in heard] == ["seal"]
    assert "'cursed'" in caplog.text
