"""Runs a task that never ends by itself, such as consuming, as one of the service's jobs.

The service repeats each job's `step`, and counts a step that returns as a sign of health. Here a step only
watches the task for a few seconds, and starts it again if it has failed.
"""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from aiokafka.errors import KafkaError

from wearplan_service.kafka.clients import cause

_STEP = 5  # seconds
_STOP_PATIENCE = 5


class LongRunningJob:
    """`progress` gives a value that changes while the work goes well.

    A task can take half a minute to fail again, so a failure stands until there has been progress since.
    """

    def __init__(
        self, work: Callable[[], Coroutine[Any, Any, None]], progress: Callable[[], Awaitable[object]]
    ) -> None:
        self._work = work
        self._progress = progress
        self._progress_at_failure: object = None
        self._task: asyncio.Task[None] | None = None
        self._error: Exception | None = None

    async def step(self) -> None:
        """Cancelling a step leaves the task running, until `stop`."""
        self._task = task = self._task or asyncio.create_task(self._work())
        await asyncio.wait([task], timeout=1 if self._error else _STEP)
        if task.done():
            self._task = None
            try:
                task.result()
            except (KafkaError, TimeoutError) as error:
                self._error = ConnectionError(cause(error))
                self._progress_at_failure = await self._progress()
        elif self._error and await self._progress() != self._progress_at_failure:
            self._error = None
        self.check()

    def check(self) -> None:
        """Raises while a failure of Kafka stands."""
        if self._error:
            raise self._error.with_traceback(None) from None

    async def stop(self) -> None:
        if task := self._task:
            while task.cancel():  # a client's own time-out can swallow a cancellation
                await asyncio.wait([task], timeout=_STOP_PATIENCE)
            await asyncio.gather(task, return_exceptions=True)
