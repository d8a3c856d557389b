"""Finds which attributes matter, and how far positions differ beyond them.

1. Fit all the attributes, with wide priors. The hazard may step away from a Weibull's at a few ages, so
   that a life of another form is not mistaken for unlike positions.
2. If a score test hints that positions differ, find the likeliest variance v of their frailties.
3. Drop the least likely attribute until each that is left is more likely than not to matter.
4. Fit those again, each shrunk as far as its evidence asks.

Under maximum likelihood there is one Weibull, no prior and no frailty, and step 3 goes by Wald's test.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads its slow submodules only once they are used
from scipy import special

from wearplan.case import Case
from wearplan.lives import Lives
from wearplan.models.covariates import Covariate, Number, Text, indicators, unit_weights
from wearplan.models.regression import Peak, Regression
from wearplan.numerics.arrays import Floats, Ints, log, log_total
from wearplan.risks import Baseline, Factor, NumberEffect, TextEffect

# The standard deviations of priors on log hazard ratios. A number's is for one standard deviation of it.
_FLAT, _FLAT_FOR_LEVELS, _WIDE, _STEPS = 1e4, 30.0, 1.5, 1.0
_EFFECT_SIZES = np.array([0.3, 0.6, 1.2, 2.4])
_PRIOR_CHANCE = 0.25  # that an attribute matters; among many, one is expected to
_SIGNIFICANT = 0.05

_MOST_SPANS, _FAILURES_IN_A_SPAN = 7, 8
_MOST_GROUPS = 1000
_HINT = 1.3  # the score from which a frailty is worth fitting
_LEAST_SPREAD, _MOST_SPREAD = 0.01, 10.0
_SOME_EVIDENCE, _FULL_EVIDENCE = 2.0, 3.5  # log-likelihood ratios between which a frailty gains its weight


class Findings(NamedTuple):
    factors: tuple[Factor, ...]
    effects: dict[str, NumberEffect | TextEffect]
    spread: float
    baseline: Baseline
    """Its level is still to be set."""


def learns_unasked(case: Case) -> bool:
    """The papers' method looks neither at a position's history nor at the calendar."""
    return case.method == "bayes" and case.model == "auto" and not case.shape


def positions_may_differ(lives: Lives, ratios: Floats) -> bool:
    """A quick score test for a frailty, given each row's hazard ratio. It assumes no form of lifetime.

    With n failures and e expected at each position, the score is sum((n - e)**2 - n) / sqrt(2 sum(e**2)).
    """
    failures, exits = lives.failures, lives.exit
    alone = lives.by_position(lives.count != 1) == 0
    at_position = lives.by_position(failures)[alone]
    if at_position.max(initial=0) < 2 or alone.sum() < 3:
        return False
    # Breslow's estimate of the cumulative hazard.
    order, entry_order = np.argsort(exits), np.argsort(lives.entry)
    ages, weights = exits[order], lives.count * ratios

    def beyond(sorted_ages: Floats, sorted_weights: Floats) -> Floats:
        return np.append(np.cumsum(sorted_weights[::-1])[::-1], 0)[np.searchsorted(sorted_ages, ages)]

    at_risk = beyond(ages, weights[order]) - beyond(lives.entry[entry_order], weights[entry_order])
    hazard = np.append(0, np.cumsum(failures[order] / np.maximum(at_risk, weights[order])))
    added = (
        hazard[np.searchsorted(ages, exits, "right")] - hazard[np.searchsorted(ages, lives.entry, "right")]
    )
    expected = lives.by_position(weights * added)[alone]
    excess = ((at_position - expected) ** 2 - at_position).sum()
    return bool(excess > _HINT * math.sqrt(2 * expected @ expected))


def find(lives: Lives, covariates: Sequence[Covariate], case: Case) -> Findings:
    """The lives have some failures."""
    exact, model = case.method == "mle", _Model(lives, case)
    flat = {one.name: _FLAT if isinstance(one, Number) else _FLAT_FOR_LEVELS for one in covariates}
    every = model.fit(covariates, flat if exact else dict.fromkeys(flat, _WIDE))
    kept = _significant(every) if exact else _likely(every)
    chosen = [one for one in covariates if one.name in kept]
    final = model.fit(chosen, flat if exact else kept) if covariates else every

    factors, effects = [], {}
    for one in covariates:
        matters = one.name in kept
        factors.append(
            one.factor(*(final if matters and not exact else every).of(one.name), lives, matters=matters)
        )
        if matters:
            effects[one.name] = one.effect(*final.of(one.name), unit_weights(lives))
    return Findings(tuple(factors), effects, final.spread, model.baseline(final))


class _Fit(NamedTuple):
    peak: Peak
    covariance: Floats
    columns: Mapping[str, Ints]
    """Each attribute's places among the parameters."""
    spread: float
    """v, as far as the evidence for it goes."""

    def of(self, name: str) -> tuple[Floats, Floats]:
        """An attribute's coefficients, and their covariance."""
        own = self.columns[name]
        return self.peak.parameters[own], self.covariance[np.ix_(own, own)]


class _Model:
    """What all fits of one part share: its groups, and its rows cut at the ages where the hazard steps."""

    def __init__(self, lives: Lives, case: Case) -> None:
        self._lives, self._case = lives, case
        failure_ages = lives.exit[lives.failures > 0]
        self._unit = float(np.median(failure_ages))
        spans = min(len(failure_ages) // _FAILURES_IN_A_SPAN, _MOST_SPANS) if learns_unasked(case) else 1
        shares = np.sin(np.pi / 2 * np.arange(1, spans) / max(spans, 1)) ** 2  # densest in the two tails
        # An edge lies just above a failure, so that rounding cannot move tied failures across it.
        self._edges = np.unique(np.quantile(failure_ages, shares)) * (1 + 1e-6)
        groups = Text.of("", [f"={name}" for name in lives.group.tolist()])
        self._groups = groups if 1 < len(groups.levels) <= _MOST_GROUPS else None
        self._tries_frailty = learns_unasked(case) and len(groups.levels) <= _MOST_GROUPS

        first, last = np.searchsorted(self._edges, lives.entry), np.searchsorted(self._edges, lives.exit)
        pieces = last - first + 1
        self._row = np.repeat(np.arange(len(lives)), pieces)
        self._is_last = np.append(np.diff(self._row) > 0, True)
        self._span = last[self._row] - (np.cumsum(pieces)[self._row] - 1 - np.arange(len(self._row)))

    def fit(self, covariates: Sequence[Covariate], prior_errors: Mapping[str, float]) -> _Fit:
        regression, columns = self._regression(covariates, prior_errors)
        peak, spread = regression.peak(), 0.0
        if self._tries_frailty:
            log_steps = peak.parameters[1 : len(self._edges) + 2][self._span]
            ratios = (regression.hazard_ratios(peak.parameters) / np.exp(log_steps))[self._is_last]
            if positions_may_differ(self._lives, ratios / self._lives.count):
                peak, spread = _with_frailty(regression, peak)
        return _Fit(peak, np.linalg.inv(peak.information).astype(float), columns, spread)

    def baseline(self, fit: _Fit) -> Baseline:
        parameters, spans = fit.peak.parameters, len(self._edges) + 1
        names = [name[1:] for name in self._groups.levels] if self._groups else []
        return Baseline(
            shape=float(parameters[-1]),
            unit=self._unit,
            edges=tuple(self._edges.tolist()),
            log_rates=tuple((parameters[0] + parameters[1 : 1 + spans]).tolist()),
            groups=dict(zip(names, parameters[1 + spans :].tolist(), strict=False)),
        )

    def _regression(
        self, covariates: Sequence[Covariate], prior_errors: Mapping[str, float]
    ) -> tuple[Regression, dict[str, Ints]]:
        lives, row, case = self._lives, self._row, self._case
        wide = _FLAT_FOR_LEVELS if case.method == "mle" else _WIDE
        blocks: list[Any] = [np.ones((len(row), 1)), indicators(self._span, len(self._edges) + 1)]
        errors = [_FLAT] + [_STEPS] * (len(self._edges) + 1)

        def add(block: Any, error: float) -> Ints:
            blocks.append(block[row])
            errors.extend([error] * block.shape[1])
            return np.arange(len(errors) - block.shape[1], len(errors))

        if self._groups:
            add(self._groups.columns(), wide)
        columns = {one.name: add(one.columns(), prior_errors[one.name]) for one in covariates}
        for one in covariates:
            # Lives with no value get a rate of their own here, so that they cannot sway the effect.
            if not one.known.all():
                add(indicators(-one.known.astype(np.int64), 1), wide)
        bounds = np.concatenate(([0], self._edges, [np.inf]))
        regression = Regression(
            log_entry=log(np.maximum(lives.entry[row], bounds[self._span]) / self._unit),
            log_exit=log(np.minimum(lives.exit[row], bounds[self._span + 1]) / self._unit),
            failures=lives.failures[row] * self._is_last,
            log_weight=np.log(lives.count * lives.sizes / lives.sizes.mean())[row],
            position=lives.position[row],
            design=scipy.sparse.hstack(blocks, format="csr"),
            prior_errors=np.array(errors),
            shape=case.shape,
            has_shape_prior=case.method == "bayes",
        )
        return regression, columns


def _with_frailty(regression: Regression, alike: Peak) -> tuple[Peak, float]:
    """The peak at the likeliest v; and that v, scaled down while the evidence for it is slight."""
    peaks = {-math.inf: alike}

    def loss(log_spread: float) -> float:
        nearest = peaks[min(peaks, key=lambda tried: abs(tried - log_spread))]
        peaks[log_spread] = regression.peak(math.exp(log_spread), nearest.parameters)
        return -peaks[log_spread].log_evidence

    bounds = math.log(_LEAST_SPREAD), math.log(_MOST_SPREAD)
    best = float(
        scipy.optimize.minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 0.05}).x
    )
    gain = peaks[best].log_evidence - alike.log_evidence
    return peaks[best], math.exp(best) * float(np.interp(gain, [_SOME_EVIDENCE, _FULL_EVIDENCE], [0, 1]))


def _significant(fit: _Fit) -> dict[str, float]:
    """The attributes that pass Wald's test, with their p-values."""
    chances = {}
    for name in fit.columns:
        coefficients, covariance = fit.of(name)
        count = len(coefficients)
        contrasts = np.diff(np.eye(count), axis=0) if count > 1 else np.eye(1)
        differences = contrasts @ coefficients
        statistic = differences @ np.linalg.solve(contrasts @ covariance @ contrasts.T, differences)
        chances[name] = float(special.chdtrc(len(differences), statistic))
    return {name: chance for name, chance in chances.items() if chance < _SIGNIFICANT}


def _likely(fit: _Fit) -> dict[str, float]:
    """The attributes that probably matter, each with the prior error that suits it best.

    The likelihood is taken as normal, so that no attribute needs a fit of its own.
    """
    chance = min(_PRIOR_CHANCE, 1 / max(len(fit.columns), 1))
    information, pull = fit.peak.information, fit.peak.information @ fit.peak.parameters
    kept, in_use = dict(fit.columns), np.ones(len(pull), bool)
    while kept:
        covariance = np.zeros(information.shape)
        covariance[np.ix_(in_use, in_use)] = np.linalg.inv(information[np.ix_(in_use, in_use)])
        mean = covariance @ pull
        by_size = {
            name: _log_bayes_factors(mean[own], covariance[np.ix_(own, own)]) for name, own in kept.items()
        }
        overall = {name: float(log_total(each)) - math.log(len(each)) for name, each in by_size.items()}
        weakest = min(overall, key=overall.__getitem__)
        if overall[weakest] + special.logit(chance) > 0:
            return {name: float(special.softmax(each) @ _EFFECT_SIZES) for name, each in by_size.items()}
        in_use[kept.pop(weakest)] = False
    return {}


def _log_bayes_factors(mean: Floats, covariance: Floats) -> Floats:
    """For each of the effect sizes, against no effect; from a posterior under the wide prior."""
    variances, axes = np.linalg.eigh(covariance)
    pull, information = (axes.T @ mean) / variances, np.maximum(1 / variances - _WIDE**-2, 0)
    prior = _EFFECT_SIZES[:, None] ** 2
    return np.asarray(
        (pull**2 * prior / (1 + prior * information) - np.log1p(prior * information)).sum(axis=1) / 2
    )
