"""Runs work that lasts until it fails as a job, whose steps must end to show that it is well."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from aiokafka.errors import KafkaError

from wearplan_service.kafka.clients import cause

_STEP = 5  # seconds
_STOP_PATIENCE = 5


class Lasting:
    def __init__(self, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        self._work = work
        self._task: asyncio.Task[None] | None = None
        self._fault: Exception | None = None

    async def step(self) -> None:
        """Cancelling a step leaves the work running, until `stop`."""
        self._task = task = self._task or asyncio.create_task(self._work())
        await asyncio.wait([task], timeout=_STEP)
        self._fault = None
        if task.done():
            self._task = None
            try:
                task.result()
            except (KafkaError, TimeoutError) as error:
                self._fault = ConnectionError(cause(error))
                self.check()

    def check(self) -> None:
        """Raises if Kafka failed the last step."""
        if self._fault:
            raise self._fault.with_traceback(None) from None

    async def stop(self) -> None:
        if task := self._task:
            while task.cancel():  # a client's own time-out can swallow one
                await asyncio.wait([task], timeout=_STOP_PATIENCE)
            await asyncio.gather(task, return_exceptions=True)
