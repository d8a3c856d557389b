"""Other forms, modes, inspections, groups and families, against their truths and against plain sums."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from tests.core import plain, records
from tests.core.plain import COSTS, advise, codes, figures
from wearplan import Case, Evidence, Fleet, Posterior, Prior, recommend
from wearplan.lifetime import predictive
from wearplan.models.families import shape_evidence
from wearplan.models.fitted import fit_case
from wearplan.models.modes import prior_of_a_mode

AGES = np.array([0.05, 0.3, 0.55, 0.8, 1.1])


def fitted(table, **terms):
    return fit_case(Case(evidence=Evidence.of(**table), **terms))


def survival(lifetime, ages=AGES):
    return predictive([lifetime]).survival(np.log(ages)[None])[0]


def age_for(table, **terms):
    return advise(Evidence.of(**table), **COSTS | terms).policy.age


def unlabelled(table):
    return table | {"mode": None}


@pytest.mark.parametrize(
    ("table", "truth", "kinds"),
    [
        (unlabelled(records.bathtub(4000)), np.exp(-((AGES / 25) ** 0.4) - AGES**5), ("early", "wear")),
        (unlabelled(records.random_and_wear(4000)), np.exp(-AGES / 2.5 - AGES**5), ("random", "wear")),
        (
            records.weak_batch(4000),
            0.15 * np.exp(-((AGES / 0.1) ** 1.5)) + 0.85 * np.exp(-(AGES**4)),
            ("early", "wear"),
        ),
        (records.lognormal(4000), stats.lognorm(0.5).sf(AGES), ("wear",)),
        (records.free_period(4000), stats.weibull_min(1.2, 0.5, 0.6).sf(AGES), ("wear",)),
        (records.weibull(4000, shape=1), np.exp(-AGES), ("random",)),
        (records.weibull(4000, shape=0.6), np.exp(-(AGES**0.6)), ("early",)),
    ],
)
def test_with_many_lives_auto_finds_the_true_form_and_names_it(table, truth, kinds):
    part = fitted(table)
    assert survival(part.lifetime) == pytest.approx(truth, abs=0.015)
    assert part.pattern.kinds == kinds


@pytest.mark.parametrize("seed", range(12))
def test_no_fit_strays_from_the_records(seed):
    """A curve held level at the limit of a float once passed for a perfect fit."""
    part = fitted(records.weak_batch(300, seed))
    ages = np.exp(part.sample.log_age + part.sample.log_unit)
    assert survival(part.lifetime, ages) == pytest.approx(part.sample.kaplan_meier(), abs=0.08)


def test_three_failures_get_the_papers_advice_however_odd():
    table = {"age": [0.001, 50, 51, 60], "failed": [1, 1, 1, 0], "count": [1, 1, 1, 20]}
    assert figures(advise(Evidence.of(**table), **COSTS)) == figures(
        advise(Evidence.of(**table), **COSTS, model="weibull")
    )


def test_most_samples_of_one_weibull_keep_exactly_the_papers_posterior():
    assert (
        np.mean([fitted(records.weibull(100, seed=seed)).pattern.weibull == 1 for seed in range(100)]) > 0.9
    )


@pytest.mark.parametrize(
    "terms", [{"model": "weibull"}, {"shape": 2}, {"prior": Prior(cells=20)}, {"method": "mle"}]
)
def test_these_settings_keep_to_one_weibull(terms):
    assert fitted(records.weak_batch(300), **terms).lifetime.name == "weibull"


def test_one_failure_just_after_fitting_is_named_and_hardly_moves_the_age():
    clean = records.weibull(25, shape=4)
    table = {"age": np.append(clean["age"], 0.002), "failed": np.append(clean["failed"], True)}
    assert age_for(table) == pytest.approx(age_for(clean), rel=0.1)
    assert survival(fitted(table, model="weibull").lifetime)[2] < survival(fitted(table).lifetime)[2] - 0.05
    assert fitted(table).pattern.early.age == pytest.approx([0.002])


@pytest.mark.parametrize("units", [100, 1000])
def test_so_is_one_in_a_fleet_of_which_few_have_failed(units):
    life = np.sort(1000 * np.random.default_rng(0).weibull(4, units))
    clean = {"age": life[:11], "failed": np.arange(11) < 10, "count": [1] * 10 + [units - 10]}
    table = {name: np.append(1, column) for name, column in clean.items()}
    assert age_for(table) == pytest.approx(age_for(clean), rel=0.1)
    assert fitted(table).pattern.early.age == pytest.approx([1])


def test_a_chance_cluster_among_a_large_fleets_first_failures_is_no_reason_to_replace_it_all():
    ages = [2, 3, 5, 8, 9.2, 9.4, 9.6, 9.7, 9.8, 9.9, 10]
    table = {"age": ages, "failed": np.arange(11) < 10, "count": [1] * 10 + [990]}
    assert age_for(table) == age_for(table, model="weibull")


def test_one_failure_does_not_show_wear_though_the_prior_expects_it():
    assert fitted({"age": [5, 8], "failed": [1, 0], "count": [1, 2000]}).pattern.kinds == ()


def test_the_advice_moves_smoothly_as_one_failure_comes_ever_earlier():
    clean = records.weibull(25, shape=4)
    tables = [
        {"age": np.append(clean["age"], age), "failed": np.append(clean["failed"], True)}
        for age in np.geomspace(0.5, 0.02, 40)
    ]
    weights = [fitted(table).pattern.weibull for table in tables]
    assert (weights[0], round(weights[-1], 1)) == (1, 0)
    assert np.abs(np.diff(np.log([age_for(table) for table in tables]))).max() < 0.02


@pytest.mark.parametrize("rounded", [np.ceil, np.rint])
@pytest.mark.parametrize("count", [60, 2000])
def test_rounded_ages_are_no_period_free_of_failures(rounded, count):
    table = records.weibull(count, shape=1)
    part = fitted(table | {"age": rounded(table["age"] / 0.2) * 0.2})
    assert 1 - survival(part.lifetime, np.array([0.1]))[0] > 0.02
    assert part.pattern.early is None


@pytest.mark.parametrize("table", [records.weak_batch(3000), records.bathtub(200), records.inspected(300)])
def test_a_tally_serves_as_the_lives_do(table):
    posterior = Posterior()
    posterior.update(**table)
    assert posterior.best_age(1, 5) == pytest.approx(age_for(table), rel=0.005)


def test_clear_modes_give_the_product_of_their_own_posteriors():
    table, terms = records.random_and_wear(100), {"model": "weibull", "prior": prior_of_a_mode(Prior())}
    alone = [
        fitted({"age": table["age"], "failed": table["failed"] & (table["mode"] == mode)}, **terms)
        for mode in ("other", "wear")
    ]
    part = fitted(table)
    assert survival(part.lifetime) == pytest.approx(
        survival(alone[0].lifetime) * survival(alone[1].lifetime), abs=0.004
    )
    assert [mode.fit.weights.tolist() for mode in part.modes.values()] == [
        pytest.approx(one.fit.weights) for one in alone
    ]
    assert [mode.pattern.wear > 0.99 for mode in part.modes.values()] == [False, True]


@pytest.mark.parametrize("method", ["bayes", "mle"])
def test_a_mode_for_each_failure_is_no_worse_than_no_modes(method):
    table = records.weibull(30)
    assert age_for(table | {"mode": np.arange(30)}, method=method) == pytest.approx(
        age_for(table, method=method)
    )


def test_failures_with_no_mode_do_not_hide_the_wear():
    table = records.random_and_wear(120)
    patchy = table | {"mode": np.where(np.arange(120) % 2, table["mode"], "")}
    assert age_for(patchy) == pytest.approx(age_for(table), rel=0.05)


def test_model_weibull_plans_as_if_there_were_no_modes_but_still_lists_them():
    table = records.bathtub(60)
    assert age_for(table, model="weibull") == age_for(unlabelled(table), model="weibull")
    assert list(fitted(table, model="weibull").modes) == ["other", "wear"]


def found_likelihood(table, shape, log_rate):
    """Of Weibulls with H = rate * age**shape. The rows are on the last axis."""
    last_good = np.where(table["failed"], table["last_good"], table["age"])
    before, after = (np.exp(log_rate) * age**shape for age in (last_good, table["age"]))
    return (np.log(np.where(table["failed"], -np.expm1(before - after), 1)) - before).sum(axis=-1)


def inspected_once(count):
    random = np.random.default_rng(1)
    age = random.uniform(0.2, 1.6, count)
    return {"age": age, "failed": random.weibull(2.5, count) < age, "last_good": np.zeros(count)}


@pytest.mark.parametrize("table", [records.inspected(15), records.inspected(200), inspected_once(80)])
def test_failures_found_at_inspections_match_the_plain_likelihood(table):
    best = optimize.minimize(
        lambda at: -found_likelihood(table, np.exp(at[0]), at[1]), [1, 0], method="Nelder-Mead", tol=1e-10
    ).x
    life = advise(Evidence.of(**table), method="mle").life
    assert (life.shape.estimate, life.scale.estimate) == pytest.approx(
        np.exp([best[0], -best[1] / np.exp(best[0])]), rel=1e-4
    )

    shapes, log_rates = np.linspace(0.51, 7.99, 200)[:, None, None], np.linspace(-3, 3, 200)[:, None]
    logs = found_likelihood(table, shapes, log_rates) + stats.beta(1.5, 4, 0.5, 7.5).logpdf(shapes[:, 0])
    weights = np.exp(logs - logs.max())[:, :, None]
    expected = (weights * np.exp(-np.exp(log_rates) * AGES**shapes)).sum(axis=(0, 1)) / weights.sum()
    assert survival(fitted(table, model="weibull").lifetime) == pytest.approx(expected, abs=0.004)


def test_units_that_were_all_found_failed_at_their_first_inspection_give_no_fit():
    advice = advise(Evidence.of([3, 4, 5], True, last_good=0), **COSTS)
    assert (advice.policy.action, codes(advice) >= {"no_best_fit"}) == ("need_data", True)


def test_the_best_fits_of_groups_match_a_general_optimiser():
    table = records.two_duties(60)

    def loss(logs):
        life = stats.weibull_min(np.exp(logs[0]), scale=np.exp(np.where(table["group"] == "hard", *logs[1:])))
        return -np.where(table["failed"], life.logpdf(table["age"]), life.logsf(table["age"])).sum()

    best = np.exp(optimize.minimize(loss, [1, 0, 0], method="Nelder-Mead", tol=1e-10).x)
    hard, light = (group.life for group in advise(Evidence.of(**table), method="mle").groups)
    assert [hard.shape.estimate, hard.scale.estimate, light.scale.estimate] == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("method", ["bayes", "mle"])
def test_groups_are_said_to_differ_only_when_they_do(method):
    assert fitted(records.two_duties(60), method=method).groups_differ > 0.99
    alike = [
        fitted(records.two_duties(60, (1, 1), seed), method=method, model="weibull").groups_differ
        for seed in range(20)
    ]
    assert np.mean(np.array(alike) > 0.95) <= 0.1


def test_unlike_groups_are_no_early_failures():
    assert fitted(records.two_duties(200, (0.1, 1.2))).pattern.kinds == ("wear",)


@pytest.mark.parametrize("method", ["bayes", "mle"])
def test_a_group_with_no_failures_borrows_and_gains_by_its_survivors(method):
    def groups_beside(age, count):
        table = records.two_duties(60, (0.7, 1.2))
        more = {"age": age, "failed": 0, "group": "new"}
        evidence = Evidence.of(
            **{name: np.append(table[name], more[name]) for name in more}, count=[1] * 60 + [count]
        )
        advice = advise(evidence, fleet=Fleet.of(0, group="unseen"), method=method, **COSTS)
        return {group.name: group for group in advice.groups}

    ages = {name: group.policy.age for name, group in groups_beside(0.1, 1).items()}
    assert ages["new"] == pytest.approx(ages["unseen"], rel=0.1)
    assert ages["hard"] < ages["new"] < ages["light"]
    tough = groups_beside(2, 20)
    assert tough["new"].life.b10.estimate > 2 * tough["light"].life.b10.estimate


def member(seed, shape, family="seals"):
    life = np.sort(np.random.default_rng(seed).weibull(shape, 100))
    evidence = Evidence.of([*life[:3], life[2:4].mean()], [1, 1, 1, 0], count=[1, 1, 1, 97])
    return Case(evidence=evidence, family=family, **COSTS)


def test_a_part_with_three_failures_learns_its_shape_from_its_kin():
    cases = [member(seed, 4) for seed in range(20)]
    pooled, alone = recommend(cases), recommend([replace(case, family=None) for case in cases])
    errors = [np.mean([abs(one.life.shape.estimate - 4) for one in advice]) for advice in (pooled, alone)]
    assert errors[0] < errors[1] / 2


def test_a_part_whose_own_records_disagree_with_its_family_follows_them():
    stray = Case(evidence=Evidence.of(**records.weibull(80, shape=1)), family="seals")
    assert recommend([stray, *(member(seed, 4) for seed in range(20))])[0].life.shape.high < 1.4


def test_a_family_gives_the_same_in_any_order_and_through_stored_summaries():
    cases = [member(seed, 3) for seed in range(5)]
    expected = figures(recommend([*cases, member(9, 1, "others")])[0])
    assert figures(recommend(cases[::-1])[-1]) == expected
    assert figures(*recommend([replace(cases[0], kin=tuple(map(shape_evidence, cases[1:])))])) == expected


rows = st.tuples(
    st.sampled_from([0, 1e-30, 0.5, 1, 1, 1.0001, 2, 3, 7, 1e9]) | st.floats(0.1, 5),
    st.booleans(),
    st.sampled_from([0, 0, 0.5, 1]),
    st.sampled_from([1, 1, 4, 10**6]),
    st.sampled_from(["", "a", "b"]),
    st.sampled_from(["", "", "x", "y"]),
    st.sampled_from([np.nan, np.nan, 0, 0.7, 1]),
)


@settings(max_examples=20)
@given(
    st.lists(rows, min_size=1, max_size=12),
    st.sampled_from([{}, {}, {"method": "mle"}, {"prior": Prior(a=2, b=3)}, {"shape": 2}]),
)
def test_any_records_give_finite_advice(table, terms):
    age, failed, entered, count, mode, group, good = map(np.array, zip(*table, strict=True))
    evidence = Evidence.of(age, failed, age * entered, count, mode=mode, group=group, last_good=age * good)
    case = Case(
        evidence=evidence, fleet=Fleet.of(age, group=group), horizon=1, mode_costs={"a": 9}, **COSTS, **terms
    )
    [advice] = recommend([case, member(1, 2)])[:1]
    assert plain.figures(advice)["summary"]
    assert np.isfinite(shape_evidence(case) or 0).all()
