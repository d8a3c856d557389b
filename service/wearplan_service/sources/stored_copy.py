"""Keeps a source's copy in the store, so that any worker can go on from the place reached."""

from typing import Self

from pydantic import BaseModel

from wearplan_service.connectors.history import Equipment, Table, Work
from wearplan_service.settings.sources import SourceSettings
from wearplan_service.sources.copy import TABLES, Copy
from wearplan_service.store.server.connection import Store
from wearplan_service.store.state.sources import PLACES, ROWS, Place


class Outdated(Exception):
    """Another worker, or a restore, has written the source's place since it was read."""


class StoredCopy(Copy):
    def __init__(self, store: Store, options: SourceSettings) -> None:
        super().__init__(options)
        self._store = store

    async def load(self, query: str) -> Self:
        self._saved = await PLACES.get(self._store, self.options.name)
        self.place = Place.model_validate(self._saved.value if self._saved else {})
        async for table, key, row in ROWS.of_source(self._store, self.options.name):
            if table == "equipment":
                self.put("equipment", key, Equipment.model_validate(row))
            else:
                self.put("work", key, Work.model_validate(row))
        # The marks mean nothing for another query, or if a restore brought only some of the rows.
        tables = self.place.tables
        incomplete = any(table in tables and len(self.rows(table)) < tables[table].rows for table in TABLES)
        if incomplete or self.place.query != query:
            self.place.query, self.place.tables, self.place.next_full_read = query, {}, 0
        return self

    async def check(self) -> None:
        if await PLACES.get(self._store, self.options.name) != self._saved:
            raise Outdated

    async def save_rows(self, table: Table, rows: dict[str, BaseModel | None]) -> None:
        await ROWS.save(self._store, self.options.name, table, rows)

    async def save_place(self) -> None:
        value = self.place.model_dump()
        if self._saved is None or value != self._saved.value:
            self._saved = await PLACES.put(self._store, self.options.name, value, after=self._saved)
            if self._saved is None:
                raise Outdated
