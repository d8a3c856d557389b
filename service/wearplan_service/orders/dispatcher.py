"""The loop that keeps one destination in line with the plans: read back, review, save, deliver.

One worker runs it at a time, under a lease. A whole review may take seconds at a large site, so it runs
beside the loop. Meanwhile deliveries go on, and the orders of a part that changes get a quick review.
"""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Collection, Iterable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from functools import partial

from wearplan_service.connectors import open_destination
from wearplan_service.connectors.destination import Destination
from wearplan_service.connectors.errors import Refused, Unavailable
from wearplan_service.connectors.local import LocalDestination
from wearplan_service.engine.jobs import cancel_all
from wearplan_service.engine.service import Service
from wearplan_service.orders import metrics, punctuality, site
from wearplan_service.orders.activity import Activity
from wearplan_service.orders.completions import record_completions
from wearplan_service.orders.delivery import Sender, log_warning
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.ledger import Ledger
from wearplan_service.orders.listing import destinations
from wearplan_service.orders.loading import LoadGuard
from wearplan_service.orders.review import review, review_orders_of
from wearplan_service.orders.survey import Interrupted
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.settings.site import ON_PAGE
from wearplan_service.store.planning import survey
from wearplan_service.store.server.leases import lease
from wearplan_service.store.state import loads

log = logging.getLogger(__name__)

# In seconds.
_TICK = 0.25
_IDLE_REVIEW = 30  # between reviews while nothing happens, since the clock alone can make a unit due
_LONGEST_HOLD = 60  # of a change, while events keep coming
_LONGEST_PAUSE = 300  # between reviews
_SLOW_REVIEW = 0.3  # if a whole review takes longer, changed parts do not wait for it

# Pauses are so many times as long as the last review took, so that reviews leave the worker time to plan.
_PAUSE_FACTOR = 3
_IDLE_PAUSE_FACTOR = 20

_LOADED_LIVES = 10  # a part that gains this many at once may be in the middle of a load


@asynccontextmanager
async def work_orders(service: Service) -> AsyncIterator[None]:
    """Adds a job for each destination to the service, so that none can hold up another."""
    async with AsyncExitStack() as stack:
        for options in service.settings.work_orders:
            destination = (
                None if options.dry_run else await stack.enter_async_context(open_destination(options))
            )
            service.jobs[f"Work orders for {options.name}"] = Dispatcher(service, options, destination).run
        if not service.settings.work_orders:
            service.jobs["Work orders on the page"] = Dispatcher(service, ON_PAGE, LocalDestination()).run
        await site.follow(service)
        service.jobs["Watching work orders"] = partial(_watch, service)
        stack.enter_context(metrics.exported(service))
        yield


async def _watch(service: Service) -> None:
    """Takes up what another worker was told of the site, and shows a late review in `/readyz` and the log."""
    await asyncio.sleep(1)
    await site.follow(service)
    late, health = [state for state in await destinations(service) if state.late], service.store.health
    if late:
        cause = f"Work orders for {late[0].name} are held up: {late[0].late}"
        cure = "Look in the log for why it fails, or give the workers more processor time"
        health.report("orders", "late_review", cause, cure, critical=False)
    else:
        health.clear("orders", "late_review")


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
        self._writing = asyncio.Lock()  # a change saved in the middle of a delivery would have it repeated

        self._lives: dict[str, int] = {}
        """How many each part had at the last whole review, unless that found a load under way."""
        self._activity = Activity(service)
        self._reviewed = -math.inf
        self._review_took = 0.0
        """The last whole review, without the saving of its changes."""
        self._review_wanted = True

    async def run(self) -> None:
        """Returns if the lease is lost, or the destination is turned off."""
        if not self._is_on():
            await asyncio.sleep(_TICK)
            return
        async with lease(self._service.store, self.ledger.lease) as self.ledger.holder:
            self._review_wanted = True
            tasks = [asyncio.create_task(self._keep_reviewing()), asyncio.create_task(self._keep_following())]
            try:
                with suppress(Interrupted):
                    (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0].pop().result()
            finally:
                await cancel_all(tasks)

    def _is_on(self) -> bool:
        return self._options in self._service.settings.work_orders and not self._service.stopping.is_set()

    async def _is_restoring(self) -> bool:
        """The ledger may be the last thing to come back, so nothing is done until then."""
        return loads.RESTORE in await loads.under_way(self._service.store)

    async def _keep_reviewing(self) -> None:
        while True:
            rested = time.monotonic() - self._reviewed >= self._pause(idle=not self._review_wanted)
            if rested or await self._guard.may_have_ended():
                if await self._is_restoring():
                    await punctuality.expect_review(self.ledger, 0)
                else:
                    await self._review_on_time()
            await asyncio.sleep(_TICK)

    def _pause(self, *, idle: bool) -> float:
        took = self._review_took
        pause = max(_IDLE_PAUSE_FACTOR * took, _IDLE_REVIEW) if idle else _PAUSE_FACTOR * took
        return min(pause, _LONGEST_PAUSE)

    async def _review_on_time(self) -> None:
        await punctuality.begin_review(self.ledger)
        await self._activity.look()
        self._review_wanted = False
        if await self.reconcile(quiet=self._activity.is_quiet):
            self._review_wanted = True
        self._reviewed = time.monotonic()
        await punctuality.expect_review(self.ledger, self._pause(idle=True))

    async def _keep_following(self) -> None:
        polled = -math.inf
        while self._is_on() and await self.ledger.holds_lease():
            if await self._is_restoring():
                await asyncio.sleep(_TICK)
                continue
            if time.monotonic() >= polled + self._options.poll_seconds:
                if await self.read_back():
                    self._review_wanted = True
                polled = time.monotonic()
            if await self._activity.look():
                self._review_wanted = True
            parts = self._activity.take_changed_parts()
            if parts and self._lives and self._review_took > _SLOW_REVIEW:
                await self.reconcile_parts(parts)
            if await self.deliver():
                self._review_wanted = True
            else:
                await asyncio.sleep(_TICK)

    async def reconcile_parts(self, parts: Collection[str]) -> None:
        """Brings the orders that these parts have in line with their plans, at a cost that hardly grows."""
        found = await review_orders_of(self._service, self.ledger, self._options, parts)
        lagging = await survey.parts_to_plan(self._service.store)
        may_be_loading = await loads.under_way(self._service.store) or any(
            needs.lives >= self._lives.get(part, -math.inf) + _LOADED_LIVES
            for part, needs in found.parts.items()
        )
        await self._save(
            entry
            for entry in found.changes
            if entry.order.id in found.certain or not (may_be_loading or entry.order.part in lagging)
        )

    async def reconcile(self, *, quiet: bool = True) -> bool:
        """Brings the ledger in line with the plans, and says whether it should be looked at again soon.

        While events keep coming the plans lag behind them, so a change is made only once it has been called
        for throughout a minute. While a history is being loaded, only the end of a life is acted on.
        """
        store, began = self._service.store, time.monotonic()
        event_count, lagging = await survey.count_events(store), await survey.parts_to_plan(store)
        if self._destination and self._options.is_read_back:
            await record_completions(self._service, await self.ledger.all("live"), self._options)
        found = await review(self._service, self.ledger, self._options, self._guard.is_loading)
        quiet = quiet and event_count == await survey.count_events(store)
        changes, now = found.changes, time.monotonic()
        self._review_took = now - began
        self._wanted_since = {key: self._wanted_since.get(key, now) for key in map(_key, changes)}
        self._lives = {} if found.loading else {part: needs.lives for part, needs in found.parts.items()}
        ready = [
            entry
            for entry in changes
            if (quiet and entry.order.part not in lagging)
            or entry.order.id in found.certain
            or now >= self._wanted_since[_key(entry)] + _LONGEST_HOLD
        ]
        await self._save(ready)
        return len(ready) < len(changes) if not self._destination else bool(changes) or not quiet

    async def _save(self, entries: Iterable[LedgerEntry]) -> None:
        if not self._destination:
            self._log_dry_run(entries)
            return
        async with self._writing:
            for entry in entries:
                await self.ledger.save(entry)

    async def deliver(self) -> bool:
        """Sends the waiting changes, for about a second at most. Says whether anything was tried."""
        tried, until = False, time.monotonic() + 1
        while self._sender and time.monotonic() < until:
            async with self._writing:
                if not await self._sender.deliver_one():
                    break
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
