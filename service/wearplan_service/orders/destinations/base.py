"""The interface that every destination has."""

from collections.abc import Sequence
from typing import Protocol

from wearplan_service.orders.entry import Seen
from wearplan_service.orders.order import Order


class Unavailable(Exception):
    """It may or may not have taken effect, and is worth another try."""

    def __init__(self, why: str, retry_after: float = 0) -> None:
        super().__init__(why)
        self.retry_after = retry_after


class Refused(Exception):
    """It took no effect, and will not until someone fixes the cause."""

    def __init__(self, why: str, *, for_good: bool = False) -> None:
        super().__init__(why)
        self.for_good = for_good
        """The destination wants nothing more."""


class Destination(Protocol):
    """Both methods raise `Unavailable` or `Refused`, whose words hold no secret."""

    async def send(self, order: Order, sent: Order | None) -> Seen | None:
        """Takes the order from the last state sent to this one. It is safe to repeat.

        Answers with how the order then stands, if the destination can tell.
        """

    async def look(self, numbers: Sequence[str]) -> dict[str, Seen]:
        """How each of these stands. One that was deleted counts as cancelled."""
