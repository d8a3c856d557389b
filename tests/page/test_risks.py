"""The page shows what sets units apart."""

from playwright.sync_api import expect

from tests.page.browsing import assert_sound, card, downloaded, visit
from tests.service.unlike import BAD, unlike_fleet


def test_bad_actors_each_factor_and_a_units_reason_are_shown(page, serve):
    worker = serve("--as-of", "latest", "--cost-planned", 1, "--cost-failure", 5)
    page.set_viewport_size({"width": 390, "height": 900})
    page.goto(worker.url)
    worker.post(unlike_fleet())
    for asset in BAD:
        expect(card(page, "Bad actors")).to_contain_text(asset)
    assert_sound(page)

    visit(page, worker, "part", "seal")
    expect(card(page, "Effect of load")).to_contain_text("Matters")
    expect(card(page, "Effect of colour")).to_contain_text("Not used")
    expect(card(page, "Effect of site").get_by_role("group", name="for coast")).to_be_visible()
    assert {row["asset"] for row in downloaded(page, "Bad actors")[:3]} == set(BAD)
    assert_sound(page)

    visit(page, worker, "asset", BAD[0])
    expect(page.locator("main")).to_contain_text("Its position has had")
    assert_sound(page)
