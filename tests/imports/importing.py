"""Imports on a real store. Their work runs in a thread, which starts far sooner than a process."""

import asyncio
from datetime import UTC, datetime

from tests.harness import feed
from wearplan_service.intake import jobs
from wearplan_service.intake.host import Host
from wearplan_service.intake.series import Series
from wearplan_service.messages.imports import ImportOptions, Upload
from wearplan_service.planning.retractions import in_force
from wearplan_service.store.planning import plans
from wearplan_service.store.recording.logs import all_events
from wearplan_service.store.state import imports


class Crash(Exception):
    pass


class Site:
    def __init__(self, service):
        self.service = service
        self.calls_left = None
        """If set, the work crashes after this many calls to the store."""

    async def run(self, job, *arguments):
        loop, host = asyncio.get_running_loop(), Host(self.service, lambda _: None)

        def ask(method, *given):
            if self.calls_left is not None:
                self.calls_left -= 1
                if self.calls_left < 0:
                    self.calls_left = None
                    raise Crash
            return asyncio.run_coroutine_threadsafe(getattr(host, method)(*given), loop).result()

        return await asyncio.to_thread(jobs.run, job, ask, self.service.settings, *arguments)

    async def upload(self, content, name="log.csv", *, mapping=None, since=None, beside=(), **options):
        start = since and datetime.fromisoformat(since).replace(tzinfo=UTC)
        data = content if isinstance(content, bytes) else content.encode()
        return await self.run(
            "upload", Upload(name, mapping or {}, ImportOptions(since=start, **options), {}, data, beside)
        )

    async def store(self, content, name="log.csv", **options):
        report = await self.upload(content, name, **options)
        assert report.stored, report.problem
        return report

    async def undo(self, report):
        outcome = await self.run("undo", getattr(report, "import_id", report), False)
        assert outcome.stored, outcome.problem
        return outcome

    async def record(self, *events):
        assert not (await feed(self.service, events)).rejected

    async def listed(self):
        return Series.of(await imports.read_all(self.service.store)).listed()

    async def states(self):
        return [one.state for one in await self.listed()]

    async def events(self):
        return [event async for page in all_events(self.service.store) for event in page]

    async def facts(self):
        return facts(in_force(await self.events()))

    async def evidence(self, part="seal"):
        """The failures and the swaps that the advice rests on."""
        await self.service.settle()
        plan = (await plans.current(self.service.store, [part])).get(part)
        return (
            (plan.recommendation.evidence.failures, plan.recommendation.evidence.censored) if plan else (0, 0)
        )

    async def terms(self, part="seal"):
        read = await self.service.terms.read(part)
        return {key: read.terms[key] for key, origin in read.sources.items() if origin.source == "store"}


def facts(events):
    return sorted((event.position, event.time, event.type, event.mode or "") for event in events)
