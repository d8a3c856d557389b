"""From a table of lives to advice, and back to rows."""

import json

import numpy as np
import pytest

from tests.core.plain import COSTS, advise, lives, table
from wearplan import tables

AGE, FAILED, _ = lives(1, 40)
COLUMNS = {"part": ["seal"] * 20 + ["belt"] * 20, "age": AGE.tolist(), "failed": FAILED.tolist()}


def test_each_part_gets_the_advice_of_its_own_rows_and_terms():
    advice = tables.advise(COLUMNS, horizon=1, by_part={"belt": {"cost_failure": 9}}, **COSTS)
    seal = advise(**table(AGE[:20], FAILED[:20]), horizon=1, **COSTS)
    belt = advise(**table(AGE[20:], FAILED[20:]), horizon=1, cost_planned=1, cost_failure=9)
    assert [(one.policy, one.spares) for one in advice.values()] == [
        (one.policy, one.spares) for one in (belt, seal)
    ]
    rows = json.loads(json.dumps(tables.rows(advice)))
    assert [(row["part"], row["policy.age"]) for row in rows] == [
        ("belt", belt.policy.age),
        ("seal", seal.policy.age),
    ]


def test_rows_and_other_names_are_read_alike():
    rows = [
        {"Part": part, "Hours": age, "Failed": failed}
        for part, age, failed in zip(*COLUMNS.values(), strict=True)
    ]
    assert tables.rows(tables.advise(rows, columns={"age": "Hours"})) == tables.rows(tables.advise(COLUMNS))


def test_a_data_frame_with_time_spans_groups_and_gaps():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(
        {
            "age": pandas.to_timedelta(100 * AGE, "D"),
            "failed": FAILED,
            "group": ["hot", None] * 20,
            "in_service": np.arange(40) < 30,
        },
        index=range(100, 140),
    )
    [case] = tables.cases(frame).values()
    assert (case.unit, case.fleet.count.sum()) == ("day", (~FAILED[:30]).sum())
    rows = pandas.DataFrame(tables.rows(tables.advise(frame, **COSTS)))
    assert rows["group"].tolist()[1:] == ["(none)", "hot"]
    assert rows["policy.age"].between(20, 90).all()


def test_a_column_that_looks_as_if_it_matters_is_not_passed_over_in_silence():
    with pytest.warns(UserWarning, match="'Qty' is not used"):
        tables.cases(COLUMNS | {"Qty": [2] * 40})


@pytest.mark.parametrize(
    ("lives", "options", "says"),
    [
        ({"hours": [1], "failed": [1]}, {}, "no column 'age', only"),
        (COLUMNS, {"columns": {"hours": "age"}}, "columns maps 'hours'"),
        (COLUMNS, {"by_part": {"sael": {}}}, "by_part names 'sael'"),
        (COLUMNS | {"count": [1]}, {}, "'count' must have one value for each row"),
        (COLUMNS | {"failed": [2] * 40}, {}, "failed must be true or false .part 'belt'"),
    ],
)
def test_a_bad_table_names_the_cause(lives, options, says):
    with pytest.raises(ValueError, match=says):
        tables.cases(lives, **options)
