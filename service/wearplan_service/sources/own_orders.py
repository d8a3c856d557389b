"""Finds wearplan's own orders among a source's rows, so that each counts once."""

from wearplan_service.engine.service import Service
from wearplan_service.orders.ledger import Ledger
from wearplan_service.sources.copy import Copy


async def own_orders(service: Service, copy: Copy) -> set[str]:
    """The keys of the rows to leave to a destination, which knows the exact part and position of each.

    An order that was withdrawn and then done after all is not among them: it is ordinary work.
    """
    source, keys = copy.options, set()
    for destination in service.settings.work_orders:
        if destination.kind != source.kind or destination.dry_run:
            continue
        address = (destination.url.rstrip("/"), destination.database, destination.site)
        same_system = address == (source.url.rstrip("/"), source.database, source.site)
        for entry in await Ledger(service.store, destination.name).everything():
            row, order = copy.work.get(entry.number or ""), entry.order
            followed = order.kind == "spares" or order.status == "open" or entry.completion
            # One system can have two addresses, and two systems can use the same numbers.
            if row and followed and (same_system or row.title == order.title):
                keys.add(str(entry.number))
    return keys
