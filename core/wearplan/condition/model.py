"""Learns from a part's paths what its readings tell, and applies that to one unit."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from wearplan.advice import Advice
from wearplan.condition.alarms import Alarms
from wearplan.condition.held_out import FEWEST_FAILURES
from wearplan.condition.learnt import Learnt
from wearplan.condition.paths import Fault, Habit, Path, Signal, faults_in, unsound
from wearplan.condition.prognosis import CHANCES, Curve, Prognosis, ToLimit
from wearplan.condition.trend import Trend
from wearplan.wording.quantities import amount, counted, listed, number

Use = Literal["limit", "learnt", "alarm", "none"]

_TELLS = 0.2  # the least correlation for which a signal is named
_WORN_OUT = 0.8  # a failure this far along the way to a limit is put down to it
_OF_NO_FAILURES = "no_failures", "stock_from_bound"  # notices that a limit makes needless
_UNREAD = Signal(np.zeros(0), np.zeros(0))
_FAULTS: dict[Fault, str] = {
    "slipped_point": "slipped decimal point",
    "spike": "spike",
    "stuck": "stuck reading",
    "gap": "gap",
}


@dataclass(frozen=True)
class SignalUse:
    """What one signal or alarm is used for."""

    name: str
    use: Use
    """`none` if it has shown nothing of this part that age does not."""
    faults: dict[Fault, int]
    """How many of the kept readings show each. All but gaps are left out."""
    limit: float | None = None
    correlation: float | None = None
    """If learnt: positive where a high reading means a failure sooner than age suggests."""
    is_alarm: bool = False
    hazard_ratio: float | None = None
    """For an alarm: how many times as likely a failure is just after it."""


@dataclass(frozen=True)
class ConditionSummary:
    """Which readings tell of a part, and how much better than age they do."""

    summary: str
    signals: tuple[SignalUse, ...]
    sets_dates: bool
    """Whether units that are read are dated by their signals, and not mainly by age."""
    trust: float
    """From 0 to 1: how far the learnt signals are used in place of age."""
    error: float | None
    """Of the life left by the learnt signals: the root mean square, on lives held out."""
    error_by_age: float | None

    def added_to(self, advice: Advice) -> Advice:
        """The part's advice with this in its words."""
        if not self.sets_dates:
            return replace(advice, summary=f"{advice.summary} {self.summary}".strip())
        lead = f"Units that are read get their dates from their readings. {self.summary}"
        if advice.lifetime:
            return replace(advice, summary=f"{lead} By age alone: {advice.summary}")
        notices = tuple(notice for notice in advice.notices if notice.code not in _OF_NO_FAILURES)
        return replace(advice, summary=lead, notices=notices)


@dataclass(frozen=True)
class Condition:
    """What is known of how one part's readings foretell its end."""

    habits: dict[str, Habit]
    trends: dict[str, Trend]
    learnt: Learnt | None
    alarms: Alarms | None
    usual_life: float
    unexplained: float
    """The share of the failures that no limit explains."""

    def cleaned(self, path: Path) -> tuple[Path, dict[str, Counter[Fault]], list[str]]:
        """The path without its faulty readings, their number by signal, and the signals that end in one."""
        signals, faults, doubted = {}, {}, []
        for name, signal in path.signals.items():
            found = faults_in(signal, self.habits.get(name) or Habit.of([signal]))
            if not (wrong := unsound(found)).all():
                signals[name] = signal.where(~wrong)
            faults[name] = Counter({fault: int(marks.sum()) for fault, marks in found.items()})
            doubted += [name] if wrong[-1] else []
        return replace(path, signals=signals), faults, doubted

    def prognosis(self, path: Path) -> Prognosis | None:
        """For a unit in service. None if nothing is known of it but its age."""
        last_read = max((float(signal.age[-1]) for signal in path.signals.values()), default=None)
        path, _, doubted = self.cleaned(path)
        limits = [
            _to_limit(name, trend, path)
            for name, trend in self.trends.items()
            if name in path.signals or (path.age_known and self.unexplained < 0.5)
        ]
        used = [limit.signal for limit in limits] + list(self.learnt.correlations if self.learnt else ())
        intervals = [habit.interval for name in used or path.signals if (habit := self.habits.get(name))]
        found = Prognosis(
            read_at=last_read,
            interval=max(intervals, default=0) or None,
            usual_life=self.usual_life,
            limits=limits,
            unexplained=self.unexplained if limits else 1.0,
            doubted=[name for name in doubted if name in used],
        )
        learnt = self.learnt
        read = [path.signals[name] for name in learnt.correlations if name in path.signals] if learnt else []
        if learnt and read:
            age = max(float(signal.age[-1]) for signal in read)
            left, trust = learnt.left(path, age, CHANCES)
            curve = Curve(age, (age + left).tolist())
            found = replace(found, learnt=curve, trust=trust, telling=_telling(learnt))
        if self.alarms and (raised := self.alarms.in_force(path)):
            found = replace(found, alarms=raised, added_rates=self.alarms.added_rates(raised))
        return found if last_read is not None or limits or found.alarms else None


def fit_condition(
    paths: Iterable[Path], limits: Mapping[str, float] | None = None, unit: str | None = None
) -> tuple[Condition, ConditionSummary]:
    """Learns from the paths of one part's units, past and present. `limits` are by signal.

    >>> pads = [Path.of([0, 50, 100], {"mm": [14, 14 - wear, 14 - 2 * wear]}) for wear in (1.0, 1.5, 2.0)]
    >>> condition, _ = fit_condition(pads, limits={"mm": 3})
    >>> condition.prognosis(pads[2]).limits[0].value
    10.0
    """
    paths, limits = list(paths), limits or {}
    if not all(map(math.isfinite, limits.values())):
        raise ValueError("a limit must be a finite number")
    habits = {name: Habit.of(signals) for name, signals in _by_name(paths).items()}
    blank = Condition(habits, {}, None, None, 1.0, 1.0)
    faults: dict[str, Counter[Fault]] = defaultdict(Counter)
    for at, path in enumerate(paths):
        paths[at], found, _ = blank.cleaned(path)
        for name, counts in found.items():
            faults[name] += counts

    read = _by_name(paths)
    fitted = {name: Trend.fit(read[name], limits[name], habits[name]) for name in read if name in limits}
    trends = {name: trend for name, trend in fitted.items() if trend}
    unlimited = [
        replace(path, signals={name: signal for name, signal in path.signals.items() if name not in trends})
        for path in paths
    ]
    lives = [trend.usual_life for trend in trends.values()]
    unexplained = _unexplained(paths, trends)
    if unexplained and (failed := [path.age for path in paths if path.failed and path.age > 0]):
        lives.append(float(np.mean(failed)))
    usual_life = min(lives, default=max((path.age for path in paths), default=0) or 1.0)
    condition = Condition(habits, trends, Learnt.fit(unlimited), Alarms.fit(paths), usual_life, unexplained)
    return condition, _summary(condition, paths, limits, faults, unit)


def _by_name(paths: Iterable[Path]) -> dict[str, list[Signal]]:
    signals = defaultdict(list)
    for path in paths:
        for name, signal in path.signals.items():
            signals[name].append(signal)
    return dict(sorted(signals.items()))


def _to_limit(name: str, trend: Trend, path: Path) -> ToLimit:
    signal = path.signals.get(name, _UNREAD)
    age, value = (float(signal.age[-1]), float(signal.value[-1])) if len(signal.age) else (0.0, None)
    left = trend.left(signal, CHANCES, age_known=path.age_known)
    return ToLimit(name, trend.limit, value, Curve(age, (age + left).tolist()))


def _unexplained(paths: Iterable[Path], trends: Mapping[str, Trend]) -> float:
    def is_worn_out(name: str, path: Path) -> bool:
        signal = path.signals[name]
        reached = trends[name].band(signal, np.array([path.age - signal.age[-1]]), age_known=path.age_known)
        return bool(trends[name].share(reached[1])[0] >= _WORN_OUT)

    failed = [path for path in paths if path.failed and trends.keys() & path.signals.keys()]
    failed = failed[:: len(failed) // 50 + 1]
    other = sum(
        not any(is_worn_out(name, path) for name in trends if name in path.signals) for path in failed
    )
    return other / max(len(failed), 1) if trends else 1.0


def _telling(learnt: Learnt) -> list[str]:
    """The signals that tell most, first."""
    ranked = sorted(learnt.correlations, key=lambda name: -abs(learnt.correlations[name]))
    return [name for name in ranked if abs(learnt.correlations[name]) >= _TELLS] or ranked[:1]


def _summary(
    condition: Condition,
    paths: list[Path],
    limits: Mapping[str, float],
    faults: Mapping[str, Counter[Fault]],
    unit: str | None,
) -> ConditionSummary:
    learnt, alarms = condition.learnt, condition.alarms
    uses = []
    for name in condition.habits:
        correlation = learnt.correlations.get(name) if learnt else None
        use: Use = "limit" if name in condition.trends else "none" if correlation is None else "learnt"
        uses.append(SignalUse(name, use, dict(faults[name]), limits.get(name), correlation))
    for name in sorted({name for path in paths for name in path.alarms}):
        ratio = math.exp(alarms.coefficients[name]) if alarms and name in alarms.coefficients else None
        uses.append(SignalUse(name, "alarm" if ratio else "none", {}, is_alarm=True, hazard_ratio=ratio))

    sentences = [
        f"Its {name} {'rises' if trend.limit > trend.start else 'falls'} to the limit of {trend.limit:g}."
        for name, trend in condition.trends.items()
    ]
    if waiting := [name for name in limits if name not in condition.trends]:
        sentences.append(f"The limit on {listed(waiting)} is not used until its readings show a trend.")
    if learnt:
        sentences.append(
            f"Readings of {listed(_telling(learnt))} tell of its life left. On lives held out they miss it "
            f"by {amount(learnt.error, unit)}, where age alone misses by {number(learnt.error_by_age)}."
        )
    if alarms:
        sentences.append(
            f"{alarms.warned:.0%} of its failures came within {amount(alarms.window, unit)} after "
            f"{listed(sorted(alarms.coefficients))}."
        )
    if idle := [signal.name for signal in uses if signal.use == "none" and signal.limit is None]:
        few = sum(path.failed and bool(path.signals or path.alarms) for path in paths) < FEWEST_FAILURES
        reason = "No limit, and too few failures to learn from" if few else "No better than age"
        sentences.append(f"{reason}: {listed(idle)}.")
    if total := sum(faults.values(), Counter[Fault]()):
        counts = listed([counted(total[fault], words) for fault, words in _FAULTS.items() if total[fault]])
        faulty = listed([name for name in faults if faults[name]])
        sentences.append(f"The readings of {faulty} have {counts}.")
    sets_dates = bool(condition.trends or (learnt and learnt.trust >= 0.5))
    held_out = (learnt.trust, learnt.error, learnt.error_by_age) if learnt else (0.0, None, None)
    return ConditionSummary(" ".join(sentences), tuple(uses), sets_dates, *held_out)
