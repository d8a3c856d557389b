"""Proof tests and inspections, against closed forms and against simulated units."""

import numpy as np
import pytest

from wearplan import Case, Evidence, Fleet, recommend
from wearplan.curves import curves
from wearplan.decisions.confidence import confidence
from wearplan.decisions.periodic.cycles import cycle
from wearplan.models.weibull import Weibulls

NO_LIVES = Evidence.of([], [])
TESTS = {"policy": "proof_test", "cost_test": 100, "cost_failure": 500, "cost_hidden": 2}
INSPECTIONS = {
    "policy": "inspect",
    "warning_time": 2000,
    "cost_test": 40,
    "cost_planned": 1000,
    "cost_failure": 20000,
}


def advise(evidence=NO_LIVES, **terms):
    [advice] = recommend([Case(evidence=evidence, **{"unit": "hour"} | terms)])
    return advice


def notices(advice):
    return {notice.code: notice.message for notice in advice.notices}


def lives(count, shape, scale, seed=1):
    life = scale * np.random.default_rng(seed).weibull(shape, count)
    return Evidence.of(np.minimum(life, 1.5 * scale), life < 1.5 * scale)


def simulated_cost_rate(case, life, interval, random):
    """Follows each unit to its renewal, with none of the planner's sums."""
    if case.policy == "proof_test":
        tests = np.ceil(life / interval)
        cost = tests * case.cost_test + case.cost_failure + case.cost_hidden * (tests * interval - life)
        return cost.sum() / (tests * interval).sum()
    first_chance = np.maximum(np.ceil((life - case.warning_time) / interval), 1)
    finding = first_chance + random.geometric(case.detection, len(life)) - 1
    found = finding * interval < life
    inspections = np.where(found, finding, np.floor(life / interval))
    cost = inspections * case.cost_test + np.where(found, case.cost_planned, case.cost_failure)
    return cost.sum() / np.where(found, finding * interval, life).sum()


@pytest.mark.parametrize("shape", [0.7, 1, 2.5, 8])
@pytest.mark.parametrize(
    "terms",
    [
        TESTS,
        INSPECTIONS,
        INSPECTIONS | {"detection": 0.8},
        INSPECTIONS | {"detection": 0.3, "warning_time": 9000},
    ],
)
def test_cost_rates_are_those_of_simulated_units(shape, terms):
    random, case = np.random.default_rng(2), Case(evidence=NO_LIVES, **terms)
    life = 20000 * (-np.log((np.arange(200_000) + 0.5) / 200_000)) ** (1 / shape)
    intervals = np.array([60, 700, 1000, 1300, 2000, 3100, 12000, 50000.0])
    known = Weibulls(np.array([shape], float), np.log([20000]))
    [rates] = cycle(case, known, intervals).cost_rate(case, case.cost_failure)
    simulated = [simulated_cost_rate(case, life, interval, random) for interval in intervals]
    assert rates == pytest.approx(simulated, rel=0.01)


@pytest.mark.parametrize(
    ("shape", "interval", "cost_rate", "unavailability"),
    [(1, 2275.88, 0.0985496, 0.0224174), (2.5, 2163.75, 0.10483, 0.0238061)],
)
def test_the_cheapest_proof_test(shape, interval, cost_rate, unavailability):
    advice = advise(shape=shape, scale=50000, **TESTS)
    policy = advice.policy
    assert (policy.action, policy.age, confidence(policy, advice.life)) == ("test_every", None, 1)
    assert (policy.interval, policy.unavailability) == pytest.approx((interval, unavailability), rel=2e-3)
    assert policy.cost_rate == pytest.approx(cost_rate, rel=1e-4)
    ends = [
        advise(shape=shape, scale=50000, present_interval=end, **TESTS).policy.saving_over_present.estimate
        for end in (policy.window.low, policy.window.high)
    ]
    assert ends == pytest.approx([1 - 1 / 1.02] * 2, abs=5e-4)


@pytest.mark.parametrize(("detection", "cost_rate"), [(1, 0.143217), (0.8, 0.162294)])
def test_the_cheapest_inspection(detection, cost_rate):
    policy = advise(shape=1, scale=20000, detection=detection, **INSPECTIONS).policy
    assert (policy.action, policy.cost_rate) == ("inspect_every", pytest.approx(cost_rate, rel=0.01))
    assert policy.saving_over_failure.estimate == pytest.approx(1 - policy.cost_rate)


def test_a_sure_inspection_of_a_worn_part_comes_once_in_each_warning_time():
    policy = advise(shape=4, scale=20000, **INSPECTIONS).policy
    assert (policy.interval, policy.found_in_time) == pytest.approx((2000, 1), rel=2e-4)
    assert policy.window.low < 1950 < policy.window.high < 2020


@pytest.mark.parametrize("limit", [0.3, 0.01, 1e-5, 1e-8])
def test_a_limit_on_unavailability_needs_no_costs(limit):
    policy = advise(shape=1, scale=50000, policy="proof_test", max_unavailability=limit).policy
    in_lives = policy.interval / 50000
    assert 1 + np.expm1(-in_lives) / in_lives == pytest.approx(limit, rel=1e-3)
    assert (policy.unavailability <= limit, policy.limit.binds, policy.cost_rate) == (True, True, None)


def test_a_limit_that_binds_says_what_it_costs():
    free, loose, tight = (
        advise(shape=1, scale=50000, max_unavailability=limit, **TESTS) for limit in (None, 0.1, 0.01)
    )
    assert (loose.policy.interval, loose.policy.limit.binds) == (pytest.approx(2276, rel=2e-3), False)
    assert tight.policy.interval == tight.policy.window.high == pytest.approx(1006.72, rel=1e-4)
    assert tight.policy.limit.extra_cost == pytest.approx(tight.policy.cost_rate / free.policy.cost_rate - 1)
    assert "more than testing every 2,280 hours" in notices(tight)["limit_binds"]


def test_doubt_about_the_life_shortens_the_interval_that_a_limit_allows():
    terms = {"policy": "proof_test", "max_unavailability": 0.01}
    few, many = (advise(lives(count, 2, 50000), **terms).policy for count in (6, 600))
    assert many.interval == pytest.approx(advise(shape=2, scale=50000, **terms).policy.interval, rel=0.05)
    for policy in few, many:
        assert policy.age_interval.low < policy.interval < policy.age_interval.high
        assert policy.unavailability_interval.low < 0.01 < policy.unavailability_interval.high
    assert few.unavailability_interval.high > 1.2 * many.unavailability_interval.high


@pytest.mark.parametrize("terms", [TESTS, INSPECTIONS | {"detection": 0.8}])
@pytest.mark.parametrize("method", ["bayes", "mle"])
def test_the_curve_is_lowest_at_the_advice_for_any_form(terms, method):
    random = np.random.default_rng(3)
    surge, wear = random.exponential(60000, 150), 20000 * random.weibull(6, 150)
    evidence = Evidence.of(np.minimum(surge, wear), True, mode=np.where(surge < wear, "surge", "wear"))
    case = Case(evidence=evidence, fleet=Fleet.of(0, 10), unit="hour", method=method, **terms)
    [advice] = recommend([case])
    cost = curves(case, advice).cost
    assert advice.policy.cost_rate == pytest.approx(cost.estimate[cost.age.index(advice.policy.interval)])
    assert advice.policy.cost_rate == pytest.approx(min(cost.estimate), rel=0.005)
    assert advice.yearly.cost == pytest.approx(advice.policy.cost_rate * 10 * 8766)


def test_checks_that_do_not_pay_are_not_advised():
    tests = advise(shape=1, scale=50000, **TESTS | {"cost_hidden": 0.001})
    inspections = advise(shape=1, scale=20000, **INSPECTIONS | {"cost_test": 5000})
    assert (tests.policy.action, tests.policy.cost_rate) == ("run_to_failure", pytest.approx(0.001))
    assert (inspections.policy.action, inspections.policy.cost_rate) == ("run_to_failure", pytest.approx(1))
    assert "cost_hidden" in tests.summary
    assert inspections.summary.startswith("Do not inspect")


def test_each_group_has_its_own_interval():
    life = np.random.default_rng(4).weibull(2, 200) * np.repeat([10000, 90000], 100)
    advice = advise(Evidence.of(life, True, group=np.repeat(["sour", "sweet"], 100)), **TESTS)
    sour, sweet = (group.policy.interval for group in advice.groups)
    assert sweet / sour == pytest.approx(3, rel=0.15)
    assert advice.summary.startswith("Test every")
    assert "for sour and" in advice.summary


def test_the_spares_follow_the_checks():
    terms = {"shape": 1, "scale": 20000, "fleet": Fleet.of(0, 100), "horizon": 1e6}
    tested, inspected = advise(**terms, **TESTS), advise(**terms, **INSPECTIONS)
    assert tested.spares.expected_failures == pytest.approx(
        5000 * (1 - tested.policy.unavailability), rel=0.01
    )
    used = inspected.spares.expected_failures + inspected.spares.expected_planned
    assert 5300 < used < 5000 / 0.9
    assert inspected.spares.expected_planned == pytest.approx(used * inspected.policy.found_in_time)


def test_settings_that_do_not_go_together_are_named():
    with pytest.raises(ValueError, match="'inspect' needs warning_time"):
        advise(policy="inspect")
    with pytest.raises(ValueError, match="max_age cannot go with policy 'proof_test'"):
        advise(max_age=5, **TESTS)
    unused = notices(advise(shape=2, scale=9, max_unavailability=0.01, detection=0.5))["unused_settings"]
    assert "max_unavailability is for proof_test and detection is for inspect" in unused
    lacking = advise(shape=2, scale=9, policy="proof_test", cost_test=1)
    assert lacking.policy.action == "need_costs"
    assert "needs cost_hidden and cost_failure, or max_unavailability" in lacking.summary


def test_finds_that_were_logged_as_swaps_are_queried():
    terms = INSPECTIONS | {"fleet": Fleet.of(500, 20)}
    ages, counts = [9000, 15000, 21000, 500], [10, 10, 10, 20]
    swaps, failures = (Evidence.of(ages, failed, count=counts) for failed in ([1, 0, 0, 0], [1, 1, 1, 0]))
    assert notices(advise(swaps, **terms))["finds_not_counted"].startswith("20 units came out")
    assert "finds_not_counted" not in notices(advise(failures, **terms))


def valves(random, shape, mean, units=50, years=8):
    """Each is tested yearly, and renewed if it has failed."""
    rows = []
    for _ in range(units):
        left = years
        while (found := np.ceil(mean * random.weibull(shape))) <= left:
            rows.append((found, True, found - 1))
            left -= found
        rows.append((left, False, np.nan))
    age, failed, last_good = np.array(rows).T
    return Evidence.of(age, failed, last_good=last_good)


def test_valves_with_a_constant_hazard_seldom_get_an_age_and_are_pointed_to_proof_tests():
    random, terms = np.random.default_rng(5), {"unit": "year", "cost_planned": 1, "cost_failure": 100}
    plans = [advise(valves(random, 1, mean), **terms) for mean in [2, 5, 20] * 10]
    ages = [advice.policy.age for advice in plans if advice.policy.age]
    assert len(ages) <= 3
    assert min(ages, default=1) >= 1
    for advice in plans:
        if advice.policy.age is None:
            assert "show no wear" in advice.summary
            assert "proof_test" in notices(advice)["found_at_tests"]


def test_tests_that_show_wear_give_an_age_but_none_below_their_interval():
    evidence = valves(np.random.default_rng(6), 3, 3)
    mild, dear = (advise(evidence, unit="year", cost_planned=1, cost_failure=cost) for cost in (3, 300))
    assert (mild.policy.age, dear.policy.age) == (pytest.approx(1.9, rel=0.1), pytest.approx(1))
    assert "younger ages" in notices(dear)["found_at_tests"]
    assert advise(evidence, unit="year", cost_planned=1, cost_failure=300, max_age=0.5).policy.age == 0.5
