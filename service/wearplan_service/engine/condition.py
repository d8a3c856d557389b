"""The two jobs that turn stored readings into prognoses. Neither holds up recording or the planner.

Scoring follows each reading within a second or so, from what was last learnt of the part. Learning goes over
all the part's readings, so it takes only a small share of the time.
"""

import asyncio
import logging
import os
from collections.abc import Callable, Sequence
from itertools import chain
from typing import TypeVar

from wearplan_service import counters
from wearplan_service.engine.jobs import wait_for_news
from wearplan_service.engine.scoring import StoredAsset, learn_part, score
from wearplan_service.engine.second_process import SecondProcess
from wearplan_service.messages.events import unescaped
from wearplan_service.settings import Settings
from wearplan_service.store.planning import plans
from wearplan_service.store.readings import prognoses, samples
from wearplan_service.store.recording.logs import positions_of, read_logs
from wearplan_service.store.server.connection import Store
from wearplan_service.store.state import terms

log = logging.getLogger(__name__)

_Result = TypeVar("_Result")

_ASSETS = 50  # read or scored at a time
_PAUSE = 0.5  # seconds
_LEARNING_SHARE = 0.2  # of a core, at most
_NICENESS = 5


class Conditions:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self._to_score, self._to_learn = prognoses.scoring_queue(store), prognoses.learning_queue(store)
        self._scoring, self._learning = asyncio.Lock(), asyncio.Lock()  # a drain waits for the work in hand
        self._has_started = False
        self._learning_took = 0.0
        self._processes: dict[str, SecondProcess] | None = None
        self.news = asyncio.Event()

    def use_processes(self) -> Callable[[], None]:
        """Works in child processes in place of threads, once there is work. Returns what ends them."""
        processes = self._processes = {}

        def close() -> None:
            for process in processes.values():
                process.close()

        return close

    async def score_step(self) -> None:
        if not await self.score_some():
            await wait_for_news(self.news, _PAUSE)
            await prognoses.queue_lapsed(self._store, await plans.present(self._store, self._settings))

    async def learn_step(self) -> None:
        if not self._has_started:  # the limits in the settings file may have changed
            await prognoses.queue_all_parts(self._store)
            self._has_started = True
        if await self.learn_some():
            await asyncio.sleep(self._learning_took / _LEARNING_SHARE)
        else:
            await asyncio.sleep(_PAUSE)

    async def score_some(self) -> int:
        """Scores a batch of the queued assets, and says how many it took."""
        store = self._store
        async with self._scoring, self._to_score.take(_ASSETS) as waiting:
            if not waiting:
                return 0
            assets = await read_assets(store, list(map(unescaped, waiting)))
            parts = {position.part for asset in assets for position in asset.logs}
            settings = await terms.in_force(store, self._settings, parts)
            learnt, as_of = await prognoses.learnt(store, parts), await plans.present(store, settings)
            scored = await self._run(score, assets, learnt, settings, as_of)
            kept = [asset.readings for asset in assets]
            await prognoses.save_scores(store, zip(kept, scored, waiting.values(), strict=True))
        return len(waiting)

    async def learn_some(self) -> int:
        """Learns from one queued part's readings, and says how many parts it took."""
        store = self._store
        async with self._learning, self._to_learn.take(1) as waiting:
            for part in waiting:
                assets = await read_assets(store, await prognoses.read_assets(store, part))
                settings = await terms.in_force(store, self._settings, [part])
                try:
                    learnt, planned, self._learning_took = await self._run(learn_part, part, assets, settings)
                except ChildProcessError:
                    raise
                except Exception:  # a fault in one part must not hold up the others
                    counters.SOLVE_ERRORS.inc()
                    log.exception("Could not learn from the readings of %r; its last model stands", part)
                else:
                    await prognoses.save_condition(store, part, learnt, planned)
        return len(waiting)

    async def _run(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        """Each function has a process of its own, so that scoring never waits for learning."""
        if self._processes is None:
            return await asyncio.to_thread(function, *arguments)
        if (name := function.__name__) not in self._processes:
            self._processes[name] = SecondProcess(name, preload=function.__module__)
            if function is learn_part:
                os.setpriority(os.PRIO_PROCESS, self._processes[name].pid, min(os.nice(0) + _NICENESS, 19))
        return await self._processes[name].run(function, *arguments)


async def read_assets(store: Store, names: Sequence[str]) -> list[StoredAsset]:
    """The logs of an asset that has no readings are left unread."""
    assets = []
    for start in range(0, len(names), _ASSETS):
        page = names[start : start + _ASSETS]
        kept = await samples.read(store, page)
        positions = await positions_of(store, [asset.asset for asset in kept if asset.fields or asset.inbox])
        logs = await read_logs(store, chain(*positions.values()))
        assets += [
            StoredAsset(asset, {place: logs[place].events for place in positions.get(asset.asset, ())})
            for asset in kept
        ]
    return assets
