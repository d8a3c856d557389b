"""The loop that keeps one destination in line with the plans: read back, review, save, deliver.

One worker runs it at a time, under a lease.
"""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager

from wearplan_service.connectors import open_destination
from wearplan_service.connectors.destination import Destination
from wearplan_service.connectors.errors import Refused, Unavailable
from wearplan_service.engine.service import Service
from wearplan_service.orders import metrics
from wearplan_service.orders.completions import record_completions
from wearplan_service.orders.delivery import Sender, log_warning
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.ledger import Ledger
from wearplan_service.orders.loading import LoadGuard
from wearplan_service.orders.review import review
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.store.planning import survey
from wearplan_service.store.server.leases import lease
from wearplan_service.store.state.kinds import restoring_since

log = logging.getLogger(__name__)

# In seconds.
_TICK = 0.25
_IDLE_REVIEW = 30  # between reviews while nothing happens, since the clock alone can make a unit due
_QUIET = 3  # with no event for this long, the plans are taken to be up to date
_LONGEST_HOLD = 60  # of a change, while events keep coming
_LONGEST_PAUSE = 300  # between reviews

_PAUSE_FACTOR = 9  # times as long as the last review took, so that reviews leave the worker time to plan


@asynccontextmanager
async def work_orders(service: Service) -> AsyncIterator[None]:
    """Adds a job for each destination to the service, so that none can hold up another."""
    async with AsyncExitStack() as stack:
        for options in service.settings.work_orders:
            destination = (
                None if options.dry_run else await stack.enter_async_context(open_destination(options))
            )
            service.jobs[f"Work orders for {options.name}"] = Dispatcher(service, options, destination).run
        stack.enter_context(metrics.exported(service))
        yield


class Dispatcher:
    def __init__(self, service: Service, options: OrderSettings, destination: Destination | None) -> None:
        """With no destination it makes a dry run."""
        self.ledger = Ledger(service.store, options.name)
        self._service = service
        self._options = options
        self._destination = destination
        self._sender = destination and Sender(self.ledger, destination, options)
        self._guard = LoadGuard(service.store, options)
        self._wanted_since: dict[tuple[str, str], float] = {}
        self._logged: set[tuple[str, str]] = set()
        self._unreadable = False

    async def run(self) -> None:
        """Returns if the lease is lost."""
        async with lease(self._service.store, self.ledger.lease) as self.ledger.holder:
            activity, active_at = None, 0.0
            polled = reviewed = -math.inf
            pause, idle = 0.0, False
            while await self.ledger.holds_lease():
                if await restoring_since(self._service.store) is not None:
                    await asyncio.sleep(_TICK)  # the ledger may be the last thing to come back
                    continue
                if time.monotonic() >= polled + self._options.poll_seconds:
                    idle &= not await self.read_back()
                    polled = time.monotonic()
                if (latest := await self._activity()) != activity:
                    activity, active_at, idle = latest, time.monotonic(), False
                idle &= not await self._guard.may_have_ended()
                began = time.monotonic()
                if began >= reviewed + (max(pause, _IDLE_REVIEW) if idle else pause):
                    idle = not await self.reconcile(quiet=began >= active_at + _QUIET)
                    reviewed = time.monotonic()
                    pause = min(max(_PAUSE_FACTOR * (reviewed - began), 2 * _TICK), _LONGEST_PAUSE)
                if await self.deliver():
                    idle = False
                else:
                    await asyncio.sleep(_TICK)

    async def reconcile(self, *, quiet: bool = True) -> bool:
        """Brings the ledger in line with the plans, and says whether it should be looked at again soon.

        While events keep coming the plans lag behind them, so a change is made only once it has been called
        for throughout a minute. While a history is being loaded, only the end of a life is acted on.
        """
        activity = await self._activity()
        if self._destination:
            await record_completions(self._service, await self.ledger.all("live"), self._options)
        found = await review(self._service, self.ledger, self._options)
        quiet = quiet and activity == await self._activity()
        changes, now = found.changes, time.monotonic()
        self._wanted_since = {key: self._wanted_since.get(key, now) for key in map(_key, changes)}
        if await self._guard.is_loading(found):
            changes = [entry for entry in changes if entry.order.id in found.certain]
        ready = [one for one in changes if quiet or now >= self._wanted_since[_key(one)] + _LONGEST_HOLD]
        if not self._destination:
            self._log_dry_run(ready)
            return len(ready) < len(changes)
        for entry in ready:
            await self.ledger.save(entry)
        return bool(changes) or not quiet

    async def deliver(self) -> bool:
        """Sends the waiting changes, for a few seconds at most. Says whether anything was tried."""
        tried, until = False, time.monotonic() + 5
        while self._sender and time.monotonic() < until and await self._sender.deliver_one():
            tried = True
        return tried

    async def read_back(self) -> bool:
        """Records what planners and crews have done in the destination. Says whether anything changed."""
        if not self._destination or await self.ledger.paused():
            return False
        entries = {entry.number: entry for entry in await self.ledger.all("live") if entry.number}
        orders = {number: entry.sent or entry.order for number, entry in entries.items()}
        try:
            found = await self._destination.read_states(orders)
        except (Unavailable, Refused) as fault:
            metrics.READ_BACK_ERRORS.labels(self._options.name).inc()
            if not self._unreadable:
                log.error(
                    "Cannot read orders back from %s, and will keep trying: %s", self._options.name, fault
                )
            self._unreadable = True
            if isinstance(fault, Unavailable) and fault.retry_after:
                await self.ledger.pause(str(fault), fault.retry_after)
            return False
        self._unreadable = False
        changed = []
        for number, entry in entries.items():
            if not (state := found.get(number)):
                reported = entry.replace(
                    warning="the key's user may no longer see it, so it is not read back"
                )
            elif entry.sending and state.status != "completed":
                continue  # while an answer is outstanding, any other difference may be our own doing
            else:
                reported = entry.with_report(state, time.time())
            if reported != entry and (saved := await self.ledger.save(reported)):
                log_warning(self._options.name, entry, saved)
                changed.append(saved)
        await record_completions(self._service, changed, self._options)
        return bool(changed)

    async def _activity(self) -> object:
        """Changes with every new event, and with everything that is published."""
        return await survey.count_events(self._service.store), await self._service.outbox.end()

    def _log_dry_run(self, entries: Iterable[LedgerEntry]) -> None:
        for entry in entries:
            if entry.undelivered and _key(entry) not in self._logged:
                self._logged.add(_key(entry))
                order = entry.order
                log.info(
                    "Dry run: would send to %s: %s (%s, %s)",
                    self._options.name,
                    order.title,
                    f"{order.date.astimezone(self._service.settings.timezone):%Y-%m-%d}",
                    order.status,
                )


def _key(entry: LedgerEntry) -> tuple[str, str]:
    return entry.order.id, entry.order.status
