"""A Redis that cannot keep wearplan's promise is refused, or reported with the cause and the cure."""

import re

import pytest

from tests.harness import WEARPLAN, Valkey, event, eventually, feed, in_process, need, output, settings_of
from tests.redis_servers import Replicated
from wearplan_service.errors import Refusal
from wearplan_service.settings.secrets import redacted
from wearplan_service.store.lifecycle import server_checks
from wearplan_service.store.lifecycle.server_checks import check_while_serving
from wearplan_service.store.server.address import parse_address

HISTORY = [event("installed", 0), event("failed", 30), event("failed", 70), event("running", 90)]
NO_CONFIG = "--rename-command", "CONFIG", ""


@pytest.fixture
def redis_7(tmp_path):
    with Valkey(tmp_path / "redis", need("redis-server")) as server:
        yield server


def test_readyz_the_log_and_the_metrics_say_why_writes_fail(serve, redis_7, valkey):
    worker, command = serve("--redis", redis_7.url), redis_7.client.execute_command
    valkey.client.config_set("repl-diskless-sync-delay", 600)  # so that its replica keeps its own data
    for cause, cure, begin, end in [
        ("READONLY", "redis+sentinel://", f"REPLICAOF 127.0.0.1 {valkey.port}", "REPLICAOF NO ONE"),
        ("OOM", "Raise its maxmemory", "CONFIG SET maxmemory 1", "CONFIG SET maxmemory 0"),
        (
            "NOREPLICAS",
            "min-replicas-to-write",
            "CONFIG SET min-replicas-to-write 1",
            "CONFIG SET min-replicas-to-write 0",
        ),
    ]:
        command(*begin.split())
        eventually(lambda cure=cure: cure in worker.log)  # before anyone has asked
        assert worker.post(HISTORY).status_code == 503
        answer = worker.http.get("/readyz")
        assert answer.status_code == 503
        assert re.search(f"{cause}.*{re.escape(cure)}", answer.json()["redis"])
        assert 'wearplan_ready{dependency="redis"} 0' in worker.http.get("/metrics").text
        assert "has resumed" not in worker.log.rpartition(cure)[2]
        command(*end.split())
        eventually(lambda: worker.http.get("/readyz").is_success)
    assert worker.post(HISTORY).json()["accepted"] == len(HISTORY)


async def test_a_worker_can_start_on_a_full_redis(open_service, valkey):
    await feed(await open_service(), HISTORY)
    valkey.client.config_set("maxmemory", 1)
    await (await open_service()).store.check()


async def test_eviction_is_refused_even_if_config_is_hidden(tmp_path):
    options = *NO_CONFIG, "--maxmemory", "1gb", "--maxmemory-policy", "allkeys-lru"
    with Valkey(tmp_path, options=options) as server, pytest.raises(Refusal, match="noeviction"):
        async with in_process(server.url, settings_of()):
            pass


async def test_unsafe_settings_are_reported_while_serving(open_service, valkey):
    async def problems(*settings):
        valkey.client.config_set(*settings)
        await check_while_serving(store)
        return [(problem.code, problem.critical) for problem in store.health.problems]

    store = (await open_service()).store
    assert await problems("appendfsync", "everysec") == [("not_durable", False)]
    assert await problems("appendfsync", "always") == []
    assert await problems("maxmemory", "1gb", "maxmemory-policy", "allkeys-lfu") == [("evicts_keys", True)]


async def test_a_replica_does_not_stand_in_for_persistence(tmp_path):
    with Replicated(tmp_path, sentinels=0) as servers:
        servers.primary.client.config_set("appendonly", "no")
        async with in_process(servers.primary.url, settings_of()) as service:
            await check_while_serving(service.store)
            assert service.store.replicas == 1
            assert [problem.code for problem in service.store.health.problems] == ["not_durable"]


@pytest.mark.parametrize("policy", ["volatile-lru", "volatile-ttl"])
async def test_a_policy_that_evicts_only_keys_that_expire_is_accepted(open_service, valkey, policy):
    valkey.client.config_set("maxmemory", "1gb", "maxmemory-policy", policy)
    store = (await open_service()).store
    await check_while_serving(store)
    assert not store.health.problems


async def test_an_old_version_is_refused(redis_7, monkeypatch):
    monkeypatch.setattr(server_checks, "_OLDEST_VERSION", 100)
    with pytest.raises(Refusal, match=r"This is Redis \d+\.\d+.*needs Redis 100"):
        async with in_process(redis_7.url, settings_of()):
            pass


@pytest.mark.parametrize(("more", "problems"), [(["+info"], []), ([], ["unchecked"])])
async def test_the_rights_in_the_manual_are_enough(redis_7, more, problems):
    rights = "on", ">secret", "~wearplan:*", "+@all", "-@dangerous", *more
    redis_7.client.execute_command("ACL", "SETUSER", "planner", *rights)
    async with in_process(redis_7.url.replace("//", "//planner:secret@"), settings_of()) as service:
        assert (await feed(service, HISTORY)).accepted == len(HISTORY)
        await check_while_serving(service.store)
        assert [problem.code for problem in service.store.health.problems] == problems


def test_addresses():
    url = "rediss+sentinel://me:p%2Fw@a,[::1]:5/my%20plant/3?sentinel_password=hush-hush"
    address = parse_address(url)
    assert (address.nodes, address.primary_name) == ([("a", 26379), ("::1", 5)], "my plant")
    assert [address.options[name] for name in ("username", "password", "db")] == ["me", "p/w", 3]
    assert address.sentinel_login["password"] == "hush-hush"
    assert "hush" not in redacted(url)
    for bad in (
        "redis+sentinel://a",
        "redis+sentinel://a/b/c",
        "redis+cluster://a,,b",
        "redis+cluster://a:b",
    ):
        with pytest.raises(Refusal, match="Bad Redis address"):
            parse_address(bad)


def embedded_log(folder):
    (log,) = folder.glob("appendonlydir/*.incr.aof")
    return log


def test_an_embedded_store_that_was_cut_is_reported_until_that_is_accepted(serve, tmp_path):
    worker = serve()
    for number in range(20):
        assert worker.post(event("installed", 0, f"pump-{number}")).is_success
    assert worker.stop() == 0
    log = embedded_log(tmp_path / "data")
    log.write_bytes(log.read_bytes()[: log.stat().st_size // 2])

    for _ in ("noticed", "remembered"):
        worker.kill()
        worker = serve()
        answer = worker.http.get("/readyz")
        assert (answer.status_code, "gone back in time" in answer.json()["redis"]) == (503, True)
        assert "wearplan losses --accept" in worker.log
    assert 'wearplan_problem{code="data_lost",component="redis"' in worker.http.get("/metrics").text
    assert "gone back in time" in output(WEARPLAN, "losses", "--accept", "--url", worker.url)
    assert worker.http.get("/readyz").json() == {"redis": "ok"}


def test_an_embedded_store_recovers_from_a_torn_last_write(serve, tmp_path):
    worker = serve()
    worker.post(HISTORY)
    worker.part("seal")
    assert worker.stop() == 0
    log = embedded_log(tmp_path / "data")
    log.write_bytes(log.read_bytes()[:-7])

    worker = serve()
    assert worker.http.get("/readyz").json() == {"redis": "ok"}
    assert worker.post(HISTORY).json()["repeated"] == len(HISTORY)
