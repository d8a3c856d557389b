"""When to replace each part, and what that is worth over the uncertainty of its fit."""

import math
from collections.abc import Sequence

import numpy as np

from wearplan.advice import Policy, Saving, Span
from wearplan.arrays import Floats, unlog
from wearplan.case import PolicyKind
from wearplan.decisions.replacement.known import best_log_age, log_cost
from wearplan.decisions.replacement.optimum import optimum
from wearplan.models.belief import Belief
from wearplan.models.draws import Draws, central
from wearplan.models.stack import Stack


def policies(beliefs: Sequence[Belief], stack: Stack, draws: Draws) -> list[Policy]:
    """The beliefs share a source and a kind of policy, and all have costs or none has."""
    cases = [belief.case for belief in beliefs]
    kind, source = cases[0].policy, beliefs[0].source
    if not (cases[0].cost_planned and cases[0].cost_failure):
        return [Policy("need_costs", kind)] * len(cases)
    planned, failure = np.array([(case.cost_planned, case.cost_failure) for case in cases], float).T
    ratio = failure / planned
    best = optimum(kind, stack, ratio)

    shapes, log_scales = draws.spread(draws.cells), draws.log_scale
    truly_best = central(log_scales + draws.spread(best_log_age(kind, draws.cells, ratio[:, None])))
    plug_in = source != "bayes"
    if plug_in:  # the fit itself goes first, and gives the estimates
        shapes = np.column_stack((stack.shapes, shapes))
        log_scales = np.column_stack((stack.log_b / stack.shapes, log_scales))

    def cost(log_age: Floats) -> Floats:
        return log_cost(kind, shapes, log_scales, log_age[:, None], ratio[:, None])

    advised = cost(best.age)
    log_rates = (advised if plug_in else central(advised))[:, 0] + np.log(planned)
    over_failure = _savings(advised - cost(np.full(len(cases), np.inf)), source)
    over_present: Sequence[Saving | None] = [None] * len(cases)
    if any(case.present_interval for case in cases):
        present = np.log([case.present_interval or 1.0 for case in cases])
        over_present = _savings(advised - cost(present), source)
    traditional = _traditional(kind, beliefs, ratio)

    def policy(row: int) -> Policy:
        case, age = cases[row], _age(best.age[row])
        # Repairing for ever has no long-run cost unless the hazard is constant.
        costed = kind == "age" or age or case.shape == 1
        return Policy(
            action="replace_at_age" if age else "run_to_failure",
            kind=kind,
            age=age,
            cost_rate=unlog(log_rates[row]) if costed else None,
            age_interval=None if source == "known" else _span(*truly_best[row, 1:]),
            window=_span(best.low[row], best.high[row]) if age else None,
            saving_over_failure=over_failure[row] if age and kind == "age" else None,
            saving_over_present=over_present[row] if costed and case.present_interval else None,
            extrapolated=age > beliefs[row].sample.oldest if age and source != "known" else None,
            traditional_age=_age(traditional[row]),
        )

    return [policy(row) for row in range(len(cases))]


def _savings(log_cost_ratio: Floats, source: str) -> list[Saving]:
    share = -np.expm1(np.minimum(log_cost_ratio, 30))
    drawn = share if source == "bayes" else share[:, 1:]
    figures = central(drawn)
    if source != "bayes":
        figures[:, 0] = share[:, 0]
    chances = (drawn > 0).mean(axis=1).tolist()
    return [
        Saving(estimate, min(low, estimate), max(high, estimate), None if source == "mle" else chance)
        for (estimate, low, high), chance in zip(figures.tolist(), chances, strict=True)
    ]


def _traditional(kind: PolicyKind, beliefs: Sequence[Belief], ratio: Floats) -> Floats:
    fits = [(belief.best.shape, belief.best.log_scale) if belief.best else (1.0, 0.0) for belief in beliefs]
    shapes, log_scales = np.array(fits).T
    return np.asarray(log_scales + best_log_age(kind, shapes, ratio))


def _age(log_age: float) -> float | None:
    return unlog(log_age) if log_age < math.inf else None


def _span(log_low: float, log_high: float) -> Span | None:
    return Span(unlog(log_low), _age(log_high)) if log_low < math.inf else None
