"""Looks for a step or a drift in a part's life, by the dates on which its units were fitted.

Each failure is set against the units of its group that reached the same age (Cox's partial likelihood). So no
form of the hazard is assumed, and recent lives do not seem short only because the long ones have not ended.

    L(b, x) = the product over the failures of exp(b x) / the mean of exp(b x) over the units then at risk

    x    1 for a unit fitted since some date and 0 before, or for a drift rising evenly with the date
    b    the log of the hazard ratio between x = 1 and x = 0

The evidence for a change is the mean of L over b, over the dates and over the two kinds. That mean pays for
the search over the date, and under a steady life it seldom grows large however often it is looked at.

A change that has been found is sized under a Weibull, since lives that differ much share few ages to compare.
"""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from wearplan.advice import Estimate, FittingPeriod, LifeChange
from wearplan.change import day_number, iso_date, oldness
from wearplan.lives import Lives
from wearplan.numerics.arrays import Floats, log, log_total, unlog

FEWEST_FAILURES = 6

_ENOUGH_EVIDENCE = 40.0
_LEAST_SCORE = 2.5  # a log-rank score below this cannot give that evidence, and is quick to work out
_LEAST_CHANGE = 0.1  # in the log of the life. A smaller one is not worth a change of plan
_ERAS, _MOST_AGES, _PERIODS = 40, 256, 8
_CHANCES = np.array([0.5, 0.05, 0.95])

# The prior on b. A shorter life is likelier than a longer one, and dearer to miss.
_LOG_RATIOS = np.arange(-128, 129) / 16
_SIZES = np.abs(_LOG_RATIOS)
_PRIOR = _SIZES / (1 + (_SIZES / 1.2) ** 4) * np.where(_LOG_RATIOS > 0, 0.7, 0.3)
_LOG_PRIOR = log(_PRIOR / _PRIOR.sum())
_DRIFT_SHARE = 0.3
_SHAPES = np.geomspace(0.3, 12, 96)
_LEVELS = 32  # of a drift's x, when it is sized


class _Dated(NamedTuple):
    """The lives that have a date and were watched for some time."""

    day: Floats
    entry: Floats
    exit: Floats
    failures: Floats
    weight: Floats
    """The number of units, times their hazard ratio for other reasons."""
    group: Floats

    def between(self, start: float, end: float) -> "_Dated":
        return _Dated(*(column[(start <= self.day) & (self.day < end)] for column in self))

    def exposure(self, shape: float) -> Floats:
        """Each row's weighted share of a Weibull's cumulative hazard, with the oldest age as the unit."""
        unit = self.exit.max()
        return np.asarray(self.weight * ((self.exit / unit) ** shape - (self.entry / unit) ** shape))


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

    def log_evidence(self, x: Floats) -> Floats:
        """The log of the mean of L over b, for each column of x."""
        ratios = np.exp(x[:, :, None] * _LOG_RATIOS)
        at_risk = np.tensordot(self.at_age, log(np.tensordot(self.shares, ratios, 1)), 1)
        return log_total(np.outer(self.in_era @ x, _LOG_RATIOS) - at_risk + _LOG_PRIOR)


def find_change(lives: Lives, hazard_ratio: Floats | float = 1.0) -> LifeChange | None:
    """The latest change that the lives show. `hazard_ratio` is each row's, for any other reason."""
    dated = _dated(lives, hazard_ratio)
    found = _search(dated, _DRIFT_SHARE)
    if found is None:
        return None
    if found == "drift":
        changes = [_sized(dated, "drift", dated.day.min())]
    else:
        # Each step is sized between the steps on either side of it.
        edges = [-math.inf, *_all_steps(dated, found), math.inf]
        around = zip(edges, edges[1:], edges[2:], strict=False)
        changes = [_sized(dated.between(start, end), "step", since) for start, since, end in around]
    notable = [change for change in changes if abs(math.log(change.ratio.estimate)) >= _LEAST_CHANGE]
    if not notable:
        return None
    *earlier, latest = notable
    return replace(
        latest,
        until=iso_date(dated.day.max()),
        periods=_periods(dated, [day_number(change.since) for change in notable if change.kind == "step"]),
        earlier=tuple((change.since, change.hazard_ratio) for change in earlier),
    )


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


def _all_steps(lives: _Dated, step: float) -> list[float]:
    """The day of a step that has been found, with those of any others before and after it."""

    def others(side: _Dated) -> list[float]:
        found = _search(side, 0.0)
        return _all_steps(side, found) if isinstance(found, float) else []

    return [*others(lives.between(-math.inf, step)), step, *others(lives.between(step, math.inf))]


def _search(lives: _Dated, drift_share: float) -> float | Literal["drift"] | None:
    """The day of a step, or a drift, if the evidence is enough. A drift has this share of the prior."""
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

    prior = np.append(drift_share, (1 - drift_share) * sizes[:-1] / sizes.sum())
    evidence = at_risk.log_evidence(x) + log(prior)
    if log_total(evidence) < math.log(_ENOUGH_EVIDENCE):
        return None
    if drift_share and evidence[0] > log_total(evidence[1:]):
        return "drift"
    best = int(np.argmax(evidence[1:] - log(prior[1:]))) + 1
    return _best_step(lives, starts[best - 1], starts[best + 1] if best + 1 < len(starts) else last)


def _era_starts(days: Floats, ranks: Floats) -> Floats:
    return np.unique(np.sort(days)[(ranks * (len(days) - 1)).astype(int)])


def _steps(eras: int) -> Floats:
    """An x for a step at the start of each era but the first."""
    return np.tri(eras)[:, 1:]


def _best_step(lives: _Dated, earliest: float, latest: float) -> float:
    """The likeliest date of a step, on a finer grid."""
    near = lives.day[(earliest <= lives.day) & (lives.day <= latest)]
    starts = np.union1d(lives.day.min(), _era_starts(near, np.linspace(0, 1, _ERAS)))
    evidence = _risk_sets(lives, starts).log_evidence(_steps(len(starts)))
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


def _sized(lives: _Dated, kind: Literal["step", "drift"], since: float) -> LifeChange:
    """From the posterior of b and the shape k, with a rate for each group. Lives differ by exp(-b / k)."""
    failures = round(lives.failures[lives.day >= since].sum())
    change = LifeChange(kind, iso_date(since), iso_date(lives.day.max()), Estimate(1, 1, 1), 1.0, failures)
    level = np.rint(oldness(change, lives.day) * _LEVELS).astype(int)
    old, ratios = level / _LEVELS, np.exp(-np.outer(np.arange(_LEVELS + 1) / _LEVELS, _LOG_RATIOS))
    group = lives.group.astype(int)
    in_group, cell = np.bincount(group, lives.failures), group * (_LEVELS + 1) + level
    log_product = lives.failures @ np.log(lives.exit / lives.exit.max())

    def log_likelihood(shape: float) -> Floats:
        exposure = np.bincount(cell, lives.exposure(shape), len(in_group) * len(ratios))
        of_rates = in_group @ log(exposure.reshape(len(in_group), -1) @ ratios)
        of_ages = in_group.sum() * math.log(shape) + shape * log_product
        return np.asarray(of_ages - lives.failures @ old * _LOG_RATIOS - of_rates)

    weights = special.softmax([log_likelihood(shape) + _LOG_PRIOR for shape in _SHAPES])
    log_lives = -_LOG_RATIOS / _SHAPES[:, None]
    ends = np.quantile(log_lives.ravel(), _CHANCES, weights=weights.ravel(), method="inverted_cdf")
    ratio = Estimate(*np.exp(ends).tolist())
    # The earlier failures tell of a unit fitted now only through b, so they add less than their number says.
    mean = float(lives.failures @ old / max(in_group.sum(), 1))
    variance = mean**2 / max(float(lives.failures @ (old - mean) ** 2), 1.0)
    hazard_ratio = math.exp(weights.sum(axis=0) @ _LOG_RATIOS)
    return replace(change, ratio=ratio, hazard_ratio=hazard_ratio, variance=variance)


def _periods(lives: _Dated, steps: list[int]) -> tuple[FittingPeriod, ...]:
    """A few periods with about as many failures each. Each has a scale of its own, and all have one shape."""
    failed_days = lives.day[lives.failures > 0]
    ranks = np.linspace(0, 1, min(max(len(failed_days) // 8, 2), _PERIODS), endpoint=False)
    later = _era_starts(failed_days, ranks)[1:]
    for step in steps:  # each takes the place of the start that is nearest to it
        later = later[np.argsort(np.abs(later - step))[1:]]
    starts = np.union1d(later, [lives.day.min(), *steps])
    period = np.searchsorted(starts, lives.day, "right") - 1
    failures, unit = np.bincount(period, lives.failures), lives.exit.max()

    exposures = np.array([np.bincount(period, lives.exposure(shape)) for shape in _SHAPES])
    of_failures = failures.sum() * np.log(_SHAPES) + _SHAPES * (lives.failures @ np.log(lives.exit / unit))
    best = np.argmax(of_failures - log(exposures) @ failures)
    counts = special.gammaincinv(failures[:, None] + 0.5, _CHANCES)
    log_scales = math.log(unit) + (log(exposures[best, :, None]) - np.log(counts)) / _SHAPES[best]
    ends = np.append(starts[1:] - 1, lives.day.max())
    scales = (Estimate(unlog(median), unlog(low), unlog(high)) for median, high, low in log_scales)
    return tuple(
        FittingPeriod(iso_date(start), iso_date(end), round(count), scale)
        for start, end, count, scale in zip(starts, ends, failures, scales, strict=True)
    )
