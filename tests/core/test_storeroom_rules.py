"""Pools of repairable spares, least orders and stocks, and a calendar limit beside a meter."""

import numpy as np
import pytest
from scipy import stats

from wearplan import Case, Evidence, Fleet, recommend

KNOWN = {"shape": 1, "scale": 1000, "fleet": Fleet.of(0, 50), "unit": "day", "horizon": 365}


def advise(evidence=None, **terms):
    [advice] = recommend([Case(evidence=evidence or Evidence.of([], []), **KNOWN | terms)])
    return advice


def test_a_pool_is_sized_by_the_units_away_for_repair():
    advice = advise(repair_time=30, on_hand=2, on_order=1, price=50_000)
    spares = advice.spares
    assert (spares.pool, spares.stock, spares.order.quantity, spares.order.cost) == (5, 5, 2, 100_000)
    assert spares.stockout_chance == pytest.approx(stats.poisson.sf(1, 1.5))
    assert "own 5 spares to cover repairs that take 30 days, and order 2 more now" in advice.summary
    assert advise(repair_time=30, on_hand=5).spares.order is None


def test_a_pool_allows_for_the_doubt():
    spares = advise(Evidence.of(1000, True, count=3), scale=None, repair_time=30).spares
    away = stats.nbinom(3, 3000 / (3000 + 50 * 30))
    assert spares.pool == away.isf(0.05) + 1 == 5
    for row in spares.at_least:
        assert row.chance == pytest.approx(away.sf(row.count - 1), abs=0.003)


def test_planned_removals_go_for_repair_too():
    advice = advise(shape=8, max_age=100, repair_time=30)
    assert advice.spares.pool == stats.poisson.isf(0.05, 15) + 1


@pytest.mark.parametrize(
    ("terms", "stock", "quantity", "now"),
    [
        ({"on_hand": 24}, 26, 2, False),
        ({"on_hand": 24, "min_order": 10}, 26, 10, False),
        ({"on_hand": 26, "min_order": 10}, 26, None, None),
        ({"on_hand": 28, "min_stock": 30}, 30, 2, True),
        ({"on_hand": 28, "on_order": 2, "min_stock": 30}, 30, None, None),
        ({"on_hand": 20, "min_stock": 22}, 26, 6, True),
        ({"on_hand": 5, "min_stock": 7, "min_order": 3, "repair_time": 30}, 7, 3, True),
    ],
)
def test_a_least_order_and_a_least_stock(terms, stock, quantity, now):
    spares = advise(price=10, **terms).spares
    order = spares.order and (spares.order.quantity, spares.order.within == 0, spares.order.cost)
    assert (spares.stock, order) == (stock, quantity and (quantity, now, 10 * quantity))


def test_the_stock_and_the_yearly_cost_count_the_units_that_fall_due_by_the_calendar():
    paces = np.array([0, 5, 20, 300])
    terms = {"shape": 12, "scale": 50_000, "unit": "km", "horizon_unit": "day", "horizon": 1000}
    terms |= {"fleet": Fleet.of(paces * 10, 10, paces), "cost_planned": 1, "cost_failure": 10}
    free, limited = advise(**terms), advise(**terms, max_days=365)
    assert limited.policy == free.policy
    assert limited.spares.expected_planned - free.spares.expected_planned == pytest.approx(60, abs=0.5)
    by_meter = free.policy.cost_rate * 300 * 10 * 365.25
    assert limited.yearly.cost == pytest.approx(by_meter + 30, rel=0.01)
    assert "after 365 days at the latest" in limited.summary
