"""One worker between Apache Kafka and a durable Valkey: its rate, delay and memory. Linux only.

    make bench

All events are simulated. The broker, the store, the worker and this program share the machine.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from confluent_kafka import Consumer, TopicPartition
from pydantic_core import to_json

from tests.harness import KEYS, Valkey, children, eventually
from tests.kafka.brokers import Apache
from tests.kafka.site import SETTINGS, Site

PARTS, SMALL, LARGE = 10, 100_000, 1_000_000
EVENTS, PLAIN_ROUNDS = 200_000, 5
PRODUCER = {"queue.buffering.max.messages": 10**6, "sticky.partitioning.linger.ms": 10}
SECONDS_OF_DELAY = 120  # long enough to take in a rewrite of a million positions' append-only file
SHAPE, SCALE, OLDEST, DAY = 3, 1000, 500, 86_400


class Fleet:
    """Positions whose units are swapped in a random order over the last few days, unless they fail first."""

    def __init__(self, positions: int, parts: int = PARTS) -> None:
        self._random, self._parts = random.Random(1), parts
        self._count, self._clock = 0, time.time() - 5 * DAY
        self._fails_at = [0.0] * positions

    def history(self) -> list[dict]:
        numbers, draw = range(len(self._fails_at)), self._random
        events = [
            self._event(one, "installed", self._clock - draw.uniform(0, OLDEST * DAY)) for one in numbers
        ]
        return events + [failure for one in numbers if (failure := self._failure(one))]

    def ended(self, count: int) -> list[dict]:
        events = []
        for number in self._random.choices(range(len(self._fails_at)), k=count):
            self._clock += 0.1  # slowly, since the service refuses events from the future
            events.append(self._failure(number) or self._event(number, "replaced", self._clock))
        return events

    def _failure(self, number: int) -> dict | None:
        when = self._fails_at[number]
        return self._event(number, "failed", when) if when < self._clock else None

    def _event(self, number: int, kind: str, when: float) -> dict:
        self._count += 1
        self._fails_at[number] = when + self._random.weibullvariate(SCALE, SHAPE) * DAY
        asset, part = divmod(number, self._parts)
        return {
            "id": f"wo-{self._count}",
            "asset": f"asset-{asset}",
            "part": f"part-{part}",
            "type": kind,
            "time": datetime.fromtimestamp(when, UTC),
        }


class Rate(NamedTuple):
    per_second: float
    worker: float
    """Microseconds of processor time an event, like the next."""
    store: float


class Installation:
    def __init__(self, site: Site, positions: int, parts: int = PARTS) -> None:
        self.site, self.fleet, self.redis = site, Fleet(positions, parts), site.valkey.client
        site.configure(f"{SETTINGS}look_ahead = 14", "now")
        self.worker = site.start()
        self.send(self.fleet.history(), 100)
        self.settle()

    def send(self, events: list[dict], per_record: int) -> None:
        starts = range(0, len(events), per_record)
        values = events if per_record == 1 else (events[at : at + per_record] for at in starts)
        self.site.produce(values, PRODUCER)

    def settle(self) -> None:
        queues = [
            f"{queue}{suffix}" for queue in (KEYS.to_plan, KEYS.to_schedule) for suffix in ("", ":taken")
        ]
        eventually(lambda: time.sleep(1) or not (self.site.lag() or self.redis.exists(*queues)), 1800)

    def rate(self, per_record: int) -> Rate:
        """The topic is filled while no worker runs, so that the producer takes no processor from it."""
        self.worker.stop()
        before = self.redis.hlen(KEYS.ids)
        self.send(self.fleet.ended(EVENTS), per_record)
        self.worker = self.site.launch()
        found = measured(
            lambda: self.redis.hlen(KEYS.ids) - before, EVENTS, self.worker.process, self.site.valkey.process
        )
        self.settle()
        return found

    def delays(self, per_second: float) -> np.ndarray:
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

        for _ in range(5):
            listen(1)
        # Keyed by part, so that a part's count tells which of its events are in.
        events = [(one["part"], to_json(one)) for one in self.fleet.ended(int(per_second * SECONDS_OF_DELAY))]
        producer = site.producer(**{"linger.ms": 50})
        producer.list_topics(site.topic("events"))
        listen(1)  # the producer connects meanwhile, which is no part of the service's delay
        began = time.monotonic()
        for number, (part, value) in enumerate(events):
            due = began + number / per_second
            while due > time.monotonic():
                listen(0.02)
                producer.poll(0)
            waiting[part].append(due)
            producer.produce(site.topic("events"), value, part)
        while len(delays) < len(events):
            assert time.monotonic() < began + 5 * SECONDS_OF_DELAY, "Some events were never counted"
            listen(0.01)
        consumer.close()
        return np.array(delays)

    def bytes_stored(self) -> int:
        self.settle()
        return self.redis.info("memory")["used_memory"]


def measured(stored: Callable[[], int], total: int, *processes: subprocess.Popen) -> Rate:
    """Over the last nine tenths of the events, which leaves out the start."""

    def once(count: int) -> np.ndarray:
        eventually(lambda: stored() >= count, 900)
        return np.array([stored(), time.monotonic(), *map(processor_time, processes)])

    events, seconds, *used = -once(total // 10) + once(total)
    return Rate(events / seconds, *(1e6 * one / events for one in used))


def with_solver(process: subprocess.Popen) -> list[Path]:
    """A worker counts with its solver's process. Redis's forks come and go, and do not."""
    own = children(process) if "serve" in process.args else []
    return [Path(f"/proc/{pid}") for pid in (process.pid, *own)]


def processor_time(process: subprocess.Popen) -> float:
    ticks = (
        int(field) for one in with_solver(process) for field in (one / "stat").read_text().split()[13:15]
    )
    return sum(ticks) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(process: subprocess.Popen) -> float:
    peaks = ((one / "status").read_text().partition("VmHWM:")[2].split()[0] for one in with_solver(process))
    return sum(map(int, peaks)) * 1024 / 1e6


@contextmanager
def empty_site(broker: Apache) -> Iterator[Site]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        site = Site(folder, broker, stack.enter_context(Valkey(folder / "valkey")))
        stack.callback(site.close)
        yield site


def plain_rate(site: Site) -> Rate:
    """It is much faster than a worker, so it gets the same records several times over."""
    site.start().stop()  # creates the topic
    events = Fleet(SMALL).ended(EVENTS)
    for _ in range(PLAIN_ROUNDS):
        site.produce(events, PRODUCER)
    program = Path(__file__).with_name("plain_consumer.py")
    command = [sys.executable, "-P", program, site.broker.address, site.topic("events"), site.valkey.url]
    with subprocess.Popen(command, cwd=site.folder) as consumer:
        try:
            stored = partial(site.valkey.client.llen, "stored")
            return measured(stored, PLAIN_ROUNDS * EVENTS, consumer, site.valkey.process)
        finally:
            consumer.kill()


def rows(broker: Apache) -> Iterator[tuple[str, str]]:
    def spent(rate: Rate) -> str:
        return f"{rate.per_second:,.0f} events/s ({rate.worker:.0f} + {rate.store:.0f} µs)"

    with empty_site(broker) as site:
        plain = plain_rate(site)
    yield "A plain aiokafka consumer that only stores each batch", spent(plain)

    with empty_site(broker) as site:
        small = Installation(site, SMALL)
        single = small.rate(1)
        share = single.per_second / plain.per_second
        yield "One event a record", f"{spent(single)}: {share:.2f} of the plain consumer"
        batched = small.rate(100)
        ratio = batched.per_second / single.per_second
        yield "100 events a record", f"{spent(batched)}: {ratio:.2f} times that"
        median, p99 = np.quantile(small.delays(single.per_second / 2), [0.5, 0.99])
        yield "Delay at half the one-event rate", f"median {median:.2f} s, p99 {p99:.2f} s"
        events = small.redis.hlen(KEYS.ids)
        each = small.bytes_stored() / events
        yield f"Redis, at {events / SMALL:.0f} events a position", f"{each:.0f} bytes an event"

    with empty_site(broker) as site:
        large = Installation(site, LARGE)
        yield "Redis, at 1 event a position", f"{large.bytes_stored() / LARGE:.0f} bytes an event"
        peak = peak_megabytes(large.worker.process)
        rate = large.rate(1)
        ratio = (rate.worker + rate.store) / (single.worker + single.store)
        yield "Cost at ten times the fleet", f"{spent(rate)}: {ratio:.2f} times"
        late = np.quantile(large.delays(single.per_second / 2), 0.99)
        yield "Delay at ten times the fleet", f"p99 {late:.2f} s: {late / p99:.2f} times"
        large.redis.config_set("auto-aof-rewrite-percentage", 0)
        large.settle()
        late = np.quantile(large.delays(single.per_second / 2), 0.99)
        yield "The same while Redis does not rewrite its log", f"p99 {late:.2f} s"
        peak = max(peak, peak_megabytes(large.worker.process))
        yield f"A worker at {LARGE:,} positions", f"{peak:.0f} MB at most"

    with empty_site(broker) as site:
        late = np.quantile(Installation(site, SMALL, 10 * PARTS).delays(single.per_second / 2), 0.99)
        yield f"Delay with {10 * PARTS} parts, all changing", f"p99 {late:.2f} s"


def main() -> None:
    print("| Work | Measured |\n| --- | --- |")
    with tempfile.TemporaryDirectory() as folder, Apache(Path(folder)) as broker:
        for work, found in rows(broker):
            print(f"| {work} | {found} |", flush=True)


if __name__ == "__main__":
    main()
