"""Makes each of wearplan's own orders count once, although a source and a destination both read it."""

from collections.abc import Iterable

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Event
from wearplan_service.orders.ledger import Ledger
from wearplan_service.sources.copy import Copy
from wearplan_service.sources.events import SourceEvents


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


def moved_completions(
    pulled: SourceEvents, stored: Iterable[Event], completions: Iterable[Event]
) -> list[Event]:
    """New versions of the destinations' `completions`, for those whose equipment has been renamed.

    `stored` are all versions of the source's events, so they show the names that the equipment once had.
    """
    units = f"{pulled.prefix}equipment:"
    now = {name: events[0].position for name, events in pulled.rows.items() if name.startswith(units)}
    in_use = set(now.values())
    renamed = {old.position: now[old.id] for old in stored if old.id in now and old.position not in in_use}
    return [
        event._replace(position=renamed[event.position], version=event.version + 1)
        for event in completions
        if event.position in renamed
    ]
