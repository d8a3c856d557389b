"""The words that wearplan adds to an order in a system that has no field for them."""

from wearplan_service.messages.orders import Reason, WorkOrder

PARTS_REQUEST = "Parts request:"
"""Begins the title of a request for spares, where it is listed among maintenance jobs."""

_CLOSINGS: dict[Reason | None, str] = {
    "failed": "the unit has failed",
    "replaced": "the unit has been replaced",
    "removed": "the unit is no longer in service",
    "restocked": "the stock has been topped up",
    "no_longer_due": "on the latest evidence it is no longer due",
}


def title_among_jobs(order: WorkOrder) -> str:
    """The title for a system that has no field for an order's kind, and lists it beside maintenance jobs."""
    return f"{PARTS_REQUEST} {order.title}" if order.kind == "spares" else order.title


def closing(order: WorkOrder) -> str:
    return f"Withdrawn by wearplan: {_CLOSINGS.get(order.reason, 'a planner has closed it')}."
