"""How planning grows with a family, and what the storeroom's budget costs beside a plan. All is simulated.

python -m benchmarks.many_parts
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from tests.harness import WEARPLAN, output
from wearplan import Case, Evidence, recommend

TERMS = 'unit = "day"\ncost_planned = 100\ncost_failure = 500\non_hand = 1\n'


def lives(random: np.random.Generator, count: int = 30) -> tuple[np.ndarray, np.ndarray]:
    life, watched = 1000 * random.weibull(2.5, count), random.uniform(1, 2000, count)
    return np.minimum(life, watched).round(3), life < watched


def family_seconds(parts: int) -> float:
    random = np.random.default_rng(parts)
    terms = {"family": "seals", "cost_planned": 1, "cost_failure": 5}
    cases = [Case(evidence=Evidence.of(*lives(random)), **terms) for _ in range(parts)]
    began = time.process_time()
    recommend(cases)
    return time.process_time() - began


def plan_and_budget_seconds(parts: int) -> list[float]:
    random, times = np.random.default_rng(1), []
    with tempfile.TemporaryDirectory() as folder:
        table, settings = Path(folder, "lives.csv"), Path(folder, "wearplan.toml")
        rows = (
            f"p{part},{age},{failed:d}\n"
            for part in range(parts)
            for age, failed in zip(*(column.tolist() for column in lives(random)), strict=True)
        )
        table.write_text("part,age,failed\n" + "".join(rows))
        prices = "".join(f"p{part}.price = {random.lognormal(4, 1.5):.2f}\n" for part in range(parts))
        settings.write_text(f"[defaults]\n{TERMS}[parts]\n{prices}")
        for command in ["plan"], ["budget", "spares", "--amount", 300 * parts]:
            began = time.perf_counter()
            output(WEARPLAN, *command, table, "--config", settings, "--json")
            times.append(time.perf_counter() - began)
    return times


def main() -> None:
    small, large = family_seconds(200), family_seconds(2000)
    plan, budget = plan_and_budget_seconds(5000)
    print("| Work | Measured |\n| --- | --- |")
    print(f"| Families of 200 and 2,000 parts | {small:.2f} and {large:.1f} s: {large / small:.1f} times |")
    print(f"| 5,000 parts' plan and budget | {plan:.1f} and {budget:.1f} s: {budget / plan:.2f} times |")


if __name__ == "__main__":
    main()
