"""Plans at each cut-off from the events up to it alone, and watches what happens next."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from wearplan import Advice, Case, Evidence, recommend
from wearplan.scoring import forecast, held_out_cost
from wearplan_service.backtest.scores import Backtest, Cost, PartScores, Period, Prediction, Record, Trial
from wearplan_service.errors import Refusal
from wearplan_service.messages.events import Event
from wearplan_service.planning.ageing import Ageing
from wearplan_service.planning.offline import plan_events, timelines
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.solver import Plan
from wearplan_service.settings import Settings
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import to_moment

_LEARNING_SHARE = 1 / 3


@dataclass
class _Watched:
    """One part's observations of life within a span of time."""

    rows: list[tuple[float, bool, float]] = field(default_factory=list)
    """Exit age, whether it failed, and entry age."""
    swaps: int = 0
    unscored: int = 0

    @property
    def failures(self) -> int:
        return sum(failed for _, failed, _ in self.rows)

    def evidence(self) -> Evidence:
        return Evidence.of(*np.array(self.rows, float).reshape(-1, 3).T)


def schedule(
    events: Sequence[Event], settings: Settings, now: float, start: float | None, periods: int
) -> list[float]:
    """The cut-offs, then the end. By default the first third of the recorded work is only learned from."""
    kept = in_force(events)
    end = settings.present(now=now, latest=max((event.time for event in kept), default=None))
    began = {part: Ageing(settings, part).began for part in {event.position.part for event in kept}}
    work = [
        e.time
        for e in kept
        if e.type not in ("installed", "running") and began[e.position.part] <= e.time < end
    ]
    if not work:
        raise Refusal("The history has no failures or replacements to replay.")
    first = min(work) + _LEARNING_SHARE * (end - min(work)) if start is None else start
    if end - first < periods:
        raise Refusal(f"The first cut-off must be before the history's end, {to_moment(end):%Y-%m-%d %H:%M}.")
    return [*np.linspace(first, end, periods, endpoint=False).round().tolist(), end]


def replay(
    events: Sequence[Event], settings: Settings, times: Sequence[float], progress: Callable[[str], None]
) -> Backtest:
    """Works back from the end, so that the lives after a cut-off are at hand when it is scored."""
    periods: dict[str, list[Period]] = defaultdict(list)
    units: dict[str, str | None] = {}
    later: dict[str, _Watched] = defaultdict(_Watched)
    for done, (cutoff, end) in enumerate(reversed(list(pairwise(times)))):
        progress(f"Replaying cut-off {done + 1} of {len(times) - 1}")
        watched = _watch(events, settings, cutoff, end)
        for part, seen in watched.items():
            later[part].rows += seen.rows
            later[part].swaps += seen.swaps
        # Even a retraction is unknown until its own time.
        known = [event for event in events if event.time <= cutoff]
        plans = plan_events(known, _between(settings, None, cutoff), cutoff).plans
        best_fits = recommend(
            [replace(plan.case, method="mle", horizon=None, on_hand=None) for plan in plans]
        )
        for plan, best_fit in zip(plans, best_fits, strict=True):
            part = plan.recommendation.part
            units[part] = plan.recommendation.unit
            if Ageing(settings, part).began < end:
                periods[part].insert(0, _period(plan, best_fit, watched[part], later[part], cutoff, end))

    parts = [
        PartScores(part, units[part], *_records(periods[part]), periods[part]) for part in sorted(periods)
    ]
    return Backtest(*_records([period for part in parts for period in part.periods]), parts)


def _between(settings: Settings, start: float | None, end: float) -> Settings:
    """The settings as of `end`, and as if records began at `start`."""

    def begun(part: str, own: PartSettings) -> PartSettings:
        if start is None or Ageing(settings, part).began > start:
            return own
        return own.model_copy(update={"records_began": to_moment(start)})

    return Settings(timezone=settings.timezone, as_of=to_moment(end)).model_copy(
        update={
            "defaults": begun("", settings.defaults),
            "parts": {part: begun(part, own) for part, own in settings.parts.items()},
        }
    )


def _watch(events: Sequence[Event], settings: Settings, start: float, end: float) -> dict[str, _Watched]:
    """A unit that was in service at `start` is watched from the age that it then had."""
    watched: dict[str, _Watched] = defaultdict(_Watched)
    for position, timeline in timelines(events, _between(settings, start, end)):
        seen, unit = watched[position.part], timeline.unit
        for one in timeline.observations:
            ended, entry, age, failures = one.ended, one.entry, one.exit, one.failures
            if ended > start and age is None:
                seen.unscored += failures
            elif ended > start and age is not None:
                seen.rows.append((age, bool(failures), entry))
                seen.swaps += not failures
        if unit and not unit.known:
            seen.unscored += sum(repair.time > start for repair in unit.repairs)
        elif unit and (reached := unit.age_at(end, settings.of(position.part).seconds)) > unit.entry:
            seen.rows.append((reached, False, unit.entry))
    return watched


def _period(
    plan: Plan, best_fit: Advice, seen: _Watched, later: _Watched, cutoff: float, end: float
) -> Period:
    case, next_lives, later_lives = plan.case, seen.evidence(), later.evidence()

    def trial(advice: Advice) -> Trial:
        policy = advice.policy
        told = forecast(advice.fit, next_lives) if advice.fit and seen.rows else None
        decided = policy.action in ("replace_at_age", "run_to_failure")
        return Trial(
            policy.action,
            policy.age,
            Prediction(told.expected, told.low, told.high, told.held) if told else None,
            policy.cost_rate,
            _cost(case, later_lives, policy.age) if decided else None,
        )

    exposure = sum(age - entry for age, _, entry in later.rows)
    spent = None
    if case.cost_planned is not None and case.cost_failure is not None and exposure:
        spent = (case.cost_planned * later.swaps + case.cost_failure * later.failures) / exposure
    return Period(
        cutoff=to_moment(cutoff),
        end=to_moment(end),
        failures_before=plan.recommendation.evidence.failures,
        failures=seen.failures,
        unscored_failures=seen.unscored,
        advised=trial(plan.advice),
        best_fit=trial(best_fit),
        run_to_failure=_cost(case, later_lives, None),
        actual_cost_rate=spent,
    )


def _cost(case: Case, lives: Evidence, age: float | None) -> Cost | None:
    if case.cost_planned is None or case.cost_failure is None:
        return None
    found = held_out_cost(lives, age, case.cost_planned, case.cost_failure, case.policy)
    return Cost(found.cost_rate, found.reason)


def _records(periods: Sequence[Period]) -> tuple[Record, Record]:
    def record(trials: Iterable[Trial]) -> Record:
        pairs = zip(trials, periods, strict=True)
        scored = [(trial.failures, period.failures) for trial, period in pairs if trial.failures]
        return Record(
            periods=len(scored),
            held=sum(told.held for told, _ in scored),
            expected_failures=sum(told.expected for told, _ in scored),
            actual_failures=sum(actual for _, actual in scored),
        )

    return record(period.advised for period in periods), record(period.best_fit for period in periods)
