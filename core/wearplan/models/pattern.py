"""What a fitted lifetime shows of how units fail: the facts behind the words of the advice."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wearplan.evidence import Ages
from wearplan.fit import Fit
from wearplan.models.best_fit import BestFit
from wearplan.models.hazard_sums import HazardSums
from wearplan.models.sample import Sample
from wearplan.numerics.arrays import SCORE_95, Floats, log

Kind = Literal["early", "random", "wear"]

LIKELY = 0.8  # the chance of wear from which a part probably wears out
_SURE = 0.9
_SURE_OF_WEAR = 0.96  # the default prior alone gives nearly 0.9, which the records must well exceed
_STEADY = 0.7, 1.4  # between these shapes, a hazard is near enough to constant to be called random
_MOST_AGES = 200  # of failures, at which the components are weighed


@dataclass(frozen=True)
class Pattern:
    """What the records show of how units fail."""

    wear: float | None = None
    """The chance that the hazard rises with age. Maximum likelihood gives none."""
    kinds: tuple[Kind, ...] = ()
    """The kinds of failure that the records show. It is empty where they are too few to tell."""
    early: Ages | None = None
    """The failures that came far too early for the rest."""
    weibull: float = 1.0
    """The weight that one Weibull keeps."""


def chance_below(fit: Fit, shapes: Floats, *, coarse: bool = False) -> Floats:
    """The chance that the shape is at most each of these. If `coarse`, only the cells' midpoints count."""
    if coarse or len(fit.shapes) == 1:
        return np.minimum((fit.shapes <= shapes[:, None]) @ fit.weights, 1.0)
    return np.minimum(np.interp(shapes, *cell_edges(fit)), 1.0)


def cell_edges(fit: Fit) -> tuple[Floats, Floats]:
    """The edges of a posterior's cells, and the weight below each."""
    below = np.concatenate(([0.0], np.cumsum(fit.weights)))
    return fit.shapes[0] + (fit.shapes[1] - fit.shapes[0]) * (np.arange(len(below)) - 0.5), below


def of_posterior(fit: Fit, *, coarse: bool) -> Pattern:
    low, one, high = chance_below(fit, np.array([_STEADY[0], 1, _STEADY[1]]), coarse=coarse).tolist()
    exactly_one = float(fit.weights[fit.shapes == 1].sum()) if coarse or len(fit.shapes) == 1 else 0.0
    return Pattern(1 - one, _one_kind(1 - one, one - exactly_one, high - low))


def of_best_fit(best: BestFit) -> Pattern:
    if not best.log_shape_error:
        return of_posterior(best.fit(), coarse=True)
    low, high = (best.shape * math.exp(min(side * SCORE_95 * best.log_shape_error, 9)) for side in (-1, 1))
    return Pattern(None, _one_kind(low > 1, high < 1, _STEADY[0] < low and high < _STEADY[1]))


def of_draws(draws: HazardSums, sample: Sample, weibull: float) -> Pattern:
    """For a lifetime of any form. The sample has failures."""
    failed = sample.failed > 0
    log_age, weight = sample.log_age[failed] + sample.log_unit, sample.failed[failed]
    ranks = np.cumsum(weight) - weight / 2
    at = (
        log_age
        if len(log_age) <= _MOST_AGES
        else np.interp(_crowded(_MOST_AGES) * weight.sum(), ranks, log_age)
    )
    counts = np.diff(np.interp((at[1:] + at[:-1]) / 2, log_age, ranks), prepend=0, append=weight.sum())

    # By component, draw and failure: the chance that the failure was that component's.
    rises = np.array([draws.component(component, at[None])[1] for component in range(draws.components)])
    blame = rises / np.maximum(rises.sum(axis=0), 1e-300)
    shares = blame @ counts / counts.sum()
    beside_another = shares < 0.98
    soon = np.interp(0.75 * weight.sum(), ranks, log_age) - math.log(2) > draws.log_scale.T
    fading = np.where(draws.power.T < 0, soon, _STEADY[0] > draws.shape.T)
    steady = (draws.power.T == 1) & (_STEADY[1] > draws.shape.T) & (at[0] - 5 > draws.log_onset.T)

    too_early = at[(blame * (fading & beside_another)[:, :, None]).sum(axis=0).mean(axis=0) > 0.5]
    early = log_age <= too_early.max(initial=-np.inf)
    wear = chance_of_wear(draws, log_age[0], log_age[-1])
    random = (((steady & ~fading if early.any() else steady) * shares).sum(axis=0) > 0.1).mean()
    shown: dict[Kind, bool] = {
        "early": bool(early.any() or ((fading * shares).sum(axis=0) > 0.5).mean() > _SURE),
        "random": bool(random > (0.6 if wear > _SURE_OF_WEAR else _SURE)),
        "wear": wear > _SURE_OF_WEAR,
    }
    ages = Ages(np.exp(log_age[early]), weight[early]) if early.any() and not early.all() else None
    return Pattern(wear, tuple(kind for kind, seen in shown.items() if seen), ages, weibull)


def chance_of_wear(draws: HazardSums, log_first: float, log_last: float) -> float:
    """The share of the draws whose hazard rate is higher at the last failure than at some earlier age."""
    # The earlier ages begin before the first failure, since a time free of failures is a sign of wear too.
    log_ages = np.linspace(log_first - math.log(2), log_last, 24)
    rates = log(draws.hazard_and_rise(log_ages[None])[1]) - log_ages
    return float((rates[:, -1] > rates.min(axis=1) + 1e-9).mean())


def _crowded(count: int) -> Floats:
    """Shares from 0 to 1, closest together near 0."""
    return np.linspace(0, 1, count) ** 2


def _one_kind(rising: float, falling: float, steady: float) -> tuple[Kind, ...]:
    """From the chances that one Weibull's hazard rises, falls, or is near enough to constant."""
    if rising > _SURE_OF_WEAR:
        return ("wear",)
    if falling > _SURE and steady < _SURE:
        return ("early",)
    return ("random",) if steady > _SURE else ()
