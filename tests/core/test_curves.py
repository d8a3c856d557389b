import numpy as np
import pytest
from scipy import integrate, stats

from tests.core.plain import COSTS, NOTHING, lives
from wearplan import Case, Evidence, Fleet, recommend
from wearplan.curves import Curves, curves


def drawn(evidence, **terms):
    case = Case(evidence=evidence, **terms)
    [advice] = recommend([case])
    return advice, curves(case, advice)


@pytest.mark.parametrize(
    "terms", [{}, {"method": "mle"}, {"policy": "minimal_repair"}, {"shape": 2, "scale": 1}]
)
def test_the_cost_curve_passes_through_the_advice(terms):
    advice, found = drawn(Evidence.of(*lives(1, 80)), **COSTS, present_interval=3, **terms)
    cost = found.cost
    assert cost.estimate[cost.age.index(advice.policy.age)] == pytest.approx(advice.policy.cost_rate)
    assert min(cost.estimate) == pytest.approx(advice.policy.cost_rate, rel=0.002)
    assert 3 in cost.age
    for band in cost, found.survival:
        assert (np.diff([band.low, band.estimate, band.high], axis=0) >= 0).all()
    if saving := advice.policy.saving_over_failure:
        assert 1 - advice.policy.cost_rate / found.run_to_failure.estimate == pytest.approx(
            saving.estimate, abs=0.01
        )


def test_the_survival_band_passes_through_the_b10_interval():
    advice, found = drawn(Evidence.of(*lives(1, 30)))
    b10, band = advice.life.b10, found.survival
    for age, line in (b10.low, band.low), (b10.estimate, band.estimate), (b10.high, band.high):
        assert np.interp(age, band.age, line) == pytest.approx(0.9, abs=0.004)


def test_kaplan_meier_matches_scipys():
    age, failed, _ = lives(2, 50)
    line = drawn(Evidence.of(age, failed))[1].kaplan_meier
    expected = stats.ecdf(stats.CensoredData.right_censored(age, ~failed)).sf
    assert line.y == pytest.approx(expected.evaluate(np.array(line.x) * (1 + 1e-12)))


def test_kaplan_meier_counts_a_unit_only_from_its_entry():
    line = drawn(Evidence.of([2, 5, 5, 6, 7], [1, 1, 0, 0, 0], entry=[0, 0, 2, 3, 5]))[1].kaplan_meier
    assert (line.x, line.y) == (pytest.approx([0, 2, 5, 7]), pytest.approx([1, 1 / 2, 1 / 3, 1 / 3]))


def test_many_failures_give_a_line_of_bounded_length():
    assert len(drawn(Evidence.of(*lives(1, 5000)))[1].kaplan_meier.x) <= 303


def test_the_shapes_densities():
    advice, found = drawn(Evidence.of(*lives(1, 300)))
    prior, posterior = found.shape_prior, found.shape_posterior
    assert prior.y[5:] == pytest.approx(stats.beta(1.5, 4, loc=0.5, scale=7.5).pdf(prior.x[5:]), abs=1e-3)
    assert integrate.trapezoid(np.multiply(posterior.x, posterior.y), posterior.x) == pytest.approx(
        advice.life.shape.estimate
    )


@pytest.mark.parametrize("units", [3, 5000])
def test_the_bars_up_to_the_stock_hold_all_but_the_risk(units):
    advice, found = drawn(Evidence.of(*lives(1, 30)), fleet=Fleet.of(0.5, units), horizon=0.5)
    bars, spares = found.demand, advice.spares
    assert len(bars.count) <= 42
    assert sum(bars.chance) == pytest.approx(1, abs=0.008)
    [risk] = [row.chance for row in spares.at_least if row.count == spares.stock + 1]
    covered = sum(
        chance for count, chance in zip(bars.count, bars.chance, strict=True) if count <= spares.stock
    )
    assert covered == pytest.approx(1 - risk, abs=0.003)


def test_with_no_fit_only_the_records_are_drawn():
    assert drawn(NOTHING)[1] == Curves()
    assert drawn(Evidence.of(5, False))[1].kaplan_meier.y == [1, 1]
