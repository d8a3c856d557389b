"""How long the service takes to forecast 200 simulated parts at 4,000 positions, beside the latest release.

python -m benchmarks.forecast_speed [YEARS OF HISTORY...]
"""

import random
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.processes import processor_time
from benchmarks.release import LATEST_RELEASE, installed_release
from tests.harness import KEYS, WEARPLAN, Valkey, Worker, eventually

PARTS, ASSETS, DAY = 200, 20, 86_400
SETTINGS = "defaults = { cost_planned = 100, cost_failure = 600, present_interval = 365 }"
QUEUES = [KEYS.named(f"to-{work}{taken}") for work in ("plan", "schedule", "fit") for taken in ("", ":taken")]


def history(years: int) -> list[dict]:
    """Each part has a Weibull life of its own, and has been run to failure."""
    draw, now, events = random.Random(1), time.time(), []
    for part in range(PARTS):
        shape, scale = draw.uniform(1, 4), draw.uniform(200, 1500) * DAY
        for asset in range(ASSETS):
            when, kind = now - draw.uniform(0.9, 1.1) * years * 365 * DAY, "installed"
            while when < now:
                moment = datetime.fromtimestamp(when, UTC).isoformat()
                events.append(
                    {"asset": f"asset-{asset}", "part": f"part-{part}", "type": kind, "time": moment}
                )
                when, kind = when + draw.weibullvariate(scale, shape), "failed"
    return events


def asked_twice(
    events: list[dict], command: Path | str, env: dict
) -> tuple[list[tuple[float, float]], float]:
    """The seconds of each request, by the clock and of the processor, and the cost of failures alone."""
    with tempfile.TemporaryDirectory() as folder, Valkey(Path(folder, "store")) as valkey:
        (config := Path(folder, "wearplan.toml")).write_text(SETTINGS)
        arguments = Path(folder, "log"), "--redis", valkey.url, "--config", config
        worker = Worker(*arguments, command=(command, "serve"), env=env).ready()
        try:
            for start in range(0, len(events), 5000):
                worker.post(events[start : start + 5000]).raise_for_status()
            eventually(lambda: time.sleep(1) or not valkey.client.exists(*QUEUES), 900)
            times = []
            for _ in range(2):
                began, used = time.perf_counter(), processor_time(worker.process)
                forecast = worker.http.get("/v1/forecast", timeout=900).raise_for_status().json()
                times.append((time.perf_counter() - began, processor_time(worker.process) - used))
            return times, forecast["total"]["run_to_failure"]["cost"]["estimate"]
        finally:
            worker.stop()


def main() -> None:
    print("| History | Release | Today | Times as fast | Asked again | The cost differs by |")
    print("| --- " * 6 + "|")
    for years in map(int, sys.argv[1:] or (3, 6)):
        events = history(years)
        (release, _), old_cost = asked_twice(events, *installed_release(LATEST_RELEASE))
        (first, again), cost = asked_twice(events, WEARPLAN, {})
        cells = [
            f"{clock:.2f} s ({processor:.2f} s of processor)" for clock, processor in (release, first, again)
        ]
        ratio, difference = release[1] / first[1], abs(cost / old_cost - 1)
        print(
            f"| {years} years | {cells[0]} | {cells[1]} | {ratio:.1f} | {cells[2]} | {difference:.2%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
