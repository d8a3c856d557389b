"""Sending work orders to a system, and reading back what became of them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from html import escape
from typing import Any, NamedTuple, Protocol

from wearplan_service.connectors.errors import Hidden, expecting_known_form
from wearplan_service.connectors.wording import closing
from wearplan_service.messages.orders import OrderState, WorkOrder

_PAGE = 100


class Destination(Protocol):
    """Both methods raise `Unavailable` or `Refused`."""

    async def send(self, order: WorkOrder, sent: WorkOrder | None) -> OrderState | None:
        """Takes the order from the last state sent to this one. It is safe to repeat.

        Returns the order's state there afterwards, if the destination can tell.
        """

    async def read_states(self, orders: Mapping[str, WorkOrder]) -> dict[str, OrderState]:
        """The state of each order, by its number there.

        One that was deleted counts as cancelled. One that the key may no longer see is left out.
        """


class Record(NamedTuple):
    """One of wearplan's orders as a system holds it."""

    state: OrderState
    fields: dict[str, Any]


class Tracker(ABC):
    """A destination that keeps its own work orders, which people edit.

    It reads before it writes. It never overrules a planner, and never touches work that has begun.
    """

    @abstractmethod
    async def find(self, order: WorkOrder) -> Record | None:
        """Searches by the order's id alone, so that it works after a lost answer or a lost ledger.

        Raises `Hidden` if the record exists, but the key may not see it.
        """

    @abstractmethod
    async def read(self, orders: Mapping[str, WorkOrder]) -> list[Record]:
        """The records with these numbers that still exist."""

    @abstractmethod
    async def create(self, order: WorkOrder) -> OrderState:
        """Even two calls at once must make only one record."""

    @abstractmethod
    async def change(self, record: Record, order: WorkOrder) -> None: ...

    @abstractmethod
    async def cancel(self, record: Record, order: WorkOrder, note: str) -> None: ...

    @abstractmethod
    async def reopen(self, record: Record, order: WorkOrder) -> OrderState: ...

    async def send(self, order: WorkOrder, sent: WorkOrder | None) -> OrderState | None:
        with expecting_known_form():
            return await self._send(order, sent)

    async def read_states(self, orders: Mapping[str, WorkOrder]) -> dict[str, OrderState]:
        found, listed = dict[str, OrderState](), list(orders.items())
        with expecting_known_form():
            for at in range(0, len(listed), _PAGE):
                for state, _ in await self.read(dict(listed[at : at + _PAGE])):
                    found[str(state.number)] = _without_work(state, orders[str(state.number)])
            for number, order in listed:
                if number not in found and (order.status == "cancelled" or not await self._is_hidden(order)):
                    found[number] = OrderState("cancelled")
        return found

    async def _is_hidden(self, order: WorkOrder) -> bool:
        try:
            await self.find(order)
        except Hidden:
            return True
        return False

    async def _send(self, order: WorkOrder, sent: WorkOrder | None) -> OrderState | None:
        record = await self.find(order)
        if record is None:
            if sent:
                return OrderState("cancelled")
            return await self.create(order) if order.status == "open" else None

        state = _without_work(record.state, order)
        if state.status == "completed" or state.in_progress:
            return state
        if state.status == "cancelled":
            withdrawn_by_us = sent is not None and sent.status != "open"
            return await self.reopen(record, order) if order.status == "open" and withdrawn_by_us else state

        on_our_date = sent is not None and state.date == sent.date.timestamp()
        if order.status == "open" and on_our_date:
            await self.change(record, order)
            return state._replace(date=order.date.timestamp())
        if order.status != "open" and (on_our_date or order.reason != "no_longer_due"):
            await self.cancel(record, order, closing(order))
            return state._replace(status="cancelled", warning=None)
        return state


def as_html(text: str, earlier: object = None) -> str:
    """Plain text as paragraphs. What the record said before stays below it, since people add notes."""
    new = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in text.split("\n\n"))
    return f"{new}<p>Earlier:</p>{earlier}" if earlier else new


def _without_work(state: OrderState, order: WorkOrder) -> OrderState:
    """Completing a request for parts replaces no unit."""
    return state._replace(completion=None) if order.kind == "spares" else state
