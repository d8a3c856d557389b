"""What the store holds of each source: a copy of its rows, how far they have been read, and how it fares.

Keys:
    state:source_place  a `StateTable`: source -> its `Place`
    state:source_row    a `StateTable`: SOURCE/TABLE/KEY -> the row as last read, or null once it is deleted
    source-status       hash: source -> its `Status`. Only the metrics read it, so it is not restored
"""

from collections.abc import AsyncIterator, Mapping
from typing import Any

from pydantic import BaseModel, Field
from pydantic_core import to_json

from wearplan_service.store.server.connection import Store
from wearplan_service.store.state.kinds import StateTable

_BATCH = 500


class TablePlace(BaseModel):
    """How far one of a source's tables has been read."""

    mark: dict[str, Any] | None = None
    """Where the last whole read ended. None before the first."""
    after: str | None = None
    """Where the next page of an unfinished read starts."""
    next_mark: dict[str, Any] | None = None
    """What `mark` becomes when that read ends."""
    rows: int = 0
    """How many rows the copy had."""


class Place(BaseModel):
    query: str = ""
    """A digest of the settings that decide what is read."""
    tables: dict[str, TablePlace] = Field(default_factory=dict)
    loaded: bool = False
    """The whole history has been stored as events once."""
    next_full_read: float = 0
    """When to read every row again; 0 until they have been read once."""
    stock: dict[str, dict[str, int]] = Field(default_factory=dict)
    """The terms last set from the system's stock, by part."""


class Status(BaseModel):
    current_at: float
    """Every change made before this time is stored. Until the first load ends, it is when that began."""
    rows: dict[str, int] = Field(default_factory=dict)
    """The number of work orders with each fate."""


class _Row(BaseModel):
    row: dict[str, Any] | None


class _RowTable(StateTable):
    async def of_source(self, store: Store, source: str) -> AsyncIterator[tuple[str, str, dict[str, Any]]]:
        """Each row with its table and its key."""
        async for page in self.dump(store):
            for record in page:
                name, table, key = record.key.split("/", 2)
                if name == source and record.value["row"] is not None:
                    yield table, key, record.value["row"]

    async def save(self, store: Store, source: str, table: str, rows: Mapping[str, BaseModel | None]) -> None:
        keys = list(rows)
        for at in range(0, len(keys), _BATCH):
            batch = keys[at : at + _BATCH]
            names = [f"{source}/{table}/{key}" for key in batch]
            request = {"table": self._hash(store), "kind": self.kind, "keys": names}
            await store.run("state/save_state", request, *(to_json({"row": rows[key]}) for key in batch))


PLACES = StateTable("source_place", Place)
ROWS = _RowTable("source_row", _Row)


async def read_status(store: Store, source: str) -> Status | None:
    stored = await store.redis.hget(store.keys.named("source-status"), source)
    return Status.model_validate_json(stored) if stored else None


async def save_status(store: Store, source: str, status: Status) -> None:
    await store.write(
        ("HSET", store.keys.named("source-status"), source, status.model_dump_json()), durable=False
    )
