"""How good the advice is on simulated fleets whose true lifetime is known.

    python benchmarks/decisions.py [--fleets N] [--seed N]

Each fleet starts new together, renews a unit when it fails, and is planned at a random moment between
its last failure and the next. The true costs and the futures are worked out here, not by wearplan.
"""

import argparse
import itertools
import sys
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from wearplan import Advice, Case, Evidence, Fleet, recommend

SIZES = (10, 1), (10, 3), (10, 10), (100, 3), (100, 10), (100, 40), (1000, 6), (1000, 40)  # units, failures
SHAPES = np.arange(1, 4.6, 0.5)
RATIOS = 3, 10, 30
FUTURES = 20


@dataclass(frozen=True)
class Truth:
    """A simulated fleet. Its scale is 1, and a planned replacement costs 1."""

    shape: float
    ratio: float
    case: Case

    def cost(self, age: np.ndarray | float) -> np.ndarray:
        hazard = np.minimum(age, 1e6) ** self.shape
        length = special.gamma(1 + 1 / self.shape) * special.gammainc(1 / self.shape, hazard)
        return (self.ratio + (1 - self.ratio) * np.exp(-hazard)) / length

    def excess(self, advice: Advice) -> float:
        """The advice's true cost over the best policy's. With no advice, units run to failure."""
        return float(
            self.cost(advice.policy.age or np.inf) / self.cost(np.geomspace(0.02, 30, 400)).min() - 1
        )

    def sufficed(self, advice: Advice, random: np.random.Generator) -> float:
        """The share of simulated futures in which the stock is enough. With no advice, there is no stock."""
        interval = advice.policy.age or np.inf
        ages = np.minimum(np.repeat(self.case.fleet.age, self.case.fleet.count), interval)
        future, age = np.repeat(np.arange(FUTURES), len(ages)), np.tile(ages, FUTURES)
        left, demand = np.full(len(age), self.case.horizon), np.zeros(FUTURES)
        while len(age):
            life = (age**self.shape + random.exponential(size=len(age))) ** (1 / self.shape)
            left = left - (np.minimum(life, interval) - age)
            future, left = future[left >= 0], left[left >= 0]
            demand += np.bincount(future, minlength=FUTURES)
            age = np.zeros(len(left))
        return float((demand <= (advice.spares.stock if advice.spares else 0)).mean())


def simulated(units: int, failures: int, shape: float, ratio: float, random: np.random.Generator) -> Truth:
    start, end = np.zeros(units), random.weibull(shape, units)
    lives = []
    for _ in range(failures):
        unit = end.argmin()
        lives.append(end[unit] - start[unit])
        start[unit] = end[unit]
        end[unit] += random.weibull(shape)
    now = random.uniform(start.max(), end.min())
    ages, counts = np.unique(now - start, return_counts=True)
    failed = np.arange(failures + len(ages)) < failures
    evidence = Evidence.of([*lives, *ages], failed, count=[*[1] * failures, *counts])
    case = Case(evidence=evidence, fleet=Fleet.of(ages, counts), horizon=now / 2)
    return Truth(shape, ratio, case)


def measured(units: int, failures: int, fleets: int, seed: int) -> dict[str, np.ndarray]:
    """Each figure for each fleet."""
    random = np.random.default_rng([seed, units, failures])
    kinds = itertools.islice(itertools.cycle(itertools.product(SHAPES, RATIOS)), fleets)
    truths = [simulated(units, failures, shape, ratio, random) for shape, ratio in kinds]
    figures = {"ratio": [truth.ratio for truth in truths]}
    for method in "bayes", "mle":
        uncosted = [replace(truth.case, method=method) for truth in truths]
        costed = [
            replace(c, cost_planned=1, cost_failure=t.ratio) for c, t in zip(uncosted, truths, strict=True)
        ]
        for policy, cases in ("failure", uncosted), ("plan", costed):
            pairs = list(zip(truths, recommend(cases), strict=True))
            figures[f"{method} {policy}"] = [truth.sufficed(advice, random) for truth, advice in pairs]
            if method == "bayes":
                figures[f"promised {policy}"] = [promised(advice) for _, advice in pairs]
        figures[f"{method} excess"] = [truth.excess(advice) for truth, advice in pairs]
        figures[f"{method} none"] = [advice.fit is None for _, advice in pairs]
        if method == "bayes":
            lives = [(truth, advice.life) for truth, advice in pairs]
            figures["shape"] = [life.shape.low <= truth.shape <= life.shape.high for truth, life in lives]
            figures["scale"] = [life.scale.low <= 1 <= life.scale.high for _, life in lives]
    return {name: np.array(values) for name, values in figures.items()}


def promised(advice: Advice) -> float:
    """The chance that the advice gives its own stock, which whole units push above 95%."""
    return 1 - next(row.chance for row in advice.spares.at_least if row.count == advice.spares.stock + 1)


def cost_row(size: tuple[int, int], figures: dict[str, np.ndarray]) -> tuple[list[str], bool]:
    ours, theirs = figures["bayes excess"], figures["mle excess"]
    share = ours.mean() / theirs.mean()
    error = (ours - share * theirs).std() / theirs.mean() / len(ours) ** 0.5
    by_ratio = [
        ours[chosen].mean() / theirs[chosen].mean() for chosen in figures["ratio"] == np.c_[[*RATIOS]]
    ]
    cells = [f"{ours.mean():.1%}", f"{theirs.mean():.1%}", f"{share:.2f} ± {error:.2f}"]
    cells += [", ".join(f"{value:.2f}" for value in by_ratio), f"{figures['mle none'].mean():.0%}"]
    return cells, share <= (0.8 if size == (100, 3) else 1)


def stock_row(figures: dict[str, np.ndarray], policy: str) -> tuple[list[str], bool]:
    ours, promise = figures[f"bayes {policy}"], figures[f"promised {policy}"].mean()
    cells = [f"{ours.mean():.1%} ± {ours.std() / len(ours) ** 0.5:.1%}", f"{promise:.1%}"]
    return [*cells, f"{figures[f'mle {policy}'].mean():.1%}"], 0.94 <= ours.mean() <= max(promise, 0.98)


def table(title: str, heads: list[str], rows: dict[tuple[int, int], tuple[list[str], bool]]) -> bool:
    print(f"\n{title}\n\n| Units, failures | {' | '.join(heads)} | Target |\n{'| --- ' * (len(heads) + 2)}|")
    for (units, failures), (cells, met) in rows.items():
        print(f"| {units:,}, {failures} | {' | '.join(cells)} | {'met' if met else 'missed'} |")
    return all(met for _, met in rows.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fleets", type=int, default=2400, help="fleets a row (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    results = {size: measured(*size, options.fleets, options.seed) for size in SIZES}

    heads = ["Bayes", "Best fit", "Share", "Share at cost ratios 3, 10, 30", "No best fit"]
    met = [table("Mean excess cost", heads, {size: cost_row(size, found) for size, found in results.items()})]
    for policy, title in ("failure", "running to failure"), ("plan", "under the advised policy"):
        rows = {size: stock_row(found, policy) for size, found in results.items()}
        met.append(table(f"A 95% stock sufficed, {title}", ["Bayes", "Promised", "Best fit"], rows))
    print("\nThe 90% intervals held the truth\n\n| Units, failures | Shape | Scale |\n| --- | --- | --- |")
    for (units, failures), found in results.items():
        print(f"| {units:,}, {failures} | {found['shape'].mean():.1%} | {found['scale'].mean():.1%} |")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
