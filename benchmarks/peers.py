"""wearplan's speed beside surpyval, repyability and relife, as ratios of times measured in one run.

    python -m benchmarks.peers [--parts N]

All data are simulated. Each row also compares the two answers, so that neither side is quick by being wrong.
"""

import argparse
import json
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import surpyval
from relife.lifetime_models import ParametricAcceleratedFailureTime, Weibull
from relife.policies import AgeReplacementPolicy
from repyability import NonRepairable

from wearplan import Posterior, best_ages

PLANNED, FAILURE = 1.0, 5.0
PEER_PARTS, LIVES = 200, 100


class Row(NamedTuple):
    work: str
    ours: float
    theirs: float
    difference: float
    """Between the two answers, as a share."""
    ours_waited: float | None = None
    """By the clock, where the work is spread over the cores. The other times are processor time."""


def seconds(work: Callable[[], object], runs: int) -> float:
    """The median CPU time of a run."""
    times = []
    for _ in range(runs):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


def lives(count: int, random: np.random.Generator, shape: float = 2.5) -> tuple[np.ndarray, np.ndarray]:
    """Ages, and which are failures: a little over half."""
    life, watched = 1000 * random.weibull(shape, count), random.uniform(1, 2000, count)
    return np.minimum(life, watched).round(3), life < watched


def one_update(count: int, random: np.random.Generator) -> Row:
    """We update and find the new age. The peer only updates."""
    age, failed = lives(count, random)
    priors = {"beta": surpyval.prior.around(2, between=(0.8, 5))}
    peer = surpyval.Weibull.fit_bayes(age, c=(~failed).astype(int), priors=priors)
    posterior = Posterior()
    posterior.update(age, failed)

    def update() -> float:
        posterior.update(700.0, failed=True)
        return posterior.best_age(PLANNED, FAILURE)

    def timed_update() -> float:
        taken = seconds(update, 1)
        posterior.revert(700.0, failed=True)
        return taken

    ours = statistics.median(timed_update() for _ in range(300))
    updated = []
    theirs = seconds(lambda: updated.append(peer.update([700.0])), 9 if count <= 1000 else 3)
    update()
    fit = posterior.fit()
    difference = abs(fit.weights @ fit.shapes / updated[0].params[1] - 1)
    return Row(f"One new failure at {count:,} lives", ours, theirs, difference)


def many_parts(count: int, random: np.random.Generator) -> list[Row]:
    """We run the whole command on a file. The peer is timed on a sample in memory, after its imports."""
    parts = {f"part-{n:04}": lives(LIVES, random, random.uniform(1.5, 4.5)) for n in range(count)}
    ages = {}

    def peer() -> None:
        for part in list(parts)[:PEER_PARTS]:
            age, failed = parts[part]
            model = surpyval.Weibull.fit(age, c=(~failed).astype(int))
            ages[part] = NonRepairable(
                model, planned_cost=PLANNED, unplanned_cost=FAILURE
            ).find_optimal_replacement()

    theirs = seconds(peer, 1) / len(ages)
    works = {
        f"A part, of {count:,} with {LIVES} lives each": (),
        "The same with a year's spares, which the peers do not give": ("--unit=day", "--horizon=365"),
    }
    found = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lives.csv")
        rows = (
            f"{part},{a},{f:d}\n"
            for part, (age, failed) in parts.items()
            for a, f in zip(age, failed.tolist(), strict=True)
        )
        path.write_text("part,age,failed\n" + "".join(rows))
        for work, flags in works.items():
            plans, used, waited = planned(path, *flags)
            assert len(plans) == count
            assert all(bool(plan["spares"]) == bool(flags) for plan in plans)
            ours = {plan["part"]: plan["policy"]["traditional_age"] for plan in plans}
            difference = max(abs(ours[part] / age - 1) for part, age in ages.items() if ours[part])
            found.append(Row(work, used / count, theirs, difference, waited / count))
    return found


def planned(path: Path, *flags: str) -> tuple[list[dict], float, float]:
    """The plans, the processor time of the command with its workers, and the time by the clock."""
    command = shutil.which("wearplan", path=Path(sys.executable).parent) or "wearplan"
    costs = f"--cost-planned={PLANNED}", f"--cost-failure={FAILURE}"
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run(
        [command, "plan", path, "--json", *costs, *flags], stdout=subprocess.PIPE, check=True
    )
    after, waited = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter() - began
    used = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return json.loads(done.stdout)["parts"], used, waited


def known_lifetimes(random: np.random.Generator) -> Row:
    """relife takes many scales at once as a covariate, but one shape. We are given the shape for each."""
    shapes, scales = np.full(10_000, 2.5), random.uniform(5, 50, 10_000)
    family = ParametricAcceleratedFailureTime(Weibull(shapes[0], 1.0), coefficients=(1.0,))
    policy = AgeReplacementPolicy(family.freeze(np.log(scales)))

    def ours() -> np.ndarray:
        return best_ages(shapes, scales, PLANNED, FAILURE)

    def theirs() -> np.ndarray:
        return policy.compute_optimal_ar(cf=np.full(len(scales), FAILURE), cp=np.full(len(scales), PLANNED))

    # relife's Newton method fails on about one in a thousand of these, so the worst are left out.
    difference = np.quantile(np.abs(ours() / theirs().ravel() - 1), 0.99)
    return Row("Best ages of 10,000 known lifetimes", seconds(ours, 21), seconds(theirs, 5), difference)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", type=int, default=3000, help="in the CSV (default: %(default)s)")
    count, random = parser.parse_args().parts, np.random.default_rng(1)
    rows = [*many_parts(count, random), one_update(100, random), one_update(10_000, random)]
    heads = "Work", "wearplan", "Its processor time", "The peer", "Times as fast", "Answers differ by"
    print(f"| {' | '.join(heads)} |\n{'| --- ' * len(heads)}|")
    for row in *rows, known_lifetimes(random):
        waited = row.ours_waited or row.ours
        print(
            f"| {row.work} | {waited * 1e3:,.2f} ms | {row.ours * 1e3:,.2f} ms | {row.theirs * 1e3:,.1f} ms "
            f"| {row.theirs / waited:,.0f} | {row.difference:.1e} |"
        )


if __name__ == "__main__":
    main()
