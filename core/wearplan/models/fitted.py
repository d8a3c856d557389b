"""Fits each case's evidence: the way in to the models."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from wearplan.case import Case
from wearplan.evidence import Ages
from wearplan.fit import Fit
from wearplan.lifetime import Lifetime, Source
from wearplan.models.bayes import posterior
from wearplan.models.likelihood import BestFit, best_fit
from wearplan.models.sample import Sample
from wearplan.models.weibull import WeibullLifetime


@dataclass(frozen=True)
class Pattern:
    """What the records show of how units fail."""

    wear: float | None = None
    """The chance that the hazard rises with age, late in life. Maximum likelihood gives none."""
    kinds: tuple[Literal["early", "random", "wear"], ...] = ()
    """The kinds of failure that the records show. It is empty where they are too few to tell."""
    early: Ages | None = None
    """The failures that came far too early for the rest."""
    weibull: float = 1.0
    """The weight that one Weibull keeps."""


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
    """The lifetime in use."""
    pattern: Pattern = Pattern()
    modes: Mapping[str, "Fitted"] = field(default_factory=dict)
    groups: Mapping[str, "Fitted"] = field(default_factory=dict)
    groups_differ: float | None = None
    """The chance that the groups' rates really differ."""

    @property
    def source(self) -> Source:
        return self.lifetime.source


def fit_cases(cases: Sequence[Case]) -> Iterator[Fitted | Sample]:
    """Each case's fit, in order, or only its sample where the evidence is too little for its method."""
    return map(_fit_case, cases)


def _fit_case(case: Case) -> Fitted | Sample:
    sample = Sample(case.evidence)
    if case.shape and case.scale:
        known = BestFit(case.shape, math.log(case.scale))
        return Fitted(case, sample, known.fit(), known, WeibullLifetime(known.fit()))
    best = best_fit(sample, case.shape)
    if case.method == "mle":
        return Fitted(case, sample, best.fit(), best, WeibullLifetime(best.fit(), best)) if best else sample
    fit = posterior(sample, case.prior, case.shape)
    if fit is None:
        return sample
    return Fitted(case, sample, fit, best, WeibullLifetime(fit, coarse=case.prior.cells is not None))
