"""`wearplan forecast` and `GET /v1/forecast`, on simulated fleets."""

import csv
import io
import json

import numpy as np
import pytest

from tests.files.helpers import run
from tests.harness import event

SETTINGS = """
as_of = "latest"
[defaults]
cost_planned = 100
cost_failure = 500
[parts.fuse]
shape = 1
scale = 365.25
price = 20
[parts.seal]
family = "seals"
present_interval = 100
[parts.gland]
family = "seals"
"""


def history(part, assets, scale):
    chance = np.random.default_rng(assets)
    for number in range(assets):
        now, kind = 0.0, "installed"
        while now < 366:
            yield event(kind, round(now, 2), f"pump-{number}", part)
            now, kind = now + scale * chance.weibull(4), "failed"


EVENTS = [
    *history("seal", 20, 150),
    *history("gland", 8, 400),
    *(event("installed", 366, f"pump-{number}", "fuse") for number in range(50)),
]


@pytest.fixture
def files(tmp_path):
    (tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, EVENTS)))
    (tmp_path / "wearplan.toml").write_text(SETTINGS)
    return tmp_path / "log.jsonl", "--config", tmp_path / "wearplan.toml"


def forecast(*arguments):
    result = run("forecast", *arguments, "--json")
    assert not result.failed, result.err
    return result.json


def test_a_constant_hazard_fails_in_proportion_to_each_months_days(files):
    found = forecast(*files, "--part", "fuse")
    assert [one["start"][:10] for one in found["periods"][:3]] == ["2021-01-01", "2021-02-01", "2021-03-01"]
    failures = [one["advised"]["failures"]["estimate"] for one in found["periods"]]
    assert failures[:3] == pytest.approx(50 * np.array([31, 28, 31]) / 365.25, rel=0.01)
    total = found["total"]["advised"]
    assert (total["failures"]["low"], total["failures"]["high"]) == (39, 62)
    assert (total["cost"]["estimate"], total["spares_cost"]["estimate"]) == pytest.approx(
        (25_000, 1000), 0.01
    )


def test_a_part_alone_is_as_in_the_fleet_though_it_has_a_family(files):
    fleet = {one["part"]: one for one in forecast(*files, "--by", "year", "--periods", 1)["parts"]}
    assert forecast(*files, "--by", "year", "--periods", 1, "--part", "gland")["parts"] == [fleet["gland"]]


def test_the_years_spares_are_those_that_the_plan_expects(files):
    planned = {one["part"]: one["spares"] for one in run("plan", *files, "--json").json["parts"]}
    assert {
        one["part"]: one["spares"] for one in forecast(*files, "--by", "quarter")["parts"]
    } == pytest.approx(
        {part: one["expected_failures"] + one["expected_planned"] for part, one in planned.items()}, rel=0.01
    )


def test_an_asset_has_its_own_units_only(files):
    [fuse] = forecast(*files, "--asset", "pump-49")["parts"]
    assert (fuse["part"], fuse["failures"]) == ("fuse", pytest.approx(1, rel=0.01))
    assert len(forecast(*files, "--asset", "pump-1", "--periods", 1)["parts"]) == 3


def test_the_text_and_the_csv_give_each_policy(files):
    asked = "forecast", *files, "--part", "seal", "--by", "quarter", "--start", "2021-04-01"
    text = run(*asked).out
    assert all(words in text for words in ("until 2022-04-01", "Present practice", "Run to failure"))
    rows = list(csv.DictReader(io.StringIO(run(*asked, "--csv").out.removeprefix("\ufeff"))))
    assert [(row["policy"], row["period"]) for row in rows] == [
        (policy, period)
        for policy in ("advised", "present", "run_to_failure")
        for period in (*"1234", "total")
    ]


def test_a_life_table_has_periods_without_dates(tmp_path):
    (tmp_path / "lives.csv").write_text("age,failed,count\n2,1,3\n3,1,4\n2.5,0,40\n")
    found = forecast(tmp_path / "lives.csv", "--unit", "year", "--by", "year")
    assert [one["start"] for one in found["periods"]] == [None] * 5
    assert found["total"]["advised"]["failures"]["estimate"] > 40
    assert "Give the unit of time" in run("forecast", tmp_path / "lives.csv").err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--part", "belt"), "no part named 'belt'"),
        (("--asset", "fan-1"), "'fan-1'"),
        (("--start", "2020-06-01"), "from the as-of time, 2021-01-01"),
        (("--start", "soon"), "--start"),
        (("--url", "http://127.0.0.1:1"), "not both"),
    ],
)
def test_a_bad_question_is_refused_with_its_reason(files, flags, words):
    result = run("forecast", *files, *flags)
    assert result.failed
    assert words in result.err


def test_the_service_forecasts_as_the_files_do(files, serve):
    worker = serve(*files[1:])
    worker.post(EVENTS).raise_for_status()
    for part in "seal", "gland", "fuse":
        worker.part(part)
    for flags in (), ("--part", "gland"), ("--asset", "pump-1"):
        served, read = (
            forecast(*source, "--by", "quarter", *flags) for source in (("--url", worker.url), files)
        )
        assert served["total"]["end"] == read["total"]["end"]
        assert served["notices"] == read["notices"]
        served_costs, costs = ({one["part"]: one["cost"] for one in each["parts"]} for each in (served, read))
        assert served_costs == pytest.approx(costs, rel=1e-6)

    assert "run_to_failure" in worker.http.get("/v1/forecast?part=fuse&format=csv").text
    asked = "part=belt", "asset=fan-1", "by=week", "periods=121", "start=2020-06-01", "start=soon"
    assert [worker.http.get(f"/v1/forecast?{one}").status_code for one in asked] == [404] * 2 + [422] * 4
    assert "No part named 'belt'" in run("forecast", "--url", worker.url, "--part", "belt").err
