"""The former home of these names."""

from wearplan_service.orders.systems.destination import Destination
from wearplan_service.orders.systems.errors import Refused, Unavailable

__all__ = ["Destination", "Refused", "Unavailable"]
