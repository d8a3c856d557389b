"""The week's work list in a real Chromium. Day 48 of the tests' calendar is Tuesday 18 February 2020."""

import sys
from collections import Counter

import pytest
from playwright.sync_api import expect

from tests.harness import day, event, eventually
from tests.orders.plant import ENDLESS_REVIEWS
from tests.orders.standins import Receiver, Server
from tests.page.browsing import assert_sound, card, downloaded, finish, press

FLAGS = "--as-of", "latest", "--cost-planned", 1, "--cost-failure", 5, "--shape", 3, "--scale", 100
"""The best age is 50 days."""


def orders(worker):
    return worker.http.get("/v1/orders").json()["orders"]


def rows(page, title="Work to do"):
    return card(page, title).locator("tbody tr")


def confirm(page, action):
    press(page.get_by_role("dialog"), action)
    expect(page.get_by_role("dialog")).to_have_count(0)


@pytest.fixture
def start(serve, tmp_path):
    def start(settings):
        (config := tmp_path / "settings.toml").write_text(settings)
        return serve(*FLAGS, "--config", config, env={"SECRET": Receiver.secret})

    return start


def test_a_planner_with_no_settings_file_sets_the_week_up_and_works_through_it(page, serve):
    worker = serve(*FLAGS)
    fitted = [event("installed", number - 8, f"pump-{number}") for number in range(9)]
    worker.post([*fitted, event("running", 48, "pump-0")])
    worker.part("seal")
    page.goto(f"{worker.url}/#/week")
    expect(rows(page)).to_have_count(9)

    press(page, "Site settings")
    page.get_by_label("Time zone").fill("Europe/Berlin")
    page.get_by_label("Wednesday").uncheck()
    page.get_by_label("Jobs a day").fill("2")
    page.get_by_label("Raise work orders").check()
    confirm(page, "Save")
    expect(rows(page)).to_have_count(6)
    expect(rows(page, "Due, but dated later")).to_have_count(3)
    press(page, "Raise them now")
    confirm(page, "The records are whole")
    expect(card(page, "Work to do")).not_to_contain_text("None yet")
    dates = Counter(row["date"] for row in downloaded(page, "Work to do"))
    assert dates == {f"2020-02-{number} 07:00:00": 2 for number in (18, 20, 21)}
    assert_sound(page)

    page.get_by_label("Show").select_option("Four weeks")
    page.get_by_role("combobox", name="Asset").select_option("pump-3")
    page.reload()
    expect(rows(page)).to_have_count(1)
    press(rows(page), "Move")
    for slip, words in ("2020-02-10", "has passed"), ("2207-02-24", "in 2207"), ("2020-03-01", "a Sunday"):
        page.get_by_label("New date").fill(f"{slip}T09:00")
        press(page.get_by_role("dialog"), "Move")
        expect(page.locator(".doubts")).to_contain_text(words)
    assert not any(order["set_by_planner"] for order in orders(worker))
    confirm(page, "Move it to Monday")
    expect(rows(page)).to_contain_text("Mon 2 Mar 2020")

    press(rows(page), "Cancel")
    confirm(page, "Cancel the order")
    expect(rows(page)).to_have_count(0)
    page.emulate_media(media="print")
    expect(card(page, "Cancelled")).to_be_hidden()
    page.emulate_media(media="screen")
    press(rows(page, "Cancelled"), "Reopen")
    confirm(page, "Reopen")
    expect(rows(page)).to_contain_text("Mon 2 Mar 2020")

    press(rows(page), "Record")
    expect(page.get_by_label("What happened")).to_have_value("replaced")
    page.get_by_label("When").fill("2020-02-18T01:00")
    finish(page, "Save")
    assert "pump-3" not in [job["asset"] for job in worker.http.get("/page/week?weeks=4").json()["jobs"]]
    expect(rows(page)).to_have_count(0)


def test_every_due_unit_is_listed_once_on_a_working_day_whatever_the_cap_and_the_destinations(page, start):
    destination = 'kind = "local", load_wait_minutes = 0, freeze_days = 0'
    worker = start(f"""
        defaults.look_ahead = 7
        calendar.start = 06:00:00
        assets."pump-0".cost_stop = 0.5
        work_orders = [{{ name = "crew", {destination} }}, {{ name = "office", {destination} }}]
    """)
    overdue = [event("installed", -30 + number, f"pump-{number}") for number in range(26)]
    later = [event("installed", number, f"fan-{number}") for number in range(40, 47)]
    formula = event("installed", -40, "=1+1", group="yard")
    worker.post([*overdue, *later, formula, event("installed", -29, "pump-0", "belt"), event("running", 48)])
    eventually(lambda: len(orders(worker)) == 40)

    page.goto(f"{worker.url}/#/week?weeks=13")
    work = card(page, "Work to do")
    expect(work).to_contain_text("35 jobs in 34 stops")
    expect(work.get_by_text("The cap of 20 new orders a day is reached")).to_have_count(8)
    expect(work.get_by_text("The whole stop saves")).to_have_count(1)
    assert {text[:3] for text in rows(page).all_inner_texts()} <= {"Mon", "Tue", "Wed", "Thu", "Fri"}
    listed = downloaded(page, "Work to do")
    assert len({(row["asset"], row["part"]) for row in listed}) == len(listed) == 35
    assert [row["asset"] for row in listed].count("'=1+1") == 1

    page.emulate_media(media="print")
    expect(work.locator(".tick-box").first).to_be_visible()
    expect(page.get_by_role("button")).to_have_count(0)
    page.emulate_media(media="screen")

    page.get_by_label("Group").select_option("yard")
    expect(rows(page)).to_have_count(1)
    press(rows(page), "Cancel")
    confirm(page, "Cancel the order")
    expect(rows(page)).to_have_count(0)
    assert [order["status"] for order in orders(worker) if order["group"]] == ["cancelled"] * 2


def test_a_destination_that_fails_or_stops_says_so_and_a_retry_says_how_it_went(page, start):
    receiver = Receiver()
    with Server(receiver) as hook:
        hook.outage = 500, b"down"
        worker = start(f"""[[work_orders]]
            kind = "webhook"
            url = "{hook.url}"
            secret_env = "SECRET"
            load_wait_minutes = 0
        """)
        worker.post([event("installed", 0), event("running", 48)])
        eventually(lambda: [order["error"] for order in orders(worker) if order["error"]])
        page.goto(f"{worker.url}/#/week")
        expect(card(page, "Not delivered")).to_contain_text("500")

        hook.outage = 410, b"gone"
        press(rows(page), "Retry")
        dialog = page.get_by_role("dialog")
        press(dialog, "Retry")
        expect(dialog).to_contain_text("It failed again")
        press(dialog, "Cancel")
        expect(page.locator("main")).to_contain_text("Nothing is sent to webhook until you retry")

        press(rows(page), "Move")
        page.get_by_label("New date").fill(day(51)[:16])
        confirm(page, "Move")
        expect(rows(page)).to_contain_text("Fri 21 Feb 2020")
        expect(rows(page).get_by_role("button", name="Retry")).to_be_visible()

        hook.outage = None
        press(page, "Retry all")
        press(dialog, "Retry all")
        expect(dialog).to_contain_text("webhook takes orders again")
        expect(card(page, "Not delivered")).to_have_count(0)
        assert [order.status for order in receiver.orders()] == ["open"]


def test_a_late_review_shows_on_the_page(page, serve, tmp_path):
    (config := tmp_path / "settings.toml").write_text(
        'work_orders = [{ kind = "local", load_wait_minutes = 0 }]'
    )
    worker = serve(*FLAGS, "--config", config, command=(sys.executable, "-c", ENDLESS_REVIEWS, "serve"))
    worker.post([event("installed", 0), event("running", 48)])
    eventually(lambda: "held up" in worker.http.get("/readyz").text)
    page.goto(f"{worker.url}/#/week")
    expect(page.locator("main")).to_contain_text("Orders for local are held up")
    expect(rows(page)).to_have_count(1)
