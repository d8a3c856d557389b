"""The interval between tests or inspections, with the doubt about the lifetime allowed for.

The cost rate and the unavailability are each averaged over the draws of the lifetime. The advised interval
has the least mean cost among those up to the longest whose mean unavailability is within the limit.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wearplan.advice import Limit, Policy, Span
from wearplan.case import Case
from wearplan.decisions.periodic import cycles
from wearplan.decisions.savings import estimates, savings
from wearplan.lifetime import Distributions, Lifetime, central, draws
from wearplan.numerics.arrays import Floats, log

_DRAWS = 55
_NEAR = 1.02  # the window holds the intervals that cost within this factor of the least
_SHORTEST, _LONGEST = 1e-7, 30.0  # the search's range, in mean lives
_POINTS = 64
_ZOOMS = (2.0, 1.03)  # each looks within this factor of the best so far
_CORNERS = np.arange(1, 33)


def policy(case: Case, lifetime: Lifetime) -> Policy:
    """The policy of a part under `proof_test` or `inspect`."""
    limited = case.policy == "proof_test" and case.max_unavailability
    if not (case.has_costs or limited):
        return Policy("need_costs", case.policy)
    search = _Search(case, lifetime)
    longest = search.longest_allowed() if limited else np.inf
    if not case.has_costs:
        limit = Limit("max_unavailability", longest, binds=True)
        return replace(at_interval(case, lifetime, longest), age_interval=search.truly_best(), limit=limit)

    cheapest = search.cheapest()
    pays = search.cost(cheapest) < search.cost(np.inf)
    binds = longest < (cheapest if pays else np.inf)
    if not (pays or binds):
        return at_interval(case, lifetime, np.inf)
    interval = search.cheapest(longest) if binds else cheapest
    found = replace(
        at_interval(case, lifetime, interval),
        age_interval=search.truly_best(),
        window=search.window(interval, longest),
    )
    if not binds:
        return replace(found, limit=Limit("max_unavailability", longest, binds=False) if limited else None)
    extra_cost = search.cost(interval) / search.cost(cheapest if pays else np.inf) - 1
    limit = Limit("max_unavailability", longest, True, cheapest if pays else None, max(extra_cost, 0.0))
    return replace(found, limit=limit)


def cost_rates(case: Case, lifetime: Lifetime, life: Distributions, intervals: Floats) -> Floats:
    """The cost rate at each interval under each of some of the lifetime's distributions.

    An infinite interval stands for no tests, under which a hidden failure lasts for ever, or no inspections.
    """
    cost_failure, never = cycles.cost_of_a_failure(case, lifetime), np.isinf(intervals)
    rates = cycles.cycle(case, life, np.where(never, 1.0, intervals)).cost_rate(case, cost_failure)
    unchecked = (
        case.cost_hidden or 0 if case.policy == "proof_test" else cost_failure / cycles.mean_life(life)
    )
    return np.where(never, unchecked, rates)


def at_interval(case: Case, lifetime: Lifetime, interval: float) -> Policy:
    """What an interval costs and achieves."""
    found = Policy("run_to_failure", case.policy)
    if interval < np.inf:
        each, weights = lifetime.weighted_draws(_DRAWS)
        cycle = cycles.cycle(case, each, np.array([interval]))
        if case.policy == "inspect":
            in_time = float(weights @ (1 - cycle.failed[:, 0]))
            found = Policy("inspect_every", case.policy, interval=interval, found_in_time=in_time)
        else:
            found = _with_unavailability(
                case, lifetime, interval, float(weights @ cycle.unavailability[:, 0])
            )
    if not case.has_costs:
        return found

    # Unless the source is bayes, the fit itself comes before its draws.
    compared, source = np.array([interval, np.inf, case.present_interval or np.inf]), lifetime.source
    rates = cost_rates(case, lifetime, draws([lifetime]), compared)[0]
    if source != "bayes":
        rates = np.concatenate(
            (cost_rates(case, lifetime, lifetime.weighted_draws(1).draws, compared), rates)
        )
    logs = log(rates).T
    over_failure, over_present = savings(logs[:1] - logs[1:], source)
    return replace(
        found,
        cost_rate=float(np.exp(estimates(logs[:1], source)[0])),
        saving_over_failure=over_failure if found.action == "inspect_every" else None,
        saving_over_present=over_present if case.present_interval else None,
    )


def _with_unavailability(case: Case, lifetime: Lifetime, interval: float, mean: float) -> Policy:
    drawn = cycles.cycle(case, draws([lifetime]), np.array([interval])).unavailability[0, :, 0]
    _, low, high = central(drawn).tolist()
    doubt = None if lifetime.source == "known" else Span(min(low, mean), max(high, mean))
    return Policy(
        "test_every", case.policy, interval=interval, unavailability=mean, unavailability_interval=doubt
    )


class _Search:
    """The cost and the unavailability on a grid of intervals, which grows finer where an answer lies."""

    def __init__(self, case: Case, lifetime: Lifetime) -> None:
        self._case, self._lifetime = case, lifetime
        self._draws, self._weights = lifetime.weighted_draws(_DRAWS)
        self._intervals = np.zeros(0)
        self._costs = self._unavailability = np.zeros((len(self._weights), 0))
        self._cost_failure = cycles.cost_of_a_failure(case, lifetime)

        # The mean over the draws is swayed most by the shortest lives, so those set the lower end.
        means = cycles.mean_life(self._draws)
        self._shortest = float(means.min()) * min(_SHORTEST, case.max_unavailability or 1)
        longest, corners = float(np.median(means)) * _LONGEST, np.zeros(0)
        if case.policy == "inspect" and case.warning_time:
            # The cost has a corner wherever the interval divides the warning time.
            corners = case.warning_time / _CORNERS
            if cycles.chances_that_count(case.detection) > cycles.MOST_CHANCES:
                self._shortest = max(self._shortest, case.warning_time / cycles.MOST_CHANCES)
        self._add(np.append(np.geomspace(self._shortest, max(longest, self._shortest), _POINTS), corners))

    def cost(self, interval: float) -> float:
        rates = cost_rates(self._case, self._lifetime, self._draws, np.array([interval]))
        return float(self._weights @ rates[:, 0])

    def cheapest(self, longest: float = np.inf) -> float:
        """The interval of least cost, up to the longest."""

        def best() -> float:
            costs = np.where(self._intervals <= longest, self._weights @ self._costs, np.inf)
            return float(self._intervals[costs.argmin()])

        return self._zoomed(best)

    def longest_allowed(self) -> float:
        """The interval at which the unavailability first reaches its limit."""

        def first_reached() -> float:
            shares = np.maximum.accumulate(log(self._weights @ self._unavailability))
            limit = log(self._case.max_unavailability or 1)
            return float(np.exp(np.interp(limit, shares, np.log(self._intervals))))

        longest = self._zoomed(first_reached) * (1 - 1e-6)  # on the safe side of the interpolation
        self._add(np.array([longest]))
        return longest

    def window(self, interval: float, longest: float) -> Span:
        """The intervals around this one that cost within 2% of it."""
        excess = self._weights @ self._costs - _NEAR * self.cost(interval)
        at = int(np.searchsorted(self._intervals, interval))

        def first_dearer(side: slice) -> float | None:
            intervals, over = self._intervals[side], np.maximum.accumulate(excess[side])
            return float(np.interp(0, over, intervals)) if over[-1] > 0 else None

        low, high = first_dearer(slice(at, None, -1)), first_dearer(slice(at, None))
        return Span(low or self._shortest, high if longest == np.inf else min(high or longest, longest))

    def truly_best(self) -> Span | None:
        """Where the best interval lies, if the lifetime is in doubt: the central 90% of the draws' best."""
        if len(self._weights) == 1:
            return None
        reached = np.maximum.accumulate(self._unavailability, axis=1)
        allowed = reached <= (self._case.max_unavailability or 1)
        costs = self._costs if self._case.has_costs else -self._intervals
        best = self._intervals[np.where(allowed, costs, np.inf).argmin(axis=1)]
        order = np.argsort(best)
        below = np.cumsum(self._weights[order]) - self._weights[order] / 2
        return Span(*np.interp([0.05, 0.95], below, best[order]).tolist())

    def _zoomed(self, answer: Callable[[], float]) -> float:
        for factor in _ZOOMS:
            self._add(np.maximum(answer() * np.geomspace(1 / factor, factor, _POINTS // 2), self._shortest))
        return answer()

    def _add(self, intervals: Floats) -> None:
        cycle = cycles.cycle(self._case, self._draws, intervals)
        self._intervals, kept = np.unique(np.append(self._intervals, intervals), return_index=True)
        self._costs = np.hstack((self._costs, cycle.cost_rate(self._case, self._cost_failure)))[:, kept]
        self._unavailability = np.hstack((self._unavailability, cycle.unavailability))[:, kept]
