"""Pulling history from Odoo and Maximo. Each test's system starts with pump-1, which has no history."""

from datetime import UTC, datetime

import pytest

from tests.harness import feed
from tests.orders.plant import KNOWN, day, event
from tests.orders.pulling import add_pump, rules_for, source_for
from wearplan_service import backup
from wearplan_service.connectors import open_destination
from wearplan_service.orders.completions import record_completions
from wearplan_service.orders.dispatcher import Dispatcher
from wearplan_service.orders.ledger import Ledger
from wearplan_service.store.planning import plans
from wearplan_service.store.state import loads


def of(events, asset):
    return [tuple(rest) for name, *rest in events if name == asset]


async def test_a_section_alone_loads_the_equipment_and_its_completed_work(pull, tracker):
    jobs = add_pump(tracker, "pump-2", (50, True), (120, False), (130, True), (140, True))
    tracker.system.undo(jobs[2])
    tracker.system.cancel(jobs[3])
    tracker.system.add_jobs([(None, day(60), True, "Fix the door")])
    add_pump(tracker, "pump-3", installed=10)
    site = await pull(tracker)
    events = await site.poll()
    assert of(events, "pump-2") == [
        ("pump", "failed", 50),
        ("pump", "installed", 0),
        ("pump", "replaced", 120),
    ]
    assert of(events, "pump-3") == [("pump", "installed", 10)]
    assert site.problems == {}

    stored = await site.stored()
    await site.poll(everything=True)
    await (await pull(tracker)).poll()
    assert await site.stored() == stored


async def test_rules_name_the_parts_and_equipment_of_the_same_category_has_them_too(pull, tracker):
    add_pump(tracker, "pump-2", (50, True, "Seal leaks"), (60, False, "Grease it"), (70, True, "No light"))
    add_pump(tracker, "pump-3")
    add_pump(tracker, "fan-1", (80, True, "Belt snapped"), category="fan")
    add_pump(tracker, "fan-2", category="fan")
    site = await pull(tracker, rules=rules_for(tracker, "seal", "belt"), equipment_parts={"fan-2": ["motor"]})
    assert await site.poll() == [
        ("fan-1", "belt", "failed", 80),
        ("fan-1", "belt", "installed", 0),
        ("fan-2", "motor", "installed", 0),
        ("pump-2", "seal", "failed", 50),
        ("pump-2", "seal", "installed", 0),
        ("pump-3", "seal", "installed", 0),
    ]


async def test_a_changed_mapping_corrects_what_was_stored(pull, tracker):
    add_pump(tracker, "pump-2", (50, True, "Seal leaks"), (60, False, "Grease it"))
    await (await pull(tracker)).poll()
    site = await pull(tracker, rules=rules_for(tracker, "seal"))
    assert await site.poll() == [("pump-2", "seal", "failed", 50), ("pump-2", "seal", "installed", 0)]


async def test_an_edit_is_a_new_version(pull, tracker):
    (job,) = add_pump(tracker, "pump-2", (50, True))
    add_pump(tracker, "pump-3")
    site = await pull(tracker)
    await site.poll()
    tracker.system.redate(job, day(55))
    assert await site.jobs() == [("failed", 55)]
    tracker.system.move(job, "pump-3")
    assert of(await site.poll(), "pump-2") == [("pump", "installed", 0)]
    failures = [one for one in await site.stored() if one.type == "failed"]
    assert (len({one.id for one in failures}), sorted(one.version for one in failures)) == (1, [0, 1, 2])


async def test_reopened_and_deleted_work_is_retracted_and_can_come_back(pull, tracker):
    first, second = add_pump(tracker, "pump-2", (50, True), (90, True))
    site = await pull(tracker)
    await site.poll()
    for when in (51, 52):
        tracker.system.undo(first)
        assert await site.jobs() == [("failed", 90)]
        tracker.system.complete(first, failed=True)
        tracker.system.redate(first, day(when))
        assert await site.jobs() == [("failed", when), ("failed", 90)]
    tracker.system.delete(second)
    assert await site.jobs(everything=True) == [("failed", 52)]


async def test_a_users_retraction_stands(pull, tracker):
    (job,) = add_pump(tracker, "pump-2", (50, True))
    site = await pull(tracker)
    await site.poll()
    (failure,) = [one for one in await site.stored() if one.type == "failed"]
    await feed(site.service, [{"type": "retracted", "target": failure.id}])
    tracker.system.redate(job, day(55))
    assert await site.jobs() == []


async def test_a_life_ends_when_the_failure_is_reported_and_the_next_begins_when_it_is_mended(pull, tracker):
    late, entered_afterwards = add_pump(tracker, "pump-2", (50, True), (90, True))
    tracker.system.redate(late, day(50), reported=day(44))
    tracker.system.redate(entered_afterwards, day(90), reported=day(199))
    events = of(await (await pull(tracker)).poll(), "pump-2")
    assert [when for _, kind, when in events if kind == "failed"] == [44, 90]
    assert [when for _, kind, when in events if kind == "installed"] == [0, 50]


async def test_an_install_date_after_the_first_job_is_not_believed(pull, tracker):
    add_pump(tracker, "pump-2", (50, True), installed=100)
    assert of(await (await pull(tracker)).poll(), "pump-2") == [("pump", "failed", 50)]


async def test_scrapped_equipment_is_retired_even_if_a_job_is_closed_later(pull, tracker):
    (job,) = add_pump(tracker, "pump-2", (50, True))
    add_pump(tracker, "pump-3")
    tracker.system.redate(job, day(50), reported=day(40))
    site = await pull(tracker)
    await site.poll()
    tracker.system.scrap("pump-2", day(45))
    await site.poll()
    await site.service.settle()
    evidence = (await plans.current(site.service.store, ["pump"]))["pump"].recommendation.evidence
    assert (evidence.failures, evidence.in_service) == (1, 1)


async def test_work_closed_with_none_done_is_no_evidence(pull, tracker):
    (job,) = add_pump(tracker, "pump-2", (50, False))
    site = await pull(tracker)
    tracker.system.close_without_work(job)
    assert await site.jobs() == []


async def test_a_job_that_was_sent_in_a_file_counts_once(pull, tracker):
    add_pump(tracker, "pump-2", (50, True), (90, True), (120, False))
    site = await pull(tracker, constants={"part": "seal"})
    await feed(site.service, [event("failed", 50.3, "pump-2"), event("replaced", 90.3, "pump-2")])
    await site.poll()
    await site.service.settle()
    evidence = (await plans.current(site.service.store, ["seal"]))["seal"].recommendation.evidence
    assert (evidence.failures, evidence.censored) == (2, 1)


@pytest.mark.parametrize("source_first", [True, False])
async def test_our_own_order_counts_once(pull, tracker, source_first):
    site = await with_completed_order(pull, tracker, source_first)
    assert [kind for kind, _ in await site.jobs()] == ["failed"]


async def test_our_own_order_stays_with_its_equipment_when_that_gets_a_serial_number(pull, odoo):
    site = await with_completed_order(pull, odoo, source_first=True)
    odoo.system.edit_asset("pump-2", serial_no="SN-2")
    for everything in (False, True):
        events = await site.poll(everything=everything)
        await record_completions(
            site.service, await Ledger(site.service.store, "odoo").all("live"), site.orders
        )
        assert (of(events, "pump-2"), [kind for _, kind, _ in of(events, "SN-2")]) == (
            [],
            ["failed", "installed"],
        )


async def with_completed_order(pull, tracker, source_first):
    add_pump(tracker, "pump-2", installed=105)
    destination = source_for(tracker, load_wait_minutes=0)
    settings = {"as_of": "now", "defaults": KNOWN, "work_orders": [destination]}
    site = await pull(tracker, settings, constants={"part": "seal"})
    await site.poll()
    (options,) = site.service.settings.work_orders
    async with open_destination(options) as system:
        dispatcher = Dispatcher(site.service, options, system)
        await site.service.settle()
        await dispatcher.reconcile()
        await dispatcher.deliver()
        (order,) = tracker.system.orders()
        tracker.system.complete(order, failed=True)
        steps = [site.poll, dispatcher.read_back]
        for step in (steps if source_first else steps[::-1]) * 2:
            await step()
    site.orders = options
    return site


@pytest.mark.parametrize("tracker", ["odoo", "maximo"], indirect=True)
async def test_orders_wait_for_the_first_load_which_goes_on_from_where_it_stopped(pull, tracker, monkeypatch):
    monkeypatch.setattr("wearplan_service.connectors.odoo.history._PAGE", 3)
    add_pump(tracker, "pump-2", *[(when, True) for when in range(5, 155, 5)])  # written in one second

    def break_down(_):
        tracker.outage = (503, b"") if tracker.system.rows_served > 18 else None

    tracker.before = break_down
    site = await pull(tracker)
    assert await site.jobs() == []
    assert await loads.under_way(site.service.store) == [f"source {site.service.settings.sources[0].name}"]
    assert "503" in site.problems["unavailable"]

    tracker.before, tracker.outage, tracker.system.rows_served = None, None, 0
    site = await pull(tracker)
    assert await site.jobs() == [("failed", when) for when in range(5, 155, 5)]
    assert tracker.system.rows_served <= 12
    assert await loads.under_way(site.service.store) == []


async def test_a_crash_while_events_are_stored_loses_nothing_even_if_the_row_changes(
    pull, maximo, monkeypatch
):
    async def crash(*_):
        raise ConnectionError

    (job,) = add_pump(maximo, "pump-2", (50, True))
    site = await pull(maximo)
    with monkeypatch.context() as patch:
        patch.setattr(
            "wearplan_service.store.recording.recorder.Recorder._write", crash
        )  # the ids are bound by then
        with pytest.raises(ConnectionError):
            await site.poll()
    maximo.system.redate(job, day(55))
    assert await (await pull(maximo)).jobs() == [("failed", 55)]


async def test_a_row_edited_during_a_read_is_not_missed(pull, tracker, monkeypatch):
    monkeypatch.setattr("wearplan_service.connectors.odoo.history._PAGE", 3)
    jobs = add_pump(tracker, "pump-2", *[(when, True) for when in range(10, 100, 10)])
    site = await pull(tracker)
    edits = []

    def edit_the_first_row(_):
        edits.append(11 + len(edits) % 2)
        tracker.system.redate(jobs[0], day(edits[-1]))

    tracker.before = edit_the_first_row
    await site.poll()
    tracker.before = None
    assert await site.jobs() == [("failed", when) for when in (edits[-1], *range(20, 100, 10))]


async def test_an_expired_key_says_so_and_a_new_one_needs_no_restart(pull, tracker, monkeypatch):
    add_pump(tracker, "pump-2", (50, True))
    with monkeypatch.context() as patch:
        patch.setattr(tracker.system, "secret", "an-old-key")
        site = await pull(tracker)
    await site.poll()
    assert "the key in ORDERS_SECRET has expired" in site.problems["key_rejected"]
    monkeypatch.setenv("ORDERS_SECRET", tracker.system.secret)
    await site.poll()
    assert await site.jobs() == [("failed", 50)]
    assert site.problems == {}


async def test_a_login_page_or_lost_rights_retract_nothing(pull, tracker):
    jobs = add_pump(tracker, "pump-2", *[(when, True) for when in range(10, 130, 10)])
    site = await pull(tracker)
    await site.poll()
    tracker.outage = 200, b"<html>Sign in</html>"
    assert len(await site.jobs(everything=True)) == 12
    tracker.outage = None
    for job in jobs:
        tracker.system.delete(job)
    assert len(await site.jobs(everything=True)) == 12
    assert list(site.problems) == ["many_deleted"]

    site = await pull(tracker, max_deleted=1)
    await site.poll()
    assert await site.jobs(everything=True) == []


async def test_the_stock_is_read_and_counted_again_only_when_it_changes(pull, tracker):
    async def on_hand():
        await site.poll()
        own = (await site.service.settings_in_force(["seal"])).of("seal")
        return own.on_hand, own.counted_at

    tracker.system.set_stock("SK-100", 7)
    site = await pull(tracker, {"parts": {"seal": {"aliases": ["SK-100"]}}})
    count, when = await on_hand()
    assert (count, when <= datetime.now(UTC)) == (7, True)
    assert await on_hand() == (7, when)
    tracker.system.set_stock("SK-100", 3)
    assert (await on_hand())[0] == 3


async def test_the_place_and_the_rows_come_back_from_a_dump(pull, maximo, valkey):
    first, _ = add_pump(maximo, "pump-2", (50, True), (90, True))
    site = await pull(maximo)
    await site.poll()
    events = await site.stored()
    state = [record async for page in backup.dump(site.service.store) for record in page]

    valkey.client.flushall()
    site, maximo.system.rows_served = await pull(maximo), 0
    await site.service.record(events)
    for record in state:
        await backup.restore(site.service.store, record)
    maximo.system.undo(first)
    assert await site.jobs() == [("failed", 90)]
    assert maximo.system.rows_served == 1
