"""Life tables and dated lives, as statistics packages, textbooks and plants spell them."""

import math
import re

import pytest

from tests.files.helpers import COSTS, NOW, assumed, facts, found, lives, run
from wearplan_service.errors import Refusal
from wearplan_service.planning.offline import plan_events

TWO_FAILED_THREE_NOT = [(5, True, 0, 2, False), (9, False, 0, 3, True)]


def column(records, name, part="log"):
    values = getattr(records.lives[part], name).tolist()
    return [None if isinstance(value, float) and math.isnan(value) else value for value in values]


def case(records):
    (plan,) = plan_events(records.events, records.settings, NOW).plans
    return plan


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
    offers = dict(re.findall(r"it gives (\d) failures: set `(.*)`", str(refusal.value)))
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


def test_modes_groups_and_inspections_in_dated_lives(folder):
    records = folder.read(
        "asset,group,installed,Last Inspected,removed,failed,Cause\n"
        "a,wet,2020-01-01,2020-01-11,2020-01-21,1,rust\nb,dry,2020-01-01,2020-01-11,,0,\n"
    )
    own = [(event.type, event.details) for event in records.events if event.position.asset == "a"]
    failure = ("failed", {"mode": "rust", "found": True})
    assert own == [("installed", {"group": "wet"}), ("running", {}), failure, ("removed", {})]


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
        ("Time to failure,flag\n5,1\n6,0\n", "columns.censored = 'flag'"),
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
    ("header", "unit"),
    [
        ("Distance (km)", "km"),
        ("Miles", "miles"),
        ("Kilocycles", "kilocycles"),
        ("Cycles to failure", "cycles"),
        ("Operating hours", "running hours"),
        ("age_km", "km"),
    ],
)
@pytest.mark.parametrize("flags", [(), ("--unit", "day")])
def test_ages_keep_their_unit(folder, header, unit, flags):
    path = folder.write("a.csv", f"{header},Failed\n500,1\n700,1\n900,0\n")
    result = run("plan", path, "--json", "--model", "weibull", *flags)
    assert (result.json["parts"][0]["unit"], result.json["parts"][0]["spares"]) == (unit, None)
    assert "rate_of_use" in result.err


def test_running_hours_are_not_clock_hours(folder):
    path = folder.write("a.csv", "Hours,Failed,Count\n1,0,100\n")
    known = ("--shape", 1, "--scale", 10_000, "--json", *COSTS)
    paced = run("plan", path, *known, "--rate-of-use", 2, "--horizon", 100).json["parts"][0]
    assert paced["spares"]["expected_failures"] == pytest.approx(100 * 200 / 10_000, rel=0.01)
    assert "runs 24 hours a day" in run("plan", path, *known, "--unit", "hour").err
    assert "\nunit =" not in run("init", path, "--output", "-").out


def test_miles_are_turned_into_the_meters_kilometres(folder):
    assert column(folder.read("Miles,failed\n100,1\n", 'defaults.meter = "km"'), "age") == [
        pytest.approx(160.9344)
    ]


def test_a_logs_ages_in_kilometres_are_not_taken_as_days(folder):
    with pytest.raises(Refusal, match='meter = "km"'):
        folder.read("asset,type,time,Age (km)\na,failed,2020-01-01,5000\n")


@pytest.mark.parametrize(
    ("name", "setting"),
    [("Vehicles", "columns.count"), ("k", "columns.count"), ("Subset ID", "columns.group")],
)
def test_an_unused_column_that_may_matter_is_pointed_out(folder, name, setting):
    records = folder.read(f"age,failed,{name},Remark\n5,1,2,a\n6,1,2,b\n9,0,7,c\n")
    assert f"Not used: {name!r}, 'Remark'." in assumed(records)
    assert f"{setting} = {name!r}" in assumed(records)
    assert "Check 'Remark'" not in assumed(records)


def dated(header, *ends):
    return f"{header}\n" + "".join(f"a{n},2020-01-0{n + 1},{end}\n" for n, end in enumerate(ends))


@pytest.mark.parametrize(
    "content",
    [
        dated("asset,Installed,Removed,Failed", "2020-06-01,1", "2021-03-15,0", "2021-03-15,0"),
        dated("asset,Start Date,End Date,Status", "2020-06-01,F", "2021-03-15,S", "2021-03-15,S"),
        dated("asset,Installed,Last Seen,Failed", "2020-06-01,x", "2021-03-01,", "2021-03-15,"),
        dated(
            "asset,Installed,Removed,Status", "2020-06-01,Failed", "2021-03-01,Running", "2021-03-15,Running"
        ),
        dated("asset,Installed,Removed,Censored", "2020-06-01,no", "9999-12-31,yes", "9999-12-31,yes"),
    ],
)
def test_survivors_that_end_on_the_day_of_the_export_are_in_service(folder, content):
    evidence = case(folder.read(content)).recommendation.evidence
    assert (evidence.failures, evidence.censored, evidence.in_service) == (1, 0, 2)


def test_the_setting_says_whether_unfailed_units_were_taken_out(folder):
    content = dated("asset,Installed,Removed,Failed", "2021-06-01,1", *["2021-03-15,0"] * 3)
    with pytest.raises(Refusal, match="3 unfailed units end on 2021-03-15 under 'Removed'"):
        folder.read(content)
    for told, serving in (("in_service", 3), ("removed", 0)):
        records = folder.read(content, f'files."*".unfailed = "{told}"')
        assert case(records).recommendation.evidence.in_service == serving


@pytest.mark.parametrize(
    "content",
    [
        "S/N,Asset,Part,Installed,Removed,Failed\n7,a,box,2020-01-01,2020-01-11,0\n"
        "7,b,box,2020-02-01,2020-02-06,0\n7,c,box,2020-03-01,2020-03-08,1\n7,a,box,2020-04-01,2020-04-04,1\n",
        "Serial No,Location,Installed,Removed,Failed\n7,a,2020-01-01,2020-01-11,0\n"
        "7,b,2020-02-01,2020-02-06,0\n7,c,2020-03-01,2020-03-08,1\n7,a,2020-04-01,2020-04-04,1\n",
        "serial,asset,part,type,time\n7,a,box,installed,2020-01-01\n,a,box,removed,2020-01-11\n"
        "7,b,box,installed,2020-02-01\n,b,box,removed,2020-02-06\n7,c,box,installed,2020-03-01\n"
        ",c,box,failed,2020-03-08\n7,a,box,installed,2020-04-01\n7,a,box,failed,2020-04-04\n",
    ],
)
def test_a_refitted_unit_goes_on_from_its_age_unless_it_had_failed(folder, content):
    records = folder.read(content)
    assert [event.age for event in records.events if event.type == "installed"] == [None, 10, 15, None]
    assert case(records).case.evidence.failures.age.round(2).tolist() == [3, 22]


def test_an_assets_own_serial_number_names_no_unit(folder):
    records = folder.read(
        "Asset,Serial Number,Part,Installed,Removed,Failed\n"
        "a,7,seal,2020-01-01,2020-01-11,0\na,7,seal,2020-01-11,2020-01-31,1\n"
    )
    assert [event.age for event in records.events] == [None] * len(facts(records))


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
        ("Time,Outcome\n5,X\n6,\n7,\n", "it gives 2 failures"),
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


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        ("Age,Unit,Failed\n50,km,1\n", "km"),
        ("Life,UOM,Failed\n50,Cycles,1\n", "cycles"),
        ("Life,Failed\n50 km,1\n", "km"),
        ("Life,Failed\n[km],-\n50,1.00E+00\n", "km"),
        ("Life (x1000 km),Failed\n50,1\n", "thousand km"),
        ("Miles ('000),Failed\n50,1\n", "thousand miles"),
        ("Life (10^6 revolutions),Failed\n50,1\n", "million revolutions"),
        ("Age (bottles),Failed\n50,1\n", "bottles"),
    ],
)
def test_a_unit_is_kept_wherever_it_is_written(folder, content, unit):
    records = folder.read(content)
    assert (column(records, "age"), records.settings.of("log").meter) == ([50], unit)


def test_each_part_has_the_unit_of_its_rows(folder):
    records = folder.read(
        "Part,Age,Unit,Failed\ntyre,10,km,1\ntyre,10,miles,1\ntyre,10,cycles,1\ndoor,10,cycles,1\n"
    )
    assert column(records, "age", "tyre") == pytest.approx([10, 16.09344])
    assert [records.settings.of(part).meter for part in ("tyre", "door")] == ["km", "cycles"]
    assert found(records) == {"bad_value": [4]}


def test_a_rate_of_use_leaves_ages_in_the_tables_own_unit(folder):
    records = folder.read("Hours,Failed\n48,1\n", 'defaults = { unit = "day", rate_of_use = 8 }')
    assert (column(records, "age"), records.settings.of("log").meter) == ([48], "hour")


@pytest.mark.parametrize(
    "content",
    [
        dated("asset,Installed,Failure Date,Failed", "2020-06-01,1", "2021-03-15,0", "2021-03-15,0"),
        dated("asset,Installed,Last Date,Failed", "2020-06-01,Y", "2021-03-15,N", "2021-03-15,N"),
        dated("asset,Installed,Failed,Report Date", "2020-06-01,2021-03-15", ",2021-03-15", ",2021-03-15"),
        dated("asset,Installed,Removed,Failed", "2020-06-01,1", "still in service,0", "present,0"),
        dated("asset,Installed,Removed,Failed", "2020-06-01,1", "2030-12-31,0", "2030-12-31,0"),
        dated("asset,Installed,Removed,Status", "2020-06-01,Failed", "2021-03-15,Installed", "2021-03-15,OK"),
    ],
)
def test_other_ways_to_show_that_a_dated_unit_is_in_service(folder, content):
    records = folder.read(content)
    evidence = case(records).recommendation.evidence
    assert (evidence.failures, evidence.censored, evidence.in_service, records.refused) == (1, 0, 2, 0)


@pytest.mark.parametrize(
    "content",
    [
        "Motor Serial No.,Asset,Fitted,Removed,Failed\n"
        "7,a,2020-01-01,2020-01-11,0\n7,b,2020-02-01,2020-02-06,1\n",
        "Gearbox S/N,Turbine,Fitted,Removed,Failed\n"
        "7,a,2020-01-01,2020-01-11,0\n7,b,2020-02-01,2020-02-06,1\n",
        "Date,Asset,Part,Serial On,Serial Off,Type\n2020-01-01,a,box,7,1,PM\n2020-01-11,a,box,8,7,PM\n"
        "2020-02-01,b,box,7,2,PM\n2020-02-06,b,box,9,7,CM\n",
        "Date,Asset,Part,Serial Off,Type\n2020-01-01,a,box,1,PM\n2020-01-11,a,box,7,PM\n"
        "2020-02-01,b,box,2,PM\n2020-02-06,b,box,7,CM\n",
    ],
)
def test_a_refitted_unit_is_followed_under_other_headers(folder, content):
    assert case(folder.read(content)).case.evidence.failures.age.round(2).tolist() == [15]


def test_a_serial_number_that_stays_through_a_swap_is_the_assets(folder):
    rows = [
        "a,X,PM,2020-01-01",
        "a,X,PM,2020-01-11",
        "a,X,CM,2020-01-16",
        "b,Y,PM,2020-01-01",
        "b,Z,PM,2020-02-01",
    ]
    content = "Asset,Serial Number,Type,Date\n" + "\n".join(rows)
    records = folder.read(content, 'files."*".constants.part = "seal"')
    assert case(records).case.evidence.failures.age.round(2).tolist() == [5]


def test_a_column_that_may_name_refitted_units_is_pointed_out(folder):
    content = (
        "Tyre ID,Vehicle,Fitted,Removed,Failed\n7,a,2020-01-01,2020-01-11,0\n7,b,2020-02-01,2020-02-06,1\n"
    )
    assert "columns.serial = 'Tyre ID'" in assumed(folder.read(content))


def test_reasons_for_removal_that_are_all_unknown_are_asked_about(folder):
    content = dated("asset,Installed,Removed,Why removed", "2020-06-01,Seized", "2020-07-01,Upgrade", ",")
    assert found(folder.read(content)) == {"unknown_word": [2, 3]}
    records = folder.read(content, 'files."*".values.type = { Seized = "failed", Upgrade = "replaced" }')
    assert case(records).recommendation.evidence.failures == 1


@pytest.mark.parametrize("header", ["Hours at install,Hours at removal", "Odometer On,Odometer Off"])
def test_readings_at_fitting_and_at_removal_are_asked_about(folder, header):
    content = f"{header},Failed\n1000,1500,1\n"
    with pytest.raises(Refusal, match="the asset's meter"):
        folder.read(content)
    for told, life in (("cumulative", (500, True, 0)), ("per_life", (1500, True, 1000))):
        assert lives(folder.read(content, f'files."*".ages = "{told}"'))["log"][0][:3] == life


def test_ages_at_the_start_and_at_the_end_are_the_ages_watched(folder):
    assert lives(folder.read("Age at start,Age at end,Failed\n10,50,1\n"))["log"][0][:3] == (50, True, 10)


def test_units_that_a_register_calls_scrapped_are_pointed_out(folder):
    content = "Asset,Part,Installed,Status\na,seal,2020-01-01,Active\nb,seal,2020-01-01,Scrapped\n"
    assert "'Scrapped' were taken as in service" in assumed(folder.read(content))
