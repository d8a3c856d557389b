"""A destination for a plant with no work-order system: the orders stay in wearplan, and are sent nowhere."""

from collections.abc import Mapping

from wearplan_service.messages.orders import OrderState, WorkOrder


class LocalDestination:
    async def send(self, order: WorkOrder, sent: WorkOrder | None) -> None:
        """The ledger is the only copy, so there is nothing to do."""

    async def read_states(self, orders: Mapping[str, WorkOrder]) -> dict[str, OrderState]:
        """Planners change these orders through the service's routes."""
        return {}
