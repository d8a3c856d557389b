"""Chooses the dates of one destination's orders, all together, and keeps the dates already given steady.

`prices` says what each time would cost a job, and the core's `schedule` finds the cheapest dates.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wearplan.decisions.stops import Job, Placement, schedule
from wearplan_service.messages.events import Position
from wearplan_service.orders.needs import Need
from wearplan_service.orders.order import WorkOrder
from wearplan_service.orders.prices import Prices
from wearplan_service.settings import Settings
from wearplan_service.settings.calendar import cost_stop
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.times import DAY, YEAR

_REBOOKING = 0.05  # of a planned replacement: what must be gained before an order is moved for another's sake
_FARTHEST = 10 * YEAR  # past the lead time. A job that is due later still is left out of the planning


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


class Request(NamedTuple):
    """A unit that needs a date, with the open order that it has so far."""

    need: Need
    order: WorkOrder | None = None
    in_progress: bool = False


class Dates:
    def __init__(self, settings: Settings, options: OrderSettings, as_of: float) -> None:
        self.zone = settings.timezone
        self.prices = prices = Prices(settings, options, as_of)
        self.as_of = as_of
        self.last_call = prices.last_call
        self.thaw = as_of + options.freeze_days * DAY
        """The end of the freeze."""
        self._assets = settings.assets
        self._jobs_per_day = settings.calendar.jobs_per_day if settings.calendar else None
        self._shutdown_ahead = any(start < self.last_call and end > as_of for start, end in prices.shutdowns)

    @property
    def reach(self) -> float:
        """No unit that is due later than this can bear on a date within the lead time."""
        drawn_forward = self._shutdown_ahead or any(asset.cost_stop for asset in self._assets.values())
        return math.inf if drawn_forward else self.prices.horizon

    def alone(self, need: Need, earliest: float) -> Booking:
        """The best date for something that is due, if there were no other job."""
        assert need.due is not None
        if need.due > self.last_call + _FARTHEST:
            return Booking(need.due)
        if need.unit is None:
            return Booking(self.prices.order_by(need, earliest))
        times = np.array(sorted(self.prices.own_times(need, earliest)), float)
        best = (
            self.prices.costs(need, earliest, times, self._past_limit([need])).argmin()
            if len(times) > 1
            else 0
        )
        return self._booking(need, earliest, float(times[best]))

    def depends_on_others(self, need: Need) -> bool:
        return bool(need.unit and (self._jobs_per_day or cost_stop(self._assets, need.place.asset)))

    def is_outdated(self, need: Need, order: WorkOrder) -> bool:
        """Whether the order's date no longer fits its own advice, the shutdowns or the calendar."""
        date, prices = order.date.timestamp(), self.prices
        if not prices.allows(date) or (order.shutdown_cost is not None and not prices.in_shutdown(date)):
            return True
        drifted = abs((need.due or 0) - order.due_at.timestamp()) > need.drift
        if self.depends_on_others(need):
            return drifted
        best = self.alone(need, self.thaw)
        if best.shutdown_cost is not None and not prices.in_shutdown(date):
            return True  # a shutdown was added
        if best.date < date > need.deadline + need.drift / 10:
            return True
        # The advised date must have moved too, or one that lies midway would swing between two shutdowns.
        return drifted and abs(best.date - date) > need.drift

    def together(self, requests: Sequence[Request]) -> list[tuple[Request, Booking]]:
        """A date for each request that matters yet."""
        groups = list(self._groups(requests))
        chosen = [request for group in groups for request in group]
        past_limit = self._past_limit([request.need for request in chosen])
        jobs = [job for group in groups for job in self._jobs(group, past_limit)]
        return [
            (request, self._placed(request, job, placement, chosen))
            for request, job, placement in zip(chosen, jobs, schedule(jobs, self._jobs_per_day), strict=True)
        ]

    def _groups(self, requests: Sequence[Request]) -> Iterator[list[Request]]:
        """The jobs that could share a stop, where one of them has an order or may soon need one."""
        groups: dict[str | Position, list[Request]] = defaultdict(list)
        for request in sorted(requests, key=lambda request: request.need.rank):
            place = request.need.place
            if request.order or (request.need.due or 0) <= self.last_call + _FARTHEST:
                groups[place.asset if cost_stop(self._assets, place.asset) else place].append(request)
        for group in groups.values():
            if self._shutdown_ahead or any(
                one.order or (one.need.due or 0) <= self.prices.horizon for one in group
            ):
                yield group

    def _jobs(self, group: Sequence[Request], past_limit: float) -> Iterator[Job]:
        prices, asset = self.prices, group[0].need.place.asset
        stop_cost = cost_stop(self._assets, asset)
        rebooking = [self._cost_of_rebooking(request) for request in group]
        movable = [request for request, cost in zip(group, rebooking, strict=True) if cost < math.inf]
        offered = set[float]().union(*(prices.own_times(one.need, self._earliest(one)) for one in movable))
        if movable and self.depends_on_others(group[0].need):
            booked = {one.order.date.timestamp() for one in group if one.order}
            booked = {date for date in booked if self.as_of <= date <= self.last_call + _FARTHEST}
            offered = prices.shared_times(offered, booked) | prices.spare_times
        times = np.array(sorted(offered), float)
        days = prices.days(times)

        for request, cost in zip(group, rebooking, strict=True):
            date = request.order.date.timestamp() if request.order else None
            if cost == math.inf:
                only = np.array([date], float)
                yield Job(asset, only, prices.days(only), np.zeros(1), stop_cost, date, cost)
            else:
                own = times >= (earliest := self._earliest(request))
                costs = prices.costs(request.need, earliest, times[own], past_limit)
                yield Job(asset, times[own], days[own], costs, stop_cost, date, cost)

    def _earliest(self, request: Request) -> float:
        """A new order may fall within the freeze, but none is moved into it."""
        return self.thaw if request.order else self.as_of

    def _cost_of_rebooking(self, request: Request) -> float:
        need, order = request.need, request.order
        if order is None:
            return 0
        if request.in_progress or order.set_by_planner or order.date.timestamp() <= self.thaw:
            return math.inf
        if need.due is None or need.due > self.last_call + _FARTHEST:
            return math.inf
        if self.is_outdated(need, order):
            return 0
        return _REBOOKING * (need.advice.own.cost_planned or 1) if self.depends_on_others(need) else math.inf

    def _past_limit(self, needs: Sequence[Need]) -> float:
        """A cost that nothing to be gained among these jobs can make up for."""
        parts = {need.place.part: need.advice.own for need in needs}.values()
        dearest = max(((own.cost_planned or 1) + (own.cost_failure or 0) for own in parts), default=1)
        return 10 * (dearest + max((asset.cost_stop for asset in self._assets.values()), default=0))

    def _placed(
        self, request: Request, job: Job, placement: Placement | None, chosen: Sequence[Request]
    ) -> Booking:
        preferred = float(job.times[job.costs.argmin()])
        if placement is None:
            return Booking(math.inf, preferred=preferred)
        if request.order and placement.time == job.booked:
            booking = Booking(placement.time, request.order.shutdown_cost)
        else:
            booking = self._booking(request.need, self._earliest(request), placement.time)
        if placement.shares_with:
            others = tuple(sorted(chosen[index].need.place for index in placement.shares_with))
            return booking._replace(stop=SharedStop(others, job.cost_stop, placement.saving))
        return (
            booking._replace(preferred=preferred)
            if placement.time not in (preferred, job.booked)
            else booking
        )

    def _booking(self, need: Need, earliest: float, date: float) -> Booking:
        if not self.prices.in_shutdown(date):
            return Booking(date)
        own = max(need.due or 0, earliest)
        if self.prices.in_shutdown(own) and abs(date - own) < DAY:
            return Booking(date, 0.0)
        return Booking(date, float(need.cost_of_moving(own, np.array([date]))[0]))
