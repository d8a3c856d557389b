"""Keeps a background job running through outages, and reports it while it is stuck."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NoReturn

from wearplan_service.errors import Refusal
from wearplan_service.health import UNAVAILABLE, Health
from wearplan_service.store.connection import StoreError

log = logging.getLogger(__name__)

_LONGEST_PAUSE = 5  # seconds
_STUCK_AFTER = 10  # seconds of nothing but failures


async def repeat_forever(name: str, step: Callable[[], Awaitable[object]], health: Health) -> NoReturn:
    """Repeats a step, with growing pauses while it fails. Only a `Refusal` stops the service."""
    code = name.lower().replace(" ", "_")
    pause, failing_since, held_up = 0.0, 0.0, False
    while True:
        try:
            await step()
        except Refusal:
            raise
        except Exception as error:
            if not held_up:
                outage = isinstance(error, StoreError | OSError)
                log.error("%s is held up, and will keep trying: %s", name, error, exc_info=not outage)
            if not pause or _dependency_is_down(health):  # which is reported already, and is the likely cause
                failing_since = time.monotonic()
            elif time.monotonic() > failing_since + _STUCK_AFTER:
                cure = "It keeps trying. The log has the details, where it was first held up."
                health.report("jobs", code, f"{name} is stuck: {str(error) or repr(error)}", cure)
            pause, held_up = min(2 * pause or 0.1, _LONGEST_PAUSE), True
            await asyncio.sleep(pause)
        else:
            pause = 0
            health.clear("jobs", code)
            # A step with nothing to write succeeds even while Redis refuses every write.
            if held_up and not _dependency_is_down(health):
                log.info("%s has resumed", name)
                held_up = False


def _dependency_is_down(health: Health) -> bool:
    return any(problem.code == UNAVAILABLE for problem in health.problems)


async def wait_for_news(news: asyncio.Event, seconds: float) -> None:
    """Waits until this worker sets `news`, or for `seconds` at most, since other workers cannot set it."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await news.wait()
    news.clear()
