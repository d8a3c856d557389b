"""A work order, as destinations and users see it."""

from datetime import datetime
from typing import Literal, NamedTuple

from pydantic import ConfigDict

from wearplan_service.messages.events import Position
from wearplan_service.messages.published import Message, RiskBasis

Kind = Literal["replacement", "test", "inspection", "spares"]
Status = Literal["open", "completed", "cancelled"]
Reason = Literal["failed", "replaced", "removed", "tested", "restocked", "no_longer_due", "planner"]


class WorkOrder(Message):
    """An order to replace, test or inspect one unit, or a request for a part's spares."""

    # The published schemas know it as `Order`, and clients are generated from them.
    __qualname__ = "Order"
    model_config = ConfigDict(title="Order")

    id: str
    """The same for as long as the unit's life, the wait for its next test, or the shortage lasts."""
    revision: int = 0
    """Rises with each change; 0 in a dry run."""
    kind: Kind
    status: Status = "open"
    reason: Reason | None = None
    """Why it is not open."""
    title: str
    description: str
    """What, when, why and how sure, as plain text."""
    asset: str | None
    """Null for spares."""
    part: str
    position: str | None
    group: str | None = None
    """The unit's duty, site or make."""
    since: datetime | None
    """When the log first shows the unit; null for spares."""
    date: datetime
    """When to do the work, or to order the spares by."""
    due_at: datetime
    """The advised date. It differs from `date` if that had passed, or if the job was moved."""
    set_by_planner: bool = False
    """A planner chose the date, so wearplan leaves it alone."""
    basis: RiskBasis | None = None
    """What mainly sets the unit apart, as in its due date; null for spares."""
    why: str | None = None
    """What sets this unit's date apart from the others' of its part, such as its readings."""
    shutdown_cost: float | None
    """What moving the date to a shutdown is expected to cost; null unless it is in one."""
    stop: str | None = None
    """The same on all orders that share one stop of their asset; null for a job that is done alone."""
    stop_saving: float | None = None
    """What the whole stop is expected to save, against doing each of its jobs on its own date."""
    quantity: int
    confidence: float | None
    """The chance that planned replacement pays for this part."""
    failure_chance: float | None
    """That the unit fails within the lead time, if it is left in place."""
    as_of: datetime
    """The time that the figures are as of."""

    @property
    def is_check(self) -> bool:
        """Whether it is a test or an inspection, which leaves a sound unit in place."""
        return self.kind in ("test", "inspection")

    @property
    def place(self) -> Position:
        """For spares, the part with no asset."""
        return Position(self.asset or "", self.part, self.position or "")


class OrderEvent(Message):
    """What a webhook receives: a CloudEvent in structured mode."""

    specversion: Literal["1.0"] = "1.0"
    id: str
    """Also the `webhook-id`. It stays the same across retries."""
    source: Literal["wearplan"] = "wearplan"
    type: Literal[
        "wearplan.order.raised",
        "wearplan.order.changed",
        "wearplan.order.completed",
        "wearplan.order.cancelled",
    ]
    subject: str
    """The order's id."""
    time: datetime
    datacontenttype: Literal["application/json"] = "application/json"
    data: WorkOrder


class Completion(NamedTuple):
    """The work that was done for an order."""

    type: Literal["replaced", "failed"]
    time: float
    exact: bool = True
    """If not, the time is a guess within the right day, and a later guess is no better."""
    restamped: bool = False
    """The system may have rewritten the time since, so an earlier one that is known already is better."""


class OrderState(NamedTuple):
    """A work order as it stands in a destination, or as a planner reports it."""

    status: Status
    date: float | None = None
    number: str | None = None
    """What the destination calls it."""
    completion: Completion | None = None
    in_progress: bool = False
    """It is open, and the crew has started."""
    warning: str | None = None
    """Something about it that the user should know, as a sentence."""
