"""Imports on a real service: the routes, the commands, a crash, and a restore."""

import os
import signal

from tests.files.helpers import Folder, run
from tests.harness import children, eventually
from tests.imports.test_replacing import ROWS, STOREROOM, log

LARGE = "asset,part,type,time,age\n" + "".join(f"p{n},valve,failed,2020-01-01,{n + 1}\n" for n in range(8000))
STREAMED = {"Accept": "application/jsonl"}


def states(service):
    return [one["state"] for one in service.http.get("/v1/imports").json()["imports"]]


def failures(service, part, count):
    service.part(part, lambda advised: advised["evidence"]["failures"] == count)


def test_imports_are_sent_listed_replaced_restored_and_undone(serve, tmp_path):
    first, folder = serve(), Folder(tmp_path)
    files = folder.write("log.csv", log()), folder.write("stock.csv", STOREROOM)
    assert "seal 0 to 12 0 to 4" in run("send", *files, "--url", first.url).err
    window = folder.write("window.csv", log(ROWS[5:-2], installed=()))
    flags = "--url", first.url, "--replaces", "last", "--from", ROWS[4][-10:]
    assert (
        "It would give 0 accepted, 9 already there, 3 retracted" in run("send", window, *flags, "--check").out
    )
    assert "To take it back: wearplan imports undo" in run("send", window, *flags).err
    failures(first, "seal", 10)
    listed = run("imports", "--url", first.url, "--json").json["imports"]
    assert [(one["name"], one["state"]) for one in listed] == [
        ("window.csv", "stored"),
        ("stock.csv", "stored"),
        ("log.csv", "replaced"),
    ]

    second, backup = serve("--data", tmp_path / "second"), tmp_path / "backup.jsonl"
    assert not run("export", "--url", first.url, "--output", backup).failed
    assert not run("send", backup, "--url", second.url).failed
    assert second.http.get("/v1/imports").json()["imports"] == listed
    assert (
        "0 events taken back, 3 put back" in run("imports", "undo", listed[0]["id"], "--url", second.url).out
    )
    failures(second, "seal", 12)
    assert "undone" in run("imports", "--url", second.url).out

    assert "There is no import" in run("imports", "undo", "nothing", "--url", second.url).err
    assert second.http.post("/v1/files?name=a.csv&from=2020-01-01", content=log()).status_code == 422
    assert (
        "not what `wearplan send` sends" in second.http.post("/v1/imports", content=log()).json()["problem"]
    )


def test_an_import_and_its_undo_land_whole_after_a_kill_or_a_reload(serve, valkey):
    def until_half_stored(reply):
        assert any("Storing: 2,000" in line for line in reply.iter_lines())

    def killed_during(service, method, path, content=None):
        with service.http.stream(method, path, content=content, headers=STREAMED) as reply:
            until_half_stored(reply)
            for process in (service.process.pid, *children(service.process)):
                os.kill(process, signal.SIGKILL)
        service = serve("--redis", valkey.url)
        assert states(service) == ["unfinished"]
        answer = service.http.get("/readyz")
        assert (answer.status_code, "An import was cut off" in answer.json()["imports"]) == (503, True)
        eventually(lambda: service.http.get("/readyz").is_success)
        return service

    service = killed_during(serve("--redis", valkey.url), "POST", "/v1/files?name=large.csv", LARGE)
    (made,) = service.http.get("/v1/imports").json()["imports"]
    assert made["state"] == "stored"
    failures(service, "valve", 8000)

    service = killed_during(service, "DELETE", f"/v1/imports/{made['id']}")
    assert states(service) == ["undone"]
    eventually(lambda: service.http.get("/v1/names").json()["parts"] == [])

    with service.http.stream("POST", "/v1/files?name=large.csv", content=LARGE, headers=STREAMED) as reply:
        until_half_stored(reply)
    eventually(lambda: states(service) == ["stored", "undone"])
    failures(service, "valve", 8000)
