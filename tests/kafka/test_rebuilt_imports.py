"""Imports come back from Kafka when the store is lost."""

import pytest

from tests.harness import eventually
from tests.imports.test_replacing import ROWS, log
from tests.kafka.site import KNOWN_LIFE

pytestmark = pytest.mark.broker


def test_an_import_can_be_undone_after_a_rebuild(site, valkey):
    site.configure(KNOWN_LIFE)
    worker = site.start()
    for rows in (ROWS, ROWS[:-2]):
        made = worker.http.post("/v1/files?name=log.csv&replaces=last", content=log(rows)).json()["import"]
    listed = worker.http.get("/v1/imports").json()["imports"]
    eventually(lambda: site.last("state").get(f"import/{made}", {}).get("version") == 2)
    eventually(lambda: any(b"W15#undo-0" in record.value() for record in site.records("events")))
    worker.kill()
    valkey.client.flushall()
    assert site.rebuild().returncode == 0

    worker = site.start()
    assert worker.http.get("/v1/imports").json()["imports"] == listed
    assert worker.http.delete(f"/v1/imports/{made}").json()["events"]["new"] == 2
    worker.part("seal", lambda advised: advised["evidence"]["failures"] == 12)
