"""Compares a ledger with the plans as they stand, and says what must change. It writes nothing.

It reads the plans from the store, and not from the published messages. So it cannot miss a change, and it
does not depend on the parts' look-ahead.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Event, Position
from wearplan_service.orders import rules
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.ledger import Ledger
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.timeline import Unit
from wearplan_service.scheduling.dates import Booking, Dates, PendingJob
from wearplan_service.scheduling.needs import Need, PartNeeds
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.store.planning import plans, survey
from wearplan_service.store.recording.logs import read_logs, units_at
from wearplan_service.store.server.connection import Store

_PARTS = 100  # read at a time
_POSITIONS = 2000


class Candidate(NamedTuple):
    """Something that is due within the lead time, and has no open order."""

    need: Need
    booking: Booking


@dataclass
class Review:
    dates: Dates
    parts: dict[str, PartNeeds]
    units: dict[Position, Need]
    """The units that have an order, and those old enough to need one."""
    changes: list[LedgerEntry] = field(default_factory=list)
    """Not yet saved. New orders come last, the riskiest first."""
    certain: set[str] = field(default_factory=set)
    """The ids of the orders whose unit's life an event has ended. These changes need not wait for a load."""
    held: list[tuple[Candidate, str]] = field(default_factory=list)
    """What a guard holds back, and why."""


async def review(service: Service, ledger: Ledger, options: OrderSettings) -> Review:
    entries = sorted((one for one in await ledger.all("live") if not one.over), key=lambda one: one.raised)
    found = await _survey(service, options, [entry.order.place for entry in entries])
    # While the store is rebuilt, a part may have no plan for a time. That ends no life.
    entries = [entry for entry in entries if entry.order.part in found.parts]

    going_on = await _close_ended_lives(service, entries, options, found)
    candidates = await asyncio.to_thread(_follow_plans, entries, going_on, options, found)
    await _raise_within_cap(candidates, going_on, ledger, options, found)
    return found


async def _survey(service: Service, options: OrderSettings, ordered: Sequence[Position]) -> Review:
    """Reads the plans and the units that matter, a page at a time."""
    store, as_of = service.store, await service.present()
    found = Review(Dates(service.settings, options, as_of), {}, {})
    wanted = await survey.planned_parts(store) if options.parts is None else options.parts
    names = sorted({*wanted, *(place.part for place in ordered)})
    for at in range(0, len(names), _PARTS):
        current = await plans.current(store, names[at : at + _PARTS])
        settings = await service.settings_in_force(current)
        parts = {part: PartNeeds(plan, settings.of(part), options, as_of) for part, plan in current.items()}
        found.parts |= parts
        last_starts = {part: needs.last_start(found.dates.latest_due) for part, needs in parts.items()}
        watched = (place for place in ordered if place.asset and place.part in parts)
        positions = list({*await survey.started_by(store, last_starts), *watched})
        for start in range(0, len(positions), _POSITIONS):
            by_part: dict[str, dict[Position, Unit]] = defaultdict(dict)
            for position, unit in (await units_at(store, positions[start : start + _POSITIONS])).items():
                by_part[position.part][position] = unit
            found.units |= await asyncio.to_thread(_replacements, parts, by_part)
    return found


def _replacements(
    parts: Mapping[str, PartNeeds], units: Mapping[str, Mapping[Position, Unit]]
) -> dict[Position, Need]:
    return {need.place: need for part, own in units.items() for need in parts[part].replacements(own)}


async def _close_ended_lives(
    service: Service, entries: Iterable[LedgerEntry], options: OrderSettings, found: Review
) -> dict[Position, LedgerEntry]:
    """Notes the orders whose unit has gone, and returns the others by their place."""
    going_on: dict[Position, LedgerEntry] = {}
    maybe_ended = []
    for entry in entries:
        place, need = entry.order.place, found.units.get(entry.order.place)
        if place not in going_on and (not place.asset or (need and rules.same_life(entry, need))):
            going_on[place] = entry
        else:
            maybe_ended.append(entry)

    logs = await _logs(service.store, {entry.order.place for entry in maybe_ended if entry.order.asset})
    for entry in maybe_ended:
        place, need = entry.order.place, found.units.get(entry.order.place)
        log = logs.get(place, [])
        if need and place not in going_on and rules.start_was_corrected(entry, need, log):
            going_on[place] = entry
        elif log or not place.asset:  # a ledger can be restored before the events that it speaks of
            event = rules.ending(entry, log)
            if event and entry.in_progress and not options.is_read_back:
                found.changes.append(rules.finished(entry, rules.ENDINGS[event.type]))
            else:
                found.changes.append(rules.ended(entry, event))
            found.certain.update([entry.order.id] if event else [])
    return going_on


async def _logs(store: Store, places: set[Position]) -> dict[Position, list[Event]]:
    """Each position's events, with any retirements of its asset, which are filed under the asset's name."""
    assets = {place.asset: Position(place.asset, place.asset) for place in places}
    logs = await read_logs(store, {*places, *assets.values()})
    retired = {
        asset: [event for event in in_force(logs[own].events) if event.type == "retired"]
        for asset, own in assets.items()
    }
    return {place: logs[place].events + retired[place.asset] for place in places}


def _follow_plans(
    entries: Iterable[LedgerEntry],
    going_on: Mapping[Position, LedgerEntry],
    options: OrderSettings,
    found: Review,
) -> list[Candidate]:
    """Notes the changes to the orders that go on, and returns what needs a new one."""
    dates, candidates, pending_jobs = found.dates, [], []
    # An earlier life's end is saved first, so that a position never has two open orders.
    taken = {one.order.place for one in entries if one.order.status == "open" or one.closed_by_planner}
    for need in (*(part.spares for part in found.parts.values()), *found.units.values()):
        if entry := going_on.get(need.place):
            followed = (rules.follow_unit if need.unit else rules.follow_stock)(entry, need, dates)
            if followed.over and followed.in_progress and not options.is_read_back:
                followed = rules.finished(followed, "restocked")
            if need.unit and followed.order.status == "open":
                pending_jobs.append(PendingJob(need, entry.order, entry.in_progress))
            if followed is not entry:
                found.changes.append(followed)
                continue
        unwanted = options.parts is not None and need.place.part not in options.parts
        if need.due is None or need.place in taken or unwanted:
            continue
        if need.unit and not rules.why_too_unsure(need):
            pending_jobs.append(PendingJob(need))
        elif (booking := dates.alone(need, dates.as_of)).date < dates.lead_end:
            candidates.append(Candidate(need, booking))

    changed = {entry.order.id for entry in found.changes}
    for (need, order, _), booking in dates.together(pending_jobs):
        if order:
            entry = going_on[need.place]
            if (
                order.id not in changed
                and (moved := rules.rebooked(entry, need, booking, dates)) is not entry
            ):
                found.changes.append(moved)
        elif booking.date < dates.lead_end:
            candidates.append(Candidate(need, booking))
        elif booking.preferred is not None and booking.preferred < dates.lead_end:
            why = "jobs_per_day leaves no room within lead_days"
            found.held.append((Candidate(need, Booking(booking.preferred)), why))
    return candidates


async def _raise_within_cap(
    candidates: Iterable[Candidate],
    going_on: Mapping[Position, LedgerEntry],
    ledger: Ledger,
    options: OrderSettings,
    found: Review,
) -> None:
    room, floor = options.max_per_day - await ledger.raised_today(), await ledger.revision_floor()
    for stop in _by_stop(candidates):
        if room < len(stop) <= options.max_per_day:
            room = 0  # a stop waits until it can be raised whole, and less risky jobs wait behind it
        for need, booking in stop:
            if why := rules.why_too_unsure(need) or (None if room > 0 else "max_per_day is reached"):
                found.held.append((Candidate(need, booking), why))
                continue
            name, earlier = await _identify(need, going_on.get(need.place), ledger)
            if earlier and earlier.closed_by_planner:  # a retraction has brought back a life that they closed
                found.changes.append(earlier.replace(over=False, life=need.life))
            else:
                found.changes.append(
                    rules.raised(name, need, booking, found.dates, earlier, time.time(), floor)
                )
                room -= 1
    found.held.sort(key=lambda held: held[0].need.rank)


def _by_stop(candidates: Iterable[Candidate]) -> Iterable[list[Candidate]]:
    """The riskiest first, each with the others in its stop."""
    stops: dict[object, list[Candidate]] = defaultdict(list)
    for need, booking in sorted(candidates, key=lambda candidate: candidate.need.rank):
        stops[(need.place.asset, booking.date) if booking.stop else need.place].append(
            Candidate(need, booking)
        )
    return stops.values()


async def _identify(
    need: Need, withdrawn: LedgerEntry | None, ledger: Ledger
) -> tuple[str, LedgerEntry | None]:
    """A life has one id. A part can run short many times at the same stock, so those are numbered."""
    if withdrawn:
        return withdrawn.order.id, withdrawn
    for serial in count():
        earlier = await ledger.read([name := rules.order_id(need, serial)])
        if need.unit or not earlier:
            break
    return name, earlier[0] if earlier else None
