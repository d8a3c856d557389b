"""What five attributes cost a worker with 100,000 positions of one part, and how soon a unit's risk moves.

    python -m benchmarks.unit_service [POSITIONS]

The events are simulated. Each position's installation carries the attributes, and its failures follow.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.processes import processor_time
from tests.harness import Worker, event, eventually

DAYS, BATCH = 1000, 5000
TERMS = "--as-of", "latest", "--cost-planned", 1, "--cost-failure", 5, "--look-ahead", 1


def history(positions: int, *, described: bool) -> list[dict]:
    chance, installed, failed = np.random.default_rng(0), [], []
    for number in range(positions):
        load, speed, floor = np.round(chance.normal(size=3), 2).tolist()
        site, maker = chance.integers(5, size=2).tolist()
        given = {
            "load": load,
            "speed": speed,
            "floor": floor,
            "site": f"site {site}",
            "maker": f"maker {maker}",
        }
        installed.append(
            event("installed", 0, f"pump-{number}", **{"attributes": given} if described else {})
        )
        now, ratio = 0.0, np.exp(0.5 * load + 0.2 * site) * chance.gamma(2, 0.5)
        while (now := now + 500 * (chance.exponential() / ratio) ** 0.4) < DAYS:
            failed.append(event("failed", now, f"pump-{number}"))
    return installed + sorted(failed, key=lambda one: one["time"])


def measure(positions: int, *, described: bool) -> str:
    events = history(positions, described=described)
    with tempfile.TemporaryDirectory() as folder:
        worker = Worker(Path(folder) / "log", "--data", Path(folder) / "data", *TERMS).ready()
        try:
            began, used = time.monotonic(), processor_time(worker.process)
            for start in range(0, len(events), BATCH):
                worker.post(events[start : start + BATCH]).raise_for_status()
            loaded, used = time.monotonic(), processor_time(worker.process) - used

            def risk() -> float:
                [unit] = worker.http.get("/v1/positions", params={"asset": "pump-0"}).json()["positions"]
                return unit["relative_risk"]

            eventually(lambda: time.sleep(1) or risk() != 1, 900)
            fitted, before = time.monotonic(), risk()
            worker.post([event("failed", DAYS - 0.01 * number, "pump-0") for number in range(3)])
            eventually(lambda: risk() > 1.2 * before)
            return (
                f"| {described} | {len(events) / (loaded - began):,.0f} | {len(events) / used:,.0f} "
                f"| {fitted - loaded:.0f} s | {time.monotonic() - fitted:.2f} s |"
            )
        finally:
            worker.stop()


if __name__ == "__main__":
    print("| Attributes | Events a second | For each second of processor | First fit | Own failure to risk |")
    print("| --- | --- | --- | --- | --- |")
    for described in False, True:
        print(measure(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000, described=described), flush=True)
