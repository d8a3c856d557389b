"""The metrics, the alert rules and the dashboards, under Prometheus's own tools."""

import json
import re
import subprocess
from contextlib import suppress
from pathlib import Path

import httpx
import pytest
import yaml

from tests.harness import ROOT, WEARPLAN, event, eventually, free_port, need, npm_install, output
from tests.kafka.brokers import Tansu
from tests.kafka.site import Site
from tests.orders.pulling import add_pump, source_for
from tests.orders.standins import Odoo, Receiver, Server

ALERTS = ROOT / "deploy/prometheus/alerts.yml"
RULES = [rule for group in yaml.safe_load(ALERTS.read_text())["groups"] for rule in group["rules"]]
DASHBOARDS = sorted((ROOT / "deploy/grafana/dashboards").glob("*.json"))


def test_each_alert_is_tested_and_says_what_to_do():
    tests = Path(__file__).with_name("alerts_test.yml")
    output(need("promtool"), "test", "rules", tests)
    for rule in RULES:
        assert rule["annotations"]["action"]
        assert rule["alert"] in tests.read_text()
        assert rule["alert"] in (ROOT / "docs/monitoring.md").read_text()


def test_the_fleet_is_exported_once_up_to_the_cap_and_by_no_asset(serve, valkey, tmp_path):
    awkward = 'z"\\{}'
    (config := tmp_path / "settings.toml").write_text(
        "[defaults]\ncost_planned = 1\ncost_failure = 5\nshape = 3\nscale = 100\n"
        f"[parts.'{awkward}']\non_hand = 0\non_order = 1\n[limits]\nparts_in_metrics = 2"
    )
    first, second = (serve("--redis", valkey.url, "--config", config) for _ in range(2))
    first.post([event("installed", 0, part=part) for part in ("a", "b", awkward)])
    eventually(lambda: first.samples().get(("wearplan_overdue_positions",)) == 3)

    found, stock = first.samples(), first.http.get("/v1/parts").json()["parts"][-1]["spares"]["stock"]
    assert (found["wearplan_parts",], found["wearplan_parts_short",]) == (3, 1)
    assert found["wearplan_part_shortfall", awkward] == stock - 1
    assert {key[1] for key in found if key[0] == "wearplan_part_shape"} == {"a", awkward}
    assert found["wearplan_fleet_yearly_cost",] == pytest.approx(3 * found["wearplan_yearly_cost", "a"])
    saving = found["wearplan_yearly_saving", "failure", "a"]
    assert found["wearplan_fleet_yearly_saving", "failure"] == pytest.approx(3 * saving)
    assert found["wearplan_fleet_parts_compared", "failure"] == 3
    assert "pump-1" not in str(found)
    assert ("wearplan_parts",) not in second.samples()
    first.kill()
    eventually(lambda: second.samples().get(("wearplan_parts",)) == 3)


def test_a_part_that_is_advised_by_group_exports_each_groups_age_and_no_pooled_one(serve):
    worker = serve("--as-of", "latest", "--cost-planned", 1, "--cost-failure", 9)
    lives = {"hot": 30, "cold": 90}
    worker.post(
        [
            event("failed", at * life + at % 3, name, group=name)
            for name, life in lives.items()
            for at in range(9)
        ]
    )
    advised = {group["name"]: group["policy"]["age"] for group in worker.part("seal")["groups"]}
    ages = {key[1]: age for key, age in worker.samples().items() if key[0] == "wearplan_part_replacement_age"}
    assert ages == pytest.approx(advised)


def test_a_panel_of_something_optional_says_why_it_is_empty():
    panels = [panel for path in DASHBOARDS for panel in json.loads(path.read_text())["panels"]]
    optional = [panel for panel in panels if re.search("source|deliver|consumer", str(panel.get("targets")))]
    assert len(optional) >= 7
    assert all(panel["fieldConfig"]["defaults"]["noValue"] for panel in optional)


@pytest.mark.timeout(600)
def test_every_panel_finds_data_on_a_prometheus_that_scrapes_the_demo(serve, valkey, tmp_path):
    """The demo has no source and no work orders, so an ordinary worker on Kafka is scraped beside it."""
    prometheus, port = need("prometheus"), free_port()
    valkey.client.config_set("maxmemory", "1gb")
    with Tansu(tmp_path / "broker") as broker, Server(Receiver()) as hook, Server(Odoo()) as erp:
        demo = serve("--redis", f"{valkey.url}/1", command=(WEARPLAN, "demo"))
        add_pump(erp, "pump-1", (50, True))
        site = Site(tmp_path / "broker", broker, valkey)
        source = "\n".join(f"{key} = {json.dumps(value)}" for key, value in source_for(erp).items())
        site.configure(
            f'[[work_orders]]\nkind = "webhook"\nurl = "{hook.url}"\nsecret_env = "SECRET"\n'
            f"[[sources]]\n{source}"
        )
        worker = serve(*site.arguments(), env={"SECRET": Receiver.secret, "ORDERS_SECRET": erp.system.secret})
        targets = [{"targets": [one.url.removeprefix("http://") for one in (demo, worker)]}]
        scrape = {"job_name": "wearplan", "scrape_interval": "1s", "static_configs": targets}
        (tmp_path / "scrape.yml").write_text(json.dumps({"scrape_configs": [scrape]}))
        flags = (
            "--config.file=scrape.yml",
            "--storage.tsdb.path=tsdb",
            f"--web.listen-address=127.0.0.1:{port}",
        )
        server = subprocess.Popen([prometheus, *flags], cwd=tmp_path, stderr=subprocess.DEVNULL)
        try:
            waiting = set(queries())

            def all_answered():
                with suppress(httpx.ConnectError):
                    waiting.difference_update([query for query in waiting if has_data(port, query)])
                return not waiting

            with suppress(AssertionError):
                eventually(all_answered, 180)
            assert not waiting
        finally:
            server.kill()
            server.wait()

        scraped = [one.http.get("/metrics").text for one in (demo, worker)]
        for text in scraped:
            assert output(need("promtool"), "check", "metrics", text=text) == ""
    names = set(re.findall(r"^# TYPE (\w+)", "".join(scraped), re.MULTILINE))
    assert {name for rule in RULES for name in re.findall(r"wearplan_\w+", rule["expr"])} <= names
    documented = set(re.findall(r"`(wearplan_\w+)`", (ROOT / "docs/monitoring.md").read_text()))
    assert {name for name in names if "_process_" not in name} == documented


def queries():
    variables = {
        "$job": "wearplan",
        "$part": "simulated-fan-bearing",
        "$__rate_interval": "1m",
        "$__range": "1h",
    }
    for path in DASHBOARDS:
        for panel in json.loads(path.read_text())["panels"]:
            assert panel["type"] == "row" or panel["targets"]
            for target in panel.get("targets", ()):
                yield re.sub(r"\$\w+", lambda found: variables[found[0]], target["expr"])


def has_data(port, query):
    answer = httpx.get(f"http://127.0.0.1:{port}/api/v1/query", params={"query": query})
    return answer.is_success and any(one["value"][1] != "NaN" for one in answer.json()["data"]["result"])


def test_the_dashboards_fit_grafanas_schema(tmp_path):
    npm_install(tmp_path, "@grafana/schema@13.2.3", "typescript@5.9.3")
    # JSON spells Grafana's enums as their values, so the type is widened to take those.
    head = """
        import type { Dashboard } from "@grafana/schema";
        type Json<T> = T extends string ? `${T}` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;
    """

    def faults(*dashboards):
        lines = [
            f"export const d{number}: Json<Dashboard> = {text};" for number, text in enumerate(dashboards)
        ]
        (tmp_path / "check.ts").write_text(head + "\n".join(lines))
        command = ["node_modules/.bin/tsc", "--strict", "--noEmit", "--skipLibCheck", "check.ts"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout

    texts = [path.read_text() for path in DASHBOARDS]
    assert len(texts) == 2
    assert faults(*texts) == ""
    assert "gridPosition" in faults(texts[0].replace("gridPos", "gridPosition"))
