"""Plans at each cut-off from the events up to it alone, and watches what happens next."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wearplan import Advice, Case, Estimate, Evidence, Group, recommend
from wearplan.decisions.replacement.costs import discount_per_age
from wearplan.scoring import forecast, held_out_cost
from wearplan.wording.quantities import group_name
from wearplan_service.backtest.scores import Backtest, Cost, PartScores, Period, Prediction, Record, Trial
from wearplan_service.backtest.units import UnitClass, UnitsAtCutoff, past_failures, ranking, summed
from wearplan_service.backtest.watching import Watched, between, watch
from wearplan_service.errors import Refusal
from wearplan_service.messages.events import Event
from wearplan_service.planning.ageing import Ageing
from wearplan_service.planning.offline import plan_events
from wearplan_service.planning.retractions import in_force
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
    events: Sequence[Event],
    settings: Settings,
    times: Sequence[float],
    progress: Callable[[str], None],
    usual_intervals: Mapping[str, float] = {},
) -> Backtest:
    """Works back from the end, so that the lives after a cut-off are at hand when it is scored.

    `usual_intervals` stand in for the `present_interval` of the parts that have none.
    """
    periods: dict[str, list[Period]] = defaultdict(list)
    units: dict[str, str | None] = {}
    later: dict[str, Watched] = defaultdict(Watched)
    rankings = []
    for done, (cutoff, end) in enumerate(reversed(list(pairwise(times)))):
        progress(f"Replaying cut-off {done + 1} of {len(times) - 1}")
        watched = watch(events, settings, cutoff, end)
        for part, seen in watched.items():
            later[part].lives += seen.lives
        # Even a retraction is unknown until its own time.
        known, then = [event for event in events if event.time <= cutoff], between(settings, None, cutoff)
        outcome, past = plan_events(known, then, cutoff), past_failures(known, then)
        best_fits = recommend([_for_best_fit(plan.case) for plan in outcome.plans])
        contenders = []
        for plan, best_fit in zip(outcome.plans, best_fits, strict=True):
            part = plan.recommendation.part
            units[part] = plan.recommendation.unit
            if Ageing(settings, part).began < end:
                fleet = UnitsAtCutoff(plan, outcome.units[part], then.of(part), cutoff, end)
                contenders.append(fleet.contenders(watched[part], past))
                period = _period(fleet, best_fit, watched[part], later[part], usual_intervals.get(part))
                periods[part].insert(0, replace(period, ranking=ranking(contenders[-1:])))
        rankings.append(ranking(contenders))

    parts = [
        PartScores(part, units[part], *_records(own), own, summed(period.ranking for period in own))
        for part, own in sorted(periods.items())
    ]
    return Backtest(*_records([period for part in parts for period in part.periods]), parts, summed(rankings))


def _for_best_fit(case: Case) -> Case:
    """A plain best fit takes all units as alike."""
    fleet = replace(case.fleet, risk=None, size=None)
    planned = case.cost_planned and case.cost_planned * (case.risks.size if case.risks else 1)
    return replace(
        case, method="mle", horizon=None, on_hand=None, risks=None, fleet=fleet, cost_planned=planned
    )


def _period(
    fleet: UnitsAtCutoff, best_fit: Advice, seen: Watched, later: Watched, usual_interval: float | None
) -> Period:
    plan, case, later_lives = fleet.plan, _for_best_fit(fleet.plan.case), later.evidence()

    def trial(advice: Advice, next_lives: Evidence) -> Trial:
        policy, shares = advice.policy, _shares(advice, later)
        rates = [(group.policy.cost_rate, share) for group, share in shares]
        by_group = (
            sum((rate or 0) * share for rate, share in rates) if all(rate for rate, _ in rates) else None
        )
        classes = [
            UnitClass(group_name(group.name), later_lives.groups[group.name], group.policy.age, share)
            for group, share in shares
        ]
        held_out = _combined_cost(case, classes) if classes else _cost(case, later_lives, policy.age)
        return Trial(
            policy.action,
            policy.age,
            _predicted(advice, next_lives, seen) if advice.fit and seen.lives else None,
            by_group if shares else policy.cost_rate,
            held_out if policy.action in ("replace_at_age", "run_to_failure") else None,
            {group.name: group.policy.age for group in advice.groups},
        )

    advised = trial(plan.advice, fleet.weighted_evidence(seen))
    if advised.held_out and (classes := fleet.classes(later)):
        held_out = _combined_cost(case, classes)
        advised = replace(advised, predicted_cost_rate=fleet.cost_rate, held_out=held_out, own_ages=True)

    spent, exposure = None, sum(life.age - life.entry for life in later.lives)
    if case.cost_planned and case.cost_failure and exposure:
        failures = sum(case.cost_of(life.mode) for life in later.lives if life.failed)
        spent = (case.cost_planned * sum(life.swapped for life in later.lives) + failures) / exposure
    present_interval = case.present_interval or usual_interval
    return Period(
        cutoff=to_moment(fleet.cutoff),
        end=to_moment(fleet.end),
        failures_before=plan.recommendation.evidence.failures,
        failures=seen.failures,
        unscored_failures=seen.unscored,
        advised=advised,
        best_fit=trial(best_fit, seen.evidence()),
        run_to_failure=_cost(case, later_lives, None),
        actual_cost_rate=spent,
        present_interval=present_interval,
        present=_cost(case, later_lives, present_interval) if present_interval else None,
    )


def _predicted(advice: Advice, at_risk: Evidence, seen: Watched) -> Prediction:
    found, came = forecast(advice, at_risk), sum(life.failed and life.age > 0 for life in seen.lives)
    return Prediction(found.expected, found.low, found.high, found.low <= came <= found.high)


def _cost(case: Case, lives: Evidence, age: float | None) -> Cost | None:
    if case.cost_planned is None or case.cost_failure is None or case.is_periodic:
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


def _combined_cost(case: Case, classes: Sequence[UnitClass]) -> Cost | None:
    """The classes' costs, each at its own age, weighed by their shares. Their errors are independent."""
    rate = below = above = 0.0
    for name, lives, age, share, size in classes:
        sized = replace(case, cost_planned=case.cost_planned * size) if case.cost_planned else case
        cost = _cost(sized, lives, age)
        if cost is None or (found := cost.cost_rate) is None:
            return cost and Cost(None, f"for {name}, {cost.unknowable}")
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
