"""What a case's method makes of its evidence."""

import math
from dataclasses import dataclass
from typing import Literal, Self

from wearplan.case import Case
from wearplan.fit import Fit
from wearplan.models.bayes import posterior
from wearplan.models.likelihood import BestFit, best_fit
from wearplan.models.sample import Sample


@dataclass(frozen=True)
class Belief:
    """A case with its lifetime fitted."""

    case: Case
    sample: Sample
    source: Literal["bayes", "mle", "known"]
    fit: Fit
    best: BestFit | None
    """The single best Weibull. Only under "bayes" may there be none."""

    @classmethod
    def of(cls, case: Case, sample: Sample) -> Self | None:
        """None where the evidence is too little for the method."""
        if case.shape and case.scale:
            known = BestFit(case.shape, math.log(case.scale))
            return cls(case, sample, "known", known.fit(), known)
        best = best_fit(sample, case.shape)
        if case.method == "mle":
            return cls(case, sample, "mle", best.fit(), best) if best else None
        fit = posterior(sample, case.prior, case.shape)
        return cls(case, sample, "bayes", fit, best) if fit else None
