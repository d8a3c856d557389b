"""`wearplan budget` and its routes, on a simulated fleet."""

import csv
import io
import json

import pytest

from tests.files.helpers import run
from tests.forecast.fleet import BUDGET_SETTINGS, MAINS
from tests.harness import eventually


@pytest.fixture
def files(tmp_path):
    (tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, MAINS)))
    (tmp_path / "wearplan.toml").write_text(BUDGET_SETTINGS)
    return tmp_path / "log.jsonl", "--config", tmp_path / "wearplan.toml"


def answer(*arguments):
    return json.loads(run("budget", *arguments, "--json").out)


def test_renewals_go_by_the_risk_for_the_money_and_not_by_length(files):
    budget = answer("renewals", *files, "--amount", 250)
    assert [item["asset"] for item in budget["items"]] == ["older-short", "=old-short"]
    assert budget["spent"] == 200
    assert [notice["code"] for notice in budget["notices"]] == ["no_wear"]
    text = run("budget", "renewals", *files, "--amount", 250).out
    assert "Renew 2 units, for 200 of 250" in text
    assert "Avoids failures" in text
    rows = csv.DictReader(io.StringIO(run("budget", "renewals", *files, "--amount", 250, "--csv").out))
    assert [row["cost"] for row in rows] == ["100", "100"]


def test_the_service_agrees_with_the_files(files, serve):
    worker = serve(*files[1:])
    assert worker.http.get("/v1/budget/spares", params={"amount": 10}).json()["items"] == []
    worker.post(MAINS)
    for part in "main", "fuse":
        worker.part(part)
    for kind in "renewals", "spares":
        expected = answer(kind, *files, "--amount", 250)
        assert expected["items"]
        eventually(lambda: answer(kind, "--url", worker.url, "--amount", 250) == expected)  # noqa: B023
    as_csv = worker.http.get("/v1/budget/renewals", params={"amount": 250, "format": "csv"})
    assert "'=old-short" in as_csv.text
    for amount in "-1", "nan", "much":
        assert worker.http.get("/v1/budget/spares", params={"amount": amount}).status_code == 422


def test_a_budget_with_nothing_to_weigh_says_what_is_missing(files):
    assert "for want of a price" in run("budget", "spares", files[0], "--amount", 5).err
    assert "--shape needs files" in run("budget", "spares", "--amount", 5, "--shape", 2).err
    assert "--amount" in run("budget", "spares", *files, "--amount", "inf").err


def test_a_life_tables_row_is_renewed_in_part(tmp_path):
    (table := tmp_path / "seals.csv").write_text("age,failed,count\n20,0,50\n90,0,115\n")
    terms = "--shape", 3, "--scale", 100, "--horizon", 10, "--cost-planned", 2, "--cost-failure", 9
    text = " ".join(run("budget", "renewals", table, *terms, "--amount", 21).out.split())
    assert "Renew 10 units, for 20 of 21" in text
    assert "row 2 seals 10 20" in text
