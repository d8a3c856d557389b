"""A Redis that has lost data is noticed, and `wearplan rebuild` mends it."""

import shutil

import pytest

from tests.harness import KEYS, event, eventually
from tests.kafka.site import KNOWN_LIFE, lines

pytestmark = pytest.mark.broker


def statuses(site):
    return {key.split("/")[0]: due["status"] for key, due in site.last("due").items()}


def test_an_emptied_redis_is_refilled_under_a_running_worker(site, valkey):
    site.configure(KNOWN_LIFE)
    worker = site.start()
    worker.post([event("installed", 0, asset="by-http", id="one")])
    eventually(lambda: site.records("events"))
    site.produce([event("installed", 0, asset=asset) for asset in ("kept", "taken-out")])
    # An id that is taken is rejected, and must be again whichever partition is replayed first.
    for partition in range(site.partitions):
        site.produce([event("installed", 1, asset=f"impostor-{partition}", id="one")], partition=partition)
    eventually(lambda: len(statuses(site)) == 3 and len(site.records("rejected")) == 4 and site.lag() == 0)
    log, before = lines(worker), site.advice("seal", lambda one: one["evidence"]["in_service"] == 3)

    valkey.client.flushall()
    site.produce([event("removed", 5, asset="taken-out", id="meanwhile")])
    assert "wearplan rebuild" in worker.http.get("/readyz").json()["redis"]
    assert worker.post([event("installed", 0)]).status_code == 503

    # A worker that starts now must not plan on the rest of the log, nor let the other one.
    newcomer = site.launch()
    assert newcomer.process.wait(120) == 1
    assert "wearplan rebuild" in newcomer.log
    assert worker.post([event("installed", 0)]).status_code == 503
    assert site.last("recommendations")["seal"] == before

    valkey.client.delete(KEYS.cursors)  # which the running worker may have set again by chance
    done = site.rebuild()
    assert done.stdout == "Restored 4 events, and planned 1 part afresh.\n", done.stderr
    after = site.advice("seal", lambda one: one["evidence"]["in_service"] == 2)
    assert after["revision"] > before["revision"]
    eventually(lambda: statuses(site) == {"by-http": "due", "kept": "due", "taken-out": "withdrawn"})
    assert [line for line in lines(worker) if "meanwhile" not in line] == log

    site.produce([event("removed", 6, asset="kept")])
    eventually(lambda: statuses(site)["kept"] == "withdrawn")
    site.assert_newest_is_last()


def test_a_backup_that_is_behind_the_topic_is_brought_up_to_date(site, valkey, tmp_path):
    def restart(copy_from, copy_to):
        valkey.kill()
        shutil.rmtree(copy_to, ignore_errors=True)
        shutil.copytree(copy_from, copy_to)
        valkey.start()

    site.configure(KNOWN_LIFE)
    worker = site.start()
    site.produce([event("installed", 0, asset=asset) for asset in ("kept", "taken-out")])
    eventually(lambda: len(statuses(site)) == 2)
    restart(valkey.folder, tmp_path / "backup")

    later = [event("removed", 5, asset="taken-out"), event("installed", 5, asset="new")]
    site.produce(later, {"linger.ms": 500}, partition=0)  # in one batch, whose end Tansu understates
    expected = {"kept": "due", "taken-out": "withdrawn", "new": "due"}
    eventually(lambda: statuses(site) == expected and site.lag() == 0)
    log, before = lines(worker), site.last("recommendations")["seal"]
    restart(tmp_path / "backup", valkey.folder)
    eventually(lambda: "wearplan rebuild" in worker.http.get("/readyz").json()["redis"])

    assert site.rebuild().stdout.startswith("Restored 2 events")
    assert lines(worker) == log
    after = site.advice("seal", lambda one: one["revision"] > 1000)
    assert after["evidence"] == before["evidence"]
    eventually(lambda: all(due["revision"] > 1000 for due in site.last("due").values()))
    assert statuses(site) == expected
    site.assert_newest_is_last()


def test_there_must_be_a_topic_to_rebuild_from(site):
    done = site.rebuild()
    assert done.returncode == 1
    assert f"no topic {site.topic('events')}" in done.stderr
