"""Polls one source and records its changes. Of several workers, one does this at a time."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import NamedTuple

from wearplan_service.connectors import history_type
from wearplan_service.connectors.errors import Refused, Unavailable
from wearplan_service.connectors.http import Connection, connect
from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.messages.events import Event
from wearplan_service.messages.terms import BadTerms
from wearplan_service.orders.completions import recorded_by
from wearplan_service.planning.retractions import in_force
from wearplan_service.settings.sources import SourceSettings
from wearplan_service.sources import metrics
from wearplan_service.sources.changes import changes
from wearplan_service.sources.copy import query_digest
from wearplan_service.sources.events import ID_PREFIX, SourceEvents, events_of
from wearplan_service.sources.mapping import more_fields
from wearplan_service.sources.own_orders import moved_completions, own_orders
from wearplan_service.sources.problems import BadMapping, Problems
from wearplan_service.sources.stock import pull_stock
from wearplan_service.sources.stored_copy import Outdated, StoredCopy
from wearplan_service.store.recording.logs import all_events
from wearplan_service.store.server.leases import OwnLease, renewing
from wearplan_service.store.state import loads
from wearplan_service.store.state.sources import PLACES, Status, read_status, save_status

log = logging.getLogger(__name__)

_LOAD = "source "  # and its name, in the list of loads under way
_POLLS_BETWEEN_FULL_READS = 20
_FULL_READ_SHARE = 0.01  # of the time, at most, so that a large system is not kept busy
_FIRST_RETRY = 1.0  # seconds
_MANY_EVENTS = 100  # orders wait while more than this are being stored
_TOO_MANY_REFUSED = 0.1  # of the rows used: with more missing, units would look overdue that are not


class _Stored(NamedTuple):
    """The stored events that a source's rows are compared with."""

    own: list[Event]
    """All that have the source's ids, in every version."""
    others: list[Event]
    """Those in force that came another way, which the source must not repeat."""
    completions: list[Event]
    """Those in force that record wearplan's own orders."""


@asynccontextmanager
async def sources(service: Service) -> AsyncIterator[None]:
    """Adds a job for each source to the service, so that none can hold up another."""
    configured = {_LOAD + options.name for options in service.settings.sources}
    for name in await loads.under_way(service.store):
        if name.startswith(_LOAD) and name not in configured:
            await loads.finish(service.store, name)  # its source was taken out of the settings
    async with AsyncExitStack() as stack:
        for options in service.settings.sources:
            puller = Puller(service, options, await stack.enter_async_context(connect(options)))
            await puller.announce()
            service.jobs[f"Pulling from {options.name}"] = puller.run
        stack.enter_context(metrics.exported(service))
        yield


class Puller:
    def __init__(self, service: Service, options: SourceSettings, connection: Connection) -> None:
        self._service, self._store, self._options = service, service.store, options
        self._history = history_type(options)(connection, more_fields(options))
        self._problems = Problems(service.store.health, options)
        self._load_name = _LOAD + options.name
        self._lease = OwnLease(service.store, f"source:{options.name}")
        self._copy: StoredCopy | None = None
        self._ours: set[str] = set()
        self._parts: set[str] = set()
        self._fates: dict[str, int] = {}
        self._failures = 0

    async def announce(self) -> None:
        """Holds back work orders from the very start, if the history has yet to be loaded."""
        place = await PLACES.get(self._store, self._options.name)
        if not (place and place.value.get("loaded")):
            await loads.begin(self._store, self._load_name)
        if not await read_status(self._store, self._options.name):
            await save_status(self._store, self._options.name, Status(current_at=time.time()))

    async def run(self) -> None:
        """Polls for as long as this worker has the source's lease."""
        if not await self._lease.take():
            self._copy = None
            self._problems.clear_all()  # the worker that pulls reports them
            return await asyncio.sleep(0.5)
        try:
            async with renewing(self._store, [self._lease.key], self._lease.holder):
                while await self._lease.take():
                    await asyncio.sleep(await self.poll())
        finally:
            await self._lease.release()

    async def poll(self) -> float:
        """Brings the service up to date with the source. Returns the seconds to wait before the next poll."""
        began, pause = time.time(), self._options.poll_seconds
        if loads.RESTORE in await loads.under_way(self._store):
            return _FIRST_RETRY
        try:
            await self._pull()
        except Outdated:
            self._copy = None
            return 0
        except (Unavailable, Refused, BadMapping) as fault:
            self._problems.poll_failed(fault)
            self._failures += 1
            if isinstance(fault, Unavailable):
                return max(min(_FIRST_RETRY * 2 ** min(self._failures - 1, 20), pause), fault.retry_after)
            return pause
        self._problems.poll_succeeded()
        self._failures = 0
        await save_status(self._store, self._options.name, Status(current_at=began, rows=self._fates))
        return pause

    async def _pull(self) -> None:
        copy = await self._current_copy()

        # 1. Read what has changed, and now and then everything.
        began, is_first = time.time(), not copy.place.next_full_read
        await copy.read_changes(self._history)
        if is_first or began >= copy.place.next_full_read:
            if not is_first:
                await copy.read_everything(self._history)
            rest = _POLLS_BETWEEN_FULL_READS * self._options.poll_seconds
            copy.place.next_full_read = time.time() + max(rest, (time.time() - began) / _FULL_READ_SHARE)
            copy.changed = True  # a scrap date may have come, or a job may have been sent another way
            await copy.save_place()

        # 2. Record what the rows now mean. A copy that was just loaded counts as changed.
        ours = await own_orders(self._service, copy)
        if copy.changed or ours != self._ours:
            await self._record(copy, ours)
            copy.changed, self._ours = False, ours

        # 3. Count the stock. A key may lack the right to, which must not stop the rest.
        if self._options.stock:
            try:
                await pull_stock(self._service, self._history, copy, self._parts)
            except (Refused, Unavailable, BadTerms) as fault:
                self._problems.stock_failed(fault)
            else:
                self._problems.stock_succeeded()

    async def _current_copy(self) -> StoredCopy:
        if self._copy:
            await self._copy.check()
        else:
            query = query_digest(self._options, more_fields(self._options))
            self._copy = await StoredCopy(self._store, self._options).load(query)
        return self._copy

    async def _record(self, copy: StoredCopy, ours: set[str]) -> None:
        try:
            pulled = await asyncio.to_thread(events_of, copy, self._service.settings, time.time(), ours)
        except Refusal as refusal:
            raise BadMapping(str(refusal)) from None
        stored = await self._stored(pulled)
        changed_events = await asyncio.to_thread(changes, pulled, stored.own, stored.others)
        changed_events += moved_completions(pulled, stored.own, stored.completions)
        if len(changed_events) > _MANY_EVENTS:
            await loads.begin(self._store, self._load_name)
        while changed_events:
            await copy.check()
            outcomes = await self._service.record(changed_events)
            # A crash can leave a version bound to content that was never stored, and that has changed since.
            rejected = [
                event
                for event, outcome in zip(changed_events, outcomes, strict=True)
                if outcome == "rejected"
            ]
            changed_events = [event._replace(version=event.version + 1) for event in rejected]

        holding = pulled.unallowed > _TOO_MANY_REFUSED * pulled.fates["used"] and not copy.place.loaded
        self._problems.rows_read(pulled, has_equipment=bool(copy.equipment), holding_orders=holding)
        self._fates = dict(pulled.fates)
        self._parts = {events[0].position.part for events in pulled.rows.values()}
        if holding:
            return
        await loads.finish(self._store, self._load_name)
        if not copy.place.loaded:
            counts = ", ".join(f"{count:,} {fate}" for fate, count in pulled.fates.items()) or "none"
            log.info("Loaded %s. Work orders: %s. %s", self._options.name, counts, " ".join(pulled.assumed))
            copy.place.loaded = True
            await copy.save_place()

    async def _stored(self, pulled: SourceEvents) -> _Stored:
        places = {events[0].position for events in pulled.rows.values()}
        # A destination's record of a job gives way to the source's. If both gave way, neither would stand.
        destinations = [one.name for one in self._service.settings.work_orders if not one.dry_run]
        own, others = list[Event](), list[Event]()
        async for page in all_events(self._store):
            for event in page:
                if event.id.startswith(pulled.prefix):
                    own.append(event)
                elif event.target or event.version or event.position in places or recorded_by(event):
                    others.append(event)
        standing = [event for event in in_force(others) if not event.id.startswith(ID_PREFIX)]
        return _Stored(
            own,
            [event for event in standing if recorded_by(event) not in destinations],
            [event for event in standing if recorded_by(event)],
        )
