"""One version of the service between Kafka and Valkey, and how its rate and delay are measured."""

import json
import subprocess
import tempfile
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from confluent_kafka import Consumer, TopicPartition
from pydantic_core import to_json

from benchmarks.fleet import Fleet
from benchmarks.processes import processor_time
from benchmarks.release import RELEASE, installed_release
from tests.harness import KEYS, WEARPLAN, Valkey, eventually
from tests.kafka.brokers import Apache
from tests.kafka.site import SETTINGS, Site
from wearplan_service.store.server.embedded import LOG_REWRITING

LONGEST_WAIT = 60
PRODUCER = {"queue.buffering.max.messages": 10**6, "sticky.partitioning.linger.ms": 10}


class Version(NamedTuple):
    launch: dict
    """The options that make a `Worker` this version."""
    prefix: str
    """Of its keys in Redis."""
    redis: list[str]
    """The options that its embedded store has."""


def today() -> Version:
    options = [word for name, value in LOG_REWRITING.items() for word in (f"--{name}", value)]
    return Version({"command": (WEARPLAN, "serve")}, KEYS.prefix, options)


def release(commit: str = RELEASE) -> Version:
    command, env = installed_release(commit)
    launch = {"command": (command, "serve"), "env": env}
    return Version(launch, "wearplan:", []) if commit == RELEASE else today()._replace(launch=launch)


class Rate(NamedTuple):
    per_second: float
    worker: float
    """Microseconds of processor time an event, like the next."""
    store: float

    def __str__(self) -> str:
        return f"{self.per_second:,.0f} events/s ({self.worker:.0f} + {self.store:.0f} µs)"


class Delay(NamedTuple):
    median: float
    p99: float
    rewrites: int
    """Of Redis's log, meanwhile."""
    uncounted: int
    """Events that no recommendation had counted by the end of the wait. The figures leave them out."""

    def __str__(self) -> str:
        late = f", but {self.uncounted:,} events took over {LONGEST_WAIT} s" if self.uncounted else ""
        return f"median {self.median:.2f} s, p99 {self.p99:.2f} s ({self.rewrites} rewrites of the log){late}"


class Installation:
    def __init__(self, site: Site, version: Version, fleet: Fleet) -> None:
        self.site, self.version, self.fleet, self.redis = site, version, fleet, site.valkey.client
        site.configure(f"{SETTINGS}look_ahead = 14", "now")
        self.worker = site.start(**version.launch)
        history = fleet.history()
        site.produce((history[at : at + 100] for at in range(0, len(history), 100)), PRODUCER)
        self.settle()

    def settle(self) -> None:
        queues = [
            f"{self.version.prefix}to-{work}{taken}"
            for work in ("plan", "schedule")
            for taken in ("", ":taken")
        ]
        eventually(lambda: time.sleep(1) or not (self.site.lag() or self.redis.exists(*queues)), 1800)

    def stored(self) -> int:
        return self.redis.hlen(f"{self.version.prefix}ids")

    def rewrites(self) -> int:
        return self.redis.info("persistence")["aof_rewrites"]

    def bytes_an_event(self) -> float:
        return self.redis.info("memory")["used_memory"] / self.stored()

    def rate(self, count: int) -> Rate:
        """The topic is filled while no worker runs, so that the producer takes no processor from it."""
        self.worker.stop()
        before = self.stored()
        self.site.produce(self.fleet.ended(count), PRODUCER)
        self.worker = self.site.launch(**self.version.launch)
        found = measured(lambda: self.stored() - before, count, self.worker.process, self.site.valkey.process)
        self.settle()
        return found

    def delay(self, per_second: float, seconds: float) -> Delay:
        """From each event's sending until a subscriber has read a recommendation that counts it."""
        site, counted, waiting, delays = self.site, {}, defaultdict(deque), []
        consumer = Consumer(site.client | {"group.id": "bench", "fetch.wait.max.ms": 500})
        consumer.assign(
            [TopicPartition(site.topic("recommendations"), n, -2) for n in range(site.partitions)]
        )

        def listen(patience: float) -> None:
            for record in consumer.consume(1000, patience):
                advised, now = json.loads(record.value()), time.monotonic()
                part, count = (
                    advised["part"],
                    advised["evidence"]["failures"] + advised["evidence"]["censored"],
                )
                for _ in range(min(count - counted.get(part, 0), len(waiting[part]))):
                    delays.append(now - waiting[part].popleft())
                counted[part] = count

        for _ in range(3):
            listen(1)
        # Keyed by part, so that a part's count tells which of its events are in.
        events = [(one["part"], to_json(one)) for one in self.fleet.ended(int(per_second * seconds))]
        producer = site.producer(**{"linger.ms": 50})
        producer.list_topics(site.topic("events"))
        listen(1)  # the producer connects meanwhile, which is no part of the service's delay
        began, rewrites = time.monotonic(), self.rewrites()
        for number, (part, value) in enumerate(events):
            due = began + number / per_second
            while due > time.monotonic():
                listen(0.02)
                producer.poll(0)
            waiting[part].append(due)
            producer.produce(site.topic("events"), value, part)
        while len(delays) < len(events) and time.monotonic() < began + seconds + LONGEST_WAIT:
            listen(0.01)
        consumer.close()
        return Delay(*np.quantile(delays, [0.5, 0.99]), self.rewrites() - rewrites, len(events) - len(delays))


def measured(stored: Callable[[], int], total: int, *processes: subprocess.Popen) -> Rate:
    """Over the last nine tenths of the events, which leaves out the start."""

    def once(count: int) -> np.ndarray:
        eventually(lambda: stored() >= count, 900)
        return np.array([stored(), time.monotonic(), *map(processor_time, processes)])

    events, seconds, *used = -once(total // 10) + once(total)
    return Rate(events / seconds, *(1e6 * one / events for one in used))


@contextmanager
def empty_site(broker: Apache, version: Version) -> Iterator[Site]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        valkey = stack.enter_context(Valkey(folder / "valkey", options=version.redis))
        yield stack.enter_context(closing(Site(folder, broker, valkey)))
