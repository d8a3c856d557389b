"""Compares a ledger with the plans as they stand, and says what must change. It writes nothing.

Since it follows no messages, it cannot miss one, and it does not depend on the parts' look-ahead.
"""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Position
from wearplan_service.orders import rules
from wearplan_service.orders.entry import Entry
from wearplan_service.orders.ledger import Ledger
from wearplan_service.orders.needs import Need, Outlook, Slot
from wearplan_service.planning.retractions import in_force
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.store import plans
from wearplan_service.store.logs import parse_keys, read_logs, units_at

_PARTS = 100
_POSITIONS = 2000


class Wish(NamedTuple):
    need: Need
    slot: Slot
    withdrawn: Entry | None


@dataclass
class Review:
    changes: list[Entry] = field(default_factory=list)
    """Not yet saved. New orders come last, the riskiest first."""
    held: list[tuple[Wish, str]] = field(default_factory=list)
    """What a guard holds back, and why."""


async def review(service: Service, ledger: Ledger, terms: OrderSettings) -> Review:
    entries: dict[Position, list[Entry]] = defaultdict(list)
    for entry in sorted(await ledger.all("live"), key=lambda entry: entry.raised):
        if not entry.over:
            entries[entry.order.place].append(entry)

    found, wishes, planned, going_on = Review(), [], set(), set()
    async for needs in _needs(service, terms, entries):
        for need in needs:
            planned.add(need.place.part)
            own = entries.get(need.place, [])
            ours = next((entry for entry in own if rules.same_life(entry, need)), None)
            if ours:
                going_on.add(ours.order.id)
                if (kept := rules.kept_up(ours, need)) is not ours:
                    found.changes.append(kept)
                    continue
            # An earlier life's end is saved first, so that a position never has two open orders.
            if any(entry.order.status == "open" or entry.closed_by_planner for entry in own):
                continue
            if (terms.parts is None or need.place.part in terms.parts) and (slot := rules.ripe(need)):
                wishes.append(Wish(need, slot, ours))

    # While the store is rebuilt, a part may have no plan for a time. That ends no life.
    judged = (entry for place, own in entries.items() if place.part in planned for entry in own)
    ended = [entry for entry in judged if entry.order.id not in going_on]
    logs = await read_logs(service.store, {entry.order.place for entry in ended})
    found.changes += [
        rules.ended(entry, rules.ending(entry, in_force(logs[entry.order.place].events))) for entry in ended
    ]
    await _grant(wishes, found, ledger, terms)
    return found


async def _grant(wishes: Iterable[Wish], found: Review, ledger: Ledger, terms: OrderSettings) -> None:
    room, floor = terms.max_per_day - await ledger.raised_today(), await ledger.revision_floor()
    for wish in sorted(wishes, key=lambda wish: wish.need.rank):
        why = rules.doubt(wish.need) or (None if room > 0 else "max_per_day is reached")
        if why:
            found.held.append((wish, why))
            continue
        name, earlier = await _identify(wish, ledger)
        if earlier and earlier.closed_by_planner:  # a retraction has brought back a life that they closed
            found.changes.append(earlier.but(over=False, life=wish.need.life))
        else:
            found.changes.append(rules.raised(name, wish.need, wish.slot, earlier, time.time(), floor))
            room -= 1


async def _identify(wish: Wish, ledger: Ledger) -> tuple[str, Entry | None]:
    """A life has one id. A part can run short many times at the same stock, so those are numbered."""
    if wish.withdrawn:
        return wish.withdrawn.order.id, wish.withdrawn
    for serial in count():
        earlier = await ledger.read([name := rules.order_id(wish.need, serial)])
        if wish.need.unit or not earlier:
            break
    return name, earlier[0] if earlier else None


async def _needs(
    service: Service, terms: OrderSettings, ordered: Iterable[Position]
) -> AsyncIterator[list[Need]]:
    """In pages: each part's spares, the units that have an order, and those old enough to need one."""
    store, as_of = service.store, await service.present()
    watched: dict[str, set[Position]] = defaultdict(set)
    for place in ordered:
        watched[place.part].update([place] if place.asset else [])
    parts = terms.parts
    if parts is None:
        parts = frozenset(name.decode() for name in await store.redis.zrange(store.keys.listed, 0, -1))
    names = sorted(parts | watched.keys())

    for at in range(0, len(names), _PARTS):
        current = await plans.current(store, names[at : at + _PARTS])
        outlooks = {part: Outlook(plan, service.settings, terms, as_of) for part, plan in current.items()}
        yield [outlook.spares() for outlook in outlooks.values()]

        pipe = store.redis.pipeline(transaction=False)
        for part, outlook in outlooks.items():
            if outlook.last_start > -math.inf:
                pipe.zrangebyscore(store.keys.of_part(part, "starts"), "-inf", outlook.last_start)
        old = (position for found in await pipe.execute() for position in parse_keys(found))
        positions = list(set(old).union(*(watched.get(part, ()) for part in outlooks)))
        for start in range(0, len(positions), _POSITIONS):
            yield await _replacements(service, outlooks, positions[start : start + _POSITIONS])


async def _replacements(
    service: Service, outlooks: Mapping[str, Outlook], positions: Sequence[Position]
) -> list[Need]:
    units = await units_at(service.store, positions)
    parts: dict[str, list[Position]] = defaultdict(list)
    for position in units:
        parts[position.part].append(position)

    def work_out() -> list[Need]:
        return [
            need
            for part, own in parts.items()
            for need in outlooks[part].replacements({position: units[position] for position in own})
        ]

    return await asyncio.to_thread(work_out)
