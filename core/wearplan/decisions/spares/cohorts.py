"""Reduces a fleet to a few dozen cohorts of like units, so that its size does not slow the demand."""

from typing import NamedTuple

import numpy as np

from wearplan.evidence import Fleet
from wearplan.numerics.arrays import Bools, Floats

ON_TIME = 1 + 1e-9  # a replacement due at the very end of the horizon falls within it
MOST_CYCLES = 1e12  # beyond this, a float cannot tell one cycle from the next
_SPLITS = 32


class Cohorts(NamedTuple):
    """Positions whose units are alike, with a value in each array for each cohort."""

    age: Floats
    span: Floats
    """The age that the position gains over the horizon."""
    units: Floats


def cohorts(fleet: Fleet, horizon: float, interval: float) -> Cohorts:
    """The fleet's cohorts. An overdue unit is replaced at once, as is one exactly due."""
    present = fleet.count > 0
    age = np.minimum(fleet.age[present], interval)
    with np.errstate(over="ignore"):
        span = np.minimum(fleet.pace[present] * horizon, min(interval * MOST_CYCLES, 1e200))
    return Cohorts(age, span, fleet.count[present].astype(float))


def swaps(fleet: Cohorts, interval: float) -> Floats:
    """How many planned replacements each position would have if nothing failed."""
    return np.floor((fleet.age + fleet.span) / interval * ON_TIME)


def merged(fleet: Cohorts, interval: float) -> Cohorts:
    """Like cohorts merged at their mean age and span, keeping every unit's number of planned replacements."""
    one_pace = fleet.span.min() == fleet.span.max()
    splits = _SPLITS if one_pace else 3 * _SPLITS  # mixed paces are a second dimension
    if one_pace and (overdue := fleet.age == interval).any():
        fleet = _with_one_cohort_for(overdue, fleet)
    if len(fleet.age) <= 1.5 * splits:  # merging these few would take longer than following them
        return fleet

    # Beyond twenty replacements, one more or fewer matters little.
    planned = swaps(fleet, interval)
    _, cluster = np.unique(np.minimum(planned, np.ceil(20 + np.log1p(planned / 20))), return_inverse=True)
    # Roots tell young units apart, whose hazard changes fastest. Once a replacement is planned, it matters
    # most how near the next one is. The factors were tuned against unmerged fleets.
    roots = np.sqrt([fleet.age, fleet.span])
    age, span = roots / np.maximum(roots @ fleet.units / fleet.units.sum(), 1e-150)[:, None]
    phase = np.minimum((fleet.age + fleet.span) / interval - planned, 1)
    traits = np.array([2 * age, np.where(planned > 0, 6 * phase, span)])

    def sums(values: Floats) -> Floats:
        return np.array([np.bincount(cluster, row * fleet.units) for row in values])

    # Split the most scattered clusters in two, at the mean of the trait that scatters most, until enough.
    count, most = int(cluster.max()) + 1, int(cluster.max()) + splits
    while count < most:
        offset = traits - (sums(traits) / np.bincount(cluster, fleet.units))[:, cluster]
        scatter = sums(offset**2)
        worst = scatter.max(axis=0)
        chosen = np.argsort(-worst, kind="stable")[: most - count]
        chosen = chosen[worst[chosen] > max(worst.max() / 4, 1e-12 * fleet.units.sum())]
        if not len(chosen):
            break
        sibling = np.arange(count)
        sibling[chosen] = count + np.arange(len(chosen))
        above = np.where(scatter.argmax(axis=0)[cluster], offset[1], offset[0]) > 0
        cluster = np.where(above, sibling[cluster], cluster)
        count += len(chosen)

    units = np.bincount(cluster, fleet.units)
    age, span = sums(np.array([fleet.age, fleet.span])) / units
    return Cohorts(np.minimum(age, interval), span, units.astype(float))


def _with_one_cohort_for(alike: Bools, fleet: Cohorts) -> Cohorts:
    first, units = alike.argmax(), fleet.units.copy()
    units[first] = units[alike].sum()
    kept = ~alike
    kept[first] = True
    return Cohorts(fleet.age[kept], fleet.span[kept], units[kept])
