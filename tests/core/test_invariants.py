"""What must hold for every method."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.core.plain import codes, figures, lives
from wearplan import Case, Evidence, Fleet, Posterior, Prior, recommend

terms = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 10**6),
        "count": st.sampled_from([0, 3, 10, 80]),
        "truncated": st.booleans(),
        "prior": st.sampled_from([Prior(), Prior(a=2, b=1.5), Prior(a=1, b=1, cells=7)]),
        "method": st.sampled_from(["bayes", "bayes", "mle"]),
        "known": st.sampled_from([(None, None), (None, None), (1, None), (3, None), (2, 1.1)]),
        "policy": st.sampled_from(["age", "minimal_repair"]),
        "cost_failure": st.sampled_from([None, 4, 25]),
        "horizon": st.sampled_from([None, 0.7]),
        "present_interval": st.sampled_from([None, 0.6]),
        "renewals": st.booleans(),
    }
)


def case(seed, count, truncated, prior, known, horizon, present_interval, unit=1.0, **rest):
    """A case with every length of time multiplied by `unit`."""
    age, failed, entry = lives(seed, count, scale=unit, truncated=truncated)
    return Case(
        evidence=Evidence.of(age, failed, entry),
        fleet=Fleet.of(age[~failed]),
        prior=replace(prior, reference_age=unit),
        shape=known[0],
        scale=known[1] and known[1] * unit,
        cost_planned=1,
        horizon=horizon and horizon * unit,
        present_interval=present_interval and present_interval * unit,
        **rest,
    )


def leaves(value, path=""):
    if isinstance(value, dict | tuple):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, f"{path}.{key}")
    elif isinstance(value, int | float):
        yield path, float(value)


def in_units_of(unit, advice):
    """The advice's figures, with lengths of time divided by the unit."""
    found = dict(leaves({name: asdict(advice)[name] for name in ("life", "policy", "spares")}))
    for path, value in found.items():
        names = set(path.split("."))
        if value and names & {
            "scale",
            "b10",
            "mean",
            "age",
            "age_interval",
            "window",
            "traditional_age",
            "horizon",
        }:
            found[path] = value / unit
        elif value and "cost_rate" in names:
            found[path] = value * unit
    return found


@settings(max_examples=80)
@given(terms, st.sampled_from([1e-6, 24 * 365.25, 1e9]))
def test_the_unit_of_time_makes_no_difference(terms, unit):
    one, other = recommend([case(**terms), case(**terms, unit=unit)])
    assert other.policy.action == one.policy.action
    assert in_units_of(unit, other) == pytest.approx(in_units_of(1, one), rel=1e-5, abs=1e-7)
    assert codes(other) == codes(one)


@settings(max_examples=15)
@given(st.lists(terms, min_size=10, max_size=25))
def test_a_batch_equals_one_by_one_to_the_last_bit(batch):
    cases = [case(**terms) for terms in batch]
    assert list(map(figures, recommend(cases))) == [figures(*recommend([one])) for one in cases]


def test_a_batch_larger_than_one_stack_keeps_its_order():
    cases = [
        Case(evidence=Evidence.of(*lives(n, 3 + n)), cost_planned=1, cost_failure=2 + n % 9)
        for n in range(80)
    ]
    assert list(map(figures, recommend(cases))) == [figures(*recommend([one])) for one in cases]
    assert recommend([]) == []


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([8, 3000]), st.booleans(), st.sampled_from(["bayes", "mle"]))
def test_a_tally_of_the_lives_serves_as_the_lives_do(seed, count, truncated, method):
    data = lives(seed, count, truncated=truncated)
    tallied = Posterior()
    tallied.update(*data)
    terms = {"method": method, "cost_planned": 1, "cost_failure": 5}
    exact, found = recommend(
        [Case(evidence=each, **terms) for each in (Evidence.of(*data), tallied.evidence())]
    )
    assert (found.policy.age or 0) == pytest.approx(exact.policy.age or 0, rel=1e-5)
    if exact.fit:
        assert asdict(found.life.shape) == pytest.approx(asdict(exact.life.shape), rel=1e-4)


def test_a_repair_is_a_failure_and_an_entry_at_one_age():
    repairs, end = np.array([2.0, 3.1, 3.7, 4.4, 4.8]), 5.0
    evidence = Evidence.of([*repairs, end], [1] * 5 + [0], entry=[0, *repairs])
    [advice] = recommend([Case(evidence=evidence, method="mle")])
    assert advice.life.shape.estimate == pytest.approx(5 / np.log(end / repairs).sum())  # Crow's estimate
