"""The forecast against a plain simulation, and against the stock's demand."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.forecast import FAILURE, PLANNED, as_array, case_of, held, simulated
from tests.core.plain import COSTS, NOTHING, lives
from tests.core.test_hard_inputs import wild_case
from tests.core.test_limits_and_costs import FORMS
from tests.core.test_spares import CASES
from wearplan import Case, Evidence, Fleet, recommend
from wearplan.forecasting import Forecaster, forecast_work

MONTHS = np.linspace(0, 1, 13)


def known(shape, scale, fleet, **terms):
    return Case(evidence=NOTHING, shape=shape, scale=scale, fleet=fleet, unit="year", **terms)


@pytest.mark.parametrize(("shape", "scale"), [(2.5, 1), (6, 0.3), (0.6, 1), (2, 0.02)])
def test_each_month_matches_a_simulation(shape, scale):
    random = np.random.default_rng(0)
    ages = random.uniform(0, 0.8 * scale, 10 if scale < 0.1 else 100)
    case = replace(case_of(NOTHING, ages), shape=shape, scale=scale)
    told = as_array(forecast_work(case))
    truth = simulated(ages, recommend([case])[0].policy.age or np.inf, [(shape, scale)], MONTHS, 1500, random)
    assert (np.abs(told[0] - truth.mean(axis=0)) <= 0.015 * told[0] + 4 * truth.std(axis=0) / 1500**0.5).all()
    assert 0.88 < np.nanmean(held(truth, told)) < 0.96
    assert np.nanmin(held(truth, told)) > 0.85


@pytest.mark.parametrize("name", CASES)
def test_the_total_is_the_stocks_demand(name):
    case = replace(CASES[name], year=CASES[name].horizon)
    spares, total = recommend([case])[0].spares, forecast_work(case, "quarter").total.advised
    assert total.failures.estimate == pytest.approx(spares.expected_failures, rel=0.015)
    assert total.planned.estimate == pytest.approx(spares.expected_planned, rel=0.005, abs=0.005)
    assert total.spares.high == pytest.approx(spares.stock, rel=0.02, abs=1)


def test_groups_and_modes_are_followed():
    age, failed, _ = lives(1, 80, 3)
    evidence = Evidence.of([*age, *3 * age], [*failed, *failed], group=["hot"] * 80 + ["cold"] * 80)
    fleet = Fleet.of([0.1, 0.1], [10, 20], group=["hot", "cold"])
    grouped = Case(evidence=evidence, fleet=fleet, unit="year", horizon=1, **COSTS)
    spares, total = recommend([grouped])[0].spares, forecast_work(grouped).total.advised
    assert total.spares.estimate == pytest.approx(
        spares.expected_failures + spares.expected_planned, rel=0.005
    )
    assert 18 < total.spares.estimate < 26  # two of each hot unit, and few of the cold

    modes = Case(
        evidence=FORMS["modes"], fleet=Fleet.of(0, 100), unit="year", mode_costs={"wear": 50}, **COSTS
    )
    young, old = (forecast_work(modes).periods[at].run_to_failure for at in (0, 11))
    assert young.cost.estimate / young.failures.estimate == pytest.approx(5, rel=0.1)
    assert old.cost.estimate / old.failures.estimate > 35


def test_an_old_fleet_shows_its_coming_wave():
    failures = [
        one.run_to_failure.failures.estimate
        for one in forecast_work(known(12, 10, Fleet.of(7, 500)), "year").periods
    ]
    assert failures == pytest.approx(
        -500 * np.diff(np.exp(0.7**12 - (np.arange(7, 13) / 10) ** 12)), rel=0.01
    )


def test_present_practice_keeps_its_dates_and_money_follows_the_jobs():
    case = known(3, 1e4, Fleet.of(0, 50), present_interval=0.5, price=0.25, **COSTS)
    found = forecast_work(case, "quarter")
    assert [one.present.planned.estimate for one in found.periods] == pytest.approx([0, 50, 0, 50], abs=1e-4)
    present = found.total.present
    assert (present.planned.low, present.planned.high) == pytest.approx((100, 100))
    assert (present.cost.estimate, present.spares_cost.estimate) == pytest.approx((100, 25))


def test_a_few_spares_cost_a_whole_number_of_prices():
    total = forecast_work(known(1, 1, Fleet.of(0, 3), price=40, **COSTS)).total.advised
    assert (total.spares_cost.low, total.spares_cost.high) == (40 * total.spares.low, 40 * total.spares.high)


def test_parts_add_up_as_independent():
    total = forecast_work([known(1, 10, Fleet.of(0, 20))] * 50, "year", 1).total.advised.failures
    assert (total.estimate, total.high) == (pytest.approx(100, rel=1e-3), stats.poisson(100).ppf(0.95))
    assert 0.9 <= np.diff(stats.poisson(100).cdf([total.low - 1, total.high])) < 0.92

    doubtful = Case(evidence=Evidence.of(*lives(1, 20)), fleet=Fleet.of(0.3, 1000), unit="year")
    one, many = (forecast_work([doubtful] * count, "year", 1).total.advised.failures for count in (1, 16))
    assert many.high - many.low == pytest.approx(4 * (one.high - one.low), rel=0.2)


def test_a_later_start_leaves_out_what_comes_before():
    case = known(3, 1, Fleet.of([0, 0.3, 2], 10), **COSTS)
    later = Forecaster([0.5, 0.75, 1])
    later.add("part", case, recommend([case])[0])
    assert as_array(later.result())[0, :2] == pytest.approx(
        as_array(forecast_work(case, "quarter"))[0, 2:4], rel=0.01
    )


def test_what_is_left_out_is_named():
    fleet = Fleet.of(1, 5)
    found = forecast_work(
        {
            "whole": known(2, 1, fleet, present_interval=1, price=1, **COSTS),
            "bare": known(2, 1, fleet),
            "new": Case(evidence=Evidence.of(1, False, count=5), fleet=fleet, unit="year"),
            "tyre": replace(known(2, 1, fleet), unit="km"),
            "tip": known(2, 1, fleet, max_age=1e-6),
        }
    )
    assert [one.part for one in found.parts] == ["whole", "bare"]
    named = {"no_lifetime": "new", "no_calendar": "tyre", "too_frequent": "tip"}
    named |= dict.fromkeys(("no_costs", "no_price", "no_present_interval"), "bare")
    assert [notice.code for notice in found.notices] == list(named)
    assert all(f": {named[notice.code]}." in notice.message for notice in found.notices)


@pytest.mark.parametrize("asked", [{"by": "week"}, {"periods": 0}, {"periods": 121}])
def test_a_bad_question_names_its_argument(asked):
    with pytest.raises(ValueError, match=f"^{next(iter(asked))} must"):
        forecast_work([], **asked)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_no_valid_case_crashes_or_gives_nan():
    for case in map(wild_case, range(80)):
        found = forecast_work(replace(case, year=case.horizon), "year", 1)
        json.dumps(asdict(found), allow_nan=False)
        assert 0 <= found.total.advised.spares.low <= found.total.advised.spares.high


def test_a_part_that_never_failed_keeps_its_scheduled_swaps():
    unfailed = Evidence.of(0.5, False, count=40)
    case = Case(evidence=unfailed, fleet=Fleet.of(0.1, 10), present_interval=0.5, unit="year", **COSTS)
    found = forecast_work(case)
    assert (found.total.present.planned.estimate, found.total.present.cost.estimate) == pytest.approx(
        (20, 20)
    )
    assert found.total.advised == found.total.present
    assert [notice.code for notice in found.notices] == ["only_scheduled"]


def test_units_that_share_a_date_beside_an_edge_are_in_doubt_in_the_period_that_holds_it():
    for age in np.linspace(0.095, 0.105, 6):  # the second date lies about the middle of the year
        case = known(3, 1, Fleet.of(age, 400), max_age=0.3, cost_planned=PLANNED, cost_failure=FAILURE)
        truth = simulated(np.full(400, age), 0.3, [(3, 1)], MONTHS[::3], 300, np.random.default_rng(0))
        assert np.nanmin(held(truth, as_array(forecast_work(case, "quarter")))) > 0.84


@pytest.mark.parametrize(
    "terms",
    [
        {"policy": "proof_test", "cost_hidden": 300, "cost_failure": 5},
        {"policy": "inspect", "warning_time": 0.1, "cost_planned": 1, "cost_failure": 30},
    ],
)
def test_tests_and_inspections_cost_what_the_advice_says_in_the_long_run(terms):
    case = known(1, 2, Fleet.of(0, 100), cost_test=0.2, present_interval=0.5, **terms)
    [advice], year = recommend([case]), forecast_work(case, "year").periods[-1]
    assert year.advised.tests == pytest.approx(100 / advice.policy.interval)
    assert year.present.tests == pytest.approx(200)
    assert year.advised.cost.estimate == pytest.approx(advice.yearly.cost, rel=0.02)
    saved = year.present.cost.estimate - year.advised.cost.estimate
    assert saved == pytest.approx(advice.yearly.saving_over_present, rel=0.03)
    found_in_time = year.advised.planned.estimate / year.advised.spares.estimate
    assert found_in_time == pytest.approx(advice.policy.found_in_time or 0, abs=0.01)
