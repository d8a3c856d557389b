"""A copy of a source's rows, kept up to date by reading only what has changed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from hashlib import blake2b
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import to_json

from wearplan_service.connectors.errors import Refused, expecting_known_form
from wearplan_service.connectors.history import Equipment, History, Table, Work
from wearplan_service.settings.sources import SourceSettings
from wearplan_service.sources.dating import with_known_completion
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
    before: dict[Table, dict[str, Any]] = field(default_factory=lambda: defaultdict(dict))
    """What each changed row was when this was last cleared. None stands for a row that is new."""
    work_on: dict[str | None, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The keys of the work on each piece of equipment."""
    issued: Counter[str] = field(default_factory=Counter)
    """For each item, in capitals, the number of completed jobs that it was issued to."""

    def rows(self, table: Table) -> dict[str, Any]:
        return self.equipment if table == "equipment" else self.work

    def put(self, table: Table, key: str, row: Any) -> None:
        """None deletes the row."""
        old = self.rows(table).pop(key, None)
        if isinstance(old, Work):
            self.work_on[old.equipment].discard(key)
            self.issued.subtract(_items_used(old))
        if isinstance(row, Work):
            self.work_on[row.equipment].add(key)
            self.issued.update(_items_used(row))
        if row is not None:
            self.rows(table)[key] = row

    def excerpt(self, equipment: Collection[str | None], *, as_before: bool = False) -> "Copy":
        """The rows of some equipment, which must include all that the changed rows were and are on."""
        excerpt = Copy(self.options)
        work = {key for piece in equipment for key in self.work_on[piece]}
        for table, keys in zip(TABLES, (filter(None, equipment), work), strict=True):
            rows = {key: self.rows(table).get(key) for key in keys}
            for key, row in (rows | self.before[table] if as_before else rows).items():
                excerpt.put(table, key, row)
        return excerpt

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
                    await self._take(table, self._as_known(history, rows))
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
            await self._take(table, self._as_known(history, page.rows))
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
            for key in filter(self.work_on.get, gone):
                gone[key] = rows[key].model_copy(update={"retired": rows[key].retired or now})
        count = sum(row != rows[key] for key, row in gone.items())
        if count > max(_FEW, self.options.max_deleted * len(rows)):
            raise ManyDeleted(count, table, len(rows))
        await self._take(table, gone)
        self.place.tables[table].rows = len(rows)
        await self.save_place()

    def _as_known(self, history: History, rows: Mapping[str, Equipment | Work]) -> dict[str, Any]:
        return {
            key: with_known_completion(row, self.work.get(key))
            if history.rewrites_completion and isinstance(row, Work)
            else row
            for key, row in rows.items()
        }

    async def _take(self, table: Table, read: dict[str, Any]) -> None:
        rows = self.rows(table)
        changed_rows = {key: row for key, row in read.items() if rows.get(key) != row}
        await self.save_rows(table, changed_rows)
        for key, row in changed_rows.items():
            self.before[table].setdefault(key, rows.get(key))
            self.put(table, key, row)


def _items_used(job: Work) -> list[str]:
    return [item.upper() for item in job.items] if job.progress == "done" else []


def query_digest(options: SourceSettings, fields: list[str]) -> str:
    """Differs whenever the settings would make the same record give another row."""
    read_by = options.model_dump(
        include={"statuses", "failure_types", "synonyms", "kind", "database", "site", "lang"}
    )
    return blake2b(to_json([read_by, fields]), digest_size=8).hexdigest()
