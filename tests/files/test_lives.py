"""Life tables, as statistics packages, textbooks and plants spell them."""

import re

import pytest

from tests.files.helpers import assumed, column, found, lives
from wearplan_service.errors import Refusal

TWO_FAILED_THREE_NOT = [(5, True, 0, 2, False), (9, False, 0, 3, True)]


@pytest.mark.parametrize(
    "content",
    [
        "Hours,Censor,Freq\n5,F,2\n9,C,3\n",
        "Time,Censoring,n_events\n5,Failed,2\n9,Right,3\n",
        "Time,Censor,Anzahl\n5,No,2\n9,Yes,3\n",
        "Time,Censor (1 = failed),N\n5,1,2\n9,0,3\n",
        'Time,"Status (0=failure, 1=suspension)",N\n5,0,2\n9,1,3\n',
        "Hours,Failed,No. of units\n5,x,2\n9,,3\n",
        "Hours,Failure,Count\n5,\u2713,2\n9,-,3\n",
        "Hours,Failed,Count\n5,Y,2\n9,,3\n",
        "Hours,Suspended,Count\n5,,2\n9,X,3\n",
        "Hours,Censored,Count\n5,,2\n9,*,3\n",
        "Hours,Status,Count\n5,,2\n9,S,3\n",
        "Hours,Status,Count\n5,Failed,2\n9,,3\n",
        "Age (months),Status,How many\n5,F,2\n9,S,3\n",
        "Time to failure,Result flag,# of bearings\n5,F,2\n9,S,3\n",
        "Kilometres driven,Failed,unit_qty\n5,1,2\n9,0,3\n",
        "Hours,Count\n5,2\n9+,3\n",
        "Hours,Failure Mode,Count\n5,Mode 1,2\n9,Censored,3\n",
        "Hours,Cause,Count\n5,wear,2\n9,,3\n",
        "Hours,Failures,Suspensions\n5,2,0\n9,0,3\n",
        "Hours,Failed,Censored\n5,2,\n9,,3\n",
        "time,delta,n.obs\n5,1,2\n9,0,3\n",
        "Time to F or S,State F or S,Number in State\n5,F,2\n9,S,3\n",
        "Start,End,Frequency\n5,5,2\n9,*,3\n",
        "hours   failed  count\n5       1       2\n9       0       3\n",
        "hours failed count\n5 1 2\n9 0 3\n",
        '"hours" "failed" "count"\n"1" 5 1 2\n"2" 9 0 3\n',
        "  hours failed count\n1     5      1     2\n2     9      0     3\n",
        "Test 7 of pumps\n\nUnit Age  Failed  Number of Units\n--------  ------  ---\n       5  x         2\n"
        "       9            3\n",
        "# age status n\n5.0 F 2\n9.0 S 3\n",
    ],
)
def test_ways_to_say_which_units_failed(folder, content):
    records = folder.read(content)
    assert lives(records) == {"log": TWO_FAILED_THREE_NOT}
    assert column(records, "last_good") == [None, None]


@pytest.mark.parametrize(
    ("header", "codes"), [("Censor", "01"), ("cens", "10"), ("Censoring indicator", "01"), ("status", "21")]
)
def test_digits_that_programs_disagree_on_are_offered_both_ways(folder, header, codes):
    content = f"time,{header},n\n5,{codes[0]},2\n9,{codes[1]},3\n"
    with pytest.raises(Refusal) as refusal:
        folder.read(content)
    offers = dict(re.findall(r"which gives (\d) failures, set `(.*?)`", str(refusal.value)))
    assert offers.keys() == {"2", "3"}
    for failures, setting in offers.items():
        table = folder.read(content, f'[files."*"]\n{setting}').lives["log"]
        assert table.units @ table.failed == int(failures)


def test_an_empty_outcome_is_refused_where_both_outcomes_are_spelled_out(folder):
    assert found(folder.read("age,failed\n5,1\n6,0\n7,\n")) == {"bad_value": [4]}


@pytest.mark.parametrize(
    "content",
    [
        "last_good,age,failed\n0,5,1\n5,8,1\n,9,0\n",
        "Last Inspected,State F or S,State End Time\n0,F,5\n5,F,8\n9,S,9\n",
        "Start,End\n*,5\n5,8\n9,*\n",
        "left,right\nNA,5\n5,8\n9,NA\n",
        "Time Left,Time Right\n.,5\n5,8\n9,.\n",
        "Lower (h),Upper (h),Censoring\n0,5,Left\n5,8,Interval\n9,,Right\n",
    ],
)
def test_failures_found_at_inspections(folder, content):
    records = folder.read(content)
    assert [column(records, name) for name in ("last_good", "age", "failed")] == [
        [0, 5, None],
        [5, 8, 9],
        [True, True, False],
    ]


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("age,found,count\n5,yes,2\n5,no,3\n", ""),
        ("Hours,Inspected,Cracked\n5,5,2\n", ""),
        ("Hours,Number inspected,Number failed\n5,5,2\n", ""),
        ("Age at inspection,Failed,n\n5,1,2\n5,0,3\n", 'files."*".constants.found = true'),
    ],
)
def test_units_inspected_only_once(folder, content, settings):
    records = folder.read(content, settings)
    assert [column(records, name) for name in ("last_good", "failed", "units")] == [
        [0, None],
        [True, False],
        [2, 3],
    ]


def test_an_age_at_inspection_is_not_taken_for_the_age_at_failure(folder):
    with pytest.raises(Refusal, match=r"constants\.found = true"):
        folder.read("Age at inspection,Failed\n5,1\n5,0\n")


def test_start_and_stop_beside_an_outcome_are_the_ages_watched(folder):
    assert lives(folder.read("id,start,stop,event\n1,0,5,1\n1,5,9,0\n"))["log"][1] == (9, False, 5, 1, True)


def test_modes_and_groups(folder):
    records = folder.read("age,failed,Failure Mode,group\n5,1,Wear,a\n6,1,WEAR,b\n7,0,Wear,\n8,1,,a\n")
    assert column(records, "mode") == ["Wear", "Wear", None, None]
    assert column(records, "group") == ["a", "b", None, "a"]


RUNNING_ON = [("A", 10, 1), ("A", 25, 1), ("A", 30, 0), ("B", 7, 0), ("B", 20, 1), ("B", 31, 0)]


@pytest.mark.parametrize("header", ["Unit ID", "System", "Engine No", "id", "Vehicle"])
@pytest.mark.parametrize("order", [list, reversed, lambda rows: sorted(rows, key=lambda row: row[1])])
def test_ages_that_run_on(folder, header, order):
    content = f"{header},Hours,Failed\n" + "".join(
        ",".join(map(str, row)) + "\n" for row in order(RUNNING_ON)
    )
    with pytest.raises(Refusal, match='ages = "cumulative"'):
        folder.read(content)
    rows = lives(folder.read(content, 'files."*".ages = "cumulative"'))["log"]
    assert [(age, failed, serving) for age, failed, _, _, serving in rows] == [
        (5, False, True),
        (7, False, False),
        (10, True, False),
        (11, False, True),
        (13, True, False),
        (15, True, False),
    ]
    assert max(column(folder.read(content, 'files."*".ages = "per_life"'), "age")) == 31


@pytest.mark.parametrize(
    ("content", "setting"),
    [
        ("Gearbox,Hours,Failed\nA,100,1\nA,250,1\nA,300,0\nB,80,1\nB,400,0\n", "cumulative"),
        ("Cumulative hours,Failed\n100,1\n250,1\n", "cumulative"),
        ("Time to failure,flag\n5,1\n6,0\n", 'columns.censored = "flag"'),
        ("Failure times,Suspension times\n5,7\n6,\n", "survivors' ages"),
    ],
)
def test_a_doubt_under_an_unknown_header_is_asked_about(folder, content, setting):
    with pytest.raises(Refusal, match=setting):
        folder.read(content)


def test_a_repaired_unit_keeps_its_cumulative_age(folder):
    settings = 'defaults.policy = "minimal_repair"\nfiles."*".ages = "cumulative"'
    rows = lives(folder.read("id,age,failed\na,10,1\na,25,1\na,30,0\n", settings))["log"]
    assert [(entry, age) for age, _, entry, _, _ in rows] == [(0, 10), (10, 25), (25, 30)]


def test_separate_lives_of_one_asset_are_read_as_they_are(folder):
    records = folder.read("asset,age,failed\na,30,1\na,10,1\na,20,1\na,5,0\n")
    assert column(records, "age") == [30, 10, 20, 5]
    assert "each was taken as a life of its own" in assumed(records)


@pytest.mark.parametrize(
    ("name", "setting"),
    [("Vehicles", "columns.count"), ("k", "columns.count"), ("Subset ID", "columns.group")],
)
def test_an_unused_column_that_may_matter_is_pointed_out(folder, name, setting):
    records = folder.read(f"age,failed,{name},Remark\n5,1,2,a\n6,1,2,b\n9,0,7,c\n")
    assert f"Not used: {name!r}, 'Remark'." in assumed(records)
    assert f'{setting} = "{name}"' in assumed(records)
    assert "Check 'Remark'" not in assumed(records)


@pytest.mark.parametrize(
    "content",
    [
        "Hours,Status,Weight\n5,F,1\n5,F,1\n9,S,3\n",
        "Hours,Status,Units at this age\n5,F,2\n9,S,3\n",
        "time,n.risk,n.event,n.censor\n5,5,2,0\n9,3,0,3\n",
        "Months,Events,Censored\n5,2,0\n9,0,3\n",
        "Time,Censor,n\n5,U,2\n9,C,3\n",
        "Asset,Hours,Failed,n,Failure reported on\na,5,1,2,2020-01-01\nb,9,0,3,\n",
        "Time,Failed,n\n5,T,2\n9,F,3\n",
        "Horas,Fallo,Cantidad\n5,S,2\n9,N,3\n",
        "Unit,Hours,Failures\na,5,1\nb,5,1\nc,9,0\nd,9,0\ne,9,0\n",
        "TTF_hrs,Susp,n\n5,0,2\n9,1,3\n",
        "Time to failure,Still working,n\n5,,2\n9,x,3\n",
        "Time,Event,n\n5,X,2\n9,,3\n",
        "Hours,Failure Mode,n\n5,Wear,2\n9,Not yet failed,1\n9,End of test,1\n9,Survived test,1\n",
        "Laufleistung [km];Ausfall;Anzahl\n5;ja;2\n9;nein;3\n",
        "| age | failed | n |\n|-----|:------:|--:|\n|   5 |      1 | 2 |\n|   9 |      0 | 3 |\n",
        "Hours  Status     n  Remark\n5      Failed     2  worn, badly\n9      Suspended  3  fine, so far\n",
    ],
)
def test_more_ways_to_count_failures_and_survivors(folder, content):
    records = folder.read(content)
    table = records.lives["log"]
    assert records.refused == 0
    assert table.units @ (table.failed & (table.age == 5)) == 2
    assert table.units @ (table.in_service & (table.age == 9)) == 3
    assert table.units.sum() == 5


@pytest.mark.parametrize(
    ("content", "question"),
    [
        ("Time,Outcome\n5,X\n6,\n7,\n", "which gives 2 failures"),
        ("Time to failure,Notes\n5,\n7,still running\n", "did not fail"),
        ("Generator,Age,Failed\nA,10,1\nB,12,1\nA,25,1\nB,30,1\nA,40,0\nB,50,0\n", "cumulative"),
        ("Engine,Hours at event,Event\nA,98,1\nA,667,0\nB,326,1\nB,653,1\nB,700,0\n", "cumulative"),
        ("5 1\n7 0\n", "has no header"),
        ("Unit,Hours,Failures\na,1000,3\nb,1500,0\n", "all the failures of each"),
        ("Unit,Hours,Event\n1,100,F\n1,250,F\n1,300,E\n2,50,F\n2,400,E\n", "cumulative"),
    ],
)
def test_other_doubts_are_asked_about(folder, content, question):
    with pytest.raises(Refusal, match=question):
        folder.read(content)


@pytest.mark.parametrize("header", ["Hours at install,Hours at removal", "Odometer On,Odometer Off"])
def test_readings_at_fitting_and_at_removal_are_asked_about(folder, header):
    content = f"{header},Failed\n1000,1500,1\n"
    with pytest.raises(Refusal, match="the asset's meter"):
        folder.read(content)
    for told, life in (("cumulative", (500, True, 0)), ("per_life", (1500, True, 1000))):
        assert lives(folder.read(content, f'files."*".ages = "{told}"'))["log"][0][:3] == life


def test_ages_at_the_start_and_at_the_end_are_the_ages_watched(folder):
    assert lives(folder.read("Age at start,Age at end,Failed\n10,50,1\n"))["log"][0][:3] == (50, True, 10)
