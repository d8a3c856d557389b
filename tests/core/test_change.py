"""A life that changes, on simulated positions that are renewed as their units fail."""

import numpy as np
import pytest

from wearplan import Case, Evidence, recommend
from wearplan.change import day_number
from wearplan.lives import Lives
from wearplan.models.change import find_change
from wearplan.units import recommend_units

COSTS = {"cost_planned": 1, "cost_failure": 5, "unit": "day"}


def renewed(seed, life, positions=20, days=4000):
    """`life` draws a life from a generator, the day of fitting and the position."""
    random, rows = np.random.default_rng(seed), []
    for position in range(positions):
        day = 0.0
        while day < days:
            lasts = life(random, day, position)
            rows.append((min(lasts, days - day), day + lasts < days, day, position))
            day += lasts
    age, failed, fitted, position = np.array(rows).T
    return Lives.of(age, failed, fitted=fitted, position=position)


def weibull(scale_at, shape=3):
    return lambda random, day, _: scale_at(day) * random.weibull(shape)


def best_age(scale):
    [known] = recommend([Case(evidence=Evidence.of([], []), shape=3, scale=scale, **COSTS)])
    return known.policy.age


def messages(advice):
    return {notice.code: notice.message for notice in advice.notices}


@pytest.mark.parametrize(("before", "after"), [(600, 200), (200, 400)])
def test_a_step_is_dated_and_sized_and_the_advice_is_for_a_unit_fitted_now(before, after):
    part = recommend_units(renewed(1, weibull(lambda day: before if day < 3000 else after)), **COSTS).part
    change = part.change
    assert (change.kind, day_number(change.since)) == ("step", pytest.approx(3000, abs=90))
    assert change.ratio.low < after / before < change.ratio.high
    assert part.policy.age == pytest.approx(best_age(after), rel=0.1)
    ends = [period.scale.estimate for period in (change.periods[0], change.periods[-1])]
    assert ends == pytest.approx([before, after], rel=0.15)
    assert change.since in messages(part)["life_changed"]
    # Only the failures since the change tell the new scale, so its interval is as wide as they make it.
    width = np.log(part.life.scale.high / part.life.scale.low)
    assert width == pytest.approx(2 * 1.645 / 3 / change.failures**0.5, rel=0.3)


def test_a_unit_fitted_before_the_change_keeps_its_own_age():
    lives = renewed(2, weibull(lambda day: 900 if day < 3500 else 200), positions=60)
    advice, fitted = recommend_units(lives, **COSTS), lives.fitted[lives.in_service]
    earlier, later = advice.units[fitted.argmin()], advice.units[fitted.argmax()]
    assert (earlier.policy.age, later.policy.age) == pytest.approx((best_age(900), best_age(200)), rel=0.15)
    assert "fitted before" in earlier.why


def test_a_drift_is_followed_to_the_present():
    part = recommend_units(renewed(3, weibull(lambda day: 400 * 0.4 ** (day / 4000))), **COSTS).part
    assert (part.change.kind, part.policy.age) == ("drift", pytest.approx(best_age(160), rel=0.1))
    assert messages(part)["life_changed"].startswith("Failures come ever faster")


def test_of_two_changes_the_later_is_planned_for():
    lives = renewed(4, weibull(lambda day: 150 if 1000 < day < 3000 else 400))
    part = recommend_units(lives, **COSTS).part
    assert day_number(part.change.since) == pytest.approx(3000, abs=90)
    assert part.policy.age == pytest.approx(best_age(400), rel=0.15)


def test_a_fall_of_two_fifths_is_nearly_always_noticed():
    life = weibull(lambda day: 300 if day < 3200 else 180, shape=2.5)
    assert sum(bool(find_change(renewed(seed, life, positions=9))) for seed in range(20)) >= 17


STEADY = {
    "one Weibull": weibull(lambda _: 500),
    "a weak batch": lambda random, *_: random.weibull(4) * (30 if random.random() < 0.2 else 900),
    "unlike positions": lambda random, _, position: random.weibull(2) * 150 * 1.12**position,
}


@pytest.mark.parametrize("life", STEADY.values(), ids=STEADY)
def test_a_steady_life_is_not_said_to_have_changed(life):
    assert [recommend_units(renewed(seed, life)).part.change for seed in range(12)] == [None] * 12


@pytest.mark.parametrize("terms", [{"model": "weibull"}, {"method": "mle"}, {"shape": 3}])
def test_the_papers_methods_do_not_look_at_the_calendar(terms):
    lives = renewed(1, weibull(lambda day: 600 if day < 3000 else 200))
    assert recommend_units(lives, **terms).part.change is None


@pytest.mark.parametrize(("order", "word"), [(1, "faster"), (-1, "slower")])
def test_one_machine_is_said_to_fail_ever_faster_or_slower(order, word):
    gaps = np.array([160.0, 90, 70, 72, 40, 31, 25, 12])[::order]
    part = recommend_units(Lives.of(gaps, True, fitted=np.cumsum(gaps) - gaps, position="press")).part
    assert f"ever {word}" in messages(part)["failure_trend"]


@pytest.mark.parametrize(("power", "word"), [(0.4, "faster"), (2.5, "slower")])
def test_so_is_a_unit_that_is_patched(power, word):
    ages = np.arange(31.0) ** power
    [advice] = recommend([Case(evidence=Evidence.of(ages[1:], True, ages[:-1]), policy="minimal_repair")])
    assert f"failures come ever {word}" in advice.summary
