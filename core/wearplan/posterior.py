"""A posterior that learns one life at a time, and can forget one."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from wearplan import tally
from wearplan.case import Case, Model, PolicyKind
from wearplan.decisions.replacement.policy import best_age
from wearplan.evidence import Ages, Evidence, from_bins, to_bins
from wearplan.fit import Fit
from wearplan.models.bayes import posterior
from wearplan.models.fitted import Fitted, fit_cases
from wearplan.models.sample import Sample
from wearplan.prior import Prior

_NO_POSTERIOR = "there is no posterior yet: it needs a failure, or a prior on the life"


class Posterior:
    """One part's lifetime, kept up to date.

    Lives go into a tally of integers, so the order of updates makes no difference, a revert leaves no
    trace, and memory grows with the range of the ages but not with their number.

    >>> seal = Posterior()
    >>> seal.update([43, 43.8, 49.3], failed=True)
    >>> seal.update(63.6, failed=False, count=115)
    >>> seal.update(52_000_000, failed=True)  # a slip of the keys
    >>> seal.revert(52_000_000, failed=True)
    >>> round(seal.best_age(cost_planned=1, cost_failure=5))
    106
    """

    def __init__(self, prior: Prior | None = None, shape: float | None = None, model: Model = "auto") -> None:
        """With `shape`, the shape is taken as known. `model` is as in a `Case`."""
        self._case = Case(evidence=Evidence.of([], []), prior=prior or Prior(), shape=shape, model=model)
        self._in_days = False
        self._tally = np.empty((0, tally.COLUMNS), np.int64)

    def update(self, age: ArrayLike, failed: ArrayLike, entry: ArrayLike = 0, count: ArrayLike = 1) -> None:
        """Add one life or many, each watched from its entry age until it failed or was last seen.

        Time spans become days.
        """
        self._add(Evidence.of(age, failed, entry, count), 1)

    def revert(self, age: ArrayLike, failed: ArrayLike, entry: ArrayLike = 0, count: ArrayLike = 1) -> None:
        """Take back lives that were added before."""
        self._add(Evidence.of(age, failed, entry, count), -1)

    def evidence(self) -> Evidence:
        """The lives so far, for a `Case`."""
        group, value, weight = tally.points(self._tally)
        age = from_bins(value)
        failures, censored, entries = (Ages(age[group == kind], weight[group == kind]) for kind in range(3))
        return Evidence(failures, censored, entries, in_days=self._in_days)

    def fit(self) -> Fit:
        """The parameters of the posterior of one Weibull."""
        fit = posterior(Sample(self.evidence()), self._case.prior, self._case.shape)
        if fit is None:
            raise ValueError(_NO_POSTERIOR)
        return fit

    def best_age(self, cost_planned: float, cost_failure: float, policy: PolicyKind = "age") -> float:
        """The age that `recommend` would advise; infinity where it is best to run to failure."""
        case = replace(
            self._case,
            evidence=self.evidence(),
            cost_planned=cost_planned,
            cost_failure=cost_failure,
            policy=policy,
        )
        [part] = fit_cases([case])
        if not isinstance(part, Fitted):
            raise ValueError(_NO_POSTERIOR)
        return best_age(case, part.lifetime)

    def _add(self, lives: Evidence, sign: int) -> None:
        kinds = lives.failures, lives.censored, lives.entries
        age, count = map(np.concatenate, zip(*kinds, strict=True))
        if (count % 1).any():
            raise ValueError("a count must be a whole number")
        if len(self._tally) and len(age) and lives.in_days != self._in_days:
            raise ValueError("give every age as a time span, or every age as a number: they cannot be mixed")
        group = np.repeat(np.arange(3), [len(kind.age) for kind in kinds])
        table = tally.merged(np.concatenate((self._tally, tally.rows(group, to_bins(age), sign * count))))
        if (table[:, 1] < 0).any():
            raise ValueError("only lives that were added can be reverted")
        self._tally = table
        self._in_days = lives.in_days if len(age) else self._in_days
