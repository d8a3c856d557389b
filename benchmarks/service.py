"""One worker between Apache Kafka and a durable Valkey, beside the first release. Linux only.

    WEARPLAN_KAFKA_JARS=.cache/kafka python -m benchmarks.service [--scale 0.1] [--skip large_fleet ...]

All events are simulated. The broker, the store, the worker and this program share the machine.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from confluent_kafka import Consumer, TopicPartition
from pydantic_core import to_json

from benchmarks.release import installed_release
from tests.harness import KEYS, WEARPLAN, Valkey, Worker, children, eventually
from tests.kafka.brokers import Apache
from tests.kafka.site import SETTINGS, Site
from wearplan_service.store.embedded import LOG_REWRITING

PARTS, POSITIONS = 10, 100_000
EVENTS, PLAIN_ROUNDS = 200_000, 4
SECONDS_OF_DELAY, LONGEST_WAIT = 40, 60
NEWEST_FIRST, EVENTS_A_REQUEST = 2000, 100
READINGS, TIMED_READINGS = 1000, 100
PRODUCER = {"queue.buffering.max.messages": 10**6, "sticky.partitioning.linger.ms": 10}
SHAPE, SCALE, OLDEST, DAY = 3, 1000, 500, 86_400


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


def release() -> Version:
    command, env = installed_release()
    return Version({"command": (command, "serve"), "env": env}, "wearplan:", [])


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
def empty_site(broker: Apache, version: Version) -> Iterator[Site]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        valkey = stack.enter_context(Valkey(folder / "valkey", options=version.redis))
        yield stack.enter_context(closing(Site(folder, broker, valkey)))


@contextmanager
def embedded_worker(version: Version) -> Iterator[Worker]:
    """With no costs, so that planning takes little from recording."""
    with tempfile.TemporaryDirectory() as name:
        (config := Path(name) / "settings.toml").write_text('[parts.tyre]\nmeter = "km"')
        worker = Worker(
            Path(name) / "log", "--data", Path(name) / "data", "--config", config, **version.launch
        )
        try:
            yield worker.ready()
        finally:
            worker.stop()


def post(worker: Worker, events: list[dict], a_request: int) -> list[float]:
    """The seconds that each request took."""
    times = []
    for at in range(0, len(events), a_request):
        body, began = to_json(some := events[at : at + a_request]), time.perf_counter()
        answer = worker.http.post("/v1/events", content=body)
        times.append(time.perf_counter() - began)
        assert answer.json()["accepted"] == len(some)
    return times


def hours_ago(hours: float) -> datetime:
    return datetime.fromtimestamp(time.time() // DAY * DAY - 3600 * hours, UTC)


def newest_first(worker: Worker, count: int) -> float:
    """The seconds that one position's failures take to record."""
    place = {"asset": f"pump-{count}", "part": "seal", "type": "failed"}
    events = [place | {"time": hours_ago(24 * number + number % 7)} for number in range(count)]
    return sum(post(worker, events, EVENTS_A_REQUEST))


def one_reading(worker: Worker, history: int) -> float:
    """The median seconds for one more reading, after this many, four a day, with ten changes of tyre."""
    asset, count = f"van-{history}", history + TIMED_READINGS
    times = [hours_ago(6 * (count - number)) for number in range(count)]
    readings = [
        {"asset": asset, "type": "running", "time": when, "meter": 100 * number + number % 7}
        for number, when in enumerate(times)
    ]
    jobs = [
        {"asset": asset, "part": "tyre", "type": "failed", "time": when}
        for when in times[: history : history // 10]
    ]
    post(worker, jobs + readings[:history], 1000)
    return float(np.median(post(worker, readings[history:], 1)))


class Benchmark:
    """Each group of rows gives the work, today's figure and the release's."""

    def __init__(self, broker: Apache, scale: float) -> None:
        self.broker, self.scale = broker, scale
        self.versions = today(), release()
        self.rates: list[Rate] = []

    def size(self, full: int) -> int:
        return round(full * self.scale)

    @contextmanager
    def installation(self, version: Version, positions: int, parts: int = PARTS) -> Iterator[Installation]:
        with empty_site(self.broker, version) as site:
            yield Installation(site, version, Fleet(self.size(positions), parts))

    def delay_at_half_rate(self, installation: Installation) -> Delay:
        """Half of the release's rate, for both versions."""
        return installation.delay(self.rates[-1].per_second / 2, max(SECONDS_OF_DELAY * self.scale, 10))

    def few_parts(self) -> Iterator[tuple]:
        ours, theirs = [], []
        for version, figures in (self.versions[1], theirs), (self.versions[0], ours):
            with self.installation(version, POSITIONS) as site:
                first = site.bytes_an_event()
                self.rates.insert(0, site.rate(self.size(EVENTS)))
                each = site.stored() / self.size(POSITIONS)
                memory = f"{first:.0f} bytes at 1 event a position, {site.bytes_an_event():.0f} at {each:.0f}"
                figures += self.rates[0], self.delay_at_half_rate(site), memory
        half = f"{self.rates[1].per_second / 2:,.0f} events/s"
        works = "One event a record", f"Delay at {half}, with {PARTS} parts changing", "Redis, for each event"
        yield from zip(works, ours, theirs, strict=True)
        yield "The rate over the release's", f"{self.rates[0].per_second / self.rates[1].per_second:.2f}", ""

    def many_parts(self) -> Iterator[tuple]:
        def delay(version: Version) -> Delay:
            with self.installation(version, POSITIONS, 10 * PARTS) as site:
                return self.delay_at_half_rate(site)

        yield f"The same delay with {10 * PARTS} parts changing", *map(delay, self.versions)

    def plain(self) -> Iterator[tuple]:
        """It is much faster than a worker, so it gets the same records several times over."""
        with empty_site(self.broker, self.versions[0]) as site:
            site.create_topic("events")
            values = list(map(to_json, Fleet(self.size(POSITIONS)).ended(self.size(EVENTS))))
            for _ in range(PLAIN_ROUNDS):
                site.produce(values, PRODUCER)
            program = Path(__file__).with_name("plain_consumer.py")
            command = [
                sys.executable,
                "-P",
                program,
                self.broker.address,
                site.topic("events"),
                site.valkey.url,
            ]
            with subprocess.Popen(command, cwd=site.folder) as consumer:
                try:
                    stored = partial(site.valkey.client.llen, "stored")
                    plain = measured(stored, PLAIN_ROUNDS * len(values), consumer, site.valkey.process)
                finally:
                    consumer.kill()
        yield "A plain aiokafka consumer that only stores each batch", plain, ""
        yield "A worker's rate over that", *(f"{one.per_second / plain.per_second:.2f}" for one in self.rates)

    def large_fleet(self) -> Iterator[tuple]:
        with self.installation(self.versions[0], 10 * POSITIONS) as site:
            peak = peak_megabytes(site.worker.process)
            work = f"{self.size(10 * POSITIONS):,} positions"
            yield f"One event a record, at {work}", site.rate(self.size(EVENTS)), ""
            yield f"The same delay with {PARTS} parts, at {work}", self.delay_at_half_rate(site), ""
            yield (
                "A worker's memory there",
                f"{max(peak, peak_megabytes(site.worker.process)):.0f} MB at most",
                "",
            )

    def long_logs(self) -> Iterator[tuple]:
        events, readings = self.size(NEWEST_FIRST), self.size(READINGS)

        def growth(short: float, long: float) -> str:
            return f"{1000 * short:,.1f} ms and {1000 * long:,.1f} ms: {long / short:.1f} times"

        def figures(version: Version) -> tuple[str, str]:
            with embedded_worker(version) as worker:
                newest_first(worker, events // 2)  # warms the worker up
                return (
                    growth(newest_first(worker, events), newest_first(worker, 10 * events)),
                    growth(one_reading(worker, readings), one_reading(worker, 10 * readings)),
                )

        works = (
            f"{events:,} and {10 * events:,} events at one position, newest first",
            f"One meter reading, after {readings:,} and after {10 * readings:,}",
        )
        yield from zip(works, *map(figures, self.versions), strict=True)


def main() -> None:
    optional = ["many_parts", "plain", "long_logs", "large_fleet"]
    parser = argparse.ArgumentParser()
    parser.add_argument("--scale", type=float, default=1, help="multiplies every size")
    parser.add_argument("--skip", nargs="*", default=[], choices=optional)
    asked = parser.parse_args()

    print("| Work | wearplan | The first release |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder, Apache(Path(folder)) as broker:
        benchmark = Benchmark(broker, asked.scale)
        for group in ["few_parts", *(name for name in optional if name not in asked.skip)]:
            for row in getattr(benchmark, group)():
                print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
