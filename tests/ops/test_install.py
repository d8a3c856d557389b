"""The built wheel works away from the checkout, and the manual is true to it."""

import os
import re
import sys

from tests.harness import ROOT, Worker, eventually, output


def test_the_demo_runs_from_a_wheel_and_prints_what_the_readme_shows(tmp_path):
    installed = tmp_path / "installed"
    output(sys.executable, "-m", "pip", "install", "--no-deps", "--target", installed, ROOT)
    env = {"PYTHONPATH": str(installed)}
    found = output(
        sys.executable, "-c", "import wearplan_service as s; print(s.__file__)", env=os.environ | env
    )
    assert found.startswith(str(installed))

    demo = Worker(tmp_path / "log", command=(installed / "bin/wearplan", "demo"), env=env).ready()
    try:
        address = f"The page is at {demo.url}/"
        eventually(lambda: demo.log.rstrip().endswith(address))
        assert "Sent to local" in demo.log.partition(address)[0], "the first orders would hide the address"
        assert demo.http.get("/page/static/app.js").is_success
        assert "Real: photon-stop" in demo.log
        assert "Simulated: every part named simulated-*" in demo.log
        summary = demo.part("photon-stop")["summary"]
        assert summary in " ".join((ROOT / "README.md").read_text().split())
    finally:
        assert demo.stop() == 0


def test_the_manuals_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
                assert anchor in {re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings}
