"""`wearplan plan --report` in a real Chromium."""

import json
import subprocess

from playwright.sync_api import expect

from tests.harness import WEARPLAN
from tests.page import gallery
from tests.page.browsing import downloaded


def plan(folder, *arguments):
    return subprocess.run(
        [WEARPLAN, "plan", *arguments], cwd=folder, capture_output=True, text=True, timeout=200
    )


def test_a_report_holds_the_pictures_and_needs_nothing_else(page, tmp_path):
    (tmp_path / "log.json").write_text(json.dumps(gallery.events()))
    (tmp_path / "settings.toml").write_text(gallery.SETTINGS, encoding="utf-8")
    done = plan(tmp_path, "log.json", "--config", "settings.toml", "--json", "--report", "plan.html")
    assert done.returncode == 0, done.stderr

    files = []
    page.on("request", lambda request: request.url.startswith("data:") or files.append(request.url))
    page.goto((tmp_path / "plan.html").as_uri())
    for advised in json.loads(done.stdout)["parts"]:
        expect(page.locator("main")).to_contain_text(advised["summary"])
    expect(page.get_by_role("heading", name=gallery.AWKWARD)).to_be_visible()
    expect(page.locator("svg").get_by_text("Replacement age (km)")).to_be_visible()
    expect(page.get_by_role("heading", name="Probability plot").first).to_be_visible()
    expect(page.get_by_role("heading", name="Failure modes")).to_be_visible()
    assert len(downloaded(page, "Parts")) == len(json.loads(done.stdout)["parts"])
    assert len(files) == 1


def test_a_life_table_has_a_report_too(page, tmp_path):
    (tmp_path / "lives.csv").write_text("age,failed\n10,1\n14,1\n17,1\n12,0\n")
    plan(tmp_path, "lives.csv", "--cost-planned=1", "--cost-failure=5", "--report", "plan.html")
    page.goto((tmp_path / "plan.html").as_uri())
    expect(page.get_by_role("heading", name="Cost against replacement age")).to_be_visible()


def test_a_report_never_overwrites_the_records(tmp_path):
    assert "must end in .html" in plan(tmp_path, "--report", "a.csv", "b.csv").stderr
