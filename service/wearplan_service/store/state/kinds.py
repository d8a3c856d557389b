"""Keeps state (see `messages/state.py`) so that it can be dumped and restored.

Keys:
    state:KIND  hash of a `StateTable`: key -> the version, a space, and the value as JSON
"""

from collections.abc import AsyncIterator
from typing import Any, Protocol

from pydantic import BaseModel
from pydantic_core import from_json, to_json

from wearplan_service.messages.state import State
from wearplan_service.store.server.connection import Store

_PAGE = 500


class StateKind(Protocol):
    """What the owner of one kind of state supplies. A module with these two functions will do.

    Each script that changes such state must also call `publish_state` (in `prelude.lua`).
    """

    def dump(self, store: Store, /) -> AsyncIterator[list[State]]:
        """Every record of this kind, in pages."""

    async def restore(self, store: Store, record: State, /) -> bool:
        """Writes the record if its version is higher than the stored one, and says whether it did.

        Raises `ValueError` if the value is not one of this kind.
        """


class StateTable:
    """A whole `StateKind`, for state that needs no indexes. Each value must fit `model`."""

    def __init__(self, kind: str, model: type[BaseModel]) -> None:
        self.kind = kind
        self._model = model

    async def get(self, store: Store, key: str) -> State | None:
        stored = await store.redis.hget(self._hash(store), key)
        return self._parse(key, stored) if stored else None

    async def put(
        self, store: Store, key: str, value: dict[str, Any], *, after: State | None
    ) -> State | None:
        """Writes the version after the one that was read. None if another writer got there first."""
        record = State(kind=self.kind, key=key, version=after.version + 1 if after else 1, value=value)
        return record if await self.restore(store, record) else None

    async def dump(self, store: Store) -> AsyncIterator[list[State]]:
        cursor = None
        while cursor != 0:
            cursor, page = await store.redis.hscan(self._hash(store), cursor or 0, count=_PAGE)
            yield [self._parse(key.decode(), stored) for key, stored in page.items()]

    async def restore(self, store: Store, record: State) -> bool:
        self._model.model_validate(record.value)
        request = {
            "table": self._hash(store),
            "kind": self.kind,
            "keys": [record.key],
            "version": record.version,
        }
        return bool(await store.run("state/save_state", request, to_json(record.value)))

    def _hash(self, store: Store) -> str:
        return store.keys.named(f"state:{self.kind}")

    def _parse(self, key: str, stored: bytes) -> State:
        version, _, value = stored.partition(b" ")
        return State(kind=self.kind, key=key, version=int(version), value=from_json(value))
