"""Publishes a position's due date when it comes within the look-ahead, moves materially or is withdrawn."""

import asyncio
import logging
import math
from collections.abc import Iterator, Mapping

from wearplan_service import counters
from wearplan_service.engine.planner import present
from wearplan_service.errors import Refusal
from wearplan_service.messages.events import Position
from wearplan_service.messages.published import Due
from wearplan_service.planning.due import allowed_drift, assess, due_time
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings import Settings
from wearplan_service.settings.parts import PartSettings
from wearplan_service.store import dues, plans, terms
from wearplan_service.store.connection import Store, StoreError
from wearplan_service.store.dues import Marks, Turn
from wearplan_service.store.logs import units_at
from wearplan_service.store.opening import fingerprint
from wearplan_service.store.plans import Current
from wearplan_service.store.queues import WorkQueue
from wearplan_service.times import DAY, to_moment

log = logging.getLogger(__name__)

_SWEEP_AT = 0.01  # the change in that age at which every position is looked at again
_METER_SWEEP = DAY / 24
_BATCH = 16
_PAGE = 500
_REST = 1.0  # seconds, in which a busy part's several plans come to need one turn


class Scheduler:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self._queue = WorkQueue(store, store.keys.to_schedule)
        self._scheduling = asyncio.Lock()  # so that a drain waits for the batch in hand

    async def step(self) -> None:
        if await self.schedule_some() < _BATCH:
            await asyncio.sleep(_REST)

    async def schedule_some(self) -> int:
        async with self._scheduling, self._queue.take(_BATCH) as waiting:
            for part in waiting:
                try:
                    await self._schedule(part)
                except (StoreError, Refusal):
                    raise
                except Exception:  # a fault in one part must not hold up the others
                    counters.SOLVE_ERRORS.inc()
                    log.exception("Could not schedule the part %r; its last due dates stand", part)
        return len(waiting)

    async def _schedule(self, part: str) -> None:
        store = self._store
        turn = await Turn.begin(store, part)
        own = (await terms.in_force(store, self._settings, [part])).of(part)
        plan = (await plans.current(store, [part]))[part]
        as_of, age = await present(store, self._settings), plan.recommendation.policy.age
        candidates, marks = await self._candidates(turn, own, age, as_of)

        for start in range(0, len(candidates), _PAGE):
            page = candidates[start : start + _PAGE]
            standing, units = await dues.published(store, page), await units_at(store, page)
            news = [
                due.model_copy(update={"revision": turn.revision})
                for due in _news(standing, units, plan, own, as_of)
            ]
            if news and not await turn.save(news):
                return
        await turn.save([], marks)

    async def _candidates(
        self, turn: Turn, own: PartSettings, age: float | None, as_of: float
    ) -> tuple[list[Position], Marks]:
        """The positions whose message may have to change. Most turns need only a few."""
        last_start = -math.inf if age is None else as_of + (own.notice_period - age) * own.seconds
        marks, old = Marks(fingerprint(own), age, as_of, last_start), turn.marks
        # By a meter each unit ages at its own pace, so its start does not tell whether it is due.
        until = math.inf if own.meter and age is not None else last_start + 1  # dates are rounded
        if old and _covers(old, marks, own):
            marks, found = old._replace(last_start=last_start), await turn.touched(until)
            if not own.meter:
                found += await dues.started(self._store, turn.part, old.last_start, until)
        else:
            found = await dues.started(self._store, turn.part, -math.inf, until)
            found += await dues.published_for(self._store, turn.part)
        return sorted(set(found)), marks


def _covers(old: Marks, new: Marks, own: PartSettings) -> bool:
    """Whether the last sweep still holds for the positions that no event has touched."""
    return (
        old.terms == new.terms
        and math.isclose(old.age or 0, new.age or 0, rel_tol=_SWEEP_AT)
        and old.swept <= new.swept < old.swept + (_METER_SWEEP if own.meter else math.inf)
    )


def _news(
    standing: Mapping[Position, Due],
    units: Mapping[Position, Unit],
    plan: Current,
    own: PartSettings,
    as_of: float,
) -> Iterator[Due]:
    age, last_call = plan.recommendation.policy.age, as_of + own.notice_period * own.seconds
    changed, withdrawn = {}, {position: "life_ended" for position in standing if position not in units}
    for position, unit in units.items():
        time, old = due_time(unit, age, own.seconds), standing.get(position)
        same_life = old is not None and old.since == to_moment(unit.since)
        if old and old.due_at and same_life and age is not None and time is not None:
            slack = allowed_drift(own, age, unit)
            published = old.due_at.timestamp()
            if abs(time - published) <= slack and min(time, published) <= last_call:
                continue
        if time is not None and time <= last_call:
            changed[position] = unit
        elif old:
            withdrawn[position] = "no_longer_due" if same_life else "life_ended"

    yield from assess(changed, plan.recommendation, plan.fit, own, as_of)
    gone = {"status": "withdrawn", "due_at": None, "window": None, "as_of": to_moment(as_of)}
    yield from (standing[one].model_copy(update=gone | {"reason": why}) for one, why in withdrawn.items())
