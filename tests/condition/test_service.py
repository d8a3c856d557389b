"""Readings in the running service: any order, exact undo, bounded memory, and the answers that files give."""

import json
import math
import random
import time
from datetime import UTC

import pytest

from tests.condition.pads import FITTED, PADS, TRUCKS, as_csv, pad_settings, read_in, reading, rows, worn
from tests.harness import day, event, eventually, feed, in_process, outbox_of
from wearplan_service import backup
from wearplan_service.engine.readings import unpack_readings
from wearplan_service.files.reader import read_records
from wearplan_service.messages.readings import MAX_SERIES
from wearplan_service.planning.offline import OfflinePlan
from wearplan_service.planning.solver import solve
from wearplan_service.settings.store import StoreSettings
from wearplan_service.store.planning import plans
from wearplan_service.store.readings import prognoses, samples


def records_of(tmp_path, readings, events=FITTED):
    (tmp_path / "jobs.json").write_text(json.dumps(events))
    (tmp_path / "pads.csv").write_text(as_csv(readings))
    return read_records([tmp_path / "jobs.json", tmp_path / "pads.csv"], pad_settings(), time.time())


@pytest.fixture
async def service(open_service):
    service = await open_service(pad_settings())
    await feed(service, FITTED)
    await read_in(service, worn())
    return service


async def test_any_order_and_repeats_give_what_files_do(open_service, tmp_path):
    events = [*FITTED, event("replaced", 130, "truck-5", "pad")]
    readings = worn(every=0.25)  # enough to be thinned
    for one in readings:
        if one["asset"] == "truck-5" and one["time"] > day(130):
            one["values"]["thickness"] += 3.9
    cases, units = records_of(tmp_path, readings, events).cases(time.time())
    on_files = OfflinePlan(solve(cases), units, pad_settings())

    service, shuffled = await open_service(pad_settings()), readings + readings[::7]
    random.Random(0).shuffle(shuffled)
    await read_in(service, shuffled[:2000])  # before their assets are known
    await feed(service, events[::-1])
    await read_in(service, shuffled[2000:])

    assert await rows(service) == {due.asset: due for due in on_files.positions()}
    served = (await plans.current(service.store, ["pad"]))["pad"].recommendation
    assert served.model_copy(update={"revision": 0}) == on_files.plans[0].recommendation
    assert (await rows(service))["truck-5"].life_left.estimate == pytest.approx(11 / 0.03 - 70, rel=0.1)


async def test_an_alarming_reading_is_published_and_taking_it_back_withdraws_the_date(service):
    assert not await outbox_of(service, "due")
    await read_in(service, [reading(201, 3.4)])
    await read_in(service, [reading(201, None), reading(201, 3.4)])
    called, released = (json.loads(entry.body) for entry in await outbox_of(service, "due"))
    assert (called["asset"], called["status"], called["basis"]) == ("truck-0", "due", "limit")
    assert "thickness was 3.4" in called["why"]
    assert (released["status"], released["reason"]) == ("withdrawn", "no_longer_due")


async def test_spares_follow_the_readings(service):
    async def stock():
        return (await plans.current(service.store, ["pad"]))["pad"].recommendation.spares.stock

    before = await stock()
    await read_in(service, [reading(201, 3.4, truck) for truck in ("truck-0", "truck-1")])
    assert 1 <= before <= 5
    assert await stock() > before


async def test_a_limit_that_is_set_later_counts_at_once(open_service):
    service = await open_service(pad_settings(signals={}))
    await feed(service, FITTED)
    await read_in(service, worn())
    assert (await rows(service))["truck-0"].basis == "age"
    await service.terms.receive(
        "pad", b'{"signals": {"thickness": {"limit": 9}}}', stream="t", offset=0, sent=time.time()
    )
    await service.settle()
    assert (await rows(service))["truck-0"].life_left.estimate == pytest.approx(50, rel=0.15)


async def test_an_import_counts_only_while_it_stands(service, tmp_path):
    before = await rows(service)
    later = [reading(when, 14 - when / 21) for when in range(1, 200)] * 3
    await samples.add_import(service.store, "first", records_of(tmp_path, later).readings.dated)
    for until, counts in (None, False), (math.inf, True), (0, False), (-math.inf, False):
        if until is not None:
            await samples.count_import(service.store, "first", until)
        await service.settle()
        assert (await rows(service) != before) == counts


async def test_an_export_restores_readings_and_what_was_undone(service, valkey, tmp_path):
    await samples.add_import(
        service.store,
        "wrong",
        records_of(tmp_path, [reading(190 + n, 4 - n / 10) for n in range(9)]).readings.dated,
    )
    await samples.count_import(service.store, "wrong", -math.inf)
    await samples.add_import(
        service.store,
        "right",
        records_of(tmp_path, [reading(190 + n, 9 - n / 10) for n in range(9)]).readings.dated,
    )
    await samples.count_import(service.store, "right", math.inf)
    await service.settle()
    states = [state async for page in backup.dump(service.store) for state in page]

    settings = pad_settings().model_copy(update={"store": StoreSettings(name="restored")})
    async with in_process(valkey.url, settings) as restored:
        assert all([await backup.restore(restored.store, state) for state in reversed(states)])
        await feed(restored, FITTED)
        assert await rows(restored) == await rows(service)
        assert not any([await backup.restore(restored.store, state) for state in states])

    export = tmp_path / "export.jsonl"
    export.write_text("\n".join([*(state.model_dump_json() for state in states), *map(json.dumps, FITTED)]))
    cases, units = read_records([export], pad_settings(), time.time()).cases(time.time())
    assert {
        due.asset: due for due in OfflinePlan(solve(cases), units, pad_settings()).positions()
    } == await rows(service)


async def test_ten_times_the_readings_take_no_more_memory(open_service, valkey):
    service, sizes = await open_service(pad_settings()), []
    for asset, count in ("truck-0", 2000), ("truck-1", 20_000):
        for start in range(0, count, 5000):
            await read_in(
                service,
                [reading(200 * at / count, 9, asset) for at in range(start, min(start + 5000, count))],
            )
        sizes.append(sum(map(valkey.client.memory_usage, valkey.client.keys(f"*:{asset}"))))
    assert sizes[1] <= 1.2 * sizes[0] < 12_000


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"values": {"thickness": "Bad"}}, "values.thickness"),
        ({"values": {"thickness": True}}, "values.thickness"),
        ({"values": {"thickness": 1e300}}, "values.thickness"),
        ({"values": {f"s{number}": 1 for number in range(101)}}, "values"),
        ({"values": {" ": 1}}, "values"),
        ({"values": {}}, "values"),
        ({"alarms": "E12"}, "alarms"),
        ({"time": "2999-01-01"}, "time"),
        ({"time": 1700000000}, "time"),
        ({"asset": " "}, "asset"),
        ({"type": "failed"}, "type"),
    ],
)
def test_a_bad_reading_is_refused_by_name(change, field):

    good, [why] = unpack_readings(
        json.dumps([reading(1, 9), reading(1, 9) | change]).encode(), UTC, time.time()
    )
    assert (list(good), why.index, why.field) == ([0], 1, field)


async def test_an_asset_is_held_to_its_limit_on_signals(service):
    more = [reading(1, 0) | {"values": {f"s{number}": 1}} for number in range(MAX_SERIES + 1)]
    receipt = await read_in(service, [*more, reading(202, 9.9)])
    assert (receipt.accepted, len(receipt.rejected)) == (MAX_SERIES, 2)
    assert "500 signals" in receipt.rejected[0].reason
    assert "was 9.9" in (await rows(service))["truck-0"].why


def test_an_acknowledged_reading_outlasts_a_kill(serve, tmp_path):
    config = tmp_path / "wearplan.toml"
    config.write_text("[defaults.signals.thickness]\nlimit = 3\n")
    arguments = "--config", config, "--as-of", "latest", "--look-ahead", 30
    worker = serve(*arguments)
    worker.post(FITTED)
    assert worker.http.post("/v1/readings", json=[*worn(), reading(201, 2.9), {}]).status_code == 207
    worker.kill()
    worker = serve(*arguments)
    [due] = eventually(lambda: worker.http.get("/v1/due").json()["due"])
    assert (due["asset"], due["life_left"]["estimate"], due["basis"]) == (PADS[0].asset, 0, "limit")


async def test_a_date_that_an_alarm_called_for_is_withdrawn_when_it_lapses(open_service):
    service, draw, events, alarms = await open_service(pad_settings(signals={})), random.Random(0), [], []
    for truck in TRUCKS:
        when = 0
        events.append(event("installed", 0, truck, "pad"))
        while (when := when + 5 + draw.expovariate(1 / 100)) < 1000:
            events.append(event("failed", when, truck, "pad"))
            alarms.append({"asset": truck, "time": day(when - draw.uniform(1, 3)), "alarms": ["E1"]})
    await feed(service, events)
    await read_in(service, [*alarms, {"asset": "truck-0", "time": day(1010), "alarms": ["E1"]}])
    assert (await rows(service))["truck-0"].basis == "condition"
    await feed(service, [event("running", 1020, "truck-1", "pad")])
    await prognoses.queue_lapsed(service.store, await service.present())
    await service.settle()
    published = [
        json.loads(entry.body) for entry in await outbox_of(service, "due") if b"truck-0" in entry.key
    ]
    assert [due["basis"] for due in published if due["status"] == "due"].count("condition") == 1
    assert published[-1]["status"] == "withdrawn" or published[-1]["basis"] == "age"
