"""Each unit's own risk, against known answers and on simulated fleets."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special

from wearplan import Case, Evidence, Lives, recommend, recommend_units
from wearplan.models.sample import Sample
from wearplan.units import fit_risks, planned_units

COSTS = {"cost_planned": 1, "cost_failure": 5}


def renewals(ratios, seed=0, length=5, life=lambda chance: chance.weibull(2.5), **columns):
    """Positions run to failure. With Weibull lives, each has its hazard multiplied by its ratio."""
    chance, rows = np.random.default_rng(seed), []
    for position, ratio in enumerate(ratios):
        left = length
        while (age := life(chance) * ratio**-0.4) < left:
            rows.append((age, 1, position))
            left -= age
        rows.append((left, 0, position))
    age, failed, position = map(np.array, zip(*rows, strict=True))
    each = {name: np.array(values, object)[position] for name, values in columns.items()}
    size, group = each.pop("size", np.nan), each.pop("group", None)
    names = [f"{number:04}" for number in position]
    return Lives.of(age, failed, position=names, attributes=each, size=size, group=group)


def fitted(lives, **terms):
    return fit_risks(lives, Case(evidence=lives.evidence, **terms))


def test_the_best_fit_is_the_top_of_the_proportional_hazards_likelihood():
    chance = np.random.default_rng(1)
    load, wet, size = chance.normal(70, 10, 300), chance.random(300) < 0.4, chance.uniform(1, 3, 300)
    life = (chance.exponential(size=300) / size / np.exp(0.05 * (load - 70) + 0.8 * wet)) ** 0.5
    entry = chance.random(300) * 0.2
    load, wet, size, life, entry = (one[life > entry] for one in (load, wet, size, life, entry))
    age, failed = np.minimum(life, 0.8), life < 0.8

    def loss(at):
        log_ratio, shape = at[0] + at[1] * (load - 70) + at[2] * wet + np.log(size), at[3]
        log_hazard = log_ratio + np.log(shape) + (shape - 1) * np.log(age)
        return np.exp(log_ratio) @ (age**shape - entry**shape) - log_hazard[failed].sum()

    best = optimize.minimize(
        loss, [0, 0, 0, 2], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9}
    ).x
    attributes = {"load": load, "soil": np.where(wet, "wet", "dry")}
    advice = recommend_units(Lives.of(age, failed, entry, attributes=attributes, size=size), method="mle")
    assert [one.coefficient.estimate for one in advice.factors] == pytest.approx(best[1:3], rel=1e-3)
    assert advice.part.life.shape.estimate == pytest.approx(best[3], rel=2e-3)


def test_the_insulator_strings_give_the_coefficients_that_lifelines_does(field_data):
    with (field_data / "life-tables" / "insulator-strings.csv").open() as file:
        rows = list(csv.DictReader(file))
    column = {name: [float(row[name]) for row in rows] for name in rows[0]}
    acids = {name: column[name] for name in ("pHCl", "pH2SO4", "HNO3")}
    factors = fitted(
        Lives.of(column["age"], column["failed"], column["entry"], attributes=acids), method="mle"
    ).factors
    found = {one.name: one.coefficient.estimate for one in factors}
    errors = {one.name: (one.coefficient.high - one.coefficient.low) / 2 / 1.64485 for one in factors}
    # From the WeibullAFTFitter of lifelines 0.30.3, turned into hazard ratios.
    assert found == pytest.approx({"pHCl": 4.41067, "pH2SO4": -2.99138, "HNO3": 3.84587}, rel=1e-4)
    assert errors == pytest.approx({"pHCl": 0.121267, "pH2SO4": 0.356331, "HNO3": 0.444455}, rel=1e-4)


def test_an_attribute_that_matters_gives_each_unit_the_age_of_its_own_life():
    load = np.linspace(40, 100, 90)
    ratios, colour = np.exp(0.04 * (load - 70)), np.tile(["red", "grey", "blue"], 30)
    advice = recommend_units(renewals(ratios, load=load, colour=colour), **COSTS)
    by_colour, by_load = advice.factors
    assert (by_colour.matters, by_load.matters) == (False, True)
    assert by_load.coefficient.estimate == pytest.approx(
        0.04, abs=by_load.coefficient.high - by_load.coefficient.low
    )
    assert advice.part.life.shape.low < 2.5 < advice.part.life.shape.high
    assert [unit.policy.age for unit in advice.units] == pytest.approx(0.493 * ratios**-0.4, rel=0.15)
    assert np.mean([unit.relative_risk for unit in advice.units]) == pytest.approx(1, abs=0.01)
    assert (advice.units[-1].basis, "its load, 100," in advice.units[-1].why) == ("attributes", True)


def test_attributes_that_do_not_matter_change_no_figure():
    noise = {f"noise {number}": np.random.default_rng(number).normal(size=40) for number in range(10)}
    lives = renewals(np.ones(40), **noise)
    advice = recommend_units(lives, horizon=1, **COSTS)
    [plain] = recommend([Case(evidence=lives.evidence, fleet=lives.fleet, horizon=1, **COSTS)])
    assert replace(advice.part, fit=None) == replace(plain, fit=None)
    assert {(unit.policy, unit.relative_risk, unit.basis) for unit in advice.units} == {
        (advice.part.policy, 1, "age")
    }


@pytest.mark.parametrize(
    "life",
    [
        lambda chance: chance.weibull(2.5),
        lambda chance: chance.lognormal(0, 1),
        lambda chance: chance.weibull(3) * (0.05 if chance.random() < 0.3 else 1),
    ],
    ids=["Weibull", "lognormal", "weak batch"],
)
def test_alike_positions_are_seldom_told_apart_whatever_the_form_of_their_life(life):
    found = [fitted(renewals(np.ones(60), seed, 3, life)) for seed in range(20)]
    assert np.mean([risks.spread if risks else 0 for risks in found]) < 0.03


def test_a_bad_position_is_riskier_except_under_the_papers_method():
    lives = renewals([20, 20, 20, *np.ones(47)])
    worst, *_, usual = recommend_units(lives, **COSTS).units
    assert (worst.basis, worst.relative_risk > 4, worst.policy.age < 0.6 * usual.policy.age) == (
        "history",
        True,
        True,
    )
    assert [
        fitted(lives, **terms) for terms in ({"model": "weibull"}, {"method": "mle"}, {"shape": 2.5})
    ] == [None] * 3


def test_unlike_groups_are_not_taken_for_unlike_positions():
    lives = renewals(np.repeat([1, 8], 30), group=np.repeat(["dry", "wet"], 30))
    assert fitted(lives) is None
    dry, *_, wet = recommend_units(lives).units
    assert wet.relative_risk / dry.relative_risk == pytest.approx(8, rel=0.3)


def test_size_multiplies_the_hazard_and_the_cost_of_a_swap():
    lives = Lives.of([4, 4], False, size=[1, 3])
    small, large = recommend_units(lives, shape=2, scale=10, horizon=1, cost_planned=1, cost_failure=30).units
    assert [small.failure_chance, large.failure_chance] == pytest.approx(-np.expm1([-0.09, -0.27]))
    assert large.life_left.estimate == pytest.approx(math.sqrt(16 + 100 * math.log(2) / 3) - 4, rel=1e-3)
    assert large.life_left.high == pytest.approx(math.sqrt(16 + 100 * math.log(20) / 3) - 4, rel=1e-3)
    alone = Case(
        evidence=Evidence.of([], []), shape=2, scale=10 / math.sqrt(3), cost_planned=3, cost_failure=30
    )
    assert (large.policy.age, large.relative_risk) == (
        pytest.approx(recommend([alone])[0].policy.age, rel=0.02),
        1,
    )


def test_the_unit_that_sizes_are_in_makes_no_difference():
    size = np.linspace(1, 9, 40)
    metres, kilometres = (
        recommend_units(renewals(size, size=size * unit), horizon=1, cost_planned=1 / unit, cost_failure=40)
        for unit in (1000, 1)
    )
    assert metres.part.spares.stock == kilometres.part.spares.stock
    assert [unit.policy.age for unit in metres.units] == pytest.approx(
        [unit.policy.age for unit in kilometres.units]
    )


def test_the_spares_count_each_unit_by_its_own_risk():
    load = np.repeat([0, 1], 40)
    advice, part, units = planned_units(renewals(10.0**load, load=load), horizon=0.01)
    own = part.failures_within(units, np.full(80, 0.01))[0]
    assert advice.spares.expected_failures == pytest.approx(own.sum(), rel=0.03)


def test_a_missing_value_and_a_level_never_seen_are_the_average():
    load, site = np.linspace(40, 100, 60), np.tile(["north", "coast"], 30)
    risks = fitted(renewals(np.exp(0.04 * (load - 70)) * np.tile([1, 3], 30), load=load, site=site))
    new = Lives.of([0, 0, 0], False, attributes={"load": [None, 100, 1e9], "site": ["moon", None, None]})
    unknown, heaviest, huge = (score.risk for score in risks.score_units(new))
    assert (unknown, huge) == (pytest.approx(1, abs=0.05), heaviest)


@pytest.mark.parametrize(
    ("column", "fault"),
    [
        (lambda age, failed: [f"WO-{row}" for row in range(len(age))], "as an id or a date would"),
        (lambda age, failed: np.round(age * 24), "a copy"),
        (lambda age, failed: np.where(failed, "broken", "fine"), "a copy"),
        (lambda age, failed: np.where(failed, age % 0.1, np.nan), "a copy"),
        (lambda age, failed: np.full(len(age), 7), "do not differ"),
    ],
)
def test_what_cannot_be_a_cause_is_left_out_with_a_notice(column, fault):
    life = 100 * np.random.default_rng(0).weibull(2, 80)
    age, failed = np.minimum(life, 110), life < 110
    risks = fitted(Lives.of(age, failed, attributes={"odd": column(age, failed)}))
    assert (risks.factors, [fault in notice.message for notice in risks.notices]) == ((), [True])


def test_a_slip_in_one_value_does_not_hide_an_effect():
    load = np.linspace(40, 100, 60)
    risks = fitted(renewals(np.exp(0.04 * (load - 70)), load=[7e12, "n/a", *load[2:]]))
    assert risks.factors[0].coefficient.estimate == pytest.approx(0.04, rel=0.25)
    assert [notice.code for notice in risks.notices] == ["odd_attribute_values"]


def test_weights_by_age_give_the_exposure_of_the_weighted_lives():
    age, failed, entry = np.array([2.0, 5, 7, 9]), [1, 0, 1, 0], np.array([0.0, 1, 4, 0])
    weighted = Sample(Evidence.of(age, failed, entry).weighted(np.array([3.0, 6]), np.array([2, 0.5, 4])))
    worn = [np.interp(ages**2, [0, 9, 36, 100], [0, 18, 31.5, 287.5]) for ages in (age, entry)]
    assert weighted.failures == 2
    assert math.exp(weighted.moments(2)[0] + 2 * weighted.log_unit) == pytest.approx(np.subtract(*worn).sum())


def test_repairs_ask_for_minimal_repair_and_a_repaired_units_past_goes_with_it():
    chance, rows = np.random.default_rng(0), []
    for position, rate in enumerate([12, 12, *[1] * 30]):
        ages = [0, *np.sort(chance.uniform(0, 3, chance.poisson(3 * rate))), 3]
        rows += [
            (ages[at + 1], at + 2 < len(ages), ages[at], f"{position:02}") for at in range(len(ages) - 1)
        ]
    *columns, position = zip(*rows, strict=True)
    lives = Lives.of(*columns, position=position)
    assert "mostly_repairs" in {notice.code for notice in fitted(lives).notices}
    risks = fitted(lives, policy="minimal_repair")
    worst = risks.score_units(lives)[0]
    assert (risks.notices, worst.is_bad_actor, worst.risk_if_renewed) == ((), True, pytest.approx(1))
    assert special.gammainc(worst.failures, worst.expected) < 1e-6


@pytest.mark.parametrize("seed", range(30))
def test_any_table_gives_finite_figures(seed):
    chance = np.random.default_rng(seed)
    rows = int(chance.choice([1, 4, 12, 60]))
    age = np.round(
        chance.weibull(chance.choice([0.3, 2, 40]), rows), chance.choice([0, 1, 9])
    ) * 10.0 ** chance.integers(-6, 9)
    lives = Lives.of(
        age,
        chance.random(rows) < chance.choice([0, 0.3, 0.9]),
        age * (chance.random(rows) < 0.3) * chance.choice([0.5, 1]),
        chance.choice([1, 1, 1, 0, 500], rows) if seed % 2 else 1,
        position=chance.integers(rows // 3 + 1, size=rows),
        size=10 ** chance.uniform(-9, 15, rows) if seed % 3 == 0 else np.nan,
        group=chance.choice(["", "a", "b"], rows) if seed % 5 == 0 else None,
        last_good=np.where(chance.random(rows) < 0.2 * (seed % 4 == 0), 0, np.nan),
        attributes={
            "x": chance.choice([None, -1e15, 0, 1, 1e15], rows),
            "y": -age + chance.normal(0, age.std() / 3, rows),
            "z": chance.choice(["p", "q", None], rows),
        },
    )
    terms = {
        "method": "mle" if seed % 7 < 2 else "bayes",
        "policy": "minimal_repair" if seed % 11 < 3 else "age",
    }
    for unit in recommend_units(lives, horizon=float(age.max()) or 1, **terms, **COSTS).units:
        if unit.lifetime:
            assert 0 <= unit.failure_chance <= 1
            assert 0 < unit.relative_risk < math.inf
            assert 0 <= unit.life_left.low <= unit.life_left.estimate <= unit.life_left.high < math.inf
