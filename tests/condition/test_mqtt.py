"""The manual's recipe for MQTT, on a real Mosquitto."""

import os
import re
import signal
import subprocess

from tests.harness import ROOT, event, eventually, free_port, need


def test_the_manuals_recipe_carries_readings_in(serve, tmp_path):
    broker, publish, port = need("mosquitto"), need("mosquitto_pub"), free_port()
    need("jq"), need("curl")
    worker = serve()
    worker.post([event("installed", 0, "truck-7", "pad")])
    recipe = re.search(r"```sh\n(mosquitto_sub.*?)```", (ROOT / "docs/condition.md").read_text(), re.DOTALL)[
        1
    ]
    for usual, ours in ("-p 1883", f"-p {port}"), ("http://127.0.0.1:8000", worker.url):
        assert recipe.count(usual) == 1
        recipe = recipe.replace(usual, ours)

    def published(topic, value):
        command = [publish, "-h", "127.0.0.1", "-p", str(port), "-q", "1", "-r", "-t", topic, "-m", value]
        return subprocess.run(command, capture_output=True).returncode == 0

    (tmp_path / "mosquitto.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    started = [subprocess.Popen([broker, "-c", tmp_path / "mosquitto.conf"], start_new_session=True)]
    try:
        eventually(lambda: published("plant/truck-7/thickness", "9.4"))
        published("plant/truck-7/heat", "I/O Timeout")
        started.append(subprocess.Popen(["sh", "-c", recipe], start_new_session=True))
        counted = [("wearplan_readings_total", outcome) for outcome in ("accepted", "rejected")]
        eventually(lambda: list(map(worker.samples().get, counted)) == [1, 1])
    finally:
        for process in started:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    assert (
        worker.part("pad", lambda advised: advised["condition"])["condition"]["signals"][0]["name"]
        == "thickness"
    )
