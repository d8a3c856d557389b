"""What sets the units of one part apart: their attributes, their size and their position's past.

    h(t) = size * exp(the sum of its attributes' effects) * z * c * h0(t)

h0 is the hazard of the part's average unit, c is 1 unless the unit was fitted before the part's life changed,
and z is the position's own factor, or frailty. Over the positions, z is Gamma with mean 1 and variance v.
After n failures where e were expected, it has

    mean = (1/v + n) / (1/v + e)        variance / mean**2 = 1 / (1/v + n)

`Risks` is plain data, which stores hold as JSON. `models/unit_risks.py` fits it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from wearplan.advice import Estimate, LifeChange, Notice
from wearplan.change import relative_hazard
from wearplan.evidence import Evidence, Fleet, joined
from wearplan.lives import Cells, Lives
from wearplan.numerics.arrays import Floats, exp, log, unlog


@dataclass(frozen=True)
class Level:
    """One value of a text attribute."""

    name: str
    coefficient: Estimate
    """The log of its hazard ratio to the attribute's average."""
    positions: int
    failures: int


@dataclass(frozen=True)
class Factor:
    """What one attribute does to the hazard."""

    name: str
    coefficient: Estimate
    """The log of the hazard ratio for one unit more; for text, that of the worst level to the best."""
    matters: bool
    levels: tuple[Level, ...] = ()
    """Empty for a number."""
    values: Estimate | None = None
    """For a number: the value of average risk, and the least and the most that were seen."""


@dataclass(frozen=True)
class NumberEffect:
    """A log hazard ratio of slope * (value - average). A value beyond those seen counts as the nearest."""

    slope: float
    error: float
    average: float
    least: float
    most: float

    def of(self, cells: Cells) -> tuple[Floats, Floats]:
        """Each cell's log hazard ratio, and its standard error."""
        distance = np.nan_to_num(np.clip(numbers_in(cells), self.least, self.most) - self.average)
        return self.slope * distance, self.error * np.abs(distance)


@dataclass(frozen=True)
class TextEffect:
    """Each level's log hazard ratio and its standard error. A level never seen is the average."""

    levels: Mapping[str, tuple[float, float]]

    def of(self, cells: Cells) -> tuple[Floats, Floats]:
        found = np.array([self.levels.get(level, (0.0, 0.0)) for level in levels_in(cells)]).reshape(-1, 2)
        return found[:, 0], found[:, 1]


@dataclass(frozen=True)
class Baseline:
    """The hazard that a position's failures are set against: a Weibull's, whose rate steps at `edges`."""

    shape: float = 1.0
    unit: float = 1.0
    """The age that the others are measured in."""
    edges: tuple[float, ...] = ()
    log_rates: tuple[float, ...] = (0.0,)
    groups: Mapping[str, float] = field(default_factory=dict)
    """Each group's log hazard ratio."""

    def expected(self, lives: Lives) -> Floats:
        """The failures that an average unit would have had over each row's span."""
        ends = self._wear(np.array([0, *self.edges]))
        rates = np.exp(np.clip(self.log_rates, -200, 200))
        reached = np.append(0, np.cumsum(rates[:-1] * np.diff(ends)))

        def cumulative(age: Floats) -> Floats:
            span = np.searchsorted(self.edges, age)
            return np.asarray(reached[span] + rates[span] * (self._wear(age) - ends[span]))

        expected = lives.count * np.maximum(cumulative(lives.exit) - cumulative(lives.entry), 0)
        if not self.groups:
            return expected
        log_ratios = np.array([self.groups.get(name, 0.0) for name in lives.group.tolist()])
        return np.asarray(expected * np.exp(np.clip(log_ratios, -100, 100)))

    def _wear(self, age: Floats) -> Floats:
        return exp(np.minimum(self.shape * log(age / self.unit), 200))


class Scores(NamedTuple):
    """What the fit says of each row of some lives."""

    risk: Floats
    """Its hazard over that of the average unit of the same age, size and group."""
    size: Floats
    """Its size over the average."""
    variance: Floats
    """The doubt in `risk`: its variance over its square."""
    by_attribute: Mapping[str, Floats]
    """The log of each attribute's part in `risk`."""
    era: Floats
    """The part in `risk` of the date on which it was fitted. It is 1 for a unit fitted now."""
    frailty: Floats
    failures: Floats
    """All that its position has had."""
    expected: Floats
    """Those that a position with its attributes and its size would have had."""


class Score(NamedTuple):
    """What the fit says of one unit in service. The figures are those of `Scores`."""

    risk: float = 1.0
    size: float = 1.0
    variance: float = 0.0
    era: float = 1.0
    frailty: float = 1.0
    failures: float = 0.0
    expected: float = 0.0
    given_size: float = 1.0
    risk_if_renewed: float = 1.0
    """A past that is all one unit's, through its repairs, goes with that unit."""
    attribute: tuple[str, float | str | None, float] = "", None, 1.0
    """The name, value and hazard ratio of the attribute that does most to make its risk high, or low."""

    @property
    def is_bad_actor(self) -> bool:
        """Whether its past raises its risk by half, and a usual position has that past once in a hundred."""
        return (
            self.frailty >= 1.5
            and self.failures > 1
            and bool(special.gammainc(self.failures, self.expected) < 0.01)
        )


@dataclass(frozen=True)
class Cohorts:
    """The units in service when the fit was made, with those that are nearly alike merged."""

    age: tuple[float, ...] = ()
    count: tuple[int, ...] = ()
    pace: tuple[float, ...] = ()
    group: tuple[str, ...] = ()
    risk: tuple[float, ...] = ()
    size: tuple[float, ...] = ()

    def fleet(self, later: float = 0.0) -> Fleet:
        """The units so much later, in the horizon's unit."""
        age = np.array(self.age) + np.array(self.pace) * later
        fleet = Fleet.of(age, self.count, self.pace, group=self.group)
        return replace(fleet, risk=np.array(self.risk), size=np.array(self.size))


@dataclass(frozen=True)
class Risks:
    """How one part's units differ, as its single lives show."""

    factors: tuple[Factor, ...] = ()
    notices: tuple[Notice, ...] = ()
    effects: Mapping[str, NumberEffect | TextEffect] = field(default_factory=dict)
    """Of the attributes that matter."""
    log_average: float = 0.0
    """The log of the mean hazard ratio that they give together."""
    spread: float = 0.0
    """v. It is 0 where positions are alike."""
    change: LifeChange | None = None
    size: float = 1.0
    """That of the average unit, which the part's life and policy are for."""
    baseline: Baseline = Baseline()
    weights: Mapping[str, tuple[tuple[float, ...], tuple[float, ...]]] = field(default_factory=dict)
    """For each group: some ages, and the mean hazard ratio of the units that were at risk between them."""
    cohorts: Cohorts = Cohorts()
    step: float = 0.0
    """Units whose log risks and log sizes are so near share one policy."""
    youngest: float = 0.0
    """Fewer than one unit in a hundred was watched below this age."""
    oldest: float = 0.0

    @property
    def units_differ(self) -> bool:
        """If not, the fit only tells which attributes were tried, and changes no figure."""
        return bool(self.step)

    def score(self, lives: Lives) -> Scores:
        """The lives must hold every row of each of their positions."""
        missing = np.full(len(lives), None)
        effects = {
            name: effect.of(lives.attributes.get(name, missing)) for name, effect in self.effects.items()
        }
        by_attribute = {name: log_ratio for name, (log_ratio, _) in effects.items()}
        risk = np.exp(np.clip(sum(by_attribute.values(), np.zeros(len(lives))) - self.log_average, -30, 30))
        variance = sum((error**2 for _, error in effects.values()), np.zeros(len(lives)))
        size, era = lives.sizes / self.size, relative_hazard(self.change, lives.fitted)
        risk *= era

        failures = lives.by_position(lives.failures)[lives.position]
        expected = lives.by_position(risk * size * self.baseline.expected(lives))[lives.position]
        spread = self.spread * (lives.count == 1)  # a row of many units has no history of its own
        frailty = (1 + spread * failures) / (1 + spread * expected)
        variance = np.minimum(variance, 1) + spread / (1 + spread * failures)
        return Scores(risk * frailty, size, variance, by_attribute, era, frailty, failures, expected)

    def score_units(self, lives: Lives) -> list[Score]:
        """The score of each row that is in service."""
        rows, scores = lives.in_service, self.score(lives)
        columns = (
            scores.risk,
            scores.size,
            scores.variance,
            scores.era,
            scores.frailty,
            scores.failures,
            scores.expected,
        )
        was_renewed = lives.by_position(~lives.in_service & ~lives.repaired)[lives.position] > 0
        if_renewed = scores.risk / scores.era / np.where(was_renewed, 1, scores.frailty)
        figures = np.column_stack((*columns, lives.sizes, if_renewed))[rows].tolist()
        if not (names := [name for name in self.effects if name in lives.attributes]):
            return [Score(*row) for row in figures]
        log_ratios = np.array([scores.by_attribute[name][rows] for name in names])
        main = (log_ratios * np.where(scores.risk[rows] < 1, -1, 1)).argmax(axis=0), np.arange(len(figures))
        values = np.array([lives.attributes[name][rows] for name in names])[main]
        attributes = zip(
            np.array(names)[main[0]].tolist(), values, np.exp(log_ratios[main]).tolist(), strict=True
        )
        return [Score._make((*row, attribute)) for row, attribute in zip(figures, attributes, strict=True)]

    def main_figures(self) -> dict[str, float]:
        """Positive numbers that move whenever the units' risks do."""
        figures = {"spread": 1 + self.spread, "size": self.size, "step": self.step}
        if self.change:
            figures[self.change.since] = self.change.hazard_ratio
        for name, effect in self.effects.items():
            if isinstance(effect, NumberEffect):
                figures[f"{name}="] = unlog(effect.slope * (effect.most - effect.least) / 2)
            else:
                figures |= {f"{name}={level}": unlog(ratio) for level, (ratio, _) in effect.levels.items()}
        return figures

    def for_scoring(self) -> "Risks":
        """Without what only the part's own plan needs, which is most of its bulk."""
        count = self.cohorts.count
        pace = float(np.average(self.cohorts.pace, weights=count)) if any(count) else 1.0
        average_unit = Cohorts((0.0,), (1,), (pace,), ("",), (1.0,), (1.0,))
        return replace(self, factors=(), notices=(), weights={}, cohorts=average_unit)

    def evidence_on_average_unit(self, evidence: Evidence) -> Evidence:
        """The evidence with each unit's time at risk weighted by its hazard ratio.

        The weights go by age, so they serve for newer evidence too, until the next fit.
        """

        def weighted(group: str, own: Evidence) -> Evidence:
            return own.weighted(*map(np.array, self.weights[group])) if group in self.weights else own

        if not evidence.groups:
            return weighted("", evidence)
        groups = {name: weighted(name, own) for name, own in evidence.groups.items()}
        censored = joined((own.censored for own in groups.values()), evidence.censored)
        entries = joined((own.entries for own in groups.values()), evidence.entries)
        return replace(evidence, censored=censored, entries=entries, groups=groups)


def numbers_in(cells: Cells) -> Floats:
    """NaN where a cell is missing, or is text."""
    return np.array([cell if isinstance(cell, float) else np.nan for cell in cells.tolist()], float)


def levels_in(cells: Cells) -> list[str]:
    """Each cell as text, which is empty if it is missing."""
    names = {cell: f"{cell:.15g}" if isinstance(cell, float) else cell or "" for cell in set(cells.tolist())}
    return list(map(names.__getitem__, cells.tolist()))
