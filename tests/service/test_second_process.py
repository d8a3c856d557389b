"""The child processes that solve and that read files, and what happens when they die."""

import json
import os
import signal
from contextlib import closing
from pathlib import Path

import pytest

from tests.harness import children, event, eventually
from wearplan_service.engine.second_process import SecondProcess, call_host


class Host:
    async def double(self, number):
        return 2 * number


async def test_a_function_returns_raises_or_calls_its_host():
    with closing(SecondProcess("test")) as process:
        assert await process.run(os.getpid) == process.pid
        assert await process.run(call_host, "double", 21, host=Host()) == 42
        with pytest.raises(RuntimeError, match="ZeroDivisionError"):
            await process.run(divmod, 1, 0)
        with pytest.raises(ChildProcessError, match="the test's process died"):
            await process.run(os._exit, 1)
        assert await process.run(print, "Output stays out of the pipe.") is None


def test_the_service_outlives_its_solver_and_its_reader(serve):
    service = serve()
    service.post([event("installed", 0), event("failed", 100)])
    service.part("seal")
    for child in children(service.process):
        if "second_process" in Path(f"/proc/{child}/cmdline").read_text():
            os.kill(child, signal.SIGKILL)
    service.post([event("failed", 200)])
    service.part("seal", lambda advised: advised["evidence"]["failures"] == 2)
    assert "the solver's process died, and was started again" in service.log

    before = set(children(service.process))
    rows = "".join(f"p{number},valve,failed,2020-01-01\n" for number in range(20_000))
    upload = {"params": {"name": "log.csv"}, "headers": {"Accept": "application/jsonl"}}
    with service.http.stream("POST", "/v1/files", content="asset,part,type,time\n" + rows, **upload) as reply:
        (reader,) = eventually(lambda: set(children(service.process)) - before)
        os.kill(reader, signal.SIGKILL)
        report = json.loads(list(reply.iter_lines())[-1])
    assert not report["stored"]
    assert "Reading stopped early" in report["problem"]
    again = service.http.post("/v1/files?name=log.csv", content="asset,part,type,time\np,a,failed,2020-01-01")
    assert again.json()["stored"]
