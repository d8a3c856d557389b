"""What `wearplan demo` has to show."""

from playwright.sync_api import expect

from tests.harness import WEARPLAN, Worker, eventually
from tests.page.browsing import assert_sound, card, visit


def test_the_demo_shows_modes_groups_stock_and_a_shared_stop(page, tmp_path):
    demo = Worker(tmp_path / "log", command=(WEARPLAN, "demo"))
    try:
        demo.ready()
        eventually(lambda: any(order["stop"] for order in demo.http.get("/v1/orders").json()["orders"]), 120)
        page.goto(f"{demo.url}/#/week")
        page.get_by_label("Show").select_option("Thirteen weeks")
        expect(card(page, "Work to do")).to_contain_text("Shared stop")
        visit(page, demo, "part", "simulated-gearbox")
        expect(card(page, "Failure modes")).to_contain_text("fatigue")
        visit(page, demo, "part", "simulated-tyre")
        expect(card(page, "Groups")).to_contain_text("quarry")
        expect(page.locator("main")).to_contain_text("30 on hand")
        assert_sound(page)
    finally:
        demo.stop()
