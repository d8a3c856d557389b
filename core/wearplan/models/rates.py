"""The rates of a part's groups, given the form of its hazard.

Every model here has H(t) = r G(t): a curve G that the groups share, and a rate r for each group. For any
one curve, the likelihood is

    factor * product over the groups of r**count * exp(-r * exposure)

where the exposure is the sum of G(exit) - G(entry). So each rate has a Gamma posterior. The groups' rates
scatter around a common one, as a Gamma of mean 1 and shape k. A small k means unlike groups.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from wearplan.models import lattice
from wearplan.numerics.arrays import Floats, Ints, exp, log, log_total
from wearplan.numerics.roots import solve
from wearplan.prior import Prior

NO_EXPOSURE = -1e4  # stands in for the log of zero
_EQUAL = 1e7  # a k so large that the groups are the same


class Likeness(NamedTuple):
    """The values of k that are weighed, and the logs of their chances."""

    k: Floats
    log_chance: Floats


ONE_GROUP = Likeness(np.array([_EQUAL]), np.zeros(1))
ANY_LIKENESS = Likeness(np.array([_EQUAL, 16, 4, 1.5, 0.6, 0.25]), np.log([0.5, 0.1, 0.1, 0.1, 0.1, 0.1]))


class FoundFailures(NamedTuple):
    """Failures found at inspections, sorted by group, with their ages as logs."""

    log_last_good: Floats
    log_age: Floats
    weight: Floats
    group: Ints


class RateLikelihood(NamedTuple):
    """The likelihood above. The arrays have a row for each curve, and a column for each group."""

    log_factor: Floats
    counts: Floats
    log_exposure: Floats
    log_reference: Floats
    """log G at the prior's reference age."""

    def with_found(self, found: FoundFailures, log_added: Floats, pull: float = 0.5) -> "RateLikelihood":
        """Adds failures over whose intervals each curve rises by exp(log_added).

        Each multiplies the likelihood by 1 - exp(-x), where x is r times that rise. This is not of the form
        above, so it is replaced by what is, with the same value, slope and curvature at the likeliest r.
        `pull` failures at a rough rate keep that r finite in a group where no unit was ever seen working.
        """
        groups, firsts, column = np.unique(found.group, return_index=True, return_inverse=True)

        def summed(values: Floats) -> Floats:
            return np.add.reduceat(values * found.weight, firsts, axis=1)

        dated, log_exposure = self.counts[:, groups], self.log_exposure[:, groups]
        log_unit = np.maximum(np.maximum.reduceat(log_added, firsts, axis=1), log_exposure)
        added, exposure = np.exp(log_added - log_unit[:, column]), np.exp(log_exposure - log_unit)
        rough = (dated + summed(np.ones((1, len(column))))) / (exposure + summed(added) / 2)
        pulled = exposure + pull / rough

        def at(log_rate: Floats) -> tuple[Floats, Floats, Floats]:
            """x, and the slope and the negated curvature of log(1 - exp(-x)) in log r."""
            x = np.clip(np.exp(log_rate)[:, column] * added, 1e-200, 500)
            slope = x / np.expm1(x)
            return x, slope, np.maximum(slope * (x + slope - 1), 0)

        def excess(log_rate: Floats) -> tuple[Floats, Floats]:
            _, slope, bend = at(log_rate)
            explained = dated + pull + summed(slope)
            return log_rate + np.log(pulled / explained), 1 + summed(bend) / explained

        log_rate = solve(excess, np.log(rough), np.log(rough) - 3, np.log(rough) + 20, tolerance=1e-5)
        x, slope, bend = at(log_rate)
        more_count, more_exposure = summed(slope + bend), summed(bend)
        level = summed(np.log(-np.expm1(-x))) - more_count * (log_rate - log_unit) + more_exposure
        count, log_exposures = self.counts.copy(), self.log_exposure.copy()
        count[:, groups] += more_count
        log_exposures[:, groups] = log(exposure + more_exposure / np.exp(log_rate)) + log_unit
        return RateLikelihood(self.log_factor + level.sum(axis=1), count, log_exposures, self.log_reference)


class RatePosterior:
    """The rates' posterior for each curve, with the prior Gamma(a, b) on the common H(reference age)."""

    def __init__(self, likelihood: RateLikelihood, prior: Prior, likeness: Likeness) -> None:
        self._likelihood, self._k = likelihood, likeness.k
        self._log_prior_b = likelihood.log_reference + (np.log(prior.b) if prior.b else NO_EXPOSURE)
        self.a: Floats = np.maximum(prior.a + likelihood.counts.sum(axis=1), 1e-3)
        self.log_b: Floats = np.logaddexp(log_total(likelihood.log_exposure), self._log_prior_b)
        """With `a`, the Gamma of the one rate, if the groups are the same."""

        if_same = special.gammaln(self.a) - self.a * self.log_b
        self._grouped = likelihood.counts.shape[1] > 1
        by_likeness = self._integrate_common_rate() if self._grouped else if_same[:, None]
        if self._grouped:
            by_likeness[:, self._k == _EQUAL] = if_same[:, None]
        by_likeness = by_likeness + likeness.log_chance
        total = log_total(by_likeness)
        self.likeness_chances: Floats = np.exp(by_likeness - total[:, None])
        self.log_evidence: Floats = total + likelihood.log_factor + prior.a * likelihood.log_reference
        """The likelihood of each curve, with the rates integrated out."""

    @cached_property
    def log_mean_rates(self) -> Floats:
        """Each group's mean rate, by curve and group."""
        if not self._grouped:
            return np.asarray(np.log(self.a) - self.log_b)[:, None]
        count, log_exposure = self._likelihood.counts[:, None], self._likelihood.log_exposure[:, None]
        k = self._k[:, None]
        each = np.log(k + count) - np.logaddexp(np.log(k) - self._log_common[:, :, None], log_exposure)
        return np.asarray((self.likeness_chances[:, :, None] * each).sum(axis=1))

    @cached_property
    def relative_variances(self) -> Floats:
        """Roughly the variance of each group's rate over the square of its mean, by curve and group."""
        common = 1 / self.a[:, None]
        if not self._grouped:
            return common
        own = 1 / (self._k[:, None] + self._likelihood.counts[:, None])
        return np.asarray((self.likeness_chances[:, :, None] * np.maximum(own, common[:, None])).sum(axis=1))

    def draw(self, ranks: lattice.Ranks) -> Floats:
        """The log of one rate for each curve and group. There are as many curves as ranks."""
        log_common = (lattice.log_gamma_quantile(self.a, rank := ranks.next()) - self.log_b)[:, None]
        if not self._grouped:
            return log_common
        rows = np.arange(len(self.a))
        chosen = (np.cumsum(self.likeness_chances[:, :-1], axis=1) < ranks.next()[:, None]).sum(axis=1)
        k = self._k[chosen][:, None]
        log_mean = self._log_common[rows, chosen] + self._error[rows, chosen] * special.ndtri(rank)
        own_ranks = np.column_stack([ranks.next() for _ in range(self._likelihood.counts.shape[1])])
        log_own = lattice.log_gamma_quantile(np.minimum(k, 1e3) + self._likelihood.counts, own_ranks)
        log_own -= np.logaddexp(np.log(k) - log_mean[:, None], self._likelihood.log_exposure)
        return np.where(k == _EQUAL, log_common, log_own)

    def _integrate_common_rate(self) -> Floats:
        """By curve and k. A group's rate integrates out exactly, and the common one by Laplace's method."""
        k, count = self._k[:, None], self._likelihood.counts[:, None]
        log_ratio = self._likelihood.log_exposure[:, None] - np.log(k)
        a, log_prior_b = self.a[:, None], self._log_prior_b[:, None]

        def excess(log_common: Floats) -> tuple[Floats, Floats]:
            own = special.expit(log_common[:, :, None] + log_ratio)  # how far a group's own records decide
            from_prior = exp(log_common + log_prior_b)
            taken = (k + count) * own
            return taken.sum(axis=2) + from_prior - a, (taken * (1 - own)).sum(axis=2) + from_prior

        pooled = np.broadcast_to(np.log(a) - self.log_b[:, None], (len(a), len(k)))
        self._log_common = solve(excess, pooled, pooled - 10, pooled + 60, tolerance=1e-4)
        self._error = np.maximum(excess(self._log_common)[1], 1e-2) ** -0.5
        each = special.gammaln(k + count) - special.gammaln(k) - count * np.log(k)
        each = each - (k + count) * np.logaddexp(0, self._log_common[:, :, None] + log_ratio)
        peak = each.sum(axis=2) + a * self._log_common - exp(self._log_common + log_prior_b)
        return np.asarray(peak + np.log(self._error * np.sqrt(2 * np.pi)))
