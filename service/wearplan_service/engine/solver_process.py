"""Runs the solver in a child process, so that it does not compete with recording for one interpreter.

The child ends when its input closes, which happens even if the worker is killed outright.
"""

import asyncio
import pickle
import signal
import subprocess
import sys
import traceback
from contextlib import suppress
from threading import Lock
from typing import IO

from wearplan_service.engine.revisions import revise
from wearplan_service.store.planning.batches import Batch, Solved


class SolverProcess:
    def __init__(self) -> None:
        self._asking = Lock()  # an exchange goes on in its thread, even if its task is cancelled
        self._start()

    async def revise(self, batch: Batch) -> list[Solved]:
        return await asyncio.to_thread(self._ask, batch)

    def close(self) -> None:
        self._process.kill()
        with self._asking:
            self._process.kill()  # an exchange that was cut off has started another
            self._process.communicate()

    def _start(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C must reach the worker alone, which needs this to drain
        )

    def _ask(self, batch: Batch) -> list[Solved]:
        with self._asking:
            process = self._process
            assert process.stdin
            assert process.stdout
            try:
                _send(batch, process.stdin)
                answer: list[Solved] | str = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                process.kill()
                process.wait()
                self._start()
                raise ChildProcessError("the solver's process has died, and was started again") from None
        if isinstance(answer, str):
            raise RuntimeError(answer)
        return answer


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _answer_for_ever() -> None:
    while True:
        batch = pickle.load(sys.stdin.buffer)
        try:
            answer: list[Solved] | str = revise(batch)
        except Exception:
            answer = traceback.format_exc()
        _send(answer, sys.stdout.buffer)


if __name__ == "__main__":
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # end quietly if the worker dies before the answer
    with suppress(EOFError, pickle.UnpicklingError):
        _answer_for_ever()
