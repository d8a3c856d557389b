"""Runs the checks of what a worker depends on, such as Redis and Kafka, and reports those that fail."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping

from wearplan_service.health import UNAVAILABLE, Health, Starting, Unavailable

Check = Callable[[], Awaitable[object]]

_TIMEOUT = 5  # seconds, which leaves a write time to wait for Redis's replicas


async def run_checks(checks: Mapping[str, Check], health: Health) -> None:
    await asyncio.gather(*(_run(component, check, health) for component, check in checks.items()))


async def _run(component: str, check: Check, health: Health) -> None:
    try:
        async with asyncio.timeout(_TIMEOUT):
            await check()
    except Unavailable as error:
        health.report(component, UNAVAILABLE, error.cause, error.cure)
    except Starting as state:
        health.report(component, UNAVAILABLE, str(state), "It is starting.", expected=True)
    except Exception as error:
        cure = "Check that it is running and can be reached. The worker resumes by itself."
        health.report(component, UNAVAILABLE, str(error) or "It does not answer", cure)
    else:
        health.clear(component, UNAVAILABLE)
