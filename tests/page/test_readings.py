"""Readings on the page: from a unit with none to a date, and back."""

from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.page.browsing import assert_sound, card, press, visit


def ago(days):
    return (datetime.now(UTC) - timedelta(days=days)).isoformat()


def fill(page, action, **fields):
    dialog = page.get_by_role("dialog")
    for label, value in fields.items():
        dialog.get_by_label(label, exact=True).fill(str(value))
    press(dialog, action)


def test_readings_and_a_limit_give_a_unit_its_date(page, serve):
    worker = serve("--cost-planned", 1, "--cost-failure", 5)
    worker.post([{"asset": "truck-1", "part": "pad", "type": "installed", "time": ago(200)}])
    earlier = [
        {"asset": "truck-1", "time": ago(200 - day), "values": {"mm": 14 - day / 40}} for day in (40, 80, 120)
    ]
    worker.http.post("/v1/readings", json=[*earlier, {"asset": "truck-1", "time": ago(9), "alarms": ["E12"]}])
    worker.part("pad")
    visit(page, worker, "asset", "truck-1")
    readings = card(page, "Readings")
    expect(readings).to_contain_text("It has no limit")
    expect(readings).to_contain_text("E12")

    press(readings, "Set the limit")
    fill(page, "Save", Limit=3)
    expect(readings).to_contain_text("Its mm was 11, and should reach the limit of 3")
    expect(readings.locator("polygon.band")).to_have_count(1)

    press(readings, "Add a reading")
    fill(page, "Save", Value=90)
    press(page.locator(".doubts"), "Use 9")
    expect(readings).to_contain_text("Its mm was 9, and should reach the limit of 3 in about 2")
    assert_sound(page)

    press(readings, "Take one back")
    fill(page, "Take back")
    expect(readings).to_contain_text("Its mm was 11,")
    visit(page, worker, "part", "pad")
    expect(card(page, "Readings")).to_contain_text("The time until it reaches 3")
    assert_sound(page)
