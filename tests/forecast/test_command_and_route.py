"""`wearplan forecast` and `GET /v1/forecast`, on simulated fleets."""

import csv
import io
import json
import time
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.files.helpers import run
from tests.harness import event, eventually
from wearplan import Case, Evidence, Fleet
from wearplan_service.planning.forecast import CalendarForecast, Question
from wearplan_service.planning.solver import PartCase
from wearplan_service.planning.statistics import Statistics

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


def test_overdue_jobs_count_whatever_the_clocks_last_digits():
    evidence, fleet = Evidence.of([], []), Fleet.of(900, 10)
    case = Case(evidence=evidence, fleet=fleet, shape=3, scale=2000, max_age=800, unit="day")
    for as_of in 1_800_000_000 + np.random.default_rng(0).random(12):
        calendar = CalendarForecast(Question(periods=1), as_of, ZoneInfo("Asia/Seoul"))
        calendar.add([PartCase("seal", case, Statistics(evidence, fleet, 0, 0), as_of)], {})
        assert calendar.result().total.advised.planned.estimate == pytest.approx(10)


def test_a_budget_year_that_has_begun_counts_from_the_as_of_time(files):
    found = forecast(*files, "--part", "fuse", "--by", "year", "--periods", 2, "--start", "2020-04-01")
    assert [period["start"][:10] for period in found["periods"]] == ["2021-01-01", "2021-04-01"]
    failures = [period["advised"]["failures"]["estimate"] for period in found["periods"]]
    assert failures == pytest.approx([50 * 90 / 365.25, 50], rel=0.01)
    later = forecast(*files, "--part", "fuse", "--start", "2021-04-01")
    assert [notice["code"] for notice in later["notices"]] == ["later_start"]


def test_a_forecast_is_kept_until_an_event_or_a_term_changes(serve):
    worker = serve("--cost-planned", 1, "--cost-failure", 5, "--shape", 3, "--scale", 100)
    worker.post([event("installed", 0)])
    worker.part("seal")

    def lines():
        answer = worker.http.get("/v1/forecast", headers={"Accept": "application/jsonl"})
        return [json.loads(line) for line in answer.text.splitlines()]

    progress, first = lines()
    assert progress == {"progress": {"words": "Forecasting parts", "done": 0, "total": 1}}
    assert lines() == [first]
    worker.http.patch("/v1/parts/seal/terms", json={"cost_planned": 2, "cost_failure": 10})
    costs = [found["total"]["advised"]["cost"]["estimate"] for found in (first, lines()[-1])]
    assert costs[1] == pytest.approx(2 * costs[0], rel=1e-3)
    worker.post([event("replaced", 0) | {"time": datetime.fromtimestamp(time.time(), UTC).isoformat()}])
    assert lines()[-1]["periods"][0]["advised"]["planned"]["estimate"] == 0


def test_an_assets_forecast_follows_its_own_risk(tmp_path, serve):
    def worked(load, life):
        for job in history("seal", 30, life):
            yield job | {"asset": f"{load}-{job['asset']}", "attributes": {"load": load}}

    def risk():
        return worker.http.get("/v1/positions?asset=90-pump-1").json()["positions"][0]["relative_risk"] or 1

    events = [*worked(10, 150), *worked(90, 100)]
    (tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, events)))
    worker = serve("--as-of", "latest")
    worker.post(events)
    worker.part("seal")
    eventually(lambda: risk() > 1.1)
    for source in (tmp_path / "log.jsonl",), ("--url", worker.url):
        light, heavy = (
            forecast(*source, "--by", "year", "--asset", f"{load}-pump-1")["parts"][0]["failures"]
            for load in (10, 90)
        )
        assert (light, heavy) == pytest.approx([5 * 365 / (0.906 * life) for life in (150, 100)], rel=0.1)
