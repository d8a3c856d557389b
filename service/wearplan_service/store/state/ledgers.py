"""Keeps each destination's ledger of work orders in Redis, as JSON entries with indexes beside them.

`Keys.of_ledger` lists a ledger's keys, to which `warned` adds the open orders that have a warning, and
`ended` those whose life an event has ended. The set `ledgers` holds the ledgers' names.
What an entry holds is the business of `orders`.
"""

import time
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Literal

from wearplan_service.messages.events import escaped
from wearplan_service.store.recording.logs import asset_range
from wearplan_service.store.server.connection import Store

Index = Literal["live", "queue", "failed", "counted", "warned", "ended"]

_PAGE = 500
_NO_EXPIRY = -1  # what PTTL answers for a key that has none


class StoredLedger:
    def __init__(self, store: Store, name: str) -> None:
        self.name = name
        self.lease = f"orders:{name}"
        self.holder: str | None = None
        """Once this is set, a write succeeds only while it holds the lease."""
        self._store = store
        self._base = store.keys.of_ledger(name)

    async def write(
        self,
        order_id: str,
        asset: str,
        body: bytes,
        version: int,
        scores: Mapping[Index, float | None],
        *,
        restored: bool,
    ) -> bool:
        """Writes an entry if this is its next version, or any later one when it is `restored`.

        A score of None takes the entry out of that index.
        """
        request = {
            "base": self._base,
            "ledgers": self._store.keys.named("ledgers"),
            "ledger": self.name,
            "restored": restored,
            "id": order_id,
            "asset": escaped(asset),
            "version": version,
            "scores": {index: None if score is None else repr(score) for index, score in scores.items()},
            "lease": self._store.keys.lease(self.lease),
            "holder": self.holder,
        }
        return bool(await self._store.run("state/save_order", request, body))

    async def bodies(self, ids: Sequence[str]) -> list[bytes]:
        """Ids that the ledger lacks are left out."""
        return [
            body
            for at in range(0, len(ids), _PAGE)
            for body in await self._store.redis.hmget(self._base + "entries", ids[at : at + _PAGE])
            if body
        ]

    async def all_ids(self) -> AsyncIterator[list[str]]:
        """Every order there has ever been, in pages."""
        start = "-"
        while page := await self._store.redis.zrangebylex(self._base + "assets", start, "+", 0, _PAGE):
            yield _order_ids(page)
            start = f"({page[-1].decode()}"

    async def ids_of_asset(self, asset: str) -> list[str]:
        return _order_ids(await self._store.redis.zrangebylex(self._base + "assets", *asset_range(asset)))

    async def ids_from(self, index: Index, least_score: float) -> list[str]:
        return _order_ids(await self._store.redis.zrangebyscore(self._base + index, least_score, "inf"))

    async def next_in_queue(self) -> list[str]:
        """The one order whose turn to be sent came first, if any has come."""
        return _order_ids(await self._store.redis.zrangebyscore(self._base + "queue", 0, time.time(), 0, 1))

    async def count(self, index: Index, least_score: float = 0) -> int:
        return int(await self._store.redis.zcount(self._base + index, least_score, "inf"))

    async def paused(self) -> str | None:
        """Why nothing may be sent now, if that is so."""
        why = await self._store.redis.get(self._base + "pause")
        return why.decode() if why else None

    async def pause(self, why: str, seconds: float | None) -> None:
        """With no `seconds`, the pause lasts until `resume`."""
        expiry = () if seconds is None else ("PX", str(int(seconds * 1000) + 1))
        await self._store.write(("SET", self._base + "pause", why, *expiry), durable=False)

    async def stopped(self) -> bool:
        """Whether there is a pause that lasts until `resume`."""
        return bool(await self._store.redis.pttl(self._base + "pause") == _NO_EXPIRY)

    async def resume(self) -> None:
        await self._store.write(("DEL", self._base + "pause"), durable=False)

    async def note_review(self, summary: str) -> None:
        await self._store.write(("SET", self._base + "review", summary), durable=False)

    async def last_review(self) -> bytes | None:
        summary: bytes | None = await self._store.redis.get(self._base + "review")
        return summary

    async def holds_lease(self) -> bool:
        holder = await self._store.redis.get(self._store.keys.lease(self.lease))
        return bool(holder == str(self.holder).encode())

    async def revision_floor(self) -> int:
        """A store that was rebuilt starts above the revisions that the lost one may have sent."""
        return int(await self._store.redis.hget(self._store.keys.meta, "revision_floor") or 0)


async def ledger_names(store: Store) -> list[str]:
    return sorted(name.decode() for name in await store.redis.smembers(store.keys.named("ledgers")))


def _order_ids(members: Sequence[bytes]) -> list[str]:
    """A member of an index is an order's id, after `ASSET/` in the index of assets."""
    return [member.rpartition(b"/")[2].decode() for member in members]
