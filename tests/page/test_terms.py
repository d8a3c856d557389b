"""Editing and trying terms, and what the page keeps across screens. In a real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.harness import Worker, event
from tests.page.browsing import assert_sound, card, finish, press, tile, visit

FLAGS = "--as-of", "latest", "--cost-planned", 1, "--cost-failure", 5


@pytest.fixture(scope="module")
def worker(tmp_path_factory):
    folder = tmp_path_factory.mktemp("terms")
    worker = Worker(folder / "log", "--data", folder / "data", *FLAGS).ready()
    yield worker
    worker.stop()


def worn(part, asset="pump-1", life=30, **more):
    failures = (event("failed", at * life + at % 3, asset, part, **more) for at in range(1, 360 // life))
    return [event("installed", 0, asset, part), *failures]


def open_part(page, worker, part, events=None, **terms):
    worker.post(events or worn(part))
    change(worker, part, **terms)
    worker.part(part)
    visit(page, worker, "part", part)
    return page.get_by_role("dialog")


def change(worker, part, **terms):
    return worker.http.patch(f"/v1/parts/{part}/terms", json=terms).raise_for_status().json()["terms"]


def test_what_if_follows_the_saved_terms_and_keep_asks_before_it_overwrites(page, worker):
    dialog = open_part(page, worker, "seal")
    what_if = page.get_by_role("form", name="What if")
    what_if.get_by_label("Cost of a failure").fill("50")
    press(what_if, "Try")
    expect(page.locator("main")).to_contain_text("This is a what-if")
    change(worker, "seal", cost_planned=2, cost_failure=70, by="Kim")
    expect(what_if.get_by_label("Cost of a planned swap")).to_have_value("2")
    press(what_if, "Keep these terms")
    press(dialog, "Keep")
    expect(dialog).to_contain_text(re.compile("has meanwhile become 70.*by Kim.*Yours is 50"))
    finish(page, "Keep anyway")
    terms = change(worker, "seal")
    assert (terms["cost_planned"], terms["cost_failure"]) == (2, 50)

    press(page, "Edit terms")
    dialog.get_by_label("Cost of a failure").fill("1249.5")
    finish(page, "Save")
    expect(what_if.get_by_label("Cost of a failure")).to_have_value("1249.5")
    for title in "Terms", "Figures and terms":
        expect(card(page, title)).to_contain_text("1,249.50")


def test_what_if_offers_the_costs_of_modes(page, worker):
    open_part(page, worker, "fan", worn("fan", mode="wear"), modes={"wear": {"cost_failure": 9}})
    what_if = page.get_by_role("form", name="What if")
    expect(what_if).to_contain_text("does not count for a mode that has its own")
    what_if.get_by_label("Cost by the mode wear").fill("900")
    press(what_if, "Try")
    expect(page.locator('[data-tile="Replacement age"]')).to_contain_text("Saved terms")
    press(what_if, "Keep these terms")
    finish(page, "Keep")
    assert change(worker, "fan")["modes"] == {"wear": {"cost_failure": 900}}


def test_a_recount_equal_to_the_last_counts_and_the_summary_has_the_order_and_the_groups(page, worker):
    events = [*worn("belt", group="hot"), *worn("belt", "pump-2", 60, group="cold")]
    dialog = open_part(page, worker, "belt", events, on_hand=10, counted_at="2020-09-01T00:00:00Z")
    press(page, "Edit terms")
    expect(dialog).to_contain_text("jobs have used 4 since")
    dialog.get_by_label("Spares counted").fill("10")
    dialog.get_by_label("Cost of a failure").fill("500")
    finish(page, "Save", "On hand: from 6 to 10", "To order: from", "Replacement age, hot: from")


def test_a_conflict_is_resolved_in_its_dialog_and_a_lost_answer_is_none(page, worker):
    dialog = open_part(page, worker, "valve")
    press(page, "Edit terms")
    dialog.get_by_label("Price of a spare").fill("3")
    dialog.get_by_label("Lead time").fill("14")
    change(worker, "valve", price=4, on_order=2)
    press(dialog, "Save")
    finish(page, "Leave it at 4")
    terms = change(worker, "valve")
    assert (terms["price"], terms["lead_time"], terms["on_order"]) == (4, 14, 2)

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page.route("**/v1/terms*", lose_the_answer, times=1)
    press(page, "Edit terms")
    dialog.get_by_label("Cost of a failure").fill("80")
    press(dialog, "Save")
    expect(dialog).to_contain_text("safe to try again")
    finish(page, "Save", "Replacement age: from")


def test_the_same_change_sent_twice_is_no_conflict_but_another_is(worker):
    def status(**terms):
        return worker.http.patch("/v1/terms", json={"hose": {"revision": 0, **terms}}).status_code

    assert [status(on_hand=3), status(on_hand=3), status(on_hand=4), status(price=3)] == [200, 200, 409, 409]


def test_errors_are_in_the_forms_words_and_a_prior_can_be_given(page, worker):
    dialog = open_part(page, worker, "new", [event("installed", 300, part="new")])
    press(page, "Edit terms")
    for label, typed, words in (
        (
            "Risk of running out",
            "100",
            "“Risk of running out (%)” must be from 0.0001% to 99.9999%, not 100%.",
        ),
        ("Limit on the chance of", "150", "“Limit on the chance of failing (%)” must be less than 100%."),
        ("Cost of a failure", "0", "“Cost of a failure” must be a finite number above zero, not 0"),
        ("Typical life, at least", "90", "Give both ends"),
    ):
        field = dialog.get_by_label(label)
        before = field.input_value()
        field.fill(typed)
        press(dialog, "Save")
        expect(dialog.get_by_role("alert")).to_contain_text(words)
        field.fill(before)
    dialog.get_by_label("Typical life, at least").fill("90")
    dialog.get_by_label("Typical life, at most").fill("200")
    finish(page, "Save", "B10 life: from none")
    expect(card(page, "Terms")).to_contain_text("90 to 200 days")

    page.get_by_role("form", name="What if").get_by_label("Risk of running out").fill("100")
    press(page, "Try")
    expect(page.get_by_role("alert")).to_contain_text("from 0.0001% to 99.9999%")
    assert_sound(page)


def test_lives_cover_every_position_and_keep_their_order_after_a_reload(page, worker):
    events = [event("installed", 100, f"car-{number}", "bulb") for number in range(250)]
    first = [event("installed", 0, "first", "bulb"), event("removed", 0.5, "first", "bulb")]
    open_part(page, worker, "bulb", [*events, *first])
    lives = card(page, "Lives")
    lives.get_by_label("Order").select_option("Shortest first")
    page.reload()
    expect(lives).to_contain_text("of 251")
    expect(lives.locator("tbody tr").first).to_contain_text("first")


def test_the_fleet_ranks_by_money_and_keeps_its_search_and_sorting(page, worker):
    worker.post([one for part in ("rank-a", "rank-b", "rank-c") for one in worn(part)])
    change(worker, "rank-b", cost_failure=900, present_interval=60)
    change(worker, "rank-c", cost_failure=90, on_hand=0, price=10.25)
    worker.part("rank-c", lambda advised: advised["yearly"]["saving_over_failure"] > 500)
    page.goto(worker.url)
    order = worker.part("rank-c")["spares"]["order"]
    expect(page.locator('[data-tile="Parts to order"]')).to_contain_text(f"for {order['cost']:g}")
    search = page.get_by_placeholder("Search parts and assets")
    search.press_sequentially("rank-")
    rows = card(page, "Parts").locator("tbody tr")
    expect(rows).to_contain_text([re.compile("rank-b.*over present practice"), "rank-c", "rank-a"])
    press(card(page, "Parts"), "Part")
    rows.get_by_role("link", name="rank-b").click()
    expect(tile(page, "Saving over present practice (60 days)")).to_be_visible()
    for come_back in page.go_back, page.reload:
        come_back()
        expect(rows.locator("a")).to_have_text(["rank-a", "rank-b", "rank-c"])
        expect(search).to_have_value("rank-")


def test_one_can_sign_out(page, serve):
    page.goto(serve(env={"WEARPLAN_READ_TOKEN": "the-read-token"}).url)
    page.get_by_label("Read token").fill("the-read-token")
    page.keyboard.press("Enter")
    press(page, "Sign out")
    expect(page.get_by_label("Read token")).to_be_visible()
    assert "the-read-token" not in page.evaluate("JSON.stringify(sessionStorage)")
