"""Decides whether a history is still being loaded, so that no order is raised from half of it.

A half-loaded history makes units look overdue that were replaced long ago. An import, a source or a restore
says when it has finished. Any other sender just stops, which looks the same as a pause. So a load counts as
finished once the records have stopped growing for a time, which is longer if they seem to break off.
"""

import math
import time
from datetime import UTC, datetime

from pydantic import BaseModel

from wearplan_service.orders.review import Review
from wearplan_service.scheduling.needs import Need
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.store.planning import survey
from wearplan_service.store.server.connection import Store
from wearplan_service.store.state import loads

# Seconds to wait after the records last grew.
_FINISHED_WAIT = 5  # a loader has said that it is finished, and only the plans must catch up
_SHORT_WAIT = 20  # the records are few, and hardly any unit is overdue
_USUAL_WAIT = 45

_FEW_OVERDUE = 3  # units
_FEW_LIVES = 30  # with fewer, a gap in the work is no sign that the history breaks off
_LOAD_GROWTH = 0.05  # the number of lives grows by this share at once only when a history is loaded
_USUAL_GROWTH = 0.001  # a fleet's ordinary work adds less than this share during a wait
_FELL_DUE = 0.15  # the share of the fleet that must have fallen due since the last work on record
_LONG_OVERDUE = 5  # times the replacement age
_HOUR = 3600


class LoadMark(BaseModel):
    """How far the records had come at a review."""

    lives: int
    at: float
    loading: bool


async def read_mark(store: Store, destination: str) -> LoadMark | None:
    stored = await loads.read_mark(store, destination)
    return LoadMark.model_validate_json(stored) if stored else None


async def release(store: Store, destination: str) -> bool:
    """Ends the wait, as a user has said that the history is whole. Says whether there was a wait."""
    mark = await read_mark(store, destination)
    if not (mark and mark.loading and mark.lives):
        return False
    await loads.write_mark(
        store, destination, LoadMark(lives=mark.lives, at=time.time(), loading=False).model_dump_json()
    )
    return True


class LoadGuard:
    def __init__(self, store: Store, options: OrderSettings) -> None:
        self._until = 0.0  # when the present wait ends, unless more of the history comes
        self._holding = False
        self._suspicion: str | None = None
        self._store = store
        self._name = options.name
        self._longest = options.load_wait_minutes * 60
        self._started = time.time()  # no sender could send while the service was down

    async def is_loading(self, found: Review) -> bool:
        now, old = time.time(), await read_mark(self._store, self._name)
        mark = _next_mark(old, sum(needs.lives for needs in found.parts.values()), now)
        self._until, cut_short = 0, False
        announced, suspicion = await loads.under_way(self._store), None
        if mark.loading and mark.lives:
            # When a loader finishes, the records that had come by then are taken as whole.
            declared = announced or await loads.last_finished(self._store) > mark.at - _SHORT_WAIT
            cut_short = not declared and self._longest > _USUAL_WAIT and await self._looks_cut_short(found)
            few = len(_overdue(found)) < _FEW_OVERDUE and mark.lives < _FEW_LIVES
            wait = min(self._longest, _FINISHED_WAIT if declared else _SHORT_WAIT if few else _USUAL_WAIT)
            self._until = max(mark.at, self._started) + wait
            if cut_short:
                self._until = max(self._until, mark.at + self._longest)
            suspicion = self._why(cut_short) if now < self._until else None
            mark = mark.model_copy(update={"loading": bool(suspicion)})
        if mark != old or suspicion != self._suspicion:
            await loads.write_mark(self._store, self._name, mark.model_dump_json(), suspicion)
            self._suspicion = suspicion

        self._report(suspicion if cut_short and now > mark.at + _USUAL_WAIT else None)
        self._holding = bool(await loads.why_waiting(self._store, self._name))
        return self._holding

    async def may_have_ended(self) -> bool:
        """Whether the load that held back the last review may be over. It is much quicker than a review."""
        if not self._holding or await loads.under_way(self._store):
            return False
        return time.time() >= self._until or not await loads.why_waiting(self._store, self._name)

    async def _looks_cut_short(self, found: Review) -> bool:
        """Whether much of the fleet fell due after the records last show any work, or is far overdue."""
        overdue = _overdue(found)
        long_overdue = sum(
            need.age > _LONG_OVERDUE * (need.advice.policy.age or math.inf) for need in overdue
        )
        if long_overdue >= max(10, len(overdue) / 2):
            return True
        counts = {
            part: needs.recommendation.evidence
            for part, needs in found.parts.items()
            if needs.recommendation.youngest_age is not None
        }
        fleet = sum(one.in_service for one in counts.values())
        enough = max(_FELL_DUE * fleet, 5)
        if len(overdue) < enough or sum(one.failures + one.censored for one in counts.values()) < _FEW_LIVES:
            return False
        # The very newest starts are passed over, since live events may flow in beside the history.
        newest = await survey.newest_starts(self._store, counts, min(fleet // 50, 200) + 1)
        return sum((need.due or 0) > min(newest, default=0) for need in overdue) >= enough

    def _report(self, why: str | None) -> None:
        """Shows a long wait in the log and in `/readyz`. None ends that."""
        health, code = self._store.health, f"half_loaded_{self._name}"
        if why:
            cure = "Send the rest, or run `wearplan orders release` if the records are whole"
            health.report(
                "orders", code, f"Work orders for {self._name} wait, as {why}", cure, critical=False
            )
        else:
            health.clear("orders", code)

    def _why(self, cut_short: bool) -> str:
        until = f"{datetime.fromtimestamp(self._until, UTC):%Y-%m-%d %H:%M:%S} UTC"
        if cut_short:
            return f"the history seems to break off, leaving many units overdue. They go out at {until}"
        return f"more of the history may be on its way. They go out at {until}"


def _next_mark(mark: LoadMark | None, lives: int, now: float) -> LoadMark:
    """The mark after a review that has found this many lives in the records."""
    if mark is None:
        return LoadMark(lives=lives, at=now, loading=True)
    if mark.loading:
        grew = abs(lives - mark.lives) > _USUAL_GROWTH * mark.lives
        return LoadMark(lives=lives, at=now, loading=True) if grew else mark
    loading = lives - mark.lives >= max(10, _LOAD_GROWTH * mark.lives)
    return LoadMark(lives=lives, at=now, loading=loading) if loading or now > mark.at + _HOUR else mark


def _overdue(found: Review) -> list[Need]:
    return [need for need in found.units.values() if need.due is not None and need.due < need.as_of]
