"""What is particular to Odoo, and to Maximo, as a source."""

import time
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from tests.orders.plant import day
from tests.orders.pulling import add_pump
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
