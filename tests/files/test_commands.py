"""`plan`, `check` and `init`, as a user runs them."""

import csv
import io
import os
import pty
import subprocess
from pathlib import Path

import pytest

from tests.files.helpers import COSTS, run
from tests.files.test_tables import BREAKS, REGISTER, WORK_ORDERS
from tests.harness import WEARPLAN, day

EXAMPLES = Path(__file__).parents[2] / "examples"
HEADER = "asset,part,type,time\n"


def history(part="seal", asset="pump"):
    text = io.StringIO()
    for number in range(6):
        for kind, when in (("installed", 0), ("failed", 90 + 4 * number)):
            csv.writer(text).writerow([f"{asset}{number}", part, kind, day(when)])
    return HEADER + text.getvalue()


def test_json_is_all_that_goes_to_standard_output(folder):
    files = (
        folder.write("log.csv", history("seal") + "\n"),
        folder.write("belt.csv", "age,failed\n5,1\n9,1\n"),
    )
    result = run("plan", *files, *COSTS, "--json")
    assert list(result.json) == ["parts"]
    assert [(part["part"], part["unit"]) for part in result.json["parts"]] == [
        ("belt", None),
        ("seal", "day"),
    ]
    assert "13 rows: 12 used, 1 skipped" in result.err


def test_the_table_has_each_parts_sentence_and_names_stay_text(folder):
    path = folder.write("log.csv", history("[bold]seal[/x] :smile:"))
    shown = " ".join(run("plan", path, *COSTS).out.split())
    assert "[bold]seal[/x] :smile: 6 6" in shown
    assert run("plan", path, *COSTS, "--json").json["parts"][0]["summary"] in shown


def test_the_due_list_has_the_oldest_unit_first(folder):
    path = folder.write("log.csv", history())
    due = run("plan", path, *COSTS, "--due", "--json").json["due"]
    assert [one["asset"] for one in due] == [f"pump{number}" for number in range(6)]
    late = run("plan", path, *COSTS, "--due", "--as-of", day(200)).out.splitlines()
    assert late[3].startswith("pump0")
    assert "overdue" in late[3]


@pytest.mark.parametrize("name", ["=1+1", "+1", "@SUM(A1)", "-2+3", "a;=1+1", 'a;"=1', 'a,"b" é'])
@pytest.mark.parametrize("listing", [(), ("--due",)])
def test_no_cell_of_the_csv_runs_as_a_formula(folder, name, listing):
    out = run("plan", folder.write("log.csv", history(name, name)), *COSTS, "--csv", *listing).out
    assert out.startswith("\ufeff")
    rows = list(csv.DictReader(io.StringIO(out[1:])))
    assert rows[0]["part"].replace("'", "") == name
    assert rows[0]["as_of"] == "2020-04-20 00:00:00"
    for delimiter in ",;":
        cells = [cell for row in csv.reader(io.StringIO(out), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@", "-2+"))]


def test_refused_rows_fail_the_plan_unless_they_are_allowed(folder):
    path = folder.write("log.csv", history() + "pump0,seal,greased,2020-06-01\n")
    refused = run("plan", path)
    assert refused.failed
    assert "row 14: type: 'greased' is not a known word" in refused.err
    assert not run("plan", path, "--allow-refused").failed
    for allowed, fails in (("true", False), ('["unknown_word"]', False), ('["bad_value"]', True)):
        config = folder.write("a.toml", f'files."log.csv".allow_refused = {allowed}')
        assert run("plan", path, "--config", config).failed == fails


def test_settings_that_match_nothing_are_pointed_out(folder):
    config = folder.write("a.toml", '[parts.sael]\n[files."lgo.csv"]')
    result = run("plan", folder.write("log.csv", history()), "--config", config)
    assert "'sael'" in result.err
    assert "lgo.csv" in result.err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("plan missing.csv", "missing.csv: No such file"),
        ("plan .", "Is a directory"),
        ("plan empty.csv", "no records"),
        ("plan log.csv seal.csv", "'seal' is in both"),
        ("plan log.csv --json --csv", "not both"),
        ("backtest seal.csv", "A life table has no dates"),
        ("init log.csv --output seal.csv", "exists already"),
    ],
)
def test_refusals(folder, monkeypatch, command, message):
    for name, content in {"log.csv": history(), "seal.csv": "age,failed\n5,1\n", "empty.csv": ""}.items():
        folder.write(name, content)
    monkeypatch.chdir(folder.path)
    result = run(*command.split())
    assert result.failed
    assert message in result.err


def test_progress_shows_on_a_terminal_and_any_name_can_be_printed(folder):
    ours, theirs = pty.openpty()
    command = [WEARPLAN, "plan", folder.write("log.csv", history("轴承"))]
    env = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "cp1252"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=env) as process:
        shown = b""
        while b"Planning" not in shown:
            shown += os.read(ours, 4096)
        assert b"Failures" in process.stdout.read()
    os.close(ours)
    os.close(theirs)
    assert process.returncode == 0


DIRTY = """asset,part,type,time,meter
a,seal,installed,2020-01-01,
a,seal,failed,2020-02-01,
a,seal,failed,2020-02-01,
a,seal,replaced,2020-02-01,
b,seal,failed,2020-02-02,
b,seal,installed,2020-02-03,
c,seal,installed,2020-02-03,
c,seal,failed,2020-02-03,

d,seal,failed,never,
a,seal,failed,2020-02-04,7
a,seal,failed,2020-02-05,
"""


def test_check_accounts_for_every_row(folder):
    path = folder.write("log.csv", DIRTY)
    result = run("check", path, "--json")
    (report,) = result.json["files"]
    assert result.failed
    assert [report[name] for name in ("rows", "used", "merged", "skipped", "refused")] == [12, 8, 2, 1, 1]
    assert {one["code"]: [row["row"] for row in one["examples"]] for one in report["findings"]} == {
        "bad_value": [11],
        "duplicate": [4],
        "same_job": [5],
        "not_a_record": [10],
        "early_event": [6],
        "unknown_start": [6, 8],
        "zero_life": [8],
        "unused_meter": [12],
        "silent_log": [13],
    }
    assert "row 11: time: 'never' is not a date" in run("check", path).out
    assert len(run("check", path, "--csv").out.splitlines()) == 1 + 10
    assert "silent_log" not in run("check", path, "--as-of", "latest").out


def test_check_finds_a_gap_in_the_log_and_a_part_that_is_no_longer_logged(folder):
    days = [*range(50), *range(150, 300)]
    rows = [f"a,seal,failed,{day(when)}\n" for when in days] + [
        f"a,belt,failed,{day(150 + n)}\n" for n in range(9)
    ]
    said = run("check", folder.write("log.csv", HEADER + "".join(rows)), "--as-of", "latest").out
    assert "no work for this file from 2020-02-19 to 2020-05-30" in said
    assert "no work for belt from 2020-06-07" in said


@pytest.mark.parametrize(
    "files",
    [
        {"work orders [1].csv": WORK_ORDERS},
        {"breaks.csv": BREAKS, "register.csv": REGISTER},
        {"lives.csv": 'Part,"Life ""x""",Age,Censored\n"a ""b""\\",1,5,TRUE\nb,2,7,FALSE\n'},
        {"ttf.csv": "TTF\n5\n7\n"},
        {"log.json": '{"asset": "a", "type": "failed", "time": "2020-01-01", "age": 5}'},
    ],
)
def test_init_writes_down_what_was_assumed(folder, files):
    paths, config = [folder.write(*file) for file in files.items()], folder.path / "wearplan.toml"
    assert not run("init", *paths, "--output", config).failed
    assert run("plan", *paths, "--json", "--config", config).json == run("plan", *paths, "--json").json


def test_init_marks_what_is_left_to_do(folder):
    path = folder.write("log.csv", "Objekt,Date,Event\na,01/02/2020,Leak\na,01/03/2020,PM\n")
    written = run("init", path, "--output", "-").out
    for line in ('columns.asset = "HEADER"', 'date_order = "dmy"', 'values.type."Leak" = "failed"'):
        assert f"# {line}" in written
        written = written.replace(f"# {line}", line.replace("HEADER", "Objekt"))
    assert "2 rows: 2 used" in run("check", path, "--config", folder.write("a.toml", written)).out


def test_the_azure_files_plan_as_they_are(field_data):
    files = [field_data / "azure-pdm" / f"PdM_{name}.csv" for name in ("failures", "maint")]
    result = run("plan", *files, "--config", EXAMPLES / "azure-pdm.toml", "--json")
    assert not result.failed
    assert [part["evidence"]["failures"] for part in result.json["parts"]] == [192, 259, 131, 179]  # 761
    assert {part["evidence"]["in_service"] for part in result.json["parts"]} == {100}
    assert "3,286 rows: 2,543 used, 743 merged" in result.err


def test_the_kitchener_files_plan_as_they_are(field_data):
    def rows(name):
        with (field_data / "kitchener" / name).open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    mains = {row["WATMAINID"]: row for row in rows("Water_Mains.csv") if row["INSTALLATION_DATE"]}
    breaks = {
        (mains[row["ASSETID"]]["MATERIAL"], row["ASSETID"], row["INCIDENT_DATE"])
        for row in rows("Water_Main_Breaks.csv")
        if (row["BREAK_TYPE"], row["STATUS"]) == ("MAIN", "REPAIR COMPLETED")
        and row["ASSETID"] in mains
        and row["INCIDENT_DATE"] >= max("1997", mains[row["ASSETID"]]["INSTALLATION_DATE"])
    }
    files = [field_data / "kitchener" / name for name in ("Water_Main_Breaks.csv", "Water_Mains.csv")]
    result = run("plan", *files, "--config", EXAMPLES / "kitchener.toml", "--json")
    assert not result.failed
    assert len(result.json["parts"]) == 12
    for part in result.json["parts"]:
        assert part["evidence"]["failures"] == sum(material == part["part"] for material, *_ in breaks)
