"""What a part's plan asks for: units to replace, and spares to order. Dates are chosen later, in `dates`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearplan import Evidence, Fleet
from wearplan.decisions.confidence import confidence
from wearplan.decisions.moving import MoveCosts
from wearplan.numerics.arrays import Floats
from wearplan_service.messages.events import Position
from wearplan_service.messages.orders import Kind
from wearplan_service.planning.due import PartPlan, allowed_drift, due_time
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import DAY


class GroupAdvice:
    """The advice for the units of one group of a part, as far as one destination may act on it."""

    def __init__(self, plan: PartPlan, group: str | None, own: PartSettings, min_confidence: float) -> None:
        self.own = own
        self.recommendation = plan.recommendation
        self._lifetime = plan.lifetime(group)
        self._table: MoveCosts | None = None
        advised = plan.recommendation.for_group(group)
        self.group = group if advised is not plan.recommendation else None
        self.policy = policy = advised.policy
        self.confidence = confidence(policy, advised.life)
        limit = policy.limit
        self.set_by_limit = bool(limit and limit.binds)
        if policy.age is not None and own.method == "mle" and not own.scale and not self.set_by_limit:
            self.confidence = None
        self.too_unsure = policy.age is not None and (self.confidence or 0) < min_confidence
        if limit and self.too_unsure:  # a limit must be kept, however unsure the cheaper age before it is
            self.policy = replace(policy, age=limit.age)
            self.confidence, self.too_unsure, self.set_by_limit = 1.0, False, True

    def move_costs(self, age: float, replaced_at: Floats, pace: float) -> Floats:
        """The expected cost of replacing a unit of this age at each later age, up to a constant."""
        if self._lifetime is None or self.policy.age is None:
            # With no lifetime, only a limit gives an age. An early swap then wastes a share of the unit.
            return -(self.own.cost_planned or 0) * replaced_at / (self.policy.age or 1)
        if self._table is None:
            case = self.own.case(Evidence.of([], []), Fleet.of(0, pace=pace or 1), dated=True)
            self._table = MoveCosts(case, self._lifetime, self.policy)
        return self._table.at(age, replaced_at)


class Need(NamedTuple):
    """One unit's replacement, or one part's spares."""

    advice: GroupAdvice
    place: Position
    """For spares, the part with no asset."""
    as_of: float
    life: float
    """When the unit's life began; for spares, the stock on hand and on order."""
    due: float | None
    """The advised time. None if there is nothing to do."""
    drift: float
    """An order's date is left alone until it is out by this many seconds."""
    unit: Unit | None = None
    """None for spares."""
    age: float = 0
    failure_chance: float | None = None
    """Within `risk_days`, if the unit is left in place."""
    risk_days: float = 0
    quantity: int = 1
    why: str | None = None

    @property
    def kind(self) -> Kind:
        return "replacement" if self.unit else "spares"

    @property
    def stock(self) -> float:
        """For spares: the stock on hand and on order."""
        return self.life

    @property
    def rank(self) -> tuple[bool, float, float, Position]:
        """Sorts spares first, since the work needs them, and then by the expected cost of a failure."""
        risk = (self.failure_chance or 0) * (self.advice.own.cost_failure or 0)
        return self.unit is not None, -risk, self.due or 0, self.place

    @property
    def deadline(self) -> float:
        """When the unit reaches its part's `max_age` or `max_failure_chance`."""
        limit = self.advice.policy.limit
        time = due_time(self.unit, limit.age, self.advice.own.seconds) if self.unit and limit else None
        return math.inf if time is None else time

    def cost_of_moving(self, start: float, times: Floats) -> Floats:
        """What it is expected to cost to replace the unit at each of these times, and not at `start`."""
        pace = (self.unit and self.unit.pace) or 0
        ages = self.age + pace * (np.append(times, start) - self.as_of) / self.advice.own.seconds
        costs = self.advice.move_costs(self.age, ages, pace)
        return np.asarray(np.maximum(costs[:-1] - costs[-1], 0))


class PartNeeds:
    """Works out the needs of one part, for one destination."""

    def __init__(self, plan: PartPlan, own: PartSettings, options: OrderSettings, as_of: float) -> None:
        self.recommendation = plan.recommendation
        self._plan = plan
        self._own = own
        self._options = options
        self._as_of = as_of
        self._groups: dict[str | None, GroupAdvice] = {}

    @property
    def lives(self) -> int:
        """How many are on record, ended or not."""
        evidence = self.recommendation.evidence
        return evidence.failures + evidence.censored + evidence.in_service

    def last_start(self, due_by: float) -> float:
        """No unit that started later than this can be due by then."""
        age = self.recommendation.youngest_age
        if age is None:
            return -math.inf
        # By a meter each unit ages at its own pace, so its start does not tell whether it is due.
        return math.inf if self._own.meter else due_by - age * self._own.seconds

    def jobs(self, units: Mapping[Position, Unit]) -> list[Need]:
        own, as_of, risk_days = self._own, self._as_of, max(self._options.lead_days, 1)
        chances = self._plan.failure_chances(list(units.values()), own, as_of, risk_days * DAY / own.seconds)
        return [
            Need(
                advice := self._advice(unit.group),
                position,
                as_of,
                life=unit.since,
                due=due_time(unit, advice.policy.age, own.seconds),
                drift=allowed_drift(own, advice.policy.age, unit),
                unit=unit,
                age=unit.age_at(as_of, own.seconds),
                failure_chance=chance,
                risk_days=risk_days,
            )
            for (position, unit), chance in zip(units.items(), chances, strict=True)
        ]

    @cached_property
    def spares(self) -> Need:
        own, spares, planned = self._own, self.recommendation.spares, self.recommendation.as_of
        purchase = spares.order if spares else None
        return Need(
            self._advice(None),
            Position("", self.recommendation.part),
            self._as_of,
            life=(spares.on_hand or 0) + spares.on_order if spares else 0,
            due=planned.timestamp() + purchase.within * own.seconds if purchase and planned else None,
            drift=allowed_drift(own, None),
            quantity=purchase.quantity if purchase else 0,
        )

    def _advice(self, group: str | None) -> GroupAdvice:
        if group not in self._groups:
            self._groups[group] = GroupAdvice(self._plan, group, self._own, self._options.min_confidence)
        return self._groups[group]
