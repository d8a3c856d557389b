"""Reads Odoo's equipment, maintenance requests and stock."""

import time
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from typing import Any

from wearplan_service.connectors.errors import Refused
from wearplan_service.connectors.history import (
    LONGEST_USUAL_WAIT,
    Equipment,
    History,
    Mark,
    Page,
    Stock,
    Table,
    Work,
    plain_text,
)
from wearplan_service.connectors.http import Connection
from wearplan_service.connectors.odoo.client import (
    EQUIPMENT,
    REQUESTS,
    OdooClient,
    from_odoo_time,
    linked_id,
    to_odoo_time,
)
from wearplan_service.connectors.odoo.stages import Stage, read_stages

_PAGE = 500
_OVERLAP = 120  # seconds: Odoo stamps a row when its transaction begins, and by default allows one this long
_PRODUCTS = "product.product"
_MODELS: dict[Table, str] = {"equipment": EQUIPMENT, "work": REQUESTS}
_ALL: dict[Table, list[object]] = {"equipment": [("active", "in", [True, False])], "work": []}
_REQUEST_FIELDS = ["archive", "close_date", "equipment_id", "maintenance_type", "request_date", "stage_id"]
_REQUEST_TIMES = {"create_date", "schedule_date"}
_EQUIPMENT_FIELDS = [
    "active", "category_id", "company_id", "effective_date", "name", "scrap_date", "serial_no", "write_date",
]  # fmt: skip


class OdooHistory(History):
    fields = ("name", "description")
    rewrites_completion = True

    def __init__(self, connection: Connection, more_fields: Collection[str]) -> None:
        self._odoo = OdooClient(connection)
        self._cells = [*self.fields, *more_fields]

    async def page(self, table: Table, since: Mark | None, after: str | None) -> Page:
        mark = None if after else await self._mark(table, since)
        domain = [*_ALL[table], ("id", ">", int(after or 0))]
        if since and since["newest"]:
            start = from_odoo_time(since["newest"]) + timedelta(seconds=1 if since["final"] else -_OVERLAP)
            domain.append(("write_date", ">=", to_odoo_time(start)))
        fields = _EQUIPMENT_FIELDS if table == "equipment" else await self._request_fields()
        found = await self._odoo.call(
            _MODELS[table], "search_read", domain=domain, fields=fields, order="id", limit=_PAGE
        )
        stages = await read_stages(self._odoo) if found and table == "work" else {}
        rows = {str(row["id"]): self._work(row, stages) if stages else _equipment(row) for row in found}
        return Page(rows, str(found[-1]["id"]) if len(found) == _PAGE else None, mark)

    async def keys(self, table: Table, expected: int) -> set[str] | None:
        if await self._odoo.call(_MODELS[table], "search_count", domain=_ALL[table]) == expected:
            return None
        return set(map(str, await self._odoo.call(_MODELS[table], "search", domain=_ALL[table])))

    async def stock(self, names: Collection[str]) -> dict[str, Stock]:
        """Products are matched by their internal reference, or else by their name."""
        if await self._odoo.built_in_id("stock", "group_stock_user") is None:
            return {}  # the Inventory app is not installed
        # A product whose stock Odoo does not track always shows 0.
        new = "is_storable" in await self._odoo.fields(_PRODUCTS)
        tracked = ("is_storable", "=", True) if new else ("type", "=", "product")
        rows = await self._odoo.call(
            _PRODUCTS,
            "search_read",
            domain=[tracked, "|", ("default_code", "in", list(names)), ("name", "in", list(names))],
            fields=["default_code", "name", "qty_available", "incoming_qty"],
        )
        found: dict[str, Stock] = {}
        for row in rows:
            name = row["default_code"] if row["default_code"] in names else row["name"]
            on_hand, on_order = found.get(name, Stock(0))
            found[name] = Stock(on_hand + row["qty_available"], (on_order or 0) + row["incoming_qty"])
        return found

    async def _mark(self, table: Table, since: Mark | None) -> Mark:
        """The newest time stamp, and whether every transaction up to it must have been committed by now."""
        rows = await self._odoo.call(
            _MODELS[table],
            "search_read",
            domain=[*_ALL[table], ("write_date", "!=", False)],
            fields=["write_date"],
            order="write_date desc",
            limit=1,
        )
        newest, now = rows[0]["write_date"] if rows else None, time.time()
        first_seen = since["first_seen"] if since and since["newest"] == newest else now
        return {"newest": newest, "first_seen": first_seen, "final": now > first_seen + _OVERLAP}

    async def _request_fields(self) -> list[str]:
        known = await self._odoo.fields(REQUESTS)
        if unknown := set(self._cells) - known:
            raise Refused(f"the mapping names {min(unknown)!r}, which is no field of a maintenance request")
        return sorted({*self._cells, *_REQUEST_FIELDS, *(_REQUEST_TIMES & known)})

    def _work(self, row: dict[str, Any], stages: Mapping[int | None, Stage]) -> Work:
        # Odoo's own screens call an archived request cancelled, whatever its stage.
        stage = Stage("Cancelled", "cancelled") if row["archive"] else stages[linked_id(row["stage_id"])]
        cells = {field: _cell(row[field]) for field in self._cells}
        return Work(
            equipment=str(row["equipment_id"][0]) if row["equipment_id"] else None,
            title=row["name"],
            status=stage.name,
            progress=stage.progress,
            type=_cell(row["maintenance_type"]),
            reported=_cell(row["request_date"]),
            created=_day(row.get("create_date")),
            completed=_cell(row["close_date"]),
            likelier_completion=_likelier_completion(row, stage),
            cells=cells | {"description": plain_text(row["description"])},
        )


def _likelier_completion(row: dict[str, Any], stage: Stage) -> str | None:
    """The day that the work was asked or planned for, if `close_date` is far later and may be Odoo's stamp.

    Odoo stamps it on a move to a second done stage, and when a request is made or imported as done.
    """
    closed = _day(row["close_date"])
    if not closed or not (stage.follows_done or closed == _day(row.get("create_date"))):
        return None
    days = (_day(row["request_date"]), _day(row.get("schedule_date")))
    expected = max((day for day in days if day and day <= closed), default=closed)
    wait = date.fromisoformat(closed) - date.fromisoformat(expected)
    return expected if wait > LONGEST_USUAL_WAIT else None


def _day(time: Any) -> str | None:
    return str(time)[:10] if time else None


def _equipment(row: dict[str, Any]) -> Equipment:
    archived = None if row["active"] else from_odoo_time(row["write_date"]).isoformat()
    return Equipment(
        code=_cell(row["serial_no"]),
        name=row["name"],
        category=_cell(row["category_id"]),
        site=_cell(row["company_id"]),
        installed=_cell(row["effective_date"]),
        retired=row["scrap_date"] or archived,
    )


def _cell(value: Any) -> Any:
    """A link becomes its record's name. Odoo gives false for any empty field."""
    if isinstance(value, list):
        return value[1] if len(value) == 2 and isinstance(value[1], str) else " ".join(map(str, value))
    return None if value is False else value
