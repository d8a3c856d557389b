"""Plans a part whose units differ: the lifetime of its average unit, and the policy of each kind of unit."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wearplan.advice import Life, Policy
from wearplan.case import Case
from wearplan.decisions.periodic import policy as periodic
from wearplan.decisions.replacement import policy as replacement
from wearplan.evidence import Fleet
from wearplan.inputs.checks import MOST_COST_RATIO
from wearplan.lifetime import Lifetime
from wearplan.models import pattern
from wearplan.models.fitted import Fitted, fit_case
from wearplan.models.sample import Sample
from wearplan.models.scaled import scaled
from wearplan.models.weibull import Weibulls
from wearplan.numerics.arrays import Bools, Floats

_REACH = 2.0  # times the oldest age seen
_CELLS_AT_ONCE = 2048
_RISK_BANDS, _SIZE_BANDS, _NARROWEST_BAND = 8, 3, 0.15


class Kind(NamedTuple):
    """Units that share a lifetime and a policy. The figures are those of `risks.Scores`."""

    risk: float
    size: float
    variance: float = 0.0


def fit_average_unit(case: Case) -> Fitted | Sample:
    """`fit_case`, with what sets the units apart allowed for. Mixed, they would hide the wear."""
    if not (case.risks and case.risks.units_differ):
        return fit_case(case)
    sized = of_size(case, 1.0)
    part = fit_case(replace(sized, evidence=case.risks.evidence_on_average_unit(case.evidence)))
    if isinstance(part, Sample):
        return part
    # Lives are counted from the evidence as it was given.
    groups = {
        name: replace(
            group, case=replace(group.case, evidence=case.evidence.groups.get(name, group.case.evidence))
        )
        for name, group in part.groups.items()
    }
    return replace(part, case=sized, groups=groups)


def of_size(case: Case, size: float) -> Case:
    """The case of a unit so many times the average size. The given `cost_planned` is for a size of 1."""
    if not (case.risks and case.cost_planned) or size * case.risks.size == 1:
        return case
    cost = case.cost_planned * size * case.risks.size
    failure_costs = [case.cost_failure or cost, *case.mode_costs.values()]
    least, most = max(failure_costs) / MOST_COST_RATIO, min(failure_costs) * MOST_COST_RATIO
    return replace(case, cost_planned=min(max(cost, 1.001 * least), 0.999 * most))


def planned(
    case: Case, lifetime: Lifetime, life: Life, kinds: Sequence[Kind]
) -> list[tuple[Lifetime, Policy]]:
    """The lifetime and the policy of each kind of unit. `lifetime` and `life` are the average unit's."""
    oldest = case.risks.oldest if case.risks else math.inf
    unsure = life.wear_out is not None and life.wear_out < pattern.LIKELY
    lifetimes = [scaled(lifetime, kind.risk * kind.size, kind.variance) for kind in kinds]
    cases = [of_size(case, kind.size) for kind in kinds]
    if case.is_periodic:
        return [(own, periodic.policy(sized, own)) for sized, own in zip(cases, lifetimes, strict=True)]
    policies: list[Policy] = []
    at_once = math.ceil(_CELLS_AT_ONCE / max(lifetime.cells, 16))
    for start in range(0, len(kinds), at_once):
        some = slice(start, start + at_once)
        count = len(cases[some])
        no_best_fits = Weibulls(np.ones(count), np.zeros(count))
        furthest = [_REACH * oldest if unsure else math.inf] * count
        youngest = [replacement.youngest_age(life)] * count
        policies += replacement.policies(cases[some], lifetimes[some], no_best_fits, furthest, youngest)
    return list(zip(lifetimes, policies, strict=True))


def planned_repairs(
    case: Case, lifetime: Lifetime, life: Life, average: Policy, kinds: Sequence[Kind]
) -> list[tuple[Lifetime, Policy]]:
    """`planned`, much sooner under minimal repair. Both costs grow with size, so the best age does not."""
    distinct = list({kind._replace(size=1.0) for kind in kinds})
    if average.action == "run_to_failure" and not average.cost_rate and (life.wear_out or 0) < 0.5:
        policies = dict.fromkeys(distinct, average)  # with no wear, no risk makes a replacement pay
    else:
        policies = {
            kind: policy
            for kind, (_, policy) in zip(distinct, planned(case, lifetime, life, distinct), strict=True)
        }

    def sized(kind: Kind) -> tuple[Lifetime, Policy]:
        policy = policies[kind._replace(size=1.0)]
        cost_rate = policy.cost_rate and policy.cost_rate * kind.size
        return scaled(lifetime, kind.risk * kind.size), replace(policy, cost_rate=cost_rate)

    return list(map(sized, kinds))


def bands(fleet: Fleet, most: int) -> list[tuple[Fleet, Kind]]:
    """The fleet in a few bands of risk and of size, each with the mean of its units."""
    assert fleet.risk is not None
    assert fleet.size is not None
    risk, size = fleet.risk, fleet.size
    by_risk = min(_RISK_BANDS, most)
    band = _band(risk, by_risk) * _SIZE_BANDS + _band(size, min(_SIZE_BANDS, most // by_risk))

    def mean(rows: Bools) -> Kind:
        count = fleet.count[rows]
        return Kind(
            float(np.average(risk[rows], weights=count * size[rows])),
            float(np.average(size[rows], weights=count)),
        )

    members = [(band == one) & (fleet.count > 0) for one in np.unique(band[fleet.count > 0])]
    return [(fleet.only(rows), mean(rows)) for rows in members]


def _band(values: Floats, count: int) -> Floats:
    logs = np.log(values)
    width = max(float(np.ptp(logs)) / count * (1 + 1e-9), _NARROWEST_BAND)
    return np.asarray((logs - logs.min()) // width)
