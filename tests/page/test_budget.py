from playwright.sync_api import expect

from tests.forecast.fleet import BUDGET_SETTINGS, MAINS
from tests.page.browsing import assert_sound, card, downloaded, press, tile


def test_a_budget_is_chosen_changed_and_kept_through_a_reload(page, serve, tmp_path):
    (tmp_path / "wearplan.toml").write_text(BUDGET_SETTINGS)
    worker = serve("--config", tmp_path / "wearplan.toml")
    page.goto(f"{worker.url}/#/budget?amount=5")
    expect(page.locator("main")).to_contain_text("nothing that money would help with")
    worker.post(MAINS)
    worker.part("main")
    worker.part("fuse")

    page.get_by_label("Amount").fill("150.50")
    press(page, "Choose")
    expect(tile(page, "To spend")).to_have_text("100")
    assert [row["asset"] for row in downloaded(page, "Units to renew")] == ["older-short"]
    expect(card(page, "What other sums would buy").locator("polyline")).to_have_count(1)
    assert_sound(page)

    page.get_by_label("Spend on").select_option("spares")
    expect(tile(page, "To spend")).to_have_text("140")
    page.reload()
    expect(card(page, "Spares to buy")).to_contain_text("fuse")
    expect(page.get_by_label("Amount")).to_have_value("150.50")
    assert_sound(page)

    page.goto(f"{worker.url}/#/budget?amount=much")
    expect(page.get_by_role("alert")).to_contain_text("must be a sum of money")
