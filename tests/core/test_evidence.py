"""What `Evidence.of` and `Fleet.of` make of the columns that callers give."""

from datetime import date, timedelta

import numpy as np
import pytest

from wearplan import Evidence, Fleet, Posterior, Prior

SPANS = [
    np.array([36, 240], "m8[h]"),
    np.array([36, 240], "m8[h]").astype("m8[ns]"),
    [timedelta(hours=36), timedelta(days=10)],
    [np.timedelta64(36, "h"), timedelta(days=10)],
]


@pytest.mark.parametrize("spans", SPANS)
def test_time_spans_become_days_wherever_ages_come_in(spans):
    evidence = Evidence.of(spans, True, last_good=[None, timedelta(days=4)])
    assert (evidence.failures.age.tolist(), evidence.in_days) == ([1.5], True)
    assert np.ravel(evidence.found).tolist() == [4, 10, 1]
    assert Fleet.of(spans).age.tolist() == [1.5, 10]
    assert Prior.from_words(life=spans) == Prior.from_words(life=(1.5, 10))
    assert Prior(reference_age=spans[0]).reference_age == 1.5
    posterior = Posterior()
    posterior.update(spans, True)
    assert posterior.evidence().failures.age == pytest.approx([1.5, 10])
    assert (
        posterior.fit().failure_chance(0, spans).tolist()
        == posterior.fit().failure_chance(0, [1.5, 10]).tolist()
    )
    with pytest.raises(ValueError, match="cannot be mixed"):
        posterior.update(3, True)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"age": np.array(["2024-01-01"], "M8[ns]")}, "age holds dates"),
        ({"age": [date(2024, 1, 1)]}, "age holds dates"),
        ({"age": SPANS[0], "entry": 1}, "so entry must too"),
        ({"age": [timedelta(1), 5]}, "mixes time spans"),
        ({"age": [np.timedelta64(1, "D"), 5]}, "mixes time spans"),
        ({"age": np.array([5], "m8")}, "no unit"),
        ({"age": np.array(["NaT"], "m8[D]")}, "finite age"),
        ({"age": 1, "count": SPANS[0]}, "count must be numbers"),
        ({"age": 1, "last_good": 2}, "last_good must be from 0"),
    ],
)
def test_what_cannot_be_read_as_meant_is_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        Evidence.of(**columns, failed=True)


def test_names_sort_the_same_lives_and_a_missing_name_is_none():
    evidence = Evidence.of(
        [1, 2, 3, 4], [1, 1, 1, 0], mode=["wear", np.nan, " wear", "surge"], group=[7.0, 7, None, ""]
    )
    assert {name: mode.total for name, mode in evidence.modes.items()} == {"": 1, "wear": 2}
    assert {name: group.failure_count for name, group in evidence.groups.items()} == {"": 1, "7": 2}
    assert evidence.of_modes(["wear"]).censored.age.tolist() == [4, 2]
    assert not Evidence.of([1, 2], [1, 0], mode=[None, "surge"], group="").modes


def test_a_unit_worked_when_the_watch_on_it_began():
    evidence = Evidence.of([5, 5], True, entry=[2, 0], last_good=[0, 5])
    assert (evidence.found.last_good.tolist(), evidence.failures.age.tolist()) == ([2], [5])
