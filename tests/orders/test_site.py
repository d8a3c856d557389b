"""The site's settings on real workers that have no settings file."""

from tests.harness import eventually

BERLIN = {"timezone": "Europe/Berlin", "calendar": {"working_days": ["tue"]}, "orders": True}
FLAGS = "--as-of", "latest", "--cost-planned", 1, "--cost-failure", 5, "--shape", 3, "--scale", 100


def test_every_worker_follows_them_and_they_last(serve, valkey):
    first, second = (serve("--redis", valkey.url, *FLAGS) for _ in range(2))
    assert first.http.patch("/v1/site", json=BERLIN).json()["revision"] == 1
    eventually(lambda: second.http.get("/v1/names").json()["timezone"] == "Europe/Berlin")

    fitted = {"asset": "pump-1", "part": "seal", "type": "installed", "time": "2020-01-01T12:00"}
    second.post([fitted, fitted | {"type": "running", "time": "2020-02-15T12:00"}])
    eventually(lambda: first.http.post("/v1/orders/release").json()["released"])
    (order,) = eventually(lambda: second.http.get("/v1/orders").json()["orders"])
    assert (order["since"], order["date"]) == ("2020-01-01T11:00:00Z", "2020-02-18T06:00:00Z")

    first.kill()
    second.kill()
    third = serve("--redis", valkey.url, *FLAGS)
    assert third.http.get("/v1/orders").json()["timezone"] == "Europe/Berlin"
    assert third.http.get("/v1/orders").json()["total"] == 1

    assert third.http.patch("/v1/site?revision=0", json=BERLIN).is_success  # as after a lost answer
    assert third.http.patch("/v1/site?revision=0", json={"orders": False}).status_code == 409
    for bad in {"timezone": "Mars/Olympus"}, {"calendar": {"working_days": []}}, {"url": "x"}:
        assert third.http.patch("/v1/site", json=bad).status_code == 422
    site = third.http.patch("/v1/site", json={"orders": False, "timezone": None}).json()
    assert (site["timezone"], site["orders"], site["calendar"]["working_days"]) == ("UTC", False, ["tue"])
    assert third.http.get("/v1/orders").json()["total"] == 0


def test_what_the_settings_file_gives_cannot_be_changed(serve, tmp_path):
    (config := tmp_path / "settings.toml").write_text('timezone = "Asia/Seoul"')
    worker = serve("--config", config)
    refused = worker.http.patch("/v1/site", json=BERLIN)
    assert (refused.status_code, "decides timezone" in refused.text) == (409, True)
    site = worker.http.patch("/v1/site", json={"orders": True}).json()
    assert (site["timezone"], site["orders"], site["fixed"]) == ("Asia/Seoul", True, ["timezone"])
