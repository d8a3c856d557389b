"""Lists work orders for the routes and commands: those in the ledgers, and those that a dry run finds."""

from typing import Literal, Self

from wearplan_service.engine.service import Service
from wearplan_service.messages.orders import WorkOrder
from wearplan_service.messages.published import Message
from wearplan_service.orders import punctuality, rules
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.ledger import Ledger
from wearplan_service.orders.review import review
from wearplan_service.orders.wording import draft
from wearplan_service.store.state import loads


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


class DestinationState(Message):
    """What holds up a destination's orders, if anything does."""

    name: str
    late: str | None
    loading: str | None
    stopped: str | None
    """The answer that stopped all sending until a retry."""


async def listed(service: Service, *, asset: str | None = None, failed: bool = False) -> list[ListedOrder]:
    """All that an asset ever had; otherwise the current orders. The newest come first."""
    found = []
    for ledger in ledgers(service):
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


async def destinations(service: Service) -> list[DestinationState]:
    found = []
    for ledger in ledgers(service):
        state = DestinationState(
            name=ledger.name,
            late=await punctuality.why_late(ledger),
            loading=await loads.why_waiting(service.store, ledger.name),
            stopped=await ledger.paused() if await ledger.stopped() else None,
        )
        found.append(state)
    return found


async def waiting_for_history(service: Service) -> dict[str, str]:
    """For each destination whose orders wait, for the rest of a history or a late review, why they do."""
    return {state.name: why for state in await destinations(service) if (why := state.late or state.loading)}


def ledgers(service: Service, name: str | None = None) -> list[Ledger]:
    """The ledger of the destination with this name, or of every destination."""
    names = [options.name for options in service.settings.work_orders if name in (None, options.name)]
    return [Ledger(service.store, each) for each in names]
