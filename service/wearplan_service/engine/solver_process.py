"""Solves in a process of its own, which would otherwise vie with recording for one interpreter."""

import asyncio
import os
import signal
from collections.abc import Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from multiprocessing import get_context, parent_process
from threading import Thread

from wearplan_service.engine.revisions import revise
from wearplan_service.settings import Settings
from wearplan_service.store.plans import Solved, Stored

_settings: Settings  # in that process, since a large fleet's are too much to send with each batch


class SolverProcess:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._start()

    async def revise(self, stored: Sequence[Stored], as_of: float) -> list[Solved]:
        try:
            return await asyncio.wrap_future(self._pool.submit(_revise, stored, as_of))
        except BrokenProcessPool:
            self._start()
            raise ChildProcessError("the solver's process has died, and was started again") from None

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _start(self) -> None:
        self._pool = ProcessPoolExecutor(1, get_context("spawn"), _begin, (self._settings,))
        self._pool.submit(_revise, [], 0)  # so that its imports do not delay the first plan


def _begin(settings: Settings) -> None:
    global _settings
    _settings = settings
    for number in (signal.SIGINT, signal.SIGTERM):  # the worker still needs this process while it drains
        signal.signal(number, signal.SIG_IGN)
    Thread(target=_end_with_worker, daemon=True).start()


def _end_with_worker() -> None:
    if worker := parent_process():
        worker.join()
        os._exit(0)


def _revise(stored: Sequence[Stored], as_of: float) -> list[Solved]:
    return revise(_settings, stored, as_of)
