"""Replicas, Sentinel and Cluster: no acknowledged write is lost, or else the worker says so."""

import asyncio
import itertools
import socket
import threading
from contextlib import contextmanager

import pytest

from tests.harness import KEYS, event, eventually, feed, in_process, need, settings_of
from tests.redis_servers import Cluster, Replicated, frozen, online_replicas
from wearplan_service.store.lifecycle import losses
from wearplan_service.store.lifecycle.server_checks import check_while_serving
from wearplan_service.store.server import connection
from wearplan_service.store.server.connection import NotReplicated, StoreError

FLAGS = "--as-of", "latest", "--cost-planned", 1, "--cost-failure", 5, "--shape", 3, "--scale", 9
HISTORY = [event("installed", 0), event("failed", 30), event("failed", 70), event("running", 90)]


@pytest.fixture
def pair(tmp_path):
    """A primary and a replica, with nothing that would fail over by itself."""
    with Replicated(tmp_path, need("redis-server"), sentinels=0) as servers:
        yield servers.servers


@contextmanager
def sending(worker):
    """Keeps fitting units to new assets. Gives the events that have been acknowledged, as they come."""
    acknowledged, done = [], threading.Event()

    def send():
        for number in itertools.count():
            if worker.post(one := event("installed", 0, f"pump-{number}")).is_success:
                acknowledged.append(one)
            if done.wait(0.02):
                return

    (thread := threading.Thread(target=send)).start()
    try:
        yield acknowledged
    finally:
        done.set()
        thread.join()


def survives(worker, failover):
    with sending(worker) as acknowledged:
        eventually(lambda: len(acknowledged) >= 10)
        failover()
        before = len(acknowledged)
        eventually(lambda: len(acknowledged) >= before + 10, 120)
    assert worker.post(acknowledged).json()["repeated"] == len(acknowledged)
    worker.post(event("running", 90, "pump-0"))
    eventually(lambda: worker.http.get("/v1/due").json()["total"] >= len(acknowledged))
    eventually(lambda: worker.http.get("/readyz").is_success)


def test_a_worker_follows_sentinel_through_a_crash_and_a_switch(serve, tmp_path):
    with Replicated(tmp_path, need("redis-server")) as redis:
        worker = serve(*FLAGS, "--redis", redis.url)
        old = redis.primary
        survives(worker, redis.fail_over)
        assert "had a replica and has none now" in worker.http.get("/readyz").json()["redis"]
        redis.rejoin(old)
        eventually(lambda: worker.http.get("/readyz").json() == {"redis": "ok"})

        def switch():
            """The old primary stays up, and goes on taking writes that nobody will keep."""
            redis.sentinels[0].client.execute_command("SENTINEL", "FAILOVER", redis.NAME)
            eventually(lambda: redis.primary is old)

        survives(worker, switch)


def test_a_worker_given_one_node_of_a_cluster_follows_its_failover(serve, tmp_path):
    with Cluster(tmp_path, need("redis-server")) as cluster:
        survives(serve(*FLAGS, "--redis", cluster.primary.url), cluster.fail_over)


async def test_nothing_is_half_written_while_a_cluster_moves_the_slot(tmp_path):
    with Cluster(tmp_path, shards=2, replica=False) as cluster:
        source, (target,) = cluster.primary, set(cluster.nodes) - {cluster.primary}
        ask, slot = cluster.ask, cluster.slot

        def move(*keys):
            source.client.execute_command("MIGRATE", "127.0.0.1", target.port, "", 0, 30_000, "KEYS", *keys)

        async with in_process(cluster.url, settings_of()) as service:
            await feed(service, HISTORY[:2])
            ask(target, "SETSLOT", slot, "IMPORTING", ask(source, "MYID"))
            ask(source, "SETSLOT", slot, "MIGRATING", ask(target, "MYID"))
            move(KEYS.of_part("seal", "tally"))
            with pytest.raises(StoreError):
                await feed(service, HISTORY)
            assert source.client.hlen(KEYS.ids) == 2
            move(*source.client.keys())
            for node in (target, source):
                ask(node, "SETSLOT", slot, "NODE", ask(target, "MYID"))
            receipt = await feed(service, HISTORY)
            assert (receipt.accepted, receipt.repeated) == (2, 2)


async def test_nothing_is_acknowledged_that_the_replica_lacks(pair, monkeypatch):
    primary, replica = pair
    async with in_process(primary.url, settings_of()) as service:
        with frozen(replica), monkeypatch.context() as patch:
            patch.setattr(connection, "_REPLICA_TIMEOUT", 100)
            for _ in ("new", "a repeat, which writes nothing new"):
                with pytest.raises(NotReplicated):
                    await feed(service, HISTORY)
        await feed(service, HISTORY)
        assert replica.client.hlen(KEYS.ids) == len(HISTORY)


async def test_a_missing_replica_is_waited_for_and_then_reported(pair, monkeypatch):
    primary, replica = pair
    async with in_process(primary.url, settings_of()) as service:
        replica.kill()
        eventually(lambda: not online_replicas(primary))
        monkeypatch.setattr(connection, "_REPLICA_TIMEOUT", 100)
        with pytest.raises(NotReplicated):
            await feed(service, HISTORY)
        monkeypatch.setattr(connection, "_REPLICA_GRACE", 0)
        assert (await feed(service, HISTORY)).accepted == len(HISTORY)
        await check_while_serving(service.store)
        assert [(one.code, one.critical) for one in service.store.health.problems] == [("no_replica", False)]

        service.store.settings = service.store.settings.model_copy(update={"replicas": 1})
        with pytest.raises(NotReplicated):
            await feed(service, HISTORY)


async def test_a_worker_follows_an_address_that_leads_to_another_server(pair, monkeypatch):
    old, new = pair
    ports, look_up = [old.port], socket.getaddrinfo
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda _, __, *more, **named: look_up("127.0.0.1", ports[-1], *more, **named)
    )
    async with in_process(f"redis://localhost:{old.port}", settings_of()) as service:
        await asyncio.gather(*(feed(service, [one]) for one in HISTORY[:3]))  # leaves several connections
        new.client.replicaof("NO", "ONE")
        old.client.replicaof("127.0.0.1", new.port)
        ports.append(new.port)
        receipt = await feed(service, HISTORY)
        assert (receipt.accepted, receipt.repeated) == (1, 3)


@pytest.mark.parametrize("noticed_by", ["the writer", "a bystander"])
async def test_a_store_that_has_gone_back_in_time_is_noticed(valkey, open_service, noticed_by):
    writer, bystander = await open_service(), await open_service()
    await feed(writer, HISTORY[:2])
    backup = {key: valkey.client.dump(key) for key in valkey.client.scan_iter()}
    await feed(writer, HISTORY[2:])
    await check_while_serving(bystander.store)
    assert not await losses.unaccepted(writer.store)

    valkey.client.flushall()
    for key, value in backup.items():
        valkey.client.restore(key, 0, value)
    newcomer = await open_service()
    if noticed_by == "the writer":
        for number in range(10):  # more writes than were lost
            await feed(newcomer, [event("installed", 0, f"fan-{number}")])
    await check_while_serving((writer if noticed_by == "the writer" else bystander).store)

    await check_while_serving(newcomer.store)
    (problem,) = newcomer.store.health.problems
    assert (problem.code, problem.critical) == ("data_lost", True)
    assert "gone back in time" in problem.cause

    await losses.note_restored(newcomer.store)
    for service in (writer, bystander, newcomer):
        await check_while_serving(service.store)
        assert not service.store.health.problems
