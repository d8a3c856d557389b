"""Writes a backtest as text for the terminal."""

from collections.abc import Iterator
from datetime import tzinfo

from wearplan.wording.quantities import estimated
from wearplan_service.backtest.scores import Backtest, Cost, PartScores, Prediction, Ranking, Record, Trial
from wearplan_service.cli.terminal import bold, day, figure, some, table, with_interval, wrapped


def backtest(result: Backtest, zone: tzinfo) -> str:
    lines = [line for part in result.parts for line in _part(part, zone)]
    lines += [bold("All parts"), wrapped(_record("Advised", result.advised), "  ")]
    lines.append(wrapped(_record("Best fit", result.best_fit), "  "))
    return "\n".join([*lines, *(wrapped(said, "  ") for said in _ranking(result.ranking))])


def _part(part: PartScores, zone: tzinfo) -> Iterator[str]:
    yield bold(part.part)
    yield table(
        ["Cut-off", "Until", "Failures before", "Failures", "Advised (90%)", "Best fit (90%)"],
        [
            [
                *(day(moment, zone) for moment in (period.cutoff, period.end)),
                *(f"{count:,}" for count in (period.failures_before, period.failures)),
                *(_predicted(trial.failures) for trial in (period.advised, period.best_fit)),
            ]
            for period in part.periods
        ],
        left=2,
    )
    if unscored := sum(period.unscored_failures for period in part.periods):
        yield wrapped(f"Left out: {some(unscored, 'failure')} in lives with no known start.")
    yield from map(wrapped, _ranking(part.ranking))
    yield ""

    first = next((period for period in part.periods if period.advised.held_out), None)
    if first is None:
        needs_costs = any(period.advised.action == "need_costs" for period in part.periods)
        yield "Set the two costs to score the policy too.\n" if needs_costs else "No policy was advised.\n"
        return
    policies = [
        (
            f"Advised: {_policy(first.advised, part.unit)}",
            first.advised.predicted_cost_rate,
            first.advised.held_out,
        ),
        (
            f"Best fit: {_policy(first.best_fit, part.unit)}",
            first.best_fit.predicted_cost_rate,
            first.best_fit.held_out,
        ),
        ("Run to failure", None, first.run_to_failure),
    ]
    if first.present_interval:
        practice = f"Present practice: replace at {estimated(first.present_interval, part.unit)}"
        policies.insert(2, (practice, None, first.present))
    rows = [[name, figure(predicted), _cost(cost)] for name, predicted, cost in policies]
    rows.append(["What was really done", "-", figure(first.actual_cost_rate)])
    yield table([f"Cost per {part.unit} from {day(first.cutoff, zone)}", "Predicted", "Held out (90%)"], rows)
    for name, _, cost in policies:
        if cost and cost.unknowable:
            yield wrapped(f"{name.partition(':')[0]} is unknowable: {cost.unknowable}.")
    yield ""


def _predicted(told: Prediction | None) -> str:
    if told is None:
        return "-"
    return f"{'' if told.held else 'missed: '}{told.expected:,.1f} ({told.low:,} to {told.high:,})"


def _policy(trial: Trial, unit: str | None) -> str:
    if trial.own_ages:
        return "replace at each unit's age"
    if len(trial.group_ages) > 1 and any(trial.group_ages.values()):
        return "replace at each group's age"
    if trial.age is not None:
        return f"replace at {estimated(trial.age, unit)}"
    return "run to failure" if trial.action == "run_to_failure" else "no advice"


def _ranking(ranking: Ranking | None) -> Iterator[str]:
    if ranking and ranking.failures:
        advised, past, chance = (
            f"{count / ranking.failures:.0%}"
            for count in (ranking.advised, ranking.by_past_failures, ranking.by_chance)
        )
        yield (
            f"Ranking: the riskiest {ranking.riskiest / ranking.units:.0%} of units had {advised} of the "
            f"next {some(ranking.failures, 'failure')}. A count of past failures finds {past}, "
            f"and chance {chance}."
        )


def _cost(cost: Cost | None) -> str:
    return "-" if cost is None else with_interval(cost.cost_rate) if cost.cost_rate else "unknowable"


def _record(name: str, record: Record) -> str:
    if not record.periods:
        return f"{name}: too few failures for any prediction."
    return (
        f"{name}: the 90% interval held in {record.held:,} of {some(record.periods, 'period')} "
        f"({record.held / record.periods:.0%}). It predicted {record.expected_failures:,.1f} failures, "
        f"and {record.actual_failures:,} came."
    )
