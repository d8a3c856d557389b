"""Fits `Risks` from one part's single lives, with all that the quick way of planning needs of them."""

import math
from dataclasses import replace

import numpy as np
import scipy  # which loads `optimize` only once it is used, since that is slow

from wearplan.advice import LifeChange, Notice
from wearplan.case import Case
from wearplan.change import oldness, relative_hazard
from wearplan.lives import Lives
from wearplan.models import factors
from wearplan.models.change import find_change, trend_score
from wearplan.models.covariates import covariates, unit_weights
from wearplan.numerics.arrays import Floats, Ints, exp, log
from wearplan.risks import Cohorts, Risks, Scores
from wearplan.wording.notices.change import on_trend
from wearplan.wording.units import on_lives

_FEWEST_FAILURES = 3
_MOST_FAILURES = 20_000  # beyond these, a share of the positions tells the effects well enough
_WEIGHTS = 256  # spans of age with a weight of their own, over all the groups
_FINEST_STEP, _MOST_POLICIES = 0.04, 200
_MOST_INTERVALS = 30  # of tests or inspections, which are slower to find
_MOST_COHORTS = 2000


def fit_risks(lives: Lives, case: Case) -> Risks | None:
    """None where the single lives add nothing to the evidence. Of the case, only the method counts."""
    lives = lives[lives.count > 0] if not lives.count.all() else lives
    if not len(lives):
        return None
    has_sizes, unasked = bool((lives.sizes != 1).any()), factors.learns_unasked(case)
    risks = _regressed(lives, case)
    if unasked and (change := find_change(lives, _hazard_ratios(risks, lives))):
        # The change is then known, and acts on each unit's hazard as a size does.
        weighted = replace(lives, size=lives.sizes * relative_hazard(change, lives.fitted))
        risks = replace(_regressed(weighted, case), change=change)
    trend = on_trend(trend_score(lives)) if unasked and not risks.change else ()
    risks = replace(risks, notices=(*risks.notices, *trend, *on_lives(lives, case)))
    if not (risks.effects or risks.spread or risks.change or has_sizes):
        return Risks(risks.factors, risks.notices) if risks.factors or risks.notices else None

    # A life that is given, or that a prior tells of, is that of a size of 1.
    size = 1.0 if case.scale or case.prior.b else _mean_size(lives)
    watched_from = lives.entry[lives.age > lives.entry]
    youngest = float(np.quantile(watched_from, 0.01)) if len(watched_from) else 0.0
    risks = _centred(replace(risks, size=size, youngest=youngest, oldest=float(lives.age.max())), lives)
    scores = risks.score(lives)
    return replace(
        risks,
        weights=_weights(lives, scores.risk * scores.size, risks.baseline.shape),
        cohorts=_cohorts(lives, scores, risks.change, case),
        step=_step(lives, scores, case),
    )


def _hazard_ratios(risks: Risks, lives: Lives) -> Floats:
    if not (risks.effects or risks.spread):
        return lives.sizes
    scores = _centred(replace(risks, size=_mean_size(lives)), lives).score(lives)
    return scores.risk * scores.size


def _regressed(lives: Lives, case: Case) -> Risks:
    if not (
        lives.attributes
        or (factors.learns_unasked(case) and factors.positions_may_differ(lives, lives.sizes))
    ):
        return Risks()
    failures = lives.failures.sum()
    if failures < _FEWEST_FAILURES or not (lives.exit > lives.entry).any():
        said = f"What the attributes do cannot be told from fewer than {_FEWEST_FAILURES} failures."
        return Risks(notices=(Notice("attribute_not_used", said),) if lives.attributes else ())
    exact = case.method == "mle"
    if not exact and (stride := math.ceil(lives.failed.sum() / _MOST_FAILURES)) > 1:
        # Multiples of the golden ratio follow no pattern that the positions' order could have.
        chosen = (lives.position * (5**0.5 - 1) / 2) % 1 < 1 / stride
        lives = lives[chosen] if lives.position.max() >= 1000 else lives
    usable = list(covariates(lives, exact=exact))
    found = factors.find(lives, [one for one in usable if not isinstance(one, Notice)], case)
    notices = tuple(one for one in usable if isinstance(one, Notice))
    return Risks(found.factors, notices, found.effects, spread=found.spread, baseline=found.baseline)


def _mean_size(lives: Lives) -> float:
    weights = unit_weights(lives)
    return float(weights.sum() / (weights / lives.sizes).sum())


def _centred(risks: Risks, lives: Lives) -> Risks:
    """Sets the average unit's risk to 1, and the baseline so that it foresees the failures that came."""
    by_attributes = replace(risks, spread=0.0).score(lives)
    average = float(np.average(by_attributes.risk / by_attributes.era, weights=unit_weights(lives)))
    firsts = np.unique(lives.position, return_index=True)[1]
    failures, expected = by_attributes.failures[firsts], by_attributes.expected[firsts] / average

    def excess(log_level: float) -> float:
        scaled = expected * math.exp(log_level)
        return float((scaled * (1 + risks.spread * failures) / (1 + risks.spread * scaled) - failures).sum())

    level = scipy.optimize.brentq(excess, -200, 200) if excess(-200) < 0 < excess(200) else 0.0
    baseline = replace(risks.baseline, log_rates=tuple(rate + level for rate in risks.baseline.log_rates))
    return replace(risks, log_average=math.log(average), baseline=baseline)


def _weights(
    lives: Lives, ratios: Floats, shape: float
) -> dict[str, tuple[tuple[float, ...], tuple[float, ...]]]:
    names, group = np.unique(lives.group, return_inverse=True)
    spans, weights = max(_WEIGHTS // len(names), 8), {}
    entries, exits = lives.entry, lives.exit
    for index, name in enumerate(names.tolist()):
        rows = group == index
        ages = np.unique(np.concatenate(([0], entries[rows], exits[rows])))
        ends = ages[np.unique(np.linspace(0, len(ages) - 1, spans + 1).round().astype(int))]
        count = lives.count[rows]
        plain, weighted = (
            np.diff(_worn_by(ends, exits[rows], each, shape) - _worn_by(ends, entries[rows], each, shape))
            for each in (count, count * ratios[rows])
        )
        means = np.divide(weighted, plain, np.full(len(plain), ratios[rows].mean()), where=plain > 0)
        means = np.clip(means, ratios[rows].min(), ratios[rows].max())  # which only rounding can pass
        # An edge lies just above the age that it came from, so that rounding cannot move that age across it.
        weights[name] = tuple((ends[1:-1] * (1 + 1e-7)).tolist()), tuple(means.tolist()) or (1.0,)
    return weights


def _worn_by(ends: Floats, ages: Floats, weights: Floats, shape: float) -> Floats:
    """The sum of weight * min(age, end)**shape, at each end. Ages count in units of the last end."""
    ends_worn, ages_worn = (exp(shape * (log(each) - log(ends[-1]))) for each in (ends, ages))
    first_end_past = np.searchsorted(ends, ages)
    ended = np.cumsum(np.bincount(first_end_past, weights * ages_worn, len(ends)))
    going_on = weights.sum() - np.cumsum(np.bincount(first_end_past, weights, len(ends)))
    return np.asarray(ended + going_on * ends_worn)


def _cohorts(lives: Lives, scores: Scores, change: LifeChange | None, case: Case) -> Cohorts:
    rows = lives.in_service
    if not rows.any():
        return Cohorts()
    age, pace, count, group = lives.age[rows], lives.pace[rows], lives.count[rows], lives.group[rows]
    risk, size = scores.risk[rows], scores.size[rows]
    if change and case.policy != "minimal_repair" and (~rows).sum() > rows.sum():
        # Where units are soon replaced, most of the demand is from units fitted now. So an earlier unit
        # counts as one of those, with the same share of its life used.
        age, risk = (
            age * change.ratio.estimate ** oldness(change, lives.fitted[rows]),
            risk / scores.era[rows],
        )
    groups = np.unique(group, return_inverse=True)[1]
    logs = np.column_stack((4 * log(age), 2 * log(pace), np.log(risk), np.log(size) / 4))
    _, cohort = _merged(logs, groups, max(_MOST_COHORTS, 20 * groups.max()))
    units = np.bincount(cohort, count)

    def mean(values: Floats, weights: Floats) -> tuple[float, ...]:
        return tuple((np.bincount(cohort, values * weights) / np.bincount(cohort, weights)).tolist())

    return Cohorts(
        age=mean(age, count * size * risk),
        count=tuple(np.rint(units).astype(int).tolist()),
        pace=mean(pace, count),
        group=tuple(group[np.unique(cohort, return_index=True)[1]].tolist()),
        risk=mean(risk, count * size),
        size=mean(size, count),
    )


def _step(lives: Lives, scores: Scores, case: Case) -> float:
    rows, by_size = lives.in_service, case.policy != "minimal_repair"
    logs = np.column_stack((np.log(scores.risk[rows]), np.log(scores.size[rows]) * by_size))
    return _merged(
        logs, np.zeros(len(logs), np.int64), _MOST_INTERVALS if case.is_periodic else _MOST_POLICIES
    )[0]


def _merged(logs: Floats, kinds: Ints, most: int) -> tuple[float, Ints]:
    """The finest rounding step that leaves at most so many distinct rows, and which one each row becomes."""
    step = _FINEST_STEP
    while True:
        key = kinds
        for column in np.rint(logs / step).astype(np.int64).T:
            key = np.unique(key * 2**20 + column, return_inverse=True)[1]
        if key.max(initial=0) < most:
            return step, key
        step *= 1.5
