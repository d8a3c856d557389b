"""Figures worked out elsewhere: published fits, and the two papers' examples as corrected."""

import csv
import math

import numpy as np
import pytest
from scipy import stats

from tests.core.plain import COSTS, advise, predictive_cost, table
from wearplan import Fleet, Prior

# Jun and Youm (2001), section 4: ages in months.
PHOTON_STOPS = table([43, 43.8, 49.3, 20.6, 19.8, 14.3, 63.6], [1] * 3 + [0] * 4, count=[1] * 6 + [115])
AT_THEIR_FIT = {"shape": 1.57, "scale": 1 / 0.000803, "fleet": Fleet.of([20.6, 63.6], [3, 115])}
FLANGES = {"shape": 1, "scale": 1 / 0.00352, "fleet": Fleet.of(63.6, 12)}
SIX_FAILURES = table([0.62, 0.91, 0.48, 1.3, 0.77, 1.05, 0.4], [1] * 6 + [0])


def test_photon_stop_plan():
    advice = advise(**PHOTON_STOPS, **COSTS, unit="month")
    assert advice.life.shape.estimate == pytest.approx(2.77486, rel=3e-4)
    assert advice.policy.age == pytest.approx(105.7459, rel=3e-4)
    assert advice.summary.startswith("Replace at 106 months, which costs about")


def test_photon_stop_spares_with_no_costs():
    advice = advise(**PHOTON_STOPS, horizon=36)
    assert advice.policy.action == "need_costs"
    assert advice.spares.expected_failures == pytest.approx(8.16868, rel=0.01)
    assert advice.spares.stock == 24


def test_the_printed_photon_stop_fit_is_not_the_maximum():
    failures, censored = PHOTON_STOPS["evidence"].failures, PHOTON_STOPS["evidence"].censored

    def log_likelihood(shape, scale):
        life = stats.weibull_min(shape, scale=scale)
        return life.logpdf(failures.age).sum() + censored.weight @ life.logsf(censored.age)

    life = advise(**PHOTON_STOPS, method="mle").life
    assert (life.shape.estimate, life.scale.estimate) == pytest.approx((2.97831, 217.0988), rel=1e-5)
    assert log_likelihood(life.shape.estimate, life.scale.estimate) == pytest.approx(-25.17, abs=0.005)
    assert log_likelihood(1.57, 1 / 0.000803) == pytest.approx(-26.79, abs=0.005)


@pytest.mark.parametrize(
    ("part", "months", "expected", "their_rule", "chances"),
    [
        (AT_THEIR_FIT, 36, 1.1151, 4, [0.674, 0.306, 0.102, 0.026, 0.005]),
        (AT_THEIR_FIT, 60, 2.0, 6, [0.867, 0.596, 0.323, 0.141, 0.0511]),  # printed: 0.049, and so 5
        (FLANGES, 36, 1.4282, 4, [0.781, 0.427, 0.164, 0.045, 0.009]),
        (FLANGES, 60, 2.2847, 6, [0.921, 0.697, 0.407, 0.181, 0.060]),
    ],
)
def test_jun_and_youms_tables(part, months, expected, their_rule, chances):
    spares = advise(**part, horizon=months, renewals=False).spares
    assert spares.expected_failures == pytest.approx(expected, rel=1e-4)
    assert (spares.stock, spares.stock_with_reserve) == (their_rule - 1, their_rule)
    assert [row.count for row in spares.at_least[:5]] == [1, 2, 3, 4, 5]
    assert [row.chance for row in spares.at_least[:5]] == pytest.approx(chances, abs=1e-3)


def test_the_five_year_chance_of_one_photon_stop():
    assert advise(**AT_THEIR_FIT).fit.failure_chance(63.6, 60) == pytest.approx(
        0.01708, abs=1e-5
    )  # printed: 0.0169


def test_a_constant_hazard_has_no_best_age():
    known = advise(shape=1, scale=1, cost_planned=8, cost_failure=76, present_interval=2.833)
    assert known.policy.action == "run_to_failure"
    assert known.policy.cost_rate == pytest.approx(76)
    assert 76 / (1 - known.policy.saving_over_present.estimate) == pytest.approx(76.50, abs=0.005)

    learnt = advise(**SIX_FAILURES, shape=1, cost_planned=8, cost_failure=76)
    assert learnt.policy.action == "run_to_failure"
    assert (learnt.fit.a, math.exp(learnt.fit.log_b[0])) == pytest.approx((6, 5.53))
    assert (np.diff([predictive_cost(learnt.fit, age, 9.5) for age in (0.5, 1.93, 2.01, 2.833, 9)]) < 0).all()


def test_a_standard_beta_on_the_shape_has_no_best_age():
    prior = Prior(shape_low=0, shape_high=1, shape_c=2, shape_d=1, a=1, b=1, cells=10)
    advice = advise(**SIX_FAILURES, prior=prior, cost_planned=8, cost_failure=76)
    assert (advice.policy.action, advice.life.wear_out) == ("run_to_failure", 0)


def test_the_papers_own_grid():
    prior = Prior(shape_low=1, shape_high=3, shape_c=2, shape_d=1, a=1, b=1, cells=5)
    advice = advise(**SIX_FAILURES, prior=prior, cost_planned=8, cost_failure=76)
    assert advice.fit.shapes == pytest.approx([1.2, 1.6, 2.0, 2.4, 2.8])
    assert (advice.life.shape.estimate, advice.policy.age) == pytest.approx((2.562395, 0.3501059), rel=1e-5)


@pytest.mark.parametrize("scale", [1000, 0.001])
def test_a_known_lifetime(scale):
    terms = {"shape": 2.5, "scale": scale, "fleet": Fleet.of(0, 50), **COSTS}
    advice = advise(**terms, horizon=2 * scale)
    assert (advice.policy.age / scale, advice.policy.cost_rate * scale) == pytest.approx(
        (0.49304696, 3.462043)
    )
    assert advice.spares.stock == 204
    assert advise(**terms, policy="minimal_repair").policy.age / scale == pytest.approx(0.4466584)


def test_heavy_censoring():
    life = advise(**table([1, 2, 3, 4, 5, 6], [1] * 5 + [0], count=[1] * 5 + [100]), method="mle").life
    assert (life.shape.estimate, life.scale.estimate) == pytest.approx((1.215545, 71.8322), rel=1e-5)


def test_all_failures_tied():
    advice = advise(**table(10, 1, count=3), **COSTS)
    assert (advice.life.shape.estimate, advice.policy.age) == pytest.approx((4.275743, 5.679152), rel=3e-4)


def life_table(folder, name):
    with (folder / "life-tables" / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    return table(**{column: [float(row[column]) for row in rows] for column in rows[0]})


@pytest.mark.parametrize(
    ("name", "shape", "scale", "mean_shape", "age"),
    [
        ("bearing-cage", 2.035319, 11792.18, 2.129754, 0),
        ("shock-absorber", 3.16047, 27718.7, 3.069589, 14481.99),
        ("circuit-breaker", 3.726745, 81.1473, 3.686691, 42.99226),
    ],
)
def test_published_life_tables(field_data, name, shape, scale, mean_shape, age):
    lives = life_table(field_data, name)
    best, advice = advise(**lives, method="mle").life, advise(**lives, **COSTS)
    assert (best.shape.estimate, best.scale.estimate) == pytest.approx((shape, scale), rel=1e-5)
    assert (advice.life.shape.estimate, advice.policy.age or 0) == pytest.approx((mean_shape, age), rel=3e-4)


def test_bearing_cages_next_300_hours(field_data):
    spares = advise(
        **life_table(field_data, "bearing-cage"), method="mle", horizon=300, renewals=False
    ).spares
    assert (spares.expected_failures, spares.stock) == (pytest.approx(5.058, rel=1e-3), 9)


def test_minimal_repair_of_shock_absorbers(field_data):
    advice = advise(**life_table(field_data, "shock-absorber"), policy="minimal_repair", **COSTS)
    assert advice.policy.age == pytest.approx(13327.5, rel=1e-4)
