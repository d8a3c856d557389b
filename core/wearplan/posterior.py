"""A posterior that learns one life at a time, and can forget one."""

from dataclasses import replace
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from wearplan.case import Case, Model, PolicyKind
from wearplan.decisions.replacement.policy import best_age
from wearplan.evidence import Evidence
from wearplan.fit import Fit
from wearplan.models.fitted import Fitted, fit_case
from wearplan.models.tally import Tally
from wearplan.prior import Prior


class _More(TypedDict, total=False):
    mode: ArrayLike | None
    group: ArrayLike | None
    last_good: ArrayLike | None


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
        self._tally = Tally()

    def update(
        self,
        age: ArrayLike,
        failed: ArrayLike,
        entry: ArrayLike = 0,
        count: ArrayLike = 1,
        **more: Unpack[_More],
    ) -> None:
        """Add one life or many. The arguments are those of `Evidence.of`."""
        self._add(Evidence.of(age, failed, entry, count, **more), 1)

    def revert(
        self,
        age: ArrayLike,
        failed: ArrayLike,
        entry: ArrayLike = 0,
        count: ArrayLike = 1,
        **more: Unpack[_More],
    ) -> None:
        """Take back lives that were added before."""
        self._add(Evidence.of(age, failed, entry, count, **more), -1)

    def evidence(self) -> Evidence:
        """The lives so far, for a `Case`."""
        return replace(self._tally.evidence(), in_days=self._in_days)

    def fit(self) -> Fit:
        """The parameters of the posterior of one Weibull."""
        return self._fitted(replace(self._case, model="weibull")).fit

    def best_age(self, cost_planned: float, cost_failure: float, policy: PolicyKind = "age") -> float:
        """The age that `recommend` would advise for the part; infinity where it is best to run to failure."""
        case = replace(self._case, cost_planned=cost_planned, cost_failure=cost_failure, policy=policy)
        part = self._fitted(case)
        return best_age(case, part.lifetime, part.furthest_age)

    def _fitted(self, case: Case) -> Fitted:
        part = fit_case(replace(case, evidence=replace(self.evidence(), groups={})))
        if isinstance(part, Fitted):
            return part
        raise ValueError("there is no posterior yet: it needs a failure, or a prior on the life")

    def _add(self, lives: Evidence, sign: int) -> None:
        counts = np.append(lives.dated_failures().weight, lives.censored.weight)
        if not len(counts):
            return
        if (counts % 1).any():
            raise ValueError("a count must be a whole number")
        if len(self._tally) and lives.in_days != self._in_days:
            raise ValueError("give every age as a time span, or every age as a number: they cannot be mixed")
        tally = self._tally + Tally.of(lives, sign)
        if tally.overdrawn:
            raise ValueError("only lives that were added can be reverted")
        self._tally, self._in_days = tally, lives.in_days
