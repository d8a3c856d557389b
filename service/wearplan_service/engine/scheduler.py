"""The scheduler: publishes a unit's due date when it comes within the look-ahead, moves or is withdrawn.

A part may have very many units. So a run looks only at those that an event has changed or that the clock has
brought within the look-ahead, unless the plan has changed enough to need a full check.
"""

import asyncio
import logging
import math
from collections.abc import Collection, Iterator, Mapping

from wearplan_service import counters
from wearplan_service.errors import Refusal
from wearplan_service.messages.events import Position
from wearplan_service.messages.published import Due
from wearplan_service.planning.due import due_dates
from wearplan_service.planning.outlook import Outlook, PartPlan, allowed_drift, due_time, outlooks
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings import Settings
from wearplan_service.settings.parts import PartSettings
from wearplan_service.store.planning import dues, plans
from wearplan_service.store.planning.dues import Checkpoint, SchedulingRun
from wearplan_service.store.planning.units import read_units
from wearplan_service.store.server.connection import Store, StoreError
from wearplan_service.store.server.queues import scheduling_queue
from wearplan_service.store.state import terms
from wearplan_service.times import DAY, to_moment

log = logging.getLogger(__name__)

_FULL_CHECK_CHANGE = 0.01  # in a replacement age
_FULL_CHECK_BY_METER = DAY / 24  # seconds between full checks of a part that ages by a meter
_BATCH = 16  # parts
_PAGE = 500  # positions
_CHECKED_IN_A_RUN = 2000  # positions with dates of their own, so that a large part holds up no other
_RISK_CHANGE = 0.1  # from which an event at a position has its message published again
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
        find = self._own_dates_to_check if plan.has_own_dates(own) else self._starts_to_check
        positions, checkpoint = await find(run, _checkpoint(plan, own, as_of), own)

        for start in range(0, len(positions), _PAGE):
            page = positions[start : start + _PAGE]
            published, units = (
                await dues.published(store, page),
                await read_units(store, settings, {part: plan}, page),
            )
            # The policies of unlike units take a while to work out.
            ahead = await asyncio.to_thread(outlooks, units, plan, own, as_of)
            outlook = dict(zip(units, ahead, strict=True))
            outdated = {
                one
                for one in run.touched.intersection(published, units)
                if _risk_has_moved(published[one], outlook[one])
            }
            messages = [
                due.model_copy(update={"revision": run.revision})
                for due in _messages(published, units, outlook, outdated, plan, own, as_of)
            ]
            dates = {
                one: outlook[one].due if one in units else None for one in page if checkpoint.has_own_dates
            }
            if (messages or dates) and not await run.save(messages, dates=dates):
                return
        await run.save([], checkpoint)

    async def _starts_to_check(
        self, run: SchedulingRun, new: Checkpoint, own: PartSettings
    ) -> tuple[list[Position], Checkpoint]:
        """The positions whose message may have to change, and the checkpoint to save once they are done."""
        due_starts = new.due_starts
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

    async def _own_dates_to_check(
        self, run: SchedulingRun, new: Checkpoint, own: PartSettings
    ) -> tuple[list[Position], Checkpoint]:
        """The same, where a unit's start does not tell its date. A full check goes on over several runs."""
        store, old, found = self._store, run.checkpoint, await run.changed(math.inf)
        if old and old.has_own_dates:
            after, until = sorted((*old.due_starts, *new.due_starts))
            found += await dues.due_by(store, run.part, until + 1, after - 1)  # dates are rounded
            # A check in hand is finished first, or a busy part's never would be.
            if old.cursor or not _plan_has_changed(old, new):
                new = old.model_copy(update={"due_starts": new.due_starts})
                if not old.cursor:
                    return sorted(set(found)), new
        run.goes_on = True
        scanned, cursor = await dues.scan(store, run.part, new.cursor, _CHECKED_IN_A_RUN)
        return sorted({*found, *scanned}), new.model_copy(update={"cursor": cursor})


def _checkpoint(plan: PartPlan, own: PartSettings, as_of: float) -> Checkpoint:
    advised, has_own_dates = plan.recommendation, plan.has_own_dates(own)
    names, ages = [group.name for group in advised.groups], [policy.age for policy in advised.policies]
    terms = [own.notice_period, own.max_age, own.max_failure_chance]
    due_starts = [as_of + (own.notice_period - age) * own.seconds for age in ages if age is not None]
    if has_own_dates:
        # The average unit may have no replacement age, so all else that dates follow from is watched too.
        figures = plan.risks.main_figures() if plan.risks else {}
        shape, scale = (
            figure.estimate if figure else None for figure in (advised.life.shape, advised.life.scale)
        )
        names += figures
        ages += [*figures.values(), shape, scale, *(policy.interval for policy in advised.policies)]
        terms += [own.max_days, own.max_unavailability, own.cost_planned, own.cost_failure]
        terms += [own.notice, own.read_every, float(advised.condition is not None)]
        due_starts = [as_of + own.notice_period * own.seconds]
    return Checkpoint(
        terms=terms,
        groups=names,
        ages=ages,
        checked_at=as_of,
        due_starts=due_starts,
        has_own_dates=has_own_dates,
    )


def _needs_full_check(old: Checkpoint, new: Checkpoint, own: PartSettings) -> bool:
    """Whether the date of a unit that no event has changed may have moved since the last full check."""
    is_recent = 0 <= new.checked_at - old.checked_at < (_FULL_CHECK_BY_METER if own.meter else math.inf)
    return not is_recent or _plan_has_changed(old, new)


def _plan_has_changed(old: Checkpoint, new: Checkpoint) -> bool:
    if (old.terms, old.groups) != (new.terms, new.groups):
        return True
    pairs = zip(old.ages, new.ages, strict=True)
    return not all(math.isclose(a or 0, b or 0, rel_tol=_FULL_CHECK_CHANGE) for a, b in pairs)


def _messages(
    published: Mapping[Position, Due],
    units: Mapping[Position, Unit],
    outlook: Mapping[Position, Outlook],
    outdated: Collection[Position],
    plan: PartPlan,
    own: PartSettings,
    as_of: float,
) -> Iterator[Due]:
    """The new dates and the withdrawals for these positions. An `outdated` message is always replaced."""
    look_ahead_end = as_of + own.notice_period * own.seconds
    changed, withdrawn = {}, {position: "life_ended" for position in published if position not in units}
    for position, unit in units.items():
        time, old = outlook[position].due, published.get(position)
        same_life = old is not None and old.since == to_moment(unit.since)
        if (
            old
            and same_life
            and position not in outdated
            and _still_holds(old, unit, outlook[position], own, look_ahead_end)
        ):
            continue
        if time is not None and time <= look_ahead_end:
            changed[position] = unit
        elif old:
            withdrawn[position] = "no_longer_due" if same_life else "life_ended"

    yield from due_dates(changed, plan, own, as_of)
    gone = {"status": "withdrawn", "due_at": None, "window": None, "as_of": to_moment(as_of)}
    yield from (published[one].model_copy(update=gone | {"reason": why}) for one, why in withdrawn.items())


def _risk_has_moved(old: Due, new: Outlook) -> bool:
    return not math.isclose(old.relative_risk or 1, new.relative_risk or 1, rel_tol=_RISK_CHANGE)


def _still_holds(old: Due, unit: Unit, new: Outlook, own: PartSettings, look_ahead_end: float) -> bool:
    """Whether a published message is near enough. A date may drift past the cheapest age, but not a limit."""
    if old.due_at is None or new.due is None or old.task != new.task:
        return False
    old_time, policy = old.due_at.timestamp(), new.policy
    limit = (
        new.due
        if new.basis == "limit"
        else due_time(unit, policy.limit.age if policy.limit and policy.age else None, own.seconds)
    )
    is_near = abs(new.due - old_time) <= allowed_drift(own, new.replacement_age or policy.interval, unit)
    return is_near and min(new.due, old_time) <= look_ahead_end and (limit is None or old_time <= limit)
