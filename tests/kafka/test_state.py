"""State comes back from an export and from Kafka, and the highest version of each record stands."""

import json
from collections import Counter
from importlib import import_module
from pkgutil import walk_packages

import pytest
from pydantic import BaseModel

from tests.harness import event, eventually, outbox_of
from tests.kafka.site import KNOWN_LIFE, lines, wearplan
from tests.orders.standins import Receiver
from wearplan_service import backup
from wearplan_service.messages.state import State
from wearplan_service.store.state.kinds import StateTable

SECRET = {"SECRET": Receiver.secret}


class Place(BaseModel):
    page: int


async def test_the_highest_version_stands_and_each_change_is_queued_for_kafka(open_service):
    service, table, key = await open_service(), StateTable("place", Place), 'a/"b" ü'
    store = service.store
    first = await table.put(store, key, {"page": 1}, after=None)
    assert await outbox_of(service, "state") == []

    await service.outbox.enrol("kafka")
    second = await table.put(store, key, {"page": 2}, after=first)
    assert await table.put(store, key, {"page": 3}, after=first) is None
    assert not await table.restore(store, first)
    assert [record async for page in table.dump(store) for record in page] == [second]
    (entry,) = await outbox_of(service, "state")
    assert (entry.key.decode(), State(**json.loads(entry.body))) == (second.name, second)


def orders_of(hook):
    return (
        f'[[work_orders]]\nkind = "webhook"\nurl = "{hook.url}"\nsecret_env = "SECRET"\n'
        "min_confidence = 0\nload_wait_minutes = 0\n"
    )


def told(worker):
    """What people have told a service, as its routes show it."""
    orders = worker.http.get("/v1/orders", params={"asset": "pump-1"}).json()["orders"]
    decided = [(one["id"], one["status"], one["reason"]) for one in orders]
    return lines(worker), worker.http.get("/v1/parts/seal/terms").json(), decided


def tell(worker, hook):
    """Sends events and terms, and cancels the order that they lead to."""
    worker.http.patch("/v1/parts/seal/terms", json={"cost_failure": 8, "by": "Stores"}).raise_for_status()
    worker.http.patch("/v1/parts/seal/terms", json={"cost_failure": 9}).raise_for_status()
    worker.post([event("installed", 0), event("running", 90)]).raise_for_status()
    (order,) = eventually(hook.system.orders)
    route = f"/v1/orders/webhook/{order.id}"
    eventually(lambda: worker.http.patch(route, json={"status": "cancelled"}).is_success)
    return told(worker)


def assert_no_second_order(worker, hook):
    """An order for another asset shows that the service has been raising orders meanwhile."""
    worker.post([event("installed", 0, "pump-2")])
    eventually(lambda: ("raised", "pump-2") in hook.system.news())
    assert hook.system.news().count(("raised", "pump-1")) == 1


def test_one_export_restores_events_terms_and_planners_decisions(serve, hook, tmp_path):
    config, export = tmp_path / "wearplan.toml", tmp_path / "export.jsonl"
    config.write_text(f'as_of = "latest"\n{KNOWN_LIFE}{orders_of(hook)}')
    first = serve("--config", config, env=SECRET)
    before = tell(first, hook)
    done = wearplan("export", "--url", first.url, "--output", export)
    assert done.stderr == "2 events and 3 state records exported.\n"
    assert sorted(wearplan("export", "--url", first.url, "--events-only").stdout.splitlines()) == before[0]
    first.kill()

    second = serve("--config", config, "--data", tmp_path / "second", env=SECRET)
    done = wearplan("send", export, "--url", second.url)
    assert "3 state records restored" in done.stdout, done.stdout + done.stderr
    assert told(second) == before
    assert_no_second_order(second, hook)

    second.http.patch("/v1/parts/seal/terms", json={"cost_failure": 11})
    assert "0 state records restored" in wearplan("send", export, "--url", second.url).stdout
    assert told(second)[1]["terms"]["cost_failure"] == 11
    assert wearplan("plan", export, "--config", config).returncode == 0


def test_state_that_cannot_be_used_is_refused_and_an_unfinished_restore_is_reported(serve):
    worker = serve()
    for record, said in [({"kind": "other"}, "kind: "), ({"kind": "terms"}, "value.id: is required")]:
        answer = worker.http.post("/v1/state", json=[record | {"key": "a", "version": 1, "value": {}}])
        assert (answer.status_code, said in answer.json()["detail"]) == (422, True)

    worker.http.post("/v1/state?more=true", json=[])
    assert "send the export again" in eventually(lambda: worker.http.get("/readyz").json().get("restore"))
    assert worker.http.get("/readyz").is_success
    worker.http.post("/v1/state", json=[])
    eventually(lambda: "restore" not in worker.http.get("/readyz").json())


@pytest.mark.broker
def test_kafka_added_later_gets_everything_and_a_rebuild_brings_it_back(site, serve, hook):
    site.configure(KNOWN_LIFE + orders_of(hook))
    without_kafka = "--config", site.config, "--redis", site.valkey.url
    alone = serve(*without_kafka, env=SECRET)
    before = tell(alone, hook)

    worker = site.start(env=SECRET)
    alone.post([event("installed", 80, "by-the-old-worker", "fan")])
    copied = lambda: sum(map(len, site.messages("events")))  # noqa: E731
    eventually(lambda: copied() >= 3 and len(site.last("state")) == 3 and site.lag() == 0)
    alone.kill()
    log = lines(worker)

    site.valkey.client.flushall()
    done = site.rebuild()
    assert done.stdout.startswith("Restored 3 events and "), done.stderr
    assert told(worker) == (log, *before[1:])
    assert_no_second_order(worker, hook)


@pytest.mark.broker
def test_an_export_goes_back_through_kafka(site, serve, hook, tmp_path):
    site.configure(KNOWN_LIFE + orders_of(hook))
    first, export = serve("--config", site.config, env=SECRET), tmp_path / "export.jsonl"
    before = tell(first, hook)
    wearplan("export", "--url", first.url, "--output", export)
    first.kill()

    done = wearplan("send", export, "--config", site.config, "--kafka", site.broker.address)
    assert done.returncode == 0, done.stderr
    worker = site.start(env=SECRET)
    eventually(lambda: told(worker) == before)
    assert_no_second_order(worker, hook)


@pytest.mark.broker
def test_terms_come_by_their_topic_and_a_replay_undoes_no_later_edit(site):
    def terms():
        found = worker.http.get("/v1/parts/seal/terms").json()
        return found["terms"]["cost_failure"], found["terms"]["cost_planned"], len(found["history"])

    site.configure(KNOWN_LIFE)
    worker = site.start()
    site.produce([event("installed", 0)])
    before = site.advice("seal")
    site.produce(
        [{"cost_failure": 20, "cost_planned": 2}, {"cost_failure": -1}, b"{"], topic="terms", key="seal"
    )
    site.produce([{"cost_failure": 7}], topic="terms")
    site.produce([{"cost_failure": 7}], topic="terms", key=b"\xff")
    site.advice("seal", lambda one: one["policy"]["age"] < before["policy"]["age"])
    eventually(lambda: len(site.records("rejected")) == 4)
    assert Counter(one["field"] for one in site.messages("rejected")) == {
        "cost_failure": 1,
        None: 1,
        "part": 2,
    }

    worker.http.patch("/v1/parts/seal/terms", json={"cost_failure": 30}).raise_for_status()
    eventually(lambda: len(site.last("state")) == 2 and site.lag("terms") == 0)
    site.valkey.client.flushall()
    assert site.rebuild().returncode == 0
    assert terms() == (30, 2, 2)

    # A change that no worker had read by then is applied by the rebuild.
    worker.kill()
    site.produce([{"cost_planned": 3}], topic="terms", key="seal")
    site.valkey.client.flushall()
    assert site.rebuild().returncode == 0
    worker = site.start()
    assert terms() == (30, 3, 3)
    assert len({one["source"] for one in site.messages("rejected")}) == 4


def test_every_table_of_state_is_backed_up():
    store = import_module("wearplan_service.store")
    modules = [import_module(found.name) for found in walk_packages(store.__path__, f"{store.__name__}.")]
    tables = {one for module in modules for one in vars(module).values() if isinstance(one, StateTable)}
    assert tables
    assert tables <= set(backup.KINDS.values())
