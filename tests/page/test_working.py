"""A planner's work in a real Chromium, with no terminal: from an untidy export to a corrected event."""

import random
import re
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from tests.harness import event
from tests.orders.standins import Receiver, Server
from tests.page.browsing import assert_sound, card, finish, press, tile, visit

FLAGS = "--as-of", "latest", "--cost-planned", 1, "--cost-failure", 5
HISTORY = [event("installed", 0), event("failed", 30), event("failed", 70), event("running", 90)]
TOKENS = {"WEARPLAN_READ_TOKEN": "the-read-token", "WEARPLAN_WRITE_TOKEN": "the-write-token"}


def simulated_jobs():
    """Every date could be read in two ways, and the plant has its own word for a breakdown."""
    draw, jobs = random.Random(3), []
    for pump in range(1, 7):
        when, kind = date(2020, 1, pump), "Installation"
        while when.year < 2024:
            jobs.append([f"WO-{len(jobs)}", f"pump-{pump}", "Changed the seal", kind, when, "Closed"])
            when += timedelta(days=draw.weibullvariate(330, 4))
            when, kind = when.replace(day=when.day % 12 + 1), "Kaput"
    return jobs


def export(name, jobs):
    lines = ["Maintenance report", "", "Work Order;Thingy;Text;Type;Date;Status"]
    lines += [";".join([*job[:4], f"{job[4]:%d/%m/%Y}", job[5]]) for job in jobs]
    return {"name": name, "mimeType": "text/csv", "buffer": "\r\n".join(lines).encode("cp1252")}


@pytest.mark.parametrize("width", [1280, 390])
def test_from_an_untidy_export_to_advice_and_on_to_next_months(page, serve, width):
    worker, jobs = serve("--as-of", "latest"), simulated_jobs()
    failures = sum(job[3] == "Kaput" for job in jobs)
    page.set_viewport_size({"width": width, "height": 900})
    page.goto(worker.url)
    page.get_by_label("Drop a file here").set_input_files(export("march.csv", jobs))

    expect(card(page, "Questions")).to_contain_text("The asset is under “Thingy”")
    page.get_by_role("combobox", name="Column for asset").select_option("Thingy")
    press(card(page, "Questions"), "Day first")
    press(card(page, "Questions"), "A failure, and a new unit")
    expect(tile(page, "Refused rows")).to_have_text("0")
    page.get_by_label("Look in the column").select_option("Text")
    page.get_by_label("For these parts").fill("seal, bearing")
    page.keyboard.press("Enter")
    expect(card(page, "Some of its events")).to_contain_text("seal")
    expect(tile(page, "New events")).to_have_text(str(len(jobs)))
    assert_sound(page)
    assert worker.http.get("/v1/names").json()["parts"] == []

    press(card(page, "Nothing is stored yet"), "Store")
    page.get_by_label("Cost of a planned swap").fill("400")
    page.get_by_label("Cost of a failure").fill("2400")
    page.keyboard.press("Enter")
    expect(card(page, "Parts")).to_contain_text("Replace at")
    expect(page.locator('[data-tile="Parts to order"]')).to_contain_text("no stock is given")
    assert worker.part("seal")["evidence"] == {"failures": failures, "censored": 0, "in_service": 6}

    # Next month, one job turns out to have been planned, and there is one more.
    jobs[1][3] = "Preventive"
    jobs.append(["WO-new", "pump-2", "Seal leaked", "Kaput", date(2024, 2, 3), "Closed"])
    page.get_by_role("link", name="Add records").click()
    page.get_by_label("Drop a file here").set_input_files(export("april.csv", jobs))
    expect(page.locator("main")).to_contain_text("Your answers for an earlier file")
    expect(tile(page, "New events")).to_have_text("1")
    expect(tile(page, "Changed")).to_have_text("1")
    expect(card(page, "What would change")).to_contain_text("WO-1")
    press(page, "Store in its place")
    evidence = {"failures": failures, "censored": 1, "in_service": 6}
    worker.part("seal", lambda advised: advised["evidence"] == evidence)

    visit(page, worker, "asset", "pump-2")
    press(card(page, "Events"), "Correct")
    page.get_by_label("What happened").select_option("replaced")
    finish(page, "Save", f"Failures: from {failures} to {failures - 1}")
    expect(card(page, "Events")).to_contain_text("Corrected")
    assert_sound(page)


def test_a_dropped_table_of_ages_gives_advice_and_offers_no_storing(page, serve):
    page.goto(serve().url)
    dropped = page.evaluate_handle("""() => {
        const data = new DataTransfer();
        data.items.add(new File(["age,failed\\n90,1\\n95,1\\n100,1\\n105,1\\n110,1\\n80,0\\n"], "lives.csv"));
        return data;
    }""")
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": dropped})
    expect(card(page, "The two costs")).to_contain_text("A life table has no dates")
    page.get_by_label("Cost of a planned swap").fill("1")
    page.get_by_label("Cost of a failure").fill("8")
    page.keyboard.press("Enter")
    expect(page.locator(".verdict")).to_contain_text("Replace at")
    expect(page.get_by_role("button", name="Store", exact=True)).to_have_count(0)
    assert_sound(page)


def test_an_event_is_recorded_retracted_and_restored_and_the_asset_retired(page, serve):
    worker = serve(*FLAGS)
    worker.post(HISTORY)
    worker.part("seal")
    visit(page, worker, "asset", "pump-1")
    press(card(page, "Positions"), "Record")
    page.get_by_label("When").fill("2020-04-20T09:30")
    page.get_by_label("What happened").select_option("failed")
    page.get_by_label("Failure mode").fill("leak")
    finish(page, "Save", "Failures: from 2 to 3")
    assert "leak" in {mode["name"] for mode in worker.part("seal", lambda one: one["modes"])["modes"]}

    expect(card(page, "Events").locator("tbody tr").first).to_contain_text("20 Apr 2020, 09:30")
    press(card(page, "Events"), "Retract")
    finish(page, "Retract", "Failures: from 3 to 2")
    press(card(page, "Events"), "Restore")
    finish(page, "Restore", "Failures: from 2 to 3")

    press(page, "Record an event")
    page.get_by_label("When").fill("2999-01-01T00:00")
    press(page.get_by_role("dialog"), "Save")
    expect(page.get_by_role("alert")).to_contain_text("“When” is more than a day in the future")
    page.keyboard.press("Escape")

    press(page, "Retire this asset")
    finish(page, "Retire", "In service: from 1 to 0")
    assert_sound(page)


def test_terms_are_edited_and_kept_and_never_undo_anothers_change(page, serve):
    worker = serve(*FLAGS)
    worker.post(HISTORY)
    worker.part("seal")
    visit(page, worker, "part", "seal")
    page.get_by_label("Cost of a failure").fill("50")
    press(page, "Try")
    press(page, "Keep these terms")
    page.get_by_label("Your name").fill("night shift")
    finish(page, "Keep", "Replacement age: from")
    expect(card(page, "Terms")).to_contain_text("by night shift")

    press(page, "Edit terms")
    page.get_by_label("Spares counted").fill("4")
    page.get_by_label("Limit on the chance of failing").fill("2")
    finish(page, "Save", "to 4")
    terms = worker.http.get("/v1/parts/seal/terms").json()["terms"]
    assert (terms["cost_failure"], terms["on_hand"], terms["max_failure_chance"]) == (50, 4, 0.02)

    expect(card(page, "Terms")).to_contain_text("Spares counted")
    press(page, "Edit terms")
    worker.http.patch("/v1/parts/seal/terms", json={"on_hand": 9}).raise_for_status()
    page.get_by_role("dialog").get_by_label("Spares counted").fill("5")
    press(page.get_by_role("dialog"), "Save")
    expect(page.get_by_role("alert")).to_contain_text("has meanwhile become 9")
    assert worker.http.get("/v1/parts/seal/terms").json()["terms"]["on_hand"] == 9


def test_a_reader_sees_no_control_that_writes_until_signed_in(page, serve):
    worker = serve(*FLAGS, env=TOKENS)
    worker.http.headers["Authorization"] = "Bearer the-write-token"
    worker.post(HISTORY)
    worker.part("seal")
    page.goto(f"{worker.url}/#/asset?name=pump-1")
    page.get_by_label("Read token").fill("the-read-token")
    page.keyboard.press("Enter")
    writing = page.locator("a, button").filter(has_text=re.compile("Record|Retire|Correct|Retract|Edit|Add"))
    for view, name in (("part", "seal"), ("asset", "pump-1")):
        visit(page, worker, view, name)
        expect(writing).to_have_count(0)

    press(page, "Sign in to edit")
    page.get_by_label("Write token").fill("the-read-token")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("not the write token")
    page.get_by_label("Write token").fill("the-write-token")
    page.keyboard.press("Enter")
    press(card(page, "Events"), "Retract")
    finish(page, "Retract")


def test_another_site_cannot_make_the_browser_write(page, serve):
    worker = serve(*FLAGS)
    with Server(Receiver()) as other:
        other.outage = 200, b"Another site", {"Content-Type": "text/html"}
        page.goto(other.url)
        body = "asset,type,time\npump-1,failed,2020-01-01\n"
        post = "([url, body]) => fetch(url, {method: 'POST', mode: 'no-cors', body}).catch(() => {})"
        page.evaluate(post, [f"{worker.url}/v1/files?name=log.csv", body])
    assert 'wearplan_refused_requests_total{status="403"} 1.0' in worker.http.get("/metrics").text
    assert worker.http.get("/v1/names").json()["parts"] == []
