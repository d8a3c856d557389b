"""The times at which shifts start, from `[calendar]` and the plant's time zone."""

from datetime import date, datetime, tzinfo

from wearplan_service.settings.calendar import WEEK, CalendarSettings
from wearplan_service.times import to_date, to_moment


class Shifts:
    """Days are the plant's local dates, numbered as `date.toordinal` does."""

    def __init__(self, calendar: CalendarSettings, zone: tzinfo) -> None:
        self._calendar = calendar
        self._zone = zone
        self._starts: dict[int, float | None] = {}
        self._days: dict[float, int] = {}

    def day_of(self, time: float) -> int:
        return self._days.get(time) or to_moment(to_date(time)).astimezone(self._zone).toordinal()

    def starts_at(self, time: float) -> bool:
        return self._start_on(self.day_of(time)) == time

    def is_working_day(self, time: float) -> bool:
        return self._start_on(self.day_of(time)) is not None

    def between(self, first: float, last: float) -> list[float]:
        starts = map(self._start_on, range(self.day_of(first), self.day_of(last) + 1))
        return [start for start in starts if start is not None and first <= start <= last]

    def last_until(self, time: float) -> float:
        day = self.day_of(time)
        while (start := self._start_on(day)) is None or start > time:
            day -= 1
        return start

    def first_from(self, time: float) -> float:
        day = self.day_of(time)
        while (start := self._start_on(day)) is None or start < time:
            day += 1
        return start

    def _start_on(self, day: int) -> float | None:
        """None on a day off. On the night that the clocks skip the start, it comes that much later."""
        if day not in self._starts:
            local, calendar, start = date.fromordinal(day), self._calendar, None
            if WEEK[local.weekday()] in calendar.working_days and local not in calendar.holidays:
                start = datetime.combine(local, calendar.start, self._zone).timestamp()
                self._days[start] = day
            self._starts[day] = start
        return self._starts[day]
