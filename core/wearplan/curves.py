"""The figures behind a part's pictures, as plain lists."""

import math
from dataclasses import dataclass

import numpy as np

from wearplan.advice import Advice, Estimate, Policy
from wearplan.arrays import LOG_LIMIT, Floats, exp, log, unlog
from wearplan.case import Case
from wearplan.decisions.replacement.known import log_cost
from wearplan.decisions.spares.demand import demand
from wearplan.fit import Fit
from wearplan.models.bayes import grid
from wearplan.models.belief import Belief
from wearplan.models.draws import Draws, central
from wearplan.models.sample import Sample

__all__ = ["Band", "Bars", "Curves", "Line", "curves"]

_POINTS = 100
_MOST_STEPS = 300
_MOST_BARS = 40


@dataclass(frozen=True)
class Line:
    x: list[float]
    y: list[float]


@dataclass(frozen=True)
class Band:
    """A figure against age, with its 90% interval."""

    age: list[float]
    estimate: list[float]
    low: list[float]
    high: list[float]


@dataclass(frozen=True)
class Bars:
    """Chances of counts. A bar holds `width` counts, from its own upwards; the first may hold fewer."""

    count: list[int]
    chance: list[float]
    width: int


@dataclass(frozen=True)
class Curves:
    """What cannot be drawn for a case is None."""

    cost: Band | None = None
    """The long-run cost rate against the replacement age. The advised age is one of the ages."""
    run_to_failure: Estimate | None = None
    """The cost rate with no planned replacements."""
    survival: Band | None = None
    kaplan_meier: Line | None = None
    """Survival from the records alone, as steps: each y holds from its x to the next."""
    shape_prior: Line | None = None
    shape_posterior: Line | None = None
    """Densities against the shape."""
    demand: Bars | None = None
    """Spares needed over the horizon."""


def curves(case: Case, advice: Advice) -> Curves:
    """The curves that explain the advice given for this case."""
    sample = Sample(case.evidence)
    belief = Belief.of(case, sample)
    if belief is None:
        return Curves(kaplan_meier=_kaplan_meier(sample))
    lifetimes = _Lifetimes(belief)
    uncertain_shape = len(belief.fit.shapes) > 1
    cost, run_to_failure = _costs(case, advice.policy, lifetimes)
    return Curves(
        cost=cost,
        run_to_failure=run_to_failure,
        survival=_survival(sample, advice.policy, lifetimes),
        kaplan_meier=_kaplan_meier(sample),
        shape_prior=_shape_prior(case) if uncertain_shape else None,
        shape_posterior=_density(belief.fit.shapes, belief.fit.weights) if uncertain_shape else None,
        demand=_demand(case, belief.fit, advice.policy.age),
    )


class _Lifetimes:
    """The draws of one belief, and the single lifetime that gives the estimates if there is one."""

    def __init__(self, belief: Belief) -> None:
        draws = Draws.of([belief])
        self.shape, self.log_scale = draws.spread(draws.cells)[0], draws.log_scale[0]
        self._plug_in = belief.source != "bayes"
        if self._plug_in:
            self.shape = np.append(belief.fit.shapes, self.shape)
            self.log_scale = np.append(belief.fit.log_b / belief.fit.shapes, self.log_scale)

    def summary(self, values: Floats) -> Floats:
        """The estimate, low and high of a figure that has a value for each lifetime."""
        if not self._plug_in:
            return central(values).T
        estimate, (_, low, high) = values[..., 0], central(values[..., 1:]).T
        return np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)])

    def age_at(self, share: float) -> float:
        """The age by which this share of units fail."""
        return unlog(self.summary(self.log_scale + math.log(-math.log1p(-share)) / self.shape)[0])


def _costs(case: Case, policy: Policy, lifetimes: _Lifetimes) -> tuple[Band | None, Estimate | None]:
    planned, failure = case.cost_planned, case.cost_failure
    if not (planned and failure):
        return None, None

    def rates(log_age: Floats) -> Floats:
        logs = log_cost(
            case.policy, lifetimes.shape, lifetimes.log_scale, log_age, np.array(failure / planned)
        )
        return exp(np.maximum(lifetimes.summary(logs) + math.log(planned), -LOG_LIMIT))

    marks = [age for age in (policy.age, case.present_interval) if age]
    middle = policy.age or lifetimes.age_at(0.5)
    first = min([middle / 4, *(age / 1.1 for age in marks)])
    last = max([middle * 3, *(age * 1.1 for age in marks)])
    ages = np.union1d(np.geomspace(max(first, 1e-300), min(last, 1e300), _POINTS), marks)
    never = Estimate(*rates(np.array([np.inf])).tolist()) if case.policy == "age" else None
    return Band(ages.tolist(), *rates(np.log(ages)[:, None]).tolist()), never


def _survival(sample: Sample, policy: Policy, lifetimes: _Lifetimes) -> Band:
    # Far enough to see the fall, but not so far that the records shrink to a sliver.
    fallen = min(lifetimes.age_at(0.95), 4 * sample.oldest if sample.failures else math.inf)
    ages = np.linspace(0, min(max(fallen, sample.oldest, 1.25 * (policy.age or 0)), 1e300), _POINTS)
    hazard = exp(lifetimes.shape * (log(ages)[:, None] - lifetimes.log_scale)) * (ages > 0)[:, None]
    return Band(ages.tolist(), *lifetimes.summary(np.exp(-hazard)).tolist())


def _kaplan_meier(sample: Sample) -> Line | None:
    if not sample.watched:
        return None
    steps = np.flatnonzero(sample.failed > 0)
    steps = np.union1d(steps[:: len(steps) // _MOST_STEPS + 1], [*steps[-1:], len(sample.failed) - 1])
    ages = np.exp(sample.log_age[steps] + sample.log_unit)
    return Line([0.0, *ages.tolist()], [1.0, *sample.kaplan_meier()[steps].tolist()])


def _shape_prior(case: Case) -> Line:
    shapes, log_mass = grid(case.prior, case.prior.shape_low, case.prior.shape_high)
    return _density(shapes, np.exp(log_mass))


def _density(shapes: Floats, mass: Floats) -> Line:
    return Line(shapes.tolist(), (mass / (shapes[1] - shapes[0])).tolist())


def _demand(case: Case, fit: Fit, age: float | None) -> Bars | None:
    if case.horizon is None:
        return None
    needed = demand(case, fit, age, case.horizon)
    stock = needed.covering(case.risk)
    first, last = min(needed.covering(0.998), stock), max(needed.covering(0.005), stock + 1)
    width = (last - first) // _MOST_BARS + 1
    # An edge falls just above the stock, so that each bar is either covered or not.
    edges = np.arange(first - (first - stock - 1) % width, last + width + 1, width)
    chances = np.maximum(-np.diff(needed.at_least(edges.astype(float))), 0)
    return Bars(np.maximum(edges[:-1], 0).tolist(), chances.tolist(), width)
