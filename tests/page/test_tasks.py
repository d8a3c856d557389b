"""Tests, inspections, a pool and a changed life in a real Chromium, from simulated records."""

import random

from playwright.sync_api import expect

from tests.harness import event
from tests.page.browsing import assert_sound, card, tile, visit

SETTINGS = """
as_of = "latest"
[parts.valve]
policy = "proof_test"
cost_test = 100
cost_hidden = 20
cost_failure = 500
[parts.gearbox]
policy = "inspect"
warning_time = 60
detection = 0.8
cost_test = 40
cost_planned = 1000
cost_failure = 20000
repair_time = 30
on_hand = 1
[parts.seal]
cost_planned = 1
cost_failure = 5
"""


def renewals(part, scale_at):
    draw, events = random.Random(1), []
    for asset in range(12):
        when, kind = 0, "installed"
        while when < 2000:
            events.append(event(kind, when, f"pump-{asset}", part))
            when, kind = when + draw.weibullvariate(scale_at(when), 3), "failed"
    return events


def test_each_task_has_its_own_words_and_pictures(page, serve, tmp_path):
    (settings := tmp_path / "wearplan.toml").write_text(SETTINGS)
    worker = serve("--config", settings)
    events = renewals("valve", lambda _: 900) + renewals("gearbox", lambda _: 700)
    worker.post(events + renewals("seal", lambda when: 300 if when < 1400 else 100)).raise_for_status()
    since = worker.part("seal", lambda advised: advised["change"])["change"]["since"]

    visit(page, worker, "part", "seal")
    expect(card(page, "Life by date of fitting")).to_contain_text(f"Changed about {since}")
    expect(page.locator(".summary")).to_contain_text(f"This is for units fitted since about {since}")
    assert_sound(page)

    visit(page, worker, "part", "valve")
    expect(tile(page, "Test interval")).to_contain_text(
        str(round(worker.part("valve")["policy"]["interval"], 1))
    )
    expect(card(page, "Cost against test interval")).to_contain_text("Advised")
    assert_sound(page)

    visit(page, worker, "part", "gearbox")
    expect(tile(page, "Pool to own")).to_contain_text(str(worker.part("gearbox")["spares"]["pool"]))
    expect(card(page, "Spares demand")).to_contain_text("Units away for repair")
    expect(page.locator('[data-tile="Inspection interval"]')).to_contain_text("of defects in time")
    assert_sound(page)

    page.goto(worker.url + "/#/fleet")
    expect(page.locator("main")).to_contain_text("Test every")
    assert_sound(page)
