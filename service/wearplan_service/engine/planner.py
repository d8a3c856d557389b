"""The planner: solves again each part that events, terms, its family or the clock have outdated.

It works in three lanes. One takes the queue as it comes. Under a backlog a second loads and saves a batch
while the first's is solved. The third takes the parts with very many groups, in a process of its own.
"""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager

from wearplan_service import counters
from wearplan_service.engine.jobs import wait_for_news
from wearplan_service.engine.revisions import revise
from wearplan_service.engine.solver_process import SolverProcess
from wearplan_service.settings import Settings
from wearplan_service.store.planning import batches, families
from wearplan_service.store.planning.batches import Batch, Solved
from wearplan_service.store.server.connection import Store
from wearplan_service.store.server.queues import planning_queue
from wearplan_service.store.state import shared_settings

log = logging.getLogger(__name__)

_MOST_PARTS = 64  # in one batch
_BATCH_SECONDS = 0.1  # what a batch should take to solve, since its first part is published with its last
_LARGE = 100  # series in a tally, which has a few for each group. A larger part takes seconds to solve
_POLL = 0.25  # seconds
_BACKLOG_EVENTS = 1000  # so many wait only if recording is behind
_BETWEEN_FETCHES = 0.3  # seconds within which the next fetch shows that recording is still behind
_LONGEST_PAUSE = 2  # seconds

Solver = Callable[[Batch], Awaitable[list[Solved]]]


class Planner:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self._queue = planning_queue(store)
        self._woken = asyncio.Event()
        self._first_lane, self._second_lane = asyncio.Lock(), asyncio.Lock()
        self._solving = asyncio.Lock()
        self._backlog = asyncio.Event()
        self._large: set[str] = set()
        self._processes: ExitStack | None = None
        self._behind_until = 0.0
        self._batch_size = _MOST_PARTS
        self.revise: Solver = lambda batch: asyncio.to_thread(revise, batch)
        self._large_solver: SolverProcess | None = None

    @contextmanager
    def second_processes(self) -> Iterator[None]:
        """Solves in other processes meanwhile. The one for large parts is started for the first of them."""
        with ExitStack() as self._processes:
            self.revise = self._processes.enter_context(closing(SolverProcess())).revise
            yield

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
        if await self._plan_in_lane(self._first_lane):
            await self._let_recording_catch_up()
        elif not await self.refresh():
            await wait_for_news(self._woken, _POLL)

    async def backlog_step(self) -> None:
        await self._backlog.wait()
        self._backlog.clear()
        if await self._plan_in_lane(self._second_lane):
            await self._let_recording_catch_up()

    async def large_step(self) -> None:
        await asyncio.sleep(_POLL / 5)
        if not self._large or not self._processes:
            return
        if not self._large_solver:
            self._large_solver = self._processes.enter_context(closing(SolverProcess()))
        async with self._queue.take(1, only=self._large) as waiting:
            if waiting:
                batch = await batches.load(self._store, self._settings, waiting)
                await self._save(batch, await _isolating_faults(self._large_solver.revise, batch), waiting)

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
        """Waits for the batches in hand, plans one more of any parts, and says how many it took."""
        async with self._first_lane, self._second_lane, self._queue.take(count) as waiting:
            if waiting:
                batch = await batches.load(self._store, self._settings, waiting)
                await self._save(batch, await _isolating_faults(self.revise, batch), waiting)
        return len(waiting)

    async def _plan_in_lane(self, lane: asyncio.Lock) -> int:
        """Like `plan_some`, but it leaves the large parts to their own lane."""
        count = self._batch_size
        async with lane, self._queue.take(count, but=self._large) as waiting:
            if not waiting:
                return 0
            if len(waiting) == count:
                self._backlog.set()
            batch = await batches.load(self._store, self._settings, waiting)
            large = {stored.part for stored in batch.parts if len(stored.series) > _LARGE and self._processes}
            self._large |= large
            await self._queue.put_back({part: waiting[part] for part in large})
            if small := [stored for stored in batch.parts if stored.part not in large]:
                batch = batch._replace(parts=small)
                await self._save(batch, await self._solve_and_adapt(batch), waiting)
        return len(waiting)

    async def _solve_and_adapt(self, batch: Batch) -> Sequence[Solved]:
        """The time that this batch takes sets the size of the next."""
        async with self._solving:
            began = time.monotonic()
            solved = await _isolating_faults(self.revise, batch)
            taken = max(time.monotonic() - began, 1e-6)
        self._batch_size = min(math.ceil(len(batch.parts) * _BATCH_SECONDS / taken), _MOST_PARTS)
        return solved

    async def _save(self, batch: Batch, solved: Sequence[Solved], waiting: Mapping[str, float]) -> None:
        saved = await batches.save(self._store, batch, solved)
        for plan in solved:
            if plan.publish and plan.stored.part in saved:
                counters.RECOMMENDATION_DELAY.observe(max(time.time() - waiting[plan.stored.part], 0))


async def _isolating_faults(solver: Solver, batch: Batch) -> Sequence[Solved]:
    """If the batch fails, each part is solved alone, so that a fault in one holds up no other."""
    began = time.monotonic()
    try:
        solved = await solver(batch)
    except ChildProcessError:
        raise
    except Exception:
        if len(batch.parts) > 1:
            singles = (batch._replace(parts=[stored]) for stored in batch.parts)
            return [plan for single in singles for plan in await _isolating_faults(solver, single)]
        counters.SOLVE_ERRORS.inc()
        log.exception("Could not plan the part %r; its last recommendation stands", batch.parts[0].part)
        return []
    counters.SOLVE_TIME.observe(time.monotonic() - began)
    return solved
