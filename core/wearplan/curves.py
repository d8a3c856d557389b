"""The figures behind a part's pictures, as plain lists."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearplan.advice import Advice, Estimate, Policy
from wearplan.advising.fleets import planned_fleets
from wearplan.case import Case
from wearplan.decisions.periodic import policy as periodic
from wearplan.decisions.replacement import policy as replacement
from wearplan.decisions.replacement.costs import Costs, log_cost
from wearplan.decisions.spares.demand import away_for_repair, demand
from wearplan.evidence import Evidence
from wearplan.lifetime import Distributions, Lifetime, central, draws, predictive
from wearplan.models.bayes import grid
from wearplan.models.sample import Sample
from wearplan.models.weibull import WeibullLifetime
from wearplan.numerics.arrays import LOG_LIMIT, Floats, exp, log, unlog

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
    """The long-run cost rate against the replacement age, or the interval. The advised one is among them."""
    run_to_failure: Estimate | None = None
    """The cost rate with no planned replacements."""
    survival: Band | None = None
    kaplan_meier: Line | None = None
    """Survival from the records alone, as steps: each y holds from its x to the next."""
    shape_prior: Line | None = None
    shape_posterior: Line | None = None
    """Densities against the shape of one Weibull through all the failures."""
    demand: Bars | None = None
    """Spares needed over the horizon, or the units of a pool that are away for repair."""


def curves(case: Case, advice: Advice) -> Curves:
    """The curves that explain the advice given for this case."""
    sample = Sample(evidence_to_draw(case))
    fit = advice.fit
    if fit is None:
        return Curves(kaplan_meier=_kaplan_meier(sample), demand=_demand(case, advice))
    lifetimes = _Lifetimes(advice.lifetime or WeibullLifetime(fit))
    uncertain_shape = len(fit.shapes) > 1
    cost, run_to_failure = _costs(case, advice.policy, lifetimes)
    return Curves(
        cost=cost,
        run_to_failure=run_to_failure,
        survival=_survival(sample, advice.policy, lifetimes),
        kaplan_meier=_kaplan_meier(sample),
        shape_prior=_shape_prior(case) if uncertain_shape else None,
        shape_posterior=_density(fit.shapes, fit.weights) if uncertain_shape else None,
        demand=_demand(case, advice),
    )


def evidence_to_draw(case: Case) -> Evidence:
    """The records to set beside the lifetime. Where units differ, they are weighted as in its fit."""
    risks = case.risks
    return risks.evidence_on_average_unit(case.evidence) if risks and risks.units_differ else case.evidence


def cost_rate_at(case: Case, lifetime: Lifetime, age: float) -> float:
    """The long-run cost of a replacement age, or of an interval, that is given. The case has its costs."""
    if case.is_periodic:
        return periodic.at_interval(case, lifetime, age).cost_rate or 0.0
    return replacement.cost_rate_at(case, lifetime, age)


class _Lifetimes:
    """The draws of a lifetime, and the single fit that gives the estimates if there is one."""

    def __init__(self, lifetime: Lifetime) -> None:
        self.lifetime, self.draws = lifetime, draws([lifetime])
        self._fit = None if lifetime.source == "bayes" else predictive([lifetime])

    def summary(self, figure: Callable[[Distributions, Floats], Floats], log_age: Floats) -> Floats:
        """Rows of the estimate, the low and the high of a figure at each of these ages."""
        median, low, high = central(figure(self.draws, log_age[None, None])[0].T).T
        estimate = median if self._fit is None else figure(self._fit, log_age[None])[0]
        return np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)])

    def age_at(self, share: float) -> float:
        """The age by which this share of units fail."""
        logs = central(self.draws.log_quantile(share)) if self._fit is None else self._fit.log_quantile(share)
        return unlog(float(logs.flat[0]))


def _costs(case: Case, policy: Policy, lifetimes: _Lifetimes) -> tuple[Band | None, Estimate | None]:
    if not case.has_costs:
        return None, None

    def log_rates(life: Distributions, log_age: Floats) -> Floats:
        if case.is_periodic:
            return log(periodic.cost_rates(case, lifetimes.lifetime, life, np.exp(log_age)))
        return log_cost(life, Costs.of([case], life.modes), log_age) + math.log(case.cost_planned or 1)

    def rates(log_age: Floats) -> Floats:
        return exp(np.maximum(lifetimes.summary(log_rates, log_age), -LOG_LIMIT))

    advised = policy.age or policy.interval
    marks = [age for age in (advised, case.present_interval) if age]
    middle = advised or lifetimes.age_at(0.5)
    first = min([middle / 4, *(age / 1.1 for age in marks)])
    last = max([middle * 3, *(age * 1.1 for age in marks)])
    ages = np.union1d(np.geomspace(max(first, 1e-300), min(last, 1e300), _POINTS), marks)
    never = Estimate(*rates(np.array([np.inf]))[:, 0].tolist()) if case.policy in ("age", "inspect") else None
    return Band(ages.tolist(), *rates(np.log(ages)).tolist()), never


def _survival(sample: Sample, policy: Policy, lifetimes: _Lifetimes) -> Band:
    # Far enough to see the fall, but not so far that the records shrink to a sliver.
    fallen = min(lifetimes.age_at(0.95), 4 * sample.oldest if sample.failures else math.inf)
    ages = np.linspace(0, min(max(fallen, sample.oldest, 1.25 * (policy.age or 0)), 1e300), _POINTS)
    survival = lifetimes.summary(lambda life, log_age: life.survival(log_age), log(ages))
    return Band(ages.tolist(), *np.where(ages > 0, survival, 1.0).tolist())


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


def _demand(case: Case, advice: Advice) -> Bars | None:
    case, groups = planned_fleets(case, advice)
    if case.horizon is None or not groups:
        return None
    fleets = [units for units, _ in groups]
    if case.repair_time:
        needed = away_for_repair(case, fleets, case.repair_time)
    else:
        needed = demand(case, fleets, case.horizon)
    stock = needed.covering(case.risk)
    first, last = min(needed.covering(0.998), stock), max(needed.covering(0.005), stock + 1)
    width = (last - first) // _MOST_BARS + 1
    # An edge falls just above the stock, so that each bar is either covered or not.
    edges = np.arange(first - (first - stock - 1) % width, last + width + 1, width)
    chances = np.maximum(-np.diff(needed.at_least(edges.astype(float))), 0)
    return Bars(np.maximum(edges[:-1], 0).tolist(), chances.tolist(), width)
