"""Columns, words, mappings, registers and lives."""

import json

import pytest

from tests.files.helpers import NOW, assumed, facts, found, lives
from wearplan_service.errors import Refusal
from wearplan_service.planning.offline import plan_events
from wearplan_service.settings import Settings


def evidence(records):
    plans = plan_events(records.events, Settings(), NOW).plans
    return {
        plan.recommendation.part: tuple(plan.recommendation.evidence.model_dump().values()) for plan in plans
    }


@pytest.mark.parametrize(
    "content",
    [
        "age,failed,count\n5,1,2\n9,0,3\n",
        "Hours,F/S,Qty\n5,F,2\n9,S,3\n",
        "Time,Status,Quantity\n5,Failure,2\n9,Suspension,3\n",
        "Unit ID,Time,Event,n\n7,5,1,2\n8,9,0,3\n",
        "Life,Failed?,Count\n5,TRUE,2\n9,FALSE,3\n",
        "duration,censored,count\n5,no,2\n9,yes,3\n",
        "Number in State,State F or S,State End Time\n2,F,5\n3,S,9\n",
        "Odometer,Result code,Failed,Count\n5,x,1.0,2.0\n9,y,0.0,3.0\n",
    ],
)
def test_common_life_tables(folder, content):
    assert lives(folder.read(content)) == {"log": [(5, True, 0, 2, False), (9, False, 0, 3, True)]}


def test_which_unfailed_units_are_in_service(folder):
    records = folder.read("age,type,in_service\n1,S,\n2,preventive,\n3,running,\n4,S,no\n5,F,yes\n")
    assert records.lives["log"].in_service.tolist() == [True, False, True, False]
    assert found(records) == {"bad_value": [6]}


def test_impossible_lives_are_refused(folder):
    records = folder.read(
        "part,age,failed,entry,count\na,5,1,6,\na,5,1,,1.5\na,5,,,\n,5,1,,\na,5,2,,\na,0,1,,\n"
    )
    assert found(records) == {"bad_value": [2, 3, 4, 5], "unknown_word": [6], "zero_life": [7]}


def test_ages_alone_are_failures_only_if_the_header_says_so(folder):
    assert folder.read("Time to failure (h)\n5\n9\n").lives["log"].failed.all()
    with pytest.raises(Refusal, match=r"constants\.failed = true"):
        folder.read("age\n5\n9\n")
    assert folder.read("age\n5\n9\n", 'files."*".constants.failed = true').lives["log"].failed.all()


def test_a_unit_in_the_header_is_turned_into_the_parts(folder):
    assert folder.read("Hours,failed\n48,1\n", 'defaults.unit = "day"').lives["log"].age.tolist() == [2]
    assert folder.read("Hours,failed\n48,1\n").lives["log"].age.tolist() == [48]
    assert folder.read("asset,type,time,Age (weeks)\na,failed,2020-01-01,2\n").events[0].age == 14
    with pytest.raises(Refusal, match="set `unit`"):
        folder.read({"a.csv": "part,Hours,failed\nx,48,1\n", "b.csv": "part,Days,failed\nx,2,1\n"})


WORK_ORDERS = """WO,Equipment Name,Asset ID,Component,Work Type,Completed Date,Status,Hours,Qty
1,Feed pump,P1,seal,Corrective,2020-01-10,Closed,2.5,1
2,Feed pump,P1,seal,PM,2020-02-10,Closed,1,2
3,Feed pump,P1,seal,PM,2020-03-10,Cancelled,0,1
4,Feed pump,P1,seal,Breakdown,2020-04-10,Open,0,1
5,Feed pump,P1,seal,Greasing,2020-05-10,Closed,1,1
"""


def test_a_work_order_export_with_no_settings(folder):
    records = folder.read(WORK_ORDERS)
    assert [fact[:3] for fact in facts(records)] == [("P1", "seal", kind) for kind in ("failed", "replaced")]
    assert found(records) == {"quantity": [3], "cancelled": [4], "not_done": [5], "unknown_word": [6]}
    assert "asset = 'Asset ID'" in assumed(records)
    assert "Corrective = failed; PM = replaced" in assumed(records)


def test_hours_in_a_log_are_labour_unless_a_part_ages_by_a_meter(folder):
    assert "Not used: 'Equipment Name', 'Hours'" in assumed(folder.read(WORK_ORDERS))
    assert folder.read(WORK_ORDERS, 'defaults.meter = "h"').events[0].meter == 2.5


def test_a_log_with_an_unknown_date_header_is_not_taken_for_a_life_table(folder):
    assert facts(folder.read("Asset,When,Type,Hours\na,2020-01-01,PM,2\n"))[0][3] == "2020-01-01T00:00:00Z"
    with pytest.raises(Refusal, match="needs a column for time"):
        folder.read("Asset,Start,End,Type,Hours\na,2020-01-01,2020-01-02,PM,2\n")


def test_a_status_is_not_taken_for_the_type_of_work(folder):
    with pytest.raises(Refusal, match="needs a column for type"):
        folder.read("asset,date,status\na,2020-01-01,Planned\nb,2020-01-01,Scheduled\n")


def test_a_row_id_is_not_taken_for_a_missing_asset(folder):
    with pytest.raises(Refusal, match="needs a column for asset"):
        folder.read("id,part,type,time\n1,seal,failed,2020-01-01\n2,seal,failed,2020-02-01\n")
    assert len(folder.read("ID,type,time\n1,failed,2020-01-01\n1,failed,2020-02-01\n").events) == 2


def test_a_failure_flag_beside_the_type(folder):
    rows = ("replaced,TRUE", "replaced,FALSE", "repair,TRUE", "failed,FALSE")
    records = folder.read(
        "asset,time,type,failed\n" + "".join(f"a{n},2020-01-01,{row}\n" for n, row in enumerate(rows))
    )
    assert [event.type for event in records.events] == ["failed", "replaced", "repaired"]
    assert found(records)["bad_value"] == [5]


def test_a_mapping_covers_the_rest(folder):
    content = (
        "Export\nWerk;Nr;Teil;Art;Tag;ID\nA;7;DG;ST;1.2.2020;1\nA;7;;W;1.3.2020;1\nB;7;DG;X;1.4.2020;1\n"
    )
    settings = """
        [files."*"]
        values.type = { ST = "replaced" }
        constants.part = "belt"
        [files."LOG.*"]
        columns = { asset = ["Werk", "Nr"], part = "teil", type = "Art", time = "Tag", id = "" }
        values.type = { ST = "failed", w = "preventive" }
        values.part.DG = "seal"
        skip.Art = "x"
    """
    records = folder.read(content, settings)
    assert facts(records) == [
        ("A 7", "seal", "failed", "2020-02-01T00:00:00Z"),
        ("A 7", "belt", "replaced", "2020-03-01T00:00:00Z"),
    ]
    assert found(records) == {"not_a_record": [1], "by_settings": [5]}


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('columns.asset = "Tag"', "`columns.asset` names the column 'Tag', but the columns are 'WO'"),
        ('keep.State = "Closed"', "`keep` names the column 'State'"),
        ("constants.entry = 5", "which an event log does not have"),
        ("header_row = 99", "no header"),
    ],
)
def test_a_mapping_that_does_not_fit_is_refused(folder, setting, message):
    with pytest.raises(Refusal, match=message):
        folder.read(WORK_ORDERS, f'[files."*"]\n{setting}')


def test_names_are_matched_without_case_and_the_settings_spell_them(folder):
    content = "part,age,failed\nSEAL,1,1\nseal,2,1\nseal.,3,1\n"
    records = folder.read(content, "[parts.Seal]")
    assert {part: len(table.age) for part, table in records.lives.items()} == {"Seal": 2, "seal.": 1}
    assert "set `match_case`" in assumed(records)
    assert "'seal.' and 'Seal', and were kept apart" in assumed(records)
    assert len(folder.read(content, 'files."*".match_case = true').lives) == 3


def test_which_names_are_refused(folder):
    names = ["1.23457E+11", "\x1b[32mpump", "x" * 201, "Vera \U0001f469\u200d\U0001f527", "Total", "#7"]
    records = folder.read(
        "asset,part,type,time\n" + "".join(f"{name},a,failed,2020-01-01\n" for name in names)
    )
    assert found(records) == {"bad_value": [2, 3, 4]}


def test_our_own_events_pass_unchanged_under_any_mapping(folder):
    messages = [
        {
            "id": "NA",
            "asset": "null",
            "part": "a  b",
            "type": "failed",
            "time": "2020-01-01T00:00:00.000001Z",
        },
        {
            "id": "na",
            "asset": "NULL",
            "part": "A  B",
            "type": "running",
            "time": "2020-01-01T00:00:00Z",
            "age": 1.234,
        },
        {
            "id": "1.5E+11",
            "asset": '="7"',
            "position": "-",
            "type": "removed",
            "time": "1701-01-01T00:00:00Z",
        },
        {"id": "r", "type": "retracted", "time": "1970-01-01T00:00:00Z", "target": "NA"},
    ]
    files = {"log.jsonl": "\n".join(map(json.dumps, messages))}
    records = folder.read(files, '[files."*"]\nconstants.part = "x"\ndecimal = ","\nkeep.type = "x"')
    assert [event.as_message() for event in records.events] == messages


def test_repeats_are_merged_and_a_reused_id_is_refused(folder):
    header, row = "id,asset,part,type,time\n", "1,a,seal,failed,2020-01-01\n"
    records = folder.read({"a.csv": header + row, "b.csv": header + row + row.replace("01-01", "02-01")})
    assert len(records.events) == 1
    assert records.sheets[1].found["duplicate"] == [(2, "the same as a.csv row 2")]
    assert found(records)["id_taken"] == [3]


def test_one_job_logged_twice_is_one_failure(folder):
    rows = [
        "installed,2019-01-01",
        "PM,2020-01-01",
        "failed,2020-01-01",
        "PM,2021-01-01",
        "failed,2021-01-01 10:00",
    ]
    content = "asset,part,type,time\n" + "".join(f"a,seal,{row}\n" for row in rows)
    assert found(folder.read(content)) == {"same_job": [3], "near_job": [5]}
    merged = folder.read(content, 'files."*".same_job_hours = 12')
    assert found(merged) == {"same_job": [3, 5]}
    assert evidence(merged) == {"seal": (2, 0, 1)}


REGISTER = (
    "Asset,Material,Installed,Status\n01,iron,2000-01-01,Running\n02,iron,2021-01-01,Running\n03,PVC,,\n"
)
BREAKS = "Asset,Failure Date\n01,2020-01-01\n02,2020-01-01\n03,2020-01-01\n04,2020-01-01\n"


def test_a_register_gives_each_assets_part_and_install_date(folder):
    records = folder.read({"breaks.csv": BREAKS, "register.csv": REGISTER})
    assert [fact[:3] for fact in facts(records)] == [
        ("01", "iron", "installed"),
        ("01", "iron", "failed"),
        ("03", "PVC", "failed"),
        ("02", "iron", "installed"),
    ]
    assert found(records) == {"before_install": [3], "unknown_asset": [5], "no_install_date": [4]}
    assert "set `records_began`" in assumed(records)
    begun = folder.read(
        {"breaks.csv": BREAKS, "register.csv": REGISTER}, "defaults.records_began = 2019-01-01"
    )
    assert "records_began" not in assumed(begun)


def test_a_register_of_assets_must_be_told_their_parts(folder):
    files = {
        "assets.csv": "Equipment,Commissioned\nP1,2019\nP2,2019\n",
        "log.csv": "asset,part,type,time\nP1,seal,failed,2020-01-01\nP9,seal,failed,2020-01-01\n"
        "P1,,failed,2021-01-01\n",
    }
    with pytest.raises(Refusal, match=r"constants\.part = \['seal', \.\.\.\]"):
        folder.read(files)
    records = folder.read(files, 'files."assets.csv".constants.part = ["seal", "belt"]')
    assert evidence(records) == {"belt": (0, 0, 2), "seal": (1, 0, 3)}
    assert found(records) == {"unregistered": [3], "unknown_asset": [4]}


def test_meter_readings_in_a_file_of_their_own_serve_every_part(folder):
    files = {
        "register.csv": "asset,part,installed\nT1,tyre,2020-01-01\nT1,belt,2020-01-01\n",
        "readings.csv": "Vehicle,Date,Odometer\nT1,2020-01-01,1000\nT1,2020-01-11,1500\n",
    }
    settings = Settings.model_validate({"defaults": {"meter": "km"}})
    positions = plan_events(folder.read(files).events, settings, NOW).positions()
    assert [(due.part, due.age, round(due.rate_of_use)) for due in positions] == [
        ("belt", 500, 50),
        ("tyre", 500, 50),
    ]


@pytest.mark.parametrize(
    "content",
    [
        "asset,installed,removed,failed\na,1.1.2020,11.1.2020,1\na,11.1.2020,31.1.2020,0\na,31.1.2020,,0\n",
        "Equipment,Install Date,Removal Date,Reason\na,2020-01-01,2020-01-11,Failure\n"
        "a,2020-01-11,2020-01-31,Preventive\na,2020-01-31,,\n",
        "Installed,Failure Date,Removal Date\n2020-01-01,2020-01-11,\n2020-01-11,,2020-01-31\n2020-01-31,,\n",
    ],
)
def test_one_row_per_life(folder, content):
    records = folder.read(content, name="seal.csv")
    (plan,) = plan_events(records.events, Settings(), NOW).plans
    assert evidence(records) == {"seal": (1, 1, 1)}
    assert plan.case.evidence.failures.age.round(3).tolist() == [10]
    assert found(records) == {}


def test_lives_that_overlap_do_not_cut_each_other_short(folder):
    rows = [
        "2020-01-01,2020-03-01,1,",
        "2020-02-01,2020-04-01,1,",
        "2020-02-01,2020-04-01,1,",
        "2020-04-01,,0,3",
    ]
    records = folder.read("asset,installed,removed,failed,qty\n" + "".join(f"a,{row}\n" for row in rows))
    assert evidence(records) == {"log": (2, 0, 3)}
    assert found(records) == {"overlap": [3], "duplicate": [4]}


def test_lives_that_cannot_be_are_refused(folder):
    rows = [
        "2020-02-01,2020-01-01,1",
        "2020-01-01,2020-01-01,1",
        "2020-01-01,,1",
        "2020-01-01,2020-02-01,",
        ",,0",
    ]
    records = folder.read("asset,installed,removed,failed\n" + "".join(f"a,{row}\n" for row in rows))
    assert (records.events, found(records)) == ([], {"bad_value": [2, 3, 4, 5, 6]})


def test_an_install_date_beside_another_date_needs_the_kind(folder):
    content = (
        "asset,Install Date,Date,Event\na,2019-01-01,2020-01-01,failed\na,2019-01-01,2021-01-01,failed\n"
    )
    with pytest.raises(Refusal, match="cannot tell whether 'Date' ends each unit's life"):
        folder.read(content)
    assert evidence(folder.read(content, 'files."*".kind = "event_log"')) == {"a": (2, 0, 1)}
