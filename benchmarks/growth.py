"""How the service's work grows with a site's size, beside the latest release. Linux only.

    python -m benchmarks.growth [meters versions polls groups delays]

`delays` needs Apache Kafka: set WEARPLAN_KAFKA_JARS=.cache/kafka.

All records are simulated. Each worker is a real `wearplan serve` on a Valkey that syncs every write.
"""

import argparse
import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.fleet import Fleet
from benchmarks.installation import Installation, Version, empty_site, release, today
from benchmarks.long_logs import hours_ago, post
from benchmarks.processes import processor_time
from benchmarks.release import LATEST_RELEASE
from tests.harness import KEYS, Valkey, Worker, eventually
from tests.kafka.brokers import Apache
from tests.orders.standins import Odoo, Server

COSTS = "[defaults]\ncost_planned = 1\ncost_failure = 5\nhorizon = 365\n"
EVENTS_A_REQUEST = 1000
POSITIONS, EVENTS_A_SECOND = 100_000, 5700
QUEUES = [KEYS.named(f"to-{work}{taken}") for work in ("count", "plan") for taken in ("", ":taken")]


@contextmanager
def serving(version: Version, settings: str) -> Iterator[tuple[Worker, Valkey]]:
    with (
        tempfile.TemporaryDirectory() as name,
        Valkey(Path(name) / "valkey", options=version.redis) as valkey,
    ):
        (config := Path(name) / "settings.toml").write_text(settings)
        launch = version.launch | {"env": version.launch.get("env", {}) | {"ODOO_KEY": Odoo.secret}}
        worker = Worker(Path(name) / "log", "--redis", valkey.url, "--config", config, **launch)
        try:
            yield worker.ready(), valkey
        finally:
            worker.kill()


def settle(valkey: Valkey) -> None:
    eventually(lambda: not valkey.client.exists(*QUEUES), 1800)


def clocks(worker: Worker, valkey: Valkey) -> np.ndarray:
    """The time, and the processor time that the service has used."""
    return np.array([time.perf_counter(), processor_time(worker.process) + processor_time(valkey.process)])


def growth(small: float, large: float, unit: str = "s") -> str:
    return f"{small:,.2f} and {large:,.2f} {unit}: {large / small:.1f} times"


def meters(version: Version) -> dict[str, str]:
    """Until the readings are in the plans. They come in order of time, as a telematics export has them."""

    def seconds(assets: int) -> np.ndarray:
        days, vans = range(3 * 365, 0, -1), [f"van-{number}" for number in range(assets)]
        jobs = [
            {"asset": van, "part": "tyre", "type": "failed", "time": hours_ago(24 * day + number % 100)}
            for number, van in enumerate(vans)
            for day in days[::200]
        ]
        readings = [
            {"asset": van, "type": "running", "time": hours_ago(24 * day), "meter": 100 * count + count % 7}
            for count, day in enumerate(days)
            for van in vans
        ]
        with serving(version, f'{COSTS}[parts.tyre]\nmeter = "km"') as (worker, valkey):
            post(worker, jobs, EVENTS_A_REQUEST)
            settle(valkey)
            began = clocks(worker, valkey)
            post(worker, readings, EVENTS_A_REQUEST)
            settle(valkey)
            return clocks(worker, valkey) - began

    elapsed, used = zip(seconds(20), seconds(200), strict=True)
    return {
        "Daily meter readings for three years, at 20 and 200 assets": growth(*elapsed),
        "Their processor time": growth(*used),
    }


def versions(version: Version) -> dict[str, str]:
    def cost(count: int) -> tuple[float, float]:
        job = {"asset": "pump", "part": "seal", "type": "failed", "id": "edited"}
        events = [job | {"time": hours_ago(number % 1000), "version": number} for number in range(count)]
        with serving(version, COSTS) as (worker, valkey):
            post(worker, [event | {"id": "warm-up", "asset": "fan"} for event in events[:10]], 5)
            before = valkey.client.info("memory")["used_memory"]
            seconds = sum(post(worker, events, 500))
            return seconds, (valkey.client.info("memory")["used_memory_peak"] - before) / 2**20

    times, memories = zip(cost(500), cost(5000), strict=True)
    return {
        "500 and 5,000 versions of one event": growth(*times),
        "Redis's peak for them": growth(*memories, "MB"),
    }


def polls(version: Version) -> dict[str, str]:
    """The worker's processor time for a poll of a stand-in for Odoo that finds one more completed job."""

    def milliseconds(pumps: int, jobs_each: int) -> float:
        odoo, draw, times = Odoo(), random.Random(1), []
        odoo.clock = lambda: hours_ago(48)
        for number in range(pumps):
            odoo.add_asset(f"pump-{number}", hours_ago(200_000), "pump")
        days = [(number, day) for number in range(pumps) for day in draw.sample(range(30, 8000), jobs_each)]
        odoo.add_jobs([(f"pump-{number}", hours_ago(24 * day), day % 2, "Work") for number, day in days])
        odoo.clock = lambda: hours_ago(24)
        odoo.add_jobs(
            [("pump-0", hours_ago(500), True, "Work")]
        )  # the history is older than a poll's overlap
        with Server(odoo) as server:
            source = (
                f'[[sources]]\nkind = "odoo"\nurl = "{server.url}"\nsecret_env = "ODOO_KEY"\npoll_seconds = 2'
            )
            with serving(version, source) as (worker, valkey):
                last_poll = lambda: valkey.client.hget(KEYS.named("source-status"), "odoo")  # noqa: E731
                eventually(lambda: "Loaded odoo" in worker.log, 1800)
                for number in range(7):
                    time.sleep(0.5)
                    before = last_poll()
                    eventually(lambda before=before: last_poll() != before, 600)
                    odoo.add_jobs([(f"pump-{number}", hours_ago(72), True, "Work")])
                    time.sleep(1.8)
                    before, began = last_poll(), processor_time(worker.process)
                    eventually(lambda before=before: last_poll() != before, 600)
                    times.append(processor_time(worker.process) - began)
        return 1000 * median(times)

    small = milliseconds(100, 30)
    return {
        "A poll that finds one job, among 3,000 and 30,000": growth(small, milliseconds(1000, 30), "ms"),
        "The same, with ten times the jobs on each asset": growth(small, milliseconds(100, 300), "ms"),
    }


def groups(version: Version) -> dict[str, str]:
    """From an event to its advice, on a part with 500 groups and on another part just after it."""

    def failure(part: str, number: int, hours: float) -> dict:
        group = {"group": f"site-{number % 500}"} if part == "wide" else {}
        return {"asset": f"pump-{number}", "part": part, "type": "failed", "time": hours_ago(hours), **group}

    draw, history = random.Random(1), []
    for part, positions in (("wide", 2000), ("plain", 50)):
        for number in range(positions):
            hours, scale = 200.0, 8000 * (1 + number % 500 / 500)
            history += [
                failure(part, number, hours := hours + draw.weibullvariate(scale, 3)) for _ in range(4)
            ]
    delays: dict[str, list[float]] = {"wide": [], "plain": []}
    with serving(version, COSTS) as (worker, valkey):
        post(worker, history[::-1], EVENTS_A_REQUEST)
        for number in range(3):
            settle(valkey)
            time.sleep(3)
            settle(valkey)
            before, sent = {part: published(valkey, part) for part in delays}, {}
            for part in delays:
                sent[part] = time.perf_counter()
                post(worker, [failure(part, number, 100)], 1)
                time.sleep(0.2 if part == "wide" else 0)
            while sent:
                time.sleep(0.02)
                for part in [part for part in sent if published(valkey, part) != before[part]]:
                    delays[part].append(time.perf_counter() - sent.pop(part))
    return {
        "One event's advice, on a part with 500 groups": f"{median(delays['wide']):.2f} s",
        "Another part's advice meanwhile": f"{median(delays['plain']):.2f} s",
    }


def delays(version: Version) -> dict[str, str]:
    """From an event on Kafka to a recommendation that counts it."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Apache(Path(folder)) as broker,
        empty_site(broker, version) as site,
    ):
        delay = Installation(site, version, Fleet(POSITIONS, 100)).delay(EVENTS_A_SECOND, 40)
    return {f"The delay at {EVENTS_A_SECOND:,} events/s, with 100 parts changing": str(delay)}


def published(valkey: Valkey, part: str) -> int:
    """How many revisions of a part's advice have been published."""
    return valkey.client.llen(KEYS.of_part(part, "history"))


def main() -> None:
    works = {work.__name__: work for work in (meters, versions, polls, groups, delays)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", nargs="*", default=list(works), help=f"any of {', '.join(works)}")
    parser.add_argument("--no-release", action="store_true", help="leaves out the release, which is slow")
    asked = parser.parse_args()

    print("| Work | wearplan | The release |\n| --- | --- | --- |")
    for name in asked.work:
        ours = works[name](today())
        theirs = {} if asked.no_release else works[name](release(LATEST_RELEASE))
        for work, figure in ours.items():
            print(f"| {work} | {figure} | {theirs.get(work, '')} |", flush=True)


if __name__ == "__main__":
    main()
