"""Sends a ledger's changes to its destination, one at a time and at least once, with retries."""

import logging
import random
import time

from wearplan_service.connectors.destination import Destination
from wearplan_service.connectors.errors import Refused, Unavailable
from wearplan_service.orders import metrics
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.ledger import Ledger
from wearplan_service.settings.orders import OrderSettings

log = logging.getLogger(__name__)

_FIRST_PAUSE = 0.5  # seconds
_LONGEST_FOR_ALL = 60
_LONGEST_FOR_ONE = 3600
_LEAST_ATTEMPTS = 3  # the service itself may have been down for most of the time allowed


class Sender:
    def __init__(self, ledger: Ledger, destination: Destination, options: OrderSettings) -> None:
        self._ledger = ledger
        self._destination = destination
        self._options = options
        self._failures_in_a_row = 0

    async def deliver_one(self) -> bool:
        """False if nothing can be sent now."""
        # 1. Note what is about to be sent, so that after a crash the very same is sent again.
        if not (waiting := await self._ledger.next_to_send()):
            return False
        order = waiting.sending or waiting.order
        noted = waiting.replace(
            sending=order, attempts=waiting.attempts + 1, first_try=waiting.first_try or time.time()
        )
        if not (entry := await self._ledger.save(noted)):
            return False

        # 2. Send it.
        try:
            state = await self._destination.send(order, entry.sent)
        except Unavailable as fault:
            entry = await self._put_off(entry, fault)
        except Refused as fault:
            # Only an earlier try, whose answer was lost, can have left this state with the destination.
            entry = self._give_up(entry.replace(sending=waiting.sending), fault)
            if fault.for_good:
                await self._ledger.pause(str(fault), None)
        else:
            self._failures_in_a_row, now = 0, time.time()
            metrics.DELIVERIES.labels(self._options.name, "delivered").inc()
            log.info("Sent to %s: %s (%s, %s)", self._options.name, order.title, order.id, order.status)
            # Work in progress was left as it is, so the destination still has the state sent before.
            arrived = entry.sent if state and state.in_progress and entry.sent else order
            entry = _counted(entry.retried().replace(sent=arrived, sending=None))
            entry = entry.with_report(state, now) if state else entry
            log_warning(self._options.name, waiting, entry)

        # 3. Note the outcome. If this is lost, step 2 is repeated, which changes nothing.
        await self._ledger.save(entry)
        return True

    async def _put_off(self, entry: LedgerEntry, fault: Unavailable) -> LedgerEntry:
        """The order waits longer than the destination does, so that one bad order holds up no other."""
        self._failures_in_a_row += 1
        pause = max(_backoff(self._failures_in_a_row, _LONGEST_FOR_ALL), fault.retry_after)
        await self._ledger.pause(str(fault), pause)
        tried_for = time.time() - (entry.first_try or 0)
        if tried_for >= self._options.give_up_hours * 3600 and entry.attempts >= _LEAST_ATTEMPTS:
            return self._give_up(entry, fault)
        metrics.DELIVERIES.labels(self._options.name, "retried").inc()
        if entry.attempts == 1:
            log.warning("Will retry order %s to %s: %s", entry.order.id, self._options.name, fault)
        wait = max(_backoff(entry.attempts, _LONGEST_FOR_ONE), pause)
        return entry.replace(error=str(fault), next_try=time.time() + wait)

    def _give_up(self, entry: LedgerEntry, fault: Exception) -> LedgerEntry:
        metrics.DELIVERIES.labels(self._options.name, "failed").inc()
        log.error(
            "Gave up on order %s to %s: %s. Fix that, then run `wearplan orders retry`",
            entry.order.id,
            self._options.name,
            fault,
        )
        return _counted(entry.replace(error=str(fault), failed=True))


def log_warning(destination: str, before: LedgerEntry, after: LedgerEntry) -> None:
    """Logs what a destination has said is amiss with an order, once."""
    if after.warning and after.warning != before.warning:
        log.warning("Order %s in %s (%s): %s", after.order.id, destination, after.order.title, after.warning)


def _counted(entry: LedgerEntry) -> LedgerEntry:
    """An open order takes its place under the daily cap when its first delivery ends."""
    return entry.replace(counted=entry.counted or time.time()) if entry.order.status == "open" else entry


def _backoff(failures: int, longest: float) -> float:
    return min(_FIRST_PAUSE * 2.0 ** min(failures - 1, 30), longest) * random.uniform(0.75, 1)
