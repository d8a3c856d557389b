"""Keeps a background job running through outages, and reports it while it is stuck."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any, NoReturn

from wearplan_service.errors import Refusal
from wearplan_service.health import UNAVAILABLE, Health
from wearplan_service.store.server.connection import StoreError

log = logging.getLogger(__name__)

_LONGEST_PAUSE = 5  # seconds
_STUCK_AFTER = 10  # seconds of nothing but failures
_WELL_AFTER = 20  # seconds, which is longer than a call to Redis takes to time out
_RESUMED_AFTER = 5  # seconds without a failure, in which the checks will have seen an outage


async def repeat_forever(name: str, step: Callable[[], Awaitable[object]], health: Health) -> NoReturn:
    """Repeats a step, with growing pauses while it fails. Only a `Refusal` stops the service."""
    job = _JobState(name, health)
    while True:
        # Some steps never return while all is well, so one that lasts counts as a success.
        lasted = asyncio.get_running_loop().call_later(_WELL_AFTER, job.note_success)
        try:
            await step()
            job.note_success()
        except Refusal:
            raise
        except Exception as error:
            job.note_failure(error)
        finally:
            lasted.cancel()
        if job.pause:
            await asyncio.sleep(job.pause)


class _JobState:
    def __init__(self, name: str, health: Health) -> None:
        self._name = name
        self._code = name.lower().replace(" ", "_")
        self._health = health
        self._failing_since = 0.0
        self._last_failure: float | None = None
        """None unless the log last said that the job is held up."""
        self.pause = 0.0

    def note_success(self) -> None:
        self.pause = 0
        self._health.clear("jobs", self._code)
        # One success proves little: a step with nothing to write succeeds while Redis refuses every write.
        quiet = self._last_failure is not None and time.monotonic() >= self._last_failure + _RESUMED_AFTER
        if quiet and not self._dependency_is_down():
            log.info("%s has resumed", self._name)
            self._last_failure = None

    def note_failure(self, error: Exception) -> None:
        if self._last_failure is None:
            outage = isinstance(error, StoreError | OSError)
            log.error("%s is held up, and will keep trying: %s", self._name, error, exc_info=not outage)
        now = self._last_failure = time.monotonic()
        if not self.pause or self._dependency_is_down():  # which is reported already, and is the likely cause
            self._failing_since = now
        elif now > self._failing_since + _STUCK_AFTER:
            cause = f"{self._name} is stuck: {str(error) or repr(error)}"
            self._health.report("jobs", self._code, cause, "It keeps trying. The log has the details.")
        self.pause = min(2 * self.pause or 0.1, _LONGEST_PAUSE)

    def _dependency_is_down(self) -> bool:
        return any(problem.code == UNAVAILABLE for problem in self._health.problems)


async def cancel_all(tasks: Sequence[asyncio.Task[Any]]) -> None:
    """Once is not enough: on Python 3.11, redis-py loses a cancellation that comes as it finishes sending."""
    while running := [task for task in tasks if task.cancel()]:
        await asyncio.wait(running, timeout=2)
    await asyncio.gather(*tasks, return_exceptions=True)


async def wait_for_news(news: asyncio.Event, seconds: float) -> None:
    """Waits until this worker sets `news`, or for `seconds` at most, since other workers cannot set it."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await news.wait()
    news.clear()
