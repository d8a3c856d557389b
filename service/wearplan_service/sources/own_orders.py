"""Makes each of wearplan's own orders count once, although a source and a destination both read it."""

import time
from collections.abc import Iterable

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Event
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.ledger import Ledger
from wearplan_service.sources.copy import Copy
from wearplan_service.sources.events import SourceEvents


class OwnOrders:
    """The rows to leave to a destination, which knows the exact part and position of each.

    An order that was withdrawn and then done after all is not among them: it is ordinary work.
    """

    def __init__(self, service: Service) -> None:
        self._service = service
        self._rows: dict[tuple[str, str], str | None] = {}  # by destination and order
        self._live: dict[str, list[str]] = {}  # by destination: the orders that could still change

    async def keys(self, copy: Copy, *, afresh: bool) -> set[str]:
        """Unless `afresh`, only the orders that can have changed since the last call are read."""
        source = copy.options
        for destination in self._service.settings.work_orders:
            if destination.kind != source.kind or destination.dry_run:
                continue
            address = (destination.url.rstrip("/"), destination.database, destination.site)
            same_system = address == (source.url.rstrip("/"), source.database, source.site)
            for entry in await self._entries(destination.name, afresh):
                row, order = copy.work.get(entry.number or ""), entry.order
                followed = order.kind == "spares" or order.status == "open" or entry.completion
                # One system can have two addresses, and two systems can use the same numbers.
                is_ours = row and followed and (same_system or row.title == order.title)
                self._rows[destination.name, order.id] = entry.number if is_ours else None
        return set(filter(None, self._rows.values()))

    async def _entries(self, destination: str, afresh: bool) -> list[LedgerEntry]:
        ledger = Ledger(self._service.store, destination)
        live = await ledger.ids_from("live", time.time())
        watched = list({*live, *self._live.get(destination, ())})
        entries = await (ledger.everything() if afresh else ledger.read(watched))
        self._live[destination] = live
        return entries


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
