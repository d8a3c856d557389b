"""What one part's plan asks for: units to replace, and spares to order."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from wearplan_service.messages.events import Position
from wearplan_service.orders.shutdowns import MoveCosts, Window, nearest
from wearplan_service.planning.due import MATERIAL, due_time, failure_chances
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings import Settings
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.store.plans import Current
from wearplan_service.times import DAY, to_seconds


class Booking(NamedTuple):
    date: float
    shutdown_cost: float | None = None


class Need(NamedTuple):
    plan: "PartPlan"
    place: Position
    life: float
    due: float | None
    """None if there is nothing to do."""
    slack: float
    """A smaller move of the date is not material."""
    unit: Unit | None = None
    """None for spares."""
    age: float = 0
    failure_chance: float | None = None
    quantity: int = 1

    @property
    def rank(self) -> tuple[bool, float, float, Position]:
        """Spares first, since the work needs them; then the greatest expected cost of failure."""
        risk = (self.failure_chance or 0) * (self.plan.own.cost_failure or 0)
        return self.unit is not None, -risk, self.due or 0, self.place


class PartPlan:
    """One part's plan, state under one destination's options."""

    def __init__(self, current: Current, settings: Settings, options: OrderSettings, as_of: float) -> None:
        self.advised, self._fit = current
        self.part = self.advised.part
        self.own = settings.of(self.part)
        self.zone = settings.timezone
        self.options = options
        self.as_of = as_of
        self.last_call = as_of + options.lead_days * DAY
        self.risk_days = max(options.lead_days, 1)
        self.shutdowns = [
            Window(to_seconds(one.start, self.zone), to_seconds(one.end, self.zone))
            for one in options.shutdowns
        ]

    @property
    def confidence(self) -> float | None:
        policy = self.advised.policy
        if policy.age is None or (self.own.method == "mle" and not self.own.scale):
            return None
        return policy.saving_over_failure.chance if policy.saving_over_failure else self.advised.life.wear_out

    @property
    def last_start(self) -> float:
        """No unit that started later can need an order yet."""
        age = self.advised.policy.age
        if age is None:
            return -math.inf
        if self.own.meter or any(
            start <= self.last_call and end > self.as_of for start, end in self.shutdowns
        ):
            return math.inf
        return self.last_call + 60 - age * self.own.seconds

    def replacements(self, units: Mapping[Position, Unit]) -> list[Need]:
        seconds, best = self.own.seconds, self.advised.policy.age
        ages = [unit.age_at(self.as_of, seconds) for unit in units.values()]
        spans = [(unit.pace or 0) * self.risk_days * DAY / seconds for unit in units.values()]
        return [
            Need(
                self,
                position,
                life=unit.since,
                due=due_time(unit, best, seconds),
                slack=MATERIAL * (best or 0) * seconds / (unit.pace or 1),
                unit=unit,
                age=age,
                failure_chance=None if unit.pace is None else chance,
            )
            for (position, unit), age, chance in zip(
                units.items(), ages, failure_chances(self._fit, ages, spans), strict=True
            )
        ]

    def spares(self) -> Need:
        own, spares, planned = self.own, self.advised.spares, self.advised.as_of
        order = spares.order if spares else None
        return Need(
            self,
            Position("", self.part),
            life=(spares.on_hand if spares else own.on_hand) or 0,
            due=planned.timestamp() + order.within * own.seconds if order and planned else None,
            slack=MATERIAL * own.period * own.seconds,
            quantity=order.quantity if order else 0,
        )

    def booking(self, need: Need, earliest: float) -> Booking | None:
        """When to do it, in whole minutes."""
        if need.due is None:
            return None
        date, bookings = max(need.due, earliest), []
        if need.unit:
            most = self.options.max_shutdown_cost * (self.own.cost_planned or 0)
            costs = {to: self._move_cost(need, date, to) for to in nearest(self.shutdowns, date, earliest)}
            bookings = [Booking(to, cost) for to, cost in costs.items() if cost <= most]
        best = min(bookings, key=lambda booking: booking.shutdown_cost or 0, default=Booking(date))
        return best._replace(date=math.ceil(best.date / 60) * 60)

    def _move_cost(self, need: Need, date: float, to: float) -> float:
        if to == date:
            return 0.0
        pace = (need.unit and need.unit.pace) or 0
        ages = (need.age + pace * (time - self.as_of) / self.own.seconds for time in (date, to))
        return self._move_costs.between(need.age, *ages) if self._move_costs else math.inf

    @cached_property
    def _move_costs(self) -> MoveCosts | None:
        age = self.advised.policy.age
        return MoveCosts(self._fit, age, self.own) if self._fit and age else None
