"""Follows the steps under "Upgrades" in docs/operating.md, starting from each release itself."""

import os
import shutil
import subprocess

import pytest

from benchmarks.release import LATEST_RELEASE, RELEASE, installed_release
from tests.harness import ROOT, WEARPLAN, Valkey, day, event, eventually, need, output
from tests.kafka.brokers import Tansu
from tests.kafka.site import Site, lines
from tests.orders.standins import Receiver, Server

HISTORY = [event("installed", 0), event("failed", 30), event("failed", 70), event("running", 90)]
VAN = [
    *(event("running", when / 2, "van/{1}", None, meter=40 * when % 5000) for when in range(180)),
    *(event("failed", when, "van/{1}", "tyre", position="left", id=f"t{when}") for when in (80, 5, 33, 60)),
    {"type": "retracted", "target": "t60"},
    {"type": "retracted", "target": "yet-to-come"},
]
LATER = [event("running", 90, "van/{1}", None, meter=2300), event("failed", 50, id="yet-to-come")]
TERMS = '[parts.tyre]\nmeter = "km"\n[defaults]\ncost_planned = 1\ncost_failure = 5\nshape = 3\n'


def launching(commit):
    """The options that make the `serve` fixture start a release."""
    if subprocess.run([need("git"), "-C", ROOT, "cat-file", "-e", commit], capture_output=True).returncode:
        pytest.skip("this checkout lacks the release's commit")
    command, env = installed_release(commit)
    return {"command": (command, "serve"), "env": env | {"SECRET": Receiver.secret}}


@pytest.fixture(scope="module")
def release():
    return launching(RELEASE)


def orders_of(worker):
    return [(order["id"], order["title"]) for order in worker.http.get("/v1/orders").json()["orders"]]


def test_an_embedded_store_is_upgraded_and_then_moved_to_redis_7(serve, release, tmp_path):
    with Server(receiver := Receiver()) as hook, Valkey(tmp_path / "redis", need("redis-server")) as redis:
        (config := tmp_path / "settings.toml").write_text(
            f'{TERMS}[[work_orders]]\nkind = "webhook"\nurl = "{hook.url}"\nsecret_env = "SECRET"\n'
            'parts = ["seal"]'
        )
        flags, env = ("--config", config, "--as-of", "latest"), {"SECRET": Receiver.secret}
        old = serve(*flags, **release)
        assert old.post(HISTORY + VAN).json()["accepted"] == len(HISTORY + VAN)
        tyre, stored = old.part("tyre"), lines(old)
        advised, orders = old.part("seal"), eventually(lambda: orders_of(old))
        eventually(lambda: receiver.events)
        assert old.stop() == 0
        shutil.copytree(tmp_path / "data", tmp_path / "backup")

        new = serve(*flags, env=env)
        assert "Upgrading the store from format 1" in new.log
        assert new.http.get("/readyz").json() == {"redis": "ok"}
        assert new.part("seal")["policy"]["age"] == pytest.approx(advised["policy"]["age"])
        assert new.part("tyre")["policy"]["age"] == pytest.approx(tyre["policy"]["age"])
        assert (orders_of(new), lines(new)) == (orders, stored)
        assert new.post(VAN + LATER).json() == {"accepted": len(LATER), "repeated": len(VAN), "rejected": []}
        stored = lines(new)

        output(WEARPLAN, "export", "--url", new.url, "--output", export := tmp_path / "export.jsonl")
        assert new.stop() == 0
        moved = serve(*flags, "--redis", redis.url, env=env)
        output(WEARPLAN, "send", export, "--url", moved.url)
        assert moved.post(HISTORY).json()["repeated"] == len(HISTORY)
        assert moved.part("seal")["policy"]["age"] == pytest.approx(advised["policy"]["age"])
        assert (orders_of(moved), lines(moved)) == (orders, stored)

        gone_back = serve(*flags, "--data", tmp_path / "backup", **release)
        assert gone_back.part("seal") == advised


def test_on_redis_and_kafka_a_released_worker_that_still_runs_is_shut_out(serve, release, valkey, tmp_path):
    with Tansu(tmp_path / "broker") as broker:
        site = Site(tmp_path / "broker", broker, valkey)
        site.configure("")
        old = serve(*site.arguments(), **release)
        site.produce(HISTORY[:2])
        old.part("seal", lambda advised: advised["evidence"]["failures"] == 1)
        assert old.post(HISTORY[2]).is_success

        new = serve(*site.arguments())
        assert old.process.wait(120) == 1
        site.produce([event("failed", 80)])
        new.part("seal", lambda advised: advised["evidence"]["failures"] == 3)
        eventually(lambda: new.http.get("/readyz").is_success, 120)

    again = [*release["command"], "--redis", valkey.url, "--port", "0"]
    done = subprocess.run(again, env=os.environ | release["env"], capture_output=True, text=True, timeout=100)
    assert "The store has format 2" in done.stderr


def test_a_store_of_format_2_is_upgraded_under_a_worker_that_still_runs(serve, valkey, tmp_path):
    (config := tmp_path / "settings.toml").write_text(TERMS)
    flags = "--config", config, "--as-of", "latest", "--redis", valkey.url
    release = launching(LATEST_RELEASE)
    # That release takes each spelling for an asset of its own.
    misspelt = [
        event("failed", 10 * n, "Pump  7" if n % 2 else "Pump 7", "belt", id=f"b{n}") for n in range(6)
    ]
    misspelt += [
        {"type": "retired", "asset": "Pump  7", "time": day(55)},
        {"type": "retracted", "target": "b3"},
    ]
    old = serve(*flags, **release)
    assert old.post(HISTORY + VAN + misspelt).json()["rejected"] == []
    tyre, stored = old.part("tyre"), lines(old)

    new = serve(*flags)
    assert old.process.wait(120) == 1
    assert sorted(lines(new)) == sorted(stored)
    assert new.part("tyre")["policy"]["age"] == pytest.approx(tyre["policy"]["age"])
    new.part("belt", lambda advised: advised["evidence"]["failures"] == 4)
    assert new.post([*misspelt, {"type": "retracted", "target": "b5"}]).json()["accepted"] == 1
    belt = new.part("belt", lambda advised: advised["evidence"]["failures"] == 3)["evidence"]
    assert (belt["censored"], belt["in_service"]) == (1, 0)

    again = [*release["command"], "--redis", valkey.url, "--port", "0"]
    done = subprocess.run(again, env=os.environ | release["env"], capture_output=True, text=True, timeout=100)
    assert "The store has format 3" in done.stderr
