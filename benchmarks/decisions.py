"""How good the advice is on simulated fleets whose true lifetime is known.

    python benchmarks/decisions.py [--fleets N] [--seed N] [STUDY...]

Each study prints its tables. The true costs and the futures are worked out here and in `worlds.py`, not by
wearplan.
"""

import argparse
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
from scipy import special
from worlds import FURTHER_FORMS, FUTURES, OTHER_FORMS, Plant, World, single, weibull

from wearplan import Advice, Case, Evidence, Fleet, recommend

SIZES = (10, 1), (10, 3), (10, 10), (100, 3), (100, 10), (100, 40), (1000, 6), (1000, 40)  # units, failures
SHAPES = np.arange(1, 4.6, 0.5)
RATIOS = 3, 10, 30
UNITS = 45, 300  # in a plant, which gives about 30 and about 200 failures
HORIZON = 0.5  # a plant's, which is about half a life
WEIBULLS = {f"Weibull of shape {shape}": single(weibull(shape)) for shape in (1, 2.5)}
GROUPINGS = [*itertools.product(((1, 1, 1), (0.8, 1, 1.25), (0.5, 1, 2)), ((20, 20, 4), (150, 100, 50)))]
DRIFT = 0.05  # the change of the age at which the service moves its due dates

Rows = dict[str, list[str]]
"""Each row's cells, by its name."""
Tables = Iterator[tuple[str, list[str], Rows]]
"""Each table's title, its heads and its rows."""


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
    """A fleet that started new together and renews as it fails, between its last failure and the next."""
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


def evenly_simulated(units: int, failures: int, fleets: int, random: np.random.Generator) -> list[Truth]:
    kinds = itertools.islice(itertools.cycle(itertools.product(SHAPES, RATIOS)), fleets)
    return [simulated(units, failures, shape, ratio, random) for shape, ratio in kinds]


def measured(units: int, failures: int, fleets: int, seed: int) -> dict[str, np.ndarray]:
    """Each figure for each fleet."""
    random = np.random.default_rng([seed, units, failures])
    truths = evenly_simulated(units, failures, fleets, random)
    figures = {"ratio": [truth.ratio for truth in truths]}
    for method in "bayes", "mle":
        uncosted = [replace(truth.case, method=method, model="weibull") for truth in truths]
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


def cost_row(figures: dict[str, np.ndarray]) -> list[str]:
    ours, theirs = figures["bayes excess"], figures["mle excess"]
    share = ours.mean() / theirs.mean()
    error = (ours - share * theirs).std() / theirs.mean() / len(ours) ** 0.5
    by_ratio = [
        ours[chosen].mean() / theirs[chosen].mean() for chosen in figures["ratio"] == np.c_[[*RATIOS]]
    ]
    cells = [f"{ours.mean():.1%}", f"{theirs.mean():.1%}", f"{share:.2f} ± {error:.2f}"]
    cells += [", ".join(f"{value:.2f}" for value in by_ratio), f"{figures['mle none'].mean():.0%}"]
    return cells


def stock_row(figures: dict[str, np.ndarray], policy: str) -> list[str]:
    ours, promise = figures[f"bayes {policy}"], figures[f"promised {policy}"].mean()
    cells = [f"{ours.mean():.1%} ± {ours.std() / len(ours) ** 0.5:.1%}", f"{promise:.1%}"]
    return [*cells, f"{figures[f'mle {policy}'].mean():.1%}"]


def one_weibull(fleets: int, seed: int) -> Tables:
    results = {size: measured(*size, fleets, seed) for size in SIZES}
    names = {size: f"{size[0]:,}, {size[1]}" for size in SIZES}
    heads = ["Bayes", "Best fit", "Share", "Share at cost ratios 3, 10, 30", "No best fit"]
    rows = {names[size]: cost_row(found) for size, found in results.items()}
    yield "Mean excess cost", ["Units, failures", *heads], rows
    for policy, title in ("failure", "running to failure"), ("plan", "under the advised policy"):
        rows = {names[size]: stock_row(found, policy) for size, found in results.items()}
        yield f"A 95% stock sufficed, {title}", ["Units, failures", "Bayes", "Promised", "Best fit"], rows
    held = {size: [found[name].mean() for name in ("shape", "scale")] for size, found in results.items()}
    rows = {names[size]: percents(*shares) for size, shares in held.items()}
    yield "The 90% intervals held the truth", ["Units, failures", "Shape", "Scale"], rows


def auto_on_weibulls(fleets: int, seed: int) -> Tables:
    rows = {}
    for units, failures in *SIZES[1:], (1000, 200):
        truths = evenly_simulated(
            units, failures, fleets // 2, np.random.default_rng([seed, units, failures])
        )
        one, auto = (excesses(truths, model=model) for model in ("weibull", "auto"))
        added = auto - one
        at_one = added[[truth.shape == 1 for truth in truths]].mean()
        cells = [
            *percents(one.mean(), auto.mean(), np.mean(added != 0)),
            f"{100 * added.mean():+.2f}",
            f"{100 * at_one:+.2f}",
        ]
        rows[f"{units:,}, {failures}"] = cells
    heads = ["Units, failures", "weibull", "auto", "Advice changed", "Points added", "At shape 1"]
    yield "Mean excess cost where the truth is one Weibull", heads, rows


def other_forms(fleets: int, seed: int) -> Tables:
    for units in UNITS:
        rows, figures = {}, {}
        for name, world in (OTHER_FORMS | FURTHER_FORMS | WEIBULLS).items():
            plants, _ = simulated_plants({"": world}, {"": units}, fleets // 20, seed)
            cases = [Case(**plant.records()) for plant in plants]
            one = plant_excess(plants, [replace(case, model="weibull") for case in cases])
            auto = plant_excess(plants, cases)
            rows[name] = percents(one, auto)
            figures[name] = one, auto
        one, auto = np.mean([figures[name] for name in OTHER_FORMS], axis=0)
        rows["Mean of the first five"] = percents(one, auto)
        yield f"Other forms, in {units} units", ["Truth", "weibull", "auto"], rows


def modes(fleets: int, seed: int) -> Tables:
    labellings = {
        "True labels": lambda plant, _: plant.mode,
        "Half of them blank": lambda plant, random: np.where(
            random.random(len(plant.age)) < 0.5, plant.mode, ""
        ),
        "Three labels at random": lambda plant, random: random.integers(3, size=len(plant.age)),
        "A label for each failure": lambda plant, _: np.arange(len(plant.age)),
    }
    rows = {}
    for name, units in itertools.product(("Bathtub", "Random and wear"), (15, *UNITS)):
        plants, random = simulated_plants({"": OTHER_FORMS[name]}, {"": units}, fleets // 20, seed)
        blind = plant_excess(plants, [Case(**plant.records()) for plant in plants])
        cases = [
            [Case(**plant.records(mode=label(plant, random))) for plant in plants]
            for label in labellings.values()
        ]
        rows[f"{name}, {units}"] = percents(blind, *(plant_excess(plants, each) for each in cases))
    yield "Modes", ["Truth, units", "No labels", *labellings], rows


def groups(fleets: int, seed: int) -> Tables:
    rows = {}
    for scales, units in GROUPINGS:
        plants, _ = grouped_plants(scales, units, fleets // 20, seed)
        each = ([Case(**plant.records(grouped=used)) for plant in plants] for used in (False, True))
        rows[f"{scales} | {units}"] = percents(*(plant_excess(plants, cases) for cases in each))
    yield "Groups", ["Scales | Units", "Ignored", "Used"], rows


def stocks(fleets: int, seed: int) -> Tables:
    rows, more = {}, {}
    for (name, world), units in itertools.product((OTHER_FORMS | FURTHER_FORMS | WEIBULLS).items(), UNITS):
        plants, random = simulated_plants({"": world}, {"": units}, fleets // 20, seed)
        rows[f"{name}, {units}"] = sufficed(plants, [Case(**plant.records()) for plant in plants], random)
    for name, units in itertools.product(("Bathtub", "Random and wear"), (15, *UNITS)):
        plants, random = simulated_plants({"": OTHER_FORMS[name]}, {"": units}, fleets // 20, seed)
        cases = [Case(**plant.records(mode=plant.mode)) for plant in plants]
        rows[f"{name} with modes, {units}"] = sufficed(plants, cases, random)
    for scales, units in GROUPINGS:
        plants, random = grouped_plants(scales, units, fleets // 20, seed)
        cases = [Case(**plant.records(grouped=True)) for plant in plants]
        rows[f"Groups {scales}, {units}"] = sufficed(plants, cases, random)
    heads = ["Under the advice", "Running to failure"]
    yield "A 95% stock sufficed", ["Truth, units", *heads], rows

    for shape, units in itertools.product((1, 2.5, 4), (15, *UNITS)):
        plants, _ = simulated_plants({"": single(weibull(shape))}, {"": units}, fleets // 20, seed)
        cases = [Case(**plant.records(), horizon=HORIZON) for plant in plants]
        more[f"{shape}, {units}"] = percents(*map(added_stock, (with_costs(cases), cases)))
    yield "The stock that the allowance adds, where the truth is one Weibull", ["Shape, units", *heads], more


def families(fleets: int, seed: int) -> Tables:
    rows = {}
    for size, alike in (20, True), (5, True), (20, False):
        random = np.random.default_rng([seed, size, alike])
        truths = []
        for family in range(2 * fleets // size):
            for ratio in itertools.islice(itertools.cycle(np.roll(RATIOS, family)), size):
                truth = simulated(
                    100, 3, SHAPES[family % len(SHAPES)] if alike else random.choice(SHAPES), ratio, random
                )
                truths.append(replace(truth, case=replace(truth.case, family=f"family {family}")))
        alone, pooled = excesses(truths, family=None).mean(), excesses(truths).mean()
        name = f"{size} {'alike' if alike else 'unlike'} parts"
        rows[name] = [*percents(alone, pooled), f"{pooled / alone:.2f}"]
    yield "Families of parts with 3 failures in 100 units", ["Family", "Alone", "Pooled", "Share"], rows


def streams(fleets: int, seed: int) -> Tables:
    rows = {}
    for shape in 1.5, 2.5, 4:
        random = np.random.default_rng([seed, int(shape * 10)])
        runs = [list(stream(shape, random)) for _ in range(max(fleets // 60, 1))]
        one, auto = (np.mean([moves(cases, model) for cases in runs]) for model in ("weibull", "auto"))
        rows[f"{shape}"] = [f"{one:.1f}", f"{auto:.1f}", f"{auto / one:.2f}"]
    yield "Moves of the due dates over the first 150 failures", ["Shape", "weibull", "auto", "Ratio"], rows


def stream(shape: float, random: np.random.Generator) -> Iterator[Case]:
    """A fleet of 50 units, as it stands after each of its failures from the third on."""
    start, end, lives = np.zeros(50), random.weibull(shape, 50), []
    while len(lives) < 150:
        unit = end.argmin()
        now = end[unit]
        lives.append(now - start[unit])
        start[unit], end[unit] = now, now + random.weibull(shape)
        if len(lives) >= 3:
            evidence = Evidence.of([*lives, *(now - start)], np.arange(len(lives) + 50) < len(lives))
            yield Case(evidence=evidence, cost_planned=1, cost_failure=10)


def moves(cases: list[Case], model: str) -> int:
    ages = [advice.policy.age or 1e9 for advice in recommend([replace(case, model=model) for case in cases])]
    published, count = ages[0], 0
    for age in ages:
        if abs(age - published) > DRIFT * age:
            published, count = age, count + 1
    return count


def excesses(truths: list[Truth], **terms: object) -> np.ndarray:
    cases = [
        replace(one.case, horizon=None, cost_planned=1, cost_failure=one.ratio, **terms) for one in truths
    ]
    return np.array([truth.excess(advice) for truth, advice in zip(truths, recommend(cases), strict=True)])


def simulated_plants(
    worlds: dict[str, World], units: dict[str, int], count: int, seed: int
) -> tuple[list[Plant], np.random.Generator]:
    random = np.random.default_rng([seed, *units.values()])
    return [Plant.simulated(worlds, units, random) for _ in range(count)], random


def grouped_plants(
    scales: tuple[float, ...], units: tuple[int, ...], count: int, seed: int
) -> tuple[list[Plant], np.random.Generator]:
    worlds = {name: single(weibull(3, scale)) for name, scale in zip("abc", scales, strict=True)}
    return simulated_plants(worlds, dict(zip("abc", units, strict=True)), count, seed)


def with_costs(cases: list[Case]) -> list[Case]:
    return [replace(case, cost_planned=1, cost_failure=RATIOS[at % 3]) for at, case in enumerate(cases)]


def plant_excess(plants: list[Plant], cases: list[Case]) -> float:
    triples = zip(plants, recommend(with_costs(cases)), itertools.cycle(RATIOS), strict=False)
    return float(np.mean([plant.excess(advised, ratio) for plant, advised, ratio in triples]))


def sufficed(plants: list[Plant], cases: list[Case], random: np.random.Generator) -> list[str]:
    """How often the stock sufficed, under the advice and when running to failure."""
    cases = [replace(case, horizon=HORIZON) for case in cases]
    shares = (
        np.mean([plant.sufficed(one, random) for plant, one in zip(plants, recommend(each), strict=True)])
        for each in (with_costs(cases), cases)
    )
    return percents(*shares)


def added_stock(cases: list[Case]) -> float:
    allowed = sum(advice.spares.stock for advice in recommend(cases))
    with mock.patch("wearplan.decisions.spares.demand.allowance", return_value=0.0):
        return allowed / sum(advice.spares.stock for advice in recommend(cases)) - 1


def percents(*shares: float) -> list[str]:
    return [f"{share:.1%}" for share in shares]


STUDIES = {
    study.__name__: study
    for study in (one_weibull, auto_on_weibulls, other_forms, modes, groups, stocks, families, streams)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)} (default: all)"
    )
    parser.add_argument("--fleets", type=int, default=2400, help="scales every study (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.studies) - set(STUDIES):
        parser.error(f"no such study: {', '.join(sorted(unknown))}")
    for study in options.studies or STUDIES:
        for title, heads, rows in STUDIES[study](options.fleets, options.seed):
            head = f"| {' | '.join(heads)} |"
            print(f"\n{title}\n\n{head}\n{'| --- ' * (head.count('|') - 1)}|")
            for name, cells in rows.items():
                print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
