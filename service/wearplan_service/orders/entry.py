"""The ledger's record of one work order: what wearplan wants, what the destination has, and what was done."""

from typing import Any, Self

from wearplan_service.messages.orders import Completion, Kind, OrderState, Reason, WorkOrder
from wearplan_service.messages.published import Message
from wearplan_service.times import DAY, to_moment

_WATCH = 90 * DAY  # how long after its completion an order can be undone, or be reported another way
_DONE: dict[Kind, Reason] = {
    "replacement": "replaced",
    "test": "tested",
    "inspection": "tested",
    "spares": "restocked",
}


class LedgerEntry(Message):
    """Stores hold these fields. The version comes first, where `save_order.lua` looks for it."""

    version: int = 0
    order: WorkOrder
    life: float
    """When the unit's life began; for a test, when it was last seen; for spares, the stock."""
    age: float
    """The unit's age when the order's figures were worked out."""
    raised: float
    by_readings: bool = False
    """Readings have called for the job, or moved it."""
    over: bool = False
    """The life, or the shortage, has ended."""
    ended: float | None = None
    """When the order was closed for the life's end, which a correction may yet change."""
    had_begun: bool = False
    """Its work was in progress when the life ended."""
    closed_by_planner: bool = False
    completion: Completion | None = None
    watch_until: float = 0
    """Until when a completed order is still read back."""
    in_progress: bool = False
    warning: str | None = None
    shares_with: tuple[str, ...] = ()
    """The keys of the other positions in its stop, as the order last named them."""

    sent: WorkOrder | None = None
    """The last state that the destination is known to have had."""
    sending: WorkOrder | None = None
    """The destination may have this state too. It is repeated as it is until there is an answer."""
    number: str | None = None
    counted: float | None = None
    """When it took a place under the daily cap. None until it is delivered, and once it is withdrawn."""
    attempts: int = 0
    first_try: float | None = None
    next_try: float = 0
    error: str | None = None
    failed: bool = False
    """Its delivery was given up."""

    @property
    def stock(self) -> float:
        """For spares: the stock on hand and on order at the last review."""
        return self.life

    def replace(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def revised(self, order: WorkOrder | None = None, **changes: Any) -> Self:
        """With a new state of the order, which gets a delivery of its own."""
        changes["revision"] = self.order.revision + 1
        entry = self.replace(order=(order or self.order).model_copy(update=changes))
        return entry.retried() if self.failed else entry

    def closed(self, reason: Reason, *, withdrawn: bool = True, found: bool = False) -> Self:
        """Closed by wearplan. A withdrawn order made no work, so it gives back its place under the cap.

        `found` says that a failure was found at a test or an inspection.
        """
        is_done = reason == _DONE[self.order.kind] or (found and self.order.is_check)
        status = "completed" if is_done else "cancelled"
        return self.revised(status=status, reason=reason).replace(counted=None if withdrawn else self.counted)

    def retried(self) -> Self:
        return self.replace(attempts=0, first_try=None, next_try=0, error=None, failed=False)

    @property
    def undelivered(self) -> bool:
        """Whether a change has yet to be sent. An order closed before it was ever sent needs no delivery."""
        if self.sending:
            return True
        return self.order.revision != self.sent.revision if self.sent else self.order.status == "open"

    def with_report(self, state: OrderState, now: float) -> Self:
        """Takes in how the order stands there. What differs from the last state sent is a planner's doing."""
        entry = self.replace(
            number=state.number or self.number,
            in_progress=state.in_progress and state.status == "open",
            warning=state.warning,
        )
        sent = self.sent or self.order
        if state.status == "completed":
            return entry._completed_there(state.completion, sent, now)
        if state.status == "cancelled":
            if sent.status != "open" and not self.completion:
                return entry
            # An order that was completed and then rejected or deleted was not done after all.
            entry = entry.replace(closed_by_planner=True, completion=None)
            return entry._adopt(status="cancelled", reason="planner")
        return entry._open_there(state.date, sent)

    def _completed_there(self, done: Completion | None, sent: WorkOrder, now: float) -> Self:
        known = self.completion
        if done and known and not done.exact:
            later_by = done.time - known.time
            if abs(later_by) < DAY or (done.restamped and later_by > 0):
                done = known._replace(type=done.type)
        if self.closed_by_planner and sent.status == "completed" and done == known:
            return self
        entry = self.replace(closed_by_planner=True, completion=done, watch_until=now + _WATCH)
        reason = "planner" if not done else "failed" if done.type == "failed" else _DONE[self.order.kind]
        return entry._adopt(status="completed", reason=reason)

    def _open_there(self, date: float | None, sent: WorkOrder) -> Self:
        entry = self
        if sent.status != "open":  # a planner has reopened it
            entry = entry.replace(closed_by_planner=False, completion=None, over=False)
            entry = entry._adopt(status="open", reason=None, set_by_planner=not self.closed_by_planner)
        if date is not None and abs(date - sent.date.timestamp()) >= 1:
            entry = entry._adopt(status="open", reason=None, date=to_moment(date), set_by_planner=True)
        if entry.in_progress:  # a move or a cancellation that was still to be sent is dropped
            return entry._adopt() if entry.undelivered else entry
        # The end of a life outranks a planner's date: the next review closes the order again.
        return entry.replace(over=False) if entry.order.status == "open" else entry

    def _adopt(self, **changes: Any) -> Self:
        """Takes over the destination's state, which therefore needs no delivery."""
        entry = self.revised(self.sent, **changes).retried()
        return entry.replace(sent=entry.order, sending=None)
