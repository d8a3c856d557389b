"""Chooses the dates of one destination's orders, all together, and keeps the dates already given steady.

`timetable` says what each time would cost a job, and the core's `schedule` finds the cheapest dates.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from wearplan.decisions.stops import Job, Placement, schedule
from wearplan.numerics.arrays import Floats
from wearplan_service.messages.events import Position
from wearplan_service.messages.orders import WorkOrder
from wearplan_service.scheduling.needs import Need
from wearplan_service.scheduling.timetable import MINUTE, Timetable
from wearplan_service.settings import Settings
from wearplan_service.settings.calendar import cost_stop
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.times import DAY, YEAR

_REBOOKING = 0.05  # of a job's price: what must be gained before an order is moved to suit other jobs
_FARTHEST = 10 * YEAR  # past the lead time. A job that is due later still is left out of the planning
_MOST_LATER = 12  # of an asset's jobs that are due after the planning's end. The rest cannot bear on it


class SharedStop(NamedTuple):
    others: tuple[Position, ...]
    cost_stop: float
    saving: float
    """For the whole stop, after the cost of moving its jobs."""


class Booking(NamedTuple):
    """The date for an order, and what there is to say of it."""

    date: float
    """Infinite if no day has room."""
    shutdown_cost: float | None = None
    """The cost of the move, if the date is in a shutdown."""
    stop: SharedStop | None = None
    preferred: float | None = None
    """The date that it would have had, if that day were not full."""


class PendingJob(NamedTuple):
    """A unit that needs a date, with the open order that it has so far."""

    need: Need
    order: WorkOrder | None = None
    fixed: bool = False
    """Its order keeps its date, whatever that costs."""


class Dates:
    def __init__(
        self,
        settings: Settings,
        options: OrderSettings,
        as_of: float,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self.check = check
        """Long work calls this between its steps. It may raise, to break the work off."""
        self.zone = settings.timezone
        self.timetable = timetable = Timetable(settings, options, as_of)
        self.as_of = as_of
        self.lead_end = timetable.lead_end
        self.freeze_end = as_of + options.freeze_days * DAY
        """No order that is dated before this is moved."""
        self._assets = settings.assets
        self._cost_stop = cache(partial(cost_stop, settings.assets))
        self._jobs_per_day = settings.calendar.jobs_per_day if settings.calendar else None
        self._shutdown_ahead = any(
            start < self.lead_end and end > as_of for start, end in timetable.shutdowns
        )

    @property
    def latest_due(self) -> float:
        """No unit that is due later than this can bear on a date within the lead time."""
        drawn_forward = self._shutdown_ahead or any(asset.cost_stop for asset in self._assets.values())
        return math.inf if drawn_forward else self.timetable.planning_end

    def lead_end_of(self, need: Need) -> float:
        """An order is raised once its date lies before this: the lead time, or a job's notice if longer."""
        notice = need.advice.notice if need.unit else 0
        return max(self.lead_end, self.as_of + notice + MINUTE)

    def may_come_within_lead(self, need: Need) -> bool:
        """Whether something that is due could get a date within the lead time, if it is dated `alone`."""
        notice = self.lead_end_of(need) - self.lead_end
        return self._shutdown_ahead or (need.due or 0) <= self.timetable.planning_end + notice

    def alone(self, need: Need, earliest: float) -> Booking:
        """The best date for something that is due, if there were no other job."""
        assert need.due is not None
        if need.due > self.lead_end + _FARTHEST:
            return Booking(need.due)
        if need.unit is None:
            return Booking(self.timetable.order_by(need, earliest))
        times = np.array(sorted(self.timetable.times_near_due(need, earliest)), float)
        best = (
            self.timetable.costs(need, earliest, times, self._past_limit([need])).argmin()
            if len(times) > 1
            else 0
        )
        return self._booking(need, earliest, float(times[best]))

    def depends_on_others(self, need: Need) -> bool:
        return bool(need.unit and (self._jobs_per_day or self._cost_stop(need.place.asset)))

    def is_outdated(self, need: Need, order: WorkOrder) -> bool:
        """Whether the order's date no longer fits its own advice, the shutdowns or the calendar."""
        date, timetable = order.date.timestamp(), self.timetable
        shutdown_gone = order.shutdown_cost is not None and not timetable.in_shutdown(date)
        if shutdown_gone or not timetable.allows(date):
            return True
        drifted = abs((need.due or 0) - order.due_at.timestamp()) > need.drift
        if self.depends_on_others(need):
            return drifted
        if need.trigger == "readings" and date > need.deadline:
            return True
        best = self.alone(need, self.freeze_end)
        if best.shutdown_cost is not None and not timetable.in_shutdown(date):
            return True  # a shutdown was added
        if best.date < date > need.deadline + need.drift / 10:
            return True
        # The advised date must have moved too, or one that lies midway would swing between two shutdowns.
        return drifted and abs(best.date - date) > need.drift

    def together(
        self, pending_jobs: Sequence[PendingJob], other_orders: Sequence[WorkOrder] = ()
    ) -> list[tuple[PendingJob, Booking]]:
        """A date for each job that has an order, or that could bear on a date within the lead time.

        The `other_orders` only take up room on their days.
        """
        groups = list(self._groups(pending_jobs))
        chosen = [pending for group in groups for pending in group]
        past_limit = self._past_limit([pending.need for pending in chosen])
        jobs = [job for group in groups for job in self._jobs(group, past_limit)]
        others = [self._fixed_job("", order.date.timestamp(), 0) for order in other_orders]
        placements = schedule(jobs + others, self._jobs_per_day, self.check)
        return [
            (pending, self._placed(pending, job, placement, chosen))
            for pending, job, placement in zip(chosen, jobs, placements, strict=False)
        ]

    def _groups(self, pending_jobs: Sequence[PendingJob]) -> Iterator[list[PendingJob]]:
        """The jobs that could share a stop, where one of them has an order or may soon need one."""
        groups: dict[str | Position, list[PendingJob]] = defaultdict(list)
        for pending in sorted(pending_jobs, key=lambda pending: (pending.need.due or 0, pending.need.place)):
            place = pending.need.place
            if pending.order or (pending.need.due or 0) <= self.lead_end + _FARTHEST:
                groups[place.asset if self._cost_stop(place.asset) else place].append(pending)
        for group in groups.values():
            soon: list[PendingJob] = []
            later: list[PendingJob] = []
            for pending in group:
                (soon if pending.order or self.may_come_within_lead(pending.need) else later).append(pending)
            if soon:
                yield soon + later[:_MOST_LATER]

    def _jobs(self, group: Sequence[PendingJob], past_limit: float) -> Iterator[Job]:
        timetable, asset = self.timetable, group[0].need.place.asset
        stop_cost = self._cost_stop(asset)
        rebooking = [self._cost_of_rebooking(pending) for pending in group]
        movable = [pending for pending, cost in zip(group, rebooking, strict=True) if cost < math.inf]
        times = self._offered_times(group, movable)
        days = timetable.days(times)

        for pending, cost in zip(group, rebooking, strict=True):
            self.check()
            date = pending.order.date.timestamp() if pending.order else None
            if date is not None and cost == math.inf:
                yield self._fixed_job(asset, date, stop_cost)
                continue
            allowed = times >= (earliest := self._earliest(pending))
            if cost and date and date >= self.lead_end:
                # Plans that far ahead change often, so it is not moved from one such date to another.
                allowed &= (times < self.lead_end) | (times == date)
            costs = timetable.costs(pending.need, earliest, times[allowed], past_limit)
            yield Job(asset, times[allowed], days[allowed], costs, stop_cost, date, cost)

    def _offered_times(self, group: Sequence[PendingJob], movable: Sequence[PendingJob]) -> Floats:
        timetable, offered = self.timetable, set[float]()
        for pending in movable:
            offered |= timetable.times_near_due(pending.need, self._earliest(pending))
        if movable and self.depends_on_others(group[0].need):
            dates = {pending.order.date.timestamp() for pending in group if pending.order}
            booked = {date for date in dates if self.as_of <= date <= self.lead_end + _FARTHEST}
            offered = timetable.shared_times(offered, booked) | timetable.all_shifts
        return np.array(sorted(offered), float)

    def _fixed_job(self, asset: str, date: float, stop_cost: float) -> Job:
        times = np.array([date])
        return Job(asset, times, self.timetable.days(times), np.zeros(1), stop_cost, date, math.inf)

    def _earliest(self, pending: PendingJob) -> float:
        """A new order may fall within the freeze, but only readings move one into it."""
        need = pending.need
        is_urgent = need.trigger == "readings" and need.deadline < self.freeze_end
        return self.freeze_end if pending.order and not is_urgent else self.as_of

    def _cost_of_rebooking(self, pending: PendingJob) -> float:
        need, order = pending.need, pending.order
        if order is None:
            return 0
        if pending.fixed or order.set_by_planner or order.date.timestamp() <= self.freeze_end:
            return math.inf
        if need.due is None or need.due > self.lead_end + _FARTHEST:
            return math.inf
        if self.is_outdated(need, order):
            return 0
        return _REBOOKING * (need.advice.price or 1) if self.depends_on_others(need) else math.inf

    def _past_limit(self, needs: Sequence[Need]) -> float:
        """A cost that nothing to be gained among these jobs can make up for."""
        advice = {need.advice for need in needs}
        dearest = max(((job.price or 1) + (job.terms.cost_failure or 0) for job in advice), default=1)
        return 10 * (dearest + max((asset.cost_stop for asset in self._assets.values()), default=0))

    def _placed(
        self, pending: PendingJob, job: Job, placement: Placement | None, chosen: Sequence[PendingJob]
    ) -> Booking:
        preferred = job.best_time
        if placement is None:
            return Booking(math.inf, preferred=preferred)
        if pending.order and placement.time == job.booked:
            booking = Booking(placement.time, pending.order.shutdown_cost)
        else:
            booking = self._booking(pending.need, self._earliest(pending), placement.time)
        if placement.shares_with:
            others = tuple(sorted(chosen[index].need.place for index in placement.shares_with))
            return booking._replace(stop=SharedStop(others, job.cost_stop, placement.saving))
        return (
            booking._replace(preferred=preferred)
            if placement.time not in (preferred, job.booked)
            else booking
        )

    def _booking(self, need: Need, earliest: float, date: float) -> Booking:
        if not self.timetable.in_shutdown(date):
            return Booking(date)
        advised = max(need.due or 0, earliest)
        if self.timetable.in_shutdown(advised) and abs(date - advised) < DAY:
            return Booking(date, 0.0)
        return Booking(date, float(need.cost_of_moving(advised, np.array([date]))[0]))
