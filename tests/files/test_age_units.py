"""Ages keep their unit of measure, wherever a file writes it."""

import pytest

from tests.files.helpers import COSTS, column, found, run
from wearplan_service.errors import Refusal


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
