"""What was read on one unit over its life, and the faults that are taken out of it before it is used."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from wearplan.numerics.arrays import Bools, Floats

Fault = Literal["slipped_point", "spike", "stuck", "gap"]

_SENTINELS = -32768, -9999, -999, 9999, 32767, 65535, 99999  # what instruments write for "no value"
_SPIKE_STEPS = 6
_GAP_INTERVALS = 5
_SHORTEST_STUCK = 3  # repeats
_STUCK_CHANCE = 0.02  # that a sound sensor would have so long a run anywhere in the path
_FEWEST_RUNS = 3


class Signal(NamedTuple):
    """A signal's readings, in order of age."""

    age: Floats
    value: Floats

    def where(self, chosen: Bools | slice) -> "Signal":
        return Signal(self.age[chosen], self.value[chosen])


@dataclass(frozen=True)
class Path:
    """One unit's readings and alarms, each at the unit's age then."""

    age: float
    """The age at which its life ended, or up to which it has been watched."""
    signals: Mapping[str, Signal] = field(default_factory=dict)
    alarms: Mapping[str, Floats] = field(default_factory=dict)
    failed: bool = False
    entry: float = 0.0
    """The age from which it was watched."""
    age_known: bool = True
    """If not, ages count from when the unit was first seen."""

    @classmethod
    def of(
        cls,
        age: ArrayLike = (),
        signals: Mapping[str, ArrayLike] | None = None,
        alarms: Mapping[str, ArrayLike] | None = None,
        *,
        life: float | None = None,
        failed: bool = False,
    ) -> Self:
        """Each signal has a value, or NaN, for each `age`. With no `life`, the unit is still in service."""
        ages = np.atleast_1d(np.asarray(age, float))
        raised = {name: np.sort(np.asarray(at, float), axis=None) for name, at in (alarms or {}).items()}
        every_age = np.concatenate([ages, *raised.values()])
        if not (np.isfinite(every_age) & (every_age >= 0)).all():
            raise ValueError("the ages of readings and alarms must be finite, and zero or more")
        last = float(every_age.max(initial=0))
        if life is not None and not last <= life < np.inf:
            raise ValueError(f"life must be finite, and at least the age of the last reading, {last:g}")
        if failed and life is None:
            raise ValueError("a unit that failed needs its life")
        read, (distinct, rows) = {}, np.unique(ages, return_index=True)
        for name, given in (signals or {}).items():
            if (values := np.atleast_1d(np.asarray(given, float))).shape != ages.shape:
                raise ValueError(f"the signal {name!r} has {values.size} values for {ages.size} ages")
            if (known := np.isfinite(values[rows])).any():
                read[name] = Signal(distinct, values[rows]).where(known)
        return cls(last if life is None else life, read, raised, failed)


@dataclass(frozen=True)
class Habit:
    """How a signal usually goes from one reading to the next, over all of a part's units."""

    interval: float
    step: float
    """The size of a change."""
    noise: float
    """How far a reading lies from the middle of its neighbours."""
    repeats: float
    """The chance that a reading equals the one before."""

    @classmethod
    def of(cls, signals: Iterable[Signal]) -> Self:
        read = [signal for signal in signals if len(signal.age) > 1]
        if not read:
            return cls(0.0, 0.0, 0.0, 1.0)
        steps = [np.diff(signal.value) for signal in read]
        changes = [each[each != 0] for each in steps]
        return cls(
            interval=_median(np.diff(signal.age) for signal in read),
            step=_median(np.abs(each) for each in changes),
            noise=_median(np.abs(np.diff(each)) / 2 for each in changes),
            repeats=float(np.median([_chance_of_repeat(each == 0) for each in steps])),
        )


def _median(arrays: Iterable[Floats]) -> float:
    values = np.concatenate(list(arrays))
    return float(np.median(values)) if len(values) else 0.0


def _chance_of_repeat(repeat: Bools) -> float:
    """The longest run is left out, so that a sensor that sticks does not make sticking look usual."""
    runs = np.sort(np.diff(np.flatnonzero(~repeat), prepend=-1, append=len(repeat)))[:-1]
    return 1.0 if len(runs) < _FEWEST_RUNS else float((runs.sum() - len(runs) + 0.5) / (runs.sum() + 1))


def faults_in(signal: Signal, habit: Habit) -> dict[Fault, Bools]:
    """The readings that show each fault. A gap is marked on the sound reading that ends it."""
    age, value = signal
    found: dict[Fault, Bools] = {"stuck": _stuck(value, habit)}
    found["slipped_point"], found["spike"] = np.zeros((2, len(age)), bool)
    if (moving := ~found["stuck"]).sum() > 1 and habit.step:
        found["slipped_point"][moving], found["spike"][moving] = _misread(signal.where(moving), habit)
    found["gap"] = np.diff(age, prepend=age[:1]) > _GAP_INTERVALS * (habit.interval or np.inf)
    return found


def unsound(faults: Mapping[Fault, Bools]) -> Bools:
    return faults["stuck"] | faults["slipped_point"] | faults["spike"]


def _stuck(value: Floats, habit: Habit) -> Bools:
    """The repeats in a run that is too long to be chance, for a signal that seldom repeats itself."""
    repeat = np.diff(value, prepend=np.nan) == 0
    run = np.cumsum(~repeat)
    repeats = np.bincount(run)[run] - 1
    is_unlikely = len(value) * habit.repeats**repeats < _STUCK_CHANCE
    return np.asarray(repeat & (repeats >= _SHORTEST_STUCK) & is_unlikely)


def _misread(signal: Signal, habit: Habit) -> tuple[Bools, Bools]:
    """Slipped decimal points, and other spikes.

    The newest reading has no later one to gainsay it. So it is believed, however alarming, unless it looks
    just like a slipped point or is absurd.
    """
    age, value = signal
    before, after = np.append(value[1], value[:-1]), np.append(value[1:], value[-2])
    expected = (before + after) / 2
    tolerance = 4 * habit.noise + np.abs(after - before) / 2
    for end, inward in (0, slice(1, 4)), (-1, slice(-2, -5, -1)):
        expected[end] = _extended(signal.where(inward), age[end])
        tolerance[end] += habit.step / 2 + abs(expected[end] - value[inward][0]) / 2
    miss = np.abs(value - expected)
    outside = np.maximum(value - np.maximum(before, after), np.minimum(before, after) - value)

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        places = np.log10(value / expected)
        restored = value / 10 ** np.round(places)
        fits = np.abs(restored - expected) <= tolerance + 0.05 * np.abs(expected)
        slipped = fits & (np.abs(places) > 0.7) & (miss > 2 * (tolerance + habit.noise)) & (outside > 0)
    if len(value) == 2:  # either could be the wrong one, so the older stands
        slipped[0] = False

    spike = outside > _SPIKE_STEPS * habit.step + 2 * np.abs(after - before)
    absurd = np.isin(value, _SENTINELS) | (miss > 30 * (np.abs(expected) + habit.step))
    spike[[0, -1]] &= absurd[[0, -1]]
    return slipped, spike & ~slipped


def _extended(near: Signal, age: float) -> float:
    """Where the nearest few readings lead, by a line that one wrong reading among them cannot tilt far."""
    if len(near.age) < 3:
        return float(near.value[0])
    slopes = np.diff(near.value) / np.diff(near.age)
    slope = np.median([*slopes, 0.0])
    return float(np.median(near.value + slope * (age - near.age)))
