"""How soon work orders come at a large simulated site, with `jobs_per_day` and `cost_stop`.

    python -m benchmarks.orders [PARTS ...]

Each part has 20 positions, and each asset 10 parts. A real worker gets the history over HTTP.
"""

import asyncio
import csv
import random
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from benchmarks.processes import processor_time
from tests.harness import KEYS, WEARPLAN, Valkey, Worker, eventually, in_process, output
from wearplan_service.orders.listing import dry_run
from wearplan_service.settings import load_settings
from wearplan_service.times import DAY

POSITIONS_A_PART, PARTS_AN_ASSET, YEARS = 20, 10, 3
SETTINGS = """
[defaults]
cost_planned = 500
cost_failure = 4000

[calendar]
jobs_per_day = {jobs_per_day}

[assets."*"]
cost_stop = 200

[[work_orders]]
kind = "local"
max_per_day = 100000
load_wait_minutes = 0.05
"""


class Wait(NamedTuple):
    seconds: float
    processor: float
    """The worker's time meanwhile, which a busy machine changes less."""

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.processor:.1f} s of processor time)"


class Timing(NamedTuple):
    plan: float
    """Seconds of processor time, like the next."""
    dry_run: float
    first_orders: Wait
    """From the last plan of the load. It includes a wait of 3 s for more of the history."""
    one_event: Wait
    """From a correction until its order has moved."""
    stop: float
    """From SIGTERM, which comes in or near the review that follows the event."""


def history(parts: int) -> list[dict]:
    """Units are swapped at about half of their scale, unless they fail first."""
    draw, now, events = random.Random(1), time.time(), []
    for part in range(parts):
        scale = draw.uniform(300, 1200) * DAY
        for place in range(POSITIONS_A_PART):
            asset = f"asset-{part // PARTS_AN_ASSET}-{place}"
            when, kind = now - YEARS * 365 * DAY - draw.uniform(0, scale), "installed"
            while when < now:
                moment = datetime.fromtimestamp(round(when), UTC).isoformat()
                fields = {"asset": asset, "part": f"part-{part}", "type": kind, "time": moment}
                events.append({"id": f"wo-{len(events)}", **fields})
                life, swap = draw.weibullvariate(scale, 3), draw.uniform(0.3, 0.9) * scale
                when, kind = when + min(life, swap), "failed" if life < swap else "replaced"
    return events


def time_of_plan(events: list[dict], config: Path) -> float:
    with (records := config.with_name("events.csv")).open("w", newline="") as file:
        writer = csv.DictWriter(file, list(events[0]))
        writer.writeheader()
        writer.writerows(events)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output(WEARPLAN, "plan", records, "--config", config, "--json")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def wait(worker: Worker, probe: Callable[[], object]) -> Wait:
    began, used = time.monotonic(), processor_time(worker.process)
    eventually(lambda: time.sleep(0.2) or probe(), 1800)
    return Wait(time.monotonic() - began, processor_time(worker.process) - used)


def time_of_one_event(worker: Worker, events: list[dict]) -> Wait:
    """Corrects the start of the life whose order comes last, so that the unit is as good as new."""
    orders = worker.http.get("/v1/orders", params={"status": "open", "limit": 5000}).json()["orders"]
    order = max(orders, key=lambda order: order["date"])
    place = order["asset"], order["part"]
    start = [event for event in events if (event["asset"], event["part"]) == place][-1]
    later = datetime.now(UTC) - timedelta(days=1)
    worker.post([start | {"version": 1, "time": later.isoformat()}]).raise_for_status()

    def has_moved() -> bool:
        found = worker.http.get("/v1/orders", params={"asset": order["asset"]}).json()["orders"]
        (now,) = (other for other in found if other["id"] == order["id"])
        return (now["date"], now["status"]) != (order["date"], "open")

    return wait(worker, has_moved)


async def time_of_dry_run(url: str, config: Path) -> float:
    """For a destination that has no orders yet."""
    settings = load_settings(config, {"work_orders": [{"kind": "local", "name": "new"}]}, clock="now")
    async with in_process(url, settings) as service:
        began = time.process_time()
        proposals, _ = await dry_run(service, 100)
        assert proposals
        return time.process_time() - began


def measure(parts: int, folder: Path) -> Timing:
    events, config = history(parts), folder / "wearplan.toml"
    config.write_text(SETTINGS.format(jobs_per_day=parts // 10))
    plan = time_of_plan(events, config)

    with Valkey(folder / "valkey") as valkey:
        worker = Worker(folder / "log", "--redis", valkey.url, "--config", config).ready()
        try:
            for start in range(0, len(events), 2000):
                worker.post(events[start : start + 2000]).raise_for_status()
            exists, ledger = valkey.client.exists, KEYS.of_ledger("local")
            wait(worker, lambda: not exists(KEYS.to_plan, f"{KEYS.to_plan}:taken"))
            first_orders = wait(worker, lambda: exists(f"{ledger}entries"))
            wait(worker, lambda: time.sleep(1) or not exists(f"{ledger}queue"))
            one_event, began = time_of_one_event(worker, events), time.monotonic()
            worker.stop()
            stop = time.monotonic() - began
        finally:
            worker.kill()
        return Timing(plan, asyncio.run(time_of_dry_run(valkey.url, config)), first_orders, one_event, stop)


def main(sizes: list[int]) -> None:
    timings = []
    for parts in sizes:
        with tempfile.TemporaryDirectory() as folder:
            timings.append(found := measure(parts, Path(folder)))
        print(
            f"{parts:,} parts: a dry run takes {found.dry_run:.1f} s, "
            f"{found.dry_run / found.plan:.2f} of `plan`'s {found.plan:.1f} s. The first orders come "
            f"{found.first_orders} after the last plan, one event moves its order in "
            f"{found.one_event}, and the worker stops in {found.stop:.1f} s",
            flush=True,
        )
    small, large = timings[0], timings[-1]
    print(
        f"At the larger site, a dry run takes {large.dry_run / small.dry_run:.1f} times as long, "
        f"and the first orders {large.first_orders.processor / small.first_orders.processor:.1f} times"
    )


if __name__ == "__main__":
    main([int(word) for word in sys.argv[1:]] or [200, 2000])
