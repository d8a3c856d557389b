"""A store saved in any format opens whole. Each file in `formats/` stays as it is for ever.

For a new format, add what it can hold to `fill`, and save another: `python -m tests.service.test_format`.
"""

import asyncio
import json
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.condition import pads
from tests.harness import COSTS, KEYS, Valkey, day, event, feed, in_process, parsed
from tests.imports.importing import Site
from wearplan_service.messages.events import Position
from wearplan_service.orders import actions, listing
from wearplan_service.orders.dispatcher import Dispatcher
from wearplan_service.planning.offline import plan_events
from wearplan_service.planning.retractions import in_force
from wearplan_service.settings import load_settings
from wearplan_service.store.planning import dues, plans
from wearplan_service.store.recording.logs import all_events
from wearplan_service.store.server.keys import FORMAT
from wearplan_service.store.state import loads, sources
from wearplan_service.store.state.mappings import MAPPINGS

FORMATS = Path(__file__).with_name("formats")
HOOK = {"kind": "webhook", "url": "http://127.0.0.1:9000", "secret_env": "UNUSED", "load_wait_minutes": 0}
PARTS = {"tyre": {"meter": "km"}, "belt": {"aliases": ["strap"], "family": "drives", "cost_failure": 1}}
SETTINGS = {
    1: load_settings(
        None, {"defaults": {**COSTS, "shape": 3}, "parts": {"tyre": {"meter": "km"}}, "work_orders": [HOOK]}
    ),
    2: load_settings(None, {"defaults": {**COSTS, "shape": 3}, "parts": PARTS, "work_orders": [HOOK]}),
}
SETTINGS[3] = load_settings(
    None, {"defaults": {**COSTS, "shape": 3}, "parts": PARTS | {"pad": pads.LIMIT}, "work_orders": [HOOK]}
)
SAVED = {}
SAVED[1] = [
    event("installed", 0, id="first"),
    event("failed", 100),
    event("failed", 120, id="mistake"),
    event("installed", 10, "a/{b}", position="left", age=5),
    event("installed", 0, "van", "tyre", meter=0),
    event("failed", 150, "van", "tyre", meter=9000),
    {"type": "retracted", "target": "mistake"},
    {"type": "retracted", "target": "yet-to-come"},
]
SAVED[2] = [
    *SAVED[1],
    event("installed", 0, "fan-1", "strap", group="dusty"),
    event("running", 20, "fan-1", "belt"),
    event("failed", 40, "fan-1", "belt", mode="fraying", found=True),
    event("failed", 60, "fan-1", "belt", id="corrected", source="erp"),
    event("failed", 65, "fan-1", "belt", id="corrected", source="erp", version=1),
    {"type": "retired", "asset": "fan-1", "time": day(90)},
    # Long logs are indexed.
    *(event("failed", 2 * number, "fan-2", "belt") for number in range(70)),
    event("replaced", 31, "fan-2", "belt"),
    *({"type": "running", "asset": "van", "time": day(2 * n), "meter": 120 * n} for n in range(1, 70)),
]
UNCOUNTED = [event("running", 138 + n / 20, "van", None, meter=8280 + 3 * n) for n in range(1, 120)]
SAVED[3] = [
    *SAVED[2],
    event("installed", 0, "truck-0", "pad", attributes={"load": 71, "maker": "Acme"}, size=2),
    *(event("failed", 61, "fan-2", "belt", id="edited", version=number) for number in range(3)),
    *UNCOUNTED,
]
EXPORT = "asset,part,type,time\npress,hose,failed,2020-04-20\npress,hose,failed,2020-05-20\n"
LATER = [event("failed", 160), event("replaced", 50), event("failed", 130, id="yet-to-come")]
LATER_IN_LONG_LOGS = [event("failed", 33, "fan-2", "belt"), event("failed", 75, "van", "tyre")]
DUE = {1: 3, 2: 3, 3: 4}
PLANNERS_DATE = datetime(2100, 1, 4, 7, tzinfo=UTC)
PLACE = sources.Place(query="digest", tables={"work": {"mark": {"id": 7}, "rows": 1}}, loaded=True)


@pytest.fixture
def opened(valkey, open_service):
    def open_saved(number):
        for command in (FORMATS / f"{number}.jsonl").read_text().splitlines():
            valkey.client.execute_command(*(word.encode("latin-1") for word in json.loads(command)))
        return open_service(SETTINGS[number])

    return open_saved


def dispatcher(service):
    return Dispatcher(service, service.settings.work_orders[0], destination=object())


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
async def test_a_saved_store_opens_and_goes_on(opened, number):
    service, saved = await opened(number), SAVED[number]
    stored = {one async for page in all_events(service.store) for one in page}
    imported = {one.id for one in stored if one.position.part == "hose"}
    assert {one for one in stored if not imported & {one.id, one.target}} == set(parsed(saved))
    assert (await dues.soonest(service.store, 0, 10))[1] == DUE[number]
    orders = await listing.listed(service)
    assert [order.title for order in orders] == ["Replace seal (left) on a/{b}"]
    assert not await dispatcher(service).reconcile()

    later = LATER + LATER_IN_LONG_LOGS
    receipt = await feed(service, [*saved, *later, event("failed", 1, id="first")])
    assert (receipt.accepted, receipt.repeated, len(receipt.rejected)) == (len(later), len(saved), 1)
    assert [one.revision for one in await plans.history(service.store, "seal")][:2] == [1, 2]
    in_force = await service.settings_in_force(["belt"])
    without_readings = [one for one in saved + later if one.get("part") != "pad"]
    for advised, *_ in plan_events(parsed(without_readings), in_force, 0).plans:
        served = (await plans.current(service.store, [advised.part]))[advised.part].recommendation
        assert served.model_copy(update={"revision": 0}) == advised


@pytest.mark.parametrize("number", range(2, FORMAT + 1))
async def test_a_saved_store_keeps_what_people_and_sources_told_it(opened, number):
    service = await opened(number)
    store, terms = service.store, await service.terms.read("belt")
    assert (terms.terms["on_hand"], terms.sources["on_hand"].by) == (900, "stores")
    advised = (await plans.current(store, ["belt"]))["belt"].recommendation
    assert advised.spares.on_hand == 900 - len(range(102, 140, 2))
    (order,) = await listing.listed(service)
    assert (order.date, order.set_by_planner) == (PLANNERS_DATE, True)
    assert (await MAPPINGS.get(store, "headers")).value == {"mapping": {"date_order": "dmy"}}
    assert sources.Place(**(await sources.PLACES.get(store, "odoo")).value) == PLACE
    assert [row async for row in sources.ROWS.of_source(store, "odoo")] == [("work", "7", {"key": "7"})]


@pytest.mark.parametrize("number", range(3, FORMAT + 1))
async def test_a_saved_store_keeps_its_imports_and_readings(opened, number):
    site = Site(service := await opened(number))
    assert await site.states() == ["stored", "replaced"]
    for failures in (1, 2):
        hose = (await plans.current(service.store, ["hose"]))["hose"]
        assert len([one for one in in_force(await site.events()) if one.position.part == "hose"]) == failures
        assert hose.recommendation.evidence.failures == failures - 1
        await site.undo(next(one.id for one in await site.listed() if one.state == "stored"))
        await service.settle()

    assert (await pads.read_in(service, [pads.reading(150, 14 - 0.04 * 150)])).accepted == 1
    (due,) = await service.assess([Position("truck-0", "pad")])
    assert (due.basis, due.size) == ("limit", 2)


async def test_the_loads_that_format_2_had_under_way_still_are(opened, valkey):
    valkey.client.sadd(KEYS.named("loads"), "source odoo")
    valkey.client.set(KEYS.named("restoring"), "1600000000.5")
    store = (await opened(2)).store
    assert await loads.under_way(store) == [loads.RESTORE, "source odoo"]
    await loads.report_restore(store)
    assert "2020-09-13T12:26:40Z" in store.health.problems[0].cause
    assert valkey.client.hget(KEYS.meta, "format") == b"3"


async def fill(service):
    store = service.store
    await service.terms.change({"belt": {"on_hand": 900, "counted_at": day(101)}}, via="http", by="stores")
    await feed(service, SAVED[FORMAT][: -len(UNCOUNTED)])
    await Site(service).store(EXPORT)
    await Site(service).store(EXPORT.rpartition("press")[0], replaces="last")
    await pads.read_in(
        service, [pads.reading(n, 14 - 0.04 * n + 0.02 * (n % 20 == 0)) for n in range(0, 150, 10)]
    )
    await dispatcher(service).reconcile()
    (order,) = await listing.listed(service)
    await actions.decide(service, order.destination, order.id, PLANNERS_DATE)
    await MAPPINGS.put(store, "headers", {"mapping": {"date_order": "dmy"}}, after=None)
    await sources.PLACES.put(store, "odoo", PLACE.model_dump(), after=None)
    await sources.ROWS.put(store, "odoo/work/7", {"row": {"key": "7"}}, after=None)
    await service.record(parsed(UNCOUNTED))


def commands(redis):
    """What would write this store again. Unlike a dump, these suit any server."""
    for key in sorted(redis.keys()):
        match redis.type(key):
            case b"string":
                yield b"SET", key, redis.get(key)
            case b"list":
                yield b"RPUSH", key, *redis.lrange(key, 0, -1)
            case b"set":
                yield b"SADD", key, *redis.smembers(key)
            case b"hash":
                yield from ((b"HSET", key, *pair) for pair in redis.hgetall(key).items())
            case b"zset":
                members = redis.zrange(key, 0, -1, withscores=True, score_cast_func=bytes)
                yield from ((b"ZADD", key, score, member) for member, score in members)
            case b"stream":
                for name, fields in redis.xrange(key):
                    yield b"XADD", key, name, *(word for pair in fields.items() for word in pair)


async def save(valkey):
    async with in_process(valkey.url, SETTINGS[FORMAT]) as service:
        await fill(service)
    with (FORMATS / f"{FORMAT}.jsonl").open("x") as file:
        for command in commands(valkey.client):
            print(json.dumps([word.decode("latin-1") for word in command]), file=file)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Valkey(Path(folder)) as server:
        asyncio.run(save(server))
