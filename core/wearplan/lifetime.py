"""The one interface between the models, which fit lifetimes, and the decisions, which use them.

A `Lifetime` is what is known of one part's life, doubt included. It yields `Distributions`: arrays of
fully known distributions, such as its predictive or its draws. Neither knows anything of costs.

    H(t)    the cumulative hazard at age t
    S(t)    = exp(-H(t)), the chance that a new unit outlives t

Ages are passed as logs wherever the name says so, because they may span hundreds of powers of ten.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wearplan.evidence import Evidence
from wearplan.inputs import columns
from wearplan.numerics.arrays import LOG_LIMIT, Floats, Ints, exp, log
from wearplan.numerics.roots import solve

Source = Literal["bayes", "mle", "known"]

_STEP = 1e-5  # in log age, for a numerical slope
_NODES, _WEIGHTS = special.roots_sh_legendre(20)  # Gauss-Legendre, from 0 to 1
_LAST_HAZARD = 16.0  # one unit in nine million outlives this cumulative hazard
_BLOCK = 1024  # units weighed at a time, to bound memory


class Distributions(ABC):
    """An array of known life distributions. A subclass supplies `dims` and `log_cumulative_hazard`.

    The leading axes of an array of ages line up with `dims`, or have length 1, and any further axes are
    free. So with dims (parts,), ages of shape (parts, 96) give each part a row of its own.
    """

    monotone: ClassVar[bool] = False
    """Whether each hazard rate only rises or only falls. A cost then has one dip, which is quick to find."""

    @property
    @abstractmethod
    def dims(self) -> tuple[int, ...]:
        """The shape of the array: (parts,), (draws,) or (parts, draws)."""

    @abstractmethod
    def log_cumulative_hazard(self, log_age: ArrayLike) -> Floats:
        """log H. It must be finite at every finite log age, and never fall."""

    def __getitem__(self, index: Ints | slice) -> Self:
        """Some of the distributions, chosen along the first axis. Draws supply this."""
        raise NotImplementedError

    @property
    def modes(self) -> Mapping[str, "Distributions"]:
        """The failure modes, whose hazards add up to this one. Failures with no mode are under ""."""
        return {"": self}

    def distinct(self) -> "Distinct":
        """Fewer distributions, of which these are copies stretched in time. It only saves work."""
        return Distinct(self, np.broadcast_to(np.arange(self.dims[-1]), self.dims), np.zeros(self.dims))

    def cumulative_hazard(self, log_age: ArrayLike) -> Floats:
        return exp(self.log_cumulative_hazard(log_age))

    def log_hazard_and_slope(self, log_age: ArrayLike) -> tuple[Floats, Floats]:
        """log H, and its slope in log age. The hazard rate at age t is H * slope / t."""
        before, after = (self.log_cumulative_hazard(np.add(log_age, step)) for step in (-_STEP, _STEP))
        return (before + after) / 2, (after - before) / (2 * _STEP)

    def survival(self, log_age: ArrayLike) -> Floats:
        return np.exp(-self.cumulative_hazard(log_age))

    def survival_and_density(self, log_age: ArrayLike) -> tuple[Floats, Floats]:
        """S, and the density of the log of the life."""
        log_hazard, slope = self.log_hazard_and_slope(log_age)
        hazard = exp(log_hazard)
        survival = np.exp(-hazard)
        return survival, survival * hazard * slope

    def added_hazard(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """H(age + span) - H(age). The ages and the spans have equally many axes, or are single numbers."""
        before, after = (
            self.log_cumulative_hazard(log(age)),
            self.log_cumulative_hazard(log(np.add(age, span))),
        )
        if before.ndim < after.ndim:
            before = aligned(before, after)
        return np.asarray(exp(after) * -np.expm1(np.minimum(before - after, 0)))

    def survival_from(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """The chance that a unit of this age lasts for so much longer."""
        return np.exp(-self.added_hazard(age, span))

    def log_quantile(self, share: float | Floats) -> Floats:
        """The log of the age by which this share of new units fail. Each may have a share of its own."""
        return self.log_age_at(np.log(-np.log1p(-share)))

    def log_age_at(self, log_hazard: float | Floats) -> Floats:
        """The log of the age at which log H reaches this level."""

        def excess(log_age: Floats) -> tuple[Floats, Floats]:
            reached, slope = self.log_hazard_and_slope(log_age)
            return reached - log_hazard, slope

        return solve(excess, self._log_typical_age(), -2 * LOG_LIMIT, 2 * LOG_LIMIT)

    def log_moment(self, power: int, log_age: ArrayLike) -> Floats:
        """log E[min(life, age)**power]. The age may be infinite: with power 1, that gives the mean life."""
        nodes, weights = self._quadrature(log_age)
        terms = power * nodes - self.cumulative_hazard(nodes)
        top = terms.max(axis=-1)
        return np.asarray(top + log(power * (weights * np.exp(terms - top[..., None])).sum(axis=-1)))

    def failed_by_mode(self, log_age: ArrayLike) -> dict[str, Floats]:
        """The chance that a new unit fails by this age, in each mode. The age may be infinite."""
        failed = -np.expm1(-self.cumulative_hazard(np.minimum(log_age, 2 * LOG_LIMIT)))
        if len(self.modes) == 1:
            return dict.fromkeys(self.modes, failed)
        # The failures between two nodes are shared out as the modes' added hazards are.
        nodes = self._quadrature(log_age)[0]
        nodes[..., -1] = np.minimum(aligned(self._log_ends[1], log_age), log_age)
        added = np.diff([mode.cumulative_hazard(nodes) for mode in self.modes.values()], prepend=0)
        total = added.sum(axis=0)
        fell = -np.diff(np.exp(-np.cumsum(total, axis=-1)), prepend=1)
        shares = (added * (fell / np.maximum(total, 1e-300))).sum(axis=-1) + 1e-300
        return dict(zip(self.modes, failed * shares / shares.sum(axis=0), strict=True))

    def _log_typical_age(self) -> Floats:
        """Where the search for a quantile starts."""
        return np.zeros(self.dims)

    @cached_property
    def _log_ends(self) -> tuple[Floats, Floats]:
        return self.log_quantile(0.5), self.log_age_at(math.log(_LAST_HAZARD))

    def _quadrature(self, log_age: ArrayLike) -> tuple[Floats, Floats]:
        """Nodes and weights, on a new last axis, that integrate over log age up to this age."""
        median, last = (np.minimum(aligned(end, log_age), log_age)[..., None] for end in self._log_ends)
        # Up to the median the nodes are spaced by the root of age, and beyond it by the log.
        nodes = median + 2 * np.log(_NODES), median + (last - median) * _NODES
        weights = np.broadcast_arrays(2 * _WEIGHTS / _NODES, (last - median) * _WEIGHTS)
        return np.concatenate(nodes, axis=-1), np.concatenate(weights, axis=-1)


class Distinct(NamedTuple):
    """Distribution i is `distributions` number `position[i]`, with every age multiplied by a stretch."""

    distributions: Distributions
    position: Ints
    log_stretch: Floats

    def log_ages(self, of_distinct: Floats) -> Floats:
        """A log age for each of the original distributions, from one for each distinct one."""
        return np.take_along_axis(of_distinct, self.position, axis=-1) + self.log_stretch


class Weighted(NamedTuple):
    """Draws with dims (draws,), and weights that add up to 1."""

    draws: Distributions
    weights: Floats


class CountMixture(NamedTuple):
    """A count that is a mixture of Poissons with these means, or of negative binomials if `a` is set."""

    weights: Floats
    means: Floats
    a: float | None


class Lifetime(ABC):
    """What is known of the life of one part, or of one group of its units.

    A subclass is named in its class line, as in `class New(Lifetime, name="new")`. Stores hold that name.
    """

    name: ClassVar[str]
    _by_name: ClassVar[dict[str, type["Lifetime"]]] = {}

    def __init_subclass__(cls, name: str) -> None:
        cls.name = name
        Lifetime._by_name[name] = cls

    @property
    @abstractmethod
    def source(self) -> Source:
        """Under "bayes" the draws are the posterior. Otherwise the predictive is one fit, taken as true."""

    @property
    @abstractmethod
    def batch(self) -> Hashable:
        """Lifetimes with equal values can be solved together by `predictive`, `mean_hazard` and `draws`."""

    @property
    @abstractmethod
    def cells(self) -> int:
        """How many terms the predictive sums, which says how many lifetimes to solve together."""

    @abstractmethod
    def weighted_draws(self, count: int) -> Weighted:
        """About this many draws (a Fibonacci number), to mix a demand over.

        The groups of one part give equal weights, and their draws of one index belong together.
        """

    def gauss_rule(self, nodes: tuple[int, int]) -> Weighted | None:
        """Draws on a grid that is exact for smooth figures, with weights of that shape; None if none is."""
        return None

    def failures_over(self, watched: Evidence) -> CountMixture:
        """The hazard summed over the ages at which these units were at risk."""
        age, net = watched.net_exits()
        each, weights = self.weighted_draws(233)
        return CountMixture(weights, np.maximum(each.cumulative_hazard(log(age)[None]) @ net, 0), None)

    def failure_chance(self, age: ArrayLike, span: ArrayLike) -> Floats:
        """The chance that a unit in service at this age fails within the span.

        The fit has already counted that the unit lived so long, so only the hazard still to come is weighed.
        """
        ages, spans = np.broadcast_arrays(*columns.ages_in_one_unit(age=age, span=span)[0])
        each, weights = self.weighted_draws(233)
        chances = np.empty(ages.size)
        for start in range(0, ages.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            added = each.added_hazard(ages.flat[block][None], spans.flat[block][None])
            chances[block] = weights @ -np.expm1(-added)
        return np.minimum(chances, 1).reshape(ages.shape)

    def to_data(self) -> dict[str, Any]:
        """Plain JSON data, which `Lifetime.from_data` turns back."""
        return {"name": self.name, **self._to_data()}

    @staticmethod
    def from_data(data: Mapping[str, Any]) -> "Lifetime":
        return Lifetime._by_name[data["name"]]._from_data(data)

    @abstractmethod
    def _to_data(self) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def _from_data(cls, data: Mapping[str, Any]) -> Self: ...

    @classmethod
    @abstractmethod
    def _predictive(cls, batch: Sequence[Self]) -> Distributions: ...

    @classmethod
    @abstractmethod
    def _mean_hazard(cls, batch: Sequence[Self]) -> Distributions: ...

    @classmethod
    @abstractmethod
    def _draws(cls, batch: Sequence[Self]) -> Distributions: ...


def predictive(batch: Sequence[Lifetime]) -> Distributions:
    """The life of a new unit, with the doubt averaged in. Its dims are (parts,)."""
    return type(batch[0])._predictive(batch)


def mean_hazard(batch: Sequence[Lifetime]) -> Distributions:
    """Its H is the mean of the draws', so the repairs to expect under minimal repair. Dims are (parts,)."""
    return type(batch[0])._mean_hazard(batch)


def draws(batch: Sequence[Lifetime]) -> Distributions:
    """Equally likely lifetimes that stand in for the doubt, for intervals. Its dims are (parts, draws)."""
    return type(batch[0])._draws(batch)


def central(values: Floats) -> Floats:
    """The median, the 5% point and the 95% point of draws along the last axis, in their place."""
    count = values.shape[-1]
    tail = count // 20
    ranked = np.sort(values, axis=-1)[..., [count // 2, tail, count - 1 - tail, (count - 1) // 2]]
    ranked[..., 0] = (ranked[..., 0] + ranked[..., 3]) / 2
    return ranked[..., :3]


def aligned(values: Floats, ages: ArrayLike) -> Floats:
    """One value for each distribution, with axes added so that it broadcasts against these ages."""
    return values.reshape(values.shape + (1,) * (np.ndim(ages) - values.ndim))
