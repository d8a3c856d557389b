"""After any series of imports, replacements and undos, the service holds what a fresh load would give."""

import random
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import pytest

from tests.harness import event, parsed
from tests.imports.importing import Crash, facts
from wearplan_service.files.fields.opening import Received
from wearplan_service.files.reader import read_records
from wearplan_service.settings import Settings

START = date(2020, 1, 1)


class Job(NamedTuple):
    order: str
    asset: str
    part: str
    type: str
    day: int
    cause: str


class Log:
    """A plant's work orders, which its people go on adding to, correcting and deleting."""

    def __init__(self, draw, plant):
        self.draw, self.plant, self.jobs, self.count = draw, plant, [], 0
        self.free_days = draw.sample(range(4, 2000, 4), 400)
        self.add(8)

    def add(self, count):
        for _ in range(count):
            self.count += 1
            self.jobs.append(self._drawn(f"{self.plant}{self.count}"))

    def _drawn(self, order):
        draw = self.draw
        kind, cause = draw.choice([("Corrective", "wear"), ("Corrective", ""), ("Preventive", "")])
        asset, part = f"{self.plant}-{draw.randrange(3)}", draw.choice(["seal", "belt"])
        return Job(order, asset, part, kind, self.free_days.pop(), cause)

    def pass_a_month(self):
        draw = self.draw
        self.add(draw.randrange(3))
        for _ in range(draw.randrange(4)):
            at = draw.randrange(len(self.jobs))
            old, other = self.jobs[at], self._drawn("")
            slip = draw.choice(["day", "asset", "part", "type", "deleted", "second part", "renamed"])
            if slip == "deleted" and len(self.jobs) > 3:
                del self.jobs[at]
            elif slip == "second part" and [job.order for job in self.jobs].count(old.order) == 1:
                self.jobs.append(old._replace(part="hose"))
            elif slip == "renamed":
                name = f"{old.asset}x"
                self.jobs = [job._replace(asset=name) if job.asset == old.asset else job for job in self.jobs]
            elif slip == "type":
                self.jobs[at] = old._replace(type=other.type, cause=other.cause)
            elif slip in Job._fields and old.part != "hose":
                self.jobs[at] = old._replace(**{slip: getattr(other, slip)})


def export(jobs, numbered):
    rows = [("Order", "Asset", "Part", "Type", "Date", "Cause")]
    rows += [(*job[:4], str(START + timedelta(job.day)), job.cause) for job in jobs]
    return "\n".join(",".join(row[0 if numbered else 1 :]) for row in rows)


def standing_jobs(exports, numbered):
    """Each export takes the place of the last, but for what that dated before its window."""
    jobs = []
    for _, given, since in exports:
        earlier = [job for job in jobs if since and job.day < since and job not in given]
        orders = {(job.order, job.part == "hose") for job in given if numbered}
        jobs = [job for job in earlier if (job.order, job.part == "hose") not in orders] + given
    return jobs


def fresh_load(jobs):
    content = export(jobs, numbered=False).encode()
    return read_records([Received("log.csv", content)], Settings(), datetime.now(UTC).timestamp()).events


@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize("seed", range(6))
async def test_the_service_holds_what_a_fresh_load_would_give(site, seed, numbered):
    draw = random.Random(seed)
    logs = [Log(draw, plant) for plant in "AB"]
    exports, by_hand = {log: [] for log in logs}, []

    async def through_a_crash(work):
        """Some of the work is cut off at any of its steps, and is then finished by another worker."""
        site.calls_left = draw.choice([None, None, draw.randrange(8, 22)])
        with suppress(Crash):
            assert (await work).stored
        site.calls_left = None
        await site.run("finish")
        return {one.id: one.state for one in await site.listed()}

    for _ in range(16):
        log, action = draw.choice(logs), draw.random()
        made = exports[log]
        if action < 0.25 and made:
            undone = draw.choice(made)
            if (await through_a_crash(site.run("undo", undone[0], False)))[undone[0]] == "undone":
                made.remove(undone)
        elif action < 0.4:
            by_hand.append(event("failed", log.free_days.pop() + 0.4, draw.choice(log.jobs).asset))
            await site.record(by_hand[-1])
        else:
            log.pass_a_month()
            since = sorted(job.day for job in log.jobs)[2] if made and draw.random() < 0.4 else None
            jobs = [job for job in log.jobs if job.day >= (since or 0)]
            known = {one.id for one in await site.listed()}
            storing = site.upload(
                export(jobs, numbered),
                replaces=made[-1][0] if made else None,
                since=since and str(START + timedelta(since)),
            )
            made += [(new, jobs, since) for new in (await through_a_crash(storing)).keys() - known]

        jobs = [job for made in exports.values() for job in standing_jobs(made, numbered)]
        assert await site.facts() == facts([*(fresh_load(jobs) if jobs else ()), *parsed(by_hand)])
        assert (await site.states()).count("stored") == sum(map(bool, exports.values()))
