"""Topics as people really run them: with records that expire, with size limits, and made anew."""

import json

import pytest

from tests.harness import KEYS, event, eventually
from tests.kafka.brokers import needs_apache
from tests.kafka.site import failures, lines, stored_ids, wearplan
from wearplan_service.messages.envelope import MAX_BYTES

pytestmark = [pytest.mark.broker, needs_apache]


def send(site, numbers, partition=0):
    site.produce([event("failed", n, age=5, id=f"e{n:03}") for n in numbers], partition=partition)


def ids(*ranges):
    return [f"e{number:03}" for numbers in ranges for number in numbers]


def loss(worker):
    answer = worker.http.get("/readyz")
    return answer.status_code == 503 and "expired" in answer.json()["kafka"] and answer.json()["kafka"]


def test_a_first_start_reads_what_is_left_and_says_what_is_not(site):
    site.create_topic("events")
    send(site, range(30))
    site.expire("events", 0, 20)
    worker = site.start()
    eventually(lambda: stored_ids(worker) == ids(range(20, 30)))
    assert "had dropped its first 20 records" in worker.log

    said = worker.http.get("/readyz").json()["topics"]
    assert "retention.ms=-1" in said
    assert "max.message.bytes=" in said


def test_records_that_expire_while_no_worker_runs_are_reported_until_accepted(site):
    worker = site.start()
    send(site, range(10))
    eventually(lambda: len(stored_ids(worker)) == 10)
    worker.stop()
    send(site, range(10, 40))
    send(site, range(40, 45), partition=1)  # one that never had a record before
    site.expire("events", 0, 25)
    site.expire("events", 1, 5)

    worker = site.launch().ready()
    assert "20 records" in eventually(lambda: loss(worker))
    assert "partition 0, offsets 10 to 24; partition 1, offsets 0 to 4" in worker.log
    eventually(lambda: stored_ids(worker) == ids(range(10), range(25, 40)))
    assert 'wearplan_problem{code="data_lost",component="kafka"' in worker.http.get("/metrics").text

    worker.stop()
    worker = site.launch().ready()
    eventually(lambda: loss(worker))
    assert wearplan("losses", "--accept", "--url", worker.url).returncode == 0
    eventually(lambda: worker.http.get("/readyz").is_success)

    # The acceptance outlives the store.
    eventually(lambda: [one["value"]["accepted"] for one in site.last("state").values()] == [True])
    site.valkey.client.flushall()
    assert "has dropped 30 records" in site.rebuild().stderr
    assert site.rebuild("--incomplete").returncode == 0
    eventually(lambda: worker.http.get("/readyz").is_success)


def test_records_that_expire_under_a_running_worker_are_reported(site, valkey):
    worker = site.start()
    send(site, range(5))
    eventually(lambda: site.lag() == 0)
    valkey.kill()
    eventually(lambda: "Consuming is held up" in worker.log)
    # They are large, so that the worker cannot have fetched them all while it waits.
    late = [event("failed", number, age=5, id=f"e{number:03}") for number in range(5, 100)]
    site.produce([json.dumps(one).encode().ljust(50_000) for one in late], {"batch.size": 1}, partition=0)
    site.expire("events", 0, 94)
    valkey.start()

    eventually(lambda: "e099" in stored_ids(worker))
    assert f"{100 - len(stored_ids(worker))} records" in eventually(lambda: loss(worker))


def test_a_message_of_the_largest_size_goes_through_a_new_topic(site):
    site.start()
    send(site, range(1), partition=1)
    largest = json.dumps([event("failed", n, age=5) for n in range(1, 10)]).encode().ljust(MAX_BYTES)
    site.produce([largest] * 2, {"message.max.bytes": 2 * MAX_BYTES})
    site.advice("seal", failures(10))
    assert site.messages("rejected") == []


def test_a_topic_that_is_made_anew_is_filled_from_the_store_but_never_twice(site):
    def copies():
        return sum(len(one) if isinstance(one, list) else 1 for one in site.messages("events"))

    worker = site.start()
    send(site, range(20))
    eventually(lambda: len(stored_ids(worker)) == 20)
    log = lines(worker)
    worker.stop()

    # A store of the first release does not say whether its events were ever copied.
    site.valkey.client.hdel(KEYS.meta, "copied:events")
    worker = site.start()
    eventually(lambda: "Copied 0 earlier events" in worker.log)
    assert copies() == 20
    worker.stop()

    site.admin.delete_topics([site.topic("events")])[site.topic("events")].result(60)
    eventually(lambda: site.topic("events") not in site.admin.list_topics(timeout=30).topics)
    worker = site.start()
    eventually(lambda: copies() == 20 and site.lag() == 0)
    site.valkey.client.flushall()
    assert site.rebuild().returncode == 0
    assert lines(worker) == log
