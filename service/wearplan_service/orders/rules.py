"""When an order is raised, moved and closed."""

import math
from base64 import b32encode
from collections.abc import Iterable
from hashlib import blake2b

from pydantic_core import to_json

from wearplan.wording import chance
from wearplan_service.messages.events import Event
from wearplan_service.orders.entry import Entry
from wearplan_service.orders.needs import Need, Slot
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


def ripe(need: Need) -> Slot | None:
    """The date, if it has come within the lead time."""
    outlook = need.outlook
    slot = outlook.slot(need, outlook.as_of)
    return slot if slot and slot.date < outlook.last_call + 60 else None


def doubt(need: Need) -> str | None:
    """Why the advice is too unsure to act on. Spares for a part that runs to failure rest on no advice."""
    outlook = need.outlook
    least, confidence = outlook.terms.min_confidence, outlook.confidence
    if not least or outlook.advised.policy.age is None:
        return None
    if confidence is None:
        return "its method gives no confidence, and min_confidence is not 0"
    return f"its confidence ({chance(confidence)}) is below min_confidence" if confidence < least else None


def same_life(entry: Entry, need: Need) -> bool:
    """A late event can move a life's start. It is the same unit unless that makes it much younger."""
    if need.life <= entry.life:
        return True
    was_there = need.unit is not None and need.life < entry.order.as_of.timestamp()
    return was_there and need.age >= _STILL_AS_OLD * entry.age


def ending(entry: Entry, events: Iterable[Event]) -> Reason:
    """What ended the life, given the standing events at its position."""
    if entry.order.kind == "spares":
        return "restocked"
    ranks = list(ENDINGS)
    ends = [
        (one.time, ranks.index(one.type)) for one in events if one.time > entry.life and one.type in ranks
    ]
    return ENDINGS[ranks[min(ends)[1]]] if ends else "removed"


def ended(entry: Entry, reason: Reason) -> Entry:
    return (entry.closed(reason) if entry.order.status == "open" else entry).but(over=True)


def kept_up(entry: Entry, need: Need) -> Entry:
    """The entry of a life that goes on, in line with the plan."""
    order, outlook = entry.order, need.outlook
    if order.status == "completed" and need.unit:
        return entry  # its life's start is what tells the completion from other events
    if need.life != entry.life:
        entry = entry.but(life=need.life)
    if order.status != "open" or order.set_by_planner:
        return entry

    slot = outlook.slot(need, outlook.as_of)
    look_ahead = outlook.as_of + outlook.own.notice_period * outlook.own.seconds
    if slot is None or slot.date > max(look_ahead, outlook.last_call) + need.slack:
        return entry.closed("no_longer_due")

    thaw = outlook.as_of + outlook.terms.freeze_days * DAY
    if order.date.timestamp() <= thaw:
        return entry
    slot = outlook.slot(need, thaw) or slot
    if not _material(entry, need, slot):
        return entry
    return entry.but(age=need.age).revised(draft(order.id, need, slot))


def raised(name: str, need: Need, slot: Slot, earlier: Entry | None, now: float, floor: int) -> Entry:
    """A new order; or the same one again, if it was withdrawn and its unit is due after all."""
    order = draft(name, need, slot)
    if earlier is None:
        order = order.model_copy(update={"revision": floor + 1})
        return Entry(order=order, life=need.life, age=need.age, raised=now)
    return earlier.but(life=need.life, age=need.age, raised=now, over=False, counted=None).revised(order)


def _material(entry: Entry, need: Need, slot: Slot) -> bool:
    order, date = entry.order, entry.order.date.timestamp()
    if not math.isclose(need.quantity, order.quantity, rel_tol=_OTHER_QUANTITY):
        return True
    if to_moment(slot.date) == order.date:
        return False
    in_shutdown = any(start <= date <= end + 60 for start, end in need.outlook.shutdowns)
    if not in_shutdown and (slot.shutdown_cost is not None or order.shutdown_cost is not None):
        return True  # a shutdown was added or called off
    # The advised date must move too, or one that lies midway would swing between two shutdowns.
    return min(abs(slot.date - date), abs((need.due or 0) - order.due_at.timestamp())) > need.slack
