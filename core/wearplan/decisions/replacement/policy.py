"""When to replace each part, and what that is worth, with the doubt about its lifetime allowed for."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from wearplan.advice import Life, Limit, Policy, Saving, Span
from wearplan.case import Case
from wearplan.decisions.replacement.costs import Costs, discount_per_age, log_cost
from wearplan.decisions.replacement.known import best_log_age, has_one_dip
from wearplan.decisions.replacement.optimum import Optimum, last_log_age, limited_optimum, optimum
from wearplan.decisions.savings import estimates, savings
from wearplan.lifetime import Distributions, Lifetime, central, draws, mean_hazard, predictive
from wearplan.numerics.arrays import Floats, log, unlog

_SELDOM = 0.1  # an age that beats running to failure in fewer of the draws is not advised
_WEAR_SHOWN_BY_TESTS = 0.985  # so little is seen at tests that below this the chance is mostly the prior's


def batch(case: Case, lifetime: Lifetime) -> Hashable:
    """Parts for which this is equal can be given to `policies` together."""
    extras = bool(case.mode_costs), bool(discount_per_age(case)), case.max_failure_chance
    return lifetime.batch, case.policy, case.has_costs, extras


def best_age(case: Case, lifetime: Lifetime, furthest: float) -> float:
    """The cheapest age alone, with no limits and no intervals; infinity for running to failure."""
    expected = _expected(case, [lifetime])
    [log_age] = _cheapest([lifetime], expected, Costs.of([case], expected.modes), [furthest]).age
    return _age(log_age) or math.inf


def cost_rate_at(case: Case, lifetime: Lifetime, age: float) -> float:
    """The long-run cost of replacing at an age that is given, under the predictive."""
    expected = _expected(case, [lifetime])
    [log_rate] = log_cost(expected, Costs.of([case], expected.modes), np.log([age]))
    return unlog(log_rate + math.log(case.cost_planned or 1))


def youngest_age(life: Life) -> float:
    """The least age that the records can support; infinity if they support none.

    Failures found at tests say nothing of the ages between two, and support an age only if they show wear.
    """
    if life.tested_every is None:
        return 0.0
    return life.tested_every if (life.wear_out or 0) >= _WEAR_SHOWN_BY_TESTS else math.inf


def limit_of(case: Case, log_age_at_chance: float = math.inf) -> Limit | None:
    """The tighter of the case's limits, taken as binding."""
    at_chance = _age(log_age_at_chance)
    if at_chance and at_chance < (case.max_age or math.inf):
        return Limit("max_failure_chance", at_chance, binds=True)
    return Limit("max_age", case.max_age, binds=True) if case.max_age else None


def by_limit_alone(case: Case, limit: Limit | None, otherwise: Policy) -> Policy:
    """The policy of a part whose cheapest age cannot be worked out. A limit still gives it an age."""
    return Policy("replace_at_age", case.policy, limit.age, limit=limit) if limit else otherwise


def policies(
    cases: Sequence[Case],
    lifetimes: Sequence[Lifetime],
    best_fits: Distributions,
    furthest: Sequence[float],
    youngest: Sequence[float] = (),
) -> list[Policy]:
    """The policy of each part of one batch.

    `best_fits` gives the traditional ages. Under minimal repair, no age beyond `furthest` is advised.
    Only a limit gives an age below `youngest`.
    """
    first, source = cases[0], lifetimes[0].source
    at_chance = np.full(len(cases), np.inf)
    if first.max_failure_chance:
        at_chance = predictive(lifetimes).log_quantile(first.max_failure_chance)
    limits = list(map(limit_of, cases, at_chance.tolist()))
    if not first.has_costs:
        unknown = Policy("need_costs", first.policy)
        return [by_limit_alone(case, limit, unknown) for case, limit in zip(cases, limits, strict=True)]

    expected, drawn = _expected(first, lifetimes), draws(lifetimes)
    costs = Costs.of(cases, expected.modes)

    def cost(log_age: Floats) -> Floats:
        """The log cost under each draw. Unless the source is bayes, that of the fit itself comes first."""
        each = log_cost(drawn, costs, log_age[:, None])
        return each if source == "bayes" else np.column_stack((log_cost(expected, costs, log_age), each))

    free, never = _cheapest(lifetimes, expected, costs, furthest), cost(np.full(len(cases), np.inf))
    log_youngest = log(youngest or 0.0)
    if any(youngest):
        free = _no_younger(free, log_youngest, expected, costs)
    unlimited = cost(free.age)
    if costs.kind == "age" and not expected.monotone:
        # The search ends early, so it cannot see a cost that falls again where the longest lives end.
        worse = (unlimited < never).mean(axis=1) < _SELDOM if source == "bayes" else (unlimited > never)[:, 0]
        free = free._replace(age=np.where(worse, np.inf, free.age))
        unlimited = np.where(worse[:, None], never, unlimited)

    log_limit = np.log([limit.age if limit else np.inf for limit in limits])
    best = _within(log_limit, free, expected, costs)
    best = best._replace(age=np.maximum(best.age, np.minimum(log_youngest, log_limit)))
    binds = best.age < free.age
    advised = cost(best.age) if binds.any() else unlimited

    log_rates = estimates(advised, source) + np.log([case.cost_planned or 1 for case in cases])
    extra_costs = np.expm1(np.minimum(estimates(advised - unlimited, source), 30))
    over_failure = savings(advised - never, source)
    over_present: Sequence[Saving | None] = [None] * len(cases)
    if any(case.present_interval for case in cases):
        present = np.log([case.present_interval or 1.0 for case in cases])
        over_present = savings(advised - cost(present), source)
    truly_best = np.minimum(central(best_log_age(drawn, costs)), log_limit[:, None])
    traditional = best_log_age(best_fits, replace(costs, by_mode={})) if source == "bayes" else free.age
    # Repairing for ever has no long-run cost unless the hazard is constant.
    ends = np.full(len(cases), True) if costs.kind == "age" else (_last_slope(drawn, costs) == 1).all(axis=1)

    def policy(row: int) -> Policy:
        case, age, limit = cases[row], _age(best.age[row]), limits[row]
        if limit and binds[row]:
            age, cheapest = limit.age if best.age[row] >= log_limit[row] else age, _age(free.age[row])
            extra = max(float(extra_costs[row]), 0.0) if cheapest or ends[row] else None
            limit = replace(limit, cheapest_age=cheapest, extra_cost=extra)
        elif limit:
            limit = replace(limit, binds=False)
        costed = age or ends[row]
        return Policy(
            action="replace_at_age" if age else "run_to_failure",
            kind=costs.kind,
            age=age,
            cost_rate=unlog(log_rates[row]) if costed else None,
            age_interval=None if source == "known" else _span(truly_best[row, 1], truly_best[row, 2], limit),
            window=_around(age, _span(best.low[row], best.high[row], limit)),
            saving_over_failure=over_failure[row] if age and costs.kind == "age" else None,
            saving_over_present=over_present[row] if costed and case.present_interval else None,
            traditional_age=_age(traditional[row]),
            limit=limit,
        )

    return [policy(row) for row in range(len(cases))]


def _expected(case: Case, lifetimes: Sequence[Lifetime]) -> Distributions:
    """The distributions whose cost is the expected cost of the case's kind of policy."""
    return predictive(lifetimes) if case.policy == "age" else mean_hazard(lifetimes)


def _cheapest(
    lifetimes: Sequence[Lifetime], expected: Distributions, costs: Costs, furthest: Sequence[float]
) -> Optimum:
    found = optimum(expected, costs)
    if has_one_dip(expected, costs):
        exact = best_log_age(expected, costs)
        return Optimum(exact, np.minimum(found.low, exact), np.maximum(found.high, exact))
    if costs.kind == "minimal_repair" and lifetimes[0].source == "bayes":
        # Any chance of wear at all gives the mean hazard a dip. It counts only if wear is likely.
        wears = (_last_slope(draws(lifetimes), costs) > 1).mean(axis=1) > 0.5
        return found._replace(age=np.where(wears & (found.age <= np.log(furthest)), found.age, np.inf))
    return found


def _no_younger(free: Optimum, log_youngest: Floats, expected: Distributions, costs: Costs) -> Optimum:
    """An optimum that is too young moves up to the youngest age, if replacing there still pays."""
    last = last_log_age(expected, costs)
    pays = log_cost(expected, costs, np.minimum(log_youngest, last)) < log_cost(expected, costs, last)
    raised = Optimum(*np.maximum(free, log_youngest))
    return raised._replace(age=np.where(pays | (free.age >= log_youngest), raised.age, np.inf))


def _last_slope(drawn: Distributions, costs: Costs) -> Floats:
    """The slope of log H in log age where the search ends. A constant hazard has 1, and wear has more."""
    return drawn.log_hazard_and_slope(last_log_age(drawn, costs))[1]


def _within(log_limit: Floats, free: Optimum, expected: Distributions, costs: Costs) -> Optimum:
    """The optimum among the ages that the limit allows."""
    binds = log_limit < free.age
    if not binds.any():
        return free
    limited = limited_optimum(expected, costs, np.where(binds, log_limit, 0))
    return Optimum(*np.where(binds, limited, free))


def _age(log_age: float) -> float | None:
    return unlog(log_age) if log_age < math.inf else None


def _span(log_low: float, log_high: float, limit: Limit | None) -> Span | None:
    if limit:
        return Span(min(unlog(log_low), limit.age), min(unlog(log_high), limit.age))
    return Span(unlog(log_low), _age(log_high)) if log_low < math.inf else None


def _around(age: float | None, window: Span | None) -> Span | None:
    """The window, with no rounding that would leave the age outside it."""
    return Span(min(window.low, age), window.high and max(window.high, age)) if age and window else None
