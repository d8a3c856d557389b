"""Lifetimes whose hazard is a sum of components. One formula serves every form and every mode.

    x = ((t - onset) / scale)**shape        H(t) = sum of rate * ((1 + x)**power - 1) / power

With a power of 1 a component is a Weibull. With a power from 0 to 1 its hazard rises steeply and then levels
off, much as a lognormal's does. With a negative power it dies away, as when a weak batch is used up.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from wearplan.lifetime import Distributions, aligned
from wearplan.numerics.arrays import Floats, Ints, log

NONE = -1e4  # the log of an onset or a rate of zero
PARAMETERS = "log_rate", "shape", "log_scale", "power", "log_onset"
_LOG_RANGE = 300.0


@dataclass(frozen=True)
class HazardSums(Distributions):
    """Each array has the components along its last axis."""

    log_rate: Floats
    shape: Floats
    log_scale: Floats
    power: Floats
    log_onset: Floats
    shares: Mapping[str, Floats] = field(default_factory=dict)
    """The share of each component that each failure mode has."""

    @classmethod
    def one(
        cls,
        shape: Floats,
        log_scale: ArrayLike = 0.0,
        power: ArrayLike = 1.0,
        log_onset: ArrayLike = NONE,
    ) -> Self:
        """A single component with a rate of 1, for each shape."""
        columns = np.empty((len(PARAMETERS), len(shape), 1))
        for column, values in zip(columns, (0.0, shape, log_scale, power, log_onset), strict=True):
            column[:, 0] = values
        return cls(columns[0], columns[1], columns[2], columns[3], columns[4])

    @classmethod
    def joined(cls, parts: Sequence[Self], axis: int) -> Self:
        """More distributions (axis 0), or more components in each (axis -1)."""
        if axis == 0:
            most = max(part.components for part in parts)
            parts = [part._padded(most) for part in parts]
        arrays = {name: np.concatenate([getattr(part, name) for part in parts], axis) for name in PARAMETERS}
        shares = {
            mode: np.concatenate([part.shares.get(mode, np.zeros(part.shape.shape)) for part in parts], axis)
            for mode in sorted({mode for part in parts for mode in part.shares})
        }
        return cls(**arrays, shares=shares)

    @property
    def dims(self) -> tuple[int, ...]:
        return self.shape.shape[:-1]

    @property
    def components(self) -> int:
        return int(self.shape.shape[-1])

    def __getitem__(self, index: Ints | slice | tuple[object, ...] | None) -> Self:
        arrays = {name: getattr(self, name)[index] for name in PARAMETERS}
        return type(self)(**arrays, shares={mode: share[index] for mode, share in self.shares.items()})  # type: ignore[index]

    @property
    def modes(self) -> Mapping[str, Self]:
        return {
            mode: replace(self, log_rate=np.where(share > 0, self.log_rate + log(share), NONE), shares={})
            for mode, share in self.shares.items()
        } or {"": self}

    def scaled(self, log_factor: Floats) -> Self:
        """Each distribution's hazard multiplied by its own factor."""
        return replace(self, log_rate=self.log_rate + log_factor[..., None])

    def stretched(self, log_unit: float) -> Self:
        """Every age multiplied by one factor."""
        return replace(self, log_scale=self.log_scale + log_unit, log_onset=self.log_onset + log_unit)

    def shared(self, shares: Mapping[str, float]) -> Self:
        """Every component shared among the modes in the same way."""
        return replace(
            self, shares={mode: np.full(self.shape.shape, share) for mode, share in shares.items()}
        )

    def trimmed(self) -> Self:
        """Without the components that no distribution uses."""
        used = (self.log_rate > NONE / 2).reshape(-1, self.components).any(axis=0)
        return self if used.all() or not used.any() else self[..., used]

    def log_cumulative_hazard(self, log_age: ArrayLike) -> Floats:
        return log(self.cumulative_hazard(log_age))

    def cumulative_hazard(self, log_age: ArrayLike) -> Floats:
        hazard = self.component(0, log_age, rise=False)[0]
        for component in range(1, self.components):
            hazard += self.component(component, log_age, rise=False)[0]
        return hazard

    def log_hazard_and_slope(self, log_age: ArrayLike) -> tuple[Floats, Floats]:
        hazard, rise = self.hazard_and_rise(log_age)
        return log(hazard), rise / np.maximum(hazard, 1e-300)

    def hazard_and_rise(self, log_age: ArrayLike) -> tuple[Floats, Floats]:
        """H, and its slope in log age."""
        hazard, rise = self.component(0, log_age)
        for component in range(1, self.components):
            more, steeper = self.component(component, log_age)
            hazard, rise = hazard + more, rise + steeper
        return hazard, rise

    def added_hazard(self, age: ArrayLike, span: ArrayLike) -> Floats:
        before, after = self.cumulative_hazard(log(age)), self.cumulative_hazard(log(np.add(age, span)))
        before = aligned(before, after)
        # So far past any possible life, the difference would be all rounding.
        return np.where((before > 1e9) & (np.asarray(span) > 0), before, np.maximum(after - before, 0))

    def component(self, component: int, log_age: ArrayLike, *, rise: bool = True) -> tuple[Floats, Floats]:
        """One component's H and, if asked for, its slope in log age."""
        log_age = np.asarray(log_age, float)
        own = (..., component, *(None,) * (log_age.ndim - len(self.dims)))
        shape, power, log_onset = self.shape[own], self.power[own], self.log_onset[own]
        log_x, slope = log_age - self.log_scale[own], shape
        # Few distributions have an onset or a power, and both are slow, so only those few are worked out.
        if (waits := self.log_onset[..., component] > NONE / 2).any():
            past = -np.expm1(np.minimum((log_onset - log_age)[waits], -1e-12))  # the age's share since then
            log_x[waits] += np.log(past)
            slope = shape * np.ones(log_x.shape)
            slope[waits] /= np.where(past > 2e-12, past, 1)
        log_x *= shape
        if np.abs(log_x).max(initial=0) > _LOG_RANGE:
            slope = slope * (np.abs(log_x) <= _LOG_RANGE)  # where H is held level, no unit can fail
            log_x = np.clip(log_x, -_LOG_RANGE, _LOG_RANGE)
        hazard = np.exp(log_x, out=log_x)
        steepness = hazard * slope if rise else hazard
        if (bends := self.power[..., component] != 1).any():
            rows = slice(None) if bends.all() else bends
            x, power = hazard[rows], power[rows]
            grown = np.expm1(power * np.log1p(x))
            if rise:
                steepness[rows] *= (grown + 1) / (1 + x)
            hazard[rows] = grown / power
        rate = np.exp(np.minimum(self.log_rate[own], _LOG_RANGE))
        hazard *= rate
        return hazard, steepness * rate if rise else hazard

    def _log_typical_age(self) -> Floats:
        """Where the first of the lasting components reaches about 1."""
        each = np.logaddexp(self.log_scale - self.log_rate / self.shape, self.log_onset)
        return np.asarray(np.where(self.power > 0, each, np.inf).min(axis=-1))

    def _padded(self, components: int) -> Self:
        if components == self.components:
            return self
        idle = self.one(np.ones(len(self.shape))).scaled(np.full(len(self.shape), NONE))
        return self.joined([self, *[idle] * (components - self.components)], axis=-1)
