"""Sources in real workers and commands, and the whole loop from history to an order and back."""

import json
import random
import re
import subprocess
from collections import Counter

import pytest

from tests.harness import WEARPLAN, eventually
from tests.orders.plant import day
from tests.orders.pulling import add_pump, source_for
from tests.orders.real_odoo import RealOdoo

TODAY = 200


@pytest.fixture
def config(tmp_path, monkeypatch):
    """Writes the settings for a source, whose rules find seals and bearings, and perhaps a destination."""

    def write(server, orders=None):
        def section(name, values):
            return [f"[[{name}]]", *(f"{key} = {json.dumps(value)}" for key, value in values.items())]

        lines = ["[defaults]", "cost_planned = 1", "cost_failure = 5"]
        lines += section("sources", source_for(server, poll_seconds=1))
        for part in ("seal", "bearing"):
            lines += [
                "[[sources.rules]]",
                f'when.{server.system.title_field} = "{part}"',
                f'set.part = "{part}"',
            ]
        if orders is not None:
            lines += section("work_orders", source_for(server, poll_seconds=1, **orders))
        (path := tmp_path / "wearplan.toml").write_text("\n".join(lines))
        monkeypatch.setenv("ORDERS_SECRET", server.system.secret)
        return path

    return write


def simulate(system, count):
    """Enters this many jobs on pumps whose seals and bearings wear out, and counts each part's failures.

    No unit is near its best age today, except the seal of pump-0, which is long overdue.
    """
    draw, jobs, pumps = random.Random(1), [], 0
    while len(jobs) < count:
        name, own = f"pump-{pumps}0" if pumps else "pump-0", []
        for part, scale in (("seal", 200), ("bearing", 400)):
            when = TODAY - (190 if (pumps, part) == (0, "seal") else draw.randint(1, 30))
            while when > -3000:
                own.append((name, day(when), True, f"The {part} has failed"))
                when -= max(round(draw.weibullvariate(scale, 3)), 2)
        system.add_asset(name, None, "pump")
        # The newest jobs are kept, and never none of a part's, whose unit would then look very old.
        jobs += sorted(own, key=lambda job: job[1], reverse=True)[: max(count - len(jobs), 8)]
        pumps += 1
    for at in range(0, len(jobs), 500):
        system.add_jobs(jobs[at : at + 500])
    # The first failure at a position ends a life whose start is not known.
    return Counter(title.split()[1] for *_, title in jobs) - Counter(seal=pumps, bearing=pumps)


def test_from_an_empty_service_to_advice_to_an_order_and_back(serve, config, tracker):
    failures = simulate(tracker.system, 5000 if isinstance(tracker.system, RealOdoo) else 100)
    # Every pump has failed within the last month, which the default model takes for a life that has changed.
    worker = serve("--config", config(tracker, orders={"load_wait_minutes": 0}), "--model", "weibull")

    before = worker.part("seal", lambda advised: advised["evidence"]["failures"] == failures["seal"])
    worker.part("bearing", lambda advised: advised["evidence"]["failures"] == failures["bearing"])
    assert before["life"]["shape"]["estimate"] == pytest.approx(3, rel=0.3)
    assert before["policy"]["age"] == pytest.approx(100, rel=0.2)  # the best age of the true lifetime

    (order,) = eventually(tracker.system.orders)
    assert (order.title, order.asset) == ("Replace seal on pump-0", "pump-0")
    tracker.system.complete(order)
    after = worker.part("seal", lambda advised: advised["evidence"]["censored"] == 1)
    assert after["revision"] > before["revision"]

    # A breakdown that is entered later is pulled, by which time our own order has been read too.
    tracker.system.add_jobs([("pump-10", day(TODAY), True, "Seal burst")])
    last = worker.part("seal", lambda advised: advised["evidence"]["failures"] == failures["seal"] + 1)
    assert last["evidence"]["censored"] == 1
    assert [one.status for one in tracker.system.orders()] == ["completed"]
    assert tracker.system.secret not in worker.log


def test_one_worker_pulls_and_another_takes_over_when_it_is_killed(serve, config, maximo, valkey):
    add_pump(maximo, "pump-2", (50, True, "Seal"))
    arguments = "--redis", valkey.url, "--config", config(maximo)
    first = serve(*arguments)
    first.part("seal")
    second = serve(*arguments)

    def exports(sample):
        return re.search(f"wearplan_source_{sample}", second.http.get("/metrics").text)

    eventually(lambda: exports('rows{fate="used",source="maximo"} 1.0'))
    first.kill()
    maximo.system.add_jobs([("pump-2", day(90), True, "Seal")])
    second.part("seal", lambda advised: advised["evidence"]["failures"] == 2)

    maximo.system.secret = "a-new-key"
    eventually(lambda: "has expired" in second.http.get("/readyz").text)
    eventually(lambda: exports(r'errors_total{cause="key_rejected",source="maximo"} [1-9]'))
    eventually(lambda: exports('lag_seconds{source="maximo"}'))


def test_check_and_init_preview_a_source(config, maximo):
    jobs = add_pump(maximo, "pump-2", (50, True, "Seal"), (60, True, "Seal"), (70, False, "Grease"))
    maximo.system.edit(jobs[1], worktype="ZM01")

    def run(*arguments):
        command = [WEARPLAN, *arguments, "--source", "maximo", "--config", config(maximo)]
        return subprocess.run(command, capture_output=True, text=True, timeout=100)

    checked = run("check", "--json")
    work, equipment = json.loads(checked.stdout)["files"]
    assert any("(pump: seal)" in sentence for sentence in equipment["assumed"])
    assert (work["used"], work["skipped"], work["refused"], checked.returncode) == (1, 1, 1, 1)
    proposed = run("init", "--output", "-").stdout
    assert "ZM01" in proposed
    assert '# when = { "description" = ["seal"] }' in proposed
    assert "kind =" not in proposed  # a file's kind would break the source's section
