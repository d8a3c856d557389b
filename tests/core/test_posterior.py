import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.core.plain import COSTS, advise, lives
from wearplan import Evidence, Posterior, Prior
from wearplan.models.sample import Sample


def parameters(posterior):
    fit = posterior.fit()
    return fit.a, fit.shapes.tolist(), fit.weights.tolist(), fit.log_b.tolist()


def learnt(*data, **terms):
    posterior = Posterior(**terms)
    posterior.update(*data)
    return posterior


@settings(max_examples=50)
@given(st.floats(0, 1e300), st.booleans(), st.floats(0, 1), st.integers(1, 10**6))
def test_a_revert_leaves_no_trace(age, failed, entered, count):
    posterior = learnt(*lives(1, 30, truncated=True))
    before = parameters(posterior)
    posterior.update(age, failed, age * entered, count)
    posterior.revert(age, failed, age * entered, count)
    assert parameters(posterior) == before


def test_an_age_a_million_times_too_large_can_be_taken_back():
    posterior = learnt(*lives(1, 30), model="weibull")
    before = posterior.best_age(1, 5)
    posterior.update(0.8e6, failed=True)
    assert posterior.best_age(1, 5) == np.inf
    posterior.revert(0.8e6, failed=True)
    assert posterior.best_age(1, 5) == before


def test_one_by_one_in_any_order_equals_a_batch():
    data = lives(2, 200, truncated=True)
    posterior = Posterior()
    for row in np.random.default_rng(0).permutation(200):
        posterior.update(*(column[row] for column in data))
    assert parameters(posterior) == parameters(learnt(*data))


@pytest.mark.parametrize("cells", [1, 2, 9, 10, 64, 1000])
@pytest.mark.parametrize("truncated", [False, True])
def test_an_even_grid_of_any_size_gives_the_plain_exposure(cells, truncated):
    age, failed, entry = lives(5, 5000, scale=1e4, truncated=truncated)
    sample, shapes = Sample(Evidence.of(age, failed, entry)), np.linspace(0.3, 20, cells)
    plain = (age ** shapes[:, None] - entry ** shapes[:, None]).sum(axis=1)
    found = sample.log_exposure(shapes, evenly_spaced=True) + shapes * sample.log_unit
    assert found == pytest.approx(np.log(plain), abs=1e-7)


def test_memory_does_not_grow_with_the_number_of_lives():
    assert len(pickle.dumps(learnt(*lives(3, 300_000)))) < 30_000


@pytest.mark.parametrize("terms", [{}, {"shape": 2}, {"prior": Prior(a=2, b=3, cells=9)}])
@pytest.mark.parametrize("policy", ["age", "minimal_repair"])
def test_its_best_age_is_the_one_recommended(terms, policy):
    posterior = learnt(*lives(4, 40), **terms)
    advice = advise(posterior.evidence(), policy=policy, **COSTS, **terms)
    assert posterior.best_age(1, 5, policy) == pytest.approx(advice.policy.age, rel=1e-12)


def test_reverting_a_life_that_never_came_is_refused_and_changes_nothing():
    posterior = learnt([1, 2, 3], True)
    before = parameters(posterior)
    with pytest.raises(ValueError, match="only lives that were added"):
        posterior.revert([1, 7], True)
    assert parameters(posterior) == before


def test_with_no_failure_it_says_what_it_lacks():
    with pytest.raises(ValueError, match="needs a failure, or a prior"):
        learnt(5, False).best_age(1, 5)
