"""What each unit's own age costs on simulated fleets, beside knowing each position's truth.

    python benchmarks/units.py [FLEETS]

A fleet has 80 positions with Weibull lives of shape 2.5, run to failure for a while. A failure
costs five times as much as a swap. Each age is costed exactly, under its position's true life.
"""

import sys

import numpy as np
from scipy import special

from wearplan import Case, Lives, recommend, recommend_units

POSITIONS, SHAPE, COSTS = 80, 2.5, {"cost_planned": 1, "cost_failure": 5}


def unlike(chance: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Hazard ratios from three sites, a stress and four bad positions, and the attributes that show some."""
    site, stress = chance.integers(3, size=POSITIONS), chance.normal(size=POSITIONS)
    ratios = np.array([0.5, 1, 2.5])[site] * np.exp(0.6 * stress)
    ratios[:4] *= 6
    return ratios, {"site": np.array(["north", "south", "coast"])[site], "stress": stress}


def noise(chance: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Alike positions, with five numbers and five texts that mean nothing."""
    numbers = {f"number {name}": chance.normal(size=POSITIONS) for name in range(5)}
    texts = {f"text {name}": chance.choice(list("abc"), POSITIONS) for name in range(5)}
    return np.ones(POSITIONS), numbers | texts


def history(chance: np.random.Generator, scales: np.ndarray, attributes: dict, length: float) -> Lives:
    rows = []
    for position, scale in enumerate(scales):
        left = length
        while (life := scale * chance.weibull(SHAPE)) < left:
            rows.append((life, 1, position))
            left -= life
        rows.append((left, 0, position))
    age, failed, position = map(np.array, zip(*rows, strict=True))
    columns = {name: values[position] for name, values in attributes.items()}
    return Lives.of(age, failed, position=position, attributes=columns)


def cost_rates(ages: np.ndarray, scales: np.ndarray) -> np.ndarray:
    hazard = (ages / scales) ** SHAPE
    length = scales * special.gamma(1 + 1 / SHAPE) * special.gammainc(1 / SHAPE, hazard)
    return (1 + (COSTS["cost_failure"] - 1) * -np.expm1(-hazard)) / length


def excess_costs(world, fleets: int, length: float) -> tuple[float, float]:
    """The mean share by which the units' own ages, and one age for all, cost more than the truth."""
    least, found = cost_rates(np.linspace(0.1, 2, 2000), np.ones(1)).min(), []
    for seed in range(fleets):
        chance = np.random.default_rng(seed)
        ratios, attributes = world(chance)
        scales = ratios ** (-1 / SHAPE)
        lives = history(chance, scales, attributes, length)
        own = [unit.policy.age or np.inf for unit in recommend_units(lives, **COSTS).units]
        [pooled] = recommend([Case(evidence=lives.evidence, **COSTS)])
        each = (cost_rates(np.array(ages), scales).sum() for ages in (own, pooled.policy.age or np.inf))
        found.append([cost / (least / scales).sum() - 1 for cost in each])
    return tuple(np.mean(found, axis=0))


if __name__ == "__main__":
    fleets = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    print("| Fleet | History, in typical lives | Each unit's own age | One age for all |")
    print("| --- | --- | --- | --- |")
    for world in unlike, noise:
        for length in 1, 2, 5:
            own, pooled = excess_costs(world, fleets, length)
            print(f"| {world.__name__} | {length} | {own:+.1%} | {pooled:+.1%} |")
