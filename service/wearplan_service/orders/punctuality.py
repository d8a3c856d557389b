"""Notes when a destination's next review is to begin, so that every worker can tell when it is late."""

import time

from wearplan.wording.quantities import counted
from wearplan_service.orders.ledger import Ledger

LATE = 60  # seconds of delay


async def expect_review(ledger: Ledger, seconds: float) -> None:
    """A review has finished, and the next is to begin within so long."""
    await ledger.note_review(repr(time.time() + seconds))


async def begin_review(ledger: Ledger) -> None:
    """A review that is overdue already, or that has failed before, keeps its delay."""
    if not await delay(ledger):
        await expect_review(ledger, 0)


async def delay(ledger: Ledger) -> float:
    """How many seconds ago the review that has yet to finish was to begin."""
    expected = await ledger.last_review()
    return max(time.time() - float(expected), 0) if expected else 0


async def why_late(ledger: Ledger) -> str | None:
    if (seconds := await delay(ledger)) <= LATE:
        return None
    return f"their review is {counted(round(seconds / 60), 'minute')} late, so they may lag behind the advice"
