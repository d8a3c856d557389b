"""The work list: each job that is due by some time, once, whether or not it has an order.

A job with no order gets the date that an order would get, so the list keeps to the calendar and to the crew.
"""

import asyncio
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from wearplan.wording.quantities import amount
from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Position
from wearplan_service.messages.orders import Kind
from wearplan_service.messages.published import Message
from wearplan_service.orders import rules, wording
from wearplan_service.orders.ledger import Ledger
from wearplan_service.orders.listing import ListedOrder
from wearplan_service.orders.lives import follow_lives
from wearplan_service.orders.survey import Survey, dates_now
from wearplan_service.scheduling.dates import Booking, Dates, PendingJob
from wearplan_service.scheduling.needs import Need
from wearplan_service.settings.calendar import CalendarSettings
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.settings.site import ON_PAGE
from wearplan_service.times import DAY, to_moment

NOT_YET_RAISED = "Its order has yet to be raised"
MOST_UNORDERED = 5000  # jobs that are given a date, those due soonest


class ListedJob(Message):
    """One unit's job, or one part's request for spares."""

    date: datetime | None
    """Null if the crew has no room for it."""
    asset: str | None
    part: str
    position: str | None
    group: str | None
    kind: Kind
    title: str
    due_at: datetime
    why: str | None = None
    """What sets this unit's date apart from that of the others of its part."""
    stop: str | None = None
    stop_saving: float | None = None
    """For the whole stop."""
    day_off: bool = False
    """A planner or the freeze keeps it on a day that is no working day."""
    why_no_order: str | None = None
    orders: Sequence[ListedOrder] = ()
    """One for each destination."""


class WorkList(NamedTuple):
    jobs: list[ListedJob]
    """In the order of their dates."""
    cancelled: list[ListedJob]
    """What planners have cancelled, which is no work to do."""
    left_out: int
    """How many more are due than were given a date."""


async def work_list(service: Service, end: float) -> WorkList:
    """The jobs that are due or dated before `end`."""
    settings = service.settings
    if not settings.work_orders and not settings.calendar:
        settings = settings.model_copy(update={"calendar": CalendarSettings()})
    options = next(iter(settings.work_orders), ON_PAGE)
    lead_days = max(options.lead_days, (end - await service.present()) / DAY)
    options = options.model_copy(update={"parts": None, "lead_days": lead_days})

    found = Survey(await dates_now(service, options, settings))
    orders = await _read_orders(service, options, found)
    reasons = _Reasons(found.dates.as_of, settings.work_orders, await _capped(service))
    return await asyncio.to_thread(_work_list, found, orders, reasons, end)


async def _read_orders(
    service: Service, options: OrderSettings, found: Survey
) -> dict[Position, list[ListedOrder]]:
    """Fills the survey, and returns the orders that are open or that a planner has closed.

    An order whose unit has gone is left out at once, though the next review has yet to close it.
    """
    ledgers = {Ledger(service.store, each.name): each for each in service.settings.work_orders}
    entries = {ledger: await ledger.current() for ledger in ledgers}
    places = {entry.order.place for current in entries.values() for entry in current}
    await found.read(service, options, places, found.dates.timetable.planning_end)
    orders = defaultdict(list)
    for ledger, current in entries.items():
        lives = await follow_lives(service.store, current, found.units, ledgers[ledger])
        paused = await ledger.paused()
        for place, entry in lives.going_on.items():
            if entry.order.status == "open" or entry.closed_by_planner:
                orders[place].append(ListedOrder.of(entry, ledger.name, paused))
    return dict(orders)


async def _capped(service: Service) -> set[str]:
    """The destinations that may be given no more orders today."""
    return {
        options.name
        for options in service.settings.work_orders
        if await Ledger(service.store, options.name).raised_today() >= options.max_per_day
    }


class _Reasons(NamedTuple):
    as_of: float
    destinations: Sequence[OrderSettings]
    capped: set[str]

    def why_no_order(self, need: Need, date: float) -> str | None:
        """None if no orders are raised at all."""
        if not self.destinations:
            return None
        options = next((each for each in self.destinations if each.covers(need.place.part)), None)
        if options is None:
            return "No destination takes this part"
        if options.dry_run:
            return "Orders are on a dry run"
        if rules.why_too_unsure(need):
            return "The advice is too unsure for an order"
        lead = max(options.lead_days * DAY, need.advice.notice)
        if date >= self.as_of + lead:
            return f"It is ordered {amount(lead / DAY, 'day')} ahead"
        if options.name in self.capped:
            return f"The cap of {options.max_per_day:,} new orders a day is reached"
        return NOT_YET_RAISED


def _work_list(
    found: Survey, orders: Mapping[Position, list[ListedOrder]], reasons: _Reasons, end: float
) -> WorkList:
    dates, jobs, cancelled, pending_jobs = found.dates, [], [], []
    for place, listed in orders.items():
        if open_orders := [order for order in listed if order.status == "open"]:
            jobs.append(_ordered(open_orders, found.units.get(place), dates))
            if place.asset:
                pending_jobs.append(PendingJob(found.units[place], _leading(open_orders), fixed=True))
        elif all(order.status == "cancelled" for order in listed):
            cancelled.append(_ordered(listed, found.units.get(place), dates))

    unordered = sorted(
        (need for need in found.units.values() if need.due is not None and need.place not in orders),
        key=lambda need: (need.due, need.place),
    )
    pending_jobs += map(PendingJob, unordered[:MOST_UNORDERED])
    for (need, order, _), booking in dates.together(pending_jobs):
        if order is None:
            jobs.append(_unordered(need, booking, reasons))
    left_out = sum((need.due or 0) < end for need in unordered[MOST_UNORDERED:])
    return WorkList(_before(end, jobs), _before(end, cancelled), left_out)


def _leading(orders: Iterable[ListedOrder]) -> ListedOrder:
    """Of one job's orders, that whose date counts: a planner's, or else the earliest."""
    return min(orders, key=lambda order: (not order.set_by_planner, order.date))


def _ordered(orders: list[ListedOrder], need: Need | None, dates: Dates) -> ListedJob:
    """The advice is today's, since an order that is frozen or that a planner has set does not follow it."""
    order, shifts = _leading(orders), dates.timetable.shifts
    shared = {name: value for name, value in order if name in ListedJob.model_fields}
    if need and need.due is not None:
        shared |= {"due_at": to_moment(round(need.due)), "why": need.why}
    day_off = bool(shifts and not shifts.is_working_day(order.date.timestamp()))
    return ListedJob(**shared, day_off=day_off, orders=orders)


def _unordered(need: Need, booking: Booking, reasons: _Reasons) -> ListedJob:
    return ListedJob(
        date=to_moment(booking.date) if booking.date < math.inf else None,
        asset=need.place.asset,
        part=need.place.part,
        position=need.place.name or None,
        group=need.unit.group or None if need.unit else None,
        kind=need.kind,
        title=wording.title(need),
        due_at=to_moment(round(need.due or 0)),
        why=need.why,
        stop=wording.stop_id(need, booking),
        stop_saving=booking.stop.saving if booking.stop else None,
        why_no_order=reasons.why_no_order(need, booking.date),
    )


def _before(end: float, jobs: Iterable[ListedJob]) -> list[ListedJob]:
    def date(job: ListedJob) -> float:
        return job.date.timestamp() if job.date else math.inf

    within = (job for job in jobs if min(date(job), job.due_at.timestamp()) < end)
    return sorted(within, key=lambda job: (date(job), job.asset or "", job.part, job.position or ""))
