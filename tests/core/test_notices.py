"""Each notice comes when it should, and seldom when it should not."""

import re

import numpy as np
import pytest

from tests.core.plain import COSTS, advise, codes, lives
from wearplan import Case, Evidence, Fleet, Prior, recommend

WORDS = Prior.from_words(life=(3, 6), shape=(2, 4))
PHOTON_STOPS = Evidence.of([43, 43.8, 49.3, 63.6], [1, 1, 1, 0], count=[1, 1, 1, 115])


@pytest.mark.parametrize(
    ("data", "terms", "says"),
    [
        (lives(1, 20, 3, scale=0.3), {"prior": WORDS}, "far less long than the prior"),
        (lives(1, 20, 3, scale=100), {"prior": WORDS}, "far longer than the prior"),
        ((30, False, 0, 10), {"prior": WORDS}, "far longer than the prior"),
        (lives(1, 100, 0.9, scale=4), {"prior": WORDS}, "the prior all but rules out"),
        (lives(1, 50, 3), {"shape": 3, "scale": 2}, "far less long than the given lifetime"),
    ],
)
def test_data_that_contradict_the_prior(data, terms, says):
    notices = advise(Evidence.of(*data), **terms).notices
    assert any(notice.code == "prior_conflict" and says in notice.message for notice in notices)


def test_two_ways_of_failing_fit_badly():
    random = np.random.default_rng(0)
    ages = np.concatenate((0.1 * random.weibull(2, 25), random.weibull(6, 50)))
    assert "poor_fit" in codes(advise(Evidence.of(ages, True), model="weibull"))
    assert "poor_fit" not in codes(advise(Evidence.of(ages, True)))


def test_a_wrong_known_shape_fits_badly():
    assert "poor_fit" in codes(advise(Evidence.of(*lives(1, 100, 3)), shape=1))


@pytest.mark.parametrize(("count", "rounded"), [(25, False), (400, False), (400, True)])
def test_false_alarms_are_rare(count, rounded):
    random = np.random.default_rng(0)
    cases = []
    for seed in range(300):
        shape, scale = random.uniform(2, 4), random.uniform(3, 6)
        age, failed, entry = lives(seed, count, shape, scale, truncated=seed % 2 and not rounded)
        cases.append(
            Case(evidence=Evidence.of(np.round(age) if rounded else age, failed, entry), prior=WORDS)
        )
    alarms = [codes(advice) & {"poor_fit", "prior_conflict", "shape_at_bound"} for advice in recommend(cases)]
    assert sum(map(bool, alarms)) <= 9


def test_few_young_failures_give_advice_with_its_doubts():
    advice = advise(PHOTON_STOPS, **COSTS)
    assert advice.policy.extrapolated
    assert codes(advice) == {"extrapolated", "uncertain_saving"}


def test_running_to_failure_for_want_of_knowledge_says_so():
    advice = advise(PHOTON_STOPS, cost_planned=1, cost_failure=2)
    assert (advice.policy.action, codes(advice)) == ("run_to_failure", {"uncertain_life"})


def test_a_best_fits_stock_carries_a_warning():
    assert codes(advise(PHOTON_STOPS, method="mle", horizon=12)) == {"best_fit_stock"}


@pytest.mark.parametrize(
    ("terms", "sentence"),
    [
        (
            {**COSTS, "unit": "hour"},
            "Replace at 493 hours, which costs about 39% less than running to failure.",
        ),
        (
            {**COSTS, "unit": "km", "present_interval": 200},
            "Replace at 493 km, which costs about 36% less than replacing at 200 km.",
        ),
        ({**COSTS, "policy": "minimal_repair"}, "Repair failures and replace at age 447."),
        (
            {
                **COSTS,
                "unit": "km",
                "horizon": 1,
                "horizon_unit": "year",
                "on_hand": 0,
                "fleet": Fleet.of(600),
            },
            "Replace at 493 km, which costs about 39% less than running to failure; "
            "hold 1 spare for the next year, and order 1 now.",
        ),
        ({"unit": "day"}, "Nine in ten last at least 407 days, but a replacement age needs the two costs."),
        (
            {"cost_planned": 1, "cost_failure": 1.1},
            "Run to failure, as it wears too slowly for planned swaps to pay.",
        ),
    ],
)
def test_the_sentence(terms, sentence):
    assert advise(shape=2.5, scale=1000, **terms).summary == sentence


def test_failures_alone_are_said_to_understate_the_life():
    advice = advise(Evidence.of([3, 4, 6, 7], True), **COSTS)
    assert "no_survivors" in codes(advice)
    assert "the life is longer" in advice.summary
    assert "no_survivors" not in codes(advise(Evidence.of([3, 4, 6, 7], [1, 1, 1, 0]), **COSTS))


def test_early_failures_are_counted_with_their_ages():
    age, failed, _ = lives(1, 60, 4, 300)
    advice = advise(Evidence.of([*age, 0.5, 2], [*failed, True, True]), unit="day", **COSTS)
    [said] = [notice.message for notice in advice.notices if notice.code == "early_failures"]
    assert said.startswith("2 failures came far too early for the rest, at ages 0.5 and 2 days.")
    assert advice.summary.endswith("The records show a mix of early failures and wear.")


def test_groups_are_said_to_differ_only_if_they_do():
    (hot, broke, _), (cold, failed, _) = lives(1, 40), lives(2, 40)
    names = ["hot"] * 40 + ["cold"] * 40
    alike, unlike = (
        advise(Evidence.of([*hot, *by * cold], [*broke, *failed], group=names), **COSTS) for by in (1, 3)
    )
    assert "groups_differ" in codes(unlike) - codes(alike)
    assert re.match(r"Replace at age 1\.\d+ for cold and 0\.\d+ for hot\.", unlike.summary)


def test_likely_wear_with_too_few_failures_is_not_called_running_to_failure():
    summary = advise(PHOTON_STOPS, cost_planned=1, cost_failure=2).summary
    assert summary.startswith("There is too little to set a replacement age yet: it probably wears out")


def test_only_a_small_chance_is_called_unlikely():
    cases = [Case(evidence=Evidence.of(*lives(seed, 15, 0.8)), **COSTS) for seed in range(60)]
    chances = [one.life.wear_out for one in recommend(cases) if "unlikely" in one.summary]
    assert 0 < len(chances) < 50
    assert max(chances) <= 0.2


def test_no_life_of_many_centuries_is_printed():
    advice = advise(Evidence.of([3, 20, 45, 60], [1, 1, 1, 0], count=[1, 1, 1, 200_000]), unit="year")
    assert advice.life.b10.estimate > 1000
    assert advice.summary.startswith("Nine in ten last over 500 years")
