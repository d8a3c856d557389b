"""What a user can do to work orders: retry their delivery, release them, and move, cancel or start one."""

import time
from collections.abc import Callable
from datetime import datetime

from wearplan_service.engine.service import Service
from wearplan_service.messages.orders import OrderState
from wearplan_service.orders import loading, rules
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.ledger import Ledger
from wearplan_service.orders.listing import ListedOrder, ledgers

_CLOSED = "This order is closed for good: its unit has gone, or the stock came."


async def retry(service: Service, ids: list[str], destination: str | None) -> int:
    """Tries the failed and the waiting deliveries now: these, or else all. Says how many."""
    retried = 0
    for ledger in ledgers(service, destination):
        entries = await ledger.read(ids) if ids else [*await ledger.all("failed"), *await ledger.all("queue")]
        undelivered = [entry for entry in entries if entry.undelivered]
        for entry in undelivered:
            retried += bool(await ledger.save(entry.retried()))
        if undelivered or not ids:
            await ledger.resume()
    return retried


async def release(service: Service) -> int:
    """Ends the wait for the rest of a history, and says how many destinations were waiting."""
    return sum([await loading.release(service.store, ledger.name) for ledger in ledgers(service)])


class Unchangeable(Exception):
    """The order can no longer be changed. The message says why."""


async def report(service: Service, destination: str, name: str, state: OrderState) -> ListedOrder:
    """Records how an order stands at a destination that is not read back. Nothing is sent to it.

    Raises `LookupError` or `Unchangeable`.
    """

    def change(entry: LedgerEntry) -> LedgerEntry:
        # The receiver knows of the order, even if the answer to its delivery is still to come.
        if not (sent := entry.sent or entry.sending):
            raise LookupError(name)
        if entry.over and not entry.in_progress:
            raise Unchangeable(_CLOSED)
        if not entry.sent:
            entry = entry.replace(sent=sent, sending=None, counted=time.time())
        return entry.with_report(state, time.time())

    return await _change(Ledger(service.store, destination), name, change)


async def decide(service: Service, destination: str, name: str, date: datetime | None) -> ListedOrder:
    """Moves an order for a planner, or with no date cancels it, and has the destination told.

    Raises `LookupError` or `Unchangeable`.
    """

    def change(entry: LedgerEntry) -> LedgerEntry:
        if entry.in_progress:
            raise Unchangeable("The work has begun, so wearplan does not change this order.")
        if entry.order.status != "open":
            raise Unchangeable(f"This order is {entry.order.status} already.")
        return rules.decided(entry, date)

    return await _change(Ledger(service.store, destination), name, change)


async def restore(service: Service, destination: str, name: str, *, is_read_back: bool) -> ListedOrder:
    """Takes back a planner's cancellation, and has the destination told. Work that had begun is put back.

    Raises `LookupError` or `Unchangeable`.
    """

    def change(entry: LedgerEntry) -> LedgerEntry:
        if entry.over or entry.order.status == "completed":
            raise Unchangeable(_CLOSED)
        if entry.closed_by_planner:
            return rules.restored(entry)
        return entry if is_read_back else entry.replace(in_progress=False)

    return await _change(Ledger(service.store, destination), name, change)


async def _change(ledger: Ledger, name: str, change: Callable[[LedgerEntry], LedgerEntry]) -> ListedOrder:
    """Starts again if the dispatcher writes the entry meanwhile."""
    while True:
        if saved := await ledger.save(change((await ledger.read([name]))[0])):
            return ListedOrder.of(saved, ledger.name)
