"""Readings on their topic, and in a rebuild."""

import pytest

from tests.condition.pads import FITTED, as_csv, reading, worn
from tests.harness import event, eventually
from tests.kafka.site import SETTINGS

pytestmark = pytest.mark.broker


def test_readings_from_every_way_in_are_rebuilt(site):
    site.configure(f"{SETTINGS}signals.thickness.limit = 3\n")
    worker = site.start()
    site.produce([*FITTED, event("installed", 0, attributes={"load": []})])
    site.produce([*worn(), b"[[", reading(1, "Bad")], topic="readings")
    worker.http.post("/v1/readings", json=reading(201, 3.4)).raise_for_status()
    for truck in "truck-1", "truck-2":
        file = as_csv([reading(201 + when / 10, 4 - when / 10, truck) for when in range(6)])
        made = worker.http.post("/v1/files", params={"name": "pads.csv"}, content=file).json()["import"]
    worker.http.delete(f"/v1/imports/{made}").raise_for_status()

    def is_as_sent():
        answer = worker.http.get("/v1/positions", params={"part": "pad"})
        reasons = {row["asset"]: row["why"] for row in answer.json().get("positions", ())}
        last = {"truck-0": 3.4, "truck-1": 3.5, "truck-2": worn()[29]["values"]["thickness"]}
        return all(f"was {value}," in reasons.get(truck, "") for truck, value in last.items())

    eventually(is_as_sent)
    rejected = eventually(lambda: len(found := site.messages("rejected")) == 3 and found)
    assert {why["field"] for why in rejected} == {None, "values.thickness", "attributes.load"}
    eventually(lambda: worker.samples()["wearplan_outbox_delay_seconds", "kafka"] == 0)
    site.valkey.client.flushall()
    done = site.rebuild()
    assert "read 61 readings again" in done.stdout, done.stderr
    eventually(is_as_sent)
    assert worker.part("seal")["evidence"]["in_service"] == 1
