"""Readings in one worker, by HTTP, beside events in the same run. All are simulated. Linux only.

python -m benchmarks.readings
"""

import asyncio
import itertools
import random
import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
from pydantic_core import to_json

from benchmarks.processes import processor_time
from tests.harness import KEYS, Valkey, Worker, day, event, eventually, in_process
from wearplan_service.engine.condition import read_assets
from wearplan_service.engine.scoring import learn_part
from wearplan_service.settings import load_settings

TRUCKS, BATCH, MESSAGES = 200, 1000, 40_000
QUEUES = [
    KEYS.named(f"to-{work}{taken}")
    for work in ("score", "learn", "plan", "schedule")
    for taken in ("", ":taken")
]
SETTINGS = """
as_of = "latest"
[defaults]
cost_planned = 1
cost_failure = 5
look_ahead = 30
[parts.pad.signals.thickness]
limit = 3
"""


def reading(truck: int, when: float) -> dict:
    thickness = round(14 - 0.02 * when + random.gauss(0, 0.1), 2)
    return {"asset": f"truck-{truck}", "time": day(when), "values": {"thickness": thickness}}


class Site:
    def __init__(self, worker: Worker, valkey: Valkey) -> None:
        self.worker, self.valkey, self.pumps = worker, valkey, itertools.count()
        worker.post([event("installed", 0, f"truck-{truck}", "pad") for truck in range(TRUCKS)])

    def settle(self) -> None:
        eventually(lambda: time.sleep(0.5) or not self.valkey.client.exists(*QUEUES), 900)

    def intake(self, route: str, messages: list[dict]) -> str:
        bodies = [to_json(messages[at : at + BATCH]) for at in range(0, len(messages), BATCH)]
        processes = self.worker.process, self.valkey.process
        began, used = time.monotonic(), sum(map(processor_time, processes))
        for body in bodies:
            self.worker.http.post(route, content=body).raise_for_status()
        rate = len(messages) / (time.monotonic() - began)
        each = 1e6 * (sum(map(processor_time, processes)) - used) / len(messages)
        self.settle()
        return f"{rate:,.0f} a second, and {each:.0f} µs each in the worker and the store"

    def advice_delay(self) -> float:
        before = self.worker.part("seal")["evidence"]["failures"]
        began = time.monotonic()
        self.worker.post(event("failed", 100, f"new-{next(self.pumps)}", age=90))
        self.worker.part("seal", lambda advised: advised["evidence"]["failures"] > before)
        return time.monotonic() - began

    def date_delay(self, truck: int) -> float:
        began = time.monotonic()
        self.worker.http.post("/v1/readings", json=reading(truck, 202) | {"values": {"thickness": 3.2}})
        eventually(lambda: self.valkey.client.zscore(KEYS.due, f"truck-{truck}/pad/"))
        return time.monotonic() - began

    @contextmanager
    def streaming(self, per_second: int) -> Iterator[None]:
        done = threading.Event()

        def stream() -> None:
            while not done.wait(0.25):
                some = [
                    reading(random.randrange(TRUCKS), random.uniform(200, 201))
                    for _ in range(per_second // 4)
                ]
                httpx.post(f"{self.worker.url}/v1/readings", json=some, timeout=60)

        (thread := threading.Thread(target=stream)).start()
        yield
        done.set()
        thread.join()


@contextmanager
def running() -> Iterator[Site]:
    with tempfile.TemporaryDirectory() as name, Valkey(Path(name, "valkey")) as valkey:
        Path(name, "wearplan.toml").write_text(SETTINGS)
        worker = Worker(
            Path(name, "log"), "--redis", valkey.url, "--config", Path(name, "wearplan.toml")
        ).ready()
        try:
            yield Site(worker, valkey)
        finally:
            worker.kill()


def delays(measure: Callable[[int], float], numbers: range) -> str:
    found = list(map(measure, numbers))
    return f"median {statistics.median(found):.2f} s, longest {max(found):.2f} s"


def measure_stream() -> None:
    with running() as site:
        jobs = [
            event("failed", 10 * (at // 2000) + random.random(), f"pump-{at % 2000}")
            for at in range(MESSAGES)
        ]
        print("Events:", site.intake("/v1/events", jobs))
        print(
            "Readings:",
            site.intake(
                "/v1/readings", [reading(at % TRUCKS, 200 * at / MESSAGES) for at in range(MESSAGES)]
            ),
        )
        print("An event's advice:", delays(lambda _: site.advice_delay(), range(20)))
        print("An alarming reading's date:", delays(site.date_delay, range(5)))
        with site.streaming(2000):
            print(
                "An event's advice, amid 2,000 readings a second:",
                delays(lambda _: site.advice_delay(), range(20)),
            )
            print("An alarming reading's date, amid them:", delays(site.date_delay, range(5, 10)))


def measure_size() -> None:
    for count in 1000, 10_000:
        with running() as site:
            site.intake(
                "/v1/readings",
                [reading(truck, 200 * at / count) for at in range(count) for truck in range(10)],
            )
            redis = site.valkey.client
            memory = sum(
                redis.memory_usage(key)
                for name in ("samples", "inbox")
                for key in redis.keys(KEYS.named(f"{name}:*"))
            )
            seconds = asyncio.run(learning_time(site))
            print(f"{count:,} readings a life: {memory / 10:,.0f} bytes a unit, and {seconds:.2f} s to learn")


async def learning_time(site: Site) -> float:
    settings = load_settings(site.worker.log_file.with_name("wearplan.toml"), clock="now")
    async with in_process(site.valkey.url, settings) as service:
        assets = await read_assets(service.store, [f"truck-{truck}" for truck in range(10)])
    return min(learn_part("pad", assets, settings)[2] for _ in range(3))


if __name__ == "__main__":
    measure_stream()
    measure_size()
