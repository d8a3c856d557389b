"""Nothing is lost or doubled under faults. `make test-faults` runs this at full size."""

import os
import sys
import time
from pathlib import Path

import pytest

from tests.harness import event, eventually
from tests.kafka.brokers import Cluster, needs_apache
from tests.kafka.faults import FaultRun
from tests.kafka.site import Site, reported_lags
from tests.redis_servers import Replicated
from wearplan_service.kafka import clients, offsets
from wearplan_service.settings.kafka import KafkaSettings

pytestmark = [pytest.mark.broker, needs_apache, pytest.mark.timeout(7200)]

EVENTS = int(os.environ.get("WEARPLAN_FAULT_EVENTS", 20_000))
SEED = int(os.environ.get("WEARPLAN_FAULT_SEED", 1))
FAULTS = [
    FaultRun.kill_a_worker,
    FaultRun.kill_amid_readings,
    FaultRun.kill_amid_an_import,
    FaultRun.kill_amid_an_undo,
    FaultRun.pause_a_worker,
    FaultRun.add_a_worker,
    FaultRun.fail_over_redis,
    FaultRun.restart_the_replica,
    FaultRun.fill_redis,
    FaultRun.kill_the_group_coordinator,
    FaultRun.kill_the_transaction_coordinator,
]
CHECKS = [
    FaultRun.check_events,
    FaultRun.check_lag,
    FaultRun.check_terms,
    FaultRun.check_supplies,
    FaultRun.check_advice,
    FaultRun.check_revisions,
    FaultRun.check_orders,
    FaultRun.check_state,
]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as started:
        yield started


@pytest.fixture
def site(tmp_path, cluster):
    with Replicated(tmp_path / "redis", down_after=8) as redis:
        site = Site(tmp_path, cluster, redis)
        yield site
        site.close()


def test_nothing_is_lost_or_doubled(site, hook):
    run = FaultRun(site, hook, SEED, EVENTS)
    run.run(FAULTS)
    for check in CHECKS:
        check(run)
        print(f"{time.strftime('%X')} {check.__name__} passed", flush=True)
    changes, orders = sum(map(len, run.changes.values())), len(hook.system.orders())
    print(f"{len(run.clean + run.noise):,} events, {changes:,} changes of terms, {orders:,} orders")
    supplies = run.supplies
    print(
        f"{len(supplies.readings):,} readings, {len(supplies.standing)} files, {len(supplies.undone)} undone"
    )


def test_the_harness_catches_a_worker_that_acknowledges_early(site, hook):
    hasty = sys.executable, "-P", Path(__file__).with_name("hasty_worker.py"), "serve"
    run = FaultRun(site, hook, SEED, 10_000, command=hasty)
    run.run([FaultRun.kill_a_worker] * 2)
    time.sleep(10)  # the survivors store what they hold
    with pytest.raises(AssertionError, match="acknowledged events are lost"):
        run.check_events()


async def test_offsets_are_still_found_after_the_group_moves_away_from_a_live_broker(site, cluster):
    worker = site.start()
    site.produce([event("installed", 0, f"pump-{number}") for number in range(40)])
    eventually(lambda: site.lag() == 0)
    preferred = cluster.leader_of("__consumer_offsets")
    preferred.kill()
    eventually(lambda: cluster.leader_of("__consumer_offsets") is not preferred)
    preferred.start()
    cluster.wait_until_whole()

    kafka = KafkaSettings(bootstrap=cluster.address, prefix=site.prefix)
    async with clients.reader(kafka) as reader:
        before = await offsets.bounds(reader, site.topic("events"))
        cluster.elect_preferred_leaders()
        after = await offsets.bounds(reader, site.topic("events"))
    assert sum(before.acknowledged.values()) == 40
    assert after == before
    eventually(lambda: reported_lags(worker) == dict.fromkeys(range(site.partitions), 0))


def test_new_topics_need_two_copies_in_sync_and_an_old_one_that_does_not_is_reported(site):
    site.create_topic("events", copies=3, retention_ms=-1, max_message_bytes=2**23)
    worker = site.start()
    for name in ("readings", "terms", "state", "recommendations", "due", "rejected"):
        assert site.topic_config(name)["min.insync.replicas"] == "2"
    said = eventually(lambda: worker.http.get("/readyz").json().get("topics"))
    assert f"The topic {site.topic('events')} can lose acknowledged records" in said
    assert "min.insync.replicas=2" in said
