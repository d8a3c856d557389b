"""A simulated fleet whose units differ by their load, their site and a few bad positions."""

import math

import numpy as np

from tests.harness import event

SHAPE, SCALE = 2.5, 300
SITES = {"north": 1.0, "south": 1.0, "coast": 3.0}
BAD = "pump-3", "pump-4", "pump-5"


def unlike_fleet(seed=1, assets=60, days=1500):
    """Each 10 more of load multiplies the hazard by 1.35. A bad position has 15 times the hazard."""
    chance, events = np.random.default_rng(seed), []
    for number in range(assets):
        asset, load, site = f"pump-{number}", int(chance.integers(40, 101)), list(SITES)[number % 3]
        ratio = math.exp(0.03 * (load - 70)) * SITES[site] * (15 if asset in BAD else 1)
        given = {"load": load, "site": site, "colour": str(chance.choice(["red", "grey"]))}
        events.append(event("installed", 0, asset, attributes=given))
        now = 0.0
        while (now := now + SCALE * (chance.exponential() / ratio) ** (1 / SHAPE)) < days:
            events.append(event("failed", now, asset))
    return events
