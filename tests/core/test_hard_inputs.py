"""Hard inputs get a right answer or a named cause. `advise` itself refuses a NaN or an infinity."""

import json
import math
from dataclasses import asdict

import numpy as np
import pytest
from scipy import special

from tests.core import plain
from tests.core.plain import COSTS, NOTHING, advise, codes, figures, lives, table
from wearplan import Case, Evidence, Fleet, Posterior, Prior, best_ages, recommend
from wearplan.curves import curves
from wearplan.scoring import forecast, held_out_cost

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_one_failure_that_is_also_the_longest_life():
    data = np.array([10.0, 4, 7]), np.array([True, False, False]), np.zeros(3)
    shapes, weights, _, _ = plain.posterior(*data)
    advice = advise(**table(*data), horizon=5, **COSTS)
    assert advice.life.shape.estimate == pytest.approx(shapes @ weights, rel=1e-3)
    assert advice.policy.traditional_age is None
    best = advise(**table(*data), method="mle", **COSTS)
    assert (best.policy.action, codes(best)) == ("need_data", {"no_best_fit"})


def test_99_percent_censoring():
    life = np.random.default_rng(0).weibull(2, 20_000)
    advice = advise(**table(np.minimum(life, 0.1), life < 0.1), horizon=0.1, **COSTS)
    assert advice.life.shape.low < 2 < advice.life.shape.high
    assert advice.life.scale.low < 1 < advice.life.scale.high


@pytest.mark.parametrize("method", ["bayes", "mle"])
def test_a_failure_at_age_zero_is_left_out_and_named(method):
    advice = advise(Evidence.of([0, 3, 4, 6], True), method=method, **COSTS)
    assert advice.policy == advise(Evidence.of([3, 4, 6], True), method=method, **COSTS).policy
    assert "zero_age_failures" in codes(advice)
    assert codes(advise(Evidence.of(0, True), method=method)) == {"zero_age_failures", "no_failures"}


def test_failures_with_no_time_at_risk():
    assert codes(advise(Evidence.of([3, 4], True, entry=[3, 4]))) == {"no_exposure"}


def test_exposure_that_is_only_a_tallys_rounding_is_none():
    ages = np.random.default_rng(0).uniform(1, 1.2, 500)
    tallied = Posterior()
    tallied.update(ages, np.arange(500) < 100, entry=ages)
    assert codes(advise(tallied.evidence(), **COSTS)) == {"no_exposure"}
    assert advise(tallied.evidence(), prior=Prior(a=2, b=1), **COSTS).fit


def test_a_huge_age_that_was_never_watched_changes_nothing():
    age, failed, entry = lives(1, 20)
    with_it = Evidence.of([*age, 1e12], [*failed, False], [*entry, 1e12])
    assert advise(with_it, **COSTS).life == advise(Evidence.of(age, failed), **COSTS).life


def test_ages_of_a_millionth_and_a_billion_together():
    advice = advise(**table([1e-6, 1, 1e9, 1e9], [1, 1, 1, 0]), horizon=1e9, **COSTS)
    assert advice.policy.action == "run_to_failure"
    assert "shape_at_bound" in codes(advice)


def test_200_000_failures_are_not_limited_by_the_grid():
    evidence = Evidence.of(np.random.default_rng(0).weibull(2.53, 200_000), True)
    bayes, best = advise(evidence, **COSTS), advise(evidence, method="mle", **COSTS)
    assert asdict(bayes.life.shape) == pytest.approx(asdict(best.life.shape), abs=1e-4)
    assert bayes.policy.age == pytest.approx(best_ages(2.53, 1, 1, 5), rel=0.003)
    assert codes(bayes) == {"no_survivors"}


@pytest.mark.parametrize("cost_failure", [1, 0.2])
def test_a_failure_no_dearer_than_a_planned_swap(cost_failure):
    advice = advise(Evidence.of(*lives(1, 50)), cost_planned=1, cost_failure=cost_failure)
    assert (advice.policy.action, codes(advice)) == ("run_to_failure", {"failure_not_dearer"})
    assert advice.summary.startswith("Run to failure, as a failure costs no more than a planned swap.")


def test_a_horizon_of_a_thousand_lifetimes():
    spares = advise(shape=2, scale=1, fleet=Fleet.of(0, 10), horizon=1000).spares
    mean, variance = special.gamma(1.5), 1 - math.pi / 4
    expected = 10 * (1000 / mean + (variance / mean**2 - 1) / 2)  # the renewal theorem
    assert spares.expected_failures == pytest.approx(expected, abs=0.1)
    assert spares.stock == pytest.approx(expected + 1.645 * math.sqrt(10_000 * variance / mean**3), abs=1.5)


def test_a_million_units_in_thousands_of_cohorts():
    fleet = Fleet.of(np.linspace(0, 3, 4000), 250)
    spares = advise(shape=2, scale=3, fleet=fleet, horizon=0.01).spares
    assert spares.expected_failures == pytest.approx(1e6 * 0.01 * 2 * 1.505 / 9, rel=0.005)


@pytest.mark.parametrize(("shape", "setting"), [(0.25, "shape_low"), (20, "shape_high")])
def test_a_shape_outside_the_priors_bounds(shape, setting):
    evidence = Evidence.of(*lives(1, 200, shape))
    [message] = [each.message for each in advise(evidence).notices if each.code == "shape_at_bound"]
    assert setting in message
    widened = advise(evidence, prior=Prior(shape_low=0.1, shape_high=40, shape_c=1, shape_d=1))
    assert widened.life.shape.estimate == pytest.approx(shape, rel=0.15)
    assert "shape_at_bound" not in codes(widened)


def test_a_prior_too_vague_to_plan_on():
    assert advise(Evidence.of(5, False), prior=Prior(a=0.001, b=0.001)).policy.action == "need_data"


@pytest.mark.parametrize(
    "terms",
    [
        {"method": "guess"},
        {"policy": "hope"},
        {"shape": 0},
        {"shape": math.nan},
        {"scale": 5},
        {"cost_planned": 0},
        {"cost_failure": math.inf},
        {"cost_failure": 1e12, "cost_planned": 1},
        {"present_interval": -1},
        {"horizon": 0},
        {"risk": 1},
        {"on_hand": 1.5},
        {"lead_time": -1},
        {"model": "best"},
        {"max_age": 0},
        {"max_failure_chance": 5},
        {"discount_rate": 4},
        {"on_order": 0.5},
        {"price": -1},
    ],
    ids=str,
)
def test_a_bad_case_names_its_field(terms):
    with pytest.raises(ValueError, match=f"^{next(iter(terms))} "):
        Case(evidence=NOTHING, **terms)


@pytest.mark.parametrize(
    ("make", "terms"),
    [
        (Prior, {"shape_low": -1}),
        (Prior, {"shape_high": 0.4}),
        (Prior, {"shape_c": 0}),
        (Prior, {"shape_d": math.nan}),
        (Prior, {"a": -1}),
        (Prior, {"b": math.inf}),
        (Prior, {"reference_age": 0}),
        (Prior, {"cells": 0}),
        (Prior.from_words, {"life": (6, 3)}),
        (Prior.from_words, {"life": (0, 3)}),
        (Prior.from_words, {"shape": (1, 2, 3)}),
        (Fleet.of, {"age": [-1]}),
        (Fleet.of, {"count": 0.5, "age": 1}),
        (Fleet.of, {"pace": math.nan, "age": 1}),
        (best_ages, {"scale": [1, math.nan], "shape": 2, **COSTS}),
    ],
)
def test_other_bad_inputs_name_their_field(make, terms):
    with pytest.raises(ValueError, match=rf"\b{next(iter(terms))} must"):
        make(**terms)


def wild_case(seed):
    """A valid case that mixes the extremes of every field."""
    random = np.random.default_rng(seed)

    def any_of(*choices):
        return choices[random.integers(len(choices))]

    def wild():
        return random.uniform(0.1, 10) * any_of(
            1, 1, 1, 1e-3, 1e3, 1e-9, 1e9, 10 ** random.uniform(-100, 100)
        )

    unit, n, m = wild(), any_of(0, 1, 2, 5, 30), any_of(0, 1, 3, 50)
    age = unit * random.weibull(any_of(0.2, 1, 3, 1e4), n)
    age[:1] *= any_of(1, 1, 0, wild())
    entry = age * any_of(0, 0, random.random(n), 1, 1 - 1e-9)
    count = any_of(1, 10 ** random.integers(0, 7, n), random.random(n))
    low, shape = any_of(0, 0.5, 3, 50), any_of(None, None, None, 0.05, 1, 1.0001, 100)
    odd_prior = Prior(
        shape_low=low,
        shape_high=low + any_of(0.1, 5, 50),
        shape_c=any_of(1e-3, 2, 1e7),
        shape_d=any_of(1e-3, 2, 1e7),
        a=any_of(0, 0.02, 1, 1e9),
        b=any_of(0, 1, wild()),
        reference_age=any_of(1, unit),
        cells=any_of(None, None, 1, 7),
    )
    mode, grouped = any_of(None, None, random.choice(["wear", "surge", ""], n)), any_of(0, 0, 0, 1)
    groups = [random.choice(["a", "b", ""], size) if grouped else None for size in (n, m)]
    failed = random.random(n) < any_of(0.05, 0.5, 1)
    return Case(
        evidence=Evidence.of(age, failed, entry, count, mode=mode, group=groups[0]),
        fleet=Fleet.of(
            random.random(m) * unit * wild(),
            any_of(1, 10**5),
            any_of(1, 0, random.random(m)),
            group=groups[1],
        ),
        prior=any_of(Prior(), odd_prior),
        method=any_of("bayes", "bayes", "mle"),
        shape=shape,
        scale=shape and any_of(None, unit * wild()),
        policy=any_of("age", "minimal_repair"),
        cost_planned=any_of(None, 1, 1, 1),
        cost_failure=any_of(2e-9, 1, 1.001, 5, 1e4, 9e8),
        present_interval=any_of(None, unit * wild()),
        horizon=any_of(None, unit, unit * wild()),
        risk=any_of(0.05, 1e-6, 0.999999),
        renewals=any_of(True, True, False),
        on_hand=any_of(None, None, None, 5),
        lead_time=any_of(0, unit * wild()),
        max_age=any_of(None, None, None, unit * wild()),
        max_failure_chance=any_of(None, None, None, None, None, 1e-6, 0.999999),
        discount_rate=any_of(0, 0, 0, 1e-9, 1),
        year=any_of(None, unit, unit * wild()),
        mode_costs=any_of({}, {}, {"wear": any_of(2e-9, 3, 9e8)}),
    )


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_no_valid_case_crashes_or_gives_nan(first):
    cases = [wild_case(seed) for seed in range(first, first + 100)]
    for case, advice in zip(cases, recommend(cases), strict=True):
        figures(advice)
        policy, spares = advice.policy, advice.spares
        extras = [curves(case, advice), held_out_cost(case.evidence, policy.age, 1, 5, case.policy)]
        extras += [forecast(one, case.evidence) for one in (advice.fit, advice)] if advice.fit else []
        json.dumps(list(map(asdict, extras)), allow_nan=False)
        assert advice.fit or advice.notices
        assert not policy.age or policy.age <= (case.max_age or math.inf)
        assert not policy.window or policy.window.low <= policy.age <= (policy.window.high or math.inf)
        assert not spares or min(spares.expected_failures, spares.expected_planned, spares.stock) >= 0
