"""What the routes and commands do with the ledgers: list, try out, retry, and take a planner's word."""

import time
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Literal, Self

from wearplan_service.engine.service import Service
from wearplan_service.messages.published import Message
from wearplan_service.orders import loading, rules
from wearplan_service.orders.entry import LedgerEntry, OrderState
from wearplan_service.orders.ledger import Ledger
from wearplan_service.orders.order import WorkOrder
from wearplan_service.orders.review import review
from wearplan_service.orders.wording import draft


class ListedOrder(WorkOrder):
    """An order, with how its delivery stands."""

    destination: str
    delivery: Literal["delivered", "waiting", "failed"]
    """`delivered` also if it was closed before it was ever sent."""
    error: str | None
    number: str | None
    """What Odoo or Maximo calls it."""
    in_progress: bool
    """The crew has started, so wearplan neither moves nor cancels it."""
    warning: str | None
    """What is amiss with it in the destination, such as that it matched no equipment."""

    @classmethod
    def of(cls, entry: LedgerEntry, destination: str, paused: str | None = None) -> Self:
        return cls(
            **dict(entry.order),
            destination=destination,
            delivery="delivered" if not entry.undelivered else "failed" if entry.failed else "waiting",
            error=entry.error or paused if entry.undelivered else None,
            number=entry.number,
            in_progress=entry.in_progress,
            warning=entry.warning,
        )


class Proposal(Message):
    """What a dry run finds."""

    destination: str
    action: Literal["raise", "change", "close", "hold"]
    why: str | None = None
    """The guard that holds it back."""
    order: WorkOrder


async def listed(service: Service, *, asset: str | None = None, failed: bool = False) -> list[ListedOrder]:
    """All that an asset ever had; otherwise the current orders. The newest come first."""
    found = []
    for ledger in _ledgers(service):
        entries = await (
            ledger.all("failed" if failed else "live") if asset is None else ledger.of_asset(asset)
        )
        paused = await ledger.paused()
        found += [(entry.raised, ListedOrder.of(entry, ledger.name, paused)) for entry in entries]
    found.sort(key=lambda pair: (-pair[0], pair[1].id))
    return [order for _, order in found if order.delivery == "failed" or not failed]


async def dry_run(service: Service, most_held: int) -> tuple[list[Proposal], int]:
    """What would be sent now, then what is held back; and how many more are held than are shown."""
    proposals, left_out = [], 0
    for options in service.settings.work_orders:
        ledger = Ledger(service.store, options.name)
        found = await review(service, ledger, options)
        unsent = {entry.order.id: entry for entry in (*await ledger.all("queue"), *found.changes)}
        for entry in unsent.values():
            if entry.undelivered:
                action = "close" if entry.order.status != "open" else "change" if entry.sent else "raise"
                proposals.append(Proposal(destination=options.name, action=action, order=entry.order))
        for (need, booking), why in found.held[:most_held]:
            order = draft(rules.order_id(need), need, booking, found.dates)
            proposals.append(Proposal(destination=options.name, action="hold", why=why, order=order))
        left_out += len(found.held[most_held:])
    return proposals, left_out


async def retry(service: Service, ids: list[str], destination: str | None) -> int:
    """Tries the failed and the waiting deliveries now: these, or else all. Says how many."""
    retried = 0
    for ledger in _ledgers(service, destination):
        entries = await ledger.read(ids) if ids else [*await ledger.all("failed"), *await ledger.all("queue")]
        undelivered = [entry for entry in entries if entry.undelivered]
        for entry in undelivered:
            retried += bool(await ledger.save(entry.retried()))
        if undelivered or not ids:
            await ledger.resume()
    return retried


async def waiting_for_history(service: Service) -> dict[str, str]:
    """For each destination whose orders wait for the rest of a history, why they do."""
    announced, waiting = await loading.announced_load(service.store), {}
    for ledger in _ledgers(service):
        mark = await loading.read_mark(service.store, ledger.name)
        if why := announced or (mark and mark.why):
            waiting[ledger.name] = why
    return waiting


async def release(service: Service) -> int:
    """Ends the wait for the rest of a history, and says how many destinations were waiting."""
    return sum([await loading.release(service.store, ledger.name) for ledger in _ledgers(service)])


class Unchangeable(Exception):
    """The order can no longer be changed. The message says why."""


async def report(service: Service, destination: str, name: str, state: OrderState) -> ListedOrder:
    """Takes a webhook receiver's word on how an order stands. Raises `LookupError` or `Unchangeable`."""

    def change(entry: LedgerEntry) -> LedgerEntry:
        # The receiver knows of the order, even if the answer to its delivery is still to come.
        if not (sent := entry.sent or entry.sending):
            raise LookupError(name)
        if entry.over and not entry.in_progress:
            raise Unchangeable("This order is closed for good: its unit has gone, or the stock came.")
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
            raise Unchangeable("The work has begun, so this order can be changed only in its destination.")
        if entry.order.status != "open":
            raise Unchangeable(f"This order is {entry.order.status} already.")
        return rules.decided(entry, date)

    return await _change(Ledger(service.store, destination), name, change)


async def _change(ledger: Ledger, name: str, change: Callable[[LedgerEntry], LedgerEntry]) -> ListedOrder:
    """Starts again if the dispatcher writes the entry meanwhile."""
    while True:
        if saved := await ledger.save(change((await ledger.read([name]))[0])):
            return ListedOrder.of(saved, ledger.name)


def _ledgers(service: Service, name: str | None = None) -> Iterator[Ledger]:
    return (
        Ledger(service.store, one.name) for one in service.settings.work_orders if name in (None, one.name)
    )
