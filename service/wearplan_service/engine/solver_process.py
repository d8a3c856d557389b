"""Solves in a process of its own, which would otherwise vie with recording for one interpreter.

That process ends when its input closes, which even kill -9 of the worker does.
"""

import asyncio
import pickle
import signal
import subprocess
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from threading import Lock
from typing import IO

from wearplan_service.engine.revisions import revise
from wearplan_service.settings import Settings
from wearplan_service.store.plans import Solved, Stored


class SolverProcess:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._asking = Lock()  # an exchange goes on in its thread, even if its task is cancelled
        self._start()

    async def revise(self, stored: Sequence[Stored], as_of: float) -> list[Solved]:
        return await asyncio.to_thread(self._ask, stored, as_of)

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
        self._unsent: Settings | None = self._settings  # a large fleet's are too much to send each time

    def _ask(self, stored: Sequence[Stored], as_of: float) -> list[Solved]:
        with self._asking:
            process, settings, self._unsent = self._process, self._unsent, None
            assert process.stdin
            assert process.stdout
            try:
                _send((settings, stored, as_of), process.stdin)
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
    settings = Settings()
    while True:
        given, stored, as_of = pickle.load(sys.stdin.buffer)
        settings = given or settings
        try:
            answer: list[Solved] | str = revise(settings, stored, as_of)
        except Exception:
            answer = traceback.format_exc()
        _send(answer, sys.stdout.buffer)


if __name__ == "__main__":
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # end quietly if the worker dies before the answer
    with suppress(EOFError, pickle.UnpicklingError):
        _answer_for_ever()
