"""`send` and `export`, against a real service and against one that misbehaves."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.files.helpers import run
from tests.files.test_commands import history
from tests.harness import event, free_port
from wearplan_service.intake import upload

ACCEPTED = json.dumps({"accepted": 12, "repeated": 0, "rejected": []})


def test_an_export_restores_a_service_exactly(serve, folder):
    first, second = serve(), serve("--data", folder.path / "second")
    odd = [
        event("failed", 1.23456789, "NULL", "a  B", id="NA", age=1e-7, position="-"),
        event("running", 2, "null", None, meter=1.234),
        event("replaced", 3, "Total", "A  b\u00a0\u2028c", id="007"),
        {"type": "retracted", "target": "NA", "id": "undo"},
        {"type": "retracted", "target": "not yet sent"},
    ]
    assert first.post(odd).status_code == 200
    log = folder.write("log.csv", history())
    assert run("send", log, "--url", first.url).out == "12 accepted, 0 already there, 0 rejected.\n"
    assert run("send", log, "--url", first.url).out == "0 accepted, 12 already there, 0 rejected.\n"

    backup = folder.path / "backup.jsonl"
    assert (
        "17 events and 4 state records exported" in run("export", "--url", first.url, "--output", backup).err
    )
    assert not run("send", backup, "--url", second.url).failed
    restored = run("export", "--url", second.url).out
    assert sorted(restored.split("\n")) == sorted(backup.read_text(encoding="utf-8").split("\n"))

    clash = folder.write("more.csv", "id,asset,type,time\n1,x,failed,2020-01-01\n007,x,failed,2020-01-02\n")
    result = run("send", clash, "--url", first.url)
    assert result.failed
    assert "more.csv row 3 (id 007): asset was Total and is now x" in result.err
    assert result.out.startswith("1 accepted")


@contextmanager
def scripted(*answers):
    """A server that gives these (status, headers, body) in turn; None drops the connection."""
    script, requests = iter(answers), []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            if self.path == "/v1/names":  # as a service of version 0.1 answers
                self.send_error(404)
                return
            requests.append((self.headers, self.rfile.read(int(self.headers.get("Content-Length", 0)))))
            if answer := next(script):
                status, headers, body = answer
                self.send_response(status)
                for name, value in ({"Content-Length": len(body)} | headers).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body.encode())

        do_GET = do_POST

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(upload, "sleep", taken.append)
    return taken


def test_send_tries_again_with_the_same_events(folder, pauses, monkeypatch):
    monkeypatch.setenv("WEARPLAN_WRITE_TOKEN", "secret")
    with scripted((503, {}, ""), None, (429, {"Retry-After": 7}, ""), (200, {}, ACCEPTED)) as (url, requests):
        assert not run("send", folder.write("log.csv", history()), "--url", url).failed
    assert pauses == [0.5, 1, 7]
    assert len({body for _, body in requests}) == 1
    assert requests[0][0]["Authorization"] == "Bearer secret"


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([(500, {}, "broken")] * 7, "500: broken"),
        ([(401, {}, "token")], "401"),
        ([(200, {}, "<html>")], "not as a"),
    ],
)
def test_send_gives_up_with_the_reason(folder, pauses, answers, message):
    with scripted(*answers) as (url, requests):
        result = run("send", folder.write("log.csv", history()), "--url", url)
    assert result.failed
    assert message in result.err
    assert len(requests) == len(answers)


def test_a_life_table_cannot_be_sent(folder):
    with scripted() as (url, requests):
        result = run("send", folder.write("seal.csv", "age,failed\n5,1\n"), "--url", url)
    assert "A life table has no dates" in result.err
    assert requests == []


def test_send_does_not_wait_for_a_service_that_is_not_there(folder, pauses):
    result = run("send", folder.write("log.csv", history()), "--url", f"http://127.0.0.1:{free_port()}")
    assert "No answer" in result.err
    assert pauses == []


def test_send_keeps_each_request_within_the_limit(folder, monkeypatch):
    monkeypatch.setattr(upload, "MAX_BYTES", 500)
    with scripted(*[(200, {}, ACCEPTED)] * 12) as (url, requests):
        run("send", folder.write("log.csv", history()), "--url", url)
    assert max(len(body) for _, body in requests) <= 500
    assert len({one["id"] for _, body in requests for one in json.loads(body)}) == 12


def test_an_export_that_is_cut_off_fails_and_keeps_the_last_good_one(folder):
    backup = folder.write("backup.jsonl", "good")
    with scripted((200, {"Content-Type": "application/jsonl", "Content-Length": 99}, "{}\n")) as (url, _):
        result = run("export", "--url", url, "--output", backup)
    assert result.failed
    assert "cut off" in result.err
    assert [path.read_text() for path in folder.path.iterdir()] == ["good"]
