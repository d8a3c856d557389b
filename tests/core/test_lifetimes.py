"""What must hold for every kind of lifetime. To cover a new one, add its records to KINDS."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import integrate

from tests.core.plain import COSTS, advise, figures, lives
from tests.core.records import bathtub, free_period, inspected, lognormal, two_duties, weak_batch
from wearplan import Case, Evidence, Fleet, recommend
from wearplan.advising.foreseen import _Sure
from wearplan.lifetime import Lifetime, draws, mean_hazard, predictive

WEIBULL = dict(zip(("age", "failed", "entry"), lives(1, 30, truncated=True), strict=True))
KINDS = {
    "posterior": (WEIBULL, {}),
    "best fit": (WEIBULL, {"method": "mle"}),
    "known": (WEIBULL, {"shape": 2, "scale": 1}),
    "foreseen": (WEIBULL, {"shape": 8, "scale": 1}),
    "shared modes": (bathtub(60), {"model": "weibull"}),
    "found": (inspected(60), {}),
    "bathtub": (bathtub(60) | {"mode": None}, {}),
    "weak batch": (weak_batch(80), {}),
    "lognormal": (lognormal(600), {}),
    "free period": (free_period(80), {}),
    "modes": (bathtub(60), {}),
    "best fits of modes": (bathtub(60), {"method": "mle"}),
    "groups": (two_duties(40), {}),
    "best fits of groups": (two_duties(40), {"method": "mle"}),
    "everything": (bathtub(80) | {"group": np.arange(80) % 3, "last_good": bathtub(80)["age"] * 0.8}, {}),
}
LOG_AGES = np.log(np.geomspace(0.02, 1.5, 40))


def case(kind, unit=1.0):
    records, terms = KINDS[kind]
    ages = {name: records[name] * unit for name in ("age", "entry", "last_good") if name in records}
    scale = {"scale": terms["scale"] * unit} if "scale" in terms else {}
    fleet = Fleet.of(ages["age"] * ~records["failed"], group=records.get("group"))
    evidence = Evidence.of(**records | ages)
    return Case(evidence=evidence, fleet=fleet, horizon=0.3 * unit, **COSTS, **terms | scale)


@cache
def advice_for(kind):
    [advice] = recommend([case(kind)])
    # Such a lifetime stands for a prognosis among the spares, and is no part's own.
    return replace(advice, lifetime=_Sure(advice.fit)) if kind == "foreseen" else advice


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def lifetime(kind):
    advice = advice_for(kind)
    return [advice.lifetime, *(advice.group_lifetimes or {}).values()][-1]


@pytest.fixture(params=[predictive, mean_hazard, draws])
def life(request, lifetime):
    return request.param([lifetime])


def for_each(life, ages):
    return np.reshape(ages, (1,) * len(life.dims) + np.shape(ages))


def test_the_kinds_cover_every_lifetime():
    assert {advice_for(kind).lifetime.name for kind in KINDS} == set(Lifetime._by_name)


def test_the_cumulative_hazard_is_finite_and_never_falls(life):
    logs = life.log_cumulative_hazard(for_each(life, np.array([-690, -50, *LOG_AGES, 50, 690])))
    assert np.isfinite(logs).all()
    assert (np.diff(logs) > -1e-9).all()


def test_the_slope_is_that_of_the_cumulative_hazard(life):
    at = for_each(life, LOG_AGES)
    log_hazard, slope = life.log_hazard_and_slope(at)
    numerical = (life.cumulative_hazard(at + 1e-7) - life.cumulative_hazard(at - 1e-7)) / 2e-7
    np.testing.assert_allclose(np.exp(log_hazard) * slope, numerical, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("share", [0.01, 0.5, 0.8])
def test_a_quantile_is_where_that_share_has_failed(life, share):
    assert life.survival(life.log_quantile(share)) == pytest.approx(1 - share, abs=1e-4)


def test_the_moments_match_a_fine_sum(life):
    ages = np.linspace(1e-9, 1.2, 2001)
    served = integrate.trapezoid(life.survival(for_each(life, np.log(ages))), ages)
    assert np.exp(life.log_moment(1, np.log(1.2))) == pytest.approx(served, rel=0.005)


def test_the_modes_add_up_and_share_the_failures_by_their_hazards(life):
    ages = for_each(life, np.linspace(-25, 0, 3001))
    by_mode = {name: mode.cumulative_hazard(ages) for name, mode in life.modes.items()}
    np.testing.assert_allclose(sum(by_mode.values()), life.cumulative_hazard(ages), rtol=1e-6, atol=1e-12)
    survival = life.survival(ages - 25 / 6000)
    for name, failed in life.failed_by_mode(for_each(life, 0.0)).items():
        assert failed == pytest.approx((np.diff(by_mode[name], prepend=0) * survival).sum(axis=-1), abs=0.004)


def test_the_predictive_is_the_mean_of_the_weighted_draws(lifetime):
    each, weights = lifetime.weighted_draws(89)
    expected = predictive([lifetime]).survival(LOG_AGES[None])[0]
    assert weights.sum() == pytest.approx(1)
    assert weights @ each.survival(LOG_AGES[None]) == pytest.approx(expected, abs=0.012)
    assert 1 - lifetime.failure_chance(0, np.exp(LOG_AGES)) == pytest.approx(expected, abs=1e-9)


def test_it_comes_back_from_json_to_the_last_bit(lifetime):
    again = Lifetime.from_data(json.loads(json.dumps(lifetime.to_data(), allow_nan=False)))
    assert (again.source, again.batch) == (lifetime.source, lifetime.batch)
    for view in predictive, draws:
        one, other = (view([each]).failed_by_mode(np.zeros((1, 1))) for each in (lifetime, again))
        assert {name: failed.tolist() for name, failed in one.items()} == {
            name: failed.tolist() for name, failed in other.items()
        }


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_age_makes_no_difference(kind, unit):
    one, [other] = advice_for(kind), recommend([case(kind, unit)])
    assert (other.policy.age or 0) / unit == pytest.approx(one.policy.age or 0, rel=1e-4)
    assert (other.life.b10.low or 0) / unit == pytest.approx(one.life.b10.low or 0, rel=1e-4)
    assert other.spares.stock == one.spares.stock


def test_a_batch_of_every_kind_equals_one_by_one():
    cases = [case(kind) for kind in KINDS]
    others = [
        replace(one, evidence=Evidence.of(**bathtub(50, seed=2)), fleet=Fleet.of()) for one in cases[-5:]
    ]
    assert list(map(figures, recommend(cases + others)))[: len(KINDS)] == [
        figures(advice_for(kind)) for kind in KINDS
    ]


def test_the_order_of_the_rows_makes_no_difference(kind):
    records, terms = KINDS[kind]
    backwards = {name: column if column is None else column[::-1] for name, column in records.items()}
    age = advise(Evidence.of(**backwards), **COSTS, **terms).policy.age
    assert (age or 0) == pytest.approx(advice_for(kind).policy.age or 0, rel=1e-6)
