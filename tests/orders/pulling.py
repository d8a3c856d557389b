"""A service in this process that pulls from one source, a poll at a time."""

from tests.harness import COSTS
from tests.orders.plant import day, days
from wearplan_service.connectors.http import connect
from wearplan_service.planning.retractions import in_force
from wearplan_service.settings import load_settings
from wearplan_service.sources.puller import Puller
from wearplan_service.store.recording.logs import all_events
from wearplan_service.times import to_moment


def source_for(server, **options):
    return {**server.system.settings, "url": server.url, "secret_env": "ORDERS_SECRET", **options}


def rules_for(server, *parts):
    return [{"when": {server.system.title_field: [part]}, "set": {"part": part}} for part in parts]


def add_pump(server, name, *jobs, installed=0, category="pump"):
    """Each job is its day, whether it was a failure, and perhaps a title."""
    server.system.add_asset(name, day(installed), category)
    return server.system.add_jobs(
        [(name, day(when), failed, *(title or ["Work"])) for when, failed, *title in jobs]
    )


class Pulling:
    @classmethod
    async def open(cls, stack, open_service, server, settings, options):
        given = {"defaults": COSTS, "sources": [source_for(server, **options)]} | settings
        return await cls().join(stack, await open_service(load_settings(None, given)))

    async def join(self, stack, service):
        (options,) = service.settings.sources
        self.service = service
        self.puller = Puller(service, options, await stack.enter_async_context(connect(options)))
        await self.puller.announce()
        return self

    async def poll(self, *, everything=False):
        """The events in force afterwards, as (asset, part, type, day)."""
        if everything:
            self.puller._copy.place.next_full_read = 1
        await self.puller.poll()
        events = in_force(await self.stored())
        return sorted((*one.position[:2], one.type, days(to_moment(one.time))) for one in events)

    async def jobs(self, **options):
        """Only the failures and replacements, as (type, day)."""
        events = await self.poll(**options)
        return sorted((kind, when) for *_, kind, when in events if kind in ("failed", "replaced"))

    async def stored(self):
        return [event async for page in all_events(self.service.store) for event in page]

    @property
    def problems(self):
        found = self.service.store.health.problems
        return {problem.code: str(problem) for problem in found if problem.component.startswith("source")}
