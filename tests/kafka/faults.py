"""Streams a simulated history through several workers while faults befall them, then audits the result."""

import json
import random
import signal
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
from pydantic_core import to_json

from tests.harness import WEARPLAN, day, event, eventually
from tests.kafka.site import SETTINGS

TODAY = 2000
PARTS = [f"part-{number}" for number in range(12)]
UNUSABLE = [b"", b"\xff\xfe", b"[[", b"null", to_json(event("failed", 1, age=-1)), b'{"type": "exploded"}']

_LEAD_DAYS = 5
_STREAMING = 5  # seconds that each fault's share of the records is spread over


def history(draw, size):
    """The clean log, and the mistakes with their retractions."""
    clean, number = [], 0
    while len(clean) < size:
        number += 1
        asset, part = f"asset-{number // 3}", PARTS[number % len(PARTS)]
        when, kind = draw.uniform(0, 300), "installed"
        while when < TODAY:
            clean.append(event(kind, when, asset, part, id=f"e{len(clean)}"))
            life = draw.weibullvariate(250 + 10 * PARTS.index(part), 3)
            when, kind = when + min(life, 200), "failed" if life < 200 else "replaced"
    mistakes = [
        one | {"id": f"m{one['id']}", "type": "failed", "time": day(draw.uniform(0, TODAY))}
        for one in draw.sample(clean, size // 200)
    ]
    return clean, mistakes + [{"id": f"r{m['id']}", "type": "retracted", "target": m["id"]} for m in mistakes]


class Ordeal:
    def __init__(self, site, hook, seed, size, **launch):
        self.site, self.hook, self.draw = site, hook, random.Random(seed)
        self.launch = {"env": {"HOOK_SECRET": hook.system.secret}, **launch}
        self.clean, self.noise = history(self.draw, size)
        self.unusable = self.draw.choices(UNUSABLE, k=size // 500)
        orders = (
            f'[[work_orders]]\nkind = "webhook"\nurl = "{hook.url}"\nsecret_env = "HOOK_SECRET"\n'
            f'parts = ["{PARTS[0]}"]\nlead_days = {_LEAD_DAYS}\nmax_per_day = 1000000\nmin_confidence = 0\n'
        )
        site.configure(f"{SETTINGS}look_ahead = 10\n{orders}", as_of=day(TODAY))
        self.workers = [site.start(**self.launch) for _ in range(2)]

    def run(self, faults):
        records = self._records()
        faults = self.draw.sample(faults, len(faults))
        with ThreadPoolExecutor(1) as thread:
            for number, fault in enumerate(faults):
                streaming = thread.submit(self._stream, records[number :: len(faults)])
                time.sleep(self.draw.uniform(2, 3))
                print(f"{time.strftime('%X')} {fault.__name__}")
                fault(self)
                streaming.result()
                for worker in self.workers:
                    eventually(lambda worker=worker: worker.http.get("/readyz").is_success, 180)
        eventually(lambda: self.site.lag() == 0, 900)

    def kill_a_worker(self):
        self.workers.pop(0).kill()  # the eldest is the likeliest to be publishing
        self.add_a_worker()

    def pause_a_worker(self):
        process = self.workers[0].process
        process.send_signal(signal.SIGSTOP)
        time.sleep(2.5 * self.site.session_timeout)
        process.send_signal(signal.SIGCONT)

    def add_a_worker(self):
        self.workers.append(self.site.start(**self.launch))

    def restart_redis(self):
        self.site.valkey.kill()
        time.sleep(2)
        self.site.valkey.start()

    def restart_the_broker(self):
        self.site.broker.kill()
        self.site.broker.start()

    def fill_redis(self):
        redis = self.site.valkey.client
        redis.config_resetstat()
        redis.config_set("maxmemory", redis.info("memory")["used_memory"] * 9 // 10)
        eventually(lambda: "errorstat_OOM" in redis.info("errorstats"))
        time.sleep(8)  # leases lapse
        redis.config_set("maxmemory", 0)

    def check_events(self):
        stored = Counter(json.loads(line)["id"] for line in self._get("/v1/events").iter_lines())
        sent = Counter(one["id"] for one in self.clean + self.noise)
        assert not (lost := (sent - stored).total()), f"{lost} acknowledged events are lost"
        assert stored == sent
        rejected = lambda: {one["source"] for one in self.site.messages("rejected")}  # noqa: E731
        eventually(lambda: len(rejected()) == len(self.unusable), 180)

    def check_advice(self):
        planned = {one["part"]: one for one in self._plan()["parts"]}

        def agrees():
            last = self.site.last("recommendations")
            return {part: one | {"revision": 0} for part, one in last.items()} == planned

        eventually(agrees, 180)

    def check_revisions(self):
        def agrees():
            listed = self._get("/v1/due", limit=5000).json()
            standing = [one for one in self.site.last("due").values() if one["status"] == "due"]
            return len(standing) == listed["total"] > 0 and _places(standing) >= _places(listed["due"])

        eventually(agrees, 180)
        self.site.assert_newest_is_last()

    def check_orders(self):
        soon = [
            due
            for due in self._plan("--due")["due"]
            if due["part"] == PARTS[0] and due["due_at"] < day(TODAY + _LEAD_DAYS)
        ]
        assert soon

        def open_orders():
            return [vars(order) for order in self.hook.system.orders() if order.status == "open"]

        eventually(lambda: _places(open_orders()) >= _places(soon), 400)
        standing, raised = {}, Counter()
        for message in list(self.hook.system.events.values()):
            order = message["data"]
            raised[order["asset"], order["since"]] += message["type"].endswith("raised")
            ids = standing.setdefault(order["asset"], set())
            (ids.add if order["status"] == "open" else ids.discard)(order["id"])
            assert len(ids) <= 1, f"{order['asset']} has two open orders"
        assert max(raised.values()) == 1

    def _records(self):
        """Shuffled, with a fifth repeated. Most hold one event; each has any key or none."""
        draw, events = self.draw, self.clean + self.noise
        events += draw.sample(events, len(events) // 5)
        draw.shuffle(events)
        values = list(self.unusable)
        while events:
            batch = [events.pop() for _ in range(min(draw.choices([1, 20], [50, 1])[0], len(events)))]
            values.append(to_json(batch if len(batch) > 1 else batch[0]))
        draw.shuffle(values)
        return [(draw.choice([None, b"one", draw.randbytes(2)]), value) for value in values]

    def _stream(self, records):
        """Returns once all are acknowledged. A few go in over HTTP."""
        producer, failures, began = self.site.producer(), [], time.monotonic()
        for number, (key, value) in enumerate(records):
            if number % 500 == 250 and value not in UNUSABLE and self._post(value):
                continue
            producer.produce(
                self.site.topic("events"), value, key, on_delivery=lambda error, _: failures.append(error)
            )
            if number % 20 == 0:
                producer.poll(0)
                time.sleep(max(began + _STREAMING * number / len(records) - time.monotonic(), 0))
        assert producer.flush(240) == 0
        assert not any(failures)

    def _post(self, value):
        with suppress(httpx.TransportError):
            return self.workers[-1].http.post("/v1/events", content=value, timeout=1).is_success
        return False

    def _get(self, path, **query):
        return self.workers[-1].http.get(path, params=query).raise_for_status()

    def _plan(self, *flags):
        log = self.site.folder / "clean.jsonl"
        log.write_bytes(b"\n".join(map(to_json, self.clean)))
        command = [WEARPLAN, "plan", log, "--json", "--config", self.site.config, *flags]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def _places(messages):
    return {(one["asset"], one["part"]) for one in messages}
