"""Who is let in, the limits on what they ask, and how a worker logs and stops."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness import KEYS, WEARPLAN, Worker, event, eventually
from wearplan_service.errors import Refusal
from wearplan_service.messages.envelope import MAX_BYTES
from wearplan_service.web.access import Access

READ, WRITE = "read-token-of-the-tests", "write-token-of-the-tests"
ONE = [event("installed", 0)]


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.mark.parametrize(
    ("host", "tokens", "said"),
    [
        ("0.0.0.0", {}, "--allow-no-token"),
        ("::", {}, "--allow-no-token"),
        ("plant.example", {"WRITE": "short"}, "at least 16"),
        ("127.0.0.1", {"READ": READ, "WRITE": READ}, "must differ"),
    ],
)
def test_an_unguarded_address_is_refused_before_anything_listens(monkeypatch, host, tokens, said):
    for kind, token in tokens.items():
        monkeypatch.setenv(f"WEARPLAN_{kind}_TOKEN", token)
    with pytest.raises(Refusal, match=said):
        Access.at(host, [], allow_no_token=False)


def test_the_opt_out_is_honoured():
    assert Access.at("0.0.0.0", [], allow_no_token=True).write is None


def test_every_route_but_the_probes_needs_its_token(serve, monkeypatch):
    worker = serve(env={"WEARPLAN_READ_TOKEN": READ, "WEARPLAN_WRITE_TOKEN": WRITE})
    http = worker.http
    routes = http.get("/openapi.json", headers=bearer(READ)).json()["paths"] | {"/page/parts": ["get"]}
    for path, methods in routes.items():
        for method in methods:
            expected = 200 if path in ("/healthz", "/readyz") else 401
            assert http.request(method, path, headers=bearer("wrong")).status_code == expected, path
            if method != "get":
                assert http.request(method, path, headers=bearer(READ)).status_code == 403, path
    assert http.get("/page/static/%2e%2e/%2e%2e/v1/parts").status_code == 404
    assert http.post("/v1/events", json=ONE, headers=bearer(WRITE)).json()["accepted"] == 1

    monkeypatch.setenv("WEARPLAN_READ_TOKEN", READ)
    assert b"pump-1" in subprocess.check_output([WEARPLAN, "export", "--url", worker.url])
    assert "token-of-the-tests" not in worker.log


def test_another_site_cannot_post_through_a_browser(serve):
    http = serve().http
    for headers in (
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"},
        {"Host": "rebound.example", "Sec-Fetch-Site": "same-origin"},
    ):
        assert http.post("/v1/events", json=ONE, headers=headers).status_code == 403, headers
    assert http.get("/v1/events").text == ""
    assert http.post("/v1/events", json=ONE, headers={"Origin": str(http.base_url)}).is_success


def test_the_limits_on_a_request_and_on_streams(serve, tmp_path):
    (config := tmp_path / "settings.toml").write_text("[limits]\nstreams = 1")
    http = serve("--config", config).http
    assert http.post("/v1/events", content=iter([b" " * MAX_BYTES, b"[]"])).status_code == 413

    def opens():
        with http.stream("GET", "/v1/stream") as answer:
            return answer.is_success

    with http.stream("GET", "/v1/stream"):
        assert not opens()
    eventually(opens)


def test_a_log_in_json_is_json_to_its_last_line_and_holds_no_password(tmp_path, valkey):
    address = valkey.url.replace("//", "//planner:open-sesame@")
    for url, said in ((address, "Cannot open the store"), (address.replace("-", "/"), "%2F")):
        worker = Worker(tmp_path / "log", "--redis", url, "--log-format", "json")
        assert worker.process.wait(60) == 1
        assert said in [json.loads(line) for line in worker.log.splitlines()][-1]["message"]
        assert "sesame" not in worker.log


def test_sigterm_finishes_the_request_in_hand_and_plans_it(serve, valkey):
    worker = serve("--redis", valkey.url)
    events = [event("installed", 0, f"pump-{number}") for number in range(10_000)]
    with ThreadPoolExecutor() as thread:
        answer = thread.submit(worker.post, events)
        eventually(lambda: valkey.client.exists(KEYS.ids))
        assert worker.stop() == 0
    assert answer.result().json()["accepted"] == 10_000
    assert (
        json.loads(valkey.client.hget(KEYS.of_part("seal", "plan"), "published"))["evidence"]["in_service"]
        == 10_000
    )
