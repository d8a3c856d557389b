"""How often published due dates move under each model, in a steady stream of one Weibull's failures.

Simulated fleets run to failure. A real store gets each failure alone, and settles before the next.
Run it from the project's root: python -m benchmarks.steadiness
"""

import argparse
import asyncio
import json
import tempfile
from pathlib import Path

import numpy as np

from tests.harness import COSTS, Valkey, event, feed, in_process, outbox_of, settings_of

UNITS = 60
SCALE = 300  # days
SHAPES = (1.5, 2.5, 4)


def failures(shape, seed, count):
    """The first failures of a fleet that is new on day 0, in order of time."""
    times = np.cumsum(SCALE * np.random.default_rng(seed).weibull(shape, (UNITS, count)), axis=1)
    first = np.argsort(times, axis=None)[:count]
    return [event("failed", float(times.flat[at]), f"pump-{at // count}") for at in first]


async def moves(url, model, history, stream):
    """The due messages that moved, withdrew or brought back the date of a unit that was still in service."""
    count, seen = 0, set()
    async with in_process(url, settings_of(model=model, **COSTS)) as service:
        await feed(service, [event("installed", 0, f"pump-{number}") for number in range(UNITS)] + history)
        for failure in stream:
            await feed(service, [failure])
        for entry in await outbox_of(service, "due"):
            due = json.loads(entry.body)
            life = due["asset"], due["since"]
            count += life in seen and due["reason"] != "life_ended"
            seen.add(life)
    return count


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=4, help="for each shape")
    parser.add_argument("--failures", type=int, default=120, help="that are streamed to each fleet")
    parser.add_argument("--history", type=int, default=0, help="failures that are loaded before those")
    given = parser.parse_args()

    print("Moves of a due date, for each failure\nshape  weibull   auto  ratio")
    with tempfile.TemporaryDirectory() as folder, Valkey(Path(folder)) as valkey:
        for shape in SHAPES:
            totals = dict.fromkeys(("weibull", "auto"), 0)
            for seed in range(given.fleets):
                every = failures(shape, seed, given.history + given.failures)
                history, stream = every[: given.history], every[given.history :]
                for model in totals:
                    valkey.client.flushall()
                    totals[model] += asyncio.run(moves(valkey.url, model, history, stream))
            weibull, auto = (total / given.fleets / given.failures for total in totals.values())
            print(
                f"{shape:5}  {weibull:7.2f}  {auto:5.2f}  {auto / weibull if weibull else np.nan:5.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
