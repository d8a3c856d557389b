"""Mode costs, discounting and limits, against plain sums on a fine grid, for lifetimes of every form."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from tests.core.plain import COSTS, NOTHING, advise, codes, lives
from wearplan import Case, Evidence, Fleet, recommend
from wearplan.curves import curves
from wearplan.decisions.confidence import confidence
from wearplan.decisions.moving import MoveCosts
from wearplan.lifetime import mean_hazard, predictive

KNOWN = {"shape": 2.5, "scale": 1000}


def seen(life, mode=None):
    end = np.random.default_rng(1).uniform(0.3, 2, len(life))
    return Evidence.of(np.minimum(life, end), life < end, mode=mode)


RANDOM = np.random.default_rng(0)
SURGE, WEAR = 2.5 * RANDOM.weibull(1, 300), RANDOM.weibull(6, 300)
FORMS = {
    "Weibull": seen(RANDOM.weibull(2.5, 60)),
    "weak batch": seen(np.where(RANDOM.random(300) < 0.15, 0.1 * RANDOM.weibull(1.5, 300), WEAR)),
    "free period": seen(0.5 + 0.6 * RANDOM.weibull(1.2, 300)),
    "two suppliers": seen(np.where(RANDOM.random(300) < 0.3, 0.3, 1.2) * RANDOM.weibull(8, 300)),
    "modes": seen(np.minimum(SURGE, WEAR), np.where(SURGE < WEAR, "surge", "wear")),
}
TERMS = {
    "plain": {},
    "a dear failure": {"cost_failure": 30},
    "a dear mode": {"mode_costs": {"WEAR": 40}},
    "discounted": {"discount_rate": 0.5, "mode_costs": {"wear": 10}},
    "repairs": {"policy": "minimal_repair"},
    "discounted repairs": {"policy": "minimal_repair", "discount_rate": 0.5, "mode_costs": {"wear": 10}},
    "best fit": {"method": "mle", "discount_rate": 0.2, "mode_costs": {"wear": 10}},
    "a limit": {"max_age": 0.45},
}


def plain_costs(case, advice, last=1.6):
    """Ages, and the expected cost rate of replacing at each."""
    life = (predictive if case.policy == "age" else mean_hazard)([advice.lifetime])
    ages = np.linspace(0, last, 8001)[1:]
    added = {
        name: np.diff(mode.cumulative_hazard(np.log(ages)[None])[0], prepend=0)
        for name, mode in life.modes.items()
    }
    lost = sum(added.values()) * (case.policy == "age") + math.log1p(case.discount_rate) * ages[0]
    within = np.exp(lost / 2 - np.cumsum(lost))
    failures = np.cumsum(within * sum(case.cost_of(name) * hazard for name, hazard in added.items()))
    return ages, (np.exp(-np.cumsum(lost)) + failures) / np.cumsum(within * ages[0])


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("form", FORMS)
def test_the_advised_age_is_the_cheapest(form, terms):
    case = Case(evidence=FORMS[form], unit="year", **COSTS | TERMS[terms])
    [advice] = recommend([case])
    policy = advice.policy
    if policy.age is None:
        assert case.method == "mle"  # one Weibull through a mixture may not wear
        return
    ages, costs = plain_costs(case, advice, case.max_age or max(1.2, 1.5 * policy.age))
    least = np.interp(policy.age, ages, costs)
    assert least == pytest.approx(costs.min(), rel=0.003)
    assert policy.cost_rate == pytest.approx(least, rel=0.004 if case.method == "mle" else 0.08)
    # Where a free period ends the dip is a corner, and its cost is less exactly interpolated.
    slack = 0.007 if form == "free period" else 0.004
    assert np.interp(policy.window.low, ages, costs) == pytest.approx(1.02 * least, rel=slack)
    assert policy.window.low <= policy.age <= policy.window.high <= (case.max_age or math.inf)


@pytest.mark.parametrize("terms", ["plain", "discounted", "discounted repairs"])
def test_the_cost_curve_follows_the_lifetime_and_the_terms(terms):
    case = Case(evidence=FORMS["modes"], unit="year", **COSTS | TERMS[terms])
    [advice] = recommend([case])
    drawn, (ages, costs) = curves(case, advice).cost, plain_costs(case, advice)
    assert drawn.estimate[drawn.age.index(advice.policy.age)] == pytest.approx(advice.policy.cost_rate)
    assert drawn.estimate[:60] == pytest.approx(np.interp(drawn.age[:60], ages, costs), rel=0.03)


def test_a_dear_mode_is_prevented_though_most_units_fail_cheaply_first():
    cheap, dear = 0.4 * RANDOM.weibull(1, 3000), RANDOM.weibull(10, 3000)
    evidence = Evidence.of(np.minimum(cheap, dear), True, mode=np.where(cheap < dear, "cheap", "dear"))
    case = Case(evidence=evidence, cost_planned=1, cost_failure=1, mode_costs={"dear": 15}, method="mle")
    [advice] = recommend([case])
    ages, costs = plain_costs(case, advice)
    assert costs.min() < 0.7 * costs[-1]
    assert advice.policy.age == pytest.approx(ages[costs.argmin()], rel=0.01)


class TestLimits:
    def test_one_that_binds_says_what_it_costs(self):
        advice, free = advise(**KNOWN, **COSTS, max_age=300), advise(**KNOWN, **COSTS)
        limit = advice.policy.limit
        assert (advice.policy.age, limit.binds, limit.cheapest_age) == (300, True, free.policy.age)
        assert limit.extra_cost == pytest.approx(advice.policy.cost_rate / free.policy.cost_rate - 1)
        assert [notice.message for notice in advice.notices] == [
            "max_age sets the age at 300, which costs about 16% more than replacing at 493."
        ]

    def test_one_that_does_not_bind_only_ends_the_window(self):
        advice = advise(**KNOWN, **COSTS, max_age=500)
        assert advice.policy.age == advise(**KNOWN, **COSTS).policy.age
        assert (advice.policy.limit.binds, advice.policy.window.high, advice.notices) == (False, 500, ())

    def test_the_tighter_one_counts(self):
        policy = advise(**KNOWN, **COSTS, max_age=400, max_failure_chance=0.05).policy
        assert (policy.limit.setting, policy.age) == ("max_failure_chance", pytest.approx(304.807, rel=1e-5))

    def test_the_chance_allows_for_the_doubt(self):
        advice = advise(Evidence.of(*lives(1, 8)), **COSTS, max_failure_chance=0.01)
        assert advice.lifetime.failure_chance(0, advice.policy.age) == pytest.approx(0.01, rel=0.01)

    @pytest.mark.parametrize(
        "terms",
        [
            {"shape": 1, "scale": 1000, **COSTS},
            {"shape": 0.7, "scale": 10, **COSTS},
            {"shape": 1, "scale": 1000, "policy": "minimal_repair", **COSTS},
            KNOWN,
            {"evidence": Evidence.of(500, False), **COSTS},
        ],
        ids=["random", "far beyond the life", "repairs", "no costs", "no failures"],
    )
    def test_it_gives_an_age_where_there_would_be_none(self, terms):
        advice = advise(**terms, max_age=400, fleet=Fleet.of(399.99, 3), horizon=0.02)
        assert (advice.policy.action, advice.policy.age) == ("replace_at_age", 400)
        assert "limit_binds" in codes(advice)
        assert confidence(advice.policy, advice.life) == 1
        assert advice.spares.expected_planned == pytest.approx(3, abs=0.01)


class TestDiscounting:
    def age(self, **terms):
        return advise(**COSTS, shape=2.5, **terms).policy.age

    def test_it_puts_the_age_off_by_the_same_time_in_any_unit(self):
        years = self.age(scale=20, unit="year", discount_rate=0.08)
        assert years > 1.05 * self.age(scale=20, unit="year")
        assert self.age(scale=240, unit="month", discount_rate=0.08) == pytest.approx(12 * years)
        assert self.age(scale=2000, unit="km", year=100, discount_rate=0.08) == pytest.approx(100 * years)
        metered = {"unit": "km", "horizon_unit": "month", "fleet": Fleet.of([0, 0], pace=[5, 15])}
        assert self.age(scale=2400, discount_rate=0.08, **metered) == pytest.approx(120 * years)

    @pytest.mark.parametrize("terms", [{}, {"unit": "km"}, {"unit": "km", "horizon_unit": "day"}])
    def test_it_says_when_a_year_is_not_known(self, terms):
        advice = advise(**KNOWN, **COSTS, discount_rate=0.08, **terms)
        assert (advice.policy.age, codes(advice)) == (self.age(scale=1000), {"not_discounted"})


def test_a_cost_for_a_mode_that_is_not_in_the_records_is_named():
    assert "unused_mode_cost" in codes(advise(FORMS["modes"], **COSTS, mode_costs={"wearout": 9}))


@pytest.mark.parametrize("shape", [1.0001, 1.01, 1.04])
def test_a_nearly_constant_hazard_is_repaired_for_ever(shape):
    assert advise(shape=shape, scale=1, policy="minimal_repair", **COSTS).policy.age is None


def test_doubtful_wear_gives_no_age_far_beyond_the_records_under_minimal_repair():
    ages = 60 * ((np.arange(13) + 0.5) / 13) ** 0.95
    evidence = Evidence.of([*ages, 60], np.arange(14) < 13, count=[1] * 13 + [180])
    advice = advise(evidence, policy="minimal_repair", cost_planned=1, cost_failure=0.5)
    assert 0.5 < advice.life.wear_out < 0.8
    assert advice.policy.action == "run_to_failure"


def test_random_failures_never_give_an_absurd_age_under_minimal_repair():
    evidence = [Evidence.of(*lives(seed, 400, 1.02)) for seed in range(20)]
    for advice in recommend([Case(evidence=one, policy="minimal_repair", **COSTS) for one in evidence]):
        interval = advice.policy.age_interval
        assert max(advice.policy.age or 0, (interval and interval.high) or 0) < 10


def test_time_spans_are_read_in_the_cases_unit():
    spans = Evidence.of(np.array([40, 50], "timedelta64[D]"), True)
    case = Case(evidence=spans, horizon=timedelta(weeks=2), max_age=np.timedelta64(48, "h"))
    assert (case.unit, case.horizon, case.max_age) == ("day", 14, 2)
    assert Case(evidence=NOTHING, unit="hour", lead_time=timedelta(days=2)).lead_time == pytest.approx(48)
    with pytest.raises(ValueError, match=r"^unit must be 'day'"):
        replace(case, unit="hour")
    with pytest.raises(ValueError, match=r"^horizon is a time span"):
        Case(evidence=NOTHING, unit="km", horizon=timedelta(days=2))


@pytest.mark.parametrize("terms", ["plain", "discounted", "discounted repairs"])
def test_moving_a_date_costs_least_at_the_advised_age(terms):
    case = Case(evidence=FORMS["modes"], unit="year", **COSTS | TERMS[terms])
    [advice] = recommend([case])
    moves, ages = MoveCosts(case, advice.lifetime, advice.policy), np.linspace(0.2, 1.2, 1001)
    assert ages[moves.at(0.2, ages).argmin()] == pytest.approx(advice.policy.age, rel=0.01)
    assert (np.diff(moves.at(50, [50, 51, 52])) > 0).all()
