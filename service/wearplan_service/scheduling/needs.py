"""What a part's plan asks for: jobs on units, and spares to order. Dates are chosen later, in `dates`."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from wearplan import Evidence, Fleet, Policy
from wearplan.decisions.confidence import confidence
from wearplan.decisions.moving import MoveCosts
from wearplan.lifetime import Lifetime
from wearplan.numerics.arrays import Floats
from wearplan_service.messages.events import Position
from wearplan_service.messages.orders import Kind
from wearplan_service.messages.published import Recommendation, RiskBasis, Task
from wearplan_service.planning.outlook import Outlook, PartPlan, allowed_drift, due_time, outlooks
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import DAY

Trigger = Literal["age", "readings", "max_days", "interval"]
"""What makes a job due."""

_DRIFT = 0.05  # of the time from a job's `life` to its date, where no age gives that date
_KINDS: dict[Task, Kind] = {"replace": "replacement", "test": "test", "inspect": "inspection"}


class JobAdvice:
    """The advice for units that share a lifetime and a policy, as far as one destination may act on it."""

    def __init__(
        self,
        recommendation: Recommendation,
        terms: PartSettings,
        policy: Policy,
        lifetime: Lifetime | None = None,
        *,
        group: str | None = None,
        size: float = 1.0,
    ) -> None:
        self.recommendation = recommendation
        self.terms = terms
        self.policy = policy
        self.group = group
        """None unless the part is advised by group."""
        self.price = (terms.cost_test if policy.interval else (terms.cost_planned or 0) * size) or 0.0
        """Of one job. It is 0 if the terms give none."""
        self.notice = terms.notice * terms.seconds
        """How many seconds it takes from deciding on a job to doing it."""
        self.set_by_limit = bool(policy.limit and policy.limit.binds)
        self.confidence: float | None = None
        self.too_unsure = False
        self._lifetime = lifetime
        self._table: MoveCosts | None = None

    def require_confidence(self, found: float | None, least: float) -> None:
        """Judges whether the advised age is sure enough to act on."""
        policy, terms = self.policy, self.terms
        gives_none = policy.age is not None and terms.method == "mle" and not terms.scale
        self.confidence = None if gives_none and not self.set_by_limit else found
        self.too_unsure = policy.age is not None and (self.confidence or 0) < least
        # A limit must be kept, however unsure the cheaper age before it is.
        if policy.limit and self.too_unsure:
            self.policy = replace(policy, age=policy.limit.age)
            self.confidence, self.too_unsure, self.set_by_limit = 1.0, False, True

    def move_costs(self, age: float, replaced_at: Floats, pace: float) -> Floats:
        """The expected cost of replacing a unit of this age at each later age, up to a constant."""
        if self._lifetime is None or self.policy.age is None:
            # With no lifetime, only a limit gives an age. An early swap then wastes a share of the unit.
            return -self.price * replaced_at / (self.policy.age or 1)
        if self._table is None:
            case = self.terms.case(Evidence.of([], []), Fleet.of(0, pace=pace or 1), dated=True)
            self._table = MoveCosts(
                replace(case, cost_planned=self.price or None), self._lifetime, self.policy
            )
        return self._table.at(age, replaced_at)


class Need(NamedTuple):
    """One unit's job, or one part's spares."""

    advice: JobAdvice
    place: Position
    """For spares, the part with no asset."""
    as_of: float
    life: float
    """When the unit's life began; for a test, when it was last seen; for spares, the stock."""
    due: float | None
    """The advised time. None if there is nothing to do."""
    drift: float
    """An order's date is left alone until it is out by this many seconds."""
    kind: Kind = "spares"
    trigger: Trigger = "age"
    unit: Unit | None = None
    """None for spares."""
    age: float = 0
    failure_chance: float | None = None
    """Within `risk_days`, if the unit is left in place."""
    risk_days: float = 0
    quantity: int = 1
    basis: RiskBasis | None = None
    why: str | None = None
    """What sets the unit apart, if anything but its age does."""

    @property
    def stock(self) -> float:
        """For spares: the stock on hand and on order."""
        return self.life

    @property
    def rank(self) -> tuple[bool, float, float, Position]:
        """Sorts spares first, since the work needs them, and then by the expected cost of a failure."""
        risk = (self.failure_chance or 0) * (self.advice.terms.cost_failure or 0)
        return self.unit is not None, -risk, self.due or 0, self.place

    @property
    def deadline(self) -> float:
        """The time past which the job may not be put off, if there is one."""
        advice, terms, times = self.advice, self.advice.terms, [math.inf]
        if self.unit is None or self.due is None:
            return math.inf
        if self.kind == "test":
            return self.due if advice.set_by_limit else math.inf
        if self.kind == "inspection":
            return self.due  # a longer gap can miss a defect's whole warning
        if self.trigger == "readings":
            return self.due + self.drift / 10  # so that the noise of each reading does not move it
        if terms.max_days:
            times.append(self.unit.since + terms.max_days * DAY)
        if advice.policy.limit:
            times.append(due_time(self.unit, advice.policy.limit.age, terms.seconds) or math.inf)
        return min(times)

    def cost_of_moving(self, start: float, times: Floats) -> Floats:
        """What it is expected to cost to do the job at each of these times, and not at `start`.

        A test at the share x of its best interval loses (x - 1)^2 of its price, as the time spent failed
        grows with the square of the interval. A swap before its `deadline` wastes that share of the unit.
        """
        advice, moments = self.advice, np.append(times, start)
        if self.trigger == "age":
            pace = (self.unit and self.unit.pace) or 0
            ages = self.age + pace * (moments - self.as_of) / advice.terms.seconds
            costs = advice.move_costs(self.age, ages, pace)
        else:
            shares = (moments - self.life) / max((self.due or 0) - self.life, 1)
            costs = advice.price * ((shares - 1) ** 2 if self.trigger == "interval" else -shares)
        return np.asarray(np.maximum(costs[:-1] - costs[-1], 0))


class PartNeeds:
    """Works out the needs of one part, for one destination."""

    def __init__(self, plan: PartPlan, terms: PartSettings, options: OrderSettings, as_of: float) -> None:
        self.recommendation = plan.recommendation
        self.has_own_dates = plan.has_own_dates(terms)
        """Whether a unit's start does not tell when it is due."""
        self.notice = terms.notice * terms.seconds
        self._plan = plan
        self._terms = terms
        self._options = options
        self._as_of = as_of
        self._advice: dict[Hashable, tuple[Outlook, JobAdvice]] = {}

    @property
    def lives(self) -> int:
        """How many are on record, ended or not."""
        evidence = self.recommendation.evidence
        return evidence.failures + evidence.censored + evidence.in_service

    def last_start(self, due_by: float) -> float:
        """No unit that started later than this can be due by then, unless the part `has_own_dates`."""
        age = self.recommendation.youngest_age
        if age is None:
            return -math.inf
        # By a meter each unit ages at its own pace, so its start does not tell whether it is due.
        return math.inf if self._terms.meter else due_by - age * self._terms.seconds

    def jobs(self, units: Mapping[Position, Unit]) -> list[Need]:
        period = self._risk_days * DAY / self._terms.seconds
        found = outlooks(units, self._plan, self._terms, self._as_of, period)
        return list(map(self._job, units, units.values(), found))

    @cached_property
    def spares(self) -> Need:
        advised, terms = self.recommendation, self._terms
        spares, planned = advised.spares, advised.as_of
        purchase = spares.order if spares else None
        advice = JobAdvice(advised, terms, advised.policy)
        advice.require_confidence(confidence(advised.policy, advised.life), self._options.min_confidence)
        return Need(
            advice,
            Position("", advised.part),
            self._as_of,
            life=(spares.on_hand or 0) + spares.on_order if spares else 0,
            due=planned.timestamp() + purchase.within * terms.seconds if purchase and planned else None,
            drift=allowed_drift(terms, None),
            quantity=purchase.quantity if purchase else 0,
        )

    @property
    def _risk_days(self) -> float:
        return max(self._options.lead_days, 1)

    def _job(self, place: Position, unit: Unit, outlook: Outlook) -> Need:
        terms, trigger = self._terms, self._trigger(unit, outlook)
        advice = self._advice_for(unit, outlook, trigger)
        life = unit.last_seen or unit.since if trigger == "interval" else unit.since
        if trigger == "age":
            due = due_time(unit, advice.policy.age, terms.seconds)
            drift = allowed_drift(terms, advice.policy.age, unit)
        else:
            due, drift = outlook.due, _DRIFT * max((outlook.due or life) - life, 0)
        return Need(
            advice,
            place,
            self._as_of,
            life,
            due,
            drift,
            _KINDS[outlook.task],
            trigger,
            unit,
            age=unit.age_at(self._as_of, terms.seconds),
            failure_chance=outlook.failure_chance,
            risk_days=self._risk_days,
            basis=outlook.basis,
            why=outlook.why if trigger != "age" or outlook.basis in ("attributes", "history") else None,
        )

    def _trigger(self, unit: Unit, outlook: Outlook) -> Trigger:
        if outlook.task != "replace":
            return "interval"
        max_days = self._terms.max_days
        if max_days and outlook.due is not None and abs(outlook.due - unit.since - max_days * DAY) <= 1:
            return "max_days"
        by_signals_limit = outlook.basis == "limit" and outlook.policy.limit is None
        return "readings" if outlook.basis == "condition" or by_signals_limit else "age"

    def _advice_for(self, unit: Unit, outlook: Outlook, trigger: Trigger) -> JobAdvice:
        """Units share one, and with it a table of costs, for as long as they share a policy."""
        advised, key = self.recommendation, (id(outlook.policy), trigger, unit.group)
        if key not in self._advice:
            group = unit.group if advised.for_group(unit.group) is not advised else None
            advice = JobAdvice(
                advised, self._terms, outlook.policy, outlook.lifetime, group=group, size=outlook.size
            )
            if trigger == "age":
                advice.require_confidence(outlook.confidence, self._options.min_confidence)
            self._advice[key] = outlook, advice  # keeping the outlook keeps its policy's id in use
        return self._advice[key][1]
