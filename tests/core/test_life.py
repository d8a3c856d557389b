"""The fitted lifetime and its intervals, against plain sums."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from tests.core import plain
from tests.core.plain import COSTS, advise, codes, lives
from wearplan import Evidence, Fleet, Prior

INFORMED = Prior(a=3, b=2, reference_age=1.3, shape_low=1, shape_high=5, shape_c=2, shape_d=2)


@pytest.mark.parametrize("prior", [Prior(), INFORMED])
@pytest.mark.parametrize(("count", "truncated"), [(4, False), (30, True), (500, False), (500, True)])
def test_the_posterior_matches_the_papers_sums_on_a_fine_grid(prior, count, truncated):
    data = lives(1, count, truncated=truncated)
    shapes, weights, a, b = plain.posterior(*data, prior)
    life = advise(Evidence.of(*data), prior=prior).life

    assert life.shape.estimate == pytest.approx(shapes @ weights, rel=3e-4)
    below = np.cumsum(weights) - weights / 2
    assert np.interp([life.shape.low, life.shape.high], shapes, below) == pytest.approx(
        [0.05, 0.95], abs=0.002
    )
    assert life.wear_out == pytest.approx(weights[shapes > 1].sum(), abs=0.002)
    for found, hazard in (life.scale, 1), (life.b10, -np.log(0.9)):
        ages = np.c_[[found.low, found.estimate, found.high]]
        assert special.gammaincc(a, hazard * b / ages**shapes) @ weights == pytest.approx(
            [0.05, 0.5, 0.95], abs=0.002
        )


@pytest.mark.parametrize("truncated", [False, True])
def test_the_best_fit_and_its_intervals_match_a_general_optimiser(truncated):
    age, failed, entry = lives(2, 60, truncated=truncated)

    def loss(logs):
        life = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        return life.logsf(entry).sum() - life.logpdf(age[failed]).sum() - life.logsf(age[~failed]).sum()

    best = optimize.minimize(loss, [1, 0], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12}).x
    steps = np.eye(2) * 1e-4
    hessian = [
        [
            (loss(best + i + j) - loss(best + i - j) - loss(best - i + j) + loss(best - i - j)) / 4e-8
            for i in steps
        ]
        for j in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(hessian)))
    life = advise(Evidence.of(age, failed, entry), method="mle").life
    for found, centre, error in zip((life.shape, life.scale), best, errors, strict=True):
        expected = np.exp(centre + error * stats.norm.ppf([0.05, 0.5, 0.95]))
        assert [found.low, found.estimate, found.high] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", ["bayes", "mle"])
def test_a_known_shape_leaves_only_the_scale_to_learn(method):
    life = advise(Evidence.of([3, 4, 12], [1, 1, 0]), shape=2, method=method).life
    assert (life.shape.estimate, life.shape.low, life.wear_out) == (2, None, 1)
    assert life.scale.estimate == pytest.approx(
        13 / np.sqrt(2 if method == "mle" else stats.gamma.median(2)), rel=1e-4
    )


def test_no_failures_give_a_lower_bound_on_life():
    advice = advise(Evidence.of(500, False, count=10), shape=2, horizon=100, **COSTS)
    assert (advice.policy.action, advice.spares, advice.fit) == ("need_data", None, None)
    assert codes(advice) == {"no_failures"}
    bound = advice.life.at_least
    assert stats.weibull_min(2, scale=bound.scale).sf(500) ** 10 == pytest.approx(0.05)
    assert stats.weibull_min(2, scale=bound.scale).cdf(bound.b10) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("life", "shape"), [((3, 6), (2, 4)), ((3, 6), None), ((1e3, 1e5), (0.8, 1.5)), ((0.1, 0.11), (6, 12))]
)
def test_a_prior_in_words_gives_its_words_back(life, shape):
    advice = advise(prior=Prior.from_words(life=life, shape=shape), fleet=Fleet.of(0, 5), horizon=1, **COSTS)
    assert (advice.life.scale.low, advice.life.scale.high) == pytest.approx(life, rel=0.005)
    if shape:
        assert (advice.life.shape.low, advice.life.shape.high) == pytest.approx(shape, rel=0.005)
    assert advice.policy.action != "need_data"
    assert advice.spares
    assert "prior_only" in codes(advice)


def test_words_on_the_shape_alone_say_nothing_of_the_life():
    assert advise(prior=Prior.from_words(shape=(2, 4))).policy.action == "need_data"
    assert Prior.from_words() == Prior()


def test_the_chance_of_failure_counts_a_units_survival_once():
    advice = advise(Evidence.of([1, 2], [1, 0]), shape=1, fleet=Fleet.of(2), horizon=3, renewals=False)
    assert advice.fit.failure_chance(2, 3) == pytest.approx(1 - 3 / (3 + 3))
    assert advice.spares.expected_failures == pytest.approx(0.5, abs=0.002)
    assert advice.fit.failure_chance([0, 1e200], [0, 1e200]).tolist() == pytest.approx([0, 1])
