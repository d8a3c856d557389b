"""What systems that keep their own work orders have in common: read first, and never overrule a planner."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any, NamedTuple

from wearplan_service.orders.destinations.base import Unavailable
from wearplan_service.orders.entry import Seen
from wearplan_service.orders.order import Order
from wearplan_service.orders.wording import closing

_PAGE = 100


class Record(NamedTuple):
    seen: Seen
    fields: dict[str, Any]


class Tracker(ABC):
    @abstractmethod
    async def find(self, order: Order) -> Record | None:
        """By the order's id alone, which finds it after a lost answer or a lost ledger."""

    @abstractmethod
    async def read(self, numbers: Sequence[str]) -> list[Record]: ...

    @abstractmethod
    async def create(self, order: Order) -> str:
        """Answers with its number. Even a race must not make two."""

    @abstractmethod
    async def change(self, record: Record, order: Order) -> None: ...

    @abstractmethod
    async def cancel(self, record: Record, note: str) -> None: ...

    @abstractmethod
    async def reopen(self, record: Record, order: Order) -> str:
        """Answers with its number."""

    async def send(self, order: Order, sent: Order | None) -> Seen | None:
        with _understood():
            return await self._send(order, sent)

    async def look(self, numbers: Sequence[str]) -> dict[str, Seen]:
        found = dict.fromkeys(numbers, Seen("cancelled"))
        with _understood():
            for at in range(0, len(numbers), _PAGE):
                records = await self.read(numbers[at : at + _PAGE])
                found.update({str(record.seen.number): record.seen for record in records})
        return found

    async def _send(self, order: Order, sent: Order | None) -> Seen | None:
        record, date = await self.find(order), order.date.timestamp()
        if record is None:
            if sent:
                return Seen("cancelled")
            return Seen("open", date, await self.create(order)) if order.status == "open" else None

        seen = record.seen
        if seen.status == "completed":
            return seen
        if seen.status == "cancelled":
            if order.status == "open" and sent and sent.status != "open":
                return Seen("open", date, await self.reopen(record, order))
            return seen

        untouched = sent is not None and seen.date == sent.date.timestamp()
        if order.status == "open" and untouched:
            await self.change(record, order)
            return seen._replace(date=date)
        if order.status != "open" and (untouched or order.reason != "no_longer_due"):
            await self.cancel(record, closing(order))
            return seen._replace(status="cancelled")
        return seen


def as_html(text: str, earlier: object = None) -> str:
    """Plain text as paragraphs. What the record said before stays below it, since people add notes."""
    new = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in text.split("\n\n"))
    return f"{new}<p>Earlier:</p>{earlier}" if earlier else new


@contextmanager
def _understood() -> Iterator[None]:
    """A proxy's login page, say, comes with the status 200."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise Unavailable(f"its answer was not in the form expected ({type(error).__name__})") from None
