"""Compares a ledger with the plans as they stand, and says what must change. It writes nothing.

Since it follows no messages, it cannot miss one, and it does not depend on the parts' look-ahead.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Position
from wearplan_service.orders import rules
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.ledger import Ledger
from wearplan_service.orders.needs import Booking, Need, PartPlan
from wearplan_service.planning.retractions import in_force
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.store import plans, survey
from wearplan_service.store.logs import read_logs, units_at

_PARTS = 100
_POSITIONS = 2000


class Candidate(NamedTuple):
    need: Need
    booking: Booking
    withdrawn: LedgerEntry | None


@dataclass
class Review:
    changes: list[LedgerEntry] = field(default_factory=list)
    """Not yet saved. New orders come last, the riskiest first."""
    held: list[tuple[Candidate, str]] = field(default_factory=list)
    """What a guard holds back, and why."""


async def review(service: Service, ledger: Ledger, options: OrderSettings) -> Review:
    entries: dict[Position, list[LedgerEntry]] = defaultdict(list)
    for entry in sorted(await ledger.all("live"), key=lambda entry: entry.raised):
        if not entry.over:
            entries[entry.order.place].append(entry)

    found, candidates, planned, going_on = Review(), [], set(), set()
    async for needs in _needs(service, options, entries):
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
            if (options.parts is None or need.place.part in options.parts) and (
                booking := rules.within_lead_time(need)
            ):
                candidates.append(Candidate(need, booking, ours))

    # While the store is rebuilt, a part may have no plan for a time. That ends no life.
    judged = (entry for place, own in entries.items() if place.part in planned for entry in own)
    ended = [entry for entry in judged if entry.order.id not in going_on]
    logs = await read_logs(service.store, {entry.order.place for entry in ended})
    found.changes += [
        rules.ended(entry, rules.ending(entry, in_force(logs[entry.order.place].events))) for entry in ended
    ]
    await _grant(candidates, found, ledger, options)
    return found


async def _grant(
    candidates: Iterable[Candidate], found: Review, ledger: Ledger, options: OrderSettings
) -> None:
    room, floor = options.max_per_day - await ledger.raised_today(), await ledger.revision_floor()
    for candidate in sorted(candidates, key=lambda candidate: candidate.need.rank):
        why = rules.doubt(candidate.need) or (None if room > 0 else "max_per_day is reached")
        if why:
            found.held.append((candidate, why))
            continue
        name, earlier = await _identify(candidate, ledger)
        if earlier and earlier.closed_by_planner:  # a retraction has brought back a life that they closed
            found.changes.append(earlier.replace(over=False, life=candidate.need.life))
        else:
            found.changes.append(
                rules.raised(name, candidate.need, candidate.booking, earlier, time.time(), floor)
            )
            room -= 1


async def _identify(candidate: Candidate, ledger: Ledger) -> tuple[str, LedgerEntry | None]:
    """A life has one id. A part can run short many times at the same stock, so those are numbered."""
    if candidate.withdrawn:
        return candidate.withdrawn.order.id, candidate.withdrawn
    for serial in count():
        earlier = await ledger.read([name := rules.order_id(candidate.need, serial)])
        if candidate.need.unit or not earlier:
            break
    return name, earlier[0] if earlier else None


async def _needs(
    service: Service, options: OrderSettings, ordered: Iterable[Position]
) -> AsyncIterator[list[Need]]:
    """In pages: each part's spares, the units that have an order, and those old enough to need one."""
    store, as_of = service.store, await service.present()
    watched: dict[str, set[Position]] = defaultdict(set)
    for place in ordered:
        watched[place.part].update([place] if place.asset else [])
    parts = options.parts
    if parts is None:
        parts = frozenset(await survey.planned_parts(store))
    names = sorted(parts | watched.keys())

    for at in range(0, len(names), _PARTS):
        current = await plans.current(store, names[at : at + _PARTS])
        part_plans = {
            part: PartPlan(plan, service.settings, options, as_of) for part, plan in current.items()
        }
        yield [plan.spares() for plan in part_plans.values()]

        old = await survey.started_by(store, {part: plan.last_start for part, plan in part_plans.items()})
        positions = list(set(old).union(*(watched.get(part, ()) for part in part_plans)))
        for start in range(0, len(positions), _POSITIONS):
            yield await _replacements(service, part_plans, positions[start : start + _POSITIONS])


async def _replacements(
    service: Service, part_plans: Mapping[str, PartPlan], positions: Sequence[Position]
) -> list[Need]:
    units = await units_at(service.store, positions)
    parts: dict[str, list[Position]] = defaultdict(list)
    for position in units:
        parts[position.part].append(position)

    def work_out() -> list[Need]:
        return [
            need
            for part, own in parts.items()
            for need in part_plans[part].replacements({position: units[position] for position in own})
        ]

    return await asyncio.to_thread(work_out)
