"""The outbox gives its memory back, and a stream can be resumed from its start."""

import pytest

from tests.harness import KEYS, event, eventually
from tests.kafka.site import failures, stored_ids

MEGABYTE = 2**20


def limit_memory(valkey, room):
    valkey.client.config_set("maxmemory", valkey.client.info("memory")["used_memory"] + room)


@pytest.mark.broker
def test_a_redis_that_bad_records_fill_drains_itself(site, valkey):
    """The last record alone has more rejections than there is room for."""
    worker = site.start()
    limit_memory(valkey, 2 * MEGABYTE)
    site.produce(
        [b"x" * 2000] * 3000 + [[*[{"type": "y" * 40}] * 9000, event("failed", 10, age=10)]], partition=0
    )
    site.advice("seal", failures(1))
    eventually(
        lambda: len({(one["source"], one["index"]) for one in site.messages("rejected")}) == 12_000, 120
    )
    eventually(lambda: worker.post([event("failed", 20)]).is_success)
    eventually(lambda: worker.http.get("/readyz").is_success)


@pytest.mark.broker
def test_a_worker_starts_on_a_redis_that_the_outbox_has_filled_and_drains_it(site, valkey):
    site.start().stop()
    limit_memory(valkey, MEGABYTE)
    limit = valkey.client.config_get("maxmemory")["maxmemory"]
    valkey.client.config_set("maxmemory", 0)
    copy = b'[{"id": "copy", "asset": "a", "type": "installed", "time": "2020-01-01"}]'.ljust(MEGABYTE // 8)
    for _ in range(40):
        valkey.client.xadd(KEYS.outbox, {"kind": "event", "key": "", "body": copy})
    valkey.client.config_set("maxmemory", limit)

    worker = site.start()
    eventually(lambda: stored_ids(worker) == ["copy"])
    assert len(site.records("events")) >= 40


def test_a_stream_opened_at_now_can_be_resumed_before_its_first_message(serve):
    def first(prefix, **request):
        with worker.http.stream("GET", "/v1/stream", timeout=30, **request) as stream:
            return next(line for line in stream.iter_lines() if line.startswith(prefix)).removeprefix(prefix)

    worker = serve()
    worker.post([event("failed", 9, part="before", age=9)])
    worker.part("before")

    place = first("id: ", params={"after": "now"})
    worker.post([event("failed", 9, part="missed", age=9)])
    worker.part("missed")
    assert '"part":"missed"' in first("data: ", headers={"Last-Event-ID": place})
