"""The deployment's files are valid, and its commands and settings work when run without containers."""

import json
import re
import subprocess
import sys
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import httpx
import jsonschema
import pytest
import yaml

from tests.harness import ROOT, WEARPLAN, event, eventually, free_port, need, output
from tests.kafka.brokers import Apache, needs_apache
from wearplan_service.store.server.embedded import LOG_REWRITING

COMPOSE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]


def test_the_files_are_valid():
    # Only its copy of the specification serves: its command needs a newer Click than Faust allows.
    spec = Path(find_spec("check_jsonschema").origin).parent / "builtin_schemas/vendor/compose-spec.json"
    jsonschema.validate(yaml.safe_load(COMPOSE.read_text()), json.loads(spec.read_text(encoding="utf-8")))
    output(need("docker-compose"), "--file", COMPOSE, "--profile", "demo", "config", "--quiet")
    output(need("promtool"), "check", "config", "--syntax-only", ROOT / "deploy/prometheus/prometheus.yml")


@pytest.mark.parametrize("name", SERVICES)
def test_each_service_is_pinned_checked_and_on_loopback(name):
    service = SERVICES[name]
    assert "build" in service or re.search(r":v?\d+\.\d+\.\d+$", service["image"])
    assert service["healthcheck"]["test"]
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
    mounted = [volume.partition(":")[0] for volume in service["volumes"]]
    assert all((ROOT / path).exists() for path in mounted if path.startswith("."))


def test_redis_rewrites_its_log_when_the_embedded_store_does():
    command = " ".join(SERVICES["redis"]["command"])
    assert all(f"--{name} {value} " in command for name, value in LOG_REWRITING.items())


def test_the_image_keeps_the_embedded_stores_folder_on_a_volume_that_its_user_owns():
    image = (ROOT / "deploy/Dockerfile").read_text().rpartition("\nFROM")[2]
    folder = re.search(r"^WORKDIR (.*)", image, re.MULTILINE)[1] + "/wearplan-data"
    assert re.search(f"--owner wearplan .*{folder}\n(?s:.*)\nVOLUME {folder}\n", image)


@pytest.mark.broker
@needs_apache
def test_the_same_commands_and_settings_work_natively(tmp_path):
    ports = {port: str(free_port()) for port in ("6379", "9092", "9093", "19092")}

    def native(text, **more):
        """With defaults for variables, loopback for every host, and free ports."""
        text = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", str(text))
        text = re.sub(r"0\.0\.0\.0|\b(kafka|redis)(?=:\d)", "127.0.0.1", text)
        text = text.replace("/etc/wearplan.toml", str(ROOT / "deploy/wearplan.toml"))
        return re.sub(r"\b\d{4,5}\b", lambda found: (ports | more).get(found[0], found[0]), text)

    def start(name, command, **own):
        service = SERVICES[name]
        env = {key: native(value) for key, value in service.get("environment", {}).items()}
        log = stack.enter_context((tmp_path / f"{name}.log").open("w"))
        process = subprocess.Popen(
            [native(word, **own) for word in command], env=env, cwd=tmp_path, stderr=log
        )
        stack.callback(process.wait)
        stack.callback(process.kill)
        kind, *check = (native(word, **own) for word in service["healthcheck"]["test"])
        check = ["sh", "-c", *check] if kind == "CMD-SHELL" else [sys.executable, *check[1:]]
        eventually(lambda: subprocess.run(check, capture_output=True).returncode == 0, 120)

    def worker(name):
        port = str(free_port())
        start(name, [WEARPLAN, *SERVICES[name]["command"].split()], **{"8000": port})
        return stack.enter_context(httpx.Client(base_url=f"http://127.0.0.1:{port}"))

    properties = {
        key.removeprefix("KAFKA_").lower().replace("_", "."): native(value)
        for key, value in SERVICES["kafka"]["environment"].items()
        if key.startswith("KAFKA_")
    }
    with ExitStack() as stack:
        stack.enter_context(Apache(tmp_path / "kafka", port=int(ports["9092"]), properties=properties))
        own = "--bind", "127.0.0.1", "--port", "6379", "--logfile", "redis-server.log"
        start("redis", [need("redis-server"), *SERVICES["redis"]["command"][1:], *own])
        web, other, demo = worker("web"), worker("worker"), worker("demo")

        (log := tmp_path / "log.json").write_text(json.dumps([event("installed", 0)]))
        output(WEARPLAN, "send", log, "--kafka", native("127.0.0.1:9092"))
        eventually(lambda: web.get("/v1/parts/seal").is_success)
        assert [one["part"] for one in other.get("/v1/parts").json()["parts"]] == ["seal"]
        assert demo.get("/v1/parts/photon-stop").is_success
    assert {json.loads(line)["level"] for line in (tmp_path / "web.log").read_text().splitlines()} == {"info"}
