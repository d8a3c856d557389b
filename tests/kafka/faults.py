"""Streams simulated events, terms, readings and imports through several workers, and causes faults.

The site has three brokers, and a Redis with a replica and a Sentinel.
"""

import json
import random
import signal
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import count

import httpx
from pydantic_core import to_json

from tests.harness import day, event, eventually
from tests.kafka import supplies
from tests.kafka.site import SETTINGS, lines, reported_lags, wearplan

TODAY = 2000
PARTS = [f"part-{number}" for number in range(12)]
UNUSABLE = [b"", b"\xff\xfe", b"[[", b"null", to_json(event("failed", 1, age=-1)), b'{"type": "exploded"}']

_CONSUMED = "events", "readings", "terms"
_LEAD_DAYS = 5
_STREAMING = 5  # seconds that each fault's share of the records is spread over
_TERMS_A_FAULT = 20
_PATIENCE = 600  # seconds


def history(draw, size):
    """The clean log; and the noise that must leave no trace, which is retracted mistakes and old versions."""
    clean, number = [], 0
    while len(clean) < size:
        number += 1
        asset, part = f"asset-{number // 3}", PARTS[number % len(PARTS)]
        when, kind = draw.uniform(0, 300), "installed"
        while when < TODAY:
            clean.append(event(kind, when, asset, part, id=f"e{len(clean)}"))
            life = draw.weibullvariate(250 + 10 * PARTS.index(part), 3)
            when, kind = when + min(life, 200), "failed" if life < 200 else "replaced"

    def wrong(one, **fields):
        return one | {"type": "failed", "time": day(draw.uniform(0, TODAY))} | fields

    mistakes = [wrong(one, id=f"m{one['id']}") for one in draw.sample(clean, size // 200)]
    noise = mistakes + [{"id": f"r{one['id']}", "type": "retracted", "target": one["id"]} for one in mistakes]
    for one in draw.sample(clean, size // 100):
        other = draw.choice(clean)
        noise += [wrong(one), wrong(one, version=1, asset=other["asset"], part=other["part"])]
        one["version"] = 2
    return clean, noise


class FaultRun:
    def __init__(self, site, hook, seed, size, **launch):
        self.site, self.hook, self.draw = site, hook, random.Random(seed)
        self.launch = {"env": {"HOOK_SECRET": hook.system.secret}, **launch}
        self.clean, self.noise = history(self.draw, size)
        self.unusable = self.draw.choices(UNUSABLE, k=size // 500)
        self.changes = defaultdict(list)
        """For each part, the acknowledged changes of its terms, in order."""
        self._numbers = count(1)
        orders = (
            f'[[work_orders]]\nkind = "webhook"\nurl = "{hook.url}"\nsecret_env = "HOOK_SECRET"\n'
            f'parts = ["{PARTS[0]}"]\nlead_days = {_LEAD_DAYS}\nmax_per_day = 1000000\nmin_confidence = 0\n'
            "load_wait_minutes = 0\n"
        )
        site.configure(f"{SETTINGS}look_ahead = 10\n{orders}{supplies.SETTINGS}", as_of=day(TODAY))
        self.workers = [site.start(**self.launch) for _ in range(2)]
        self.supplies = supplies.Supplies(site, self.workers, random.Random(seed), TODAY, size)
        self.clean += self.supplies.fitted

    def run(self, faults):
        records = self._records()
        faults = self.draw.sample(faults, len(faults))
        with ThreadPoolExecutor(4) as threads:
            for number, fault in enumerate(faults):
                streaming = threads.submit(self._stream, records[number :: len(faults)])
                changing = threads.submit(self._change_terms, random.Random(self.draw.random()))
                reading = threads.submit(self.supplies.stream, self.supplies.readings[number :: len(faults)])
                importing = threads.submit(self.supplies.import_and_undo)
                time.sleep(self.draw.uniform(2, 3))
                print(f"{time.strftime('%X')} {fault.__name__}", flush=True)
                fault(self)
                for work in streaming, changing, reading, importing:
                    work.result()
                self._wait_until_ready()
        eventually(lambda: time.sleep(1) or not any(map(self.site.lag, _CONSUMED)), 3 * _PATIENCE)
        print(f"{time.strftime('%X')} all consumed", flush=True)

    def kill_a_worker(self):
        self.workers.pop(0).kill()  # the oldest is the likeliest to be publishing
        self.add_a_worker()

    def kill_amid_readings(self):
        """The answer is lost with the worker, so the sender sends them again, as it must."""
        batch = self.supplies.readings[:10_000]
        self._kill_amid("POST", "/v1/readings", to_json(batch), lambda: time.sleep(0.1) or True)
        self.supplies.stream(batch[:500])

    def kill_amid_an_import(self):
        for name, text in self.supplies.jobs_file(2000), self.supplies.readings_file(10_000):
            self._kill_amid("POST", f"/v1/files?name={name}", text, partial(self._is_unfinished, name))
            assert self.supplies.finished(name) == {"stored"}
            self.supplies.standing[name] = text

    def kill_amid_an_undo(self):
        name = self.supplies.store(*self.supplies.jobs_file(2000))
        for stored in eventually(self.supplies.imports):
            if stored["name"] == name:
                self._kill_amid(
                    "DELETE", f"/v1/imports/{stored['id']}", None, partial(self._is_unfinished, name)
                )
        assert self.supplies.finished(name) == {"undone"}
        self.supplies.undo(name)

    def pause_a_worker(self):
        process = self.workers[0].process
        process.send_signal(signal.SIGSTOP)
        time.sleep(2.5 * self.site.session_timeout)
        process.send_signal(signal.SIGCONT)

    def add_a_worker(self):
        self.workers.append(self.site.start(**self.launch))

    def fail_over_redis(self):
        old = self.site.valkey.fail_over()
        self._wait_for_a_message()
        self.site.valkey.rejoin(old)

    def restart_the_replica(self):
        (replica,) = self.site.valkey.replicas
        replica.kill()
        time.sleep(5)
        self.site.valkey.rejoin(replica)

    def fill_redis(self):
        redis = self.site.valkey.primary.client
        redis.config_resetstat()
        redis.config_set("maxmemory", redis.info("memory")["used_memory"] // 2)
        eventually(lambda: "errorstat_OOM" in redis.info("errorstats"))
        time.sleep(8)  # longer than a lease lasts
        redis.config_set("maxmemory", 0)

    def kill_the_group_coordinator(self):
        self._fail_over_broker("__consumer_offsets")

    def kill_the_transaction_coordinator(self):
        self._fail_over_broker("__transaction_state")

    def check_events(self):
        every = list(map(json.loads, lines(self.workers[-1])))
        imported = {one["id"] for one in every if one.get("part") == "liner"}
        stored = Counter(_key(one) for one in every if imported.isdisjoint((one["id"], one.get("target"))))
        sent = Counter(map(_key, self.clean + self.noise))
        assert not (lost := (sent - stored).total()), f"{lost} acknowledged events are lost"
        assert stored == sent
        rejected = lambda: {one["source"] for one in self.site.messages("rejected")}  # noqa: E731
        eventually(lambda: len(rejected()) == len(self.unusable), _PATIENCE)

    def check_lag(self):
        """All is consumed by now, and the workers' own gauges must say so."""

        def agrees():
            lags = [lag for worker in self.workers for lag in reported_lags(worker).values()]
            return lags == [0] * self.site.partitions

        eventually(agrees, _PATIENCE)

    def check_terms(self):
        """Each acknowledged change is in its part's history once and in order, and the last is in force."""
        for part, changes in self.changes.items():
            found = self._get(f"/v1/parts/{part}/terms", history=1000).json()
            for key in ("cost_failure", "horizon"):
                stored = [one["terms"][key] for one in reversed(found["history"]) if key in one["terms"]]
                sent = [change[key] for change in changes if key in change]
                assert stored == sent, f"{part} has {key} {stored}, and was sent {sent}"
                assert not sent or found["terms"][key] == sent[-1]

    def check_state(self):
        """Compaction would leave all the terms and orders that a rebuild needs."""

        def agrees():
            stored = map(json.loads, lines(self.workers[-1], "/v1/state"))
            return _versions(stored) == _versions(self.site.last("state").values())

        eventually(agrees, _PATIENCE)

    def check_advice(self):
        planned = {one["part"]: one for one in self._plan()["parts"]}

        def agrees():
            last = self.site.last("recommendations")
            return {part: one | {"revision": 0} for part, one in last.items()} == planned

        eventually(agrees, _PATIENCE)

    def check_supplies(self):
        self.supplies.check_imports()
        self.supplies.check_dates(self._plan("--due")["due"])

    def check_revisions(self):
        def agrees():
            listed = self._get("/v1/due", limit=5000).json()
            standing = [one for one in self.site.last("due").values() if one["status"] == "due"]
            return len(standing) == listed["total"] > 0 and _places(standing) >= _places(listed["due"])

        eventually(agrees, _PATIENCE)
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

        eventually(lambda: _places(open_orders()) >= _places(soon), _PATIENCE)
        standing, raised = {}, Counter()
        for message in list(self.hook.system.events.values()):
            order = message["data"]
            raised[order["asset"], order["since"]] += message["type"].endswith("raised")
            ids = standing.setdefault(order["asset"], set())
            (ids.add if order["status"] == "open" else ids.discard)(order["id"])
            assert len(ids) <= 1, f"{order['asset']} has two open orders"
        assert max(raised.values()) == 1

    def _kill_amid(self, method, route, body, has_begun):
        """Sends the oldest worker a request, and kills it once that has begun."""
        worker = self.workers.pop(0)
        with ThreadPoolExecutor(1) as thread:
            answer = thread.submit(worker.http.request, method, route, content=body, timeout=_PATIENCE)
            while not (answer.done() or has_begun()):
                pass
            worker.kill()
        print(f"  {method} {route} was {'cut short' if answer.exception() else 'answered first'}", flush=True)
        self.add_a_worker()

    def _is_unfinished(self, name):
        return any(
            one["name"] == name and one["state"] == "unfinished" for one in self.supplies.imports() or ()
        )

    def _fail_over_broker(self, topic):
        broker = self.site.broker.leader_of(topic)
        broker.kill()
        self._wait_for_a_message()
        broker.start()
        self.site.broker.wait_until_whole()
        self.site.broker.elect_preferred_leaders()

    def _wait_for_a_message(self):
        """Shows that the service consumes, stores and publishes while a server is still down."""
        mark = f"probe {next(self._numbers)}".encode()
        self.unusable.append(mark)
        self.site.produce([mark], key=mark, topic="terms")
        eventually(lambda: any(one.key() == mark for one in self.site.records("rejected")), _PATIENCE)

    def _wait_until_ready(self):
        """A worker that reported a loss would stay unready, so this also shows that there was none."""
        deadline = time.monotonic() + _PATIENCE
        for worker in self.workers:
            while not (answer := httpx.get(f"{worker.url}/readyz", timeout=60)).is_success:
                assert time.monotonic() < deadline, answer.text
                time.sleep(0.5)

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
        producer = self.site.producer(**{"queue.buffering.max.messages": 10**7})
        errors, began, every = [], time.monotonic(), max(len(records) // 20, 1)
        for number, (key, value) in enumerate(records):
            by_http = number % every == 0 and value not in UNUSABLE
            if by_http and self._request("POST", "/v1/events", value, timeout=1):
                continue
            producer.produce(
                self.site.topic("events"), value, key, on_delivery=lambda error, _: errors.append(error)
            )
            if number % 20 == 0:
                producer.poll(0)
                time.sleep(max(began + _STREAMING * number / len(records) - time.monotonic(), 0))
        assert producer.flush(_PATIENCE) == 0
        assert not any(errors)

    def _change_terms(self, draw):
        """Costs go by the topic and horizons by the route. Each change has a value of its own."""
        for _ in range(_TERMS_A_FAULT):
            part, number = draw.choice(PARTS), next(self._numbers)
            if draw.random() < 0.5:
                change = {"cost_failure": 5 + number / 1000}
                self.site.produce([change], key=part, topic="terms")
            else:
                change = {"horizon": 100 + number}
                route, body = f"/v1/parts/{part}/terms", to_json(change)
                eventually(lambda r=route, b=body: self._request("PATCH", r, b, timeout=60), _PATIENCE)
            self.changes[part].append(change)
            time.sleep(_STREAMING / _TERMS_A_FAULT)

    def _request(self, method, route, body, timeout):
        with suppress(httpx.TransportError):
            return self.workers[-1].http.request(method, route, content=body, timeout=timeout).is_success
        return False

    def _get(self, path, **query):
        return self.workers[-1].http.get(path, params=query).raise_for_status()

    def _plan(self, *flags):
        """From the clean log, with the last terms in a settings file."""
        log, config = self.site.folder / "clean.jsonl", self.site.folder / "last-terms.toml"
        log.write_bytes(b"\n".join(map(to_json, self.clean)))
        text = self.site.config.read_text()
        for part, changes in self.changes.items():
            last = {key: value for change in changes for key, value in change.items()}
            text += f"\n[parts.{part}]\n" + "".join(f"{key} = {value}\n" for key, value in last.items())
        config.write_text(text)
        done = wearplan("plan", log, *self.supplies.files(), "--json", "--config", config, *flags)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)


def _key(message):
    return message["id"], message.get("version", 0)


def _versions(records):
    """Streamed readings have a topic of their own."""
    kept = (one for one in records if one["kind"] != "readings" or one["value"]["origin"])
    return {(one["kind"], one["key"]): one["version"] for one in kept}


def _places(messages):
    return {(one["asset"], one["part"]) for one in messages}
