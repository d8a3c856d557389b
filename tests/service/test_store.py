import asyncio
import json

import pytest
import redis

from tests.harness import COSTS, KEYS, Valkey, event, feed, in_process, need, settings_of
from wearplan_service.errors import Refusal
from wearplan_service.store.planning import batches, outbox, plans
from wearplan_service.store.planning.outbox import Entry
from wearplan_service.store.server import leases
from wearplan_service.store.server.connection import StoreEmptied, Superseded
from wearplan_service.store.server.queues import planning_queue

HISTORY = [event("installed", 0), event("failed", 30), event("failed", 70), event("running", 90)]


async def advice(service, part="seal"):
    return json.loads(await plans.one(service.store, part))


async def test_an_id_keeps_its_first_content(open_service):
    service, first = await open_service(), event("failed", 5, id="wo-1")
    other = first | {"asset": "fan", "part": "belt"}

    receipt = await feed(service, [first, other, first])
    assert (receipt.accepted, receipt.repeated, [(one.index, one.field) for one in receipt.rejected]) == (
        1,
        1,
        [(1, "id")],
    )
    receipt = await feed(service, [other, first])
    assert (receipt.accepted, receipt.repeated, [one.index for one in receipt.rejected]) == (0, 1, [0])
    assert await plans.one(service.store, "belt") is None


async def test_retracting_a_wild_age_gives_back_the_same_plan(open_service):
    service = await open_service(settings_of(**COSTS))
    await feed(service, HISTORY)
    before = await advice(service)

    await feed(service, event("failed", 50, "pump-2", id="typo", age=4e7))
    assert (await advice(service))["life"] != before["life"]
    await feed(service, {"type": "retracted", "target": "typo"})
    assert await advice(service) == before | {"revision": 3}


async def test_retractions_that_name_each_other_do_no_harm(open_service):
    loop = [{"id": a, "type": "retracted", "target": b} for a, b in ("ab", "ba")]
    assert (await feed(await open_service(), loop + HISTORY)).accepted == 6


async def test_a_new_event_costs_the_same_whatever_came_before(open_service, valkey):
    service = await open_service()

    async def bytes_read(when):
        before = valkey.client.info("stats")["total_net_output_bytes"]
        await service.receive(json.dumps(event("failed", when)).encode())
        return valkey.client.info("stats")["total_net_output_bytes"] - before

    await feed(service, HISTORY)
    early = await bytes_read(100)
    await feed(service, [event("failed", 101 + n, f"pump-{n % 2 * n + 1}") for n in range(2000)])
    assert await bytes_read(2200) < early + 200


async def test_a_plan_is_not_saved_over_a_newer_one(open_service):
    service = await open_service()
    await service.receive(json.dumps(HISTORY[:2]).encode())
    batch = await batches.load(service.store, service.settings, ["seal"])
    stale = await service.planner.revise(batch)
    await feed(service, HISTORY[2:])

    assert await batches.save(service.store, batch, stale) == set()
    assert (await advice(service))["evidence"]["failures"] == 2


async def test_a_dead_workers_parts_go_to_the_next(open_service, valkey):
    service = await open_service()
    await service.receive(json.dumps(HISTORY).encode())
    lease = KEYS.lease("to-plan:")
    await service.store.run(
        "server/take",
        {
            "queue": KEYS.to_plan,
            "lease": lease,
            "holder": "dead",
            "count": 9,
            "named": [],
            "only": False,
            "term": 10**6,
        },
    )
    assert await service.planner.plan_some() == 0

    valkey.client.delete(lease + "seal")
    assert await service.planner.plan_some() == 1
    assert not valkey.client.exists(KEYS.to_plan, f"{KEYS.to_plan}:taken")


async def test_a_worker_with_outdated_settings_cannot_write(open_service):
    old = await open_service(settings_of(unit="day"))
    await open_service(settings_of(unit="week"))
    with pytest.raises(Superseded):
        await feed(old, HISTORY)


async def test_a_rebuild_that_was_cut_off_is_done_again(open_service, valkey):
    service = await open_service()
    await feed(service, HISTORY)
    before = await advice(service)
    valkey.client.hset(KEYS.meta, KEYS.ageing_field, "rebuilding elsewhere")
    valkey.client.delete(KEYS.of_part("seal", "tally"))
    with pytest.raises(redis.RedisError, match="rebuilding"):
        await feed(service, HISTORY)

    service = await open_service()
    await service.settle()
    assert await advice(service) == before


async def test_an_emptied_redis_is_noticed(open_service, valkey):
    service = await open_service()
    valkey.client.flushall()
    with pytest.raises(StoreEmptied):
        await feed(service, HISTORY)


async def test_a_full_redis_refuses_cleanly_and_recovers(open_service, valkey):
    service = await open_service()
    valkey.client.config_set("maxmemory", 1)
    with pytest.raises(redis.RedisError):
        await feed(service, HISTORY)
    valkey.client.config_set("maxmemory", 0)
    assert (await feed(service, HISTORY)).accepted == len(HISTORY)


async def test_a_redis_that_would_evict_is_refused(open_service, valkey):
    valkey.client.config_set("maxmemory", "1gb", "maxmemory-policy", "allkeys-lru")
    with pytest.raises(Refusal, match="noeviction"):
        await open_service()


async def test_redis_7_serves_as_well_as_valkey(tmp_path):
    with Valkey(tmp_path, need("redis-server")) as server:
        async with in_process(server.url, settings_of(**COSTS)) as service:
            await feed(service, [*HISTORY, {"type": "retracted", "target": "none"}])
            await service.outbox.trim()
            assert (await advice(service))["evidence"]["failures"] == 2
            assert server.client.zcard(KEYS.due) == 1


async def test_a_follower_gets_a_snapshot_then_everything_despite_trimming(open_service, monkeypatch, valkey):
    monkeypatch.setattr(outbox, "_KEPT", 2)
    service, received = await open_service(settings_of(**COSTS)), asyncio.Queue()
    await feed(service, HISTORY)
    await service.outbox.enrol("late")
    await service.outbox.add(Entry("rejected", b"", b"%d" % number) for number in range(9))
    await service.outbox.trim()

    async def deliver(entries):
        for entry in entries:
            received.put_nowait(entry)

    following = asyncio.create_task(service.outbox.follow("late", deliver))
    entries = [await received.get() for _ in range(11)]
    assert [(entry.kind, entry.id) for entry in entries[:2]] == [("recommendation", None), ("due", None)]
    assert [int(entry.body) for entry in entries[2:]] == list(range(9))

    while (await service.outbox.lags())["late"]:
        await asyncio.sleep(0.01)
    await service.outbox.trim()
    assert valkey.client.xlen(KEYS.outbox) == 2

    valkey.client.delete(KEYS.lease("follow:late"))
    await asyncio.wait_for(following, 30)


async def test_a_lease_is_kept_for_as_long_as_its_work_takes(open_service, monkeypatch, valkey):
    monkeypatch.setattr(leases, "TERM", 2000)
    async with leases.lease((await open_service()).store, "job") as holder:
        await asyncio.sleep(2.5)
        assert valkey.client.get(KEYS.lease("job")) == holder.encode()
    assert not valkey.client.exists(KEYS.lease("job"))


async def test_a_part_with_many_groups_holds_up_no_other(open_service, monkeypatch):
    monkeypatch.setattr("wearplan_service.engine.planner._LARGE", 10)
    service = await open_service(settings_of(model="weibull", **COSTS))
    wide = [
        event("failed", when + n, f"fan-{n}", "belt", group=f"g{n}") for n in range(12) for when in (0, 50)
    ]
    await service.receive(json.dumps([*wide, *HISTORY]).encode())
    with service.planner.second_processes():
        await service.planner.step()
        assert list(await plans.current(service.store, ["belt", "seal"])) == ["seal"]
        assert (await planning_queue(service.store).backlog()).parts == 1
        await service.planner.large_step()
    belt = (await plans.current(service.store, ["belt"]))["belt"].recommendation
    assert (len(belt.groups), (await planning_queue(service.store).backlog()).parts) == (12, 0)
