"""When each unit in service is due, and how likely it is to fail first."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np

from wearplan.decisions.confidence import confidence
from wearplan.fit import Fit
from wearplan_service.messages.events import Position
from wearplan_service.messages.published import Due, Recommendation, Window
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import to_date, to_moment

MATERIAL = 0.05


def allowed_drift(settings: PartSettings, age: float | None, unit: Unit | None = None) -> float:
    """How many seconds a published date may be out before it is moved.

    For a unit, that is a twentieth of the time that it takes to reach the replacement `age`. With no unit,
    the date is that of an order for spares, and it is a twentieth of the horizon.
    """
    span = (age or 0) / (unit.pace or 1) if unit else settings.period
    return MATERIAL * span * settings.seconds


def due_time(unit: Unit, age: float | None, seconds: float) -> float | None:
    """When the unit reaches an age. An idle unit never does, unless it already has."""
    if age is None:
        return None
    if not unit.pace:
        return to_date(unit.at) if unit.age >= age else None
    return to_date(unit.at + (age - unit.age) * seconds / unit.pace)


def assess(
    units: Mapping[Position, Unit],
    recommendation: Recommendation,
    fit: Fit | None,
    settings: PartSettings,
    as_of: float,
) -> list[Due]:
    """The state of each of one part's units, in the order given."""
    policy, seconds = recommendation.policy, settings.seconds
    present, last_call = to_moment(as_of), as_of + settings.notice_period * seconds
    ages = [unit.age_at(as_of, seconds) for unit in units.values()]
    chances = failure_chances(fit, ages, [(unit.pace or 0) * settings.period for unit in units.values()])

    def date(unit: Unit, age: float | None) -> datetime | None:
        time = due_time(unit, age, seconds)
        return None if time is None else to_moment(time)

    def window(unit: Unit) -> Window | None:
        if policy.age is None or policy.window is None or not (start := date(unit, policy.window.low)):
            return None
        return Window(start=start, end=date(unit, policy.window.high))

    return [
        Due(
            asset=position.asset,
            part=position.part,
            position=position.name or None,
            as_of=present,
            status="due" if (at := date(unit, policy.age)) and at.timestamp() <= last_call else "not_due",
            since=to_moment(unit.since),
            due_at=at,
            window=window(unit),
            unit=settings.meter or settings.time_unit,
            age=age,
            age_known=unit.known,
            replacement_age=policy.age,
            rate_of_use=unit.pace if settings.meter else None,
            horizon=settings.period,
            horizon_unit=settings.time_unit,
            failure_chance=None if unit.pace is None else chance,
            confidence=confidence(policy, recommendation.life),
        )
        for (position, unit), age, chance in zip(units.items(), ages, chances, strict=True)
    ]


def by_urgency(due: Due) -> tuple[float, Position]:
    return due.due_at.timestamp() if due.due_at else np.inf, due.place


def failure_chances(fit: Fit | None, ages: list[float], spans: list[float]) -> list[float | None]:
    if fit is None:
        return [None] * len(ages)
    with np.errstate(invalid="ignore"):
        # A unit so old that its survival underflows gives NaN, and is certain to fail.
        return list(np.nan_to_num(fit.failure_chance(ages, spans), nan=1.0).tolist())
