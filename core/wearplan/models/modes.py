"""A part's lifetime from its failure modes, which compete: the first to strike ends the life.

Labels may tell much or nothing, so three readings of them are averaged by how well they foresee the records:

1. The modes differ only in how often they strike. This is the part fitted with no labels.
2. Each main mode has a hazard of its own. The rare modes and the failures with no mode share one more.
3. Each main mode has a hazard of its own, and the other failures are the same ones under other names.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from wearplan.evidence import Evidence
from wearplan.models import lattice, weibull_draws
from wearplan.models.best_fit import BestFit, best_fits
from wearplan.models.hazard import Assumptions, HazardPosterior, log_weight_of_simplest
from wearplan.models.hazard_sums import HazardSums
from wearplan.models.sample import Sample
from wearplan.models.weibull_likelihood import WeibullLikelihood
from wearplan.numerics.arrays import Floats, log_total
from wearplan.prior import Prior

_LEAST_FAILURES = 2.999  # of a main mode; a tally's counts may fall short by their rounding
_MOST_MAIN_MODES = 8


class Reading(NamedTuple):
    """Draws of curves, with a rate for each component of each in every group."""

    curves: HazardSums
    log_rates: Floats
    """By group, draw and component."""


class Posteriors(NamedTuple):
    """What the records make of a part."""

    whole: HazardPosterior
    """The part as one hazard."""
    weibull_weight: float
    groups_differ: float
    draws: list[HazardSums]
    """For each group. Draws of one index belong together."""


def mode_counts(evidence: Evidence) -> dict[str, float]:
    """Each mode's failures, without those at age zero."""
    counts = {
        name: float(sum(kind.weight[kind.age > 0].sum() for kind in failures))
        for name, failures in evidence.modes.items()
    }
    return {name: count for name, count in counts.items() if count > 0}


def shares_of(counts: Mapping[str, float]) -> dict[str, float]:
    return {name: count / sum(counts.values()) for name, count in counts.items()}


def main_and_rest(counts: Mapping[str, float]) -> tuple[list[dict[str, float]], dict[str, float]]:
    """The counts of each main mode, and those of the rest."""
    frequent = [name for name, count in counts.items() if name and count > _LEAST_FAILURES]
    main = sorted(sorted(frequent, key=lambda name: -round(counts[name], 6))[:_MOST_MAIN_MODES])
    return [{name: counts[name]} for name in main], {
        name: n for name, n in counts.items() if name not in main
    }


def prior_of_a_mode(prior: Prior) -> Prior:
    """The part's prior, with a wider one on the shape unless the user has set that.

    Whole parts seldom have a hazard that falls, but single modes often do, as with faults of fitting.
    """
    default = Prior(a=prior.a, b=prior.b, reference_age=prior.reference_age)
    return replace(prior, shape_low=0.2, shape_c=0.6, shape_d=1.4) if prior == default else prior


def posteriors(
    evidence: Evidence, groups: list[Evidence], sample: Sample, given: Assumptions, *, split: bool
) -> Posteriors:
    """With `split` false, only the first reading is taken. Ages are relative to the sample's unit."""
    counts = mode_counts(evidence)
    main, rest = main_and_rest(counts)
    each = [*main, rest] if rest else main
    whole = HazardPosterior(groups, sample, sample.log_unit, given)
    ranks = lattice.Ranks()
    readings = [_rated(whole, whole.curves(ranks).shared(shares_of(counts)), ranks)]
    if not split or len(each) < 2:
        return Posteriors(whole, whole.weibull_weight, whole.groups_differ, _by_group(readings, np.ones(1)))

    # The prior's failures are shared among the modes, and a family's shape is that of whole parts.
    own = given._replace(
        prior=replace(prior_of_a_mode(given.prior), a=given.prior.a / len(each)), family=None
    )
    hazards = [
        HazardPosterior(
            [group.of_modes(names) for group in groups],
            Sample(evidence.of_modes(names)),
            sample.log_unit,
            own,
        )
        for names in each
    ]
    ranks = lattice.Ranks()
    parts = [
        _rated(hazard, hazard.curves(ranks).shared(shares_of(names)), ranks)
        for hazard, names in zip(hazards, each, strict=True)
    ]
    readings.append(_added(parts))
    log_odds = [sum(hazard.log_evidence for hazard in hazards) - whole.log_evidence]
    if rest and len(main) > 1:
        reading, log_evidence = _renamed(_added(parts[:-1]), hazards[-1], whole, counts, ranks)
        readings.append(reading)
        log_odds.append(log_odds[0] - hazards[-1].log_evidence + log_evidence)

    unsplit = math.exp(log_weight_of_simplest(log_odds))
    weights = np.append(unsplit, (1 - unsplit) * special.softmax(log_odds))
    differ = (
        weights[1] * max(hazard.groups_differ for hazard in hazards) + (1 - weights[1]) * whole.groups_differ
    )
    return Posteriors(whole, unsplit * whole.weibull_weight, float(differ), _by_group(readings, weights))


def best_fits_by_mode(
    evidence: Evidence, groups: list[Evidence], log_unit: float, shape: float
) -> list[tuple[HazardSums, HazardSums]] | None:
    """For each group, the draws and the best fit under the second reading; None if there is one hazard.

    A mode that has too few failures for a shape of its own takes the given one.
    """
    main, rest = main_and_rest(mode_counts(evidence))
    each = [*main, rest] if rest else main
    if len(each) < 2:
        return None
    ranks = lattice.Ranks()
    components: list[list[tuple[HazardSums, HazardSums]]] = []
    for names in each:
        likelihood = WeibullLikelihood([group.of_modes(names) for group in groups], log_unit)
        own = best_fits(likelihood) if likelihood.failures > _LEAST_FAILURES else None
        fits = own or best_fits(likelihood, shape)
        if not fits:
            return None
        shape_ranks = ranks.next()
        components.append(
            [_around(fit, np.array([shape_ranks, ranks.next()]), shares_of(names)) for fit in fits]
        )
    return [
        (
            HazardSums.joined([draws for draws, _ in group], -1),
            HazardSums.joined([best for _, best in group], -1),
        )
        for group in zip(*components, strict=True)
    ]


def _around(best: BestFit, ranks: Floats, shares: Mapping[str, float]) -> tuple[HazardSums, HazardSums]:
    shapes, _, log_scales = weibull_draws.around(best, special.ndtri(ranks))
    draws, one = HazardSums.one(shapes, log_scales), HazardSums.one(np.array([best.shape]), best.log_scale)
    return draws.shared(shares), one.shared(shares)


def _rated(hazard: HazardPosterior, curves: HazardSums, ranks: lattice.Ranks) -> Reading:
    return Reading(curves, curves.log_rate + hazard.log_rates(curves, ranks).T[:, :, None])


def _added(parts: list[Reading]) -> Reading:
    curves = HazardSums.joined([part.curves for part in parts], axis=-1)
    return Reading(curves, np.concatenate([part.log_rates for part in parts], axis=-1))


def _renamed(
    main: Reading,
    rest: HazardPosterior,
    whole: HazardPosterior,
    counts: Mapping[str, float],
    ranks: lattice.Ranks,
) -> tuple[Reading, float]:
    """The third reading, which is the main modes' draws weighed by the rest, and the rest's evidence."""
    curves = replace(main.curves, log_rate=log_total(np.moveaxis(main.log_rates, 0, -1)))
    log_evidence = rest.log_evidence_of(curves)
    curves = curves[lattice.pick(special.softmax(log_evidence), ranks.next())]
    others = {name: share for name, share in shares_of(counts).items() if name not in curves.shares}
    shares = {name: share * (1 - sum(others.values())) for name, share in curves.shares.items()}
    curves = replace(curves, shares={**curves.shared(others).shares, **shares})
    return _rated(whole, curves, ranks), float(log_total(log_evidence)) - math.log(len(log_evidence))


def _by_group(readings: list[Reading], weights: Floats) -> list[HazardSums]:
    """Each draw takes one of the readings, in proportion to their weights."""
    reading = lattice.pick(weights, lattice.Ranks(used=7).next())
    chosen = reading * len(reading) + np.arange(len(reading))
    return [
        HazardSums.joined([replace(one.curves, log_rate=one.log_rates[group]) for one in readings], 0)[
            chosen
        ].trimmed()
        for group in range(len(readings[0].log_rates))
    ]
