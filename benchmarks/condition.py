"""Measures how well readings foretell the life left, and what deciding by them costs.

    python -m benchmarks.condition [engines] [paths] [noise]

`engines` needs WEARPLAN_FIELD_DATA. Every figure is on units that the model was not fitted to.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from wearplan import Case, Evidence, recommend
from wearplan.condition import Outlook, Path, fit_condition

COST_FAILURE = 10


def engines() -> list[Path]:
    """The training half of NASA's C-MAPSS FD001."""
    file = f"{os.environ['WEARPLAN_FIELD_DATA']}/condition/engine-readings.csv"
    table = np.genfromtxt(file, delimiter=",", names=True)
    each = (table[table["asset"] == asset] for asset in np.unique(table["asset"]))
    return [
        Path.of(
            rows["cycle"],
            {name: rows[name] for name in table.dtype.names[2:]},
            life=rows["cycle"][-1],
            failed=True,
        )
        for rows in each
    ]


def up_to(path: Path, age: float) -> Path:
    """The unit as it was at this age."""
    signals = {name: signal.where(signal.age <= age) for name, signal in path.signals.items()}
    return Path(age, {name: signal for name, signal in signals.items() if len(signal.age)})


def read_every(path: Path, readings: int) -> Path:
    every = slice(readings - 1, None, readings)
    return replace(path, signals={name: signal.where(every) for name, signal in path.signals.items()})


class Adviser:
    """Advice on any unit, from these past lives."""

    def __init__(self, lives: Sequence[Path], limits: dict[str, float] | None = None) -> None:
        evidence = Evidence.of([path.age for path in lives], [path.failed for path in lives])
        self.case = Case(evidence=evidence, cost_planned=1, cost_failure=COST_FAILURE)
        [self.advice] = recommend([self.case])
        self.condition, self.summary = fit_condition(lives, limits)

    def outlook(self, path: Path, age: float, notice: float = 0) -> Outlook | None:
        """None if the readings say no more than age."""
        prognosis = self.condition.prognosis(up_to(path, age))
        outlook = prognosis and prognosis.advise(self.case, self.advice, age, notice=notice)
        return outlook if outlook and outlook.basis else None

    def replaced_at(self, path: Path, notice: float) -> float:
        """A job is called at the last reading that leaves its notice, and done on its date."""
        ages = next(iter(path.signals.values())).age
        for age, following in zip(ages, [*ages[1:], 2 * ages[-1] - ages[-2]], strict=True):
            outlook = self.outlook(path, age, notice)
            due = (outlook.replacement_age if outlook else self.advice.policy.age) or np.inf
            if due < following + notice - 1e-9:
                return max(due, age + notice)
        return np.inf


def over_foresight(lives: np.ndarray, replaced: np.ndarray) -> float:
    cost = np.where(replaced < lives, 1, COST_FAILURE).sum() / np.minimum(replaced, lives).sum()
    return float(cost * lives.mean() - 1)


def best_age_over_foresight(lives: np.ndarray) -> float:
    return min(over_foresight(lives, np.full(len(lives), age - 1e-9)) for age in lives)


def folds(paths: Sequence[Path], lives: int) -> Iterator[tuple[list[Path], Sequence[Path]]]:
    """Ten ways to hold out a tenth, each with so many of the others to learn from."""
    for fold in range(10):
        others = [path for at, path in enumerate(paths) if at % 10 != fold]
        yield (others[9 * fold :] + others)[:lives], paths[fold::10]


def life_left_errors(paths: Sequence[Path], lives: int, step: int = 12) -> tuple[float, float]:
    """The root mean square error capped at 125, and the share of the true lives within the interval.

    Units are stopped as NASA's test engines are: after 31 cycles or more, with 7 to 145 left.
    """
    misses, held = [], []
    for past, unseen in folds(paths, lives):
        adviser = Adviser(past)
        for number, path in enumerate(unseen):
            for left in range(7 + number % step, min(145, int(path.age) - 31), step):
                found = adviser.outlook(path, path.age - left).life_left
                misses.append(min(found.estimate, 125) - min(left, 125))
                held.append(found.low <= left <= (found.high or np.inf))
    return float(np.sqrt(np.mean(np.square(misses)))), float(np.mean(held))


def measure_engines() -> None:
    paths = engines()
    for lives in 90, 20, 10:
        error, held = life_left_errors(paths, lives)
        print(f"Engines, from {lives} lives: error {error:.1f} cycles, and the 90% interval held {held:.0%}")
    sparse = [read_every(path, 8) for path in paths]
    for lives in 90, 10:
        ends = []
        for past, unseen in folds(sparse, lives):
            adviser = Adviser(past)
            ends += [(path.age, adviser.replaced_at(path, notice=8)) for path in unseen]
        life, replaced = np.array(ends).T
        print(
            f"Engines read every 8 cycles, from {lives} lives: {over_foresight(life, replaced):.0%} over "
            f"foresight, with {(replaced >= life).sum()} failures. "
            f"The best age: {best_age_over_foresight(life):.0%}"
        )


SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "straight": lambda used: used,
    "slowing": np.sqrt,
    "square": np.square,
    "exponential": lambda used: np.expm1(3 * used) / np.expm1(3),
    "crack": lambda used: ((1 - (1 - 10**-0.5) * used) ** -2 - 1) / 9,
}


def wearing(shape: str, count: int, random: np.random.Generator) -> list[Path]:
    """Simulated units whose signal goes from 1 to a limit of 10, read every 20 days of about 400."""
    paths = []
    for life in 400 * random.lognormal(0, 0.3, count):
        ages = np.arange(10, life, 20)
        values = 1 + 9 * SHAPES[shape](ages / life) + random.normal(0, 0.1, len(ages))
        paths.append(Path.of(ages, {"wear": values}, life=life, failed=True))
    return paths


def measure_paths() -> None:
    for shape in SHAPES:
        errors, held, ends = [], [], []
        for seed in range(5):
            random = np.random.default_rng(seed)
            running = [
                up_to(path, path.age * random.uniform(0.2, 0.9)) for path in wearing(shape, 20, random)
            ]
            adviser = Adviser(running, {"wear": 10})
            for path in wearing(shape, 20, random):
                ends.append((path.age, adviser.replaced_at(path, notice=10)))
                for age in path.age * np.array([0.4, 0.6, 0.8]):
                    found = adviser.outlook(path, age).life_left
                    errors.append(found.estimate / (path.age - age) - 1)
                    held.append(found.low <= path.age - age <= (found.high or np.inf))
        life, replaced = np.array(ends).T
        print(
            f"{shape}, with no failure seen: median error {np.median(np.abs(errors)):.0%}, "
            f"bias {np.median(errors):+.0%}, "
            f"interval held {np.mean(held):.0%}; {over_foresight(life, replaced):.0%} over foresight, "
            f"the best age {best_age_over_foresight(life):.0%}"
        )


def noisy(count: int, random: np.random.Generator, *, wandering: bool) -> list[Path]:
    """Simulated lives with twelve signals and three alarms that have nothing to do with them."""
    paths = []
    for life in 200 * random.weibull(3, count) + 10:
        ages = np.arange(4, life, 4)
        values = random.normal(size=(12, len(ages)))
        signals = {f"s{at}": row.cumsum() if wandering else row for at, row in enumerate(values)}
        alarms = {name: random.uniform(0, life, random.poisson(life / 40) + 1) for name in "ABC"}
        paths.append(Path.of(ages, signals, alarms, life=life, failed=True))
    return paths


def measure_noise() -> None:
    for count in 10, 30, 100:
        for wandering in False, True:
            fits = [
                fit_condition(noisy(count, np.random.default_rng(seed), wandering=wandering))[0]
                for seed in range(40)
            ]
            used = [
                max(one.trust for one in (fit.learnt, fit.alarms) if one)
                for fit in fits
                if fit.learnt or fit.alarms
            ]
            print(
                f"{'Wandering' if wandering else 'White'} noise, {count} lives: "
                f"used in {len(used)} of 40 fleets {np.round(used, 2)}"
            )


if __name__ == "__main__":
    measures = {"engines": measure_engines, "paths": measure_paths, "noise": measure_noise}
    for name in sys.argv[1:] or measures:
        measures[name]()
