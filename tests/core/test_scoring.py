import numpy as np
import pytest

from tests.core.plain import COSTS, NOTHING, advise, lives
from wearplan import Case, Evidence, recommend
from wearplan.scoring import Forecast, forecast, held_out_cost


def watched_for(period, units, swap_at, random):
    """The observations of life seen at positions that are renewed at failure, or at an age."""
    entry, left, observations = random.uniform(0, swap_at, units), np.full(units, period), []
    while len(entry):
        life = (entry**2.5 + random.exponential(size=len(entry))) ** 0.4
        end = np.minimum(np.minimum(life, swap_at), entry + left)
        observations.append((end, end == life, entry))
        left = left - (end - entry)
        left = left[left > 1e-12]
        entry = np.zeros(len(left))
    return Evidence.of(*map(np.concatenate, zip(*observations, strict=True)))


@pytest.mark.parametrize("swap_at", [0.5, 1.5])
def test_the_interval_holds_nine_times_in_ten_whatever_the_planned_swaps(swap_at):
    random = np.random.default_rng(0)
    past = [Evidence.of(*lives(seed, 20)) for seed in range(400)]
    future = [watched_for(1.0, 100, swap_at, random) for _ in past]

    def held(**terms):
        advised = recommend([Case(evidence=each, **terms) for each in past])
        return np.mean(
            [forecast(advice.fit, seen).held for advice, seen in zip(advised, future, strict=True)]
        )

    assert 0.87 < held() < 0.96
    assert 0.87 < held(shape=2.5, scale=1) < 0.96
    assert held(method="mle") < 0.7


def test_nothing_watched_predicts_nothing():
    assert forecast(advise(Evidence.of(*lives(1, 20))).fit, NOTHING) == Forecast(0, 0, 0, 0)


@pytest.mark.parametrize(("policy", "plan"), [("age", True), ("age", False), ("minimal_repair", True)])
def test_the_held_out_cost_finds_the_true_cost(policy, plan):
    terms = COSTS if plan else {"cost_planned": 5, "cost_failure": 5}
    truth = advise(shape=2.5, scale=1, policy=policy, **terms).policy
    random = np.random.default_rng(0)
    found = [
        held_out_cost(
            watched_for(2.0, 200, 0.6 if plan else 2.5, random), truth.age, **terms, policy=policy
        ).cost_rate
        for _ in range(300)
    ]
    assert np.mean([rate.estimate for rate in found]) == pytest.approx(truth.cost_rate, rel=0.01)
    assert 0.85 < np.mean([rate.low < truth.cost_rate < rate.high for rate in found]) < 0.95


@pytest.mark.parametrize(
    ("watched", "age", "policy", "reason"),
    [
        (NOTHING, 5, "age", "no unit was watched"),
        (Evidence.of([2, 4], [1, 0]), 5, "age", "50% of units outlast age 4, the oldest watched"),
        (Evidence.of([2, 4], [1, 0]), None, "age", "50% of units outlast age 4, the oldest watched"),
        (Evidence.of([4, 6], [1, 0], entry=3), 5, "age", "no unit was watched from age 0 to 3"),
        (Evidence.of([1, 6], [0, 1], entry=[0, 3]), 5, "age", "no unit was watched from age 1 to 3"),
        (Evidence.of([2, 4], [1, 0]), 5, "minimal_repair", "no unit was watched beyond age 4"),
        (
            Evidence.of([2, 4], [1, 0]),
            None,
            "minimal_repair",
            "repairing for ever has no long-run cost to estimate",
        ),
    ],
)
def test_it_says_when_the_cost_is_unknowable(watched, age, policy, reason):
    found = held_out_cost(watched, age, **COSTS, policy=policy)
    assert (found.cost_rate, found.reason) == (None, reason)


@pytest.mark.parametrize(("age", "rate"), [(None, 5 / 4), (100, 5 / 4), (5, (5 + 5 + 1) / (2 + 4 + 5))])
def test_complete_lives_give_the_plain_average(age, rate):
    assert held_out_cost(Evidence.of([2, 4, 6], True), age, **COSTS).cost_rate.estimate == pytest.approx(rate)


@pytest.mark.parametrize("policy", ["age", "minimal_repair"])
def test_held_out_costs_follow_modes_and_discounting(policy):
    random = np.random.default_rng(0)
    surge, wear = 2.5 * random.weibull(1, 20_000), random.weibull(4, 20_000)
    seen = Evidence.of(np.minimum(surge, wear), True, mode=np.where(surge < wear, "surge", "wear"))
    terms = {"policy": policy, "mode_costs": {"wear": 20}, "cost_planned": 1, "cost_failure": 5}
    told = advise(seen, method="mle", unit="year", discount_rate=1, **terms).policy
    found = held_out_cost(seen, told.age, discount=np.log(2), **terms).cost_rate
    assert found.estimate == pytest.approx(told.cost_rate, rel=0.02)


def test_advice_is_scored_group_by_group():
    age, failed, _ = lives(1, 200)
    both = Evidence.of([*age, *5 * age], [*failed, *failed], group=["hot"] * 200 + ["cold"] * 200)
    hot = forecast(advise(both), Evidence.of(age, failed, group="hot"))
    assert hot.expected == pytest.approx(hot.actual, rel=0.05)
