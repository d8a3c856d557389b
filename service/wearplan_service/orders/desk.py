"""The dispatcher's former names."""

from wearplan_service.orders.dispatcher import Dispatcher, work_orders


class Desk(Dispatcher):
    keep_up = Dispatcher.reconcile


__all__ = ["Desk", "work_orders"]
