"""Hidden failures and a life that changes, on simulated fleets.

python benchmarks/tasks.py [--fleets N] [--seed N] [valves] [changes] [steady]
"""

import argparse
import heapq
from collections.abc import Callable, Iterator

import numpy as np
from worlds import OTHER_FORMS

from wearplan import Case, Evidence, recommend
from wearplan.lives import Lives
from wearplan.units import fit_risks

LIVES, CHANGED = 150, 40

Life = Callable[[int, int], float]
"""Draws the life of a unit, from its number in the order of fitting and its position."""


def tested_yearly(units: int, mean: float, years: int, random: np.random.Generator) -> Evidence:
    rows = []
    for _ in range(units):
        left = float(years)
        while (found := np.ceil(random.exponential(mean))) <= left:
            rows.append((found, True, found - 1))
            left -= found
        rows.append((left, False, np.nan))
    age, failed, last_good = np.array(rows).T
    return Evidence.of(age, failed, last_good=last_good)


def valves(fleets: int, random: np.random.Generator) -> Iterator[str]:
    for units, mean, years in (30, 10, 3), (50, 20, 10), (40, 5, 10), (50, 2, 8), (200, 30, 4):
        costs = np.resize([3, 10, 30, 100], fleets)
        cases = [
            Case(evidence=tested_yearly(units, mean, years, random), cost_planned=1, cost_failure=cost)
            for cost in costs
        ]
        ages = [advice.policy.age for advice in recommend(cases) if advice.policy.age]
        yield (
            f"{units} valves lasting {mean} years, tested for {years}: {len(ages) / fleets:.1%} got an age, "
            f"the shortest {min(ages, default=np.nan):.2f} years"
        )


def history(positions: int, life: Life, first: int = 1) -> Iterator[Lives]:
    """The records after each failure, from the `first` to the last. A failed unit is renewed at once."""
    fitted, lasts, place = [0.0] * positions, [life(at, at) for at in range(positions)], [*range(positions)]
    ends = sorted(zip(lasts, range(positions), strict=True))
    for failures in range(1, LIVES + 1):
        now, ended = heapq.heappop(ends)
        fitted.append(now)
        place.append(place[ended])
        lasts.append(life(len(lasts), place[ended]))
        heapq.heappush(ends, (now + lasts[-1], len(lasts) - 1))
        if failures < first:
            continue
        failed = np.add(fitted, lasts) <= now
        yield Lives.of(np.where(failed, lasts, now - np.array(fitted)), failed, fitted=fitted, position=place)


def has_changed(lives: Lives) -> bool:
    risks = fit_risks(lives, Case(evidence=Evidence.of([], [])))
    return bool(risks and risks.change)


def changes(fleets: int, random: np.random.Generator) -> Iterator[str]:
    for shape in 1.5, 2, 2.5, 3.5:

        def life(number: int, _: int, shape: float = shape) -> float:
            return 500 * random.weibull(shape) * (0.6 if number >= LIVES - CHANGED else 1)

        noticed = [
            np.mean([has_changed(*history(positions, life, LIVES)) for _ in range(fleets)])
            for positions in (1, 10, 30)
        ]
        shares = ", ".join(f"{share:.0%}" for share in noticed)
        yield f"A fall of 40% at a shape of {shape}, noticed at 1, 10 and 30 positions: {shares}"


def steady(fleets: int, random: np.random.Generator) -> Iterator[str]:
    worlds: dict[str, Life] = {
        "one Weibull": lambda *_: 500 * random.weibull(2.5),
        "a bathtub": lambda *_: 500 * OTHER_FORMS["Bathtub"].lives(np.zeros(1), random)[0],
        "unlike positions": lambda _, position: 500 * random.weibull(2.5) * (0.6, 1, 1.6)[position % 3],
    }
    for name, life in worlds.items():
        sizes = np.resize([1, 10, 30], fleets)
        alarms = np.mean([any(map(has_changed, history(positions, life))) for positions in sizes])
        yield f"A steady life, {name}, looked at after each of {LIVES} failures: ever changed in {alarms:.1%}"


def main() -> None:
    studies = {study.__name__: study for study in (valves, changes, steady)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", choices=[[], *studies])
    parser.add_argument("--fleets", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for name in options.studies or studies:
        for line in studies[name](options.fleets, np.random.default_rng(options.seed)):
            print(line, flush=True)


if __name__ == "__main__":
    main()
