"""Turns a part's plan into a date for each unit in service, and the chance that the unit fails first."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from wearplan.advice import Policy
from wearplan.decisions.confidence import confidence
from wearplan.lifetime import Lifetime
from wearplan_service.messages.events import Position
from wearplan_service.messages.published import Due, Recommendation, Window
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import to_date, to_moment

_DRIFT = 0.05


@dataclass(frozen=True)
class PartPlan:
    """As much of a part's plan as its units' dates and chances need."""

    recommendation: Recommendation
    whole: Lifetime | None
    """The part's lifetime, with groups ignored."""
    by_group: Mapping[str, Lifetime]

    def lifetime(self, group: str | None) -> Lifetime | None:
        return self.by_group.get(group or "", self.whole)

    def policy(self, unit: Unit) -> Policy:
        return self.recommendation.for_group(unit.group).policy

    def failure_chances(
        self, units: Sequence[Unit], settings: PartSettings, as_of: float, period: float
    ) -> list[float | None]:
        """Each unit's chance of failing within `period`, which counts in the part's `unit`."""
        chances: list[float | None] = [None] * len(units)
        groups: dict[str, list[int]] = defaultdict(list)
        for index, unit in enumerate(units):
            if unit.pace is not None:
                groups[unit.group].append(index)
        for group, indexes in groups.items():
            if lifetime := self.lifetime(group):
                ages = [units[index].age_at(as_of, settings.seconds) for index in indexes]
                spans = [(units[index].pace or 0) * period for index in indexes]
                with np.errstate(invalid="ignore"):
                    # A unit so old that its survival underflows gives NaN, and is certain to fail.
                    found = np.nan_to_num(lifetime.failure_chance(ages, spans), nan=1.0)
                for index, chance in zip(indexes, found.tolist(), strict=True):
                    chances[index] = chance
        return chances


def allowed_drift(settings: PartSettings, age: float | None, unit: Unit | None = None) -> float:
    """How many seconds a published date may be out before it is moved.

    For a unit, that is a twentieth of the time that it takes to reach the replacement `age`. With no unit,
    the date is that of an order for spares, and it is a twentieth of the horizon.
    """
    span = (age or 0) / (unit.pace or 1) if unit else settings.period
    return _DRIFT * span * settings.seconds


def due_time(unit: Unit, age: float | None, seconds: float) -> float | None:
    """When the unit reaches an age. An idle unit never does, unless it already has."""
    if age is None:
        return None
    if not unit.pace:
        return to_date(unit.at) if unit.age >= age else None
    return to_date(unit.at + (age - unit.age) * seconds / unit.pace)


def due_dates(
    units: Mapping[Position, Unit], plan: PartPlan, settings: PartSettings, as_of: float
) -> list[Due]:
    """The state of each of one part's units, in the order given."""
    seconds, present = settings.seconds, to_moment(as_of)
    look_ahead_end = as_of + settings.notice_period * seconds

    def date(unit: Unit, age: float | None) -> datetime | None:
        time = due_time(unit, age, seconds)
        return None if time is None else to_moment(time)

    def window(unit: Unit, policy: Policy) -> Window | None:
        if policy.age is None or policy.window is None or not (start := date(unit, policy.window.low)):
            return None
        return Window(start=start, end=date(unit, policy.window.high))

    def state(position: Position, unit: Unit, chance: float | None) -> Due:
        advised = plan.recommendation.for_group(unit.group)
        due_at = date(unit, advised.policy.age)
        return Due(
            asset=position.asset,
            part=position.part,
            position=position.name or None,
            group=unit.group or None,
            as_of=present,
            status="due" if due_at and due_at.timestamp() <= look_ahead_end else "not_due",
            since=to_moment(unit.since),
            due_at=due_at,
            window=window(unit, advised.policy),
            unit=settings.meter or settings.time_unit,
            age=unit.age_at(as_of, seconds),
            age_known=unit.known,
            replacement_age=advised.policy.age,
            rate_of_use=unit.pace if settings.meter else None,
            horizon=settings.period,
            horizon_unit=settings.time_unit,
            failure_chance=chance,
            confidence=confidence(advised.policy, advised.life),
        )

    chances = plan.failure_chances(list(units.values()), settings, as_of, settings.period)
    return [state(*placed, chance) for placed, chance in zip(units.items(), chances, strict=True)]


def by_urgency(due: Due) -> tuple[float, Position]:
    return due.due_at.timestamp() if due.due_at else np.inf, due.place
