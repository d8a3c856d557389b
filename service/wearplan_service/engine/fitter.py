"""The fitter: the slower way, which fits each part's single lives beside the tally and never holds it up."""

import asyncio
import logging
import os
import time
import traceback
from collections.abc import Callable, Sequence

from wearplan_service import counters
from wearplan_service.engine.second_process import SecondProcess
from wearplan_service.planning.single_lives import (
    BadActor,
    PartFit,
    bad_actors,
    fit_part,
    fit_terms,
    scored_units,
)
from wearplan_service.settings import Settings
from wearplan_service.store.planning import fits, plans
from wearplan_service.store.planning.units import Histories, read_histories
from wearplan_service.store.server.connection import Store
from wearplan_service.store.state import terms

log = logging.getLogger(__name__)

_MOST_PARTS, _MOST_BYTES = 32, 2**22  # in one batch, and in one call to the second process
_SMALL_BYTES = 2**17  # of logs, which a thread fits too quickly to be felt
_PAUSE = 0.5  # seconds
_REST = 3  # times as long as a batch took, so that fitting takes a quarter of the time at most
_LONGEST_REST, _LONGEST_WAIT = 60, 60  # seconds
_LOAD = 2000  # events a second, from which a fit would be outdated before it was done


class Fitter:
    def __init__(self, store: Store, settings: Settings, wake_planner: Callable[[], None]) -> None:
        self._store = store
        self._settings = settings
        self._wake_planner = wake_planner
        self._queue = fits.fitting_queue(store)
        self._fitting = asyncio.Lock()  # so that `settle` waits for the batch in hand
        self._recorded = 0
        self._uses_second_process = False
        self._process: SecondProcess | None = None

    def use_second_process(self) -> None:
        """It is started for the first large part. Until then, fits are made in a thread."""
        self._uses_second_process = True

    def close(self) -> None:
        if self._process:
            self._process.close()

    def note_events(self, count: int) -> None:
        self._recorded += count

    async def step(self) -> None:
        """Waits for any load of history to end, and then works through the queue."""
        deadline = time.monotonic() + _LONGEST_WAIT
        while True:
            self._recorded = 0
            await asyncio.sleep(_PAUSE)
            if self._recorded < _LOAD * _PAUSE or time.monotonic() > deadline:
                break
        count = _MOST_PARTS
        while count == _MOST_PARTS:
            began, self._recorded = time.monotonic(), 0
            count = await self.fit_some()
            await asyncio.sleep(min(_REST * (time.monotonic() - began), _LONGEST_REST))
            if self._recorded > _LOAD * (time.monotonic() - began):
                break

    async def fit_some(self) -> int:
        """Fits and saves a batch of the queued parts, and says how many it took."""
        store = self._store
        async with self._fitting, self._queue.take(_MOST_PARTS) as waiting:
            settings = await terms.in_force(store, self._settings, waiting) if waiting else self._settings
            as_of = await plans.present(store, settings) if waiting else 0.0
            batch: list[Histories] = []
            for number, part in enumerate(waiting, 1):
                batch.append(await read_histories(store, settings, part))
                if number == len(waiting) or _bytes(batch) > _MOST_BYTES:
                    await self._fit_and_save(batch, settings, as_of)
                    batch = []
        return len(waiting)

    async def _fit_and_save(self, batch: Sequence[Histories], settings: Settings, as_of: float) -> None:
        if self._uses_second_process and not self._process and _bytes(batch) > _SMALL_BYTES:
            self._process = SecondProcess("fitter", preload=__name__)
            os.setpriority(os.PRIO_PROCESS, self._process.pid, 19)
        run = self._process.run if self._process else asyncio.to_thread
        found, faults = await run(fit_parts, batch, settings, as_of)
        for part, fault in faults.items():
            counters.SOLVE_ERRORS.inc()
            log.error(
                "Could not fit the single lives of the part %r; its units count as alike\n%s", part, fault
            )
        await fits.save(self._store, found)
        self._wake_planner()


def fit_parts(
    batch: Sequence[Histories], settings: Settings, as_of: float
) -> tuple[dict[str, tuple[PartFit, list[BadActor]]], dict[str, str]]:
    """Each part's fit and bad actors, and the traceback of each that failed. A fault holds up no other."""
    found, faults = {}, {}
    for histories in batch:
        own = settings.of(histories.part)
        try:
            timelines = histories.timelines(settings)
            latest = max((timeline.latest or as_of for timeline in timelines.values()), default=as_of)
            fit = fit_part(timelines, own, max(as_of, latest))
            units = (
                scored_units(timelines, fit.risks, own, fit.as_of) if fit.risks and fit.risks.spread else {}
            )
            found[histories.part] = fit, bad_actors(units)
        except Exception:
            faults[histories.part] = traceback.format_exc()
            found[histories.part] = PartFit(as_of=as_of, terms=fit_terms(own)), []
    return found, faults


def _bytes(batch: Sequence[Histories]) -> int:
    return sum(len(texts) for histories in batch for _, texts in histories.pages)
