"""Matches orders with the lives that they were raised for, as events end those and corrections mend them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from wearplan_service.messages.events import Event, Position
from wearplan_service.orders import rules
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.planning.retractions import in_force
from wearplan_service.scheduling.needs import Need
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.store.recording.logs import read_logs
from wearplan_service.store.server.connection import Store

_PAGE = 1000  # logs read at a time


@dataclass
class Lives:
    going_on: dict[Position, LedgerEntry] = field(default_factory=dict)
    """The entry of each life or shortage that goes on."""
    changes: list[LedgerEntry] = field(default_factory=list)
    """The entries of those that have ended, or ended otherwise, and after them those that are back."""
    certain: set[str] = field(default_factory=set)
    """The ids of the orders that an event has closed."""


async def follow_lives(
    store: Store, entries: Sequence[LedgerEntry], units: Mapping[Position, Need], options: OrderSettings
) -> Lives:
    """`entries` come in the order in which they were raised. Those that are `over` are checked again."""
    lives = Lives()
    revived = await _recheck_ended(store, [entry for entry in entries if entry.over], units, lives)

    maybe_ended = []
    for entry in (entry for entry in entries if not entry.over):
        place, need = entry.order.place, units.get(entry.order.place)
        taken = place in lives.going_on or place in revived
        if not taken and (not place.asset or (need and rules.same_life(entry, need))):
            lives.going_on[place] = entry
        else:
            maybe_ended.append(entry)

    logs = await _logs(store, (entry.order.place for entry in maybe_ended if entry.order.asset))
    for entry in maybe_ended:
        place, need = entry.order.place, units.get(entry.order.place)
        log, taken = logs.get(place, []), place in lives.going_on or place in revived
        if need and not taken and rules.start_was_corrected(entry, need, log):
            lives.going_on[place] = entry
        elif log or not place.asset:  # a ledger can be restored before the events that it speaks of
            event = rules.ending(entry, log)
            lives.changes.append(rules.ended(entry, event, need, is_read_back=options.is_read_back))
            if event:
                lives.certain.add(entry.order.id)
    lives.changes += revived.values()
    return lives


async def _recheck_ended(
    store: Store, ended: Sequence[LedgerEntry], units: Mapping[Position, Need], lives: Lives
) -> dict[Position, LedgerEntry]:
    """Notes the orders whose ending was corrected, and returns those whose life has come back."""
    revived = {}
    logs = await _logs(store, (entry.order.place for entry in ended))
    for entry in ended:
        place, need = entry.order.place, units.get(entry.order.place)
        if event := rules.ending(entry, logs[place]):
            if (mended := rules.ended_otherwise(entry, event)) is not entry:
                lives.changes.append(mended)
        elif need and rules.is_back(entry, need, logs[place]):
            revived[place] = rules.revived(entry, need)
    return revived


async def _logs(store: Store, places: Iterable[Position]) -> dict[Position, list[Event]]:
    """Each position's events, with any retirements of its asset, which are filed under the asset's name."""
    found: dict[Position, list[Event]] = {}
    positions = list(set(places))
    for first in range(0, len(positions), _PAGE):
        page = positions[first : first + _PAGE]
        assets = {place.asset: Position(place.asset, place.asset) for place in page}
        logs = await read_logs(store, {*page, *assets.values()})
        retirements = {
            asset: [event for event in in_force(logs[whole].events) if event.type == "retired"]
            for asset, whole in assets.items()
        }
        found |= {place: logs[place].events + retirements[place.asset] for place in page}
    return found
