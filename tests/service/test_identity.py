"""What a service takes to be the same event, and how a sender finds out what it holds."""

import json
from itertools import permutations

import pytest

from tests.harness import event, feed, parsed, settings_of
from wearplan_service.store.planning import plans
from wearplan_service.store.recording.lookup import stored_events


def cloud_event(source, name, data):
    return {"specversion": "1.0", "type": "x", "source": source, "id": name, "data": data}


async def failures(service):
    found = await plans.listed(service.store, None, 100)
    return {part: json.loads(body)["evidence"]["failures"] for part, body in found.items()}


def test_an_event_with_no_new_field_keeps_its_released_id():
    (failed,) = parsed([event("failed", 3, age=1.5, meter=20, position="left")])
    assert failed.id == "b0d1c383d9401915ccca"
    assert parsed([failed.as_message() | {"id": None, "mode": "wear"}])[0].id != failed.id


async def test_two_sources_may_use_one_id_and_neither_doubles_what_was_stored_without_a_source(open_service):
    service = await open_service()
    await feed(service, [event("installed", 0), event("failed", 10, id="7")])
    sent = [cloud_event("/erp", "7", event("failed", 10)), cloud_event("/scada", "7", event("failed", 20))]
    receipt = await feed(service, sent)
    assert (receipt.accepted, receipt.repeated, receipt.rejected) == (1, 1, [])

    receipt = await feed(service, [*sent, cloud_event("/scada", "7", event("failed", 30))])
    assert (receipt.accepted, receipt.repeated, len(receipt.rejected)) == (0, 2, 1)
    assert await failures(service) == {"seal": 2}
    assert len(await stored_events(service.store, service.settings, ids=["7"])) == 2


@pytest.mark.parametrize("order", list(permutations(range(3))))
async def test_the_highest_version_counts_even_on_another_asset(open_service, order):
    service = await open_service()
    await feed(service, [event("installed", 0), event("installed", 0, "pump-2", "belt")])
    versions = [
        event("failed", 30, id="wo"),
        event("failed", 20, id="wo", version=1),
        event("failed", 10, "pump-2", "belt", id="wo", version=2),
    ]
    for index in order:
        assert (await feed(service, [versions[index]])).accepted == 1
    assert await failures(service) == {"seal": 0, "belt": 1}
    assert (await feed(service, [event("failed", 11, id="wo", version=2)])).rejected[0].field == "id"


async def test_a_lookup_gives_every_version_and_retraction_that_bears_on_an_asset(open_service):
    service = await open_service(settings_of(parts={"seal": {"aliases": ["old"]}}))
    wanted = [
        event("installed", 0, part="old"),
        event("failed", 10, id="moved"),
        event("failed", 10, "pump-2", id="moved", version=1),
        event("failed", 20, id="mistake"),
        {"id": "r", "type": "retracted", "target": "mistake"},
        {"id": "s", "type": "retracted", "target": "r"},
    ]
    await feed(service, [*wanted, event("installed", 0, "pump-2")])
    found = await stored_events(service.store, service.settings, assets=["pump-1"])
    assert set(found) == set(parsed(wanted))


def test_a_sender_can_ask_for_the_services_names_and_events(serve, tmp_path):
    (config := tmp_path / "wearplan.toml").write_text('timezone = "Asia/Seoul"\nparts.tyre.meter = "km"')
    worker = serve("--config", config)
    worker.http.post("/v1/events", json=[event("failed", 1, "a/b", id="one"), event("failed", 2, "c")])
    assert worker.http.get("/v1/names").json() == {
        "timezone": "Asia/Seoul",
        "assets": ["a/b", "c"],
        "parts": ["seal", "tyre"],
        "ageing": {"": {}, "tyre": {"meter": "km"}},
        "keeps_imports": True,
    }
    found = worker.http.post("/v1/events/lookup", json={"ids": ["one", "unknown"]}).json()
    assert found == [event("failed", 1, "a/b", id="one")]
