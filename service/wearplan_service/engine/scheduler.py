"""The scheduler: publishes a unit's due date when it comes within the look-ahead, moves or is withdrawn.

A part may have very many units. So a run looks only at those that an event has changed or that the clock has
brought within the look-ahead, unless the plan has changed enough to need a full check.
"""

import asyncio
import logging
import math
from collections.abc import Iterator, Mapping

from wearplan_service import counters
from wearplan_service.errors import Refusal
from wearplan_service.messages.events import Position
from wearplan_service.messages.published import Due, Recommendation
from wearplan_service.planning.due import PartPlan, allowed_drift, due_dates, due_time
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings import Settings
from wearplan_service.settings.parts import PartSettings
from wearplan_service.store.planning import dues, plans
from wearplan_service.store.planning.dues import Checkpoint, SchedulingRun
from wearplan_service.store.recording.logs import units_at
from wearplan_service.store.server.connection import Store, StoreError
from wearplan_service.store.server.queues import scheduling_queue
from wearplan_service.store.state import terms
from wearplan_service.times import DAY, to_moment

log = logging.getLogger(__name__)

_FULL_CHECK_CHANGE = 0.01  # in a replacement age
_FULL_CHECK_BY_METER = DAY / 24  # seconds between full checks of a part that ages by a meter
_BATCH = 16  # parts
_PAGE = 500  # positions
_PAUSE = 1.0  # seconds. A busy part's several plans in that time need only one run


class Scheduler:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self._queue = scheduling_queue(store)
        self._scheduling = asyncio.Lock()  # so that a drain waits for the batch in hand

    async def step(self) -> None:
        if await self.schedule_some() < _BATCH:
            await asyncio.sleep(_PAUSE)

    async def schedule_some(self) -> int:
        """Revises the due dates of a batch of the queued parts, and says how many it took."""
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
        run = await SchedulingRun.begin(store, part)
        settings = await terms.in_force(store, self._settings, [part])
        plan, own = (await plans.current(store, [part]))[part], settings.of(part)
        as_of = await plans.present(store, settings)
        positions, checkpoint = await self._positions_to_check(run, plan.recommendation, own, as_of)

        for start in range(0, len(positions), _PAGE):
            page = positions[start : start + _PAGE]
            published, units = await dues.published(store, page), await units_at(store, page)
            messages = [
                due.model_copy(update={"revision": run.revision})
                for due in _messages(published, units, plan, own, as_of)
            ]
            if messages and not await run.save(messages):
                return
        await run.save([], checkpoint)

    async def _positions_to_check(
        self, run: SchedulingRun, advised: Recommendation, own: PartSettings, as_of: float
    ) -> tuple[list[Position], Checkpoint]:
        """The positions whose message may have to change, and the checkpoint to save once they are done."""
        ages = [policy.age for policy in advised.policies]
        due_starts = [as_of + (own.notice_period - age) * own.seconds for age in ages if age is not None]
        new = Checkpoint(
            terms=[own.notice_period, own.max_age, own.max_failure_chance],
            groups=[group.name for group in advised.groups],
            ages=ages,
            checked_at=as_of,
            due_starts=due_starts,
        )
        # By a meter each unit ages at its own pace, so its start does not tell whether it is due.
        until = math.inf if own.meter and due_starts else max(due_starts, default=-math.inf) + 1

        old = run.checkpoint
        if old is None or _needs_full_check(old, new, own):
            found = await dues.started(self._store, run.part, -math.inf, until)
            return sorted({*found, *await dues.published_for(self._store, run.part)}), new

        found = await run.changed(until)
        if not own.meter:
            for before, now in zip(old.due_starts, due_starts, strict=True):
                found += await dues.started(self._store, run.part, before, now + 1)  # dates are rounded
        return sorted(set(found)), old.model_copy(update={"due_starts": due_starts})


def _needs_full_check(old: Checkpoint, new: Checkpoint, own: PartSettings) -> bool:
    """Whether the date of a unit that no event has changed may have moved since the last full check."""
    if (old.terms, old.groups) != (new.terms, new.groups):
        return True
    if not 0 <= new.checked_at - old.checked_at < (_FULL_CHECK_BY_METER if own.meter else math.inf):
        return True
    pairs = zip(old.ages, new.ages, strict=True)
    return not all(math.isclose(a or 0, b or 0, rel_tol=_FULL_CHECK_CHANGE) for a, b in pairs)


def _messages(
    published: Mapping[Position, Due],
    units: Mapping[Position, Unit],
    plan: PartPlan,
    own: PartSettings,
    as_of: float,
) -> Iterator[Due]:
    """The new dates and the withdrawals for these positions."""
    look_ahead_end = as_of + own.notice_period * own.seconds
    changed, withdrawn = {}, {position: "life_ended" for position in published if position not in units}
    for position, unit in units.items():
        policy = plan.policy(unit)
        time, old = due_time(unit, policy.age, own.seconds), published.get(position)
        same_life = old is not None and old.since == to_moment(unit.since)
        if old and old.due_at and same_life and time is not None:
            old_time = old.due_at.timestamp()
            # A date may drift past the cheapest age, but never past a limit.
            limit = due_time(unit, policy.limit.age if policy.limit else None, own.seconds)
            near = abs(time - old_time) <= allowed_drift(own, policy.age, unit)
            if near and min(time, old_time) <= look_ahead_end and (limit is None or old_time <= limit):
                continue
        if time is not None and time <= look_ahead_end:
            changed[position] = unit
        elif old:
            withdrawn[position] = "no_longer_due" if same_life else "life_ended"

    yield from due_dates(changed, plan, own, as_of)
    gone = {"status": "withdrawn", "due_at": None, "window": None, "as_of": to_moment(as_of)}
    yield from (published[one].model_copy(update=gone | {"reason": why}) for one, why in withdrawn.items())
