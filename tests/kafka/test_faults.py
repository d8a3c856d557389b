"""Nothing is lost or doubled under faults. `make test-faults` runs this at full size."""

import os
import sys
import time
from pathlib import Path

import pytest

from tests.kafka.brokers import needs_apache
from tests.kafka.faults import Ordeal
from tests.orders.standins import Receiver, Server

pytestmark = [pytest.mark.broker, needs_apache, pytest.mark.timeout(2400)]

EVENTS = int(os.environ.get("WEARPLAN_FAULT_EVENTS", 20_000))
SEED = int(os.environ.get("WEARPLAN_FAULT_SEED", 1))
FAULTS = [
    Ordeal.kill_a_worker,
    Ordeal.kill_a_worker,
    Ordeal.pause_a_worker,
    Ordeal.add_a_worker,
    Ordeal.restart_redis,
    Ordeal.restart_the_broker,
    Ordeal.fill_redis,
]


@pytest.fixture
def hook():
    with Server(Receiver()) as server:
        yield server


def test_nothing_is_lost_or_doubled(site, hook):
    ordeal = Ordeal(site, hook, SEED, EVENTS)
    ordeal.run(FAULTS)
    ordeal.check_events()
    ordeal.check_advice()
    ordeal.check_revisions()
    ordeal.check_orders()
    print(f"{len(ordeal.clean + ordeal.noise):,} events, {len(hook.system.orders()):,} orders")


def test_the_harness_catches_a_worker_that_acknowledges_early(site, hook):
    hasty = sys.executable, "-P", Path(__file__).with_name("hasty_worker.py"), "serve"
    ordeal = Ordeal(site, hook, SEED, 10_000, command=hasty)
    ordeal.run([Ordeal.kill_a_worker] * 2)
    time.sleep(10)  # the survivors store what they hold
    with pytest.raises(AssertionError, match="acknowledged events are lost"):
        ordeal.check_events()
