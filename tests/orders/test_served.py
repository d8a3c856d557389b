"""Work orders from real workers, and the commands and routes that show them."""

import json
import subprocess
from datetime import UTC, datetime

import pytest

from tests.harness import WEARPLAN, eventually
from tests.orders.plant import day, event, history, terms_for
from tests.orders.standins import HANG, Receiver, Server

OVERDUE = [*history(), event("installed", 0)]


@pytest.fixture
def start(serve, valkey, tmp_path):
    """Starts a worker on the real clock, with these destinations."""

    def start(server, *more, **terms):
        lines = [
            "[defaults]",
            "cost_planned = 1",
            "cost_failure = 5",
            "[parts.belt]",
            "shape = 3",
            "scale = 199",
        ]
        for one in (terms_for(server, poll_seconds=0.5, **terms), *more):
            lines += ["[[work_orders]]", *(f"{name} = {json.dumps(value)}" for name, value in one.items())]
        (config := tmp_path / "wearplan.toml").write_text("\n".join(lines))
        (secret := tmp_path / "secret").write_text(server.system.secret + "\n")
        return serve("--redis", valkey.url, "--config", config, env={"ORDERS_SECRET_FILE": str(secret)})

    return start


def orders(worker, *arguments):
    command = [WEARPLAN, "orders", *arguments, "--url", worker.url]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    return done.stdout + done.stderr


def listed(worker):
    return worker.http.get("/v1/orders").json()["orders"]


def test_the_whole_loop(start, tracker):
    def age():
        return worker.http.get("/v1/positions", params={"asset": "pump-1"}).json()["positions"][0]["age"]

    worker = start(tracker)
    worker.post(OVERDUE)
    (order,) = eventually(tracker.system.orders)
    before = worker.part("seal")
    assert (order.title, order.status) == ("Replace seal on pump-1", "open")
    assert age() > 199

    tracker.system.complete(order, failed=True)
    after = worker.part("seal", lambda advised: advised["evidence"]["failures"] == 9)
    assert after["life"]["scale"]["estimate"] < before["life"]["scale"]["estimate"]
    assert age() < 1
    assert [order.status for order in tracker.system.orders()] == ["completed"]
    assert tracker.system.secret not in worker.log


def test_two_workers_one_killed_in_mid_delivery_raise_one_order(start, destination):
    destination.faults.append(HANG)
    first = start(destination)
    first.post(OVERDUE)
    assert destination.hanging.wait(100)
    second = start(destination, timeout_seconds=20)
    first.kill()
    eventually(lambda: [order["delivery"] for order in listed(second)] == ["delivered"])
    assert len(destination.system.orders()) == 1


def test_a_dead_destination_delays_neither_the_others_nor_planning(start, hook):
    with Server(Receiver()) as dead:
        dead.outage = HANG
        worker = start(hook, terms_for(dead, name="dead", timeout_seconds=600))
        worker.post(OVERDUE)
        assert dead.hanging.wait(100)
        eventually(hook.system.orders)
        worker.post([event("failed", datetime.now(UTC))])
        worker.part("seal", lambda advised: advised["evidence"]["failures"] == 9)
        eventually(lambda: hook.system.news() == [("raised", "pump-1"), ("cancelled", "pump-1")])
        assert 'wearplan_waiting_deliveries{destination="dead"} 1.0' in worker.http.get("/metrics").text
        assert worker.stop() == 0


def test_a_failed_delivery_is_listed_counted_and_retried(start, hook):
    hook.faults.append((400, b"no such site"))
    worker = start(hook)
    worker.post(OVERDUE)
    eventually(lambda: [order["delivery"] for order in listed(worker)] == ["failed"])
    assert "failed: it answered 400: no such site" in orders(worker, "list", "--failed")
    scraped = worker.http.get("/metrics").text
    assert 'wearplan_failed_deliveries{destination="webhook"} 1.0' in scraped
    assert 'wearplan_deliveries_total{destination="webhook",outcome="failed"} 1.0' in scraped

    assert "No order with such an id" in orders(worker, "retry", "NONE")
    assert orders(worker, "retry") == "Retrying 1 delivery.\n"
    eventually(lambda: [order["delivery"] for order in listed(worker)] == ["delivered"])
    assert orders(worker, "list", "--failed") == "No delivery has failed.\n"


def test_a_first_load_waits_says_why_and_can_be_released(start, hook):
    worker = start(hook, load_wait_minutes=60)
    worker.post(
        [*history(), *(event("installed", -900, f"pump-{number}", part="belt") for number in range(12))]
    )
    eventually(lambda: "seems to break off" in str(worker.http.get("/v1/orders").json()["waiting"]))
    assert "Orders for webhook wait, as the history" in orders(worker, "dry-run")
    assert hook.requests == []
    assert orders(worker, "release") == "The orders are released.\n"
    eventually(lambda: len(hook.requests) == 12, 20)


def test_a_dry_run_from_the_command_line(start, hook):
    worker = start(hook, dry_run=True)
    worker.post(OVERDUE)
    worker.part("seal")
    assert "Replace seal on pump-1  raise" in orders(worker, "dry-run")
    assert hook.requests == []


def test_a_receiver_reports_what_a_planner_has_decided(start, hook):
    worker = start(hook)
    worker.post(OVERDUE)
    eventually(lambda: [order["delivery"] for order in listed(worker)] == ["delivered"])
    address = f"/v1/orders/webhook/{hook.system.orders()[0].id}"
    moved = worker.http.patch(address, json={"date": day(230).isoformat()}).json()
    assert (moved["set_by_planner"], datetime.fromisoformat(moved["date"])) == (True, day(230))
    assert worker.http.patch(address, json={"date": "9999-12-31T23:00-10:00"}).status_code == 422
    assert worker.http.patch(address, json={"status": "in_progress"}).json()["in_progress"]
    assert worker.http.patch(address, json={"status": "cancelled", "deliver": True}).status_code == 409
    assert worker.http.patch(address, json={"status": "cancelled"}).json()["reason"] == "planner"
    assert worker.http.patch(address, json={}).status_code == 422
    assert worker.http.patch(address + "X", json={"status": "cancelled"}).status_code == 404
    assert len(hook.requests) == 1


def test_a_local_destination_keeps_its_orders_in_wearplan(serve, tmp_path):
    (config := tmp_path / "wearplan.toml").write_text(
        "[defaults]\ncost_planned = 1\ncost_failure = 5\nshape = 3\nscale = 199\n"
        '[[work_orders]]\nkind = "local"\nload_wait_minutes = 0'
    )
    worker = serve("--config", config)

    def orders_on(asset):
        found = worker.http.get("/v1/orders", params={"asset": asset}).json()["orders"]
        return [order for order in found if order["delivery"] == "delivered"]

    def patch(asset, **body):
        return worker.http.patch(
            f"/v1/orders/local/{eventually(lambda: orders_on(asset))[0]['id']}", json=body
        )

    worker.post([event("installed", 0, asset) for asset in ("pump-1", "pump-2")])
    assert "A planner chose this date" in patch("pump-1", date=day(230).isoformat()).json()["description"]
    assert patch("pump-2", status="cancelled").json()["reason"] == "planner"
    assert patch("pump-1", status="in_progress").json()["in_progress"]
    assert patch("pump-1", status="cancelled").status_code == 409

    worker.post([event("replaced", datetime.now(UTC))])
    eventually(lambda: [order["status"] for order in orders_on("pump-1")] == ["completed"])
