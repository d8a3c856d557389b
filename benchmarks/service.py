"""One worker between Apache Kafka and a durable Valkey, beside the first release. Linux only.

    WEARPLAN_KAFKA_JARS=.cache/kafka python -m benchmarks.service [--scale 0.1] [--skip large_fleet ...]

All events are simulated. The broker, the store, the worker and this program share the machine.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from pydantic_core import to_json

from benchmarks.fleet import Fleet
from benchmarks.installation import (
    PRODUCER,
    Delay,
    Installation,
    Rate,
    Version,
    empty_site,
    measured,
    release,
    today,
)
from benchmarks.long_logs import embedded_worker, newest_first, one_reading
from benchmarks.processes import peak_megabytes
from tests.kafka.brokers import Apache

PARTS, POSITIONS = 10, 100_000
EVENTS, PLAIN_ROUNDS = 200_000, 4
SECONDS_OF_DELAY = 40
NEWEST_FIRST, READINGS = 2000, 1000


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
            values = list(map(to_json, Fleet(self.size(POSITIONS), PARTS).ended(self.size(EVENTS))))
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
