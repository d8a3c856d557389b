"""When an order is raised, moved and closed."""

import math
from base64 import b32encode
from collections.abc import Iterable
from hashlib import blake2b

from pydantic_core import to_json

from wearplan.wording import chance
from wearplan_service.messages.events import Event
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.needs import Booking, Need
from wearplan_service.orders.order import Reason
from wearplan_service.orders.wording import draft
from wearplan_service.times import DAY, to_moment

ENDINGS: dict[str, Reason] = {
    "failed": "failed",
    "replaced": "replaced",
    "installed": "replaced",
    "removed": "removed",
}
"""The events that end a life. At one instant, the first of these says why."""

_STILL_AS_OLD = 0.9
_OTHER_QUANTITY = 0.2


def order_id(need: Need, serial: int = 0) -> str:
    """The same life gives the same id in any store, so it must never change. Destinations hold it."""
    digest = blake2b(to_json((*need.place, round(need.life * 1000), serial)), digest_size=10).digest()
    return b32encode(digest).decode()


def within_lead_time(need: Need) -> Booking | None:
    """The date, if it has come within the lead time."""
    plan = need.plan
    booking = plan.booking(need, plan.as_of)
    return booking if booking and booking.date < plan.last_call + 60 else None


def doubt(need: Need) -> str | None:
    """Why the advice is too unsure to act on. Spares for a part that runs to failure rest on no advice."""
    plan = need.plan
    least, confidence = plan.options.min_confidence, plan.confidence
    if not least or plan.advised.policy.age is None:
        return None
    if confidence is None:
        return "its method gives no confidence, and min_confidence is not 0"
    return f"its confidence ({chance(confidence)}) is below min_confidence" if confidence < least else None


def same_life(entry: LedgerEntry, need: Need) -> bool:
    """A late event can move a life's start. It is the same unit unless that makes it much younger."""
    if need.life <= entry.life:
        return True
    was_there = need.unit is not None and need.life < entry.order.as_of.timestamp()
    return was_there and need.age >= _STILL_AS_OLD * entry.age


def ending(entry: LedgerEntry, events: Iterable[Event]) -> Reason:
    """What ended the life, given the standing events at its position."""
    if entry.order.kind == "spares":
        return "restocked"
    ranks = list(ENDINGS)
    ends = [
        (one.time, ranks.index(one.type)) for one in events if one.time > entry.life and one.type in ranks
    ]
    return ENDINGS[ranks[min(ends)[1]]] if ends else "removed"


def ended(entry: LedgerEntry, reason: Reason) -> LedgerEntry:
    return (
        entry.closed(reason) if entry.order.status == "open" and not entry.in_progress else entry
    ).replace(over=True)


def kept_up(entry: LedgerEntry, need: Need) -> LedgerEntry:
    """The entry of a life that goes on, in line with the plan."""
    order, plan = entry.order, need.plan
    if order.status == "completed" and need.unit:
        return entry  # its life's start is what tells the completion from other events
    if need.life != entry.life:
        entry = entry.replace(life=need.life)
    if order.status != "open" or order.set_by_planner or entry.in_progress:
        return entry

    booking = plan.booking(need, plan.as_of)
    look_ahead = plan.as_of + plan.own.notice_period * plan.own.seconds
    if booking is None or booking.date > max(look_ahead, plan.last_call) + need.slack:
        return entry.closed("no_longer_due")

    thaw = plan.as_of + plan.options.freeze_days * DAY
    if order.date.timestamp() <= thaw:
        return entry
    booking = plan.booking(need, thaw) or booking
    if not _material(entry, need, booking):
        return entry
    return entry.replace(age=need.age).revised(draft(order.id, need, booking))


def raised(
    name: str, need: Need, booking: Booking, earlier: LedgerEntry | None, now: float, floor: int
) -> LedgerEntry:
    """A new order; or the same one again, if it was withdrawn and its unit is due after all."""
    order = draft(name, need, booking)
    if earlier is None:
        order = order.model_copy(update={"revision": floor + 1})
        return LedgerEntry(order=order, life=need.life, age=need.age, raised=now)
    return earlier.replace(life=need.life, age=need.age, raised=now, over=False, counted=None).revised(order)


def _material(entry: LedgerEntry, need: Need, booking: Booking) -> bool:
    order, date = entry.order, entry.order.date.timestamp()
    if not math.isclose(need.quantity, order.quantity, rel_tol=_OTHER_QUANTITY):
        return True
    if to_moment(booking.date) == order.date:
        return False
    in_shutdown = any(start <= date <= end + 60 for start, end in need.plan.shutdowns)
    if not in_shutdown and (booking.shutdown_cost is not None or order.shutdown_cost is not None):
        return True  # a shutdown was added or called off
    # The advised date must move too, or one that lies midway would swing between two shutdowns.
    return min(abs(booking.date - date), abs((need.due or 0) - order.due_at.timestamp())) > need.slack
