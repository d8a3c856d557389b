"""Follows the steps under "Upgrades" in docs/operating.md, starting from the first release itself."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.harness import ROOT, WEARPLAN, Valkey, event, eventually, need, output
from tests.kafka.brokers import Tansu
from tests.kafka.site import Site
from tests.orders.standins import Receiver, Server

RELEASE = "a20584a"
HISTORY = [event("installed", 0), event("failed", 30), event("failed", 70), event("running", 90)]
TERMS = "[defaults]\ncost_planned = 1\ncost_failure = 5\nshape = 3\n"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """The options that make the `serve` fixture start the release."""
    folder, git = tmp_path_factory.mktemp("release"), (need("git"), "-C", ROOT)
    if subprocess.run([*git, "cat-file", "-e", RELEASE], capture_output=True).returncode:
        pytest.skip("this checkout lacks the release's commit")
    output(*git, "archive", "--output", folder / "source.tar", "--prefix", "wearplan/", RELEASE)
    installed = folder / "installed"
    output(sys.executable, "-m", "pip", "install", "--no-deps", "--target", installed, folder / "source.tar")
    env = {"PYTHONPATH": str(installed), "SECRET": Receiver.secret}
    return {"command": (installed / "bin/wearplan", "serve"), "env": env}


def orders_of(worker):
    return [(order["id"], order["title"]) for order in worker.http.get("/v1/orders").json()["orders"]]


def test_an_embedded_store_is_upgraded_and_then_moved_to_redis_7(serve, release, tmp_path):
    with Server(receiver := Receiver()) as hook, Valkey(tmp_path / "redis", need("redis-server")) as redis:
        (config := tmp_path / "settings.toml").write_text(
            f'{TERMS}[[work_orders]]\nkind = "webhook"\nurl = "{hook.url}"\nsecret_env = "SECRET"'
        )
        flags, env = ("--config", config, "--as-of", "latest"), {"SECRET": Receiver.secret}
        old = serve(*flags, **release)
        old.post(HISTORY)
        advised, orders = old.part("seal"), eventually(lambda: orders_of(old))
        eventually(lambda: receiver.events)
        assert old.stop() == 0
        shutil.copytree(tmp_path / "data", tmp_path / "backup")

        new = serve(*flags, env=env)
        assert "Upgrading the store from format 1" in new.log
        assert new.http.get("/readyz").json() == {"redis": "ok"}
        assert new.part("seal")["policy"]["age"] == pytest.approx(advised["policy"]["age"])
        assert orders_of(new) == orders

        output(WEARPLAN, "export", "--url", new.url, "--output", export := tmp_path / "export.jsonl")
        assert new.stop() == 0
        moved = serve(*flags, "--redis", redis.url, env=env)
        output(WEARPLAN, "send", export, "--url", moved.url)
        assert moved.post(HISTORY).json()["repeated"] == len(HISTORY)
        assert moved.part("seal")["policy"]["age"] == pytest.approx(advised["policy"]["age"])
        assert orders_of(moved) == orders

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
