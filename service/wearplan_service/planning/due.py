"""Turns the outlook of each unit in service into its due row."""

import math
from collections.abc import Mapping
from datetime import datetime

from wearplan_service.messages.events import Position
from wearplan_service.messages.published import Due, Window
from wearplan_service.planning.outlook import Outlook, PartPlan, outlooks
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import to_moment


def due_dates(
    units: Mapping[Position, Unit], plan: PartPlan, settings: PartSettings, as_of: float
) -> list[Due]:
    """The state of each of one part's units, in the order given."""
    seconds, period, present = settings.seconds, settings.period, to_moment(as_of)
    look_ahead_end = as_of + settings.notice_period * seconds

    def state(position: Position, unit: Unit, outlook: Outlook) -> Due:
        window = outlook.window
        return Due(
            asset=position.asset,
            part=position.part,
            position=position.name or None,
            group=unit.group or None,
            as_of=present,
            status="due" if outlook.due is not None and outlook.due <= look_ahead_end else "not_due",
            since=to_moment(unit.since),
            due_at=_date(outlook.due),
            window=Window(start=to_moment(window[0]), end=_date(window[1])) if window else None,
            unit=settings.meter or settings.time_unit,
            age=unit.age_at(as_of, seconds),
            age_known=unit.known,
            replacement_age=outlook.replacement_age,
            rate_of_use=unit.pace if settings.meter else None,
            horizon=period,
            horizon_unit=settings.time_unit,
            failure_chance=outlook.failure_chance,
            confidence=outlook.confidence,
            size=outlook.size,
            relative_risk=outlook.relative_risk,
            life_left=outlook.life_left,
            basis=outlook.basis,
            why=outlook.why,
            next_reading=_date(outlook.next_reading),
            task=outlook.task,
            last_seen=_date(unit.last_seen) if outlook.task != "replace" else None,
        )

    found = outlooks(units, plan, settings, as_of, period, detailed=True) if units else []
    return list(map(state, units, units.values(), found))


def by_urgency(due: Due) -> tuple[float, float, Position]:
    """The soonest first; with no date, the nearest to their age, and then the likeliest to fail."""
    if due.due_at:
        return due.due_at.timestamp(), 0, due.place
    if due.as_of is None and due.replacement_age:  # a life table's
        return math.inf, -1 - due.age / due.replacement_age, due.place
    return math.inf, -(due.failure_chance or 0), due.place


def _date(time: float | None) -> datetime | None:
    return None if time is None else to_moment(time)
