"""Due dates of tests, inspections and the calendar limit, and a pool's count, in the service as on files."""

import json

import pytest

from tests.harness import COSTS, day, event, feed, outbox_of, parsed, settings_of
from wearplan_service.planning.offline import plan_events
from wearplan_service.store.planning import plans
from wearplan_service.store.planning.units import read_units
from wearplan_service.times import DAY, parse_moment

TESTS = {"shape": 1, "scale": 5000, "policy": "proof_test", "max_unavailability": 0.01}
INTERVAL = 100.672
INSPECTIONS = {"shape": 4, "scale": 900, "policy": "inspect", "warning_time": 60, "cost_test": 10}
INSPECTIONS |= {"cost_planned": 200, "cost_failure": 9000}
BY_METER = {"meter": "km", "shape": 3, "scale": 50_000, **COSTS}


def due_rows(events, **terms):
    return {row.asset: row for row in plan_events(parsed(events), settings_of(**terms), 0).positions()}


async def published_rows(service):
    rows = (json.loads(entry.body) for entry in await outbox_of(service, "due"))
    return {row["asset"]: row | {"revision": 0} for row in rows}


def day_of(moment):
    return (moment - parse_moment(day(0))).total_seconds() / DAY


def test_a_test_falls_due_an_interval_after_the_last_sighting():
    events = [event("installed", 0, asset) for asset in ("new", "seen", "found")]
    events += [event("running", 40, "seen"), event("failed", 70, "found", found=True)]
    rows = due_rows([*events, event("running", 80, "unknown")], **TESTS)
    starts = {asset: day_of(row.due_at) - INTERVAL for asset, row in rows.items()}
    assert starts == pytest.approx({"new": 0, "seen": 40, "found": 70, "unknown": 80}, abs=0.01)
    seen = rows["seen"]
    assert (seen.task, seen.replacement_age, seen.confidence, day_of(seen.last_seen)) == ("test", None, 1, 40)
    assert seen.why == "It must be tested every 101 days. It was last seen working 40 days ago."
    assert seen.window.start < seen.window.end == seen.due_at


def test_by_a_meter_the_interval_runs_from_the_reading_at_the_sighting():
    events = [event("installed", 0, meter=0), event("running", 10, meter=900)]
    events += [event("running", 100, part=None, meter=950)]
    [row] = due_rows(events, **INSPECTIONS, meter="km").values()
    assert row.task == "inspect"
    assert (day_of(row.due_at) - 100) * row.rate_of_use == pytest.approx(10, abs=0.01)


async def test_a_long_log_of_readings_gives_the_date_that_files_do(open_service):
    terms = INSPECTIONS | {"meter": "km", "warning_time": 9000, "scale": 90_000}
    readings = [event("running", when, part=None, meter=int(10 * when**1.3)) for when in range(120)]
    events = [event("installed", 0), *readings[:90], event("running", 40.5), *readings[90:]]
    service = await open_service(settings_of(**terms))
    for start in 0, 91, 92, 100, 110:
        await feed(service, events[: start or 91])
    await feed(service, events)
    settings, place = settings_of(**terms), parsed(events)[0].position
    units = await read_units(service.store, settings, await plans.current(service.store, ["seal"]), [place])
    assert units[place].seen_age == pytest.approx(10 * 40.5**1.3, abs=1)


async def test_a_completed_test_moves_the_published_date(open_service):
    service = await open_service(settings_of(**TESTS))
    events = [event("installed", 0), event("running", 95)]
    for count in 1, 2:
        await feed(service, events[count - 1 : count])
        published = (await published_rows(service))["pump-1"]
        assert published == due_rows(events[:count], **TESTS)["pump-1"].model_dump(mode="json")
    assert day_of(parse_moment(published["due_at"])) == pytest.approx(95 + INTERVAL, abs=0.01)


async def test_a_unit_falls_due_by_the_meter_or_the_calendar_whichever_comes_first(open_service):
    events = [event("installed", 0, asset, meter=0) for asset in ("busy", "slow", "idle")]
    events += [
        event("running", 50, asset, meter=km) for asset, km in (("busy", 9000), ("slow", 90), ("idle", 0))
    ]
    rows, unlimited = due_rows(events, **BY_METER, max_days=365), due_rows(events, **BY_METER)
    assert rows["busy"].due_at == unlimited["busy"].due_at
    assert rows["busy"].why.endswith("That comes before the calendar limit of 365 days.")
    for row in rows["slow"], rows["idle"]:
        assert (day_of(row.due_at), day_of(row.window.end), row.basis, row.confidence) == (
            365,
            365,
            "limit",
            1,
        )
        assert row.why.startswith("It falls due by the calendar, after 365 days, before it reaches")

    service = await open_service(settings_of(**BY_METER, max_days=365))
    await feed(service, events)
    assert await published_rows(service) == {
        asset: row.model_dump(mode="json") for asset, row in rows.items()
    }


def test_a_calendar_limit_needs_a_meter_and_nothing_else():
    [row] = due_rows([event("installed", 0)], meter="km", max_days=30).values()
    assert day_of(row.due_at) == 30
    with pytest.raises(Exception, match="max_days needs meter"):
        settings_of(max_days=30)


async def test_jobs_do_not_use_up_a_pool(open_service):
    terms = {"shape": 1, "scale": 100, "repair_time": 30, "on_hand": 2, "counted_at": day(1)}
    service = await open_service(settings_of(parts={"seal": terms}))
    await feed(service, [event("failed", when) for when in (0, 20, 70, 90)])
    served = json.loads(await plans.one(service.store, "seal"))
    assert [served["spares"][name] for name in ("pool", "on_hand", "order")] == [2, 2, None]
