"""The replacement age, and the figures that explain it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special

from tests.core import plain
from tests.core.plain import COSTS, advise, lives, predictive_cost
from wearplan import Evidence, best_ages


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    count=st.sampled_from([6, 20, 200]),
    shape=st.floats(0.7, 6),
    ratio=st.sampled_from([1.5, 3, 10, 30, 1000]),
    method=st.sampled_from(["bayes", "mle"]),
    policy=st.sampled_from(["age", "minimal_repair"]),
)
def test_the_cost_rises_on_both_sides_of_the_best_age(seed, count, shape, ratio, method, policy):
    evidence = Evidence.of(*lives(seed, count, shape))
    advice = advise(
        evidence, cost_planned=1, cost_failure=ratio, method=method, policy=policy, model="weibull"
    )
    age, window = advice.policy.age, advice.policy.window

    def cost(at):
        return predictive_cost(advice.fit, at, ratio, policy)

    if advice.fit is None or (policy == "minimal_repair" and age is None):
        return
    if policy == "age":
        last = plain.life_quantile(advice.fit, 0.8)
    else:
        most = max(20, ratio * np.log(5))
        last = np.exp(optimize.brentq(lambda at: cost(np.exp(at)) * np.exp(at) - 1 - most, -20, 20))
    if age is None:
        assert cost(last) <= min(cost(last * share) for share in (0.03, 0.1, 0.3, 0.6, 0.95))
        return
    assert age <= last * 1.001
    assert cost(age * 0.998) > cost(age) < cost(age * 1.002)
    assert cost(window.low) / cost(age) == pytest.approx(1.02, abs=1e-3)
    assert cost(window.high) / cost(age) == pytest.approx(1.02, abs=1e-3) or window.high == pytest.approx(
        last, rel=1e-3
    )


def test_the_heavy_tail_does_not_make_running_to_failure_look_best():
    advice = advise(Evidence.of([1, 1.1], [1, 0], count=[1, 9]), cost_planned=1, cost_failure=10)
    assert advice.policy.action == "replace_at_age"
    ages = np.geomspace(1e-6, 1e9, 2000)
    length = integrate.trapezoid([plain.survival(advice.fit, age) for age in ages], ages)
    assert 10 / length < predictive_cost(advice.fit, advice.policy.age, 10)


def test_the_explanations_match_random_draws_from_the_posterior():
    advice = advise(Evidence.of(*lives(3, 12)), model="weibull", **COSTS, present_interval=0.9)
    policy = advice.policy
    shape, scale = plain.drawn(advice.fit, 200_000, np.random.default_rng(0))

    def cost(age):
        hazard = (age / scale) ** shape
        return (5 - 4 * np.exp(-hazard)) / (
            scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
        )

    assert policy.cost_rate == pytest.approx(np.median(cost(policy.age)), rel=0.005)
    for saving, other in (policy.saving_over_failure, np.inf), (policy.saving_over_present, 0.9):
        share = 1 - cost(policy.age) / cost(other)
        ranks = [(share < value).mean() for value in (saving.low, saving.estimate, saving.high)]
        assert ranks == pytest.approx([0.05, 0.5, 0.95], abs=0.012)
        assert saving.chance == pytest.approx((share > 0).mean(), abs=0.012)
    best = best_ages(shape, scale, 1, 5)
    ranks = [(best < value).mean() for value in (policy.age_interval.low, policy.age_interval.high)]
    assert ranks == pytest.approx([0.05, 0.95], abs=0.012)


def test_the_traditional_age_is_that_of_the_best_fit():
    evidence = Evidence.of(*lives(4, 15))
    bayes, best = advise(evidence, **COSTS).policy, advise(evidence, method="mle", **COSTS).policy
    assert bayes.traditional_age == pytest.approx(best.age) != bayes.age
    assert best.saving_over_failure.chance is None
    assert best.saving_over_failure.low < best.saving_over_failure.estimate < best.saving_over_failure.high


def test_the_search_limit_forgoes_little_on_a_known_lifetime():
    shape, ratio = np.meshgrid(np.geomspace(1.02, 20, 80), np.geomspace(1.02, 100, 80))
    never = np.isinf(best_ages(shape, 1, 1, ratio))
    shape, ratio, hazard = shape[never], ratio[never], np.c_[np.geomspace(0.01, 30, 200)]
    saving = 1 - (ratio + (1 - ratio) * np.exp(-hazard)) / special.gammainc(1 / shape, hazard) / ratio
    assert 0.01 < saving.max() < 0.017


@pytest.mark.parametrize("policy", ["age", "minimal_repair"])
def test_best_ages_agree_with_recommend(policy):
    shapes, scales, ratios = [0.8, 1, 1.2, 2.5, 40, 3], [1, 5, 1e5, 1e-3, 7, 2], [5, 5, 1e4, 5, 2, 0.5]
    expected = [
        advise(shape=shape, scale=scale, cost_planned=1, cost_failure=ratio, policy=policy).policy.age
        or np.inf
        for shape, scale, ratio in zip(shapes, scales, ratios, strict=True)
    ]
    assert best_ages(shapes, scales, 1, ratios, policy).tolist() == pytest.approx(expected)
    assert best_ages(2.5, 1e-3, 1, 5, policy) == pytest.approx(expected[3])
    assert best_ages([], 1, 1, 5, policy).size == 0


def test_minimal_repair_goes_on_for_ever_if_wear_is_unlikely():
    advice = advise(Evidence.of(*lives(5, 60, shape=0.7)), policy="minimal_repair", **COSTS)
    assert (advice.policy.action, advice.policy.cost_rate) == ("run_to_failure", None)
    assert advice.summary.startswith("Keep repairing, as it is unlikely to wear out")
