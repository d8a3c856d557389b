"""Compares a ledger with the plans as they stand, and says what must change. It writes nothing.

It reads the plans from the store, and not from the published messages. So it cannot miss a change, and it
does not depend on the parts' look-ahead.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from wearplan_service.engine.service import Service
from wearplan_service.messages.events import Position
from wearplan_service.messages.orders import WorkOrder
from wearplan_service.orders import rules
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.ledger import Ledger
from wearplan_service.orders.lives import follow_lives
from wearplan_service.orders.survey import Survey, dates_now
from wearplan_service.scheduling.dates import Booking, PendingJob
from wearplan_service.scheduling.needs import Need
from wearplan_service.settings.orders import OrderSettings


class Candidate(NamedTuple):
    """Something that is due within the lead time, and has no open order."""

    need: Need
    booking: Booking


@dataclass
class Review(Survey):
    changes: list[LedgerEntry] = field(default_factory=list)
    """Not yet saved. New orders come last, the riskiest first."""
    certain: set[str] = field(default_factory=set)
    """The ids of the orders that an event has closed. These need not wait for a load."""
    held: list[tuple[Candidate, str]] = field(default_factory=list)
    """What a guard holds back, and why."""
    loading: bool = False


async def review(
    service: Service,
    ledger: Ledger,
    options: OrderSettings,
    is_loading: Callable[[Review], Awaitable[bool]] | None = None,
) -> Review:
    """If a history `is_loading`, it finds only the changes that are `certain`, and so is soon done."""
    found = Review(await dates_now(service, options))
    entries = [*await ledger.current(), *await ledger.lately_ended()]
    await found.read(service, options, {entry.order.place for entry in entries}, found.dates.latest_due)
    going_on = await _follow_lives(service, entries, options, found)
    if is_loading and await is_loading(found):
        found.changes = [entry for entry in found.changes if entry.order.id in found.certain]
        found.loading = True
        return found

    ordered = await asyncio.to_thread(_follow_plans, going_on, options, found)
    # Any other change at a place is saved first, so that a position never has two open orders.
    standing = (entry for entry in entries if entry.order.status == "open" or entry.closed_by_planner)
    taken = {entry.order.place for entry in standing if not entry.over}
    taken.update(entry.order.place for entry in found.changes if not entry.over or not entry.order.asset)
    unordered = [
        need
        for need in (*(part.spares for part in found.parts.values()), *found.units.values())
        if need.due is not None and need.place not in taken and options.covers(need.place.part)
    ]
    candidates = await asyncio.to_thread(_choose_dates, ordered, unordered, going_on, found)
    await _raise_within_cap(candidates, going_on, ledger, options, found)
    return found


async def review_orders_of(
    service: Service, ledger: Ledger, options: OrderSettings, parts: Collection[str]
) -> Review:
    """A quick review of these parts' orders, and of the others on their assets. It raises none."""
    found, current = Review(await dates_now(service, options)), await ledger.current()
    assets = {entry.order.asset for entry in current if entry.order.part in parts and entry.order.asset}
    entries, others = [], []
    for entry in current:
        if entry.order.part in parts or entry.order.asset in assets:
            entries.append(entry)
        elif entry.order.asset and entry.order.status == "open":
            others.append(entry.order)
    await found.read(service, options, {entry.order.place for entry in entries}, due_by=None)
    going_on = await _follow_lives(service, entries, options, found)
    ordered = await asyncio.to_thread(_follow_plans, going_on, options, found)
    await asyncio.to_thread(_choose_dates, ordered, [], going_on, found, others)
    return found


async def _follow_lives(
    service: Service, entries: Iterable[LedgerEntry], options: OrderSettings, found: Review
) -> dict[Position, LedgerEntry]:
    """Notes what events have done to the orders, and returns those that go on."""
    # While the store is rebuilt, a part may have no plan for a time. That ends no life.
    planned = [entry for entry in entries if entry.order.part in found.parts]
    lives = await follow_lives(service.store, planned, found.units, options)
    found.changes += lives.changes
    found.certain |= lives.certain
    return lives.going_on


def _follow_plans(
    going_on: Mapping[Position, LedgerEntry], options: OrderSettings, found: Review
) -> list[PendingJob]:
    """Notes the changes that each order needs by itself, and returns the jobs that stay open."""
    pending_jobs = []
    for place, entry in going_on.items():
        found.dates.check()
        if place.asset:
            followed = rules.follow_unit(entry, found.units[place], found.dates)
            if followed.order.status == "open":
                pending_jobs.append(PendingJob(found.units[place], entry.order, entry.in_progress))
        else:
            followed = rules.follow_stock(entry, found.parts[place.part].spares, found.dates)
            if followed.over and followed.in_progress and not options.is_read_back:
                followed = rules.finished(followed, "restocked")
        if followed is not entry:
            found.changes.append(followed)
    return pending_jobs


def _choose_dates(
    ordered: Sequence[PendingJob],
    unordered: Iterable[Need],
    going_on: Mapping[Position, LedgerEntry],
    found: Review,
    other_orders: Sequence[WorkOrder] = (),
) -> list[Candidate]:
    """Notes the orders that move, and returns what needs a new one."""
    dates, candidates, pending_jobs = found.dates, [], list(ordered)
    for need in unordered:
        dates.check()
        if need.unit and not rules.why_too_unsure(need):
            pending_jobs.append(PendingJob(need))
        elif dates.may_come_within_lead(need):
            booking = dates.alone(need, dates.as_of)
            if booking.date < dates.lead_end_of(need):
                candidates.append(Candidate(need, booking))

    changed = {entry.order.id: place for place, entry in enumerate(found.changes)}
    for (need, order, _), booking in dates.together(pending_jobs, other_orders):
        if order and order.id in changed:
            place = changed[order.id]
            found.changes[place] = rules.rebooked(found.changes[place], need, booking, dates)
        elif order:
            entry = going_on[need.place]
            if (moved := rules.rebooked(entry, need, booking, dates)) is not entry:
                found.changes.append(moved)
        elif booking.date < dates.lead_end_of(need):
            candidates.append(Candidate(need, booking))
        elif booking.preferred is not None and booking.preferred < dates.lead_end_of(need):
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
                found.changes.append(rules.revived(earlier, need))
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
