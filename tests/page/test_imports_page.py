"""Imports in a real Chromium: several files, a moving window, kept answers, a reload and an undo."""

from playwright.sync_api import expect

from tests.imports.test_replacing import ROWS, STOREROOM, log
from tests.page.browsing import assert_sound, card, press


def csv(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.replace("Corrective", "Kaput").encode()}


def test_files_are_stored_replaced_and_undone(page, serve):
    worker = serve("--as-of", "latest", "--cost-planned", 1, "--cost-failure", 5)
    page.goto(worker.url)
    page.get_by_label("Drop a file here").set_input_files(
        [csv("stock.csv", STOREROOM), csv("march.csv", log())]
    )
    press(card(page, "Nothing is stored yet"), "Store")
    press(card(page, "Questions"), "A failure, and a new unit")
    expect(card(page, "What would change")).to_contain_text("0 → 12")
    press(card(page, "Nothing is stored yet"), "Store")
    expect(page.locator("main")).to_contain_text("march.csv is stored: 19 new events")
    worker.part("seal", lambda advised: advised["spares"] and advised["spares"]["on_hand"] == 4)

    page.get_by_label("Drop a file here").set_input_files(csv("april.csv", log(ROWS[4:-2], installed=())))
    expect(page.get_by_label("It covers")).to_have_value("window")
    expect(card(page, "What would change")).to_contain_text("12 → 11")
    assert_sound(page)
    page.get_by_label("It covers").select_option("All time")
    expect(card(page, "What would change")).to_contain_text("12 → 8")
    press(card(page, "Your answers"), "Forget: The type “Kaput” means “failed”")
    press(card(page, "Questions"), "A planned replacement")
    expect(card(page, "What would change")).to_contain_text("4 → 10")

    with page.expect_response(lambda answer: "v1/files" in answer.url):
        press(page, "Store in its place")
    page.reload()
    expect(card(page, "Imports").locator("tbody tr").first).to_contain_text("In place of march.csv")
    worker.part("seal", lambda advised: advised["evidence"]["failures"] == 0)

    press(card(page, "Imports"), "Undo: april.csv")
    expect(page.get_by_role("dialog")).to_contain_text("0 → 12")
    press(page.get_by_role("dialog"), "Undo")
    expect(card(page, "Imports").locator(".badge")).to_have_text(["Undone", "Stored", "Stored"])
    worker.part("seal", lambda advised: advised["evidence"]["failures"] == 12)
    assert_sound(page)
