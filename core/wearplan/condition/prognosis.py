"""What one unit's readings foretell, and when it should therefore be replaced.

    S = S_limits * (S_alarms * (w S_learnt + (1 - w) S_age)) ** share

w is the trust in the learnt signals. The share is that of the part's failures which no limit explains.
Replacing s from now, unless it fails first, costs this much more than replacing at once:

    V(s) = (cost_failure - cost_planned) * (1 - S(s)) - g * (the integral of S up to s)

g is the long-run cost for each unit of age, and so what a further unit of service is worth. With no readings,
the least V lies at the best fixed age.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from wearplan.advice import Advice, Estimate, Policy
from wearplan.case import Case
from wearplan.lifetime import Lifetime
from wearplan.numerics.arrays import Floats, log
from wearplan.wording import quantities
from wearplan.wording.quantities import amount, estimated, listed, number

CHANCES: Floats = special.expit(np.linspace(-9, 6, 31))
"""The chances of failure at which a `Curve` gives ages."""

LATE = 3
"""Readings count as having stopped after this many of their usual intervals."""

_HAZARDS = -np.log1p(-CHANCES)
_SPANS = np.append(0, np.geomspace(1e-4, 30, 110))  # in usual lives, where no curve says where to look
_WASTE = 1.2  # replacing by condition costs about this many times as much as perfect foresight
_GAINED = 0.5  # the share of its further life that a unit serves if its job waits for the next reading
_SLIGHT = 0.02  # an expected loss, as a share of the cost of a planned job
_CHANCE_WITH_NO_COSTS = 0.05


class Curve(NamedTuple):
    """A unit's life as one kind of reading foretells it."""

    read_at: float
    """The age at the last reading."""
    ages: list[float]

    @property
    def median(self) -> float:
        return self.ages[np.searchsorted(CHANCES, 0.5)]

    def hazard(self, age: Floats) -> Floats:
        """The cumulative hazard from the last reading. Beyond the table it goes on at its last rate."""
        last_rate = (_HAZARDS[-1] - _HAZARDS[-5]) / max(self.ages[-1] - self.ages[-5], 1e-12)
        within = np.interp(age, [self.read_at, *self.ages], [0, *_HAZARDS])
        return np.asarray(within + np.minimum(last_rate * np.maximum(age - self.ages[-1], 0), 500))


class ToLimit(NamedTuple):
    signal: str
    limit: float
    value: float | None
    """The last reading. None for a unit that has had none."""
    curve: Curve


class Terms(NamedTuple):
    """What a unit's date depends on besides its readings. All spans count in the unit of age."""

    cost_planned: float | None = None
    cost_failure: float | None = None
    horizon: float | None = None
    notice: float = 0.0
    read_every: float | None = None
    max_age: float | None = None
    max_failure_chance: float | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Outlook:
    """One unit's future, by its readings."""

    life_left: Estimate | None
    """The median and the 90% interval. None if it is beyond reckoning."""
    failure_chance: float | None
    """Within the horizon, if it is left in place."""
    replacement_age: float | None
    next_reading_age: float | None
    basis: Literal["condition", "limit"] | None
    """None if the readings say nothing more than when they are next due."""
    why: str


@dataclass(frozen=True)
class Prognosis:
    """What a unit's readings say of it, whatever the costs."""

    read_at: float | None
    """The age at its last reading of any signal."""
    interval: float | None
    """The usual age between readings."""
    usual_life: float
    limits: list[ToLimit] = field(default_factory=list)
    unexplained: float = 1.0
    """The share of the part's failures that no limit explains."""
    learnt: Curve | None = None
    trust: float = 0.0
    telling: list[str] = field(default_factory=list)
    alarms: dict[str, float] = field(default_factory=dict)
    """The age at which each alarm that is in force was last raised."""
    added_rates: list[tuple[float, float]] = field(default_factory=list)
    """What they add to the hazard rate, as (until age, rate)."""
    doubted: list[str] = field(default_factory=list)
    """The signals whose last reading was left out as a fault."""

    @property
    def curves(self) -> list[Curve]:
        return [limit.curve for limit in self.limits] + ([self.learnt] if self.learnt else [])

    @property
    def likely_end(self) -> float:
        """Roughly the age at which it will fail, to rank units by."""
        return min([curve.median for curve in self.curves] + [until for until, _ in self.added_rates])

    def next_lapse(self, age: float) -> float | None:
        """The next age at which an alarm stops counting. None if none counts at this age."""
        return next((until for until, _ in self.added_rates if until > age), None)

    def says_more_than_age(self, age: float) -> bool:
        return bool(self.curves) or self.next_lapse(age) is not None

    def advise(
        self,
        case: Case,
        advice: Advice,
        age: float | None = None,
        *,
        notice: float = 0.0,
        read_every: float | None = None,
    ) -> Outlook:
        """The outlook at an age, by default that of the last reading, on the terms of the part's case."""
        age = max([self.read_at or 0.0, *self.alarms.values()]) if age is None else age
        terms = Terms(
            case.cost_planned,
            case.cost_failure,
            case.horizon,
            notice,
            read_every,
            case.max_age,
            case.max_failure_chance,
            case.unit,
        )
        return self.outlook(age, terms, advice.lifetime, advice.policy)

    def outlook(self, age: float, terms: Terms, lifetime: Lifetime | None, policy: Policy) -> Outlook:
        """`lifetime` and `policy` are the unit's if it had no readings."""
        terms = terms._replace(read_every=terms.read_every or self.interval)
        if not self.says_more_than_age(age):
            return Outlook(None, None, None, self._next_reading(None, terms), None, "")
        trust = self._trust(age, terms) if lifetime else float(bool(self.learnt))
        ages = self._ages(age, terms)
        worn = sum((limit.curve.hazard(ages) for limit in self.limits), np.zeros(len(ages)))
        other = self._other_hazard(ages, trust, lifetime) + self._alarm_hazard(ages, age)
        due = self._due(ages, np.exp(-worn - other), terms, trust, policy)

        # That the unit still runs rules out a failure so far, but not a limit that was passed unseen.
        ahead = ages >= age
        spans, worn, other = ages[ahead] - age, worn[ahead], other[ahead] - other[ahead][0]
        median, low, high = np.interp(-np.log([0.5, 0.95, 0.05]), worn + other, spans, right=np.inf).tolist()
        left = Estimate(median, low, high if high < math.inf else None) if median < math.inf else None
        chance = None if terms.horizon is None else _chance_within(terms.horizon, spans, worn + other)

        by_limit = bool(self.limits) and np.interp(median, spans, worn) >= np.interp(median, spans, other)
        sentences = [
            *self._about_alarms(age, spans, other, terms),
            self._about_signals(by_limit, left, terms),
        ]
        why = " ".join(filter(None, [*sentences, self._about_last_reading(age, terms)]))
        return Outlook(
            left, chance, due, self._next_reading(due, terms), "limit" if by_limit else "condition", why
        )

    def _trust(self, age: float, terms: Terms) -> float:
        """Once readings have stopped, age takes over by degrees."""
        if not self.learnt:
            return 0.0
        overdue = max(age - self.learnt.read_at - LATE * (terms.read_every or 0), 0)
        return self.trust * math.exp(-((overdue / self.usual_life) ** 2))

    def _ages(self, age: float, terms: Terms) -> Floats:
        """Ages that lie close together wherever the unit is likely to fail.

        They start at the last news of it, so that its date does not creep with the clock.
        """
        alarms = self.alarms.values() if self.next_lapse(age) is not None else ()
        since = min(max([*alarms, *(curve.read_at for curve in self.curves)]), age)
        steps = np.linspace(0, len(CHANCES) - 1, 4 * len(CHANCES))
        likely = [np.interp(steps, np.arange(len(CHANCES)), curve.ages) for curve in self.curves]
        first_chance = since + terms.notice
        exact = [age, age + (terms.horizon or 0), first_chance, first_chance + (terms.read_every or 0)]
        lapses = [until for until, _ in self.added_rates]
        usual = since + _SPANS * self.usual_life
        return np.unique(np.append(np.concatenate([usual, lapses, *likely]).clip(since, usual[-1]), exact))

    def _other_hazard(self, ages: Floats, trust: float, lifetime: Lifetime | None) -> Floats:
        """The cumulative hazard, from the first age, of the failures that no limit explains."""
        survival = np.ones(len(ages))
        if lifetime and trust < 1 and self.unexplained:
            spans = _SPANS * self.usual_life
            with np.errstate(invalid="ignore"):
                failed = np.nan_to_num(lifetime.failure_chance(max(ages[0], 0), spans), nan=1.0)
            survival = np.exp(np.interp(ages - ages[0], spans, log(1 - failed)))
        if self.learnt:
            hazard = self.learnt.hazard(ages)
            survival = (1 - trust) * survival + trust * np.exp(hazard[0] - hazard)
        return -log(survival) * self.unexplained

    def _alarm_hazard(self, ages: Floats, age: float) -> Floats:
        hazard, start = np.zeros(len(ages)), ages[0]
        for until, rate in self.added_rates:
            if until > age:
                hazard, start = hazard + rate * (ages.clip(start, until) - start), until
        return hazard

    def _due(
        self, ages: Floats, survival: Floats, terms: Terms, trust: float, policy: Policy
    ) -> float | None:
        planned, failure = terms.cost_planned or 0.0, terms.cost_failure or 0.0
        due, most_chance = terms.max_age or math.inf, terms.max_failure_chance
        if self.limits and not most_chance:  # a unit at its limit needs its job, whatever that costs
            most_chance = 0.5 if planned and failure else _CHANCE_WITH_NO_COSTS
        if most_chance:
            due = min(due, float(np.interp(most_chance, 1 - survival, ages, right=math.inf)))
        if 0 < planned < failure:
            foreseen = 1 - (1 - trust) * self.unexplained
            by_age = policy.cost_rate or failure / self.usual_life
            worth = foreseen * _WASTE * planned / self.usual_life + (1 - foreseen) * by_age
            cheapest = _cheapest(ages, survival, failure - planned, worth, terms, foreseen)
            # A new unit would run as slight a risk of reaching a limit, so that is no reason for a job.
            earliest = (
                np.interp(_SLIGHT * planned / failure, 1 - survival, ages, right=math.inf)
                if self.limits
                else 0
            )
            due = min(due, max(cheapest, float(earliest)))
        return None if due == math.inf else due

    def _next_reading(self, due: float | None, terms: Terms) -> float | None:
        """At the usual interval. It is sooner to check a fault, or for a last chance to call off the job."""
        if self.read_at is None or self.doubted:
            return self.read_at
        usual = self.read_at + (terms.read_every or math.inf)
        last_chance = math.inf if due is None else due - terms.notice
        soonest = min(usual, last_chance) if last_chance > self.read_at else usual
        return None if soonest == math.inf else soonest

    def _about_alarms(self, age: float, spans: Floats, hazard: Floats, terms: Terms) -> Iterator[str]:
        if self.next_lapse(age) is not None:
            span = self.added_rates[-1][0] - age
            chance, after = (
                quantities.chance(_chance_within(span, spans, hazard)),
                listed(sorted(self.alarms)),
            )
            within = amount(span, terms.unit)
            yield f"After the alarm {after}, its chance of failing within {within} is {chance}."

    def _about_signals(self, by_limit: bool, left: Estimate | None, terms: Terms) -> str:
        if by_limit:
            return _limit_in_words(min(self.limits, key=lambda limit: limit.curve.median), left, terms.unit)
        if self.learnt and left:
            return f"Its readings of {listed(self.telling)} point to {_in_words(left, terms.unit)} more."
        return "It is likelier to fail in another way than to reach its limit." if self.limits else ""

    def _about_last_reading(self, age: float, terms: Terms) -> str:
        if self.doubted:
            return f"The last reading of {listed(self.doubted)} looks wrong and was left out: read it again."
        if self.read_at is not None and age - self.read_at > LATE * (terms.read_every or math.inf):
            return f"It was last read {amount(age - self.read_at, terms.unit)} ago."
        return ""


@dataclass(frozen=True)
class ReadUnits:
    """Units in service with one prognosis. In a case's `foreseen`, they set its spares and its forecast."""

    prognosis: Prognosis
    age: float
    pace: float = 1.0
    count: int = 1
    notice: float = 0.0
    read_every: float | None = None

    @property
    def usual_life(self) -> float:
        return self.prognosis.usual_life

    def ahead(self, case: Case, advice: Advice) -> tuple[Estimate | None, float | None]:
        found = self.prognosis.advise(case, advice, self.age, notice=self.notice, read_every=self.read_every)
        return found.life_left, found.replacement_age


def _chance_within(span: float, spans: Floats, hazard: Floats) -> float:
    return -math.expm1(-np.interp(span, spans, hazard))


def _cheapest(
    ages: Floats, survival: Floats, loss: float, worth: float, terms: Terms, foreseen: float
) -> float:
    """The age with the least V, or infinity if that is to run to failure.

    `foreseen` is the share of the failures that readings give warning of.
    """
    served = np.append(0, np.cumsum(np.diff(ages) * (survival[1:] + survival[:-1]) / 2))
    cost = loss * (1 - survival) - worth * served
    # What happens within the notice cannot be helped, so only later ages are compared.
    lead = terms.notice + (terms.read_every or 0)
    first, next_chance = np.searchsorted(ages, ages[0] + np.array([terms.notice, lead])).clip(
        max=len(ages) - 1
    )
    best = first + np.argmin(cost[first:])
    if best == first:
        return float(ages[np.argmin(cost[: first + 1])])
    if cost[-1] - cost[best] < 1e-4 * loss:
        return math.inf
    # A job that the next reading can still call may wait for it, since a unit that proves sound serves on.
    further = served[-1] - np.interp(ages[next_chance] + lead, ages, served)
    if best < next_chance and cost[next_chance] - _GAINED * foreseen * worth * further < cost[best]:
        best = next_chance
    return float(ages[best])


def _in_words(left: Estimate, unit: str | None) -> str:
    low = number(left.low or 0)
    ends = f"{low} to {number(left.high)}" if left.high else f"at least {low}"
    return f"about {estimated(left.estimate, unit)} ({ends})"


def _limit_in_words(nearest: ToLimit, left: Estimate | None, unit: str | None) -> str:
    signal, limit, value, curve = nearest
    if value is not None and curve.ages[-1] == curve.read_at:
        return f"Its {signal} was {value:g}, which has reached the limit of {limit:g}."
    known = f"It has no reading of {signal} yet" if value is None else f"Its {signal} was {value:g}"
    if not left:
        return f"{known}, and shows no sign of reaching the limit of {limit:g}."
    if not left.estimate:
        return f"{known}, and has probably reached the limit of {limit:g} by now."
    return f"{known}, and should reach the limit of {limit:g} in {_in_words(left, unit)}."
