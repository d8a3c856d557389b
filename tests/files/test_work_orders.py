"""Exports of work orders: statuses, rules, order numbers, downtime, and workbooks with other sheets."""

import re

import pytest

from tests.files.helpers import COSTS, NOW, assumed, facts, found, run
from tests.files.test_formats import workbook
from tests.harness import day
from wearplan_service.errors import Refusal
from wearplan_service.files.formats.supplied import Rows
from wearplan_service.files.reader import read_records
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FileSettings

DONE = ["Completed", "CLOSE", "COMP", "Closed, Completed", "Repaired", "Scrap", "Done", "TECO CNF PRC"]
DONE += ["CLSD NMAT SETC", "TABG RÜCK", "60 - Closed"]
NOT_DONE = ["Open", "Scheduled", "New Request", "On Hold", "In Progress", "WAPPR", "WMATL", "Requested"]
NOT_DONE += ["CRTD MANC NMAT", "REL  PCNF PRC", "REL CNF", "Waiting for parts", "Not completed", "onHold"]
CANCELLED = ["CAN", "Rejected", "TECO NCMP", "CLSD DLFL", "Closed - Duplicate", "Closed (Cancelled)"]


def orders(header, *statuses):
    rows = (f'P{n},seal,Corrective,2020-01-01,"{status}"\n' for n, status in enumerate(statuses))
    return f"Asset,Part,Maintenance Type,Date,{header}\n" + "".join(rows)


@pytest.mark.parametrize(
    "header", ["Status", "System status", "Stage", "WO Status", "Current Status", "Job State"]
)
def test_only_done_work_is_evidence(folder, header):
    statuses = [*DONE, *NOT_DONE, *CANCELLED, "Closed, Incomplete", "Parked", "Completed, pending review"]
    records = folder.read(orders(header, *statuses))
    assert len(records.events) == len(DONE)
    assert {code: [statuses[row - 2] for row in rows] for code, rows in found(records).items()} == {
        "unknown_status": ["Parked", "Completed, pending review"],
        "cancelled": CANCELLED,
        "not_done": [*NOT_DONE, "Closed, Incomplete"],
    }


@pytest.mark.parametrize(
    ("setting", "assets"),
    [
        ('values.status = { parked = "not_done", ZZ = "done" }', ["P0", "P2"]),
        ('columns.status = ""', ["P0", "P1", "P2"]),
        ('keep.Status = "ZZ"', ["P2"]),
    ],
)
def test_the_settings_explain_a_status(folder, setting, assets):
    records = folder.read(orders("Status", "Closed", "Parked", "ZZ"), f'[files."*"]\n{setting}')
    assert [fact[0] for fact in facts(records)] == assets


def test_other_ways_to_say_that_work_is_not_done(folder):
    assert found(folder.read(orders("Completed?", "yes", "no"))) == {"not_done": [3]}
    assert found(folder.read(orders("Cancelled", "FALSE", "TRUE"))) == {"cancelled": [3]}
    open_ended = "Asset,Part,Type,Close Date\na,seal,PM,2020-01-01\nb,seal,PM,\n"
    assert found(folder.read(open_ended)) == {"not_done": [3]}
    assert found(folder.read(orders("Lage", "Closed", "Open"))) == {"not_done": [3]}
    assert found(folder.read(orders("Phase", "Open", "Open"))) == {"not_done": [2, 3]}
    assert 'columns.status = "Lage"' in assumed(folder.read(orders("Lage", "Open", "Open")))


def test_a_future_order_does_not_move_the_as_of_date(folder):
    content = orders("Status", "Closed") + "P0,seal,PM,2024-01-01,Scheduled\nP0,seal,PM,2099-01-01,Open\n"
    result = run("plan", folder.write("a.csv", content), "--json")
    assert not result.failed
    assert result.json["parts"][0]["as_of"].startswith("2020-01-01")


TEXTS = [
    "Mech SEAL leaking",
    "sealant applied",
    "grease drive-end bearing",
    "Drive  End bearing noisy",
    "更换轴承",
]
FREE_TEXT = "Asset,Type,Date,Short text\n" + "".join(
    f"P{n},PM,2020-01-01,{text}\n" for n, text in enumerate(TEXTS)
)
RULES = """
[[files."*".rules]]
when = { "Short text" = "grease" }
skip = true
[[files."*".rules]]
when = { "short text" = ["seal", "gland"], Type = "pm" }
set = { part = "seal", type = "failed", mode = "leak" }
[[files."*".rules]]
when = { "Short text" = ["drive end bearing", "轴承"] }
set = { part = "bearing" }
[[files."*".rules]]
skip = true
"""


def test_the_first_rule_that_matches_whole_words_decides(folder):
    records = folder.read(
        {"log.csv": FREE_TEXT, "register.csv": "asset,part,installed\nP0,seal,2019-06-01\n"}, RULES
    )
    assert [fact[:3] for fact in facts(records)] == [
        ("P0", "seal", "installed"),
        ("P0", "seal", "failed"),
        ("P3", "bearing", "replaced"),
        ("P4", "bearing", "replaced"),
    ]
    assert found(records)["by_settings"] == [3, 4]
    assert records.events[1].mode == "leak"


def test_rules_that_name_no_column_are_refused(folder):
    with pytest.raises(Refusal, match="`rules` name"):
        folder.read(FREE_TEXT, '[[files."*".rules]]\nwhen.Descripton = "seal"\nset.part = "seal"')


def test_init_proposes_rules_from_the_commonest_words(folder):
    texts = [
        "New mech seal",
        "mech seals leaking",
        "Belt worn",
        "changed belt",
        "Greased the belt",
        "mech seal failed",
    ]
    content = "Asset,Type,Date,Description\n" + "".join(
        f"P{n},PM,2020-01-01,{t}\n" for n, t in enumerate(texts)
    )
    written = run("init", folder.write("log.csv", content), "--output", "-").out
    accepted = re.sub(r"(?m)^# (?=\[\[|when|set|skip = true)", "", written)
    assert [fact[1] for fact in facts(folder.read(content, accepted))] == [
        "seal",
        "seal",
        "belt",
        "belt",
        "seal",
    ]


def test_jobs_far_more_frequent_than_the_failures_allow_point_to_rules(folder):
    def log(failures):
        jobs = [
            ("installed", 0),
            *(("PM", 30 * n) for n in range(1, 150)),
            *(("failed", at) for at in failures),
        ]
        return "asset,part,type,time\n" + "".join(f"a,bearing,{kind},{day(at / 2)}\n" for kind, at in jobs)

    evenly, late = ([300 * n + after(n) for n in range(14)] for after in (lambda n: 2 * n + 1, lambda n: 27))
    assert "with `rules`" in run("plan", folder.write("a.csv", log(evenly))).err
    assert "frequent_jobs" not in found(folder.read(log(late)))


@pytest.mark.parametrize(
    "headers",
    [
        "Failure Date,Completion Date",
        "FAILDATE,ACTFINISH",
        "Date Failed,Date Repaired",
        "Failure Occurred,Work Completed",
        "Down At,Up At",
        "Failure Time,Repair Time",
        "Malfunct. start,Malfunct. end",
    ],
)
def test_a_life_ends_at_the_failure_and_the_next_begins_at_completion(folder, headers):
    rows = [
        "PM,,2020-01-01",
        "CM,2020-01-11,2020-01-21",
        "CM,2020-02-10 10:00,2020-02-10",
        "CM,2020-05-01,2020-04-01",
    ]
    records = folder.read(f"Asset,Part,Type,{headers}\n" + "".join(f"a,belt,{row}\n" for row in rows))
    assert [(kind, time[5:10]) for _, _, kind, time in facts(records)] == [
        ("replaced", "01-01"),
        ("failed", "01-11"),
        ("removed", "01-11"),
        ("installed", "01-21"),
        ("failed", "02-10"),
    ]
    assert found(records) == {"bad_value": [5]}


def test_an_order_number_is_the_rows_id(folder):
    rows = ["1,a,seal,", "2,a,tyre,left", "2,a,tyre,right", "2,a,belt,", "3,a,oil,", "3,b,oil,", "1,a,seal,"]
    content = "WO #,Asset,Part,Position,Type,Date\n" + "".join(f"{row},PM,2020-01-01\n" for row in rows)
    records = folder.read(content + "1,a,seal,,PM,2020-01-02\n")
    ids = ["1", "2/tyre/left", "2/tyre/right", "2/belt", "3/oil//a", "3/oil//b"]
    assert [event.id for event in records.events] == ids
    assert found(records) == {"duplicate": [8], "id_taken": [9]}


def test_modes_inspections_and_retirements_in_a_log(folder):
    records = folder.read(
        "asset,part,type,time,Failure Cause,Last Inspected\na,seal,failed,2020-02-01,wear,2020-01-01\n"
        "a,seal,PM,2020-03-01,wear,2020-01-01\na,seal,Retired,2020-04-01,,\na,,Retired,2020-05-01,,\n"
    )
    assert [(event.type, event.details) for event in records.events] == [
        ("failed", {"mode": "wear", "found": True}),
        *((kind, {}) for kind in ("running", "replaced", "removed", "retired")),
    ]


ORDERS = [
    ["WO", "Asset", "Part", "Type", "Date"],
    [1, "a", "seal", "PM", day(0)],
    [2, "a", "seal", "CM", day(9)],
]
SPARES = [
    ["Part", "Qty on hand", "Unit cost", "Lead time (weeks)"],
    ["SEAL", 3, "$12.50", 2],
    ["rag", 1, 1, 1],
]


@pytest.mark.parametrize(
    "assets",
    [
        [["Asset ID", "Name", "Location", "Install Date"], ["a", "Pump", "Hall", "2019-01-01"]],
        [["Asset", "Type", "Model", "Commissioned"], ["a", "Pump", "X1", "2019-01-01"]],
        [["Asset", "Type", "Purchase Date", "Status"], ["a", "Pump", "2019-01-01", "Running"]],
        [["Equipment", "Category", "Date"], ["a", "Pump", "2019-01-01"]],
        [["Asset", "Criticality"], ["a", "High"]],
    ],
)
def test_a_workbook_of_orders_assets_and_spares(folder, assets):
    path = folder.write("plant.xlsx", workbook(("Assets", assets), ("Orders", ORDERS), ("Spares", SPARES)))
    config = folder.path / "wearplan.toml"
    assert not run("init", path, "--output", config).failed
    for flags in ((), ("--config", config)):
        result = run("plan", path, *COSTS, "--json", "--model", "weibull", *flags)
        assert not result.failed
        assert "plant.xlsx:Assets: left out" in result.err
        assert [(part["part"], part["spares"]["on_hand"]) for part in result.json["parts"]] == [("seal", 3)]


def test_a_table_of_terms(folder):
    records = folder.read(workbook(("Orders", ORDERS), ("Spares", SPARES)))
    assert records.terms == {"seal": {"on_hand": 3, "price": 12.5, "lead_time": 14}}
    assert records.settings.of("seal").lead_time == 14
    assert found(records) == {"other_part": [3]}


def test_a_storeroom_export_adds_up_its_bins_and_refuses_bad_values(folder):
    records = folder.read(
        "ITEMNUM,Bin,CURBAL,Model,Count date\n77,A1,2,X,2020-01-01\n77,B4,3,X,2020-01-02\nbelt,A2,1.5,Y,\n",
        "[parts.seal]\naliases = [77]\n[parts.belt]",
    )
    assert records.terms == {"seal": {"on_hand": 5, "counted_at": "2020-01-02T00:00:00+00:00"}}
    assert records.sheets[0].found["bad_value"][0][1].startswith("CURBAL: ")


def test_rows_from_memory_go_through_the_same_mapping(folder):
    options = FileSettings.model_validate({"columns": {"asset": "eq"}, "values": {"type": {"Z1": "failed"}}})
    given = [{"eq": 7, "type": kind, "time": "2020-01-01"} for kind in ("Z1", "Z9")]
    records = read_records([Rows("erp", given, options, labels=["WO-1", "WO-2"])], Settings(), NOW)
    assert {row: [event.type for event in events] for row, events in records.by_row("erp").items()} == {
        1: ["failed"]
    }
    assert found(records)["unknown_word"] == [2]
    assert str(records.log.origin(records.events[0])) == "erp WO-1"


def test_settings_that_lie_unused_are_pointed_out(folder, monkeypatch):
    monkeypatch.chdir(folder.path)
    folder.write("a.csv", "age,failed\n5,1\n")
    run("init", "a.csv")
    assert "wearplan.toml is not being used" in run("check", "a.csv").err
    assert "not being used" not in run("check", "a.csv", "--config", "wearplan.toml").err


@pytest.mark.parametrize(
    ("header", "done", "not_done"),
    [
        ("Work Done?", "Y", "N"),
        ("Is Completed", "TRUE", ""),
        ("% Complete", "100", "50"),
        ("Percent complete", "1", "0.5"),
        ("Progress", "100% complete", "50% complete"),
        ("Job Stage", "Work Order Closed", "To be completed"),
        ("Statut", "Terminé", "À faire"),
        ("Completed Date", "2020-01-09", ""),
        ("Work finished on", "2020-01-09", ""),
    ],
)
def test_open_work_under_other_headers(folder, header, done, not_done):
    assert found(folder.read(orders(header, done, done, not_done))) == {"not_done": [4]}


def test_a_status_in_doubt_is_asked_about_or_pointed_out(folder):
    assert found(folder.read(orders("Job Stage", "Z1", "Z2"))) == {"unknown_status": [2, 3]}
    assert found(folder.read(orders("State", "TX", "CA"))) == {}
    assert "nothing under 'Status' was taken as done" in assumed(folder.read(orders("Status", "Closed", "")))
    typed = "Asset,Part,Date,Status\na,seal,2020-01-01,Replaced\na,seal,2020-02-01,Scheduled\n"
    assert found(folder.read(typed)) == {"unknown_word": [3]}


def test_only_a_job_needs_a_date_of_completion(folder):
    rows = ["Installed,2020-01-01,", "PM,2020-02-01,2020-02-02", "PM,2020-03-01,"]
    content = "Asset,Type,Date,Date Completed\n" + "".join(f"a,{row}\n" for row in rows)
    assert found(folder.read(content, 'files."*".constants.part = "seal"')) == {"not_done": [4]}


@pytest.mark.parametrize(
    ("header", "cells", "ids"),
    [
        ("Job Card", ["J-001", "J-002", "J-003", "J-004"], True),
        ("Job", ["Change seal"] * 4, False),
        ("Order", ["1", "2", "1", "1"], False),
    ],
)
def test_a_column_gives_the_ids_only_if_each_number_is_one_job(folder, header, cells, ids):
    rows = "".join(f"a,seal,PM,2020-01-0{n},{cell}\n" for n, cell in enumerate(cells * (1 if ids else 2), 1))
    records = folder.read(f"Asset,Part,Type,Date,{header}\n{rows}")
    assert (found(records), records.events[0].id == cells[0]) == ({}, ids)


def test_sentences_are_not_failure_modes_and_upkeep_is_pointed_out(folder):
    records = folder.read(
        "Asset,Part,Type,Date,Cause,Action\na,seal,CM,2020-01-01,it had been leaking for weeks,Replaced\n"
        "a,seal,PM,2020-02-01,nobody could say what was wrong,Greased\n"
    )
    assert [event.mode for event in records.events] == [None, None]
    assert 'columns.mode = "Cause"' in assumed(records)
    assert "'Greased' may replace nothing" in assumed(records)


def test_readings_are_not_ignored_or_taken_in_another_unit_in_silence(folder):
    content = "Vehicle,Part,Type,Date,Odometer (miles)\na,tyre,PM,2020-01-01,1000\n"
    assert found(folder.read(content)) == {"unused_meter": [2]}
    assert folder.read(content, 'defaults.meter = "km"').events[0].meter == pytest.approx(1609.344)
    records = folder.read(content, 'defaults.meter = "hours"')
    assert (records.events[0].meter, found(records)) == (None, {"no_meter": [2]})


@pytest.mark.parametrize(
    ("content", "lead_time"),
    [
        ("Part,Stock,Price,Lead time\nseal,4,EUR 12.50,2 weeks\n", 14),
        ("Material;Bestand;Preis;Lead time (working days)\nseal;4;12,50 €;10\n", 14),
    ],
)
def test_terms_with_their_units(folder, content, lead_time):
    assert folder.read(content).terms == {"seal": {"on_hand": 4, "price": 12.5, "lead_time": lead_time}}


def test_a_failure_logged_beside_its_replacement_still_counts_against_the_jobs(folder):
    rows = [f"a,seal,{kind},{day(30 * n)}\n" for n in range(40) for kind in ("PM", "CM")[: 1 + n % 2]]
    assert "frequent_jobs" not in found(folder.read("asset,part,type,time\n" + "".join(rows)))
