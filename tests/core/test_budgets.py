import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from wearplan import Case, Evidence, Fleet, Lives
from wearplan.budgets import budget_renewals, budget_spares


def shelf(mean, price, cost_shortage, **terms):
    """A part whose demand is Poisson with this mean."""
    known = {"evidence": Evidence.of([], []), "fleet": Fleet.of(0, 20), "shape": 1, "scale": 20 / mean}
    return Case(**known, horizon=1, price=price, cost_shortage=cost_shortage, **{"on_hand": 0} | terms)


def shortage(mean, stock):
    return stats.poisson.sf(np.arange(stock, stock + 10 * mean + 50), mean).sum()


def bought(budget):
    return {item.part: item.quantity for item in budget.items}


@pytest.mark.parametrize("amount", [0, 450, 1000, 2600, 5200])
def test_spares_are_the_best_of_every_possible_purchase(amount):
    parts = {"a": (1.2, 990, 9000), "b": (3, 400, 2500), "c": (0.4, 1500, 30_000), "d": (6, 35, 300)}
    means, prices, costs = np.array(list(parts.values())).T
    left = [[cost * shortage(mean, stock) for stock in range(17)] for mean, _, cost in parts.values()]
    least = min(
        sum(each[stock] for each, stock in zip(left, stocks, strict=True))
        for stocks in itertools.product(range(6), range(14), range(4), range(17))
        if prices @ stocks <= amount
    )
    budget = budget_spares({name: shelf(*terms) for name, terms in parts.items()}, amount)
    stocks = [bought(budget).get(name, 0) for name in parts]
    assert budget.spent == prices @ stocks <= amount
    assert sum(each[stock] for each, stock in zip(left, stocks, strict=True)) <= 1.01 * least
    assert budget.cost_expected == pytest.approx(means @ costs, rel=0.01)
    assert budget.cost_expected - budget.cost_avoided == pytest.approx(least, rel=0.01)
    assert [point.cost_avoided for point in budget.curve] == sorted(one.cost_avoided for one in budget.curve)
    assert budget.curve[-1].spent > amount


def test_the_stock_in_hand_and_a_least_order_shape_the_purchase():
    assert bought(budget_spares({"a": shelf(9, 10, 100, on_hand=3, on_order=2)}, 40)) == {"a": 4}
    [item] = budget_spares({"a": shelf(9, 10, 100, on_hand=3, on_order=2)}, 40).items
    assert (item.shortage_before, item.shortage_after) == pytest.approx(
        (shortage(9, 5), shortage(9, 9)), rel=0.02
    )
    assert bought(budget_spares({"a": shelf(9, 10, 100, min_order=6)}, 59)) == {}
    assert bought(budget_spares({"a": shelf(9, 10, 100, min_order=6)}, 75)) == {"a": 7}


def test_a_huge_demand_is_bought_to_within_a_hundredth_of_the_amount():
    case = replace(shelf(1, 2, 50), fleet=Fleet.of(0, 20_000_000))
    for amount in 30, 50_000, 1_500_000:
        assert 0.99 * amount <= budget_spares({"bolt": case}, amount).spent <= amount


def test_a_pool_needs_only_the_units_that_are_away_for_repair():
    [item] = budget_spares({"gearbox": shelf(24, 10, 100, repair_time=1 / 24)}, 30).items
    assert item.quantity == 3
    assert item.shortage_after == pytest.approx(24 * stats.poisson.sf(2, 1), rel=0.02)


def test_parts_that_cannot_be_weighed_are_named():
    cases = {"a": shelf(2, None, 10), "b": shelf(2, 1, None), "c": shelf(2, 1, 10, on_hand=None)}
    budget = budget_spares(cases, 2)
    assert bought(budget) == {"c": 2}
    assert {notice.code: notice.message[-2] for notice in budget.notices} == {
        "no_price": "a",
        "no_cost_shortage": "b",
        "no_stock": "c",
    }
    for amount in -1, float("nan"):
        with pytest.raises(ValueError, match="amount"):
            budget_spares(cases, amount)


def simulated_failures(age, shape, horizon):
    random, futures = np.random.default_rng(1), 40_000
    time = (age**shape + random.exponential(size=futures)) ** (1 / shape) - age
    times = time[:, None] + np.cumsum(random.weibull(shape, (futures, 12)), axis=1)
    return (time <= horizon).mean() + (times <= horizon).sum(axis=1).mean()


@pytest.mark.parametrize("horizon", [0.1, 0.6, 3])
def test_a_renewal_avoids_what_a_simulation_says(horizon):
    terms = {"shape": 3, "scale": 1, "horizon": horizon, "cost_planned": 1, "cost_failure": 10}
    [item] = budget_renewals(Lives.of([0.3, 1.2], False), 1, **terms).items
    assert item.asset == "1"
    assert item.failures_before == pytest.approx(simulated_failures(1.2, 3, horizon), rel=0.02)
    assert item.failures_after == pytest.approx(simulated_failures(0, 3, horizon), rel=0.02, abs=0.001)
    assert item.cost_avoided == pytest.approx(10 * (item.failures_before - item.failures_after))


def test_a_row_of_many_units_is_renewed_in_part_and_no_wear_means_no_renewal():
    lives = Lives.of([0.2, 0.9], False, count=[50, 115])
    terms = {"scale": 1, "horizon": 0.1, "cost_planned": 2, "cost_failure": 10}
    assert [(one.asset, one.count) for one in budget_renewals(lives, 155, shape=3, **terms).items] == [
        ("1", 77)
    ]
    steady = budget_renewals(lives, 155, shape=1, **terms)
    assert (steady.items, [notice.code for notice in steady.notices]) == ((), ["no_wear"])
