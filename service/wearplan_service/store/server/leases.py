"""Lets one worker at a time do a piece of work. A lease expires if its holder dies or stalls."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from uuid import uuid4

from wearplan_service.store.server.connection import Store, StoreError

TERM = 6000  # milliseconds for which a lease lasts unless it is renewed


class OwnLease:
    """A named lease, as one would-be holder sees it."""

    def __init__(self, store: Store, name: str) -> None:
        self._store = store
        self.key = store.keys.lease(name)
        self.holder = uuid4().hex

    async def take(self) -> bool:
        """Takes the lease if it is free, and says whether this holder has it.

        This works on a full Redis, because the jobs that empty it and report on it need leases too.
        """
        request = {"key": self.key, "holder": self.holder, "term": TERM}
        return bool(
            await self._store.run("server/try_lease", request, guarded=False, durable=False, when_full=True)
        )

    async def renew(self) -> None:
        await _set_term(self._store, [self.key], self.holder, TERM)

    async def release(self) -> None:
        with suppress(StoreError):  # it then expires by itself
            await _set_term(self._store, [self.key], self.holder, 0)


@asynccontextmanager
async def renewing(store: Store, keys: Iterable[str], holder: str) -> AsyncIterator[None]:
    """Keeps leases for as long as the block runs."""
    held = list(keys)

    async def keep_renewing() -> None:
        while not renewal.cancelling():  # on Python 3.11, redis-py can swallow the cancellation itself
            await asyncio.sleep(TERM / 4000)
            with suppress(StoreError):
                await _set_term(store, held, holder, TERM)

    renewal = asyncio.create_task(keep_renewing())
    try:
        yield
    finally:
        renewal.cancel()


@asynccontextmanager
async def lease(store: Store, name: str) -> AsyncIterator[str]:
    """Waits for the named lease, and gives its holder's token. Writes must check that it is still held."""
    own = OwnLease(store, name)
    while not await own.take():
        await asyncio.sleep(0.5)
    try:
        async with renewing(store, [own.key], own.holder):
            yield own.holder
    finally:
        await own.release()


async def _set_term(store: Store, keys: Iterable[str], holder: str, term: int) -> None:
    request = {"keys": list(keys), "holder": holder, "term": term}
    await store.run("server/renew", request, guarded=False, durable=False)
