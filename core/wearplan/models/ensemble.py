"""A lifetime of any form, held as a fixed number of equally likely draws."""

import base64
import zlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from wearplan.lifetime import Distributions, Lifetime, Source, Weighted
from wearplan.models.hazard_sums import PARAMETERS, HazardSums
from wearplan.numerics.arrays import Floats, Ints, log

_NODES = 160  # of the table that shares a predictive's failures among its modes


@dataclass(frozen=True)
class Ensemble(Lifetime, name="ensemble"):
    """The draws come in order of how many failures they foresee, so that a few can stand for all."""

    members: HazardSums
    best: HazardSums | None = None
    """The one best fit, under maximum likelihood. The draws then scatter around it."""

    @property
    def source(self) -> Source:
        return "mle" if self.best else "bayes"

    @property
    def batch(self) -> Hashable:
        return self.name, self.source, self.members.components, tuple(self.members.shares)

    @property
    def cells(self) -> int:
        return self.members.dims[0] * self.members.components

    def weighted_draws(self, count: int) -> Weighted:
        if self.best:
            return Weighted(self.best, np.ones(1))
        chosen, weights = _thinned(self.members.dims[0], count)
        return Weighted(self.members[chosen], weights)

    def _to_data(self) -> dict[str, Any]:
        return {"members": _packed(self.members), "best": self.best and _packed(self.best)}

    @classmethod
    def _from_data(cls, data: Mapping[str, Any]) -> Self:
        return cls(_unpacked(data["members"]), data["best"] and _unpacked(data["best"]))

    @classmethod
    def _predictive(cls, batch: Sequence[Self]) -> Distributions:
        return cls._best_fits(batch) or _Predictive(cls._draws(batch))

    @classmethod
    def _mean_hazard(cls, batch: Sequence[Self]) -> Distributions:
        return cls._best_fits(batch) or _MeanHazard(cls._draws(batch))

    @classmethod
    def _draws(cls, batch: Sequence[Self]) -> HazardSums:
        return HazardSums.joined([one.members[None] for one in batch], axis=0)

    @classmethod
    def _best_fits(cls, batch: Sequence[Self]) -> HazardSums | None:
        fits = [one.best for one in batch if one.best]
        return HazardSums.joined(fits, axis=0) if fits else None


@dataclass(frozen=True)
class _MeanHazard(Distributions):
    """H is the mean of the draws' H."""

    draws: HazardSums

    @property
    def dims(self) -> tuple[int, ...]:
        return self.draws.dims[:1]

    @property
    def modes(self) -> Mapping[str, Distributions]:
        return {name: _MeanHazard(mode) for name, mode in self.draws.modes.items()}

    def log_cumulative_hazard(self, log_age: ArrayLike) -> Floats:
        return log(self.draws.cumulative_hazard(_for_each_draw(log_age)).mean(axis=1))

    def log_hazard_and_slope(self, log_age: ArrayLike) -> tuple[Floats, Floats]:
        hazard, rise = (each.mean(axis=1) for each in self.draws.hazard_and_rise(_for_each_draw(log_age)))
        return log(hazard), rise / np.maximum(hazard, 1e-300)

    def _log_typical_age(self) -> Floats:
        return np.asarray(np.median(self.draws._log_typical_age(), axis=1))


class _Predictive(_MeanHazard):
    """S is the mean of the draws' S."""

    @property
    def modes(self) -> Mapping[str, Distributions]:
        return {name: _PredictiveMode(self, name) for name in self.draws.shares} or {"": self}

    def log_cumulative_hazard(self, log_age: ArrayLike) -> Floats:
        return log(_averaged(self.draws.cumulative_hazard(_for_each_draw(log_age)))[0])

    def log_hazard_and_slope(self, log_age: ArrayLike) -> tuple[Floats, Floats]:
        hazards, rises = self.draws.hazard_and_rise(_for_each_draw(log_age))
        hazard, weights = _averaged(hazards)
        return log(hazard), (weights * rises).sum(axis=1) / np.maximum(hazard, 1e-300)

    def failed_by_mode(self, log_age: ArrayLike) -> dict[str, Floats]:
        failed = -np.expm1(-self.cumulative_hazard(log_age))
        if not self.draws.shares:
            return {"": failed}
        return {name: failed * self.mode_share(name, log_age, of_failures=True) for name in self.draws.shares}

    def mode_share(self, name: str, log_age: ArrayLike, *, of_failures: bool) -> Floats:
        """A mode's share of the failures, or else of H, up to these ages."""
        nodes, shares = self._mode_table
        ages = np.atleast_1d(np.asarray(log_age, float))
        ages = np.broadcast_to(ages, self.dims + ages.shape[1:])
        rows = zip(ages, nodes, shares[name][of_failures], strict=True)
        return np.array([np.interp(*row) for row in rows])

    @cached_property
    def _mode_table(self) -> tuple[Floats, dict[str, tuple[Floats, Floats]]]:
        first, last = self.log_quantile(1e-5)[:, None], self.log_quantile(0.9)[:, None] + 1
        nodes = last - (last - first) * np.linspace(1, 0, _NODES) ** 3  # densest where most units fail
        components = [
            self.draws.component(component, nodes[:, None], rise=False)[0]
            for component in range(self.draws.components)
        ]
        added = np.diff(components, prepend=0)
        survival = np.exp(-np.sum(components, axis=0))
        fell = -np.diff(survival, prepend=1)
        by_component = added * (fell / np.maximum(added.sum(axis=0), 1e-300))
        # Failures between two nodes add to the predictive's H in inverse proportion to its survival there.
        to_hazard = 1 / np.maximum((survival + fell / 2).mean(axis=1), 1e-300)
        failures = (
            np.einsum("tpdn,mpdt->mpn", by_component, np.array(list(self.draws.shares.values()))) + 1e-200
        )
        of_hazard, of_failures = (np.cumsum(each, axis=2) for each in (failures * to_hazard, failures))
        both = zip(of_hazard / of_hazard.sum(axis=0), of_failures / of_failures.sum(axis=0), strict=True)
        return nodes, dict(zip(self.draws.shares, both, strict=True))


@dataclass(frozen=True)
class _PredictiveMode(Distributions):
    """One mode's part of a predictive's hazard."""

    whole: _Predictive
    name: str

    @property
    def dims(self) -> tuple[int, ...]:
        return self.whole.dims

    def log_cumulative_hazard(self, log_age: ArrayLike) -> Floats:
        share = self.whole.mode_share(self.name, log_age, of_failures=False)
        return self.whole.log_cumulative_hazard(log_age) + log(share)

    def log_hazard_and_slope(self, log_age: ArrayLike) -> tuple[Floats, Floats]:
        draws, ages = self.whole.draws, _for_each_draw(log_age)
        hazard, weights = _averaged(draws.cumulative_hazard(ages))
        own = np.maximum(hazard * self.whole.mode_share(self.name, log_age, of_failures=False), 1e-300)
        return np.log(own), (weights * draws.modes[self.name].hazard_and_rise(ages)[1]).sum(axis=1) / own


def _for_each_draw(log_age: ArrayLike) -> Floats:
    return np.atleast_1d(np.asarray(log_age, float))[:, None]


def _averaged(hazards: Floats) -> tuple[Floats, Floats]:
    """The H of the draws' mean survival, and each draw's share of the survivors. Draws are on axis 1."""
    least = hazards.min(axis=1, keepdims=True)
    lost = np.expm1(least - hazards)
    mean = lost.mean(axis=1, keepdims=True)
    return (least - np.log1p(mean))[:, 0], (1 + lost) / ((1 + mean) * hazards.shape[1])


@cache
def _thinned(draws: int, count: int) -> tuple[Ints, Floats]:
    """Which of some sorted draws stand for the rest, and their weights. Both tails are kept whole."""
    if count >= draws:
        return np.arange(draws), np.full(draws, 1 / draws)
    edges = np.unique(np.rint(draws * np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2).astype(np.int64))
    return (edges[:-1] + edges[1:] - np.arange(len(edges) - 1) % 2) // 2, np.diff(edges) / draws


def _packed(curves: HazardSums) -> dict[str, Any]:
    """Thousands of numbers, many of them repeated, as compressed text. Stores hold these keys."""
    values = np.array([*(getattr(curves, name) for name in PARAMETERS), *curves.shares.values()], "<f8")
    text = base64.b64encode(zlib.compress(values.tobytes(), 1)).decode()
    return {"modes": list(curves.shares), "terms": curves.components, "values": text}


def _unpacked(data: Mapping[str, Any]) -> HazardSums:
    values = np.frombuffer(zlib.decompress(base64.b64decode(data["values"])), "<f8")
    values = values.reshape(len(PARAMETERS) + len(data["modes"]), -1, data["terms"])
    shares = dict(zip(data["modes"], values[len(PARAMETERS) :], strict=True))
    return HazardSums(**dict(zip(PARAMETERS, values, strict=False)), shares=shares)
