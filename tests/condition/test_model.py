"""What the library makes of readings: faults, limits, learnt signals, alarms and the decision."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.condition import Adviser, engines, noisy, up_to, wearing
from wearplan import Case, Evidence, Fleet, recommend
from wearplan.condition import Path, ReadUnits, fit_condition
from wearplan.condition.sampling import MOST_KEPT, thinned
from wearplan.forecasting import forecast_work

AGES = np.arange(20.0, 301, 20)


def pad(rate, seed=0):
    return 14 - rate * AGES + np.random.default_rng(seed).normal(0, 0.08, len(AGES))


@pytest.fixture(scope="module")
def pads():
    paths = [Path.of(AGES, {"mm": pad(0.016 + 0.001 * seed, seed)}) for seed in range(10)]
    return Adviser(paths, {"mm": 3})


def outlook(adviser, values, age=300, **terms):
    prognosis = adviser.condition.prognosis(Path.of(AGES, {"mm": values}))
    return prognosis.advise(adviser.case, adviser.advice, age, **terms)


@given(st.integers(0, 99), st.integers(1, 3000), st.sampled_from([1e-3, 60, 86_400]), st.integers(2, 6))
def test_the_sample_is_the_same_however_readings_are_split(seed, count, spacing, batches):
    random = np.random.default_rng(seed)
    at = 1.7e9 + random.choice(random.pareto(1, count).cumsum() * spacing, count)
    value = np.where(random.random(count) < 0.05, np.nan, random.random(count))
    kept = np.zeros((2, 0))
    for rows in np.array_split(random.permutation(np.arange(2 * count) % count), batches):
        kept = np.array(thinned(*np.hstack([kept, [at[rows], value[rows]]])))
    np.testing.assert_array_equal(kept, thinned(at, value))
    assert min(len(set(at)), 256) <= kept.shape[1] <= MOST_KEPT
    assert kept[0, -1] == at.max()


@pytest.mark.parametrize(
    ("rows", "spoil", "fault"),
    [
        *(
            ([row], lambda value, by=by: value * by, "slipped_point")
            for row in (0, 7, 14)
            for by in (0.1, 10)
        ),
        ([14], lambda value: -999, "spike"),
        ([9], lambda value: 0, "spike"),
        (slice(10, 15), lambda values: values[0], "stuck"),
        (slice(3, 10), lambda values: np.nan, "gap"),
    ],
)
def test_a_fault_is_named_and_moves_no_date(pads, rows, spoil, fault):
    values = pad(0.02)
    sound = outlook(pads, values)
    values[rows] = spoil(values[rows])
    spoilt = outlook(pads, values)
    assert spoilt.life_left.estimate == pytest.approx(sound.life_left.estimate, abs=0.025 * 550)
    assert spoilt.replacement_age == pytest.approx(sound.replacement_age, abs=0.05 * 550)
    found = pads.condition.cleaned(Path.of(AGES, {"mm": values}))[1]["mm"]
    assert list(+found) == [fault]


def test_a_coarse_gauge_is_not_stuck():
    ages = np.arange(300.0)
    paths = [Path.of(ages, {"mm": np.round(14 - rate * ages), "flag": ages > 5}) for rate in (0.02, 0.03)]
    assert [signal.faults for signal in fit_condition(paths)[1].signals] == [{}, {}]


@pytest.mark.parametrize("last", [3.3, 2.0])
def test_an_alarming_last_reading_is_believed(pads, last):
    found = outlook(pads, np.append(pad(0.02)[:-1], last))
    assert found.replacement_age < 320
    assert found.basis == "limit"


def test_wear_that_sets_in_late_on_a_steady_signal_is_followed():
    random, ages = np.random.default_rng(0), np.arange(5.0, 301, 5)
    steady = [Path.of(ages, {"shake": random.normal(2, 0.15, len(ages))}) for _ in range(10)]
    rising = Path.of(ages, {"shake": random.normal(2, 0.15, len(ages)) + 0.1 * np.maximum(ages - 260, 0)})
    adviser = Adviser(steady, {"shake": 10})
    assert adviser.outlook(rising, 300).life_left.estimate == pytest.approx(40, rel=0.5)
    assert all((adviser.outlook(path, 300).replacement_age or np.inf) > 600 for path in steady)


def test_a_job_that_went_unrecorded_starts_a_new_path(pads):
    values = np.where(AGES < 210, 14 - 0.045 * AGES, 14 - 0.02 * (AGES - 210))
    assert outlook(pads, values).life_left.estimate == pytest.approx(460, rel=0.15)


def test_the_date_stays_as_a_reading_grows_old_and_the_doubt_is_kept(pads):
    fresh, old = outlook(pads, pad(0.02)), outlook(pads, pad(0.02), age=500)
    assert old.replacement_age == pytest.approx(fresh.replacement_age, rel=0.005)
    assert old.life_left.high == pytest.approx(fresh.life_left.high - 200, rel=0.01)
    assert "last read 200" in old.why
    assert fresh.next_reading_age == 320


def test_the_last_reading_that_can_call_off_a_job_leaves_its_notice(pads):
    found = outlook(pads, pad(0.031), notice=20, read_every=100)
    assert 300 < found.next_reading_age == found.replacement_age - 20 < 340


@pytest.mark.parametrize("shape", ["straight", "slowing", "exponential", "crack"])
def test_a_path_may_bend(shape):
    random = np.random.default_rng(0)
    running = [up_to(path, path.age * random.uniform(0.2, 0.9)) for path in wearing(shape, 20, random)]
    adviser, unseen = Adviser(running, {"wear": 10}), wearing(shape, 15, random)
    ratios = [adviser.outlook(path, 0.7 * path.age).life_left.estimate / (0.3 * path.age) for path in unseen]
    assert np.median(ratios) == pytest.approx(1, abs=0.2)


def test_failures_that_no_limit_explains_keep_their_hazard():
    random = np.random.default_rng(0)
    lives = [replace(up_to(path, 0.4 * path.age), failed=True) for path in wearing("straight", 20, random)]
    found = Adviser(lives, {"wear": 10}).outlook(wearing("straight", 1, random)[0], 100)
    assert found.life_left.estimate < 100


@pytest.mark.parametrize("wandering", [False, True])
def test_noise_is_not_used(wandering):
    for seed in range(3):
        paths = noisy(30, np.random.default_rng(seed), wandering=wandering)
        condition, summary = fit_condition(paths)
        assert not condition.prognosis(up_to(paths[0], 20)).says_more_than_age(20)
        assert summary.summary.startswith("No better than age")


def test_units_swapped_because_they_looked_worn_do_not_lengthen_the_life_left():
    random = np.random.default_rng(1)
    lives = wearing("square", 80, random)
    lives[20:] = [replace(up_to(path, 0.9 * path.age)) for path in lives[20:]]
    adviser, unseen = Adviser(lives), wearing("square", 20, random)
    ratios = [adviser.outlook(path, 0.6 * path.age).life_left.estimate / (0.4 * path.age) for path in unseen]
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


def test_an_alarm_raises_the_hazard_for_a_while():
    random, paths = np.random.default_rng(0), []
    for life in 20 + random.exponential(200, 60):
        alarms = {
            "E1": [life - random.uniform(1, 3), random.uniform(0, life)],
            "E2": random.uniform(0, life, 3),
        }
        paths.append(Path.of(alarms=alarms, life=life, failed=True))
    adviser = Adviser(paths)
    assert {use.name: use.use for use in adviser.summary.signals} == {"E1": "alarm", "E2": "none"}
    prognosis = adviser.condition.prognosis(Path.of(alarms={"E1": [100]}))
    case = replace(adviser.case, horizon=3)
    raised = prognosis.advise(case, adviser.advice, 100)
    assert (raised.basis, raised.replacement_age) == ("condition", 100)
    assert 0.3 < raised.failure_chance < 0.7
    assert prognosis.advise(case, adviser.advice, 100, notice=10).replacement_age != 100  # too late to help
    assert prognosis.advise(case, adviser.advice, 110).basis is None


def test_spares_and_the_forecast_follow_prognoses(pads):
    def case_of(rate):
        prognosis = pads.condition.prognosis(Path.of(AGES, {"mm": pad(rate)}))
        fleet, evidence = Fleet.of(300, 8), Evidence.of([300], [0], count=[8])
        read = (ReadUnits(prognosis, 300, count=6),) if rate > 0.03 else (ReadUnits(prognosis, 300, count=8),)
        terms = {"cost_planned": 1, "cost_failure": 5, "horizon": 90, "unit": "day"}
        return Case(evidence=evidence, fleet=fleet, foreseen=read, **terms)

    sound, worn = (advice.spares.stock for advice in recommend([case_of(0.015), case_of(0.033)]))
    assert sound <= 1
    assert 6 <= worn <= 8
    assert forecast_work(case_of(0.033), "quarter", 1).total.advised.spares.estimate == pytest.approx(
        6, abs=1
    )


def test_engines_that_were_held_out(field_data):
    paths = engines()
    adviser = Adviser(paths[20:])
    found = [
        (left, adviser.outlook(path, path.age - left).life_left)
        for path in paths[:20]
        for left in (15, 50, 85, 120)
    ]
    assert np.sqrt(np.mean([(min(life.estimate, 125) - left) ** 2 for left, life in found])) < 15.5
    assert 0.82 <= np.mean([life.low <= left <= life.high for left, life in found]) <= 0.97
    assert adviser.summary.error < adviser.summary.error_by_age / 2


@pytest.mark.parametrize(
    "arguments",
    [{"age": [-1]}, {"age": [1, 2], "signals": {"mm": [1]}}, {"age": [5], "life": 4}, {"failed": True}],
)
def test_an_impossible_path_is_refused(arguments):
    with pytest.raises(ValueError, match=r"age|life"):
        Path.of(**arguments)


@settings(max_examples=40)
@given(
    st.lists(
        st.lists(
            st.tuples(st.sampled_from([0, 1e-9, 1, 2, 50, 1e9]), st.sampled_from([0, 3, 3.1, -7, 1e15])),
            max_size=5,
        ),
        min_size=1,
        max_size=3,
    )
)
def test_any_readings_give_an_outlook_that_is_in_order(units):
    paths = [Path.of([age for age, _ in rows], {"mm": [value for _, value in rows]}) for rows in units]
    condition, _ = fit_condition(paths, {"mm": 3})
    case = Case(evidence=Evidence.of([], []), cost_planned=1, cost_failure=5, horizon=10)
    for prognosis in filter(None, map(condition.prognosis, paths)):
        found = prognosis.advise(case, recommend([case])[0])
        assert 0 <= (found.failure_chance or 0) <= 1
        assert (found.replacement_age or 0) >= 0
        assert not (left := found.life_left) or 0 <= left.low <= left.estimate <= (left.high or np.inf)
