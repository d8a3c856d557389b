"""Each unit's own risk, policy and life left, from its part's advice and its single lives."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wearplan.advice import Advice, Estimate, Group, Life, Policy
from wearplan.advising import unlike
from wearplan.advising.unlike import Kind
from wearplan.case import Case
from wearplan.decisions import life_left
from wearplan.decisions.confidence import confidence
from wearplan.lifetime import Lifetime, mean_hazard, predictive
from wearplan.lives import Lives
from wearplan.models.unit_risks import fit_risks
from wearplan.numerics.arrays import Floats
from wearplan.planner import recommend
from wearplan.risks import Factor, Risks, Score
from wearplan.wording import units as words
from wearplan.wording.units import Basis

__all__ = [
    "FleetAdvice",
    "PartModel",
    "UnitAdvice",
    "Units",
    "fit_risks",
    "planned_units",
    "recommend_units",
    "with_risks",
]

_DOUBT_STEP = 0.35  # units whose doubts, as relative errors, are so near share one policy
_SIZE_STEP = 0.2  # under minimal repair, where the size changes a unit's lifetime but not its best age


class UnitAdvice(NamedTuple):
    """The advice for one unit in service."""

    lifetime: Lifetime | None
    """From new, in its position. Units that are nearly alike share one."""
    policy: Policy
    confidence: float | None
    relative_risk: float | None
    """Its hazard over that of the part's average unit of the same age and size."""
    basis: Basis
    why: str
    failure_chance: float | None = None
    """Within the horizon."""
    life_left: Estimate | None = None


class FleetAdvice(NamedTuple):
    part: Advice
    """Its life and its policy are those of the average unit."""
    factors: tuple[Factor, ...]
    units: list[UnitAdvice]
    """One for each row that is in service, in order."""


def recommend_units(lives: Lives, **terms: Any) -> FleetAdvice:
    """The advice for a part and for each of its units. `terms` are those of a `Case`.

    >>> load = np.tile([40, 90], 20)
    >>> age = np.repeat(np.linspace(3, 12, 20), 2) * np.where(load == 90, 0.5, 1)
    >>> lives = Lives.of([*age, 1, 1], [1] * 40 + [0, 0], attributes={"load": [*load, 40, 90]})
    >>> advice = recommend_units(lives, cost_planned=1, cost_failure=5)
    >>> advice.factors[0].matters, [round(unit.policy.age) for unit in advice.units]
    (True, [4, 2])
    """
    advice, part, units = planned_units(lives, **terms)
    spans = lives.pace[lives.in_service] * (part.case.horizon or math.nan)
    each = zip(part.advise(units), part.failure_chances(units, spans), part.lives_left(units), strict=True)
    found = [unit._replace(failure_chance=chance, life_left=left) for unit, chance, left in each]
    return FleetAdvice(advice, part.case.risks.factors if part.case.risks else (), found)


def planned_units(lives: Lives, **terms: Any) -> tuple[Advice, "PartModel", "Units"]:
    """The part's advice, what it gives each unit's from, and the units in service."""
    case = Case(evidence=lives.evidence, fleet=lives.fleet, **terms)
    case = with_risks(case, fit_risks(lives, case))
    [advice] = recommend([case])
    part = PartModel(
        case, advice.life, advice.policy, advice.groups, advice.lifetime, advice.group_lifetimes or {}
    )
    scores = case.risks.score_units(lives) if case.risks and case.risks.units_differ else ()
    return advice, part, Units(lives.age[lives.in_service], lives.group[lives.in_service].tolist(), scores)


def with_risks(case: Case, risks: Risks | None, later: float = 0.0) -> Case:
    """The case with a fit that was made so long before it, in the horizon's unit."""
    if not risks:
        return case
    units, fitted_units = case.fleet.count.sum(), sum(risks.cohorts.count)
    # If units have come or gone since, all count as average until the next fit.
    is_current = risks.units_differ and units and abs(fitted_units - units) <= 0.02 * units
    return replace(case, risks=risks, fleet=risks.cohorts.fleet(later) if is_current else case.fleet)


class Units(NamedTuple):
    """Some of a part's units in service, in columns."""

    age: Floats
    group: Sequence[str]
    scores: Sequence[Score] = ()
    """Empty where nothing but age and group sets them apart."""

    def by_group(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, group in enumerate(self.group):
            rows[group].append(row)
        return rows

    def multiples(self, rows: list[int]) -> tuple[Floats, Floats]:
        """Their hazards over the average unit's, and the doubt in each."""
        if not self.scores:
            return np.ones(len(rows)), np.zeros(len(rows))
        risk, size, variance = np.array([self.scores[row][:3] for row in rows]).T
        return risk * size, variance


@dataclass(frozen=True)
class PartModel:
    """As much of a part's advice as its units' advice needs."""

    case: Case
    """Only its terms and its risks count."""
    life: Life
    policy: Policy
    groups: Sequence[Group]
    whole: Lifetime | None
    by_group: Mapping[str, Lifetime]
    _kinds: dict[tuple[str, Kind], tuple[Lifetime, Policy]] = field(default_factory=dict, init=False)

    def advise(self, units: Units) -> list[UnitAdvice]:
        """All but the chance of failure and the life left."""
        found: dict[int, UnitAdvice] = {}
        groups, ages = {group.name: group for group in self.groups}, units.age.tolist()
        change = self.case.risks.change if self.case.risks else None
        scores = units.scores or [Score()] * len(ages)
        for name, rows in units.by_group().items():
            life, policy = (
                (groups[name].life, groups[name].policy) if name in groups else (self.life, self.policy)
            )
            group_risk = self._group_risk(name)
            for row, (lifetime, own) in zip(rows, self._plans(name, life, policy, units, rows), strict=True):
                score = scores[row]
                reason = words.reason(score, name, group_risk, change) or words.by_age(
                    ages[row], own, self.case.unit
                )
                relative_risk = score.risk * group_risk if lifetime else None
                found[row] = UnitAdvice(lifetime, own, confidence(own, life), relative_risk, *reason)
        return [found[row] for row in range(len(ages))]

    def failures_within(self, units: Units, spans: Floats) -> Floats:
        """Two rows: each unit's chance of failing within its span, and its failures if each were repaired.

        Both are NaN with no lifetime, or where the span is.
        """
        found = np.full((2, len(spans)), np.nan)
        for lifetime, rows in self._lifetimes(units):
            ages, multiples = units.age[rows], units.multiples(rows)
            found[:, rows] = life_left.failures_within(lifetime, ages, np.nan_to_num(spans[rows]), *multiples)
        return np.where(np.isnan(spans), np.nan, found)

    def failures_if_renewed(self, units: Units, spans: Floats) -> Floats:
        """`failures_within`, for a new unit in each position.

        Where no unit was watched so young, the fit only guesses. If it guesses that a new unit is worse than
        an old one, as it may from old pipes of several makes, the new unit is taken not to fail.
        """
        scores = [score._replace(risk=score.risk_if_renewed) for score in units.scores]
        found = self.failures_within(Units(np.zeros(len(spans)), units.group, scores), spans)
        return found * 0 if self.is_youth_unknown(float(np.nan_to_num(spans).max(initial=0))) else found

    def is_youth_unknown(self, span: float) -> bool:
        """Whether next to no unit was watched below this age, and the fit has a new unit fail the most."""
        if not (self.whole and self.case.risks) or self.case.risks.youngest <= span:
            return False
        ages = np.array([0, self.case.risks.youngest])
        new, youngest = life_left.failures_within(
            self.whole, ages, np.full(2, span), np.ones(2), np.zeros(2)
        )[1]
        return bool(new > youngest)

    def failure_chances(self, units: Units, spans: Floats) -> list[float | None]:
        """Where units are alike, each lifetime's own sum is used, which is exact for a Weibull."""
        chances = self.failures_within(units, spans)[0] if units.scores else np.full(len(spans), np.nan)
        for lifetime, rows in () if units.scores else self._lifetimes(units):
            with np.errstate(invalid="ignore"):
                found = lifetime.failure_chance(units.age[rows], np.nan_to_num(spans[rows]))
            # A unit so old that its survival underflows gives NaN, and is certain to fail.
            chances[rows] = np.nan_to_num(found, nan=1.0)
        chances[np.isnan(spans)] = np.nan
        return [None if math.isnan(chance) else chance for chance in chances.tolist()]

    def lives_left(self, units: Units) -> list[Estimate | None]:
        found = np.full((len(units.age), 3), np.nan)
        for lifetime, rows in self._lifetimes(units):
            found[rows] = life_left.life_left(lifetime, units.age[rows], *units.multiples(rows))
        return [None if math.isnan(figures[0]) else Estimate(*figures) for figures in found.tolist()]

    def _lifetimes(self, units: Units) -> Iterator[tuple[Lifetime, list[int]]]:
        """Each group's lifetime, if it has one, with the rows of its units."""
        for name, rows in units.by_group().items():
            if lifetime := self.by_group.get(name, self.whole):
                yield lifetime, rows

    def _group_risk(self, name: str) -> float:
        """A group's hazard over the part's, by the part's median life."""
        if not self.whole or name not in self.by_group:
            return 1.0
        log_median, of_part = self._at_median_life
        of_group = mean_hazard([self.by_group[name]]).log_cumulative_hazard(log_median)
        return math.exp(min(max(float((of_group - of_part)[0]), -30), 30))

    @cached_property
    def _at_median_life(self) -> tuple[Floats, Floats]:
        """The logs of the part's median life, and of its cumulative hazard by then."""
        assert self.whole
        log_median = predictive([self.whole]).log_quantile(0.5)
        return log_median, mean_hazard([self.whole]).log_cumulative_hazard(log_median)

    def _plans(
        self, name: str, life: Life, policy: Policy, units: Units, rows: list[int]
    ) -> Sequence[tuple[Lifetime | None, Policy]]:
        lifetime, scores, risks = self.by_group.get(name, self.whole), units.scores, self.case.risks
        if not (lifetime and scores and risks):
            return [(lifetime, policy)] * len(rows)
        by_repair = self.case.policy == "minimal_repair" and not self.case.max_failure_chance
        risk, size, variance = np.array([scores[row][:3] for row in rows]).T
        rounded = (
            _rounded(risk, risks.step),
            _rounded(size, max(risks.step, _SIZE_STEP) if by_repair else risks.step),
            (np.rint(np.sqrt(variance) / _DOUBT_STEP) * _DOUBT_STEP) ** 2,
        )
        kinds = list(map(Kind._make, np.column_stack(rounded).tolist()))
        new = [kind for kind in set(kinds) if (name, kind) not in self._kinds]
        plans = (
            unlike.planned_repairs(self.case, lifetime, life, policy, new)
            if by_repair
            else unlike.planned(self.case, lifetime, life, new)
        )
        self._kinds.update(((name, kind), plan) for kind, plan in zip(new, plans, strict=True))
        return [self._kinds[name, kind] for kind in kinds]


def _rounded(values: Floats, log_step: float) -> Floats:
    return np.exp(np.rint(np.log(values) / log_step) * log_step)
