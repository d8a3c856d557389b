"""Scores the advice for single units: their ranking by risk, their own hazards and their own ages."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

import numpy as np

from wearplan import Evidence
from wearplan.numerics.arrays import Floats
from wearplan.risks import Score
from wearplan.wording.quantities import estimated
from wearplan_service.backtest.scores import Ranking
from wearplan_service.backtest.watching import Watched
from wearplan_service.messages.events import FAILURES, Event, Position
from wearplan_service.planning.offline import by_position
from wearplan_service.planning.outlook import Outlook, outlooks, risk_over
from wearplan_service.planning.single_lives import lives_of
from wearplan_service.planning.solver import Plan
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings import Settings
from wearplan_service.settings.parts import PartSettings

_RISKIEST = 0.05
_SMALL_FLEET_UNITS, _SMALL_FLEET_SHARE = 10, 0.25
_CLASSES = 3


class UnitClass(NamedTuple):
    """Later lives that are costed together, at one replacement age."""

    name: str
    lives: Evidence
    age: float | None
    share: float
    """Of the later service."""
    size: float = 1.0
    """Over the part's average."""


@dataclass(frozen=True)
class UnitsAtCutoff:
    """One part's units in service at a cut-off, with the plan of that day."""

    plan: Plan
    units: Mapping[Position, Unit]
    settings: PartSettings
    cutoff: float
    end: float

    def contenders(self, seen: Watched, past: Mapping[Position, int]) -> Floats:
        """A row for each unit: the failures foreseen, those in its past, and those that came."""
        period = (self.end - self.cutoff) / self.settings.seconds
        chance, foreseen = risk_over(self.units, self.plan.for_units, self.settings, self.cutoff, period)
        if self.settings.policy != "minimal_repair":
            # A failure brings a new unit, which may fail too.
            new = {position: unit._replace(at=self.cutoff, age=0.0) for position, unit in self.units.items()}
            span = period * np.array([unit.pace or 0 for unit in self.units.values()])
            foreseen = chance + np.maximum(span - self._lives_left(self.units), 0) / self._lives_left(new)
        came = Counter(life.position for life in seen.lives if life.failed)
        counts = np.array([(past.get(position, 0), came[position]) for position in self.units]).reshape(-1, 2)
        known = np.array([unit.known for unit in self.units.values()], bool)
        return np.asarray(np.column_stack((np.nan_to_num(foreseen), counts))[known])

    def weighted_evidence(self, seen: Watched) -> Evidence:
        """The period's lives, each counted as often as its hazard is the average unit's."""
        risks = self.plan.case.risks
        if not (risks and risks.units_differ):
            return seen.evidence()
        timelines = {
            position: timeline
            for position, timeline in seen.timelines.items()
            if timeline.unit or any(one.exit is not None for one in timeline.observations)
        }
        lives = lives_of(list(timelines.values()), self.settings, self.end)
        # A position's history counts only up to the cut-off.
        frailties = np.array([self._score(position).frailty for position in timelines])
        scores = replace(risks, spread=0.0).score(lives)
        return replace(lives, count=scores.risk * scores.size * frailties[lives.position]).evidence

    def classes(self, later: Watched) -> list[UnitClass]:
        """The later lives in a few classes, by their position's own age. None unless some unit has one."""
        ages = {position: one.replacement_age or math.inf for position, one in self._outlooks.items()}
        if not (finite := [age for age in ages.values() if age < math.inf]):
            return []
        edges = [*np.quantile(finite, np.arange(1, _CLASSES) / _CLASSES), max(finite)]
        members: dict[int, Watched] = defaultdict(Watched)
        for life in later.lives:
            if life.position in ages and life.age > life.entry:
                members[int(np.searchsorted(edges, ages[life.position]))].lives.append(life)
        service = {
            number: sum(life.age - life.entry for life in own.lives) for number, own in members.items()
        }
        found = []
        for number, own in members.items():
            positions = {life.position for life in own.lives if life.position}
            age = math.exp(fmean(math.log(ages[one]) for one in positions)) if number < _CLASSES else None
            name = (
                f"the units due at about {estimated(age, self.plan.case.unit)}"
                if age
                else "the units left to fail"
            )
            size = fmean(self._score(position).size for position in positions)
            found.append(UnitClass(name, own.evidence(), age, service[number] / sum(service.values()), size))
        return found

    @property
    def cost_rate(self) -> float | None:
        """The mean of the units' own, if each has one."""
        rates = [one.policy.cost_rate or 0 for one in self._outlooks.values()]
        return fmean(rates) if rates and all(rates) else None

    @cached_property
    def _outlooks(self) -> dict[Position, Outlook]:
        plan = self.plan.for_units
        return (
            dict(zip(self.units, outlooks(self.units, plan, self.settings, self.cutoff), strict=True))
            if plan.risks
            else {}
        )

    def _lives_left(self, units: Mapping[Position, Unit]) -> Floats:
        found = outlooks(units, self.plan.for_units, self.settings, self.cutoff, detailed=True)
        return np.array([one.life_left.estimate or np.nan if one.life_left else np.nan for one in found])

    def _score(self, position: Position) -> Score:
        return (self.units[position].score if position in self.units else None) or Score()


def past_failures(events: Sequence[Event], settings: Settings) -> dict[Position, int]:
    logs = by_position([event for event in events if event.type in FAILURES or event.target], settings)
    return {position: len({event.time for event in log}) for position, log in logs.items()}


def ranking(contenders: Sequence[Floats]) -> Ranking | None:
    """None with too few units, or where no failure was foreseen."""
    foreseen, past, came = np.concatenate([np.empty((0, 3)), *contenders]).T
    units = len(came)
    places = max(round(_RISKIEST * units), min(_SMALL_FLEET_UNITS, int(_SMALL_FLEET_SHARE * units)))
    if not (places and foreseen.any()):
        return None

    def found_by(score: Floats) -> float:
        last = np.sort(score)[-places]
        above = score > last
        return float(came[above].sum() + came[score == last].mean() * (places - above.sum()))

    return Ranking(
        places, units, round(came.sum()), found_by(foreseen), found_by(past), float(came.mean()) * places
    )


def summed(rankings: Iterable[Ranking | None]) -> Ranking | None:
    rows = [astuple(one) for one in rankings if one]
    return Ranking(*map(sum, zip(*rows, strict=True))) if rows else None
