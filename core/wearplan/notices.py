"""What to know before acting on the advice."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from wearplan.advice import Advice, Notice, Policy
from wearplan.arrays import Floats, unlog
from wearplan.case import Case
from wearplan.models.bayes import grid, prior_log_b
from wearplan.models.fitted import Fitted
from wearplan.models.sample import Sample
from wearplan.wording import amount, chance, counted, number

_SURPRISE = 0.005  # a tail chance below which the data contradict what was assumed
_SURE_ENOUGH = 0.8


def for_no_fit(case: Case, sample: Sample, advice: Advice) -> Iterator[Notice]:
    yield from _left_out(sample)
    if not sample.failures:
        remedy = "Give a prior on the life" if case.method == "bayes" else "Use method bayes with a prior"
        yield Notice("no_failures", f"No failure has been seen. {remedy} to plan before the first one.")
    elif not sample.watched:
        yield Notice("no_exposure", "No unit was watched for any length of time, so no rate can be fitted.")
    else:
        yield Notice(
            "no_best_fit",
            "The likelihood has no maximum at any usable shape, as when every failure is at the longest "
            "life. Use method bayes, or give the shape.",
        )


def for_fit(part: Fitted, advice: Advice) -> Iterator[Notice]:
    case, sample = part.case, part.sample
    if part.source != "known":
        yield from _left_out(sample)
    if part.source == "bayes":
        if not sample.failures:
            yield Notice("prior_only", "No failure has been seen, so the advice rests mostly on the prior.")
        if not case.shape:
            yield from _on_shape(part)
    yield from _on_rate(part)
    yield from _on_form(part)
    yield from _on_policy(part, advice.policy)
    if part.source == "mle" and case.horizon:
        yield Notice(
            "best_fit_stock",
            "The stock takes the best fit as the truth, so it runs out more often than the risk says. "
            "Method bayes allows for the fit's uncertainty.",
        )


def _left_out(sample: Sample) -> Iterator[Notice]:
    if sample.zero_failures:
        yield Notice(
            "zero_age_failures",
            f"{counted(sample.zero_failures, 'failure')} at age zero told nothing of wear, and "
            f"{'was' if sample.zero_failures == 1 else 'were'} left out of the fit.",
        )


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
    if best and sample.failures >= 5:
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
    """Whether failures fall at the ages where a Weibull puts them: a test on the total time on test."""
    sample, best = part.sample, part.best
    if not (best and sample.watched and sample.failures >= 10):
        return
    power = np.exp(best.shape * sample.log_age)
    exposure = np.cumsum(sample.net * power) + (sample.net.sum() - np.cumsum(sample.net)) * power
    if exposure[-1] <= 0:
        return
    # Ties, as in rounded ages, get the benefit of the doubt.
    ahead = np.cumsum(sample.failed) - exposure / exposure[-1] * sample.failures
    gaps = np.maximum(ahead - sample.failed, -ahead) * (sample.failed > 0) / sample.failures
    critical = (1.63 if part.case.shape else 1.1) / math.sqrt(sample.failures)  # about the 1% points
    if gaps.max() > max(critical, 0.05):
        age = amount(unlog(sample.log_age[gaps.argmax()] + sample.log_unit), part.case.unit)
        form = "A Weibull of the given shape" if part.case.shape else "A Weibull"
        yield Notice(
            "poor_fit",
            f"{form} fits badly: it misplaces {gaps.max():.0%} of the failures, around age {age}. "
            "The part may fail in more than one way, or mix unlike units.",
        )


def _on_policy(part: Fitted, policy: Policy) -> Iterator[Notice]:
    case = part.case
    planned, failure = case.cost_planned, case.cost_failure
    if case.policy == "age" and planned and failure and failure <= planned:
        yield Notice(
            "failure_not_dearer", "A failure costs no more than a planned swap, so no planned swap can pay."
        )
    if policy.extrapolated and part.sample.oldest:
        oldest = amount(part.sample.oldest, case.unit)
        yield Notice("extrapolated", f"The replacement age lies beyond the oldest seen, {oldest}.")
    saving = policy.saving_over_failure
    if saving and saving.chance is not None and saving.chance < _SURE_ENOUGH:
        yield Notice(
            "uncertain_saving",
            f"The chance that planned swaps beat running to failure is only {chance(saving.chance)}.",
        )
    if policy.action == "run_to_failure" and policy.traditional_age:
        yield Notice(
            "uncertain_life",
            f"The best fit alone would replace at age {amount(policy.traditional_age, case.unit)}, but the "
            "life is too uncertain to advise that. More failures, or a prior on the life, may change this.",
        )
