"""Simulated lifetimes of several forms, with their true costs and futures, worked out without wearplan."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from wearplan import Advice, Evidence, Fleet

AGES = np.geomspace(1e-7, 60, 6000)
FUTURES = 20

Hazard = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class World:
    """Failure modes that compete, each given by its cumulative hazard. A planned replacement costs 1."""

    modes: dict[str, Hazard]

    @cached_property
    def hazard(self) -> np.ndarray:
        return np.sum([mode(AGES) for mode in self.modes.values()], axis=0)

    @cached_property
    def _served(self) -> np.ndarray:
        survival = np.exp(-self.hazard)
        return AGES[0] + np.append(0, np.cumsum(np.diff(AGES) * (survival[1:] + survival[:-1]) / 2))

    def excess(self, age: float | None, ratio: float) -> float:
        """The true cost of replacing at this age (None: never), over the least possible."""
        cost = (ratio + (1 - ratio) * np.exp(-self.hazard)) / self._served
        return float(np.interp(age or np.inf, AGES, cost) / cost.min() - 1)

    def lives(self, age: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """The ages at which units of these ages will fail."""
        reached = np.interp(age, AGES, self.hazard, left=0) + random.exponential(size=len(age))
        return np.interp(reached, self.hazard, AGES)

    def mode_at(self, age: np.ndarray, random: np.random.Generator) -> np.ndarray:
        rises = np.cumsum([mode(age * 1.001) - mode(age) for mode in self.modes.values()], axis=0)
        return np.array(list(self.modes))[(rises < random.random(len(age)) * rises[-1]).sum(axis=0)]

    def demand(
        self, ages: np.ndarray, interval: float | None, horizon: float, random: np.random.Generator
    ) -> np.ndarray:
        """The units that each simulated future uses, with replacement at this interval."""
        interval = interval or np.inf
        future, age = np.repeat(np.arange(FUTURES), len(ages)), np.tile(np.minimum(ages, interval), FUTURES)
        left, demand = np.full(len(age), horizon), np.zeros(FUTURES)
        while len(age):
            left = left - (np.minimum(self.lives(age, random), interval) - age)
            future, left = future[left >= 0], left[left >= 0]
            demand += np.bincount(future, minlength=FUTURES)
            age = np.zeros(len(left))
        return demand


@dataclass(frozen=True)
class Plant:
    """Groups of units, each in a world of its own, and each unit watched for a time uniform on 0.3 to 2."""

    worlds: dict[str, World]
    age: np.ndarray
    failed: np.ndarray
    group: np.ndarray
    mode: np.ndarray

    @classmethod
    def simulated(
        cls, worlds: dict[str, World], units: dict[str, int], random: np.random.Generator
    ) -> "Plant":
        columns = []
        for name, world in worlds.items():
            life, end = world.lives(np.zeros(units[name]), random), random.uniform(0.3, 2, units[name])
            columns.append(
                (np.minimum(life, end), life < end, [name] * units[name], world.mode_at(life, random))
            )
        return cls(worlds, *map(np.concatenate, zip(*columns, strict=True)))

    def records(
        self, *, mode: np.ndarray | None = None, grouped: bool = False
    ) -> dict[str, Evidence | Fleet]:
        """The evidence and the fleet for a case. Each failed unit has just been replaced."""
        group = self.group if grouped else None
        evidence = Evidence.of(self.age, self.failed, mode=mode, group=group)
        return {"evidence": evidence, "fleet": Fleet.of(self.age * ~self.failed, group=group)}

    def excess(self, advice: Advice, ratio: float) -> float:
        """The mean over the groups."""
        return float(
            np.mean([self.worlds[name].excess(age, ratio) for name, age in self._ages(advice).items()])
        )

    def sufficed(self, advice: Advice, random: np.random.Generator) -> float:
        """The share of simulated futures in which the stock is enough."""
        serving = self.age * ~self.failed
        demand = sum(
            self.worlds[name].demand(serving[self.group == name], age, advice.spares.horizon, random)
            for name, age in self._ages(advice).items()
        )
        return float(np.mean(demand <= advice.spares.stock))

    def _ages(self, advice: Advice) -> dict[str, float | None]:
        return {group.name: group.policy.age for group in advice.groups} or dict.fromkeys(
            self.worlds, advice.policy.age
        )


def weibull(shape: float, scale: float = 1.0, after: float = 0.0) -> Hazard:
    return lambda age: (np.maximum(age - after, 0) / scale) ** shape


def mixture(share: float, one: Hazard, other: Hazard) -> Hazard:
    return lambda age: -np.logaddexp(np.log(share) - one(age), np.log1p(-share) - other(age))


def lognormal(sigma: float) -> Hazard:
    return lambda age: -special.log_ndtr(-np.log(age) / sigma)


def single(hazard: Hazard) -> World:
    return World({"": hazard})


OTHER_FORMS = {
    "Bathtub": World({"fitting": weibull(0.5, 25), "wear": weibull(4)}),
    "Random and wear": World({"surge": weibull(1, 2.5), "wear": weibull(6)}),
    "Weak batch": single(mixture(0.15, weibull(1.5, 0.1), weibull(4))),
    "Lognormal": single(lognormal(0.5)),
    "Free period": single(weibull(1.2, 0.6, after=0.5)),
}
FURTHER_FORMS = {
    "Gamma": single(lambda age: -np.log(special.gammaincc(4, 4 * age))),
    "Gompertz": single(lambda age: 0.02 * np.expm1(np.minimum(4 * age, 600))),
    "Wide lognormal": single(lognormal(1)),
    "Two suppliers": single(mixture(0.4, weibull(5, 0.45), weibull(5, 1.3))),
    "Rework and lognormal": single(mixture(0.05, weibull(1, 0.01), lognormal(0.35))),
    "Random and free period": World({"surge": weibull(1, 8), "wear": weibull(1.5, 0.5, after=0.6)}),
}
