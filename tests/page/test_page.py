"""The planner's page in a real Chromium."""

import pytest
from playwright.sync_api import expect

from tests.harness import Worker, event, eventually
from tests.orders.standins import Receiver, Server
from tests.page import gallery
from tests.page.browsing import assert_sound, card, downloaded, visit
from wearplan.wording.quantities import number, rounded

FLAGS = "--as-of", "latest", "--cost-planned", 1, "--cost-failure", 5


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gallery")
    with Server(Receiver()) as hook:
        orders = f'[[work_orders]]\nkind = "webhook"\nurl = "{hook.url}"\nsecret_env = "SECRET"\n'
        orders += "load_wait_minutes = 0"
        (config := folder / "settings.toml").write_text(gallery.SETTINGS + orders, encoding="utf-8")
        worker = Worker(
            folder / "log", "--data", folder / "data", "--config", config, env={"SECRET": Receiver.secret}
        )
        try:
            assert worker.ready().post(gallery.events()).json()["rejected"] == []
            eventually(lambda: worker.http.get("/v1/orders").json()["total"])
            yield worker
        finally:
            worker.stop()


def parts(page):
    return page.get_by_role("group", name="Parts", exact=True).locator("tbody tr")


@pytest.mark.parametrize("width", [1280, 390])
def test_every_state_of_a_part_or_an_asset_is_drawn_and_names_stay_text(page, plant, width):
    page.set_viewport_size({"width": width, "height": 900})
    listed = plant.http.get("/v1/parts").json()["parts"]
    page.goto(plant.url)
    expect(parts(page)).to_have_count(len(listed))
    assert_sound(page)
    for advised in listed:
        visit(page, plant, "part", advised["part"])
        expect(page.locator("main")).to_contain_text(advised["summary"])
        for notice in advised["notices"]:
            expect(page.locator("main")).to_contain_text(notice["message"])
        assert_sound(page)
    for asset in ("pump-1", "truck-1", "boiler-1", gallery.AWKWARD, gallery.LONG, ".."):
        visit(page, plant, "asset", asset)
        assert_sound(page)
    for view, title in (("Week", "The week"), ("Forecast", "Forecast"), ("Add records", "Add records")):
        page.get_by_role("link", name=view, exact=True).click()
        expect(page.locator("h1")).to_have_text(title)
        assert_sound(page)


def test_a_part_has_its_pictures_with_units_on_their_axes(page, plant):
    visit(page, plant, "part", "tyre")
    for words in (
        "Replacement age (km)",
        "Cost of a position per km",
        "Age (km)",
        "Units not yet failed (%)",
        "Weibull shape (no unit)",
        "Spares needed in the next 365 days",
    ):
        expect(page.locator("svg").get_by_text(words, exact=True).first).to_be_visible()
    for words in (
        "2% cost window",
        "90% credible band",
        "Records (Kaplan-Meier)",
        "Prior, before the records",
    ):
        expect(page.get_by_text(words, exact=True)).to_be_visible()


def test_a_fit_can_be_judged_whole_and_by_mode_and_group(page, plant):
    advised = plant.part("fan")
    visit(page, plant, "part", "fan")
    assert card(page, "Probability plot").locator("circle.failure").count() == advised["evidence"]["failures"]
    expect(card(page, "Probability plot").locator("polygon.band")).to_have_count(1)
    expect(card(page, "Hazard").locator("polyline")).to_have_count(1)
    for title, names in (("Failure modes", advised["modes"]), ("Groups", advised["groups"])):
        expect(card(page, title).locator("polyline")).to_have_count(2 * len(names))
        expect(card(page, title).locator("td:first-child")).to_have_text([one["name"] for one in names])


def test_a_life_leads_to_the_events_that_began_and_ended_it(page, plant):
    visit(page, plant, "part", "belt")
    card(page, "Lives").get_by_role("link", name="Events of this life").first.click()
    expect(page.locator("main")).to_contain_text("the events of one life of belt")
    expect(card(page, "Events").locator("tbody tr")).to_have_count(2)


def test_an_interval_of_ones_own_gets_its_cost_and_its_chance_of_failing(page, plant):
    visit(page, plant, "part", "known")
    page.get_by_label("Interval of your own").fill("500")
    page.keyboard.press("Enter")
    # At the scale, 1 - 1/e have failed. The mean time in service is 500 * 0.8075, so (1 + 4 * 0.632) / 403.8.
    expect(page.locator("main")).to_contain_text("63% of units fail first. A position costs 0.00874 per day")


def test_the_forecast_is_that_of_the_route_beside_present_practice(page, plant):
    total = plant.http.get("/v1/forecast", params={"by": "year", "part": "seal"}).json()["total"]
    page.goto(f"{plant.url}/#/forecast")
    page.get_by_label("Part", exact=True).fill("seal")
    page.keyboard.press("Enter")
    page.get_by_label("Show").select_option("year")
    for label, policy in (("the advice", "advised"), ("present practice", "present")):
        tile = page.locator(f'[data-tile="Cost: {label}"] .figure')
        expect(tile).to_have_text(number(rounded(total[policy]["cost"]["estimate"])))
    expect(page.locator("rect.column")).to_have_count(5 * 3)
    page.get_by_label("Part", exact=True).fill("nothing")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("No part named 'nothing'")


def test_a_forecast_starts_at_the_budget_year_and_its_download_has_the_totals(page, plant):
    year = int(plant.http.get("/page/session").json()["as_of"][:4])
    page.goto(f"{plant.url}/#/forecast?part=seal")
    periods = card(page, "The figures").locator("td:first-child")
    expect(periods.first).to_contain_text(" to ")
    page.get_by_label("Start").select_option(f"{year + 1}-01-01")
    expect(periods.first).to_have_text(f"Jan {year + 1}")
    page.get_by_label("Show").select_option("quarter")
    expect(periods.first).to_have_text(f"Jan to Mar {year + 1}")
    page.get_by_label("Show").select_option("year")
    page.reload()
    expect(periods.first).to_have_text(f"{year + 1}")
    page.goto(f"{plant.url}/#/forecast?part=seal&by=year&start={year + 1}-04-01")
    expect(periods.first).to_have_text(f"{year + 1}/{(year + 2) % 100}")
    *years, total = (row for row in downloaded(page, "Forecast") if row["policy"] == "present")
    assert (total["period"], total["covers"], total["start"]) == (
        "total",
        "seal",
        f"{year + 1}-04-01 00:00:00",
    )
    assert float(total["cost.estimate"]) == pytest.approx(sum(float(row["cost.estimate"]) for row in years))


def test_a_download_holds_every_row_and_not_only_the_page(page, plant):
    visit(page, plant, "part", "seal")
    lives = downloaded(page, "Lives")
    evidence = plant.part("seal")["evidence"]
    assert len(lives) == sum(evidence.values())
    assert sum(life["outcome"] == "failed" for life in lives) == evidence["failures"]
    assert len(downloaded(page, "Units in service")) == evidence["in_service"]


def test_other_costs_can_be_tried_without_saving_them(page, plant):
    before = plant.part("seal")
    visit(page, plant, "part", "seal")
    page.get_by_label("Cost of a failure").fill("400")
    page.get_by_role("button", name="Try").click()
    expect(page.locator("main")).to_contain_text("This is a what-if")
    expect(page.locator("main")).to_contain_text("Run to failure, as")
    assert plant.part("seal") == before
    page.get_by_role("button", name="Reset").click()
    expect(page.locator("main")).not_to_contain_text("This is a what-if")


def test_search_leads_to_an_asset_and_its_order(page, plant):
    order = next(
        one for one in plant.http.get("/v1/orders").json()["orders"] if one["part"] == "seal" and one["asset"]
    )
    page.goto(plant.url)
    page.get_by_placeholder("Search parts and assets").fill(order["asset"])
    page.get_by_role("link", name=order["asset"], exact=True).first.click()
    expect(page.get_by_role("group", name="Work orders")).to_contain_text(order["title"])


def test_the_page_goes_from_empty_to_live_to_offline(page, serve):
    worker = serve(*FLAGS)
    page.goto(worker.url)
    expect(page.locator("main")).to_contain_text("No events yet")
    worker.post([event("installed", 0), event("failed", 30)])
    parts(page).get_by_role("link", name="seal").click()
    expect(page.locator("main")).to_contain_text("1 failure ")
    worker.post([event("failed", 70)])
    expect(page.locator("main")).to_contain_text("2 failures")
    expect(page.locator("main")).to_contain_text("2 revisions")
    worker.kill()
    expect(page.get_by_role("alert").filter(has_text="These figures may be out of date")).to_be_visible()


def test_the_page_asks_for_the_token_and_says_what_is_not_found(page, serve):
    worker = serve(env={"WEARPLAN_READ_TOKEN": "the-read-token"})
    page.goto(f"{worker.url}/#/part?name=nothing")
    for token, answer in (("wrong", "That token was not accepted"), ("the-read-token", "Not found")):
        page.get_by_label("Read token").fill(token)
        page.get_by_role("button", name="Open").click()
        expect(page.locator("main")).to_contain_text(answer)


def test_ten_thousand_parts_are_all_searched_but_only_a_page_is_drawn(page, serve):
    worker = serve("--as-of", "latest")
    worker.post([event("installed", 0, part=f"part-{number:04}") for number in range(10_000)])
    eventually(lambda: "wearplan_parts 10000.0" in worker.http.get("/metrics").text, 200)
    page.goto(worker.url)
    expect(page.locator("main")).to_contain_text("10,000 parts ·")
    expect(parts(page)).to_have_count(25)
    page.get_by_placeholder("Search parts and assets").fill("part-9999")
    expect(parts(page)).to_have_count(1)
