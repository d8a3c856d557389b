"""Lays the core's forecast on the calendar, for a part, an asset or the fleet, from files or the store."""

import calendar
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, tzinfo
from typing import NamedTuple

import numpy as np

from wearplan import Case, Fleet
from wearplan.advice import Notice
from wearplan.condition import ReadUnits
from wearplan.forecasting import MONTHS, USUAL_PERIODS, By, Forecaster, Period
from wearplan.risks import Score
from wearplan_service.errors import Refusal
from wearplan_service.messages.events import Position
from wearplan_service.messages.forecast import Forecast, ForecastPeriod
from wearplan_service.planning.solver import PartCase, solve
from wearplan_service.planning.timeline import Unit
from wearplan_service.times import YEAR, to_moment, to_seconds

_MOST_YEARS_AHEAD = 50
_ROUNDING = 1.0  # seconds
_LATER_START = Notice(
    "later_start",
    "Work that is due before the start is taken as done by then. That includes what is overdue.",
)


class Question(NamedTuple):
    """Which forecast is wanted."""

    by: By = "month"
    periods: int | None = None
    start: datetime | None = None
    """Where the first period begins, if not at the as-of time. One that has begun counts from that time."""
    part: str | None = None
    asset: str | None = None


class CalendarForecast:
    """A forecast to which parts are added a few at a time, so that a large fleet needs little memory."""

    def __init__(self, question: Question, as_of: float | None, zone: tzinfo) -> None:
        """`as_of` is None if no record has a date."""
        self._question, self._as_of = question, as_of
        months = [
            MONTHS[question.by] * at for at in range((question.periods or USUAL_PERIODS[question.by]) + 1)
        ]
        self._dates: Sequence[datetime | None] = [None] * len(months)
        edges = [month / 12 for month in months]
        if as_of is not None:
            first = _first_date(question.start, as_of, zone)
            dates = [_months_later(first, month) for month in months]
            edges = [(date.timestamp() - as_of) / YEAR for date in dates]
            if edges[1] * YEAR <= _ROUNDING:
                raise Refusal(
                    f"The start must be from the as-of time, {to_moment(as_of):%Y-%m-%d %H:%M} UTC, or less "
                    f"than a {question.by} before it."
                )
            # What is overdue falls at exactly 0, and a date has lost the as-of time's last digits.
            if edges[0] * YEAR <= _ROUNDING:
                edges[0], dates[0] = 0, to_moment(as_of).astimezone(zone)
            self._dates = dates
        elif question.start:
            raise Refusal("A life table has no dates, so its forecast cannot start at one.")
        self._starts_later = edges[0] > 0
        self._forecaster = Forecaster(edges)

    def add(self, cases: Sequence[PartCase], on_asset: Mapping[Position, Unit]) -> None:
        """`on_asset` holds the units of the asset that the question names, if it names one."""
        # The stock is not needed here, and takes most of a solve's time.
        for asked, plan in zip(cases, solve([_without_stock(one) for one in cases]), strict=True):
            case = plan.case
            if self._question.asset is not None:
                units = [unit for position, unit in on_asset.items() if position.part == asked.part]
                fleet = _fleet(case, units, asked.as_of or 0)
                case = replace(case, fleet=fleet, foreseen=tuple(_foreseen(case, units, fleet)))
            self._forecaster.add(asked.part, case, plan.advice)

    def result(self) -> Forecast:
        found, dates = self._forecaster.result(), self._dates
        return Forecast(
            as_of=None if self._as_of is None else to_moment(self._as_of),
            by=self._question.by,
            part=self._question.part,
            asset=self._question.asset,
            periods=list(map(_dated, found.periods, dates, dates[1:])),
            total=_dated(found.total, dates[0], dates[-1]),
            parts=found.parts,
            notices=(*found.notices, _LATER_START) if self._starts_later else found.notices,
        )


def _first_date(start: datetime | None, as_of: float, zone: tzinfo) -> datetime:
    first = as_of if start is None else to_seconds(start, zone)
    if first > as_of + _MOST_YEARS_AHEAD * YEAR:
        raise Refusal(f"The start must be within {_MOST_YEARS_AHEAD} years of the as-of time.")
    return to_moment(first).astimezone(zone)


def _months_later(date: datetime, months: int) -> datetime:
    """The same day of a later month, or that month's last day if it is shorter."""
    year, month = divmod(12 * date.year + date.month - 1 + months, 12)
    if year > 9998:
        raise Refusal("A forecast cannot run beyond the year 9998.")
    return date.replace(year, month + 1, min(date.day, calendar.monthrange(year, month + 1)[1]))


def _without_stock(asked: PartCase) -> PartCase:
    return asked._replace(case=replace(asked.case, horizon=None))


def _fleet(case: Case, units: Sequence[Unit], as_of: float) -> Fleet:
    """These units alone. One whose meter has shown no rate yet has the part's mean pace, as in the stock."""
    usual = float(np.average(case.fleet.pace, weights=case.fleet.count)) if case.fleet.count.any() else 0.0
    fleet = Fleet.of(
        age=[unit.age_at(as_of, YEAR / (case.year_length or 1)) for unit in units],
        pace=[usual if unit.pace is None else unit.pace for unit in units],
        group=[unit.group for unit in units],
    )
    if not case.risks:
        return fleet
    scores = [unit.score or Score() for unit in units]
    risk, size = np.array([(score.risk, score.size) for score in scores]).reshape(-1, 2).T
    return replace(fleet, risk=risk, size=size)


def _foreseen(case: Case, units: Sequence[Unit], fleet: Fleet) -> Iterator[ReadUnits]:
    """Those of these units whose readings foretell their end, with the notice that the part's others have."""
    model = next((other for other in case.foreseen if isinstance(other, ReadUnits) and other.pace), None)
    for unit, age in zip(units, fleet.age.tolist(), strict=True):
        if model and unit.prognosis and unit.pace:
            faster = unit.pace / model.pace  # the notice and the time between readings are held as ages
            read_every = model.read_every and model.read_every * faster
            yield ReadUnits(unit.prognosis, age, unit.pace, 1, model.notice * faster, read_every)


def _dated(period: Period, start: datetime | None, end: datetime | None) -> ForecastPeriod:
    return ForecastPeriod(
        start=start,
        end=end,
        advised=period.advised,
        present=period.present,
        run_to_failure=period.run_to_failure,
    )
