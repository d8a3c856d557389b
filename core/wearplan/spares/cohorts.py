"""A fleet reduced to a few dozen groups of like units."""

from typing import NamedTuple

import numpy as np

from wearplan.arrays import Floats
from wearplan.evidence import Fleet

ON_TIME = 1 + 1e-9  # a replacement due at the very end of the horizon falls within it
_GROUPS = 32


class Cohorts(NamedTuple):
    age: Floats
    span: Floats
    """The age that the position gains over the horizon."""
    units: Floats


def cohorts(fleet: Fleet, horizon: float, interval: float) -> Cohorts:
    """The fleet's cohorts. An overdue unit is replaced at once, as is one exactly due."""
    present = fleet.count > 0
    age = np.minimum(fleet.age[present], interval)
    return Cohorts(age, np.minimum(fleet.pace[present] * horizon, 1e200), fleet.count[present].astype(float))


def swaps(fleet: Cohorts, interval: float) -> Floats:
    """How many planned replacements each position would have if nothing failed."""
    return np.floor(np.minimum((fleet.age + fleet.span) / interval * ON_TIME, 1e15))


def grouped(fleet: Cohorts, interval: float) -> Cohorts:
    """Like cohorts merged at their mean age and span, keeping every unit's number of planned replacements."""
    if len(fleet.age) <= _GROUPS:
        return fleet

    # Beyond twenty replacements, one more or fewer matters little.
    planned = swaps(fleet, interval)
    _, group = np.unique(np.minimum(planned, np.ceil(20 + np.log1p(planned / 20))), return_inverse=True)
    # Square roots tell young units apart, whose hazard changes fastest.
    traits = np.sqrt([fleet.age, fleet.span])
    traits /= np.maximum((traits * fleet.units).sum(axis=1, keepdims=True) / fleet.units.sum(), 1e-150)

    def sums(values: Floats) -> Floats:
        return np.array([np.bincount(group, row * fleet.units) for row in values])

    count, most = int(group.max()) + 1, int(group.max()) + _GROUPS
    while count < most:
        offset = traits - (sums(traits) / np.bincount(group, fleet.units))[:, group]
        scatter = sums(offset**2)
        worst = scatter.max(axis=0)
        chosen = np.argsort(-worst, kind="stable")[: most - count]
        chosen = chosen[worst[chosen] > max(worst.max() / 4, 1e-12 * fleet.units.sum())]
        if not len(chosen):
            break
        sibling = np.arange(count)
        sibling[chosen] = count + np.arange(len(chosen))
        above = np.where(scatter.argmax(axis=0)[group], offset[1], offset[0]) > 0
        group = np.where(above, sibling[group], group)
        count += len(chosen)

    units = np.bincount(group, fleet.units)
    age, span = sums(np.array([fleet.age, fleet.span])) / units
    return Cohorts(np.minimum(age, interval), span, units.astype(float))
