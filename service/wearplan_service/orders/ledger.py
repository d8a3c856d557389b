"""One destination's ledger: every work order raised for it, and how each stands."""

import math
import time
from collections.abc import Sequence
from operator import attrgetter

from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.store.state.ledgers import Index, StoredLedger
from wearplan_service.times import DAY

_CORRECTABLE = 30 * DAY


class Ledger(StoredLedger):
    async def save(self, entry: LedgerEntry) -> LedgerEntry | None:
        """None if someone else has written the entry since it was read, or the lease is lost."""
        saved = entry.replace(version=entry.version + 1)
        return saved if await self._write(saved, restored=False) else None

    async def restore(self, entry: LedgerEntry) -> bool:
        """Takes an entry from a backup, unless the ledger has that version of it or a later one."""
        return await self._write(entry, restored=True)

    async def _write(self, entry: LedgerEntry, *, restored: bool) -> bool:
        order, body = entry.order, entry.model_dump_json().encode()
        return await self.write(
            order.id, order.asset or "", body, entry.version, _scores(entry), restored=restored
        )

    async def read(self, ids: Sequence[str]) -> list[LedgerEntry]:
        return [LedgerEntry.model_validate_json(body) for body in await self.bodies(ids)]

    async def all(self, index: Index) -> list[LedgerEntry]:
        return await self.read(await self.ids_from(index, time.time() if index == "live" else -math.inf))

    async def current(self) -> list[LedgerEntry]:
        """The entries whose life or shortage goes on, in the order in which they were raised."""
        return sorted((entry for entry in await self.all("live") if not entry.over), key=attrgetter("raised"))

    async def lately_ended(self) -> list[LedgerEntry]:
        """The entries that still follow a correction of the event that closed them."""
        return await self.read(await self.ids_from("ended", time.time() - _CORRECTABLE))

    async def everything(self) -> list[LedgerEntry]:
        """Finished orders too."""
        return [entry async for ids in self.all_ids() for entry in await self.read(ids)]

    async def of_asset(self, asset: str) -> list[LedgerEntry]:
        return await self.read(await self.ids_of_asset(asset))

    async def next_to_send(self) -> LedgerEntry | None:
        found = [] if await self.paused() else await self.read(await self.next_in_queue())
        return found[0] if found else None

    async def raised_today(self) -> int:
        """How many places under the daily cap are taken, counting the last 24 hours."""
        return await self.count("counted", time.time() - DAY)


def _scores(entry: LedgerEntry) -> dict[Index, float | None]:
    """The entry's score in each index, or None where it does not belong."""
    waiting, is_open = entry.undelivered and not entry.failed, entry.order.status == "open"
    return {
        "live": math.inf if entry.undelivered or is_open or not entry.over else entry.watch_until or None,
        "queue": entry.next_try or entry.raised if waiting else None,
        "failed": entry.raised if entry.undelivered and entry.failed else None,
        # An order keeps its place while it waits, or a destination would be flooded after an outage.
        "counted": entry.counted or (math.inf if waiting and is_open else None),
        "warned": entry.raised if entry.warning and is_open else None,
        "ended": entry.ended if entry.over and not entry.completion and not is_open else None,
    }
