"""A slip on an asset is caught, and can be undone without a trace. In a real Chromium, on the live clock."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.harness import Worker
from tests.page.browsing import assert_sound, card, downloaded, finish, press, visit

SETTINGS = """
timezone = "Asia/Seoul"
defaults = { cost_planned = 1, cost_failure = 5, shape = 3, scale = 100 }
parts.tyre = { meter = "km", scale = 50000 }
"""


def ago(days):
    return (datetime.now(UTC) - timedelta(days=days)).isoformat()


def job(kind, days_ago, asset, part="seal", **more):
    return {"type": kind, "time": ago(days_ago), "asset": asset, "part": part, **more}


@pytest.fixture(scope="module")
def worker(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slips")
    (folder / "settings.toml").write_text(SETTINGS)
    worker = Worker(folder / "log", "--data", folder / "data", "--config", folder / "settings.toml").ready()
    worker.post(
        [
            *(
                job("installed", 200, "truck", "tyre", position=side, meter=1000)
                for side in ("left", "right")
            ),
            job("running", 100, "truck", None, meter=11_000),
            job("running", 10, "truck", None, meter=20_000),
            job("installed", 50, "pump"),
            job("failed", 0.01, "pump"),
            job("installed", 50, "old"),
            job("retired", 20, "old", None),
        ]
    )
    for part in "seal", "tyre":
        worker.part(part)
    yield worker
    worker.stop()


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (job("running", -0.7, "pump"), "still to come"),
        (job("failed", 3650, "pump"), "before the present unit's time"),
        (job("replaced", 0, "pump"), "already recorded"),
        (job("running", 0, "truck", None, meter=2100), "digit missing"),
        (job("running", 0, "truck", None, meter=210_000), "digit too many"),
        (job("running", 50, "truck", None, meter=160_000), "digit too many"),
        (job("failed", 0, "truck", "tyre", position="left", meter=2100), "digit missing"),
        (job("failed", 0, "old"), "will not count"),
        (job("installed", 0, "old"), "brings it back"),
        (job("failed", 0, "truck", "tyre"), "None is given"),
        (job("failed", 0, "truck", "tyre", position="Left"), "“Left” is not among them"),
        (job("failed", 0, "pump", "Seal"), "makes a new part"),
        (job("failed", 0, "truck", "seal"), "has no seal"),
        (job("failed", 0, "Pump"), "No asset is named"),
        (job("running", 0, "truck", None, meter=21_000), None),
        (job("failed", 0, "truck", "tyre", position="left"), None),
        (job("installed", 0, "truck", "seal"), None),
        (job("running", 30, "old"), None),
    ],
)
def test_a_likely_slip_is_doubted_and_an_ordinary_event_is_not(worker, event, words):
    doubts = worker.http.get("/page/doubts", params={"event": json.dumps(event)}).json()
    assert [words in doubt["words"] for doubt in doubts] == ([True] if words else [])


def test_a_slip_is_mended_in_its_dialog_or_retracted_without_a_trace(page, worker):
    worker.post([job("installed", 40, "fan", position=side) for side in ("inner", "outer")])
    visit(page, worker, "asset", "fan")
    positions, dialog = card(page, "Positions").locator("tbody tr"), page.get_by_role("dialog")
    press(page, "Record an event")
    page.get_by_label("Part", exact=True).fill("SEAL")
    press(dialog, "Save")
    press(dialog, "Use seal")
    expect(dialog).to_contain_text("inner and outer")
    finish(page, "Use inner", "Failures: from")
    expect(card(page, "Events").locator("tbody tr")).to_have_count(3)
    expect(positions).to_have_count(2)

    press(page, "Record an event")
    page.get_by_label("Part", exact=True).fill("Seal")
    press(dialog, "Save")
    finish(page, "Save anyway")
    expect(positions).to_have_count(3)
    press(card(page, "Events"), "Retract")
    finish(page, "Retract", "no longer a part")
    expect(positions).to_have_count(2)
    expect(page.locator(".heading")).to_contain_text("2 positions")
    expect(card(page, "Events").get_by_role("button", name="Restore")).to_have_count(1)
    assert_sound(page)


def test_a_correction_leaves_no_empty_position_and_keeps_what_the_form_does_not_show(page, worker):
    slip = job("installed", 5, "mill", position="tpo", id="slip", attributes={"load": 7})
    worker.post([job("installed", 40, "mill", position="top"), slip])
    visit(page, worker, "asset", "mill")
    press(card(page, "Events"), "Correct")
    page.get_by_label("Position, if").fill("top")
    finish(page, "Save")
    expect(card(page, "Positions").locator("tbody tr")).to_have_count(1)
    corrected = downloaded(page, "Events")[0]
    assert (corrected["position"], corrected["attributes.load"]) == ("top", "7")
    in_seoul = datetime.fromisoformat(slip["time"]) + timedelta(hours=9)
    assert corrected["time"] == f"{in_seoul:%Y-%m-%d %H:%M:%S}"


@pytest.mark.parametrize(("way", "age"), [("mistake", 30), ("same", 20), ("new", 0)])
def test_a_retired_asset_says_so_and_is_brought_back(page, worker, way, age):
    worker.post([job("installed", 30, way), job("retired", 10, way, None)])
    visit(page, worker, "asset", way)
    expect(page.locator(".banner")).to_contain_text("This asset was retired")
    expect(page.locator(".heading")).to_contain_text("1 position ")
    expect(page.locator("main")).not_to_contain_text("Meter")
    assert_sound(page)
    press(page, "Bring it back")
    page.get_by_label("What happened").select_option(way)
    finish(page, "Bring back", "In service: from")
    expect(page.get_by_role("button", name="Retire this asset")).to_be_visible()
    expect(card(page, "Positions").locator("tbody tr")).to_have_count(1)
    [unit] = worker.http.get("/v1/positions", params={"asset": way}).json()["positions"]
    assert unit["age"] == pytest.approx(age, abs=0.01)


def test_a_due_unit_is_recorded_as_swapped_and_takes_a_spare_counted_just_before(page, worker):
    worker.post([job("installed", 90, "press", "belt")])
    worker.part("belt")
    worker.http.patch("/v1/parts/belt/terms", json={"on_hand": 5}).raise_for_status()
    visit(page, worker, "asset", "press")
    press(card(page, "Positions"), "Record")
    expect(page.get_by_label("What happened")).to_have_value("replaced")
    finish(page, "Save", "On hand: from 5 to 4")


def test_an_asset_that_a_slip_made_is_found_only_by_its_whole_name(worker):
    worker.post(
        [job("installed", 5, "blwoer-1", id="typo"), job("installed", 5, "blower-1", id="typo", version=1)]
    )
    found = [
        worker.http.get("/page/due", params={"text": text}).json()["assets"] for text in ("bl", "blwoer-1")
    ]
    assert found == [["blower-1"], ["blwoer-1"]]


def test_a_new_list_of_the_storeroom_counts_a_part_again_though_its_number_is_the_same(worker):
    def counted_at(links):
        body = f"part,on_hand\nchain,10\nlink,{links}\n"
        worker.http.post("/v1/files", params={"name": "stock.csv"}, content=body).raise_for_status()
        return worker.http.get("/v1/parts/chain/terms").json()["terms"]["counted_at"]

    assert counted_at(links=5) < counted_at(links=4)
