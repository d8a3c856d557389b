"""A store saved in any format opens whole. Each file in `formats/` stays as it is for ever.

For a new format, save another: `python -m tests.service.test_format`.
"""

import asyncio
import json
import tempfile
from pathlib import Path

import pytest

from tests.harness import COSTS, Valkey, event, feed, in_process, parsed
from wearplan_service.orders import listing
from wearplan_service.orders.dispatcher import Dispatcher
from wearplan_service.planning.offline import plan_events
from wearplan_service.settings import load_settings
from wearplan_service.store import dues, plans
from wearplan_service.store.keys import FORMAT
from wearplan_service.store.logs import all_events

FORMATS = Path(__file__).with_name("formats")
HOOK = {"kind": "webhook", "url": "http://127.0.0.1:9000", "secret_env": "UNUSED"}
SETTINGS = load_settings(
    None, {"defaults": {**COSTS, "shape": 3}, "parts": {"tyre": {"meter": "km"}}, "work_orders": [HOOK]}
)
SAVED = [
    event("installed", 0, id="first"),
    event("failed", 100),
    event("failed", 120, id="mistake"),
    event("installed", 10, "a/{b}", position="left", age=5),
    event("installed", 0, "van", "tyre", meter=0),
    event("failed", 150, "van", "tyre", meter=9000),
    {"type": "retracted", "target": "mistake"},
    {"type": "retracted", "target": "yet-to-come"},
]
LATER = [event("failed", 160), event("replaced", 50), event("failed", 130, id="yet-to-come")]


@pytest.mark.parametrize("saved", sorted(FORMATS.glob("*.jsonl")), ids=lambda path: path.stem)
async def test_a_saved_store_opens_and_goes_on(valkey, open_service, saved):
    for command in saved.read_text().splitlines():
        valkey.client.execute_command(*(word.encode("latin-1") for word in json.loads(command)))
    service = await open_service(SETTINGS)
    assert {one async for page in all_events(service.store) for one in page} == set(parsed(SAVED))
    assert (await dues.soonest(service.store, 0, 10))[1] == 3
    orders = await listing.listed(service)
    assert [order.title for order in orders] == ["Replace seal (left) on a/{b}"]
    assert not await Dispatcher(service, SETTINGS.work_orders[0], destination=object()).reconcile()

    receipt = await feed(service, [*SAVED, *LATER, event("failed", 1, id="first")])
    assert (receipt.accepted, receipt.repeated, len(receipt.rejected)) == (len(LATER), len(SAVED), 1)
    assert [one.revision for one in await plans.history(service.store, "seal")][:2] == [1, 2]
    for advised, *_ in plan_events(parsed(SAVED + LATER), SETTINGS, 0).plans:
        served = (await plans.current(service.store, [advised.part]))[advised.part].recommendation
        assert served.model_copy(update={"revision": 0}) == advised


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
    async with in_process(valkey.url, SETTINGS) as service:
        await feed(service, SAVED)
        await Dispatcher(service, SETTINGS.work_orders[0], destination=object()).reconcile()
    with (FORMATS / f"{FORMAT}.jsonl").open("x") as file:
        for command in commands(valkey.client):
            print(json.dumps([word.decode("latin-1") for word in command]), file=file)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Valkey(Path(folder)) as server:
        asyncio.run(save(server))
