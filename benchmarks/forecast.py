"""How often the forecast's 90% intervals hold a simulated truth, and how near its means come.

python benchmarks/forecast.py
"""

import time
from dataclasses import replace

import numpy as np

from wearplan import Case, Evidence, Fleet, recommend
from wearplan.forecasting import Forecaster, WorkForecast
from wearplan.numerics.arrays import Floats

FIGURES = "planned", "failures", "spares", "cost"
PLANNED, FAILURE = 100.0, 600.0
QUARTERS = np.linspace(0, 1, 5)

Hazards = list[tuple[float, float]]
"""The shapes and scales, in years, of Weibulls that compete."""

WORLDS: dict[str, Hazards] = {
    "Wear": [(2.5, 1.0)],
    "Steep wear": [(6.0, 1.5)],
    "Random": [(1.0, 1.0)],
    "Random and wear": [(1.0, 2.5), (6.0, 1.0)],
}


def next_failure(age: Floats, hazards: Hazards, random: np.random.Generator) -> Floats:
    """The age at which each unit of these ages will fail."""
    each = [s * ((age / s) ** k + random.exponential(size=age.shape)) ** (1 / k) for k, s in hazards]
    return np.asarray(np.min(each, axis=0))


def simulated(
    ages: Floats, interval: float, hazards: Hazards, edges: Floats, runs: int, random: np.random.Generator
) -> Floats:
    """The figures of a fleet followed unit by unit, by run and period. The last period is the total."""
    age = np.tile(np.minimum(ages, interval), (runs, 1))
    now, events = np.zeros(age.shape), np.zeros((runs, len(edges), 2))
    while (now <= edges[-1]).any():
        life = next_failure(age, hazards, random)
        now = now + np.minimum(life, interval) - age
        period = np.searchsorted(edges[1:], now)
        np.add.at(events, (np.arange(runs)[:, None], period, (life < interval).astype(int)), 1)
        age = np.zeros(age.shape)
    events[:, -1] = events[:, :-1].sum(axis=1)
    return np.asarray(events @ np.array([[1, 0, 1, PLANNED], [0, 1, 1, FAILURE]]))


def forecast(case: Case, edges: Floats) -> tuple[Floats, float]:
    """The mean, low and high of the advice's figures by period, and the advised age."""
    [advice], forecaster = recommend([case]), Forecaster(edges.tolist())
    forecaster.add("part", case, advice)
    return as_array(forecaster.result()), advice.policy.age or np.inf


def as_array(result: WorkForecast) -> Floats:
    figures = [[getattr(one.advised, name) for name in FIGURES] for one in (*result.periods, result.total)]
    return np.array(
        [[[getattr(one, end) for one in row] for row in figures] for end in ("estimate", "low", "high")]
    )


def held(truth: Floats, told: Floats) -> Floats:
    """The share of runs and periods in which each figure's interval holds, where it is not a sure zero."""
    within = ((told[1] <= truth) & (truth <= told[2])).reshape(-1, *told.shape[1:]).mean(axis=0)
    return np.where(told[2] > 0, within, np.nan)


def case_of(evidence: Evidence, ages: Floats) -> Case:
    return Case(
        evidence=evidence, fleet=Fleet.of(ages), cost_planned=PLANNED, cost_failure=FAILURE, unit="year"
    )


def known(hazards: Hazards, random: np.random.Generator) -> tuple[Floats, float]:
    """200 units by month, with the lifetime given: the coverage, and the worst error of a mean."""
    [(shape, scale)], ages, months = hazards, random.uniform(0, 0.8, 200), np.linspace(0, 1, 13)
    told, age = forecast(replace(case_of(Evidence.of([], []), ages), shape=shape, scale=scale), months)
    truth = simulated(ages, age, hazards, months, 20_000, random)
    means = truth.mean(axis=0)
    return held(truth, told), float(np.abs(told[0][means > 0.3] / means[means > 0.3] - 1).max())


def learned(hazards: Hazards, watched: int, fleets: int, random: np.random.Generator) -> Floats:
    """100 units by quarter, with the lifetime learned from the lives of some others: the coverage."""
    found = []
    for _ in range(fleets):
        life, end = next_failure(np.zeros(watched), hazards, random), random.uniform(0.3, 2, watched)
        ages = random.uniform(0, 0.8, 100)
        told, age = forecast(case_of(Evidence.of(np.minimum(life, end), life < end), ages), QUARTERS)
        found.append(held(simulated(ages, age, hazards, QUARTERS, 50, random), told))
    return np.concatenate(found)


def row(name: str, coverage: Floats, last: str) -> str:
    shares = (column[~np.isnan(column)] for column in coverage.T)
    return f"| {name} | {' | '.join(f'{one.mean():.0%}' if len(one) else '-' for one in shares)} | {last} |"


def main() -> None:
    random, began = np.random.default_rng(0), time.process_time()
    print("| Truth, and what is known of it | Planned | Failures | Spares | Cost | Worst error of a mean |")
    print("| --- " * 6 + "|")
    for name, hazards in WORLDS.items():
        if len(hazards) == 1:
            coverage, error = known(hazards, random)
            print(row(f"{name}, known", coverage, f"{error:.1%}"), flush=True)
        for watched in 15, 100:
            print(
                row(f"{name}, from {watched} lives", learned(hazards, watched, 100, random), "-"), flush=True
            )
    print(f"\n{time.process_time() - began:.0f} s of processor time")


if __name__ == "__main__":
    main()
