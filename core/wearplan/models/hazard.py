"""The posterior of one hazard: a part's as a whole, or that of one of its failure modes.

It is one Weibull, averaged with the other forms as far as the records favour them.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearplan.evidence import Ages, Evidence
from wearplan.models import importance, lattice, screen
from wearplan.models.bayes import Tilt, shape_posterior
from wearplan.models.binned import BinnedLikelihood, rounding_step, unrounded
from wearplan.models.forms import FORMS, Form, Landmarks
from wearplan.models.hazard_sums import HazardSums
from wearplan.models.rates import ANY_LIKENESS, ONE_GROUP, Likeness, RatePosterior
from wearplan.models.sample import Sample
from wearplan.models.weibull_likelihood import WeibullLikelihood
from wearplan.numerics.arrays import Floats, log_total, unlog
from wearplan.prior import Prior

# Other forms gain their full prior odds gradually, so that the advice never jumps. They do so:
_FEW_FAILURES, _ENOUGH_FAILURES = 3, 8  # between these numbers of failures,
_SURPRISE_RAMP = 1.5  # over this range of the screen's surprise,
_ENOUGH_HAZARD = 0.4  # and until the cumulative hazard at the oldest age is this.
_LEAST_SEEN = 0.02  # the share of their odds that they keep, however low that hazard
_WIDE_GAP = 8.0  # the surprise from which the first failures may be strays
_GAP_EXCESS = 1.5  # by about so much a gap overstates the surprise
_SLIGHT_ODDS = 0.1  # these are taken off the other forms' odds, so that slight ones change nothing


class Assumptions(NamedTuple):
    """What is taken as given about a hazard."""

    prior: Prior
    shape: float | None
    other_forms: bool
    family: Tilt | None = None


class _Weighed(NamedTuple):
    """Curves of one form, and the logs of their odds against one Weibull."""

    curves: HazardSums
    log_odds: Floats


class Doubt(NamedTuple):
    """Each is from 0, where no other form is worth trying, to 1, where they have their full prior odds."""

    of_form: float
    of_strays: float
    """That the first few failures belong with the rest."""


def doubt_in_weibull(sample: Sample, shape: float) -> Doubt:
    """How far the quick tests of `screen.py` put the Weibull of this shape in doubt."""
    if sample.failures <= _FEW_FAILURES:
        return Doubt(0.0, 0.0)
    # With more failures, a departure that matters surprises the screen more.
    least = min(max(3 + 1.3 * math.log(sample.failures / 30), 2.75), 4.5)
    gap = screen.gap_surprise(sample, shape)
    of_form = _ramp(max(screen.surprise(sample, shape), gap - _GAP_EXCESS), least, least + _SURPRISE_RAMP)
    if of_form:
        # While few units have failed, a chance cluster that passed for wear would have all the rest replaced.
        hazard_seen = sample.failures * unlog(-sample.moments(shape)[0])
        of_form *= max(_ramp(hazard_seen, 0, _ENOUGH_HAZARD), _LEAST_SEEN)
        of_form *= _ramp(sample.failures, _FEW_FAILURES, _ENOUGH_FAILURES) ** 2
    return Doubt(of_form, _ramp(gap, _WIDE_GAP, _WIDE_GAP + _SURPRISE_RAMP))


def log_weight_of_simplest(log_odds: list[float]) -> float:
    """The log of the weight that the simplest model keeps, against others with these odds."""
    total = float(log_total(np.array(log_odds))) if log_odds else -math.inf
    return -total if total > 30 else -math.log1p(max(math.exp(total) - _SLIGHT_ODDS, 0))


class HazardPosterior:
    """One hazard, with a rate for each group. Curves have their ages relative to the sample's unit."""

    def __init__(self, groups: list[Evidence], sample: Sample, log_unit: float, given: Assumptions) -> None:
        self._groups, self._sample, self._given = groups, sample, given
        self._exact = WeibullLikelihood(groups, log_unit, given.prior.reference_age)
        self._likeness = ANY_LIKENESS if len(groups) > 1 else ONE_GROUP
        self.weibull = shape_posterior(self._exact, given.prior, given.shape, given.family, self._likeness)
        self._shape = float(self.weibull.weights @ self.weibull.shapes)
        self._others = self._other_forms() if given.other_forms else []

        log_weight = log_weight_of_simplest([float(log_total(one.log_odds)) for one in self._others])
        self.weibull_weight = math.exp(log_weight)
        # The number of failures is left out, so that one hazard can be compared with several modes'.
        self._weibull_log_evidence = self.weibull.log_evidence - math.lgamma(
            given.prior.a + self._exact.failures
        )
        self.log_evidence = self._weibull_log_evidence - log_weight
        """How well this hazard foresaw the ages of the failures."""

    @property
    def groups_differ(self) -> float:
        """The chance that the groups' rates are not all the same."""
        return float(np.clip(1 - self.weibull.weights @ self.weibull.rates.likeness_chances[:, 0], 0, 1))

    def curves(self, ranks: lattice.Ranks) -> HazardSums:
        """Equally likely curves."""
        weibulls = HazardSums.one(self.weibull.shapes)
        if self.weibull_weight == 1:
            return weibulls[lattice.pick(self.weibull.weights, ranks.next())]
        log_odds = np.concatenate([one.log_odds for one in self._others])
        others = np.exp(log_odds - log_total(log_odds)) * (1 - self.weibull_weight)
        chosen = lattice.pick(np.append(self.weibull.weights * self.weibull_weight, others), ranks.next())
        return HazardSums.joined([weibulls, *(one.curves for one in self._others)], axis=0)[chosen].trimmed()

    def log_rates(self, curves: HazardSums, ranks: lattice.Ranks) -> Floats:
        """A draw of each group's rate under each curve."""
        likelihood = self._binned if self.weibull_weight == 1 else self._unrounded
        return RatePosterior(likelihood.of(curves), self._given.prior, self._likeness).draw(ranks)

    def log_evidence_of(self, curves: HazardSums) -> Floats:
        """Like `log_evidence`, for each of some given curves."""
        own = RatePosterior(self._binned.of(curves), self._given.prior, self._likeness).log_evidence
        return own - self._weibull_evidence(self._binned, self._likeness) + self._weibull_log_evidence

    @cached_property
    def _binned(self) -> BinnedLikelihood:
        return BinnedLikelihood(self._exact, self._shape)

    @cached_property
    def _unrounded(self) -> BinnedLikelihood:
        if not (step := rounding_step(self._sample)):
            return self._binned
        groups = [unrounded(group, step) for group in self._groups]
        exact = WeibullLikelihood(groups, self._exact.log_unit, self._given.prior.reference_age)
        return BinnedLikelihood(exact, self._shape)

    def _other_forms(self) -> list[_Weighed]:
        doubt = doubt_in_weibull(self._as_one_group(), self._shape)
        if not any(doubt) or np.ptp(self._unrounded.failures.age) < 1e-6:
            return []
        low, median, high = self._unrounded.log_age_at(np.array([1 / 6, 1 / 2, 5 / 6])).tolist()
        at = Landmarks(
            self._given.prior, float(self._unrounded.failures.age[0]), median, max((high - low) / 2, 0.02)
        )
        # One typical likeness of the groups serves here, which is several times quicker than all of them.
        chances = self.weibull.weights @ self.weibull.rates.likeness_chances
        likeness = Likeness(np.array([1 / (chances @ (1 / self._likeness.k))]), np.zeros(1))
        to_beat = self._weibull_evidence(self._unrounded, likeness)
        weighed: list[_Weighed] = []
        for form in FORMS:
            best = max((float(log_total(one.log_odds)) for one in weighed), default=-math.inf)
            odds = form.odds * (doubt.of_strays if form.strays else doubt.of_form)
            if odds and (best > math.log(_SLIGHT_ODDS) or not form.combines):
                weighed += self._weigh(form, at, likeness, to_beat - math.log(odds), max(best, 0.0))
        return weighed

    def _weigh(
        self, form: Form, at: Landmarks, likeness: Likeness, to_beat: float, best: float
    ) -> list[_Weighed]:
        """The form's curves, or none if its odds are plainly far below the best so far."""
        last_round: list[tuple[HazardSums, Floats]] = []

        def log_likelihood(scores: Floats) -> Floats:
            mix = form.curve(scores, at)
            likelihood, log_rates = self._unrounded.of_mix(*mix)
            last_round[:] = zip(mix.components, log_rates, strict=True)
            return RatePosterior(likelihood, self._given.prior, likeness).log_evidence - to_beat

        rounds = 3 + round(math.log(max(self._exact.failures / 15, 1)) * form.scores / 4)
        log_odds = importance.integrate(log_likelihood, form.scores, min(rounds, 14), floor=best - 4)
        if log_odds is None:
            return []
        # In order of their early hazard, so that draws which are evenly spread in rank cover its range.
        curves = HazardSums.joined(
            [component.scaled(log_rate) for component, log_rate in last_round], axis=-1
        )
        order = np.argsort(curves.cumulative_hazard(at.median - at.spread), kind="stable")
        return [_Weighed(curves[order], log_odds[order])]

    def _weibull_evidence(self, likelihood: BinnedLikelihood, likeness: Likeness) -> float:
        """The Weibull's evidence by the same sums as another form's, so that their errors cancel."""
        given, own = self._given, self.weibull
        if likelihood is not self._binned:  # unrounding may move the shape beyond the posterior's cells
            own = shape_posterior(likelihood.exact, given.prior, given.shape, given.family, likeness)
        rates = RatePosterior(likelihood.of(HazardSums.one(own.shapes)), given.prior, likeness)
        return float(log_total(own.log_mass + rates.log_evidence))

    def _as_one_group(self) -> Sample:
        """The sample, with each group's time at risk weighted by its rate."""
        if len(self._groups) == 1:
            return self._sample
        log_rates = self.weibull.rates.log_mean_rates[self.weibull.weights.argmax()]
        rates, ages, weights = np.exp(log_rates - log_rates.max()), [], []
        for group, rate in zip(self._groups, rates, strict=True):
            exits, failures = group.net_exits(), group.dated_failures()
            ages += [exits.age, failures.age]
            weights += [exits.weight * rate, -failures.weight]
        failed = Ages(*map(np.concatenate, zip(*(one.dated_failures() for one in self._groups), strict=True)))
        none = Ages(np.zeros(0), np.zeros(0))
        return Sample(Evidence(failed, Ages(np.concatenate(ages), np.concatenate(weights)), none))


def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)
