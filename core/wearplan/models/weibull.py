"""The Weibull lifetime, whose sums all have closed forms: H(t) = (t / scale)**shape."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wearplan.evidence import Evidence
from wearplan.fit import Fit, added_wear
from wearplan.lifetime import CountMixture, Distinct, Distributions, Lifetime, Source, Weighted, aligned
from wearplan.models import weibull_draws
from wearplan.models.best_fit import BestFit
from wearplan.models.sample import Sample
from wearplan.models.weibull_averages import Averaged, MeanHazard, Predictive, Shares, shared_out
from wearplan.numerics.arrays import FOR_EVER, Floats, Ints, exp, log

_WELL_KNOWN = 10  # failures, from which a Gauss rule is worth trying


@dataclass(frozen=True)
class Weibulls(Distributions):
    """An array of known Weibulls."""

    monotone = True

    shape: Floats
    log_scale: Floats
    shares: Shares = field(default_factory=dict)
    cells: tuple[Floats, Ints] | None = None
    """The distinct shapes, and which of them each distribution has."""

    @property
    def dims(self) -> tuple[int, ...]:
        return self.log_scale.shape

    def __getitem__(self, index: Ints | slice) -> Self:
        shares = {name: np.broadcast_to(share, self.dims)[index] for name, share in self.shares.items()}
        return type(self)(self.shape[index], self.log_scale[index], shares)

    @property
    def modes(self) -> Mapping[str, Distributions]:
        return {
            name: Weibulls(self.shape, self.log_scale - log(share) / self.shape)
            for name, share in self.shares.items()
        } or {"": self}

    def distinct(self) -> Distinct:
        if self.cells is None:
            return super().distinct()
        shapes, cell = self.cells
        return Distinct(Weibulls(shapes, np.zeros(shapes.shape), self.shares), cell, self.log_scale)

    def log_cumulative_hazard(self, log_age: ArrayLike) -> Floats:
        return np.asarray(
            aligned(self.shape, log_age) * np.subtract(log_age, aligned(self.log_scale, log_age))
        )

    def log_hazard_and_slope(self, log_age: ArrayLike) -> tuple[Floats, Floats]:
        log_hazard = self.log_cumulative_hazard(log_age)
        return log_hazard, np.broadcast_to(aligned(self.shape, log_age), log_hazard.shape)

    def added_hazard(self, age: ArrayLike, span: ArrayLike) -> Floats:
        age, span = np.asarray(age, float), np.asarray(span, float)
        return added_wear(age, span, *self._shape_and_log_b(age, span))

    def survival_from(self, age: ArrayLike, span: ArrayLike) -> Floats:
        # This is the largest array in a demand, so it is worked on in place.
        start = np.maximum(age, 1e-300)
        shape, log_b = self._shape_and_log_b(start, span)
        worn = shape * np.log(start)
        # A unit far past any possible life fails at once, which a cumulative hazard of 1e9 still tells.
        shift = np.maximum(log_b, worn - 20)
        values: Floats = shape * np.log(start + span)
        values -= shift
        np.exp(np.clip(values, -100, 30, out=values), out=values)
        np.subtract(np.exp(np.maximum(worn - shift, -100)), values, out=values)
        return np.exp(np.maximum(values, -100, out=values), out=values)

    def log_age_at(self, log_hazard: float | Floats) -> Floats:
        return self.log_scale + log_hazard / self.shape

    def log_moment(self, power: int, log_age: ArrayLike) -> Floats:
        shape, log_scale = aligned(self.shape, log_age), aligned(self.log_scale, log_age)
        if np.all(np.greater_equal(log_age, FOR_EVER)):
            return np.asarray(
                power * log_scale + special.gammaln(1 + power / shape) + np.zeros(np.shape(log_age))
            )
        hazard = self.cumulative_hazard(log_age)
        share = special.gammainc(power / shape, hazard)
        whole = power * log_scale + special.gammaln(1 + power / shape) + log(share)
        # Where that share underflows, next to no unit fails before the age.
        return np.where((share > 1e-280) & (hazard > 1e-100), whole, np.multiply(power, log_age) - hazard)

    def failed_by_mode(self, log_age: ArrayLike) -> dict[str, Floats]:
        return shared_out(-np.expm1(-self.cumulative_hazard(log_age)), self.shares)

    def _shape_and_log_b(self, age: ArrayLike, span: ArrayLike) -> tuple[Floats, Floats]:
        longer = age if np.ndim(age) > np.ndim(span) else span
        return aligned(self.shape, longer), aligned(self.shape * self.log_scale, longer)


@dataclass(frozen=True)
class WeibullLifetime(Lifetime, name="weibull"):
    """One Weibull: a posterior, a best fit with its errors, or a known lifetime."""

    fit: Fit
    best: BestFit | None = None
    """Gives the draws of a maximum-likelihood fit."""
    shares: Mapping[str, float] = field(default_factory=dict)
    """Each mode's share of the failures, where the modes are taken to differ in nothing else."""
    coarse: bool = False
    """Whether the cells are too few to stand for a smooth posterior."""

    @property
    def source(self) -> Source:
        return "bayes" if self.fit.a is not None else "mle" if self.best else "known"

    @property
    def batch(self) -> Hashable:
        return self.name, self.source, self.cells, tuple(self.shares)

    @property
    def cells(self) -> int:
        return len(self.fit.shapes)

    def weighted_draws(self, count: int) -> Weighted:
        shape, log_scale, weights = weibull_draws.weighted(self.fit, count)
        return Weighted(Weibulls(shape, log_scale, self._shares([self])), weights)

    def gauss_rule(self, nodes: tuple[int, int]) -> Weighted | None:
        if self.fit.a is None or self.fit.a < _WELL_KNOWN or self.coarse:
            return None
        shape, log_scale, weights = weibull_draws.gauss_rule(self.fit, self.fit.a, *nodes)
        return Weighted(Weibulls(shape.ravel(), log_scale.ravel(), self._shares([self])), weights)

    def failures_over(self, watched: Evidence) -> CountMixture:
        fit, sample = self.fit, Sample(watched)
        wear = exp(sample.log_exposure(fit.shapes) + fit.shapes * sample.log_unit - fit.log_b)
        return CountMixture(fit.weights, wear * (fit.a or 1), fit.a)

    def failure_chance(self, age: ArrayLike, span: ArrayLike) -> Floats:
        return self.fit.failure_chance(age, span)

    @cached_property
    def _drawn(self) -> tuple[Floats, Ints, Floats]:
        """The distinct shapes, each draw's place among them, and each draw's log scale."""
        fit = self.fit
        if fit.a is not None:
            return fit.shapes, *weibull_draws.from_posterior(fit, fit.a)
        if self.best:
            return weibull_draws.around(self.best)
        return fit.shapes, np.zeros(1, np.int64), fit.log_b / fit.shapes

    def _to_data(self) -> dict[str, Any]:
        fit = self.fit
        return {
            "shapes": fit.shapes.tolist(),
            "weights": fit.weights.tolist(),
            "a": fit.a,
            "log_b": fit.log_b.tolist(),
            "best": self.best and asdict(self.best),
            "shares": list(map(list, self.shares.items())),
            "coarse": self.coarse,
        }

    @classmethod
    def _from_data(cls, data: Mapping[str, Any]) -> Self:
        fit = Fit(np.array(data["shapes"]), np.array(data["weights"]), data["a"], np.array(data["log_b"]))
        return cls(fit, data["best"] and BestFit(**data["best"]), dict(data["shares"]), data["coarse"])

    @classmethod
    def _predictive(cls, batch: Sequence[Self]) -> Distributions:
        return cls._averaged(batch, Predictive)

    @classmethod
    def _mean_hazard(cls, batch: Sequence[Self]) -> Distributions:
        return cls._averaged(batch, MeanHazard)

    @classmethod
    def _draws(cls, batch: Sequence[Self]) -> Distributions:
        shapes, cell, log_scale = map(np.array, zip(*(one._drawn for one in batch), strict=True))
        shares = {name: share[:, None] for name, share in cls._shares(batch).items()}
        return Weibulls(np.take_along_axis(shapes, cell, axis=1), log_scale, shares, (shapes, cell))

    @classmethod
    def _averaged(cls, batch: Sequence[Self], kind: type[Averaged]) -> Distributions:
        fits = [one.fit for one in batch]
        if fits[0].a is not None:
            return kind.of(fits, cls._shares(batch))
        shape, log_b = np.array([(fit.shapes[0], fit.log_b[0]) for fit in fits]).T
        return Weibulls(shape, log_b / shape, cls._shares(batch))

    @classmethod
    def _shares(cls, batch: Sequence[Self]) -> Shares:
        return {name: np.array([one.shares[name] for one in batch]) for name in batch[0].shares}
