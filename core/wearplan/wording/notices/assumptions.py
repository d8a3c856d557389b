"""Notices that the records contradict the prior, a given lifetime or the fitted form."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from wearplan.advice import Notice
from wearplan.lifetime import predictive
from wearplan.models.bayes import grid, prior_log_b
from wearplan.models.fitted import Fitted
from wearplan.numerics.arrays import Floats, unlog
from wearplan.wording.quantities import counted, estimated, number

_SURPRISE = 0.005  # a tail chance below which the data contradict what was assumed


def on_assumptions(part: Fitted) -> Iterator[Notice]:
    if part.source == "bayes" and not part.case.shape and len(part.modes) < 2 and len(part.groups) < 2:
        yield from _on_shape(part)
    yield from _on_rate(part)
    yield from _on_form(part)


def _one_weibull(part: Fitted) -> bool:
    """Whether the advice rests mostly on one Weibull through all the failures."""
    return part.pattern.weibull > 0.5 and len(part.modes) < 2 and len(part.groups) < 2


def _on_shape(part: Fitted) -> Iterator[Notice]:
    """Whether the data press the shape against a bound, or into a tail of its prior."""
    prior, fit, best, sample = part.case.prior, part.fit, part.best, part.sample
    if not (sample.failures and sample.watched):
        return
    low, high = prior.shape_low, prior.shape_high
    if not (best and low < best.shape < high):
        rising = 1 / high + sample.log_product / sample.failures > sample.moments(high)[1]
        name, bound = ("shape_high", high) if rising else ("shape_low", low)
        if fit.weights[np.abs(fit.shapes - bound) < (high - low) / 5].sum() > 1 / 3:
            yield Notice(
                "shape_at_bound",
                f"The data point to a shape beyond the prior's bound of {number(bound)}. "
                f"Check the ages, or widen {name}.",
            )
            return
    if best and sample.failures >= 5 and _one_weibull(part):
        shapes, log_mass = grid(prior, low, high)
        below = (np.exp(log_mass) * special.ndtr(np.log(best.shape / shapes) / best.log_shape_error)).sum()
        if min(below, 1 - below) < _SURPRISE / 2:
            yield Notice(
                "prior_conflict",
                f"The data alone give a shape of {number(best.shape)}, which the prior all but rules out.",
            )


def _on_rate(part: Fitted) -> Iterator[Notice]:
    """Whether the prior, or the given lifetime, could have foreseen this many failures."""
    prior, fit, sample = part.case.prior, part.fit, part.sample
    n = sample.failures
    if not sample.watched:
        return
    if part.source == "known":
        shape = float(fit.shapes[0])
        expected = unlog(sample.moments(shape)[0] + shape * sample.log_unit - fit.log_b[0])
        # A table with no failures may be no more than a list of the units in service.
        few, many = special.gammaincc(n + 1, expected) if n else 1, special.gammainc(n, expected) if n else 1
        assumed = "the given lifetime"
    elif part.source == "bayes" and prior.a and prior.b:
        share: Floats = np.exp(np.minimum(prior_log_b(prior, fit.shapes) - fit.log_b, 0))
        few = (fit.weights * special.betainc(prior.a, n + 1, share)).sum()
        many = 1 - (fit.weights * special.betainc(prior.a, n, share)).sum() if n else 1
        assumed = "the prior"
    else:
        return
    if min(few, many) < _SURPRISE:
        yield Notice(
            "prior_conflict",
            f"With {counted(n, 'failure')}, units last far {'longer' if few < many else 'less long'} "
            f"than {assumed} says. Check it, and its unit of age.",
        )


def _on_form(part: Fitted) -> Iterator[Notice]:
    """Whether failures fall at the ages where the lifetime puts them: a test on the total time on test."""
    case, sample, best = part.case, part.sample, part.best
    # The test needs one lifetime for all the units, and the age of every failure.
    if not (best and sample.watched and sample.failures >= 10) or len(part.groups) > 1:
        return
    if case.evidence.found.weight.any():
        return
    if _one_weibull(part):
        hazard = np.exp(best.shape * sample.log_age)
    else:
        [hazard] = predictive([part.lifetime]).cumulative_hazard(sample.log_age[None] + sample.log_unit)
    exposure = np.cumsum(sample.net * hazard) + (sample.net.sum() - np.cumsum(sample.net)) * hazard
    if exposure[-1] <= 0:
        return
    # Ties, as in rounded ages, get the benefit of the doubt.
    ahead = np.cumsum(sample.failed) - exposure / exposure[-1] * sample.failures
    gaps = np.maximum(ahead - sample.failed, -ahead) * (sample.failed > 0) / sample.failures
    critical = (1.63 if case.shape else 1.1) / math.sqrt(sample.failures)  # about the 1% points
    if gaps.max() > max(critical, 0.05):
        age = estimated(unlog(sample.log_age[gaps.argmax()] + sample.log_unit), case.unit)
        form = "A Weibull" if _one_weibull(part) else "The fitted lifetime"
        remedy = 'Use model = "auto", or record' if case.model == "weibull" else "Record"
        yield Notice(
            "poor_fit",
            f"{form}{' of the given shape' * bool(case.shape)} fits badly: it misplaces {gaps.max():.0%} of "
            f"the failures, around age {age}. The part may fail in more than one way, or mix unlike units. "
            f"{remedy} each failure's mode and each unit's group.",
        )
