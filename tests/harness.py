"""Real parts for tests and benchmarks: Valkey on a port, and `wearplan` as a process."""

import asyncio
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest
import redis
from prometheus_client.parser import text_string_to_metric_families
from pydantic_core import to_json

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import parse_event
from wearplan_service.settings import load_settings
from wearplan_service.store.lifecycle.opening import open_store
from wearplan_service.store.server.embedded import server_binary
from wearplan_service.store.server.keys import Keys

ROOT = Path(__file__).parents[1]
WEARPLAN = str(Path(sys.executable).with_name("wearplan"))
KEYS = Keys()
COSTS = {"cost_planned": 1, "cost_failure": 5}


def day(number):
    """A time in the tests' own calendar, which starts in 2020."""
    return (datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=number)).isoformat().replace("+00:00", "Z")


def event(kind, when, asset="pump-1", part="seal", **more):
    return {"asset": asset, "part": part, "type": kind, "time": day(when), **more}


def parsed(messages):
    return [parse_event(message, UTC, time.time()) for message in messages]


def settings_of(as_of="latest", parts=None, **defaults):
    return load_settings(None, {"as_of": as_of, "defaults": defaults, "parts": parts})


def need(tool):
    """The path of a tool that `make test` does not install. CI must have it."""
    if not (path := shutil.which(tool)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{tool} is not installed")
    return path


def output(*command, text=None, **options):
    """All that a program prints, which must succeed."""
    done = subprocess.run(list(map(str, command)), input=text, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def npm_install(folder, *packages):
    output(
        need("npm"), "install", "--prefix", folder, "--ignore-scripts", "--no-audit", "--no-fund", *packages
    )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def children(process):
    """The ids of a process's children, on Linux."""
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == process.pid:
                found.append(int(stat.parent.name))
    return found


def eventually(probe, seconds=60):
    """The first true value of `probe()`."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, f"still {value!r} after {seconds} s"
        time.sleep(0.05)
    return value


class Valkey:
    """A durable server on a loopback port, which can be killed and started again."""

    def __init__(self, folder, binary=None, options=()):
        self.options = list(map(str, options))
        self.folder, self.port, self.binary = folder, free_port(), binary or server_binary()
        self.url = f"redis://127.0.0.1:{self.port}"
        self.client = redis.Redis.from_url(self.url, protocol=2)
        folder.mkdir(parents=True, exist_ok=True)

    def start(self):
        options = f"--bind 127.0.0.1 --port {self.port} --appendonly yes --appendfsync always --logfile log"
        command = [self.binary, *options.split(), "--save", "", *self.options]
        self.process = subprocess.Popen(command, cwd=self.folder)
        eventually(self._answers)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        try:
            return self.client.ping()
        except redis.RedisError:
            return False

    __enter__ = start

    def __exit__(self, *_):
        self.kill()


class Worker:
    """`wearplan serve` or `wearplan demo`, on a free port."""

    def __init__(self, log, *arguments, env=None, command=(WEARPLAN, "serve")):
        self.log_file = log
        with log.open("w") as output:
            self.process = subprocess.Popen(
                [*command, "--port", "0", *map(str, arguments)],
                stdout=output,
                stderr=output,
                env=os.environ | (env or {}),
            )

    def ready(self):
        def address():
            assert self.process.poll() is None, self.log
            return re.search(r"Serving at (http://[\d.:]+)", self.log)

        self.url = eventually(address, 120)[1]
        self.http = httpx.Client(base_url=self.url, timeout=60)
        return self

    @property
    def log(self):
        return self.log_file.read_text()

    def post(self, events):
        return self.http.post("/v1/events", json=events)

    def part(self, name, until=lambda advised: True):
        """The part's recommendation, once it meets a condition."""

        def probe():
            answer = self.http.get(f"/v1/parts/{name}")
            return answer.is_success and until(answer.json()) and answer.json()

        return eventually(probe)

    def samples(self):
        """The metrics, each under its name and the values of its labels."""
        families = text_string_to_metric_families(self.http.get("/metrics").raise_for_status().text)
        return {(one.name, *one.labels.values()): one.value for family in families for one in family.samples}

    def stop(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        return self.process.wait(60)

    def kill(self):
        self.stop(signal.SIGKILL)


@asynccontextmanager
async def in_process(url, settings):
    """A service with no background jobs: `settle` does their work."""
    async with open_store(url, settings) as store:
        yield Service(store, settings)


async def feed(service, events):
    receipt = await service.receive(to_json(events))
    await service.settle()
    return receipt


async def outbox_of(service, kind, after="0-0"):
    """The entries of one kind that have been published so far."""
    found, end = [], await service.outbox.end()
    while after != end:
        entries = await asyncio.wait_for(service.outbox.after(after), 30)
        found += [entry for entry in entries if entry.kind == kind]
        after = end if any(entry.id == end for entry in entries) else entries[-1].id
    return found
