"""Plans at each cut-off from the events up to it alone, and watches what happens next."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wearplan import Advice, Case, Estimate, Evidence, Group, recommend
from wearplan.decisions.replacement.costs import discount_per_age
from wearplan.scoring import forecast, held_out_cost
from wearplan.wording.quantities import group_name
from wearplan_service.backtest.scores import Backtest, Cost, PartScores, Period, Prediction, Record, Trial
from wearplan_service.backtest.watching import Watched, between, watch
from wearplan_service.errors import Refusal
from wearplan_service.messages.events import Event
from wearplan_service.planning.ageing import Ageing
from wearplan_service.planning.offline import plan_events
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.solver import Plan
from wearplan_service.settings import Settings
from wearplan_service.times import to_moment

_LEARNING_SHARE = 1 / 3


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
    later: dict[str, Watched] = defaultdict(Watched)
    for done, (cutoff, end) in enumerate(reversed(list(pairwise(times)))):
        progress(f"Replaying cut-off {done + 1} of {len(times) - 1}")
        watched = watch(events, settings, cutoff, end)
        for part, seen in watched.items():
            later[part].lives += seen.lives
        # Even a retraction is unknown until its own time.
        known = [event for event in events if event.time <= cutoff]
        plans = plan_events(known, between(settings, None, cutoff), cutoff).plans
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


def _period(plan: Plan, best_fit: Advice, seen: Watched, later: Watched, cutoff: float, end: float) -> Period:
    case, next_lives, later_lives = plan.case, seen.evidence(), later.evidence()

    def trial(advice: Advice) -> Trial:
        policy = advice.policy
        told = forecast(advice, next_lives) if advice.fit and seen.lives else None
        decided = policy.action in ("replace_at_age", "run_to_failure")
        shares = _shares(advice, later)
        rates = [(group.policy.cost_rate, share) for group, share in shares]
        by_group = (
            sum((rate or 0) * share for rate, share in rates) if all(rate for rate, _ in rates) else None
        )
        return Trial(
            policy.action,
            policy.age,
            Prediction(told.expected, told.low, told.high, told.held) if told else None,
            by_group if shares else policy.cost_rate,
            (_group_costs(case, later_lives, shares) if shares else _cost(case, later_lives, policy.age))
            if decided
            else None,
            {group.name: group.policy.age for group in advice.groups},
        )

    spent, exposure = None, sum(life.age - life.entry for life in later.lives)
    if case.cost_planned and case.cost_failure and exposure:
        failures = sum(case.cost_of(life.mode) for life in later.lives if life.failed)
        spent = (case.cost_planned * sum(life.swapped for life in later.lives) + failures) / exposure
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
    found = held_out_cost(
        lives,
        age,
        case.cost_planned,
        case.cost_failure,
        case.policy,
        mode_costs={mode: case.cost_of(mode) for mode in lives.modes if case.mode_costs},
        discount=discount_per_age(case),
    )
    return Cost(found.cost_rate, found.reason)


def _shares(advice: Advice, later: Watched) -> list[tuple[Group, float]]:
    """Each group's share of the later service. It is empty unless the advice knows all the later groups."""
    served: dict[str, float] = defaultdict(float)
    for life in later.lives:
        served[life.group] += life.age - life.entry
    groups = {group.name: group for group in advice.groups}
    if not any(served) or not served.keys() <= groups.keys():
        return []
    return [(groups[name], time / sum(served.values())) for name, time in served.items() if time]


def _group_costs(case: Case, lives: Evidence, shares: Sequence[tuple[Group, float]]) -> Cost | None:
    """The groups' costs, each at its own age, weighed by their shares. Their errors are independent."""
    rate = below = above = 0.0
    for group, share in shares:
        cost = _cost(case, lives.groups[group.name], group.policy.age)
        if cost is None or (found := cost.cost_rate) is None:
            return cost and Cost(None, f"for {group_name(group.name)}, {cost.unknowable}")
        rate += share * found.estimate
        below = math.hypot(below, share * (found.estimate - (found.low or found.estimate)))
        above = math.hypot(above, share * ((found.high or found.estimate) - found.estimate))
    return Cost(Estimate(rate, rate - below, rate + above) if above else Estimate(rate, None, None), None)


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
