"""What is particular to Odoo, and to Maximo, as a source."""

import time
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from tests.orders.plant import day
from tests.orders.pulling import add_pump, rules_for
from tests.orders.standins import Odoo, Server
from tests.orders.test_sources import of
from wearplan_service.store.planning import plans
from wearplan_service.store.state import loads


async def test_an_unknown_stage_is_asked_about_and_changes_nothing_meanwhile(pull, odoo):
    filed, scrapped = add_pump(odoo, "pump-2", (50, True), (90, True))
    site = await pull(odoo)
    await site.poll()
    odoo.system.stage(filed, "Filed")
    odoo.system.stage(scrapped, "Scrap")
    assert await site.jobs() == [("failed", 50)]
    assert f"work {filed.number}" in site.problems["refused_rows"]
    assert "Filed" in site.problems["refused_rows"]
    assert await (await pull(odoo, statuses={"Filed": "cancelled"})).jobs() == []


async def test_odoo_shows_a_deletion_at_the_next_poll(pull, odoo):
    first, _ = add_pump(odoo, "pump-2", (50, True), (90, True))
    site = await pull(odoo)
    await site.poll()
    odoo.system.delete(first)
    assert await site.jobs() == [("failed", 90)]


async def test_equipment_goes_by_its_serial_number_and_namesakes_stay_apart(pull, odoo):
    south = odoo.system.add_company("South")
    numbers = [odoo.system.add_asset("Fan", day(0), "fan", company_id=company) for company in (1, south)]
    odoo.system.add_asset("Big fan", day(0), "fan", serial_no="F-77")
    site = await pull(odoo)
    fans = [asset for asset, part, *_ in await site.poll() if part == "fan"]
    assert fans == sorted(["F-77", *(f"Fan #{number}" for number in numbers)])


async def test_renamed_equipment_takes_its_history_along_and_archived_equipment_is_retired(pull, odoo):
    add_pump(odoo, "pump-2", (50, True))
    site = await pull(odoo)
    await site.poll()
    odoo.system.edit_asset("pump-2", name="feed pump", active=False)
    events = await site.poll()
    assert of(events, "pump-2") == []
    assert sorted(kind for _, kind, _ in of(events, "feed pump")) == ["failed", "installed", "retired"]


async def test_the_mapping_can_use_any_field_and_a_misspelt_one_is_named(pull, odoo):
    urgent, _ = add_pump(odoo, "pump-2", (50, True), (90, True))
    odoo.system.edit(urgent, priority="3")
    assert await (await pull(odoo, keep={"priority": ["3"]})).jobs() == [("failed", 50)]
    site = await pull(odoo, keep={"priorty": ["3"]})
    assert await site.jobs() == [("failed", 50)]
    assert "'priorty', which is no field" in site.problems["refused"]


async def test_a_late_commit_is_caught_and_then_nothing_is_read_twice(pull, monkeypatch):
    with Server(Odoo()) as odoo:
        add_pump(odoo, "pump-2", (50, True))
        site = await pull(odoo)
        await site.poll()
        odoo.system.clock = lambda: datetime.now(UTC) - timedelta(seconds=60)
        odoo.system.add_jobs([("pump-2", day(90), True, "Stamped a minute before it was committed")])
        assert len(await site.jobs()) == 2

        later = SimpleNamespace(time=lambda: time.time() + 200)
        monkeypatch.setattr("wearplan_service.connectors.odoo.history.time", later)
        await site.poll()
        odoo.system.rows_served = 0
        await site.poll()
        assert odoo.system.rows_served == 0


async def test_orders_wait_while_the_plants_work_types_are_unknown(pull, maximo):
    jobs = add_pump(maximo, "pump-2", (50, True), (90, False), (120, False), (150, False))
    maximo.system.edit(jobs[0], worktype="ZM01")
    maximo.system.edit(jobs[2], problemcode="LEAK")
    maximo.system.edit(jobs[3], istask=True)
    site = await pull(maximo)
    await site.poll()
    assert "ZM01" in site.problems["refused_rows"]
    assert await loads.under_way(site.service.store) == ["source maximo"]

    site = await pull(maximo, failure_types=["ZM01"])
    assert await site.jobs() == [("failed", 50), ("failed", 120), ("replaced", 90)]
    assert await loads.under_way(site.service.store) == []


async def test_issued_items_can_be_the_parts(pull, maximo):
    job, _ = add_pump(maximo, "pump-2", (50, True), (90, True))
    moves = [("SEAL", -1), ("BEARING", -2), ("SHAFT", -1), ("SHAFT", 1)]
    maximo.system.edit(job, matusetrans=[{"itemnum": item, "quantity": count} for item, count in moves])
    events = await (await pull(maximo, columns={"part": "itemnum"})).poll()
    assert [(part, when) for _, part, kind, when in events if kind == "failed"] == [
        ("BEARING", 50),
        ("SEAL", 50),
    ]


async def test_readings_of_the_parts_meter_add_up_over_time(pull, maximo):
    add_pump(maximo, "pump-2")
    metered = {"parts": {"pump": {"meter": "hours"}}}
    site = await pull(maximo, metered, meters={"RUNHOURS": "hours"})
    await site.poll()
    for when, hours in ((100, 1200), (110, 1320)):
        maximo.system.read_meter("pump-2", "RUNHOURS", day(when), hours)
        maximo.system.read_meter("pump-2", "TEMP-C", day(when), 60)
        await site.poll(everything=True)
    assert sorted(event.meter for event in await site.stored() if event.meter) == [1200, 1320]
    assert [when for *_, kind, when in await site.poll() if kind == "running"] == [100, 110]


async def test_stock_is_summed_over_storerooms_unless_one_is_set(pull, maximo):
    for number in range(7):
        maximo.system.set_stock("seal", number, f"STORE{number}")
    for options, expected in (({}, 21), ({"storeroom": "STORE2"}, 2)):
        site = await pull(maximo, {"parts": {"seal": {}}}, **options)
        await site.poll()
        assert (await site.service.settings_in_force(["seal"])).of("seal").on_hand == expected


async def test_an_asset_that_has_moved_to_another_site_keeps_its_history(pull, maximo):
    add_pump(maximo, "pump-2", (50, True))
    site = await pull(maximo)
    await site.poll()
    maximo.system.put("mxapiasset", assetnum="pump-2", siteid="SOUTH")
    events = of(await site.poll(everything=True), "pump-2")
    assert sorted(kind for _, kind, _ in events) == ["failed", "installed", "retired"]


async def test_a_recurring_job_that_found_a_failure_is_not_dated_by_the_first_of_its_series(pull, odoo):
    _, copy = add_pump(odoo, "pump-2", (50, False, "Quarterly"), (140, True, "Quarterly"))
    odoo.system.redate(copy, day(140), reported=day(50))
    assert await (await pull(odoo)).jobs() == [("failed", 140), ("replaced", 50)]


async def test_a_new_purchase_order_is_no_new_count(pull):
    async def terms():
        await site.poll()
        own = (await site.service.settings_in_force(["seal"])).of("seal")
        return own.on_hand, own.counted_at, own.on_order

    with Server(Odoo()) as odoo:
        odoo.system.set_stock("seal", 7)
        site = await pull(odoo, {"parts": {"seal": {}}})
        _, counted_at, _ = await terms()
        product = odoo.system.named("product.product", "Spare seal")
        odoo.system.call("product.product", "write", ids=[product], vals={"incoming_qty": 5})
        assert await terms() == (7, counted_at, 5)


async def test_a_spare_that_was_issued_before_its_job_was_done_is_used_once(pull, maximo):
    (job,) = add_pump(maximo, "pump-2", (50, True))
    maximo.system.start(job)
    maximo.system.edit(job, matusetrans=[{"itemnum": "SEAL", "quantity": -1}])
    maximo.system.set_stock("seal", 6)
    site = await pull(maximo, constants={"part": "seal"})
    await site.poll()

    maximo.system.edit(job, status="COMP", actfinish=datetime.now(UTC).isoformat(), worktype="PM")
    await site.poll()
    await site.service.settle()
    advised = (await plans.current(site.service.store, ["seal"]))["seal"].recommendation
    assert (advised.evidence.censored, advised.stock_count.left) == (1, 6)


JOBS = [(50, True), (90, True), (120, False), (160, True)]
AS_DONE = sorted(("failed" if failed else "replaced", when) for when, failed in JOBS)


async def test_a_move_to_a_second_done_stage_moves_no_job(pull, odoo):
    jobs = add_pump(odoo, "pump-2", *JOBS)
    odoo.system.redate(jobs[0], day(55), reported=day(50))
    site = await pull(odoo)
    events = await site.poll()
    for stage in ("Closed", "Repaired", "Closed"):
        for job in jobs:
            odoo.system.stage(job, stage)
        assert await site.poll() == await site.poll(everything=True) == events
    site = await pull(odoo)
    assert await site.poll() == events

    odoo.system.redate(jobs[2], day(125))
    assert ("replaced", 125) in await site.jobs()


async def test_jobs_that_were_moved_before_the_first_load_are_dated_by_their_requests(pull, odoo, caplog):
    caplog.set_level("INFO")
    for job in add_pump(odoo, "pump-2", *JOBS):
        odoo.system.stage(job, "Closed")
    site = await pull(odoo)
    assert await site.jobs() == AS_DONE
    assert [when for _, kind, when in of(await site.poll(), "pump-2") if kind == "installed"] == [0]
    assert "4 jobs, such as" in caplog.text


async def test_jobs_that_were_imported_with_no_close_date_are_dated_by_their_requests(pull, odoo):
    for job in add_pump(odoo, "pump-2", *JOBS):
        odoo.system.stage(job, "Repaired")  # stamps the day on which the request was made
    site = await pull(odoo)
    assert await site.jobs() == AS_DONE
    assert [when for _, kind, when in of(await site.poll(), "pump-2") if kind == "installed"] == [0]


@pytest.mark.parametrize("title", ["Work", "Again"])
async def test_a_duplicated_request_is_a_failure_of_its_own(pull, odoo, title):
    (original,) = add_pump(odoo, "pump-2", (50, True))
    site = await pull(odoo)
    await site.poll()
    copy = odoo.system.duplicate(original, name=title)
    odoo.system.complete(copy, failed=True, when=day(140))
    assert await site.jobs() == await site.jobs(everything=True) == [("failed", 50), ("failed", 140)]

    odoo.system.complete(odoo.system.duplicate(original), failed=True)
    assert [when > 140 for _, when in await site.jobs()] == [False, False, True]


async def test_a_duplicate_is_dated_by_the_day_it_was_made_even_after_a_later_move(pull):
    with Server(Odoo()) as odoo:
        odoo.system.clock = lambda: day(50)
        (original,) = add_pump(odoo, "pump-2", (50, True))
        odoo.system.clock = lambda: day(140)
        copy = odoo.system.duplicate(original)
        odoo.system.clock = lambda: day(900)
        for job in (original, copy):
            odoo.system.complete(job, failed=True)
            odoo.system.stage(job, "Closed")
        events = of(await (await pull(odoo)).poll(), "pump-2")
    assert events == [("pump", "failed", 50), ("pump", "failed", 140), ("pump", "installed", 0)]


async def test_a_duplicate_for_other_equipment_is_dated_by_the_day_it_was_made(pull):
    with Server(Odoo()) as odoo:
        odoo.system.clock = lambda: day(50)
        (original,) = add_pump(odoo, "pump-2", (50, True))
        (same_day,) = add_pump(odoo, "pump-3", (50, True))
        odoo.system.redate(same_day, day(100), reported=day(50))
        site = await pull(odoo)
        await site.poll()
        odoo.system.clock = lambda: day(140)
        copy = odoo.system.duplicate(original, equipment_id=odoo.system.add_asset("pump-4", day(0), "pump"))
        odoo.system.complete(copy, failed=True, when=day(143))
        assert await site.jobs() == [("failed", 50), ("failed", 50), ("failed", 140)]


async def test_two_jobs_that_were_asked_for_on_one_day_are_no_copies(pull, odoo):
    _, later = add_pump(odoo, "pump-2", (50, True, "seal"), (50, True, "belt"))
    odoo.system.redate(later, day(58), reported=day(50))
    assert await (await pull(odoo, rules=rules_for(odoo, "seal", "belt"))).jobs() == [("failed", 50)] * 2


async def test_names_are_read_in_the_users_language(pull, odoo):
    (job,) = add_pump(odoo, "pump-2", (50, True))
    odoo.system.stage(job, "Filed")
    odoo.system.set_language("de_DE")
    odoo.system.translate(
        "maintenance.stage", odoo.system.named("maintenance.stage", "Filed"), "de_DE", "Ablage"
    )
    for name in ("Lüfter 1", "Lüfter 2"):
        odoo.system.translate(
            "maintenance.equipment", odoo.system.add_asset("Fan", day(0), "fan"), "de_DE", name
        )
    site = await pull(odoo, statuses={"Filed": "done"})
    assert [asset for asset, part, *_ in await site.poll() if part == "fan"] == ["Lüfter 1", "Lüfter 2"]
    assert (await site.jobs(), site.problems) == ([("failed", 50)], {})
    in_english = await (await pull(odoo, lang="en_US")).poll()
    assert [asset[:5] for asset, part, *_ in in_english if part == "fan"] == ["Fan #"] * 2


@pytest.mark.parametrize(
    ("meters", "options", "used"),
    [
        ({"TEMP": "GAUGE"}, {}, []),
        ({"TEMP": None}, {}, []),
        ({"TEMP": "GAUGE"}, {"meters": {"TEMP": "hours"}}, []),
        ({"TEMP": "GAUGE", "RUN": "CONTINUOUS"}, {}, ["RUN"]),
        ({"HOURS": None}, {}, ["HOURS"]),
    ],
)
async def test_a_gauge_is_no_age(pull, maximo, meters, options, used):
    add_pump(maximo, "pump-2")
    for name, kind in meters.items():
        maximo.system.read_meter("pump-2", name, day(100), 60, kind)
    site = await pull(maximo, {"parts": {"pump": {"meter": "hours"}}}, **options)
    await site.poll()
    assert [event.id.split("/")[1] for event in await site.stored() if event.meter] == used


@pytest.mark.parametrize("mark", ['"', "%", "\\"])
async def test_numbers_that_no_query_can_hold_are_paged_past(pull, maximo, mark):
    names = [*(f"6{mark} valve {n}" for n in range(8)), "a", "b", f"c{mark}", "d", "e", f"z{mark}"]
    for name in names:
        add_pump(maximo, name, (50, True))
    site = await pull(maximo)
    assert [asset for asset, _, kind, _ in await site.poll() if kind == "failed"] == names
    assert site.problems == {}


async def test_an_invalid_key_can_be_a_400(pull, maximo):
    maximo.outage = 400, {"Error": {"reasonCode": "BMXAA9549E", "message": "The API key token is invalid."}}
    site = await pull(maximo)
    await site.poll()
    assert (list(site.problems), len(maximo.requests)) == (["key_rejected"], 1)
