"""Installations that share a database, and the move from format 1, in which they had no names."""

import asyncio
import json
from pathlib import Path

import pytest
import redis

from tests.harness import KEYS, event, feed, in_process, need
from tests.redis_servers import Cluster
from tests.service import test_format
from wearplan_service.errors import Refusal
from wearplan_service.settings import load_settings
from wearplan_service.store.lifecycle import migration
from wearplan_service.store.lifecycle.identity import EventsTopic, warn_if_tied
from wearplan_service.store.lifecycle.opening import open_store
from wearplan_service.store.planning import plans
from wearplan_service.store.server.connection import Store
from wearplan_service.store.server.keys import FORMAT, Keys

FORMAT_1 = Path(__file__).with_name("formats") / "1.jsonl"
SAVED, SETTINGS = test_format.SAVED[1], test_format.SETTINGS[1]


def named(name, **defaults):
    return load_settings(None, {"store": {"name": name}, "defaults": defaults})


def load_format_1(server):
    for command in FORMAT_1.read_text().splitlines():
        server.client.execute_command(*(word.encode("latin-1") for word in json.loads(command)))


def contents(server):
    return {key: server.client.dump(key) for key in server.client.scan_iter()}


async def assert_moved_whole(server, service, old_keys):
    assert (await feed(service, SAVED)).repeated == len(SAVED)
    keys = set(contents(server))
    assert {key for key in keys if not key.startswith(KEYS.prefix.encode())} == {b"wearplan:meta"}
    assert {key.replace(b"wearplan:", KEYS.prefix.encode(), 1) for key in old_keys} <= keys
    assert server.client.smembers(KEYS.named("ledgers")) == {b"webhook"}


async def test_named_installations_see_nothing_of_each_other(open_service, valkey, caplog):
    north, south = await open_service(named("north")), await open_service(named("south", unit="week"))
    assert "new, empty installation 'south'. This Redis database also holds: north" in caplog.text
    assert (await feed(north, event("failed", 1, id="wo-1"))).accepted == 1
    assert (await feed(south, event("failed", 2, part="{belt}", id="wo-1"))).accepted == 1
    assert list(await plans.listed(north.store, None, 9)) == ["seal"]
    assert list(await plans.listed(south.store, None, 9)) == ["{belt}"]
    slots = {redis.crc.key_slot(key) for key in contents(valkey)}
    assert slots == {redis.crc.key_slot(Keys(name).meta.encode()) for name in ("north", "south")}


@pytest.mark.parametrize("other", [EventsTopic("south.events", "one"), EventsTopic("north.events", "two")])
async def test_one_name_on_two_kafkas_is_refused_untouched(valkey, other):
    async def start(topic, unit):
        async with open_store(valkey.url, named("default", unit=unit), topic=topic):
            pass

    await start(first := EventsTopic("north.events", "one"), "day")
    before = contents(valkey)
    with pytest.raises(Refusal, match=r"reads the topic north\.events .*\[store\] name.*--kafka-moved"):
        await start(other, "week")
    assert contents(valkey) == before

    await start(other._replace(replaces_old=True), "day")
    await start(other, "day")
    with pytest.raises(Refusal, match="--kafka-moved"):
        await start(first, "day")


async def test_a_worker_without_kafka_is_warned_of_a_store_that_has_it(valkey, caplog):
    async with open_store(valkey.url, SETTINGS, topic=EventsTopic("north.events", "one")) as store:
        await warn_if_tied(store)
    assert "has read the topic north.events, but this worker has no Kafka" in caplog.text


async def test_a_store_of_format_1_knows_its_topic_by_its_offsets(valkey):
    load_format_1(valkey)
    valkey.client.hset("wearplan:meta", "offset:north.events:0", 5)
    before = contents(valkey)
    with pytest.raises(Refusal, match=r"reads the topic north\.events"):
        async with open_store(valkey.url, SETTINGS, topic=EventsTopic("south.events", "one")):
            pass
    assert contents(valkey) == before


async def test_a_migration_survives_a_crash_after_any_step(valkey, monkeypatch):
    load_format_1(valkey)
    old_keys, run, crashes = set(contents(valkey)), Store.run, 0

    async def run_and_crash(store, script, *arguments, **options):
        answer = await run(store, script, *arguments, **options)
        if script in ("lifecycle/begin_migration", "lifecycle/move_keys", "lifecycle/to_format_3"):
            raise SystemError
        return answer

    monkeypatch.setattr(migration, "_PAGE", 3)
    monkeypatch.setattr(Store, "run", run_and_crash)
    while True:
        try:
            async with in_process(valkey.url, SETTINGS) as service:
                await assert_moved_whole(valkey, service, old_keys)
                break
        except SystemError:
            crashes += 1
    assert crashes > 3


async def test_workers_may_migrate_at_once(valkey, open_service, monkeypatch):
    load_format_1(valkey)
    old_keys = set(contents(valkey))
    monkeypatch.setattr(migration, "_PAGE", 3)
    services = await asyncio.gather(*(open_service(SETTINGS) for _ in range(3)))
    await assert_moved_whole(valkey, services[0], old_keys)


async def test_a_store_of_format_1_on_a_server_in_cluster_mode_is_migrated(tmp_path):
    with Cluster(tmp_path, need("redis-server"), shards=1, replica=False) as cluster:
        load_format_1(server := cluster.primary)
        old_keys = set(contents(server))
        async with in_process(server.url, SETTINGS) as service:
            await assert_moved_whole(server, service, old_keys)


async def test_a_named_installation_leaves_a_store_of_format_1_alone(valkey, open_service):
    load_format_1(valkey)
    before = contents(valkey)
    with pytest.raises(Refusal, match="from before installations had names"):
        await open_service(named("south"))
    assert contents(valkey) == before


async def test_two_formats_side_by_side_are_not_merged(valkey, open_service):
    await open_service(SETTINGS)
    load_format_1(valkey)
    before = contents(valkey)
    with pytest.raises(Refusal, match="will not merge"):
        await open_service(SETTINGS)
    assert contents(valkey) == before


@pytest.mark.parametrize("meta", [KEYS.meta, "wearplan:meta"])
async def test_a_newer_format_is_refused_untouched(valkey, open_service, meta):
    valkey.client.hset(meta, "format", FORMAT + 1)
    before = contents(valkey)
    with pytest.raises(Refusal, match=f"has format {FORMAT + 1}"):
        await open_service()
    assert contents(valkey) == before
