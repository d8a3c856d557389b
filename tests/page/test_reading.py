"""Settling how a file is read, in a real Chromium: questions, proposals and the refused rows."""

from playwright.sync_api import expect

from tests.files.test_exports import simulated, table
from tests.page.browsing import assert_sound, card, downloaded, press, tile


def export():
    """Two sites share their assets' numbers. Some rows are greasing, and seven have no date."""
    costs = {"PM": 400, "CM": 2400}
    rows = [
        row
        | {
            "Site": site,
            "Load": 50 + int(row["Asset"][1]),
            "Cost": costs[row["Type"]],
            "Text": f"job no {at}",
        }
        for seed, site in enumerate(("North", "South"))
        for at, row in enumerate(simulated(seed, swap_at=270))
    ]
    rows += [
        row | {"Text": f"greased at stop {at}", "Date": "2001-01-01"} for at, row in enumerate(rows[:12:6])
    ]
    rows += [row | {"Date": "soon"} for row in rows[:7]]
    return {"name": "orders.csv", "mimeType": "text/csv", "buffer": table(rows).encode()}


def test_a_planner_settles_a_file_without_seeing_a_setting(page, serve):
    worker = serve("--as-of", "latest")
    page.goto(worker.url)
    page.get_by_label("Drop a file here").set_input_files(export())
    expect(card(page, "Questions")).to_contain_text("'Site' seems to tell apart units")
    expect(page.locator("main")).not_to_contain_text("`")
    press(card(page, "Questions"), "Its values are sites")
    expect(tile(page, "Refused rows")).to_have_text("7")
    expect(page.locator("main")).not_to_contain_text("`")
    refused = downloaded(page, "Refused rows of orders.csv")
    assert [(row["Refused row"], row["Date"]) for row in refused] == [
        (str(row), "soon") for row in range(64, 71)
    ]

    page.locator("details.reading-controls").evaluate("details => details.open = true")
    page.get_by_label("Leave out rows by the column").select_option("Text")
    page.get_by_label("Where it holds a word such as").fill("greased")
    page.keyboard.press("Enter")
    expect(card(page, "orders.csv")).to_contain_text("2 rows skipped")
    for label in ("Load", "Take the present interval from this log", "Take the two costs from this log"):
        with page.expect_response(lambda response: "check=true" in response.url):
            page.get_by_role("checkbox", name=label).check()
        expect(page.get_by_role("checkbox", name=label)).to_be_enabled()
    assert_sound(page)

    page.get_by_role("button", name="Store", exact=True).click()
    expect(page.get_by_text("See the advice")).to_be_visible()
    terms = worker.http.get("/v1/parts/seal/terms").json()["terms"]
    assert (terms["present_interval"], terms["cost_planned"], terms["cost_failure"]) == (270, 400, 2400)
    assert '"attributes":{"Load":51' in worker.http.get("/v1/events").text
