"""Reads Maximo's assets with their meters, its work orders and its stock."""

from collections import Counter, defaultdict
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from itertools import count

from wearplan_service.connectors.history import Equipment, History, Mark, Page, Stock, Table, Work, plain_text
from wearplan_service.connectors.http import Connection
from wearplan_service.connectors.maximo import statuses
from wearplan_service.connectors.maximo.client import (
    WORK_ORDERS,
    MaximoClient,
    Row,
    can_be_queried,
    literal,
    one_of,
)

_TEXT = "description_longdescription"
_INVENTORY = "mxapiinventory"
_ITEMS_A_QUERY = 50
_PAGE_MARK = '"'  # comes before a page's number in `after`. No key in a query has one
_ASSET_FIELDS = (
    "assetnum,description,assettype,siteid,installdate,status,statusdate,changedate,"
    "assetmeter{metername,lastreading,lastreadingdate,lifetodate,meter.metertype}"
)
_WORK_FIELDS = (
    "wonum,assetnum,istask,worktype,reportdate,faildate,matusetrans{itemnum,quantity},"
    + statuses.STATUS_FIELDS
)


class MaximoHistory(History):
    fields = ("description", _TEXT, "problemcode")

    def __init__(self, connection: Connection, more_fields: Collection[str]) -> None:
        self._maximo = MaximoClient(connection)
        self._options = connection.options
        self._cells = [*self.fields, *more_fields]

    async def page(self, table: Table, since: Mark | None, after: str | None) -> Page:
        if table == "equipment":
            structure, key, select = "mxapiasset", "assetnum", _ASSET_FIELDS
        else:
            cells = [field for field in self._cells if field not in _WORK_FIELDS.split(",")]
            structure, key, select = WORK_ORDERS, "wonum", ",".join([*cells, _WORK_FIELDS])
        # Maximo stamps each change of a row with a rising number, and can return the rows above one.
        changes = {"lastfetchts": since["rowstamp"]} if since and since["rowstamp"] else {}
        start, _, number = (after or "").partition(_PAGE_MARK)
        paging = {"oslc.orderBy": f"+{key}", **({"pageno": number} if number else {})}
        found, more, rowstamp = await self._maximo.query(
            structure,
            select,
            [f"{key}>{literal(start)}"] if start else [],
            {**paging, "fetchmodedelta": 1, **changes},
        )
        convert = self._equipment if table == "equipment" else self._work
        rows = {row[key]: convert(row) for row in found if not row.get("istask")}
        mark = {"rowstamp": rowstamp} if rowstamp and found else since
        # The next page starts after the last key that a query can hold, or else is found by its number.
        starts = [row[key] for row in found if can_be_queried(row[key])]
        following = starts[-1] if starts else f"{start}{_PAGE_MARK}{int(number or 1) + 1}"
        return Page(rows, following if more and found else None, mark)

    async def stock(self, names: Collection[str]) -> dict[str, Stock]:
        """Items are matched by their number, and summed over the site's storerooms unless one is set."""
        wanted = {name.upper(): name for name in names if can_be_queried(name)}
        numbers, totals = sorted(wanted), defaultdict[str, float](float)
        for at in range(0, len(numbers), _ITEMS_A_QUERY):
            for (number, _), balance in (await self._balances(numbers[at : at + _ITEMS_A_QUERY])).items():
                totals[wanted[number.upper()]] += balance
        return {name: Stock(total) for name, total in totals.items()}

    async def _balances(self, numbers: Collection[str]) -> dict[tuple[str, str], float]:
        """By item and storeroom."""
        where, balances = [one_of("itemnum", numbers)], dict[tuple[str, str], float]()
        if self._options.storeroom:
            where.append(f"location={literal(self._options.storeroom)}")
        for page in count(1):
            paging = {"oslc.orderBy": "+itemnum,+location", "pageno": page}
            rows, more, _ = await self._maximo.query(
                _INVENTORY, "itemnum,location,curbaltotal", where, paging
            )
            before = len(balances)
            balances |= {(row["itemnum"], row.get("location", "")): row.get("curbaltotal", 0) for row in rows}
            if not more or len(balances) == before:
                break
        return balances

    def _equipment(self, row: Row) -> Equipment:
        retired = "status" in row and statuses.internal_status(row, self._options) == "DECOMMISSIONED"
        changed = row.get("statusdate") or row.get("changedate") or str(datetime.now(UTC).date())
        meters, counts_use = {}, {}
        for meter in row.get("assetmeter", ()):
            # A meter that was never read has neither field, and one that records a condition holds a word.
            with suppress(KeyError, ValueError):
                value = meter.get("lifetodate") or str(meter["lastreading"]).replace(",", "")
                meters[meter["metername"]] = meter["lastreadingdate"], float(value)
                if (continuous := _is_continuous(meter)) is not None:
                    counts_use[meter["metername"]] = continuous
        return Equipment(
            code=row["assetnum"],
            name=row.get("description") or row["assetnum"],
            category=row.get("assettype"),
            site=row.get("siteid"),
            installed=row.get("installdate"),
            retired=changed if retired else None,
            meters=meters,
            counts_use=counts_use,
        )

    def _work(self, row: Row) -> Work:
        progress = statuses.progress(row, self._options)
        no_work = progress is None and statuses.closed_without_work(row, self._options)
        failure = statuses.is_failure(row, self._options)
        only_the_problem_says = failure and row.get("worktype") not in self._options.failure_types
        used = Counter[str]()
        for movement in row.get("matusetrans", ()):
            used[movement.get("itemnum", "")] -= movement.get("quantity", 0)  # an issue is negative
        return Work(
            equipment=row.get("assetnum"),
            title=row.get("description", ""),
            status=f"{row['status']} with no work" if no_work else row["status"],
            progress=progress,
            type="failed" if only_the_problem_says else row.get("worktype"),
            reported=row.get("faildate") or row.get("reportdate"),
            completed=row.get("actfinish") or (row.get("statusdate") if progress != "open" else None),
            items=sorted(item for item, quantity in used.items() if item and quantity > 0),
            cells={field: row.get(field) for field in self._cells} | {_TEXT: plain_text(row.get(_TEXT))},
        )


def _is_continuous(meter: Row) -> bool | None:
    """None if Maximo does not show the meter's type. Only a continuous one has a total for its life."""
    definition = meter.get("meter", meter)
    if kind := definition.get("metertype_maxvalue") or definition.get("metertype"):
        return bool(kind == "CONTINUOUS")
    return True if meter.get("lifetodate") else None
