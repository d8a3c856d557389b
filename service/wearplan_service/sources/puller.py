"""Polls one source and records its changes. Of several workers, one does this at a time."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from wearplan_service.connectors import history_type
from wearplan_service.connectors.errors import Refused, Unavailable
from wearplan_service.connectors.http import Connection, connect
from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.intake.recording import record_corrections
from wearplan_service.messages.terms import BadTerms
from wearplan_service.settings.sources import SourceSettings
from wearplan_service.sources import metrics
from wearplan_service.sources.copy import query_digest
from wearplan_service.sources.events import SourceEvents
from wearplan_service.sources.mapping import more_fields
from wearplan_service.sources.own_orders import OwnOrders
from wearplan_service.sources.problems import BadMapping, Problems
from wearplan_service.sources.reading import Reading, corrections
from wearplan_service.sources.stock import pull_stock
from wearplan_service.sources.stored_copy import Outdated, StoredCopy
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
        self._own_orders = OwnOrders(service)
        self._reading: Reading | None = None
        """What the copy meant when it was last recorded. Without it, the whole copy is read."""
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
            pulled = await self._pull()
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
        await save_status(self._store, self._options.name, Status(current_at=began, rows=pulled.fates))
        return pause

    async def _pull(self) -> SourceEvents:
        copy = await self._current_copy()

        # 1. Read what has changed, and now and then everything.
        began, is_first = time.time(), not copy.place.next_full_read
        await copy.read_changes(self._history)
        if is_first or began >= copy.place.next_full_read:
            if not is_first:
                await copy.read_everything(self._history)
            rest = _POLLS_BETWEEN_FULL_READS * self._options.poll_seconds
            copy.place.next_full_read = time.time() + max(rest, (time.time() - began) / _FULL_READ_SHARE)
            self._reading = None  # a scrap date may have come, or a job may have been sent another way
            await copy.save_place()

        # 2. Record what the rows now mean. If that is cut off, the next poll reads the whole copy.
        reading, self._reading = self._reading, None
        ours = await self._own_orders.keys(copy, afresh=reading is None)
        if reading is None or any(copy.before.values()) or ours != reading.ours:
            reading = await self._record(copy, ours, reading)
            copy.before.clear()
        self._reading = reading

        # 3. Count the stock. A key may lack the right to, which must not stop the rest.
        if self._options.stock:
            try:
                await pull_stock(self._service, self._history, copy, reading.parts)
            except (Refused, Unavailable, BadTerms) as fault:
                self._problems.stock_failed(fault)
            else:
                self._problems.stock_succeeded()
        return reading.pulled

    async def _current_copy(self) -> StoredCopy:
        if self._copy:
            await self._copy.check()
        else:
            query = query_digest(self._options, more_fields(self._options))
            self._copy = await StoredCopy(self._store, self._options).load(query)
            self._reading = None
        return self._copy

    async def _record(self, copy: StoredCopy, ours: set[str], reading: Reading | None) -> Reading:
        excerpt = await asyncio.to_thread(reading.follow, copy, ours) if reading else None
        if not (reading and excerpt):
            try:
                reading = await asyncio.to_thread(Reading, copy, self._service.settings, ours)
            except Refusal as refusal:
                raise BadMapping(str(refusal)) from None
        pulled = reading.pulled
        changed_events = await corrections(self._service, pulled, excerpt)
        if len(changed_events) > _MANY_EVENTS:
            await loads.begin(self._store, self._load_name)
        await copy.check()
        await record_corrections(self._service, changed_events)

        holding = pulled.unallowed > _TOO_MANY_REFUSED * pulled.fates["used"] and not copy.place.loaded
        self._problems.rows_read(pulled, has_equipment=bool(copy.equipment), holding_orders=holding)
        if holding:
            return reading
        await loads.finish(self._store, self._load_name)
        if not copy.place.loaded:
            counts = ", ".join(f"{count:,} {fate}" for fate, count in pulled.fates.items()) or "none"
            log.info("Loaded %s. Work orders: %s. %s", self._options.name, counts, " ".join(pulled.assumed))
            copy.place.loaded = True
            await copy.save_place()
        return reading
