"""The planner: solves again each part that events, terms, its family or the clock have outdated."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Sequence

from wearplan_service import counters
from wearplan_service.engine.jobs import wait_for_news
from wearplan_service.engine.revisions import revise
from wearplan_service.settings import Settings
from wearplan_service.store.planning import batches, families
from wearplan_service.store.planning.batches import Batch, Solved
from wearplan_service.store.server.connection import Store
from wearplan_service.store.server.queues import planning_queue
from wearplan_service.store.state import shared_settings

log = logging.getLogger(__name__)

_MOST_PARTS = 64  # in one batch
_BATCH_SECONDS = 0.1  # what a batch should take to solve, since its first part is published with its last
_BACKLOG_EVENTS = 1000  # so many wait only if recording is behind
_BETWEEN_FETCHES = 0.3  # seconds within which the next fetch shows that recording is still behind
_LONGEST_PAUSE = 2  # seconds


class Planner:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self._queue = planning_queue(store)
        self._woken = asyncio.Event()
        self._planning = asyncio.Lock()  # so that a drain waits for the batch in hand
        self._behind_until = 0.0
        self._batch_size = _MOST_PARTS
        self.revise: Callable[[Batch], Awaitable[list[Solved]]]
        self.revise = lambda batch: asyncio.to_thread(revise, batch)

    def wake(self) -> None:
        """Says that this worker has queued a part. Those that other workers queue are found by polling."""
        self._woken.set()

    def note_commit(self, waiting: int) -> None:
        """Says that this worker has recorded events, and how many more it is known to have waiting."""
        if waiting >= _BACKLOG_EVENTS:
            self._behind_until = time.monotonic() + _LONGEST_PAUSE
        else:
            self._behind_until = min(self._behind_until, time.monotonic() + _BETWEEN_FETCHES)
        self.wake()

    async def step(self) -> None:
        self._woken.clear()
        if not await self.plan_some(self._batch_size):
            if not await self.refresh():
                await wait_for_news(self._woken, 0.25)
        else:
            await self._let_recording_catch_up()

    async def _let_recording_catch_up(self) -> None:
        """While it is behind, a plan is outdated as soon as it is made."""
        latest = time.monotonic() + _LONGEST_PAUSE
        while (left := min(self._behind_until, latest) - time.monotonic()) > 0:
            await asyncio.sleep(min(left, 0.1))

    async def refresh(self, *, at_once: bool = False) -> int:
        """Queues parts that the clock or their family has outdated, and says how many.

        With `at_once`, families do not wait out their delay.
        """
        _, settings = await shared_settings.current(self._store, self._settings)
        outdated = await batches.queue_outdated(self._store, settings, _MOST_PARTS)
        return outdated + await families.queue_changed(self._store, at_once=at_once)

    async def plan_some(self, count: int = _MOST_PARTS) -> int:
        """Solves and saves a batch of the queued parts, and says how many it took."""
        async with self._planning, self._queue.take(count) as waiting:
            if not waiting:
                return 0
            batch = await batches.load(self._store, self._settings, waiting)
            solved = await self._solve_isolating_faults(batch)
            saved = await batches.save(self._store, batch, solved)
        for plan in solved:
            if plan.publish and plan.stored.part in saved:
                counters.RECOMMENDATION_DELAY.observe(max(time.time() - waiting[plan.stored.part], 0))
        return len(waiting)

    async def _solve_isolating_faults(self, batch: Batch) -> Sequence[Solved]:
        """If the batch fails, each part is solved alone, so that a fault in one holds up no other."""
        began = time.monotonic()
        try:
            solved = await self.revise(batch)
        except ChildProcessError:
            raise
        except Exception:
            if len(batch.parts) > 1:
                singles = (batch._replace(parts=[one]) for one in batch.parts)
                return [plan for single in singles for plan in await self._solve_isolating_faults(single)]
            counters.SOLVE_ERRORS.inc()
            log.exception("Could not plan the part %r; its last recommendation stands", batch.parts[0].part)
            return []
        counters.SOLVE_TIME.observe(taken := time.monotonic() - began)
        self._batch_size = min(math.ceil(len(batch.parts) * _BATCH_SECONDS / max(taken, 1e-6)), _MOST_PARTS)
        return solved
