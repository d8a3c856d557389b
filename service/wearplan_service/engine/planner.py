"""Re-solves the parts that evidence, settings or the clock have changed."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Sequence

from wearplan_service import counters
from wearplan_service.engine.jobs import wait_for_news
from wearplan_service.engine.revisions import revise
from wearplan_service.settings import Settings
from wearplan_service.store import plans
from wearplan_service.store.connection import Store
from wearplan_service.store.plans import Solved, Stored
from wearplan_service.store.queues import WorkQueue

log = logging.getLogger(__name__)

_BATCH = 64  # parts at most
_TURN = 0.1  # seconds that a batch should take to solve, since its first part is published with its last
_FLOOD = 2000  # events that come at once only if recording is behind
_REST = 0.5  # seconds


async def present(store: Store, settings: Settings) -> float:
    latest = await plans.latest_event(store) if settings.as_of == "latest" else None
    return settings.present(now=time.time(), latest=latest)


class Planner:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self._queue = WorkQueue(store, store.keys.to_plan)
        self._recorded = asyncio.Event()
        self._planning = asyncio.Lock()  # so that a drain waits for the batch in hand
        self._flooded = False
        self._batch = _BATCH
        self.revise: Callable[[Sequence[Stored], float], Awaitable[list[Solved]]]
        self.revise = lambda stored, as_of: asyncio.to_thread(revise, settings, stored, as_of)

    def note_events(self, count: int) -> None:
        self._recorded.set()
        self._flooded = count >= _FLOOD

    async def step(self) -> None:
        self._recorded.clear()
        if not await self.plan_some(self._batch):
            if not await self.refresh():
                await wait_for_news(self._recorded, 0.25)
        elif self._recorded.is_set() and self._flooded:
            await asyncio.sleep(_REST)  # these plans are outdated already, so let recording catch up

    async def refresh(self) -> int:
        """Puts on the agenda some of the parts that the clock has outdated, and says how many."""
        as_of = await present(self._store, self._settings)
        request = {"as_of": repr(as_of), "reversible": self._settings.as_of == "latest", "count": _BATCH}
        return int(await self._store.run("refresh", request))

    async def plan_some(self, count: int = _BATCH) -> int:
        async with self._planning, self._queue.take(count) as waiting:
            if not waiting:
                return 0
            stored = await plans.load(self._store, waiting)
            as_of = await present(self._store, self._settings)
            solved = await self._solve_surely(stored, as_of)
            saved = await plans.save(self._store, solved)
        for plan in solved:
            if plan.publish and plan.stored.part in saved:
                counters.RECOMMENDATION_DELAY.observe(max(time.time() - waiting[plan.stored.part], 0))
        return len(waiting)

    async def _solve_surely(self, stored: Sequence[Stored], as_of: float) -> list[Solved]:
        """A fault in one part must not hold up the others."""
        began = time.monotonic()
        try:
            solved = await self.revise(stored, as_of)
        except ChildProcessError:
            raise
        except Exception:
            if len(stored) > 1:
                return [plan for one in stored for plan in await self._solve_surely([one], as_of)]
            counters.SOLVE_ERRORS.inc()
            log.exception("Could not plan the part %r; its last recommendation stands", stored[0].part)
            return []
        counters.SOLVE_TIME.observe(taken := time.monotonic() - began)
        self._batch = min(math.ceil(len(stored) * _TURN / max(taken, 1e-6)), _BATCH)
        return solved
