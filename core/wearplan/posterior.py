"""A posterior that learns one life at a time, and can forget one."""

import numpy as np
from numpy.typing import ArrayLike

from wearplan import checks, tally
from wearplan.case import Case, PolicyKind
from wearplan.decisions.replacement.policy import best_age
from wearplan.evidence import Ages, Evidence, from_bins, to_bins
from wearplan.fit import Fit
from wearplan.models.bayes import posterior
from wearplan.models.sample import Sample
from wearplan.models.weibull import WeibullLifetime
from wearplan.prior import Prior

_NO_LIVES = Evidence.of([], [])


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

    def __init__(self, prior: Prior | None = None, shape: float | None = None) -> None:
        """With `shape`, the shape is taken as known."""
        checks.between("shape", shape, checks.LEAST_SHAPE, checks.MOST_SHAPE)
        self._prior = prior or Prior()
        self._shape = shape
        self._tally = np.empty((0, tally.COLUMNS), np.int64)

    def update(self, age: ArrayLike, failed: ArrayLike, entry: ArrayLike = 0, count: ArrayLike = 1) -> None:
        """Add one life or many, each watched from its entry age until it failed or was last seen."""
        self._add(Evidence.of(age, failed, entry, count), 1)

    def revert(self, age: ArrayLike, failed: ArrayLike, entry: ArrayLike = 0, count: ArrayLike = 1) -> None:
        """Take back lives that were added before."""
        self._add(Evidence.of(age, failed, entry, count), -1)

    def evidence(self) -> Evidence:
        """The lives so far, for a `Case`."""
        group, value, weight = tally.points(self._tally)
        age = from_bins(value)
        return Evidence(*(Ages(age[group == kind], weight[group == kind]) for kind in range(3)))

    def fit(self) -> Fit:
        """The posterior's parameters."""
        fit = posterior(Sample(self.evidence()), self._prior, self._shape)
        if fit is None:
            raise ValueError("there is no posterior yet: it needs a failure, or a prior on the life")
        return fit

    def best_age(self, cost_planned: float, cost_failure: float, policy: PolicyKind = "age") -> float:
        """The age that `recommend` would advise; infinity where it is best to run to failure."""
        case = Case(evidence=_NO_LIVES, cost_planned=cost_planned, cost_failure=cost_failure, policy=policy)
        return best_age(case, WeibullLifetime(self.fit()))

    def _add(self, lives: Evidence, sign: int) -> None:
        kinds = lives.failures, lives.censored, lives.entries
        age, count = map(np.concatenate, zip(*kinds, strict=True))
        if (count % 1).any():
            raise ValueError("a count must be a whole number")
        group = np.repeat(np.arange(3), [len(kind.age) for kind in kinds])
        table = tally.merged(np.concatenate((self._tally, tally.rows(group, to_bins(age), sign * count))))
        if (table[:, 1] < 0).any():
            raise ValueError("only lives that were added can be reverted")
        self._tally = table
