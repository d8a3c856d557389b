"""The long-run cost of replacing a unit at the age T, for any life distribution.

Costs are counted in planned replacements, so a planned replacement costs 1.

    age policy        C(T) = (S(T) D(T) + the integral of c f D) / the integral of S D
    minimal repair    C(T) = (D(T) + the integral of c h D) / the integral of D

    S, f, h    the survival, the density and the hazard rate. The integrals run from 0 to T
    c          the cost of a failure, which may depend on its mode
    D(t)       = exp(-d t), the discount. Without discounting it is 1
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wearplan.case import Case, PolicyKind
from wearplan.lifetime import Distributions, aligned
from wearplan.numerics.arrays import FOR_EVER, Floats, log

_DISCOUNT = "\0discount"  # no failure mode has this name
_NODES, _WEIGHTS = special.roots_sh_legendre(24)  # Gauss-Legendre, from 0 to 1


@dataclass(frozen=True)
class Costs:
    """What failures cost, in planned replacements. Each array has a value for each part."""

    kind: PolicyKind
    failure: Floats
    by_mode: Mapping[str, Floats] = field(default_factory=dict)
    """Empty unless some mode has a cost of its own. It then holds every mode."""
    discount: Floats | None = None
    """The continuous rate d, for one unit of age."""

    @classmethod
    def of(cls, cases: Sequence[Case], modes: Collection[str]) -> Self:
        """The cases have both costs and one kind of policy, and all are discounted or none is."""
        planned, failure = np.array([(case.cost_planned, case.cost_failure) for case in cases], float).T
        by_mode = {}
        if any(case.mode_costs for case in cases):
            by_mode = {mode: np.array([case.cost_of(mode) for case in cases]) / planned for mode in modes}
        discount = np.array([discount_per_age(case) for case in cases])
        return cls(cases[0].policy, failure / planned, by_mode, discount if discount.any() else None)

    @property
    def plain(self) -> bool:
        """Whether every failure costs the same, whatever its mode and its date."""
        return not self.by_mode and self.discount is None

    @property
    def dearest(self) -> Floats:
        return np.asarray(np.max(list(self.by_mode.values()), axis=0)) if self.by_mode else self.failure

    def at_age(self, life: Distributions, log_age: Floats) -> Floats:
        """The mean cost of a failure at this age, with each mode weighed by its hazard there."""
        if not self.by_mode:
            return aligned(self.failure, log_age)
        pairs = (mode.log_hazard_and_slope(log_age) for mode in life.modes.values())
        shares = special.softmax([log_hazard + log(slope) for log_hazard, slope in pairs], axis=0)
        costs = (aligned(self.by_mode[mode], log_age) for mode in life.modes)
        return np.asarray(sum(share * cost for share, cost in zip(shares, costs, strict=True)))


def discount_per_age(case: Case) -> float:
    """d = ln(1 + the yearly rate), over the age that a unit gains in a year. It is 0 if that is not known."""
    yearly = case.age_per_year if case.discount_rate else None
    return math.log1p(case.discount_rate) / yearly if yearly else 0.0


def log_cost(life: Distributions, costs: Costs, log_age: Floats) -> Floats:
    """log C(T). The ages have at least as many axes as the distributions, and may be infinite."""
    log_age = np.minimum(log_age, FOR_EVER)
    if costs.kind == "minimal_repair":
        return _log_cost_of_repairs(life, costs, log_age)
    if costs.plain:
        failed = -np.expm1(-life.cumulative_hazard(log_age))
        return np.log1p((aligned(costs.failure, log_age) - 1) * failed) - life.log_moment(1, log_age)

    prices = costs.by_mode or dict.fromkeys(life.modes, costs.failure)
    if costs.discount is not None:
        life = _Discounted(life, np.log(costs.discount))
    failed_by_mode = life.failed_by_mode(log_age)
    failures = sum(aligned(price, log_age) * failed_by_mode[mode] for mode, price in prices.items())
    return log(life.survival(log_age) + failures) - life.log_moment(1, log_age)


def _log_cost_of_repairs(life: Distributions, costs: Costs, log_age: Floats) -> Floats:
    def log_repairs(until: Floats) -> Floats:
        """log W, where W is the undiscounted cost of the repairs up to an age."""
        if not costs.by_mode:
            return aligned(np.log(costs.failure), until) + life.log_cumulative_hazard(until)
        each = [
            aligned(np.log(costs.by_mode[name]), until) + mode.log_cumulative_hazard(until)
            for name, mode in life.modes.items()
        ]
        return np.asarray(np.logaddexp.reduce(each, axis=0))

    if costs.discount is None:
        return np.asarray(np.logaddexp(0, log_repairs(log_age)) - log_age)

    # By parts, the numerator is D(T) (1 + W(T)) plus the integral of d W D.
    log_rate = aligned(np.log(costs.discount), log_age)
    log_end = np.minimum(log_age + log_rate, math.log(40))  # what comes later is discounted to nothing
    end, log_nodes = np.exp(log_end), log_end[..., None] + 2 * np.log(_NODES)
    terms = log_repairs(log_nodes - log_rate[..., None]) - np.exp(log_nodes) + log_nodes
    integral = special.logsumexp(terms + np.log(2 * _WEIGHTS / _NODES), axis=-1)
    outlay = np.logaddexp(np.logaddexp(0, log_repairs(log_end - log_rate)) - end, integral)
    return np.asarray(outlay + log_rate - log(-np.expm1(-end)))


@dataclass(frozen=True)
class _ConstantHazard(Distributions):
    log_rate: Floats

    @property
    def dims(self) -> tuple[int, ...]:
        return self.log_rate.shape

    def log_cumulative_hazard(self, log_age: ArrayLike) -> Floats:
        return np.asarray(aligned(self.log_rate, log_age) + np.asarray(log_age))


@dataclass(frozen=True)
class _Discounted(Distributions):
    """S D is itself a survival: discounting acts like one more failure mode, which costs nothing."""

    life: Distributions
    log_rate: Floats

    @property
    def dims(self) -> tuple[int, ...]:
        return self.life.dims

    @property
    def modes(self) -> Mapping[str, Distributions]:
        return {**self.life.modes, _DISCOUNT: self._discount}

    def log_cumulative_hazard(self, log_age: ArrayLike) -> Floats:
        own, discount = (each.log_cumulative_hazard(log_age) for each in (self.life, self._discount))
        return np.asarray(np.logaddexp(own, discount))

    @property
    def _discount(self) -> Distributions:
        by_part = self.log_rate.reshape(-1, *(1,) * (len(self.dims) - 1))
        return _ConstantHazard(np.broadcast_to(by_part, self.dims))
