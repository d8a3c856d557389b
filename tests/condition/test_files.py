"""Tables of readings: their kinds, their faults, and how they join the lives."""

import pytest

from tests.files.helpers import NOW, Folder
from wearplan_service.errors import Refusal
from wearplan_service.planning.offline import OfflinePlan
from wearplan_service.planning.solver import solve

LIMIT = 'as_of = "latest"\n[defaults.signals.mm]\nlimit = 3\n'
JOBS = "asset,part,type,time\nT1,pad,installed,2025-01-01\n"
ROWS = [("2025-01-31", 13), ("2025-03-02", 12), ("2025-04-01", 11), ("2025-05-01", 10)]


def table(header, row, rows=ROWS):
    return header + "\n" + "".join(row.format(*values) + "\n" for values in rows)


@pytest.fixture
def due(tmp_path):
    def planned(files, settings=LIMIT):
        planned.records = records = Folder(tmp_path).read(files, settings)
        cases, units = records.cases(NOW)
        return {row.asset: row for row in OfflinePlan(solve(cases), units, records.settings).positions()}

    return planned


@pytest.mark.parametrize(
    "files",
    [
        {"jobs.csv": JOBS, "wide.csv": table("asset,time,mm", "T1,{},{}") + "T1,2025-04-15,I/O Timeout\n"},
        {
            "jobs.csv": JOBS,
            "long.csv": table("asset,time,signal,value,quality", "T1,{},mm,{},192")
            + "T1,2025-04-15,mm,4,0\n",
        },
        {
            "jobs.csv": JOBS,
            "commas.csv": table("asset;part;time;mm", "T1;pad;{};{},0") + "T1;pad;2025-04-15;Bad\n",
        },
        {"alone.csv": table("asset,part,time,mm", "T1,pad,{},{}") + "T1,pad,2025-04-15,Bad\n"},
    ],
)
def test_each_kind_of_table_gives_the_same_life_left(due, files):
    row = due(files)["T1"]
    assert (row.part, row.basis, row.as_of.month) == ("pad", "limit", 5)
    assert row.life_left.estimate == pytest.approx(210, rel=0.05)
    assert len(due.records.sheets[-1].found["no_reading"]) == 1


def test_a_part_that_ages_by_a_meter_has_its_life_left_in_that(due):
    jobs = "asset,part,type,time,meter\nT1,pad,installed,2025-01-01,0\nT1,pad,running,2025-05-01,12000\n"
    row = due(
        {"jobs.csv": jobs, "read.csv": table("asset,time,mm", "T1,{},{}")},
        LIMIT + '[parts.pad]\nmeter = "km"',
    )["T1"]
    assert row.life_left.estimate == pytest.approx(21_000, rel=0.05)


def test_readings_of_an_unknown_asset_are_reported(due):
    rows = due({"jobs.csv": JOBS, "read.csv": table("asset,time,mm", "T2,{},{}")})
    assert (list(rows), rows["T1"].basis) == (["T1"], "age")
    assert due.records.sheets[-1].found["no_unit"] == [(2, "'T2'")]


def test_readings_by_age_join_a_life_table(due):
    readings = table(
        "asset,hours,mm", "{},{},{}", [(asset, 100 * n, 14 - n) for asset in "AB" for n in range(1, 6)]
    )
    rows = due({"lives.csv": "asset,hours,failed\nA,1100,1\n", "read.csv": readings})
    assert list(rows) == ["B"]
    assert (rows["B"].age, rows["B"].life_left.estimate) == (500, pytest.approx(600, rel=0.05))


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (JOBS, "need a `time`"),
        ("asset,hours,failed\nT1,900,1\nT1,800,1\n", "several rows"),
        ("asset,km,failed\nT1,900,1\n", "ages in km"),
    ],
)
def test_readings_by_age_that_could_be_misplaced_are_refused(due, other, words):
    readings = table("asset,hours,mm", "T1,{},{}", [(100 * n, 14 - n) for n in range(1, 6)])
    with pytest.raises(Refusal, match=words):
        due({"other.csv": other, "read.csv": readings})


def test_a_limit_holds_for_its_signal_in_any_letter_case(due):
    row = due({"jobs.csv": JOBS, "wide.csv": table("asset,time,MM", "T1,{},{}")})["T1"]
    assert row.basis == "limit"
    assert row.life_left.estimate == pytest.approx(210, rel=0.05)
