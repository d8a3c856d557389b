"""What the ledger knows of one order: what is wanted, what the destination has, and what was done."""

from typing import Any, Literal, NamedTuple, Self

from wearplan_service.messages.published import Message
from wearplan_service.orders.order import Order, Reason, Status
from wearplan_service.times import DAY, to_moment

WATCH = 90 * DAY  # how long after its completion an order can be undone, or be reported another way


class Completion(NamedTuple):
    type: Literal["replaced", "failed"]
    time: float
    exact: bool = True
    """If not, the time is a guess within the right day, and a later guess is no better."""


class Seen(NamedTuple):
    """An order as it stands in a destination, or as a planner reports it."""

    status: Status
    date: float | None = None
    number: str | None = None
    completion: Completion | None = None


class Entry(Message):
    """Stores hold these fields. The version comes first, where `save_order.lua` looks for it."""

    version: int = 0
    order: Order
    life: float
    """The unit's `since`; for spares, the stock on hand. A rise ends the life, or the shortage."""
    age: float
    """The unit's age when the order's figures were worked out."""
    raised: float
    over: bool = False
    """The life has ended."""
    closed_by_planner: bool = False
    completion: Completion | None = None
    watch_until: float = 0

    sent: Order | None = None
    """The last state that the destination is known to have had."""
    sending: Order | None = None
    """The destination may have this state too. It is repeated as it is until there is an answer."""
    number: str | None = None
    counted: float | None = None
    """When it used up a place under the daily cap; None until it is first delivered."""
    attempts: int = 0
    first_try: float | None = None
    next_try: float = 0
    error: str | None = None
    failed: bool = False

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def revised(self, order: Order | None = None, **changes: Any) -> Self:
        """With a new state of the order, which gets a delivery of its own."""
        changes["revision"] = self.order.revision + 1
        entry = self.but(order=(order or self.order).model_copy(update=changes))
        return entry.retried() if self.failed else entry

    def closed(self, reason: Reason) -> Self:
        status = "completed" if reason in ("replaced", "restocked") else "cancelled"
        return self.revised(status=status, reason=reason)

    def retried(self) -> Self:
        return self.but(attempts=0, first_try=None, next_try=0, error=None, failed=False)

    @property
    def owed(self) -> bool:
        """An order that was closed before anyone heard of it needs no delivery."""
        if self.sending:
            return True
        return self.order.revision != self.sent.revision if self.sent else self.order.status == "open"

    def heard(self, seen: Seen, now: float) -> Self:
        """Whatever differs from the last state sent is a planner's doing, and the planner's word holds."""
        entry, sent = self.but(number=seen.number or self.number), self.sent or self.order
        if seen.status == "completed":
            done, known = seen.completion, self.completion
            if done and known and not done.exact and abs(done.time - known.time) < DAY:
                done = known._replace(type=done.type)
            if self.closed_by_planner and sent.status == "completed" and done == known:
                return entry
            entry = entry.but(closed_by_planner=True, completion=done, watch_until=now + WATCH)
            return entry._agreed(status="completed", reason=done.type if done else "planner")
        if seen.status == "cancelled":
            if sent.status != "open":
                return entry
            return entry.but(closed_by_planner=True)._agreed(status="cancelled", reason="planner")
        if sent.status != "open":
            entry = entry.but(closed_by_planner=False, completion=None, over=False)
            entry = entry._agreed(status="open", reason=None, set_by_planner=not self.closed_by_planner)
        if seen.date is not None and abs(seen.date - sent.date.timestamp()) >= 1:
            entry = entry._agreed(status="open", reason=None, date=to_moment(seen.date), set_by_planner=True)
        # The end of a life outranks a planner's date: the next review closes the order again.
        return entry.but(over=False) if entry.order.status == "open" else entry

    def _agreed(self, **changes: Any) -> Self:
        """Takes over the destination's state, which so needs no delivery."""
        entry = self.revised(self.sent, **changes).retried()
        return entry.but(sent=entry.order, sending=None)
