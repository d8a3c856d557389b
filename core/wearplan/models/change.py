"""Looks for a step or a drift in a part's life, by the dates on which its units were fitted.

Each failure is set against the units of its group that reached the same age (Cox's partial likelihood). So no
form of the hazard is assumed, and recent lives do not seem short only because the long ones have not ended.

    L(b, x) = the product over the failures of exp(b x) / the mean of exp(b x) over the units then at risk

    x    1 for a unit fitted since some date and 0 before, or for a drift rising evenly with the date
    b    the log of the hazard ratio between x = 1 and x = 0

The evidence for a change is the mean of L over b, over the dates and over the two kinds. That mean pays for
the search over the date, and under a steady life it seldom grows large however often it is looked at.
"""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from wearplan.advice import Estimate, FittingPeriod, LifeChange
from wearplan.change import day_number, iso_date, oldness, relative_hazard
from wearplan.evidence import Ages, Evidence
from wearplan.lives import Lives
from wearplan.models.best_fit import best_fit
from wearplan.models.sample import Sample
from wearplan.numerics.arrays import SCORE_95, Floats, log, log_total, unlog

FEWEST_FAILURES = 6

_ENOUGH_EVIDENCE = 40.0
_LEAST_SCORE = 2.5  # a log-rank score below this cannot give that evidence, and is quick to work out
_LEAST_CHANGE = 1.1  # a factor on the life. A smaller one is not worth a change of plan
_ERAS, _MOST_AGES, _PERIODS = 40, 256, 8
_CHANCES = np.array([0.5, 0.05, 0.95])

# The prior on b. A shorter life is likelier than a longer one, and dearer to miss.
_LOG_RATIOS = np.arange(-128, 129) / 16
_SIZES = np.abs(_LOG_RATIOS)
_PRIOR = _SIZES / (1 + (_SIZES / 1.2) ** 4) * np.where(_LOG_RATIOS > 0, 0.7, 0.3)
_LOG_PRIOR = log(_PRIOR / _PRIOR.sum())
_DRIFT_SHARE = 0.3


class _Dated(NamedTuple):
    """The lives that have a date and were watched for some time."""

    day: Floats
    entry: Floats
    exit: Floats
    failures: Floats
    weight: Floats
    """The number of units, times their hazard ratio for other reasons."""
    group: Floats

    def since(self, day: float) -> "_Dated":
        return _Dated(*(column[self.day >= day] for column in self))


class _RiskSets(NamedTuple):
    """Who was at risk at each age at which units failed. An era is a range of fitting dates."""

    shares: Floats
    """By age and era: the share of the weight at risk."""
    at_age: Floats
    """The failures at each age."""
    in_era: Floats
    """The failures of each era."""

    def scores(self, x: Floats) -> Floats:
        """The log-rank score of each column of x, which has a row for each era."""
        mean = self.shares @ x
        variance = self.at_age @ (self.shares @ x**2 - mean**2)
        return np.asarray((self.in_era @ x - self.at_age @ mean) / np.sqrt(np.maximum(variance, 1e-9)))

    def log_posterior(self, x: Floats) -> Floats:
        """log L plus the log of the prior, for each column of x and each b."""
        ratios = np.exp(x[:, :, None] * _LOG_RATIOS)
        at_risk = np.tensordot(self.at_age, log(np.tensordot(self.shares, ratios, 1)), 1)
        return np.asarray(np.outer(self.in_era @ x, _LOG_RATIOS) - at_risk + _LOG_PRIOR)


def find_change(lives: Lives, hazard_ratio: Floats | float = 1.0) -> LifeChange | None:
    """The latest change that the lives show. `hazard_ratio` is each row's, for any other reason."""
    every = recent = _dated(lives, hazard_ratio)
    latest = None
    while change := _one_change(recent):
        latest = change
        if change.kind == "drift":
            break
        recent = recent.since(day_number(change.since))
    return latest and replace(latest, periods=_periods(every, latest))


def trend_score(lives: Lives) -> float:
    """For one machine, the log-rank score of the fitting date: above 0 if its lives tend to shorten.

    It is 0 for several machines, or for too few failures.
    """
    if np.ptp(lives.position):
        return 0.0
    dated = _dated(lives, 1.0)
    if dated.failures.sum() < FEWEST_FAILURES:
        return 0.0
    starts = _era_starts(dated.day, np.linspace(0, 1, _ERAS))
    return float(_risk_sets(dated, starts).scores(np.arange(len(starts), dtype=float)[:, None])[0])


def _dated(lives: Lives, hazard_ratio: Floats | float) -> _Dated:
    groups = np.unique(lives.group, return_inverse=True)[1]
    columns = (
        np.floor(lives.fitted),
        lives.entry,
        lives.exit,
        lives.failures,
        lives.count * hazard_ratio,
        groups,
    )
    usable = np.isfinite(lives.fitted) & (lives.exit > lives.entry) & (lives.count > 0)
    return _Dated(*(np.asarray(column, float)[usable] for column in columns))


def _one_change(lives: _Dated) -> LifeChange | None:
    if lives.failures.sum() < FEWEST_FAILURES or np.ptp(lives.day) == 0:
        return None
    # The eras are shortest towards the present, where a change is news.
    starts = _era_starts(lives.day, 1 - np.linspace(1, 0, _ERAS) ** 1.5)
    at_risk, first, last = _risk_sets(lives, starts), starts[0], lives.day.max()
    era = np.searchsorted(starts, lives.day, "right") - 1
    sizes = np.bincount(era)
    drift = (np.bincount(era, lives.day) / sizes - first) / (last - first)
    x = np.column_stack((drift, _steps(len(starts))))
    if np.abs(at_risk.scores(x)).max() < _LEAST_SCORE:
        return None

    prior = np.append(_DRIFT_SHARE, (1 - _DRIFT_SHARE) * sizes[:-1] / sizes.sum())
    posterior = at_risk.log_posterior(x) + log(prior)[:, None]
    evidence = log_total(posterior)
    if log_total(evidence) < math.log(_ENOUGH_EVIDENCE):
        return None
    if evidence[0] > log_total(evidence[1:]):
        return _sized(lives, "drift", first, posterior[0])
    best = int(np.argmax(evidence[1:] - log(prior[1:]))) + 1
    since = _best_step(lives, starts[best - 1], starts[best + 1] if best + 1 < len(starts) else last)
    return _sized(lives, "step", since, log_total(posterior[1:].T))


def _era_starts(days: Floats, ranks: Floats) -> Floats:
    return np.unique(np.quantile(days, ranks, method="lower"))


def _steps(eras: int) -> Floats:
    """An x for a step at the start of each era but the first."""
    return np.tri(eras)[:, 1:]


def _best_step(lives: _Dated, earliest: float, latest: float) -> float:
    """The likeliest date of a step, on a finer grid."""
    near = lives.day[(earliest <= lives.day) & (lives.day <= latest)]
    starts = np.union1d(lives.day.min(), _era_starts(near, np.linspace(0, 1, _ERAS)))
    evidence = log_total(_risk_sets(lives, starts).log_posterior(_steps(len(starts))))
    return float(starts[1 + evidence.argmax()])


def _risk_sets(lives: _Dated, starts: Floats) -> _RiskSets:
    eras, era = len(starts), np.searchsorted(starts, lives.day, "right") - 1
    weights, at_age, in_era = [], [], np.zeros(eras)
    for group in np.unique(lives.group[lives.failures > 0]):
        rows = np.flatnonzero(lives.group == group)
        failures = lives.failures[rows]
        # Where failures are many, each counts at the nearest of a few of their ages below it.
        ages = np.unique(lives.exit[rows][failures > 0])
        ages = ages[:: math.ceil(lives.failures.sum() / _MOST_AGES)]
        enters, leaves = (np.searchsorted(ages, age[rows], "right") for age in (lives.entry, lives.exit))
        cells = (len(ages) + 1) * eras
        came, went = (
            np.bincount(at * eras + era[rows], lives.weight[rows], cells) for at in (enters, leaves)
        )
        weights.append(np.maximum((came - went).reshape(-1, eras).cumsum(axis=0)[:-1], 0))
        counted = failures * (leaves > enters)
        at_age.append(np.bincount(leaves, counted, len(ages) + 1)[1:])
        in_era += np.bincount(era[rows], counted, eras)
    weight = np.concatenate(weights)
    shares = weight / np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)
    return _RiskSets(shares, np.concatenate(at_age), in_era)


def _sized(
    lives: _Dated, kind: Literal["step", "drift"], since: float, log_posterior: Floats
) -> LifeChange | None:
    """The change, with its hazard ratio turned into a ratio of lives. None if that is slight."""
    weights = special.softmax(log_posterior)
    median, low, high = np.interp(_CHANCES, np.cumsum(weights) - weights / 2, _LOG_RATIOS).tolist()
    change = LifeChange(
        kind=kind,
        since=iso_date(since),
        until=iso_date(lives.day.max()),
        ratio=Estimate(1, 1, 1),
        hazard_ratio=math.exp(median),
        failures=round(lives.failures[lives.day >= since].sum()),
    )
    shape = _shape(lives, relative_hazard(change, lives.day))
    if abs(median) / shape < math.log(_LEAST_CHANGE):
        return None
    ratio = Estimate(*(unlog(-log_ratio / shape) for log_ratio in (median, high, low)))
    # The earlier failures tell of a unit fitted now only through b, and so pass its error on.
    earlier = float(np.average(oldness(change, lives.day), weights=lives.failures))
    return replace(change, ratio=ratio, variance=min((earlier * (high - low) / 2 / SCORE_95) ** 2, 1.0))


def _shape(lives: _Dated, hazard_ratio: Floats) -> float:
    """That of the best Weibull, with each unit's time at risk weighted by its hazard ratio."""
    weight = lives.weight * hazard_ratio
    failures, exits = Ages(lives.exit, lives.failures), Ages(lives.exit, weight - lives.failures)
    best = best_fit(Sample(Evidence(failures, exits, Ages(lives.entry, weight))))
    return min(max(best.shape, 0.5), 8.0) if best else 1.0


def _periods(lives: _Dated, change: LifeChange) -> tuple[FittingPeriod, ...]:
    """A few periods with about as many failures each. Each has a scale of its own, and all have one shape."""
    failed_days = lives.day[lives.failures > 0]
    ranks = np.linspace(0, 1, min(max(len(failed_days) // 8, 2), _PERIODS), endpoint=False)
    later = _era_starts(failed_days, ranks)[1:]
    if change.kind == "step":  # the step takes the place of the start that is nearest to it
        since = day_number(change.since)
        later = np.append(later[np.argsort(np.abs(later - since))[1:]], since)
    starts = np.union1d(later, lives.day.min())
    period = np.searchsorted(starts, lives.day, "right") - 1
    failures, unit = np.bincount(period, lives.failures), lives.exit.max()

    shape = 1.0
    for _ in range(6):  # the periods' rates and the shape are fitted in turn
        wear = (lives.exit / unit) ** shape - (lives.entry / unit) ** shape
        exposure = np.maximum(np.bincount(period, lives.weight * wear), 1e-200)
        rates = special.gammaincinv(failures[:, None] + 0.5, _CHANCES) / exposure[:, None]
        log_scales = math.log(unit) - log(rates) / shape
        shape = _shape(lives, ((failures + 0.5) / exposure * exposure.sum() / failures.sum())[period])
    ends = np.append(starts[1:] - 1, lives.day.max())
    return tuple(
        FittingPeriod(
            iso_date(start), iso_date(end), round(count), Estimate(*map(unlog, (median, low, high)))
        )
        for start, end, count, (median, high, low) in zip(starts, ends, failures, log_scales, strict=True)
    )
