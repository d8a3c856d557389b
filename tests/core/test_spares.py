"""Demand against a plain simulation, and the stock and the order that follow from it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.core.plain import COSTS, NOTHING, advise, codes, lives, simulated_demand
from wearplan import Case, Evidence, Fleet, Order, Prior, recommend
from wearplan.decisions.spares.allowance import with_geometric
from wearplan.decisions.spares.demand import Subfleet, demand
from wearplan.models.weibull import WeibullLifetime

RANDOM = np.random.default_rng(0)
FEW, MANY = Evidence.of(*lives(1, 8)), Evidence.of(*lives(1, 60))
MIXED = Fleet.of([0, 0.3, 0.9], [5, 3, 2])
KNOWN = {"evidence": NOTHING, "scale": 1, "fleet": MIXED}
CASES = {
    "early failures": Case(**KNOWN, shape=0.5, horizon=1),
    "a short horizon": Case(**KNOWN, shape=2.5, horizon=0.05, **COSTS),
    "many cycles": Case(**KNOWN, shape=2.5, horizon=7, **COSTS),
    "steep wear": Case(**KNOWN, shape=8, horizon=3),
    "beyond the cycles followed": Case(**KNOWN, shape=2, horizon=30, **COSTS),
    "one unit": Case(evidence=FEW, fleet=Fleet.of(0.2), horizon=2, **COSTS),
    "few failures": Case(evidence=FEW, fleet=Fleet.of(0.3, 100), horizon=0.5),
    "many cohorts": Case(evidence=MANY, fleet=Fleet.of(RANDOM.random(210)), horizon=0.7, **COSTS),
    "mixed paces": Case(
        evidence=MANY,
        fleet=Fleet.of(RANDOM.random(120), 1, RANDOM.lognormal(0, 0.5, 120)),
        horizon=0.4,
        **COSTS,
    ),
    "idle units": Case(evidence=MANY, fleet=Fleet.of([0.1, 2, 0.1], 4, [0, 0, 3]), horizon=1, **COSTS),
    "first only": Case(
        evidence=MANY, fleet=Fleet.of(RANDOM.random(60)), horizon=0.2, renewals=False, **COSTS
    ),
    "minimal repair": Case(evidence=MANY, fleet=MIXED, horizon=2, policy="minimal_repair", **COSTS),
    "repairs alone": Case(evidence=MANY, fleet=MIXED, horizon=0.5, policy="minimal_repair"),
    "best fit": Case(evidence=MANY, fleet=MIXED, horizon=1.5, method="mle", **COSTS),
}
# One Weibull has no allowance for its form, so its demand is that of its draws alone.
CASES = {name: replace(case, model="weibull") for name, case in CASES.items()}


@pytest.mark.parametrize("name", CASES)
def test_demand_matches_a_plain_simulation(name):
    [advice] = recommend([CASES[name]])
    spares, runs = advice.spares, 6000
    needed, failures = simulated_demand(CASES[name], advice, runs)
    for expected, counts in (
        (spares.expected_failures, failures),
        (spares.expected_planned, needed - failures),
    ):
        assert expected == pytest.approx(
            counts.mean(), abs=4 * counts.std() / runs**0.5 + 0.002 * counts.mean()
        )
    simulated = [(needed >= row.count).mean() for row in spares.at_least]
    assert [row.chance for row in spares.at_least] == pytest.approx(simulated, abs=0.025)
    assert (needed > spares.stock).mean() < 0.06
    assert (needed >= spares.stock).mean() > 0.04


@pytest.mark.parametrize(
    "name", ["one unit", "few failures", "many cohorts", "mixed paces", "minimal repair"]
)
def test_a_form_that_is_learnt_adds_a_geometric_count_and_under_a_tenth_to_the_stock(name, monkeypatch):
    means = []

    def noted(counts, mean):
        means.append(mean)
        return with_geometric(counts, mean)

    monkeypatch.setattr("wearplan.decisions.spares.demand.with_geometric", noted)
    plain, learnt = recommend([CASES[name], replace(CASES[name], model="auto")])
    needed, _ = simulated_demand(CASES[name], plain, 6000)
    needed = needed + np.random.default_rng(1).geometric(1 / (1 + means[0]), len(needed)) - 1
    simulated = [(needed >= row.count).mean() for row in learnt.spares.at_least]
    assert [row.chance for row in learnt.spares.at_least] == pytest.approx(simulated, abs=0.035)
    assert plain.spares.stock <= learnt.spares.stock <= 1.1 * plain.spares.stock + 0.5
    assert learnt.spares.expected_planned == pytest.approx(plain.spares.expected_planned)
    assert learnt.spares.expected_failures == pytest.approx(plain.spares.expected_failures)


@pytest.mark.parametrize("units", [1, 30, 3000, 10**6])
@pytest.mark.parametrize("risk", [0.2, 0.05, 0.001])
def test_a_constant_hazard_gives_a_negative_binomial_demand(units, risk):
    evidence = Evidence.of(10, [1, 0], count=[6, 94])
    spares = advise(evidence, shape=1, fleet=Fleet.of(10, units), horizon=20, risk=risk).spares
    exact = stats.nbinom(6, 1000 / (1000 + 20 * units))
    assert spares.expected_failures == pytest.approx(exact.mean(), rel=0.003)
    assert spares.stock == pytest.approx(exact.isf(risk), rel=0.015)
    assert len(spares.at_least) <= 23
    assert [row.chance for row in spares.at_least] == pytest.approx(
        [exact.sf(row.count - 1) for row in spares.at_least], abs=0.005
    )


@pytest.mark.parametrize("units", [1, 30, 300, 3000, 10**6])
def test_a_well_known_constant_hazard_does_too(units):
    evidence = Evidence.of(10, [1, 0], count=[200, 800])
    spares = advise(evidence, shape=1, fleet=Fleet.of(10, units), horizon=20, risk=0.001).spares
    exact = stats.nbinom(200, 10_000 / (10_000 + 20 * units))
    assert spares.stock == pytest.approx(exact.isf(0.001), rel=0.003)
    assert [row.chance for row in spares.at_least] == pytest.approx(
        [exact.sf(row.count - 1) for row in spares.at_least], abs=0.005
    )


@pytest.mark.parametrize("units", [5, 30, 60])
def test_a_gauss_rule_agrees_with_thousands_of_lifetimes(units, monkeypatch):
    case = Case(
        evidence=MANY, fleet=Fleet.of(np.linspace(0, 0.6, units)), horizon=0.7, model="weibull", **COSTS
    )
    weighted = WeibullLifetime.weighted_draws
    monkeypatch.setattr(WeibullLifetime, "weighted_draws", None)  # it must not be needed
    [few] = recommend([case])
    monkeypatch.setattr(WeibullLifetime, "gauss_rule", lambda *_: None)
    monkeypatch.setattr(WeibullLifetime, "weighted_draws", lambda lifetime, _: weighted(lifetime, 2584))
    counts = np.array([row.count for row in few.spares.at_least], float)
    many = demand(case, [Subfleet(case.fleet, few.lifetime, few.policy.age)], case.horizon).at_least(counts)
    assert [row.chance for row in few.spares.at_least] == pytest.approx(many, abs=0.0003)


@pytest.mark.parametrize(("count", "costs"), [(25, {}), (25, COSTS), (80, COSTS), (400, {})])
def test_a_large_fleets_demand_from_its_moments_agrees_too(count, costs, monkeypatch):
    fleet = Fleet.of(np.linspace(0, 0.6, 20), 100)
    case = Case(evidence=Evidence.of(*lives(1, count)), fleet=fleet, horizon=0.4, model="weibull", **costs)
    [few] = recommend([case])
    weighted = WeibullLifetime.weighted_draws
    monkeypatch.setattr(WeibullLifetime, "gauss_rule", lambda *_: None)
    monkeypatch.setattr(WeibullLifetime, "weighted_draws", lambda lifetime, _: weighted(lifetime, 987))
    [many] = recommend([case])
    assert few.spares.stock == pytest.approx(many.spares.stock, rel=0.002)
    counts = np.array([row.count for row in few.spares.at_least], float)
    chances = demand(case, [Subfleet(fleet, few.lifetime, few.policy.age or np.inf)], 0.4).at_least(counts)
    assert [row.chance for row in few.spares.at_least] == pytest.approx(chances, abs=0.003)


def test_the_shared_uncertainty_raises_the_stock_above_the_best_fits():
    terms = {"evidence": FEW, "fleet": Fleet.of(0.2, 1000), "horizon": 0.2}
    assert advise(**terms).spares.stock > 1.5 * advise(**terms, method="mle").spares.stock


@pytest.mark.parametrize("policy", ["age", "minimal_repair"])
def test_overdue_units_are_replaced_at_once(policy):
    spares = advise(
        shape=3, scale=1, fleet=Fleet.of([5, 0], [7, 9]), horizon=1e-9, policy=policy, **COSTS
    ).spares
    assert (spares.expected_planned, spares.stock) == (pytest.approx(7), 7)


@pytest.mark.parametrize("pace", [0, 1e-30, 1e-14])
def test_an_idle_overdue_unit_is_replaced_just_once(pace):
    spares = advise(FEW, fleet=Fleet.of(5, 7, pace), horizon=1, **COSTS).spares
    assert (spares.expected_failures, spares.expected_planned) == pytest.approx((0, 7), abs=1e-6)
    assert spares.stock == 7


def test_a_replacement_due_at_the_horizons_end_counts():
    terms = {"shape": 3, "scale": 1, "fleet": Fleet.of(0), "cost_planned": 1, "cost_failure": 1e6}
    age = advise(**terms).policy.age
    assert [advise(**terms, horizon=age * cycles).spares.stock for cycles in (2.999, 3, 3.001)] == [2, 3, 3]


def test_a_pace_is_a_longer_horizon():
    quick = advise(MANY, fleet=Fleet.of([0.1, 0.4], 6, pace=40), horizon=0.025, **COSTS).spares
    slow = advise(MANY, fleet=Fleet.of([0.1, 0.4], 6), horizon=1, **COSTS).spares
    assert (quick.expected_failures, quick.stock) == pytest.approx((slow.expected_failures, slow.stock))


def test_merging_cohorts_keeps_the_expected_demand():
    random = np.random.default_rng(1)
    age, pace = random.random(1800), random.lognormal(0, 0.7, 1800)

    def expected(rows):
        spares = advise(
            shape=2.5, scale=1, fleet=Fleet.of(age[rows], 500, pace[rows]), horizon=1, **COSTS
        ).spares
        return np.array([spares.expected_failures, spares.expected_failures + spares.expected_planned])

    whole, pieces = expected(slice(None)), sum(expected(slice(n, n + 90)) for n in range(0, 1800, 90))
    assert whole[0] == pytest.approx(pieces[0], rel=0.015)
    assert whole[1] == pytest.approx(pieces[1], rel=0.002)


def test_with_none_due_no_replacement_is_planned():
    assert advise(MANY, fleet=Fleet.of(0.1, 30), horizon=0.2, **COSTS).spares.expected_planned == 0


@pytest.mark.parametrize("policy", ["age", "minimal_repair"])
def test_a_fleet_of_many_distinct_ages(policy):
    ages = np.linspace(0, 1, 50_000)
    advice = advise(MANY, fleet=Fleet.of(ages), horizon=0.002, policy=policy)
    expected = advice.fit.failure_chance(ages, 0.002).sum()
    assert advice.spares.expected_failures == pytest.approx(expected, rel=0.005)


def test_an_empty_fleet_needs_nothing():
    spares = advise(MANY, horizon=1, on_hand=0, **COSTS).spares
    assert (spares.expected_failures, spares.stock, spares.order) == (0, 0, None)


class TestOrder:
    """Twenty units that fail once in a hundred days: demand is Poisson, at 0.2 a day."""

    def spares(self, **terms):
        return advise(shape=1, scale=100, fleet=Fleet.of(0, 20), horizon=100, **terms).spares

    def test_enough_on_hand_needs_none(self):
        assert self.spares().stock == 28
        assert self.spares().order is self.spares(on_hand=28).order is None

    def test_it_is_placed_a_lead_time_before_the_stock_stops_being_enough(self):
        order = self.spares(on_hand=15, lead_time=10).order
        lasts = stats.gamma(16, scale=5).ppf(0.05)
        assert order.quantity == 13
        assert lasts - 10 - 100 / 64 < order.within <= lasts - 10

    def test_it_is_due_now_if_the_stock_cannot_outlast_the_lead_time(self):
        assert self.spares(on_hand=2, lead_time=10).order == Order(26, 0)

    def test_a_lead_time_beyond_the_horizon_is_covered(self):
        assert self.spares(on_hand=30, lead_time=200).order == Order(stats.poisson(40).isf(0.05) - 30, 0)

    def test_what_is_on_order_counts_against_the_shortage_but_not_until_it_comes(self):
        spares = self.spares(on_hand=2, on_order=13, lead_time=10, price=3)
        assert spares.order == Order(13, self.spares(on_hand=15, lead_time=10).order.within, 39)
        assert spares.stockout_chance == pytest.approx(stats.poisson(2).sf(2), abs=1e-3)
        assert self.spares(on_hand=2, on_order=26).order is None


def test_the_reorder_point_is_the_least_stock_that_lasts_the_lead_time():
    spares = advise(shape=1, scale=1000, fleet=Fleet.of(0, 50), horizon=365, lead_time=30).spares
    assert (spares.reorder_point, spares.stockout_chance, spares.order) == (4, None, None)


def test_a_part_with_no_failures_gets_a_marked_stock():
    terms = {"evidence": Evidence.of(10, False, count=100), "fleet": Fleet.of(10, 100), "horizon": 5}
    bound, prior = advise(**terms), advise(**terms, prior=Prior.from_words(life=(30, 60)))
    assert (bound.spares.basis, prior.spares.basis) == ("life_bound", "prior")
    assert "stock_from_bound" in codes(bound)
    assert 0 < prior.spares.stock <= bound.spares.stock < 15
    assert advise(**terms | {"horizon": 1000}).spares.stock == 100  # one for each position at most


@pytest.mark.parametrize("terms", [{}, {"policy": "minimal_repair"}, {"renewals": False}])
def test_groups_keep_their_own_ages_and_share_one_stock(terms):
    age, failed, _ = lives(1, 60)
    evidence = Evidence.of([*age, *4 * age], [*failed, *failed], group=["hot"] * 60 + ["cold"] * 60)
    fleet = Fleet.of([0.2, 0.2], [10, 30], group=["hot", "cold"])
    advice = advise(evidence, fleet=fleet, horizon=1, method="mle", **COSTS, **terms)
    alone = [
        advise(
            shape=group.life.shape.estimate,
            scale=group.life.scale.estimate,
            fleet=fleet.groups[group.name],
            horizon=1,
            **COSTS,
            **terms,
        ).spares
        for group in advice.groups
    ]
    assert advice.spares.expected_failures == pytest.approx(
        sum(one.expected_failures for one in alone), rel=1e-3
    )
    assert advice.spares.expected_planned == pytest.approx(
        sum(one.expected_planned for one in alone), rel=1e-3
    )
    assert max(one.stock for one in alone) < advice.spares.stock <= sum(one.stock for one in alone)


def test_the_yearly_cost_is_that_of_every_unit_at_its_pace():
    terms = {"unit": "km", "horizon_unit": "month", "fleet": Fleet.of([0, 0], [2, 3], [10, 20])}
    advice = advise(shape=2.5, scale=1000, **COSTS, **terms)
    never = 5 / stats.weibull_min(2.5, scale=1000).mean() * 80 * 12
    assert advice.yearly.cost == pytest.approx(advice.policy.cost_rate * 80 * 12)
    assert advice.yearly.cost + advice.yearly.saving_over_failure == pytest.approx(never)
