"""Fits each case's evidence: the way in to the models.

Every part first gets one Weibull through all its failures. Most need no more. The rest go on to their
groups, their modes and the other forms.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from wearplan.case import Case
from wearplan.evidence import Evidence, Fleet
from wearplan.fit import Fit
from wearplan.inputs.checks import LEAST_SHAPE, MOST_SHAPE
from wearplan.lifetime import Lifetime, Source
from wearplan.models import modes, pattern
from wearplan.models.bayes import Tilt, has_posterior, posterior, shape_posterior
from wearplan.models.best_fit import BestFit, best_fit, best_fits, groups_differ
from wearplan.models.ensemble import Ensemble
from wearplan.models.families import family_tilt
from wearplan.models.hazard import Assumptions, doubt_in_weibull
from wearplan.models.pattern import Pattern
from wearplan.models.rates import ONE_GROUP
from wearplan.models.sample import Sample
from wearplan.models.weibull import WeibullLifetime
from wearplan.models.weibull_likelihood import WeibullLikelihood

_REACH = 2.0  # times the oldest age seen
_NO_LIVES, _NO_UNITS = Evidence.of([], []), Fleet.of()


@dataclass(frozen=True)
class Fitted:
    """A part, or one of its modes or groups, with its lifetime fitted."""

    case: Case
    """For a mode or a group, the part's case with the evidence and the fleet narrowed to it."""
    sample: Sample
    fit: Fit
    """One Weibull through all the failures."""
    best: BestFit | None
    """The single best Weibull. Only under "bayes" may there be none."""
    lifetime: Lifetime
    """The lifetime in use. For a part with groups, it is that of a unit whose group is not looked at."""
    pattern: Pattern
    modes: Mapping[str, "Fitted"] = field(default_factory=dict)
    """One Weibull for each named mode."""
    groups: Mapping[str, "Fitted"] = field(default_factory=dict)
    """Every group of the evidence or of the fleet. Units with none are under ""."""
    groups_differ: float | None = None
    """The chance that the groups' rates really differ. Under maximum likelihood, 1 less a p-value."""

    @property
    def source(self) -> Source:
        return self.lifetime.source

    @property
    def furthest_age(self) -> float:
        """The age beyond which the lifetime is guesswork. Unless wear is likely, that is soon."""
        wear = self.pattern.wear
        guessed = self.sample.failures and wear is not None and wear < pattern.LIKELY
        return _REACH * self.sample.oldest if guessed else math.inf


def fit_case(case: Case) -> Fitted | Sample:
    """The case's fit, or only its sample where the evidence is too little for its method.

    Of the part's family, only the case's `kin` counts.
    """
    family = family_tilt(case.kin)
    sample = Sample(case.evidence)
    part = _one_weibull(case, sample, family)
    if part is None:
        return sample
    names = sorted({*case.evidence.groups, *(case.fleet.groups if case.fleet.group is not None else ())})
    fit_more = _by_posterior if part.source == "bayes" else _by_best_fit
    if _more_than_a_weibull(part):
        [whole], _ = fit_more(part, {"": case.evidence}, family)
        part = replace(part, lifetime=whole.lifetime, pattern=whole.pattern)
    if case.evidence.modes:
        part = replace(part, modes=_each_mode(part))
    if not names:
        return part

    # Units that are in no group of the evidence get a group's lifetime all the same, borrowed from the rest.
    groups = {name: (case.evidence.groups or {"": case.evidence}).get(name, _NO_LIVES) for name in names}
    fits, differ = [part] * len(groups), None
    if len(case.evidence.groups) > 1 and sample.failures and part.source != "known":
        fits, differ = fit_more(part, groups, family)
    fleets = case.fleet.groups
    narrowed = {
        name: replace(
            one,
            case=replace(case, evidence=lives, fleet=fleets.get(name, _NO_UNITS)),
            sample=Sample(lives),
            modes={},
        )
        for (name, lives), one in zip(groups.items(), fits, strict=True)
    }
    # Unlike groups, taken together, would pass for early failures.
    largest = max(narrowed.values(), key=lambda one: one.sample.failures)
    return replace(part, pattern=largest.pattern, groups=narrowed, groups_differ=differ)


def _one_weibull(case: Case, sample: Sample, family: Tilt | None) -> Fitted | None:
    evidence, prior = case.evidence, case.prior
    shares = modes.shares_of(modes.mode_counts(evidence))
    if case.shape and case.scale:
        known = BestFit(case.shape, math.log(case.scale))
        lifetime = WeibullLifetime(known.fit(), shares=shares)
        return Fitted(case, sample, known.fit(), known, lifetime, pattern.of_best_fit(known))

    exact = (
        WeibullLikelihood([evidence], sample.log_unit, prior.reference_age)
        if len(evidence.found.age)
        else None
    )
    best = best_fit(sample, case.shape) if exact is None else (best_fits(exact, case.shape) or (None,))[0]
    if case.method == "mle":
        return _of_best_fit(case, sample, best, shares) if best else None
    if exact is None:
        fit = posterior(sample, prior, case.shape, family)
    elif has_posterior(sample, prior) and (exact.watched or prior.b):
        fit = shape_posterior(exact, prior, case.shape, family, ONE_GROUP).fit(sample.log_unit)
    else:
        fit = None
    if fit is None:
        return None
    coarse = prior.cells is not None
    lifetime = WeibullLifetime(fit, shares=shares, coarse=coarse)
    return Fitted(case, sample, fit, best, lifetime, pattern.of_posterior(fit, coarse=coarse))


def _of_best_fit(case: Case, sample: Sample, best: BestFit, shares: Mapping[str, float]) -> Fitted:
    return Fitted(
        case, sample, best.fit(), best, WeibullLifetime(best.fit(), best, shares), pattern.of_best_fit(best)
    )


def _splits_modes(case: Case) -> bool:
    return case.model == "auto" and not case.shape


def _tries_other_forms(case: Case) -> bool:
    return _splits_modes(case) and case.method == "bayes" and case.prior.cells is None


def _more_than_a_weibull(part: Fitted) -> bool:
    case, fit = part.case, part.fit
    if _splits_modes(case) and len(case.evidence.modes) > 1 and part.sample.failures:
        return True
    return _tries_other_forms(case) and any(doubt_in_weibull(part.sample, float(fit.weights @ fit.shapes)))


def _by_posterior(
    part: Fitted, groups: Mapping[str, Evidence], family: Tilt | None
) -> tuple[list[Fitted], float | None]:
    """The part fitted anew for each group, and the chance that the groups differ."""
    case, sample, lives = part.case, part.sample, list(groups.values())
    given = Assumptions(case.prior, case.shape, _tries_other_forms(case), family)
    found = modes.posteriors(case.evidence, lives, sample, given, split=_splits_modes(case))
    if len(lives) == 1 and found.weibull_weight == 1:
        return [part], None

    bests = (
        best_fits(WeibullLikelihood(lives, sample.log_unit), case.shape) if len(lives) > 1 else [part.best]
    )
    # The draws go in order of the failures that they foresee a little beyond the records.
    foreseen = np.array([draws.cumulative_hazard(0.2) for draws in found.draws])
    order = np.argsort((foreseen / np.median(foreseen, axis=1, keepdims=True)).sum(axis=0), kind="stable")
    fits = []
    for index, unsorted in enumerate(found.draws):
        draws = unsorted[order].stretched(sample.log_unit)
        fit = found.whole.weibull.fit(sample.log_unit, index)
        if found.weibull_weight == 1:
            shown = pattern.of_posterior(fit, coarse=case.prior.cells is not None)
        else:
            shown = pattern.of_draws(draws, sample, found.weibull_weight)
        fits.append(Fitted(case, sample, fit, bests[index] if bests else None, Ensemble(draws), shown))
    return fits, found.groups_differ


def _by_best_fit(
    part: Fitted, groups: Mapping[str, Evidence], _family: Tilt | None
) -> tuple[list[Fitted], float | None]:
    """The same by maximum likelihood, in which a family has no say."""
    case, sample, lives = part.case, part.sample, list(groups.values())
    likelihood = WeibullLikelihood(lives, sample.log_unit)
    pooled_shape = float(part.fit.shapes[0])
    bests = best_fits(likelihood, case.shape) or best_fits(likelihood, pooled_shape)
    if not bests:
        return [part] * len(lives), None
    shares = modes.shares_of(modes.mode_counts(case.evidence))
    fits = [_of_best_fit(case, sample, best, shares) for best in bests]
    by_mode = _splits_modes(case) and modes.best_fits_by_mode(
        case.evidence, lives, sample.log_unit, bests[0].shape
    )
    for index, (draws, best) in enumerate(by_mode or ()):
        shown = replace(pattern.of_draws(draws, sample, 0.0), wear=None)
        fits[index] = replace(fits[index], lifetime=Ensemble(draws, best), pattern=shown)
    pooled = WeibullLikelihood([case.evidence], sample.log_unit)
    return fits, groups_differ(likelihood, bests[0].shape, pooled, pooled_shape)


def _each_mode(part: Fitted) -> dict[str, Fitted]:
    """Each named mode's own Weibull. One that has no best fit takes the part's shape."""
    case, fits = part.case, {}
    prior = replace(modes.prior_of_a_mode(case.prior), a=0, b=0)  # a prior on the life is the whole part's
    shape = float(np.clip(part.fit.weights @ part.fit.shapes, LEAST_SHAPE, MOST_SHAPE))
    for name in filter(None, case.evidence.modes):
        own = replace(case, evidence=case.evidence.of_modes([name]), prior=prior, scale=None)
        sample = Sample(own.evidence)
        if fitted := _one_weibull(own, sample, None) or _one_weibull(replace(own, shape=shape), sample, None):
            fits[name] = fitted
    return fits
