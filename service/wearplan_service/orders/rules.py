"""The rules for one order: its id, and when it is raised, changed and closed."""

import math
import time
from base64 import b32encode
from collections.abc import Sequence
from datetime import datetime
from hashlib import blake2b

from pydantic_core import to_json

from wearplan.wording.quantities import chance
from wearplan_service.messages.events import Event
from wearplan_service.messages.orders import Reason
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.wording import draft, redated, stop_id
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

_STILL_AS_OLD = 0.9  # a unit whose age is corrected to less than this share is taken for a new one
_OTHER_QUANTITY = 0.2  # a smaller change in the number of spares is not sent


def order_id(need: Need, serial: int = 0) -> str:
    """The same life gives the same id in any store, so it must never change. Destinations hold it."""
    digest = blake2b(to_json((*need.place, round(need.life * 1000), serial)), digest_size=10).digest()
    return b32encode(digest).decode()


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
    if need.life <= entry.life:
        return True
    return need.life < entry.order.as_of.timestamp() and need.age >= _STILL_AS_OLD * entry.age


def start_was_corrected(entry: LedgerEntry, need: Need, log: Sequence[Event]) -> bool:
    """Whether the life began with a newer version of the very event that the order took for its start."""
    began = {event.id for event in log if event.time == entry.life and not event.target}
    return any(event.id in began and event.time == need.life for event in in_force(log))


def ending(entry: LedgerEntry, log: Sequence[Event]) -> Event | None:
    """The event that ended the life of the order's unit, if one did."""
    ranks = list(ENDINGS)
    ends = [event for event in in_force(log) if event.time > entry.life and event.type in ENDINGS]
    return min(ends, key=lambda event: (event.time, ranks.index(event.type)), default=None)


def ended(entry: LedgerEntry, event: Event | None, *, is_read_back: bool) -> LedgerEntry:
    """The entry of a unit that has gone. With no event to say why, its start was retracted."""
    if entry.order.status != "open":
        is_cancelled = entry.order.reason == "planner" and entry.order.status == "cancelled"
        return entry.replace(over=True, ended=time.time() if is_cancelled else None)
    if entry.in_progress and (is_read_back or not event):
        return entry.replace(over=True)
    reason = ENDINGS[event.type] if event else "removed"
    if entry.in_progress:
        return finished(entry, reason).replace(ended=time.time(), had_begun=True)
    carried_out = event and reason == "replaced" and event.time >= entry.order.as_of.timestamp()
    return entry.closed(reason, withdrawn=not carried_out).replace(over=True, ended=time.time())


def ended_otherwise(entry: LedgerEntry, event: Event) -> LedgerEntry:
    """The entry of an ended life, in line with the event that ends it after any corrections."""
    if entry.closed_by_planner or (reason := ENDINGS[event.type]) == entry.order.reason:
        return entry
    return finished(entry, reason) if entry.had_begun else entry.closed(reason)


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
    if booking.date == date and (same_stop or date <= dates.as_of):
        return entry
    entry = entry.replace(age=need.age, shares_with=_stop_mates(booking))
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
    own = need.advice.own
    farthest = max(need.as_of + own.notice_period * own.seconds, dates.lead_end) + need.drift
    if dates.alone(need, need.as_of).date <= farthest:
        return False
    # A job that was brought forward to suit others was never due by itself. It stays until its advice moves.
    return not dates.depends_on_others(need) or dates.is_outdated(need, entry.order)


def _stop_mates(booking: Booking) -> tuple[str, ...]:
    return tuple(place.key for place in booking.stop.others) if booking.stop else ()
