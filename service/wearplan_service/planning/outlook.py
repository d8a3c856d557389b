"""What lies ahead of each unit in service. Due rows, work orders and budgets all come from `outlooks`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from wearplan import Estimate, Evidence, Fleet, Policy
from wearplan.condition.prognosis import Terms
from wearplan.lifetime import Lifetime
from wearplan.numerics.arrays import Floats
from wearplan.risks import Risks, Score
from wearplan.units import PartModel, UnitAdvice, Units
from wearplan_service.messages.events import Position
from wearplan_service.messages.published import Recommendation, RiskBasis, Task
from wearplan_service.planning.tasks import with_task
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings.parts import PartSettings

_DRIFT = 0.05
_NO_EVIDENCE, _NO_FLEET = Evidence.of([], []), Fleet.of()


@dataclass(frozen=True)
class PartPlan:
    """As much of a part's plan as its units' dates and chances need."""

    recommendation: Recommendation
    whole: Lifetime | None
    """The part's lifetime, with groups ignored."""
    by_group: Mapping[str, Lifetime]
    risks: Risks | None = None
    """None unless its units differ in more than age and group."""
    _models: list[tuple[PartSettings, PartModel]] = field(default_factory=list, init=False, compare=False)

    def lifetime(self, group: str | None) -> Lifetime | None:
        """That of the group's average unit."""
        return self.by_group.get(group or "", self.whole)

    def has_own_dates(self, settings: PartSettings) -> bool:
        """Whether a unit's date depends on more than its start and its group."""
        advised = self.recommendation
        return bool(self.risks or settings.max_days or advised.policy.interval or advised.condition)

    def model(self, settings: PartSettings) -> PartModel:
        """It is kept, with the policies that it works out, for as long as the settings are the same."""
        for known, model in self._models:
            if known == settings:
                return model
        advised, fleet = self.recommendation, self.risks.cohorts.fleet() if self.risks else _NO_FLEET
        case = replace(settings.case(_NO_EVIDENCE, fleet, dated=advised.as_of is not None), risks=self.risks)
        model = PartModel(case, advised.life, advised.policy, advised.groups, self.whole, self.by_group)
        self._models[:] = [(settings, model)]
        return model


class Outlook(NamedTuple):
    """What lies ahead of one unit. The fields are those of `Due`, with times in seconds."""

    lifetime: Lifetime | None
    """From new, in its position. Units that are nearly alike share one."""
    policy: Policy
    confidence: float | None
    relative_risk: float | None
    basis: RiskBasis
    why: str
    due: float | None
    replacement_age: float | None
    size: float
    failure_chance: float | None = None
    window: tuple[float, float | None] | None = None
    life_left: Estimate | None = None
    next_reading: float | None = None
    task: Task = "replace"


def outlooks(
    units: Mapping[Position, Unit],
    plan: PartPlan,
    settings: PartSettings,
    as_of: float,
    period: float | None = None,
    *,
    detailed: bool = False,
) -> list[Outlook]:
    """The outlook of each of one part's units, in the order given.

    The chance of failure is within `period`, which counts in the part's `unit`; with none, it is left out.
    The window and the life left are worked out only if `detailed`.
    """
    model, columns, seconds = (
        plan.model(settings),
        _in_columns(units, plan, settings, as_of),
        settings.seconds,
    )
    nothing = [None] * len(units)
    chances = model.failure_chances(columns, _paces(units) * period) if period else nothing
    lives_left = model.lives_left(columns) if detailed else nothing

    def outlook(unit: Unit, advice: UnitAdvice, chance: float | None, life_left: Estimate | None) -> Outlook:
        age, size = advice.policy.age, unit.score.given_size if unit.score else 1.0
        window = _window(unit, advice.policy, seconds) if detailed else None
        found = Outlook(*advice[:6], due_time(unit, age, seconds), age, size, chance, window, life_left)
        if unit.prognosis:
            found = _by_readings(found, unit, settings, as_of, period)
        return with_task(found, unit, settings, as_of)

    return list(map(outlook, units.values(), model.advise(columns), chances, lives_left))


def risk_over(
    units: Mapping[Position, Unit],
    plan: PartPlan,
    settings: PartSettings,
    as_of: float,
    period: float,
    *,
    renewed: bool = False,
) -> tuple[Floats, Floats]:
    """Each unit's chance of failing within the period, and its failures if each were repaired; or NaN.

    If `renewed`, they are those of a new unit in its position.
    """
    columns = _in_columns(units, plan, settings, as_of)
    model, spans = plan.model(settings), _paces(units) * period
    chances, failures = (model.failures_if_renewed if renewed else model.failures_within)(columns, spans)
    read = {row: placed for row, placed in enumerate(units.items()) if placed[1].prognosis and not renewed}
    by_readings = outlooks(dict(read.values()), plan, settings, as_of, period) if read else ()
    for row, outlook in zip(read, by_readings, strict=True):
        if outlook.basis in ("condition", "limit") and outlook.failure_chance is not None:
            chances[row] = failures[row] = outlook.failure_chance
    return chances, failures


def allowed_drift(settings: PartSettings, age: float | None, unit: Unit | None = None) -> float:
    """How many seconds a published date may be out before it is moved.

    For a unit, that is a twentieth of the time that it takes to reach the replacement `age`. With no unit,
    the date is that of an order for spares, and it is a twentieth of the horizon.
    """
    span = (age or 0) / (unit.pace or 1) if unit else settings.period
    return _DRIFT * span * settings.seconds


def due_time(unit: Unit, age: float | None, seconds: float) -> float | None:
    return None if age is None else unit.time_at(age, seconds)


def _by_readings(
    by_age: Outlook, unit: Unit, settings: PartSettings, as_of: float, period: float | None
) -> Outlook:
    """The outlook of a unit with a prognosis. Under proof tests or inspections, those keep their dates."""
    assert unit.prognosis
    pace, seconds = unit.pace or 0.0, settings.seconds
    terms = Terms(
        cost_planned=settings.cost_planned and settings.cost_planned * by_age.size,
        cost_failure=settings.cost_failure,
        horizon=period * pace if period and unit.pace is not None else None,
        notice=settings.notice * pace,
        read_every=settings.read_every and settings.read_every * pace,
        max_age=settings.max_age,
        max_failure_chance=settings.max_failure_chance,
        unit=settings.meter or settings.time_unit,
    )
    found = unit.prognosis.outlook(unit.age_at(as_of, seconds), terms, by_age.lifetime, by_age.policy)
    outlook = by_age._replace(next_reading=due_time(unit, found.next_reading_age, seconds))
    if not found.basis or by_age.policy.interval:
        return outlook
    age = found.replacement_age
    return outlook._replace(
        policy=Policy("run_to_failure" if age is None else "replace_at_age", by_age.policy.kind, age),
        confidence=None,
        basis=found.basis,
        why=found.why,
        due=due_time(unit, age, seconds),
        replacement_age=age,
        failure_chance=found.failure_chance,
        window=None,
        life_left=found.life_left,
    )


def _window(unit: Unit, policy: Policy, seconds: float) -> tuple[float, float | None] | None:
    if (
        policy.age is None
        or policy.window is None
        or (start := due_time(unit, policy.window.low, seconds)) is None
    ):
        return None
    return start, due_time(unit, policy.window.high, seconds)


def _in_columns(
    units: Mapping[Position, Unit], plan: PartPlan, settings: PartSettings, as_of: float
) -> Units:
    seconds = settings.seconds
    return Units(
        age=np.array([unit.age_at(as_of, seconds) for unit in units.values()], float),
        group=[unit.group for unit in units.values()],
        scores=[unit.score or Score() for unit in units.values()] if plan.risks else (),
    )


def _paces(units: Mapping[Position, Unit]) -> Floats:
    """NaN where a meter has shown no rate."""
    return np.array([unit.pace for unit in units.values()], float)
