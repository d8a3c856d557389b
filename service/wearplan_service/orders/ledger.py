"""One destination's orders in Redis."""

import time
from collections.abc import Iterable, Sequence
from typing import Literal

from wearplan_service.messages.events import escaped
from wearplan_service.orders.entry import Entry
from wearplan_service.store.connection import Store
from wearplan_service.store.logs import asset_range
from wearplan_service.times import DAY

Index = Literal["live", "queue", "failed"]

_PAGE = 500


class Ledger:
    def __init__(self, store: Store, name: str) -> None:
        self.name = name
        self.lease = f"orders:{name}"
        self.holder: str | None = None
        """Once this is set, a write needs the lease."""
        self._store = store
        self._redis = store.redis
        self._base = store.keys.of_ledger(name)

    async def save(self, entry: Entry) -> Entry | None:
        """None if someone else has written it since it was read, or the lease is lost."""
        waits, saved = entry.owed and not entry.failed, entry.but(version=entry.version + 1)
        scores = {
            "live": "inf" if entry.owed or not entry.over else entry.watch_until or None,
            "queue": entry.next_try or entry.raised if waits else None,
            "failed": entry.raised if entry.owed and entry.failed else None,
            # An undelivered order keeps its place, or a destination would be flooded after an outage.
            "counted": entry.counted or ("inf" if waits else None),
        }
        request = {
            "base": self._base,
            "id": entry.order.id,
            "asset": escaped(entry.order.asset or ""),
            "version": entry.version,
            "scores": {name: score and str(score) for name, score in scores.items()},
            "lease": self._store.keys.lease(self.lease),
            "holder": self.holder,
        }
        written = await self._store.run("save_order", request, saved.model_dump_json().encode())
        return saved if written else None

    async def read(self, ids: Sequence[str | bytes]) -> list[Entry]:
        return [
            Entry.model_validate_json(body)
            for at in range(0, len(ids), _PAGE)
            for body in await self._redis.hmget(self._base + "entries", ids[at : at + _PAGE])
            if body
        ]

    async def all(self, index: Index) -> list[Entry]:
        after = time.time() if index == "live" else "-inf"
        return await self.read(await self._redis.zrangebyscore(self._base + index, after, "inf"))

    async def count(self, index: Index) -> int:
        return int(await self._redis.zcard(self._base + index))

    async def of_asset(self, asset: str) -> list[Entry]:
        found: Iterable[bytes] = await self._redis.zrangebylex(self._base + "assets", *asset_range(asset))
        return await self.read([member.rpartition(b"/")[2] for member in found])

    async def next_to_send(self) -> Entry | None:
        if await self.paused():
            return None
        found = await self.read(await self._redis.zrangebyscore(self._base + "queue", 0, time.time(), 0, 1))
        return found[0] if found else None

    async def raised_today(self) -> int:
        """In the last 24 hours."""
        return int(await self._redis.zcount(self._base + "counted", time.time() - DAY, "inf"))

    async def paused(self) -> str | None:
        why = await self._redis.get(self._base + "pause")
        return why.decode() if why else None

    async def pause(self, why: str, seconds: float | None) -> None:
        await self._redis.set(
            self._base + "pause", why, px=None if seconds is None else int(seconds * 1000) + 1
        )

    async def resume(self) -> None:
        await self._redis.delete(self._base + "pause")

    async def is_held(self) -> bool:
        return bool(await self._redis.get(self._store.keys.lease(self.lease)) == str(self.holder).encode())

    async def revision_floor(self) -> int:
        """A store that was rebuilt starts above the revisions that the lost one may have sent."""
        return int(await self._redis.hget(self._store.keys.meta, "revision_floor") or 0)
