"""The rules for one order: its id, and when it is raised, changed and closed."""

import math
import time
from collections.abc import Sequence
from datetime import datetime

from wearplan.wording.quantities import chance
from wearplan_service.messages.events import Event
from wearplan_service.messages.orders import Reason, WorkOrder
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.wording import draft, redated, short_id, stop_id
from wearplan_service.planning.retractions import in_force
from wearplan_service.scheduling.dates import Booking, Dates
from wearplan_service.scheduling.needs import Need

ENDINGS: dict[str, Reason] = {
    "failed": "failed",
    "replaced": "replaced",
    "installed": "replaced",
    "removed": "removed",
    "retired": "removed",
}
"""The events that end a life. At one instant, the first of these says why."""

_CHECK_ENDINGS: dict[str, Reason] = ENDINGS | {"repaired": "failed", "running": "tested"}
"""The events that end the wait for a test or an inspection."""

_STILL_AS_OLD = 0.9  # a unit whose age is corrected to less than this share is taken for a new one
_RELEASED = 2  # lead times. Readings withdraw their job only if it lies further off, so that none flickers
_OTHER_QUANTITY = 0.2  # a smaller change in the number of spares is not sent


def order_id(need: Need, serial: int = 0) -> str:
    check = (need.kind,) if need.trigger == "interval" else ()
    return short_id(*need.place, round(need.life * 1000), serial, *check)


def why_too_unsure(need: Need) -> str | None:
    """Why the advice is too unsure to act on. Spares for a part that runs to failure rest on no advice."""
    advice = need.advice
    if not advice.too_unsure:
        return None
    if advice.confidence is None:
        return "its method gives no confidence, and min_confidence is not 0"
    return f"its confidence ({chance(advice.confidence)}) is below min_confidence"


def same_life(entry: LedgerEntry, need: Need) -> bool:
    """A late event can move a life's start. It is the same unit unless that makes it much younger."""
    if need.kind != entry.order.kind:
        return False
    if need.life <= entry.life or entry.order.is_check:
        return need.life <= entry.life
    return need.life < entry.order.as_of.timestamp() and need.age >= _STILL_AS_OLD * entry.age


def start_was_corrected(entry: LedgerEntry, need: Need, log: Sequence[Event]) -> bool:
    """Whether the life began with a newer version of the very event that the order took for its start."""
    began = {event.id for event in log if event.time == entry.life and not event.target}
    starts = (event for event in in_force(log) if event.time == need.life)
    return need.kind == entry.order.kind and any(event.id in began for event in starts)


def endings_of(order: WorkOrder) -> dict[str, Reason]:
    return _CHECK_ENDINGS if order.is_check else ENDINGS


def ending(entry: LedgerEntry, log: Sequence[Event]) -> Event | None:
    """The event that ended the life of the order's unit, or the wait for its test, if one did."""
    ranks = list(endings_of(entry.order))
    ends = [event for event in in_force(log) if event.time > entry.life and event.type in ranks]
    return min(ends, key=lambda event: (event.time, ranks.index(event.type)), default=None)


def ended(entry: LedgerEntry, event: Event | None, need: Need | None, *, is_read_back: bool) -> LedgerEntry:
    """The entry of a job that is over. With no event, its start was retracted or its kind has changed."""
    order = entry.order
    if order.status != "open":
        is_cancelled = order.reason == "planner" and order.status == "cancelled"
        return entry.replace(over=True, ended=time.time() if is_cancelled else None)
    if entry.in_progress and (is_read_back or not event):
        return entry.replace(over=True)
    if event is None:
        closed = entry.closed("no_longer_due" if need and need.kind != order.kind else "removed")
    else:
        closed = _closed_by(event, entry.replace(had_begun=entry.in_progress))
    return closed.replace(over=True, ended=time.time())


def ended_otherwise(entry: LedgerEntry, event: Event) -> LedgerEntry:
    """The entry of an ended life, in line with the event that ends it after any corrections."""
    closed, order = _closed_by(event, entry), entry.order
    is_same = (closed.order.status, closed.order.reason) == (order.status, order.reason)
    return entry if is_same or entry.closed_by_planner else closed


def _closed_by(event: Event, entry: LedgerEntry) -> LedgerEntry:
    reason = _CHECK_ENDINGS[event.type]
    if entry.had_begun:
        return finished(entry, reason)
    # A defect that an inspection finds ends in a planned swap.
    found = bool(event.found) or (reason == "replaced" and entry.order.kind == "inspection")
    closed = entry.closed(reason, found=found)
    carried_out = closed.order.status == "completed" and event.time >= entry.order.as_of.timestamp()
    return closed.replace(counted=entry.counted) if carried_out else closed


def is_back(entry: LedgerEntry, need: Need, log: Sequence[Event]) -> bool:
    """Whether this is the job of an ended entry, which no event ends any more."""
    return (need.kind, need.life) == (entry.order.kind, entry.life) or start_was_corrected(entry, need, log)


def revived(entry: LedgerEntry, need: Need) -> LedgerEntry:
    """The entry of a life whose end was taken back, as it stood before that end."""
    began = entry.had_begun
    entry = entry.replace(over=False, ended=None, had_begun=False, life=need.life)
    if entry.closed_by_planner:
        return entry
    return entry.replace(in_progress=began).revised(status="open", reason=None)


def finished(entry: LedgerEntry, reason: Reason) -> LedgerEntry:
    """The entry of work in progress that has ended, where no system will report its completion."""
    return entry.replace(in_progress=False, over=True).revised(status="completed", reason=reason)


def follow_unit(entry: LedgerEntry, need: Need, dates: Dates) -> LedgerEntry:
    """The entry of a life that goes on: withdrawn if the unit is no longer due, and otherwise as it was."""
    if entry.order.status == "completed":
        return entry  # `life` stays as it was, since `completions` searches the log from that time
    if need.life != entry.life:
        entry = entry.replace(life=need.life)
    return entry.closed("no_longer_due") if _ours_to_change(entry) and _not_due(entry, need, dates) else entry


def rebooked(entry: LedgerEntry, need: Need, booking: Booking, dates: Dates) -> LedgerEntry:
    """The entry of an open order, with a new revision if its date or the jobs in its stop have changed."""
    order, date = entry.order, entry.order.date.timestamp()
    if entry.in_progress or need.due is None or booking.date == math.inf:
        return entry
    same_stop = (stop_id(need, booking), _stop_mates(booking)) == (order.stop, entry.shares_with)
    by_readings = entry.by_readings or need.trigger == "readings"
    is_news = by_readings != entry.by_readings and need.due < dates.lead_end_of(need)
    if booking.date == date and (same_stop or date <= dates.as_of) and not is_news:
        return entry
    entry = entry.replace(age=need.age, shares_with=_stop_mates(booking), by_readings=by_readings)
    revised = draft(order.id, need, booking, dates, set_by_planner=order.set_by_planner)
    return entry.revised(revised)


def follow_stock(entry: LedgerEntry, need: Need, dates: Dates) -> LedgerEntry:
    """The entry of a spares request, in line with the stock. Once it is `over`, another can be raised."""
    order, rose = entry.order, need.stock > entry.stock
    if order.status != "open":
        # A closed request covers only the shortage that it was raised for. A worse one gets a new request.
        worse = need.quantity > (1 + _OTHER_QUANTITY) * order.quantity or need.stock == 0 < entry.stock
        return entry.replace(over=True) if rose or worse or need.due is None else entry
    if rose and (need.due is None or dates.alone(need, dates.as_of).date >= dates.lead_end):
        return (entry if entry.in_progress else entry.closed("restocked", withdrawn=False)).replace(over=True)

    stock_moved = need.stock != entry.stock
    entry = entry.replace(life=need.stock) if stock_moved else entry
    if not _ours_to_change(entry):
        return entry
    if _not_due(entry, need, dates):
        return entry.closed("no_longer_due")
    date = order.date.timestamp()
    frozen, booking = date <= dates.freeze_end, dates.alone(need, dates.freeze_end)
    other_quantity = not math.isclose(need.quantity, order.quantity, rel_tol=_OTHER_QUANTITY)
    if frozen:
        changed = need.quantity != order.quantity if rose else stock_moved and other_quantity
        booking = Booking(date)
    else:
        changed = other_quantity or (booking.date != date and dates.is_outdated(need, order))
    return entry.revised(draft(order.id, need, booking, dates)) if changed else entry


def raised(
    name: str, need: Need, booking: Booking, dates: Dates, earlier: LedgerEntry | None, now: float, floor: int
) -> LedgerEntry:
    """A new order; or the same one again, if it was withdrawn and its unit is due after all.

    A new order's revision starts above `floor`, the highest that a lost ledger may have sent.
    """
    if earlier and earlier.order.set_by_planner:
        booking = Booking(earlier.order.date.timestamp())
    order = draft(name, need, booking, dates, set_by_planner=bool(earlier and earlier.order.set_by_planner))
    fields = {"life": need.life, "age": need.age, "raised": now, "shares_with": _stop_mates(booking)}
    fields["by_readings"] = need.trigger == "readings"
    if earlier:
        return earlier.replace(**fields, over=False, ended=None, counted=None).revised(order)
    return LedgerEntry.model_validate({"order": order.model_copy(update={"revision": floor + 1}), **fields})


def decided(entry: LedgerEntry, date: datetime | None) -> LedgerEntry:
    """With a planner's own date, or else their cancellation, which the destination has yet to be sent."""
    if date is None:
        return entry.replace(closed_by_planner=True).revised(status="cancelled", reason="planner")
    return entry.replace(shares_with=()).revised(redated(entry.order, date))


def restored(entry: LedgerEntry) -> LedgerEntry:
    """With a planner's cancellation taken back, which the destination has yet to be sent."""
    return entry.replace(closed_by_planner=False).revised(status="open", reason=None)


def _ours_to_change(entry: LedgerEntry) -> bool:
    return entry.order.status == "open" and not entry.order.set_by_planner and not entry.in_progress


def _not_due(entry: LedgerEntry, need: Need, dates: Dates) -> bool:
    if need.due is None:
        return True
    terms, lead = need.advice.terms, dates.lead_end_of(need) - need.as_of
    is_by_readings = entry.by_readings or need.trigger == "readings"
    reach = _RELEASED * lead if is_by_readings else max(terms.notice_period * terms.seconds, lead)
    farthest = need.as_of + reach + need.drift
    if dates.alone(need, need.as_of).date <= farthest:
        return False
    # A job that was brought forward to suit others was never due by itself. It stays until its advice moves.
    return not dates.depends_on_others(need) or dates.is_outdated(need, entry.order)


def _stop_mates(booking: Booking) -> tuple[str, ...]:
    return tuple(place.key for place in booking.stop.others) if booking.stop else ()
