"""`wearplan serve` as users run it."""

import json
import os
import signal
import subprocess
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

import httpx
import pytest

from tests.harness import KEYS, WEARPLAN, children, event, eventually
from tests.kafka.brokers import Apache, needs_apache
from tests.kafka.site import Site
from wearplan_service.messages.envelope import MAX_BYTES

FLAGS = "--as-of", "latest", "--cost-planned", 1, "--cost-failure", 5
HISTORY = [event("installed", 0), event("failed", 30), event("failed", 70), event("running", 90)]


def messages(worker, count, **request):
    """The first server-sent events, each as its fields."""

    def frames(lines):
        frame = {}
        for line in lines:
            if line:
                frame.update([line.split(": ", 1)])
            else:
                yield from [frame] if "data" in frame else []
                frame = {}

    with worker.http.stream("GET", "/v1/stream", **request) as answer:
        return list(islice(frames(answer.iter_lines()), count))


def refused(*arguments):
    done = subprocess.run(
        [WEARPLAN, "serve", *map(str, arguments)], capture_output=True, text=True, timeout=100
    )
    assert done.returncode != 0
    assert "Traceback" not in done.stderr
    return done.stderr


def stores_in(folder):
    """Processes that work in a folder, where the system can tell."""
    if not Path("/proc/self/cwd").exists():
        pytest.skip("no /proc")

    def works_there(link):
        try:
            return link.readlink() == folder
        except OSError:
            return False

    return [link.parent.name for link in Path("/proc").glob("[0-9]*/cwd") if works_there(link)]


def test_events_in_advice_out(serve):
    worker = serve(*FLAGS)
    assert worker.post(HISTORY).json() == {"accepted": 4, "repeated": 0, "rejected": []}
    advised = worker.part("seal")
    assert advised["policy"]["action"] == "replace_at_age"
    assert worker.http.get("/v1/parts").json() == {"parts": [advised], "next": None}

    published, due = messages(worker, 2)
    assert (published["event"], json.loads(published["data"])) == ("recommendation", advised)
    assert worker.http.get("/v1/due").json()["due"] == [json.loads(due["data"])]
    assert messages(worker, 1, headers={"Last-Event-ID": published["id"]}) == [due]
    assert 'wearplan_events_total{outcome="accepted"} 4' in worker.http.get("/metrics").text

    mixed = worker.post([HISTORY[0], event("failed", 5, age=-1)])
    assert (mixed.status_code, mixed.json()["rejected"][0]["field"]) == (207, "age")
    assert worker.http.post("/v1/events", content=b"{").status_code == 422
    assert worker.http.post("/v1/events", content=b" " * (MAX_BYTES + 1)).status_code == 413
    assert worker.http.get("/v1/parts/unheard-of").status_code == 404


def test_lists_are_paged_and_names_stay_text(serve):
    worker, names = serve(*FLAGS, "--shape", 3, "--scale", 9), ["a/b", "{c}", "d%2F &e", "é*"]
    worker.post([event("installed", 0, name, name) for name in names])
    eventually(lambda: worker.http.get("/v1/due").json()["total"] == len(names))

    for route, field in (("/v1/parts", "parts"), ("/v1/due", "due")):
        found, following = [], f"{route}?limit=3"
        while following:
            page = worker.http.get(following).json()
            found, following = found + [one["part"] for one in page[field]], page["next"]
        assert sorted(found) == sorted(names)
    assert worker.part("a%2Fb")["part"] == "a/b"
    for name in names:
        for by in ("part", "asset"):
            (unit,) = worker.http.get("/v1/positions", params={by: name}).json()["positions"]
            assert unit[by] == name


def test_a_stream_that_has_fallen_behind_starts_again_from_the_present_state(serve, valkey):
    worker = serve(*FLAGS, "--redis", valkey.url)
    worker.post(HISTORY)
    eventually(lambda: worker.http.get("/v1/due").json()["due"])
    valkey.client.hset(KEYS.meta, "outbox_start", "5-0")
    assert [one["event"] for one in messages(worker, 3, params={"after": "1-0"})] == [
        "reset",
        "recommendation",
        "due",
    ]


def test_the_clock_alone_brings_a_unit_due(serve):
    worker = serve("--unit", "hour", "--shape", 2.5, "--scale", 1, "--look-ahead", 0, *FLAGS[2:])
    nearly = 0.49304696 - 3 / 3600
    worker.post({"asset": "fan", "type": "installed", "time": datetime.now(UTC).isoformat(), "age": nearly})
    assert eventually(lambda: worker.http.get("/v1/due").json()["due"])[0]["asset"] == "fan"


@pytest.mark.parametrize("stop", ["stop", "kill"])
def test_the_embedded_store_stops_with_the_service_and_keeps_what_was_acknowledged(serve, tmp_path, stop):
    worker = serve(*FLAGS)
    assert stores_in(tmp_path / "data")
    assert worker.post(HISTORY).is_success
    assert getattr(worker, stop)() in (0, None)
    eventually(lambda: not stores_in(tmp_path / "data"))

    worker = serve(*FLAGS)
    assert worker.part("seal")["evidence"]["failures"] == 2
    assert worker.post(HISTORY).json()["repeated"] == 4


def test_an_outage_of_redis_is_told_and_outlived(serve, valkey):
    worker = serve(*FLAGS, "--redis", valkey.url)
    valkey.kill()
    assert worker.post(HISTORY).status_code == 503
    assert (worker.http.get("/readyz").status_code, worker.http.get("/healthz").status_code) == (503, 200)

    valkey.start()
    assert worker.post(HISTORY).json()["accepted"] == 4
    assert worker.part("seal")["evidence"]["failures"] == 2
    assert worker.http.get("/readyz").status_code == 200


def test_a_start_that_cannot_work_says_why(serve, tmp_path):
    worker = serve()
    assert "Another wearplan is using" in refused("--data", tmp_path / "data", "--port", 0)
    assert "--port" in refused("--data", tmp_path / "other", "--port", httpx.URL(worker.url).port)
    assert "Cannot open the store" in refused("--redis", f"unix://{tmp_path}/nothing", "--port", 0)


@pytest.mark.broker
@needs_apache
def test_a_store_takes_other_topics_only_when_told_that_it_has_moved(serve, valkey, tmp_path):
    with Apache(tmp_path / "broker") as broker:
        north, south = (Site(folder, broker, valkey) for folder in (tmp_path, tmp_path / "broker"))
        worker = serve(*north.arguments())
        north.produce(HISTORY)
        worker.part("seal", lambda advised: advised["evidence"]["failures"] == 2)
        said = refused(*south.arguments(), "--port", 0)
        assert f"reads the topic {north.topic('events')} on the Kafka cluster" in said
        worker.stop()

        worker = serve(*south.arguments(), "--kafka-moved")
        eventually(lambda: worker.http.get("/readyz").is_success, 120)
        eventually(lambda: south.messages("recommendations") and south.messages("events"))


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="no /proc")
def test_the_solvers_process_is_replaced_if_it_dies_and_dies_with_its_worker(serve, valkey):
    def command(pid):
        try:
            return Path(f"/proc/{pid}/cmdline").read_text()
        except OSError:
            return ""

    worker = serve(*FLAGS, "--redis", valkey.url)
    (solver,) = children(worker.process)
    os.kill(solver, signal.SIGKILL)
    worker.post(HISTORY)
    assert worker.part("seal")["evidence"]["failures"] == 2

    left = children(worker.process)
    worker.kill()
    eventually(lambda: not any(map(command, left)))
