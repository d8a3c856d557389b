"""Which times a job may be given, and what each of them costs.

Each rule about dates either forbids a time or adds to its cost, so that one optimiser can weigh them all.
A day off is forbidden. A time outside a shutdown costs `max_shutdown_cost` more, and one past a part's limit
costs far more.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from wearplan.numerics.arrays import Floats, Ints
from wearplan_service.scheduling.needs import Need
from wearplan_service.scheduling.shifts import Shifts
from wearplan_service.settings import Settings
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.times import DAY, to_seconds

MINUTE = 60

_BEYOND_LEAD = 28 * DAY  # how far past the lead time a full day's jobs are spread
_MOST_DAYS = 400 * DAY  # however long the lead time, each working day is weighed only this far ahead
_STEPS = 12  # times tried for a shared stop between the dates of two jobs
_MANY_DATES = 50  # among more dates than this, one time between each two is enough
_TIE_BREAK = 1e-6  # of a job's price for each day moved, so that the nearer of two equal times wins


class Timetable:
    def __init__(self, settings: Settings, options: OrderSettings, as_of: float) -> None:
        zone, calendar = settings.timezone, settings.calendar
        self.shifts = Shifts(calendar, zone) if calendar else None
        self.shutdowns = [
            (to_seconds(span.start, zone), to_seconds(span.end, zone)) for span in options.shutdowns
        ]
        self.lead_end = as_of + options.lead_days * DAY + MINUTE
        """An order is raised once its date lies before this."""
        self.planning_end = self.lead_end + _BEYOND_LEAD * bool(calendar)
        """The jobs that are due by then compete for the days within the lead time."""
        self._as_of = as_of
        self._share_for_shutdown = options.max_shutdown_cost
        self._every_day = bool(calendar and calendar.jobs_per_day)

    def allows(self, time: float) -> bool:
        return self.shifts is None or self.shifts.starts_at(time)

    def in_shutdown(self, time: float) -> bool:
        return any(start <= time < end for start, end in self.shutdowns)

    def days(self, times: Floats) -> Ints:
        """The local date of each time. Without a calendar no day can be full, and any numbering will do."""
        if self.shifts is None:
            return (times // DAY).astype(np.int64)
        return np.array([self.shifts.day_of(time) for time in times.tolist()], np.int64)

    def times_near_due(self, need: Need, earliest: float) -> set[float]:
        """The times around a job's advised one, and the nearest shutdowns. One of them is its best alone."""
        advised = max(need.due or 0, earliest)
        times = self._around(advised)
        if self.in_shutdown(advised) and self.shifts is None:
            return times
        offered = sorted(time for window in self.shutdowns for time in self._within(*window, earliest))
        times.update(
            [time for time in offered if time < advised][-1:],
            [time for time in offered if time >= advised][:1],
        )
        return {time for time in times if time >= earliest}

    def shared_times(self, own_times: Iterable[float], booked: Iterable[float]) -> set[float]:
        """The times at which jobs with these advised and booked times might meet."""
        anchors = sorted({*own_times, *booked})
        times = {time for time in anchors if self.allows(time)}
        steps = _STEPS if len(anchors) <= _MANY_DATES else 2
        for first, last in pairwise(anchors):
            if self.shifts and last - first <= 2 * _STEPS * DAY:
                times.update(self.shifts.between(first, last))
            else:
                times.update(*map(self._around, np.linspace(first, last, steps + 1)[1:-1].tolist()))
        return times

    @cached_property
    def all_shifts(self) -> set[float]:
        """Every shift to which a job could go if its advised day is full. Empty if no day can be full."""
        if not (self.shifts and self._every_day):
            return set()
        return set(self.shifts.between(self._as_of, min(self.planning_end, self._as_of + _MOST_DAYS)))

    def costs(self, need: Need, earliest: float, times: Floats, past_limit: float) -> Floats:
        """`past_limit` is the cost of passing the part's limit, and of each day spent beyond it."""
        advised, planned = max(need.due or 0, earliest), need.advice.price
        costs = (
            need.cost_of_moving(advised, times) + _TIE_BREAK * (planned or 1) * np.abs(times - advised) / DAY
        )
        days_late = (times - max(need.deadline, earliest) - MINUTE) / DAY
        costs += np.where(days_late > 0, past_limit * (1 + np.maximum(days_late, 0)), 0)
        if self.shutdowns:
            outside = np.array([not self.in_shutdown(time) for time in times.tolist()])
            costs += outside * self._share_for_shutdown * planned
        return costs

    def order_by(self, need: Need, earliest: float) -> float:
        """When to order spares: on the last working day that is in time, or else on the first there is."""
        advised = max(need.due or 0, earliest)
        return min(time for time in self._around(advised) if time >= earliest)

    def _around(self, time: float) -> set[float]:
        if self.shifts is None:
            return {_whole_minute(time)}
        return {self.shifts.last_until(time), self.shifts.first_from(time)}

    def _within(self, start: float, end: float, earliest: float) -> Sequence[float]:
        """What a shutdown offers: its start, or with a calendar each shift that starts in it."""
        start = max(start, earliest)
        if start >= end:
            return []
        if self.shifts is None:
            return [_whole_minute(start)]
        return self.shifts.between(start, min(end - 1, start + _MOST_DAYS))


def _whole_minute(time: float) -> float:
    return math.ceil(time / MINUTE) * MINUTE
