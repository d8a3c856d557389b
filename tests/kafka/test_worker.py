"""The main job through a real broker and a real Redis."""

import json
import subprocess
from datetime import UTC, datetime

import pytest

from tests.harness import WEARPLAN, Worker, day, event, eventually, free_port
from tests.kafka.site import SETTINGS, reported_lags, stored_ids
from wearplan_service.demo import pohang

pytestmark = pytest.mark.broker


def test_the_photon_stops_go_in_as_events_and_come_out_as_advice(site, tmp_path):
    history = pohang.history(end=datetime(2001, 1, 1, tzinfo=UTC).timestamp())
    log = tmp_path / "photon-stops.jsonl"
    log.write_text("\n".join(json.dumps(one.as_message()) for one in history))
    site.configure(SETTINGS + 'unit = "month"\nlook_ahead = 48')

    send = [WEARPLAN, "send", log, "--config", site.config, "--kafka", site.broker.address]
    subprocess.run(send, check=True, timeout=120)
    worker = site.start()

    advised = site.advice("photon-stop", lambda one: one["as_of"] == "2001-01-01T00:00:00Z")
    assert advised["evidence"] == {"failures": 3, "censored": 0, "in_service": 118}
    assert advised["life"]["shape"]["estimate"] == pytest.approx(2.77486, rel=0.005)
    assert advised["policy"]["age"] == pytest.approx(105.7459, rel=0.005)
    assert advised["spares"]["stock"] > 0
    assert advised == worker.part("photon-stop")

    # The three units that were put in after a failure are too young to be due.
    eventually(lambda: len(site.last("due")) == 115)
    assert site.last("due")["PS-004/photon-stop/"]["due_at"].startswith("2004-07")
    assert dict(site.records("recommendations")[-1].headers()) == {
        "content-type": b"application/json",
        "ce_specversion": b"1.0",
        "ce_source": b"wearplan",
        "ce_type": b"wearplan.recommendation",
        "ce_id": f"recommendation:photon-stop@{advised['revision']}".encode(),
        "ce_subject": b"photon-stop",
    }

    assert worker.stop() == 0
    assert site.lag() == 0
    assert "ERROR" not in worker.log
    assert "WARNING" not in worker.log


def test_unusable_records_are_rejected_with_their_reason_and_hold_nothing_up(site):
    worker = site.start()
    records = [
        b"\xff\xfe not JSON",
        None,
        [event("installed", 0, id="first"), event("failed", 1, age=-1)],
        event("failed", 10**6),
        event("failed", 5, id="first"),
        event("failed", 9, id="last"),
    ]
    site.produce(records, key=b"\x00key", partition=1)
    site.produce([b"{"], key=b"k" * 900_000, partition=1)
    headers = {
        "ce_specversion": "1.0",
        "ce_id": "from-header",
        "ce_time": day(20),
        "ce_x": None,
        "y": b"\xff",
    }
    site.produce([{"asset": "pump-1", "part": "seal", "type": "failed"}], headers=headers, partition=1)

    site.advice("seal", lambda one: one["evidence"]["failures"] == 2)
    assert stored_ids(worker) == ["first", "from-header", "last"]
    eventually(lambda: len(site.records("rejected")) == 6)
    place = site.topic("events") + "/1/"
    assert {
        one["source"].removeprefix(place): (one["index"], one["field"]) for one in site.messages("rejected")
    } == {
        "0": (None, None),
        "1": (None, None),
        "2": (1, "age"),
        "3": (0, "time"),
        "4": (0, "id"),
        "6": (None, None),
    }
    assert {record.key() for record in site.records("rejected")} == {b"\x00key", b"k" * 1000}
    assert 'wearplan_events_total{outcome="rejected"} 6.0' in worker.http.get("/metrics").text


def test_workers_share_the_partitions_and_one_takes_over_from_another(site):
    def partitions(worker):
        return list(reported_lags(worker))

    def send(numbers):
        for number in numbers:
            failure = event("failed", number, asset=f"pump-{number % 3}", age=5)
            site.produce([failure], partition=number % site.partitions)

    first, second = site.start(), site.start()
    eventually(
        lambda: len(partitions(first)) == 2 and sorted(partitions(first) + partitions(second)) == [0, 1, 2, 3]
    )
    send(range(12))
    site.advice("seal", lambda one: one["evidence"]["failures"] == 12)

    first.kill()
    send(range(8, 20))
    site.advice("seal", lambda one: one["evidence"]["failures"] == 20)
    assert len(stored_ids(second)) == 20


def test_nothing_is_acknowledged_while_redis_is_away(site, valkey):
    worker = site.start()
    valkey.kill()
    site.produce([event("failed", number, age=5) for number in range(8)])
    eventually(lambda: "Consuming is held up" in worker.log)
    assert site.lag() > 0
    assert worker.http.get("/readyz").status_code == 503

    valkey.start()
    site.advice("seal", lambda one: one["evidence"]["failures"] == 8)
    eventually(lambda: site.lag() == 0 and worker.http.get("/readyz").is_success)


@pytest.mark.parametrize(
    ("address", "said"),
    [(f"127.0.0.1:{free_port()}", "Connect call failed"), ("kafka", "must be HOST:PORT")],
    ids=["closed", "no port"],
)
def test_a_worker_that_cannot_reach_kafka_says_so(tmp_path, address, said):
    worker = Worker(tmp_path / "log", "--data", tmp_path / "data", "--kafka", address)
    assert worker.process.wait(60) == 1
    assert said in worker.log
    assert "Traceback" not in worker.log
