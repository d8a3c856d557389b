"""The former name of `orders.systems`."""

from wearplan_service.orders.systems import open_destination as connect

__all__ = ["connect"]
