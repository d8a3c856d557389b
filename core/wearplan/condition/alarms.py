"""The rise in a part's hazard that follows an alarm, learnt from past lives.

    hazard = exp(b[band of age] + the sum of c[alarm] over the alarms raised within the last `window`)

Only alarms that failures follow far more often than chance get a coefficient. The window is the one that
foretells lives held out best, and the same form with no alarms is the rival to beat.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from wearplan.condition import held_out
from wearplan.condition.paths import Path
from wearplan.numerics.arrays import Floats, Ints

MOST_ALARMS = 50

_BANDS = 4
_BY_CHANCE = 1e-3
_LONGEST_WINDOW = 0.25  # mean lives
_PRIOR_DEVIATION = 3.0  # of each coefficient


class _Spells(NamedTuple):
    """Stretches of life in which nothing changed, with a row for each."""

    state: Floats
    """The distinct states: a 1 for the band of age, then one for each alarm that is in force."""
    row: Ints
    """Each spell's state."""
    length: Floats
    failed: Floats
    life: Ints

    def coefficients(self, counted: Floats, alarms: bool) -> Floats:
        """Poisson regression, by Newton's method, on the spells that are `counted`."""
        length, failed = (
            np.bincount(self.row, counted * column, len(self.state)) for column in (self.length, self.failed)
        )
        usual = (failed.sum() + 0.5) / length.sum()
        seen, expected = failed @ self.state, usual * length @ self.state
        used = alarms & (seen > 0) & (special.gammainc(np.maximum(seen, 1), expected) < _BY_CHANCE)
        used[:_BANDS] = True
        state, found = self.state[:, used], np.zeros(used.sum())
        for _ in range(40):
            mean = usual * length * np.exp(state @ found)
            curvature = state.T * mean @ state + np.eye(len(found)) / _PRIOR_DEVIATION**2
            step = np.linalg.solve(curvature, (failed - mean) @ state - found / _PRIOR_DEVIATION**2)
            found += step / max(np.abs(step).max(), 1)
            if np.abs(step).max() < 1e-6:
                break
        coefficients = np.zeros(len(used))
        coefficients[used] = found
        coefficients[:_BANDS] += np.log(usual)
        return coefficients

    def gains(self) -> Floats:
        """What the alarms add to each life's log likelihood, when it is held out."""
        fold, gains = held_out.folds(self.life.max() + 1)[self.life], np.zeros(len(self.life))
        for out in (fold == number for number in np.unique(fold)):
            for alarms, sign in (True, 1), (False, -1):
                log_rate = (self.state @ self.coefficients(1.0 * ~out, alarms))[self.row[out]]
                gains[out] += sign * (self.failed[out] * log_rate - self.length[out] * np.exp(log_rate))
        return np.asarray(np.bincount(self.life, gains))


@dataclass(frozen=True)
class Alarms:
    """The alarms that tell of a part."""

    window: float
    bands: list[float]
    """The ages between the bands."""
    log_rates: list[float]
    """By band, with no alarm in force."""
    coefficients: dict[str, float]
    trust: float
    warned: float
    """The share of the failures that came within the window after one of them."""

    @classmethod
    def fit(cls, paths: Sequence[Path]) -> Self | None:
        """None unless some alarm beats age."""
        lives = sorted((path for path in paths if path.age > path.entry), key=lambda path: not path.failed)
        failed = [path for path in lives if path.failed]
        warnings = [
            path.age - max(earlier)
            for path in failed
            if (earlier := [ages[ages < path.age][-1] for ages in path.alarms.values() if ages[0] < path.age])
        ]
        if len(warnings) < held_out.FEWEST_FAILURES:
            return None
        counts = Counter(name for path in failed for name in sorted(path.alarms))
        names = [name for name, _ in counts.most_common(MOST_ALARMS)]
        ends = [path.age for path in failed]
        bands = np.quantile(ends, np.arange(1, _BANDS) / _BANDS) * (1 - 1e-9)
        windows = np.minimum(
            1.1 * np.quantile(warnings, [0.25, 0.5, 0.75, 0.9]), _LONGEST_WINDOW * np.mean(ends)
        )

        tried = {
            window: _spells(lives, names, window, bands)
            for window in np.unique(windows.astype(np.float32)).tolist()
        }
        gains = {window: spells.gains() for window, spells in tried.items()}
        window = max(gains, key=lambda window: gains[window].sum())
        if not (trust := held_out.trust(gains[window])):
            return None
        spells = tried[window]
        found = spells.coefficients(np.ones(len(spells.row)), alarms=True)
        if not (
            telling := {name: c for name, c in zip(names, found[_BANDS:].tolist(), strict=True) if c > 0}
        ):
            return None
        is_warned = (spells.state[:, _BANDS:] @ (found[_BANDS:] > 0) > 0)[spells.row]
        warned = float(spells.failed @ is_warned / len(failed))
        return cls(window, bands.tolist(), found[:_BANDS].tolist(), telling, trust, warned)

    def in_force(self, path: Path) -> dict[str, float]:
        """The age at which each of a unit's telling alarms was last raised, if its window is still open."""
        last = {name: float(path.alarms[name][-1]) for name in self.coefficients if name in path.alarms}
        return {name: age for name, age in last.items() if age + self.window > path.age}

    def added_rates(self, raised: dict[str, float]) -> list[tuple[float, float]]:
        """What the alarms add to the hazard rate from the last of them on, as (until age, rate), in order."""
        usual = np.exp(self.log_rates[np.searchsorted(self.bands, max(raised.values()) + self.window / 2)])
        steps = []
        for age in sorted(set(raised.values())):
            log_ratio = sum(self.coefficients[name] for name in raised if raised[name] >= age)
            steps.append((age + self.window, float(self.trust * usual * np.expm1(log_ratio))))
        return steps


def _spells(lives: Sequence[Path], names: Sequence[str], window: float, bands: Floats) -> _Spells:
    states, lengths, failures = [], [], []
    for path in lives:
        raised = {at: path.alarms[name] for at, name in enumerate(names) if name in path.alarms}
        changes: list[Floats] = [
            np.array([path.entry, path.age]),
            bands,
            *raised.values(),
            *(ages + window for ages in raised.values()),
        ]
        edges = np.unique(np.concatenate(changes).clip(path.entry, path.age))
        middles = (edges[:-1] + edges[1:]) / 2
        state = 1 << np.searchsorted(bands, middles)
        for at, ages in raised.items():
            in_force = np.searchsorted(ages, middles) > np.searchsorted(ages, middles - window)
            state |= in_force.astype(np.int64) << (_BANDS + at)
        states.append(state)
        lengths.append(np.diff(edges))
        failures.append(np.append(np.zeros(len(middles) - 1), path.failed))
    distinct, row = np.unique(np.concatenate(states), return_inverse=True)
    bits = (distinct[:, None] >> np.arange(_BANDS + len(names))) & 1
    life = np.repeat(np.arange(len(lives)), list(map(len, lengths)))
    return _Spells(bits.astype(float), row, np.concatenate(lengths), np.concatenate(failures), life)
