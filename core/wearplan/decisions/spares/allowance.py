"""An allowance in the demand for failures that the fitted lifetime has no form for.

The draws cover the doubt within the forms that were tried. A way of failing that has not struck yet, or a
form that is only nearly right, lies outside them, and a stock that ignores both runs out more often than its
risk says. So a geometric count is added to the demand, with a mean of

    (c failures + 0.14 planned cycles) / sqrt(n)

n is the number of failures on record, and c is greater where one Weibull has not served. The factors were set
on simulated fleets (`benchmarks/decisions.py`).
"""

import math
from collections.abc import Sequence

import numpy as np

from wearplan.case import Case
from wearplan.decisions.spares.counts import WIDE, WINDOW, Counts, Tables
from wearplan.lifetime import Lifetime

_OF_FAILURES = {"weibull": 0.26, "ensemble": 0.52}
_OF_PLANNED = 0.14
# With few failures the draws' own doubt is wide enough. The allowance sets in, and then holds, between these.
_FEW, _ENOUGH, _MANY = 3, 8, 25

_STEPS = np.arange(WINDOW + 1)
_LAGS = _STEPS - _STEPS[:, None]


def allowance(case: Case, lifetimes: Sequence[Lifetime], failures: float, planned: float) -> float:
    """The mean of the added count. It is 0 where the form is given, and not learnt from the records."""
    learns_form = case.model == "auto" and case.method == "bayes" and not (case.shape or case.prior.cells)
    if not (learns_form and case.renewals) or (seen := case.evidence.failure_count) <= _FEW:
        return 0.0
    weight = min((seen - _FEW) / (_ENOUGH - _FEW), 1) / math.sqrt(max(seen, _MANY))
    of_failures = max(_OF_FAILURES.get(lifetime.name, 0.0) for lifetime in lifetimes)
    return weight * (of_failures * failures + _OF_PLANNED * planned)


def with_geometric(counts: Counts, mean: float) -> Counts:
    """The counts, each with an independent geometric count of this mean added."""
    variance = mean * (1 + mean)
    cumulants = counts.cumulants + np.array([mean, variance, variance * (1 + 2 * mean)])

    def tables() -> Tables:
        at_least, start = counts.tables()
        if variance > WIDE**2:
            return Tables(np.full(at_least.shape, np.nan), start)
        # P(N + G >= i) is the sum over j <= i of P(G = j) P(N >= i - j), plus P(G > i).
        more = (mean / (1 + mean)) ** (_STEPS + 1)
        chances = np.where(_LAGS >= 0, (more / mean)[_LAGS], 0)
        return Tables((at_least @ chances + more) * (_STEPS < WINDOW), start)

    return Counts(cumulants, counts.failures, tables)
