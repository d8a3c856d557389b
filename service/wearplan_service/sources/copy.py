"""A copy of a source's rows, kept up to date by reading only what has changed."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from hashlib import blake2b
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import to_json

from wearplan_service.connectors.errors import Refused, expecting_known_form
from wearplan_service.connectors.history import Equipment, History, Table, Work
from wearplan_service.settings.sources import SourceSettings
from wearplan_service.store.state.sources import Place, TablePlace

TABLES: tuple[Table, ...] = get_args(Table)

_FEW = 10  # so few rows may vanish at once whatever their share


class ManyDeleted(Refused):
    def __init__(self, gone: int, table: Table, of: int) -> None:
        super().__init__(f"{gone:,} of its {of:,} rows of {table} have vanished, so none was retracted")


@dataclass
class Copy:
    """Lives in memory. `StoredCopy` also keeps it in the store."""

    options: SourceSettings
    place: Place = field(default_factory=Place)
    equipment: dict[str, Equipment] = field(default_factory=dict)
    work: dict[str, Work] = field(default_factory=dict)
    changed: bool = True
    """Some row has changed since this was last cleared."""

    def rows(self, table: Table) -> dict[str, Any]:
        return self.equipment if table == "equipment" else self.work

    async def read_changes(self, history: History) -> None:
        """Goes on from the place reached, which may be in the middle of a read."""
        with expecting_known_form():
            for table in TABLES:
                await self._read_changes(history, table)
                if (keys := await history.keys(table, len(self.rows(table)))) is not None:
                    await self._keep_only(table, keys)

    async def read_everything(self, history: History) -> None:
        """Finds what a system does not report as a change, such as a deletion or a new meter reading."""
        with expecting_known_form():
            for table in TABLES:
                keys, after = set[str](), None
                while True:
                    rows, after = (await history.page(table, None, after))[:2]
                    await self._take(table, dict(rows))
                    keys.update(rows)
                    if after is None:
                        break
                await self._keep_only(table, keys)

    async def save_rows(self, table: Table, rows: dict[str, BaseModel | None]) -> None:
        """None stands for a deleted row."""

    async def save_place(self) -> None:
        pass

    async def _read_changes(self, history: History, table: Table) -> None:
        place = self.place.tables.setdefault(table, TablePlace())
        while True:
            page = await history.page(table, place.mark, place.after)
            if page.after is not None and page.after == place.after:
                raise ValueError("the same page came twice")
            await self._take(table, dict(page.rows))
            next_mark = page.mark if place.after is None else place.next_mark
            place.after, place.rows = page.after, len(self.rows(table))
            place.mark, place.next_mark = (place.mark, next_mark) if page.after else (next_mark, None)
            await self.save_place()
            if page.after is None:
                return

    async def _keep_only(self, table: Table, keys: set[str]) -> None:
        rows = self.rows(table)
        gone: dict[str, Equipment | None] = dict.fromkeys(rows.keys() - keys)
        if table == "equipment":
            # Equipment with work cannot be deleted, so it has moved out of sight. Its history still counts.
            now = datetime.now(UTC).isoformat(timespec="seconds")
            for key in gone.keys() & {one.equipment for one in self.work.values()}:
                gone[key] = rows[key].model_copy(update={"retired": rows[key].retired or now})
        count = sum(row != rows[key] for key, row in gone.items())
        if count > max(_FEW, self.options.max_deleted * len(rows)):
            raise ManyDeleted(count, table, len(rows))
        await self._take(table, gone)
        self.place.tables[table].rows = len(rows)
        await self.save_place()

    async def _take(self, table: Table, read: dict[str, Any]) -> None:
        rows = self.rows(table)
        changed_rows = {key: row for key, row in read.items() if rows.get(key) != row}
        await self.save_rows(table, changed_rows)
        self.changed |= bool(changed_rows)
        for key, row in changed_rows.items():
            if row is None:
                del rows[key]
            else:
                rows[key] = row


def query_digest(options: SourceSettings, fields: list[str]) -> str:
    """Differs whenever the settings would make the same record give another row."""
    read_by = options.model_dump(
        include={"statuses", "failure_types", "synonyms", "kind", "database", "site"}
    )
    return blake2b(to_json([read_by, fields]), digest_size=8).hexdigest()
