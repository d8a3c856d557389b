"""The figures behind the probability plot and the hazard plot, by which an engineer judges a fit."""

from typing import Any

import numpy as np

from wearplan import Advice, Evidence
from wearplan.evidence import Ages
from wearplan.lifetime import Distributions, Lifetime, central, draws, predictive
from wearplan.numerics.arrays import Floats, exp

_AGES = 48
_MOST_POINTS = 200
_MOST_SERIES = 6  # of modes, or of groups: more colours cannot be told apart
_TURNBULL_STEPS = 200


def fit_plots(evidence: Evidence, advice: Advice) -> dict[str, Any] | None:
    """A series for the whole part, and one for each of the modes and the groups with the most failures."""
    if (lifetime := advice.lifetime) is None:
        return None
    log_age = _log_ages(evidence, advice, lifetime)
    fitted_modes = draws([lifetime]).modes
    modes = sorted(evidence.modes, key=lambda name: -evidence.modes[name].total)
    groups = sorted(evidence.groups, key=lambda name: -evidence.groups[name].failure_count)
    by_group = advice.group_lifetimes or {}
    return {
        "age": np.exp(log_age).tolist(),
        "found": bool(len(evidence.found.age)),
        "whole": _series("", evidence, lifetime, log_age),
        "modes": [
            # A mode that is fitted together with others has points, but no line of its own.
            _series(
                name, evidence.of_modes([name]), lifetime if name in fitted_modes else None, log_age, name
            )
            for name in modes[:_MOST_SERIES]
        ]
        if len(modes) > 1
        else [],
        "groups": [
            _series(name, evidence.groups[name], by_group.get(name), log_age)
            for name in groups[:_MOST_SERIES]
        ]
        if len(groups) > 1
        else [],
        "left_out": {"modes": len(modes[_MOST_SERIES:]), "groups": len(groups[_MOST_SERIES:])},
    }


def plotting_positions(evidence: Evidence) -> tuple[Floats, Floats]:
    """The ages of the failures, and the share failed at each: the middle of Kaplan-Meier's step there."""
    failures = _dated(evidence)
    ages, place = np.unique(failures.age, return_inverse=True)
    after = _survival(ages, np.bincount(place, failures.weight, len(ages)).astype(float), evidence)
    share = 1 - (np.concatenate(([1.0], after[:-1])) + after) / 2
    shown = np.flatnonzero((ages > 0) & (share > 0) & (share < 1))
    if len(shown) > _MOST_POINTS:
        # The earliest failures say the most, and a probability plot spreads them the widest.
        shown = shown[np.unique(np.geomspace(1, len(shown), 2 * _MOST_POINTS).astype(int)) - 1]
    return ages[shown], share[shown]


def _survival(ages: Floats, failed: Floats, evidence: Evidence) -> Floats:
    """Kaplan-Meier's estimate after each of these rising ages, given the failures at each."""

    def from_age(rows: Ages) -> Floats:
        order = np.argsort(rows.age)
        later = np.concatenate((np.cumsum(rows.weight[order][::-1])[::-1], [0.0]))
        return np.asarray(later[np.searchsorted(rows.age[order], ages)])

    at_risk = np.cumsum(failed[::-1])[::-1] + from_age(evidence.censored) - from_age(evidence.entries)
    return np.cumprod(1 - failed / np.maximum(at_risk, np.maximum(failed, 1e-300)), dtype=float)


def _dated(evidence: Evidence) -> Ages:
    """Shares out each failure found at an inspection over its interval, by Turnbull's iteration."""
    found, exact = evidence.found, evidence.failures
    if not len(found.age):
        return exact
    ends = np.unique(np.concatenate((found.age, exact.age)))
    ages = ends[np.unique(np.linspace(0, len(ends) - 1, _MOST_POINTS).astype(int))]
    last = np.searchsorted(ages, found.age)
    first = np.minimum(np.searchsorted(ages, found.last_good, "right"), last)
    known = np.bincount(np.searchsorted(ages, exact.age), exact.weight, len(ages))

    chance = np.full(len(ages), 1 / len(ages))
    for _ in range(_TURNBULL_STEPS):
        below = np.concatenate(([0.0], np.cumsum(chance)))
        pull = found.weight / np.maximum(below[last + 1] - below[first], 1e-12)
        covering = np.cumsum(
            np.bincount(first, pull, len(ages) + 1) - np.bincount(last + 1, pull, len(ages) + 1)
        )
        failed = known + chance * np.maximum(covering[:-1], 0)
        chance = -np.diff(_survival(ages, failed, evidence), prepend=1.0)
    return Ages(ages[failed > 0.01], failed[failed > 0.01])


def _log_ages(evidence: Evidence, advice: Advice, lifetime: Lifetime) -> Floats:
    """From a little before the first failure to a little beyond the oldest unit and the advised age."""
    failed, seen = (
        evidence.dated_failures().age,
        np.concatenate((evidence.net_exits().age, evidence.found.age)),
    )
    marks = [
        age for age in (failed[failed > 0].min(initial=np.inf), advice.policy.age) if age and age < np.inf
    ]
    if not marks or not len(failed):
        marks += [float(exp(predictive([lifetime]).log_quantile(share))[0]) for share in (0.01, 0.9)]
    last = min(max(*marks, seen.max(initial=0)) * 1.3, 1e300)
    return np.linspace(np.log(max(min(min(marks) / 1.5, last / 5), last / 1e6, 1e-300)), np.log(last), _AGES)


def _series(
    name: str, evidence: Evidence, lifetime: Lifetime | None, log_age: Floats, mode: str | None = None
) -> dict[str, Any]:
    ages, shares = plotting_positions(evidence)
    series = {"name": name, "points": {"age": ages.tolist(), "share": shares.tolist()}}
    if lifetime is None:
        return series

    def figures(life: Distributions, at: Floats) -> Floats:
        """The share failed and the hazard rate."""
        log_hazard, slope = (life if mode is None else life.modes[mode]).log_hazard_and_slope(at)
        return np.array([-np.expm1(-exp(log_hazard)), exp(log_hazard - at) * slope])

    bands = central(np.moveaxis(figures(draws([lifetime]), log_age[None, None])[:, 0], 1, -1))
    if lifetime.source != "bayes":
        bands[..., 0] = figures(predictive([lifetime]), log_age[None])[:, 0]
    failed, hazard = (dict(zip(("estimate", "low", "high"), band.T.tolist(), strict=True)) for band in bands)
    return series | {"failed": failed, "hazard": hazard}
