"""`SecondProcess` runs slow functions in a child process, so that they do not hold up the service.

The child ends when its input closes, which happens even if the service is killed outright.
"""

import asyncio
import pickle
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from threading import Lock
from typing import IO, Any, Literal, NamedTuple, TypeVar, cast

Result = TypeVar("Result")


class _Reply(NamedTuple):
    kind: Literal["returned", "raised", "calls"]
    content: Any


class SecondProcess:
    """A child process that runs one function at a time. It is started again if it dies.

    `name` is for messages. `preload` names a module that the child imports while it waits for work.
    """

    def __init__(self, name: str, preload: str = __name__) -> None:
        self._name = name
        self._command = [sys.executable, "-P", "-c", f"import {preload}, {__name__}; {__name__}.serve()"]
        self._running = asyncio.Lock()
        self._exchanging = Lock()  # an exchange goes on in its thread, even if its task is cancelled
        self._closed = False
        self._process = self._start()

    @property
    def pid(self) -> int:
        return self._process.pid

    async def run(self, function: Callable[..., Result], *arguments: object, host: object = None) -> Result:
        """Returns `function(*arguments)`. The function, its arguments and its result must be picklable.

        The function may `call_host` the async methods of `host`; close the process if such a run is cut
        short. Raises ChildProcessError if the child dies, and RuntimeError if the function raises.
        """
        async with self._running:
            reply = await asyncio.to_thread(self._exchange, (function, arguments))
            while reply.kind == "calls":
                method, method_arguments = reply.content
                answer = await getattr(host, method)(*method_arguments)
                reply = await asyncio.to_thread(self._exchange, answer)
        if reply.kind == "raised":
            raise RuntimeError(reply.content)
        result: Result = reply.content
        return result

    def close(self) -> None:
        self._closed = True
        self._process.kill()
        with self._exchanging:
            self._stop()

    def _start(self) -> subprocess.Popen[bytes]:
        # In a session of its own, since Ctrl-C must reach the service alone, which needs the child to drain.
        pipe = subprocess.PIPE
        return subprocess.Popen(self._command, stdin=pipe, stdout=pipe, start_new_session=True)

    def _stop(self) -> None:
        with suppress(BrokenPipeError), self._process:  # leaving closes the pipes, and waits
            self._process.kill()

    def _exchange(self, message: object) -> _Reply:
        with self._exchanging:
            assert self._process.stdin
            assert self._process.stdout
            try:
                _send(message, self._process.stdin)
                reply: _Reply = pickle.load(self._process.stdout)
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                self._stop()
                if not self._closed:
                    self._process = self._start()
                raise ChildProcessError(f"the {self._name}'s process died, and was started again") from None
        return reply


def call_host(method: str, *arguments: object) -> Any:
    """Calls a method of the run's `host` from inside the child, and returns its result."""
    _send_to_service(_Reply("calls", (method, arguments)))
    return pickle.load(sys.stdin.buffer)


def serve() -> None:
    """The child's main loop."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # end quietly if the service dies before the reply
    sys.stdout = sys.stderr  # so that nothing printed can enter the pipe
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            function, arguments = pickle.load(sys.stdin.buffer)
            try:
                reply = _Reply("returned", function(*arguments))
            except Exception:
                reply = _Reply("raised", traceback.format_exc())
            _send_to_service(reply)


def _send_to_service(reply: _Reply) -> None:
    assert sys.__stdout__
    _send(reply, cast("IO[bytes]", sys.__stdout__.buffer))


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
