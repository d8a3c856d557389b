"""Keeps a background job going through outages."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NoReturn

from wearplan_service.errors import Refusal
from wearplan_service.store.connection import StoreError

log = logging.getLogger(__name__)

_LONGEST_PAUSE = 5


async def repeat_forever(name: str, step: Callable[[], Awaitable[object]]) -> NoReturn:
    """Repeats a step for ever, with growing pauses while it fails. Only a `Refusal` stops the service."""
    pause = 0.0
    while True:
        try:
            await step()
        except Refusal:
            raise
        except Exception as error:
            if not pause:
                outage = isinstance(error, StoreError | OSError)
                log.error("%s is held up, and will keep trying: %s", name, error, exc_info=not outage)
            pause = min(2 * pause or 0.1, _LONGEST_PAUSE)
            await asyncio.sleep(pause)
        else:
            if pause:
                log.info("%s has resumed", name)
            pause = 0


async def wait_for_news(alarm: asyncio.Event, seconds: float) -> None:
    """This worker's own news rings the alarm. That of other workers is found by looking again."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await alarm.wait()
    alarm.clear()
