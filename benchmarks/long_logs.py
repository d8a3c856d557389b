"""Times the recording of events, by HTTP, at a position that has a long history."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from pydantic_core import to_json

from benchmarks.fleet import DAY
from benchmarks.installation import Version
from tests.harness import Worker

EVENTS_A_REQUEST, TIMED_READINGS = 100, 100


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
