"""What a part's policy costs and saves in a year, in the long run, over all the units in service."""

from collections.abc import Sequence

from wearplan.advice import Policy, Saving, Yearly
from wearplan.case import Case
from wearplan.decisions.spares.demand import Subfleet

_MOST = 1e300


def yearly(case: Case, groups: Sequence[tuple[Subfleet, Policy]]) -> Yearly | None:
    """None without costs, units in service or the length of a year."""
    serving = [(units, policy) for units, policy in groups if units.fleet.count.any()]
    if not serving or not case.year_length or any(policy.cost_rate is None for _, policy in serving):
        return None
    costs = [
        min((policy.cost_rate or 0) * units.age_gained * case.year_length, _MOST) for units, policy in serving
    ]

    def saved(savings: list[Saving | None]) -> float | None:
        if not any(savings):
            return None
        shares = [min(saving.estimate, 1 - 1e-6) if saving else 0 for saving in savings]
        return sum(cost * share / (1 - share) for cost, share in zip(costs, shares, strict=True))

    return Yearly(
        sum(costs),
        saved([policy.saving_over_failure for _, policy in serving]),
        saved([policy.saving_over_present for _, policy in serving]),
    )
