"""Files wearplan's orders in Maximo, and reads them back.

A replacement is a work order. A request for spares is a purchase requisition if the settings name a
storeroom, and otherwise a work order with no asset and no work type.
"""

from base64 import b32encode
from collections.abc import Mapping
from datetime import timedelta
from hashlib import blake2b
from typing import NamedTuple

from wearplan_service.connectors.destination import Record, Tracker, as_html
from wearplan_service.connectors.errors import Refused, Unavailable
from wearplan_service.connectors.http import Connection
from wearplan_service.connectors.maximo import statuses
from wearplan_service.connectors.maximo.client import WORK_ORDERS, MaximoClient, Row, from_maximo_time
from wearplan_service.connectors.wording import title_among_jobs
from wearplan_service.messages.orders import Completion, OrderState, WorkOrder

_TEXT = "description_longdescription"
_TITLE = 100  # characters
_MEMO = 50
_NUMBERS = 10  # a cancelled record cannot be reopened, so each reopening takes the order's next number


class _Structure(NamedTuple):
    name: str
    key: str
    fields: str


_WORK_ORDER = _Structure(
    WORK_ORDERS,
    "wonum",
    f"wonum,assetnum,worktype,problemcode,targstartdate,targcompdate,schedstart,{_TEXT},"
    + statuses.STATUS_FIELDS,
)
_REQUISITION = _Structure("mxapipr", "prnum", f"prnum,status,requireddate,{_TEXT}")


class MaximoDestination(Tracker):
    """A record's number comes from the order's id. It is Maximo's own key, so there can be only one."""

    def __init__(self, connection: Connection) -> None:
        self._maximo = MaximoClient(connection)
        self._options = connection.options

    async def find(self, order: WorkOrder) -> Record | None:
        numbers = _numbers(order)
        records = await self.read(dict.fromkeys(numbers, order))
        return max(records, key=lambda record: numbers.index(str(record.state.number)), default=None)

    async def read(self, orders: Mapping[str, WorkOrder]) -> list[Record]:
        # A request for spares is a work order too, if it was made before the storeroom was set.
        rows = await self._rows(_WORK_ORDER, list(orders))
        records = [Record(self._state(row, orders[row["wonum"]]), row) for row in rows]
        requisitions = [number for number, order in orders.items() if self._is_requisition(order)]
        rows = await self._rows(_REQUISITION, requisitions)
        return records + [Record(self._requisition_state(row), row) for row in rows]

    async def create(self, order: WorkOrder, number: str | None = None) -> OrderState:
        number = number or _numbers(order)[0]
        structure = _REQUISITION if self._is_requisition(order) else _WORK_ORDER
        values = {structure.key: number, **self._values(structure, order, {})}
        if order.asset:
            values |= {"assetnum": order.asset, "worktype": self._options.work_type}
        try:
            await self._maximo.create(structure.name, values)
        except Refused:
            if await self._rows(structure, [number]):
                raise Unavailable("an earlier try has just arrived") from None
            raise
        return OrderState("open", order.date.timestamp(), number)

    async def change(self, record: Record, order: WorkOrder) -> None:
        structure = _structure_of(record)
        values = self._values(structure, order, record.fields)
        await self._maximo.update(structure.name, record.fields, values)

    async def cancel(self, record: Record, order: WorkOrder, note: str) -> None:
        """Maximo cancels only what waits for approval, so an approved order first goes back to that."""
        memo, synonyms = note.removeprefix("Withdrawn by ")[:_MEMO], self._options.synonyms
        approved = statuses.internal_status(record.fields, self._options) != "WAPPR"
        if approved:
            await self._set_status(record, synonyms.get("WAPPR", "WAPPR"), memo)
        try:
            await self._set_status(record, synonyms.get("CAN", "CAN"), memo)
        except Refused:
            if approved:
                await self._set_status(record, record.fields["status"], "wearplan could not cancel it")
            raise

    async def reopen(self, record: Record, order: WorkOrder) -> OrderState:
        numbers = _numbers(order)
        if not (later := numbers[numbers.index(str(record.state.number)) + 1 :]):
            raise Refused(f"it has been cancelled {_NUMBERS} times already")
        return await self.create(order, later[0])

    def _is_requisition(self, order: WorkOrder) -> bool:
        return order.kind == "spares" and self._options.storeroom is not None

    async def _rows(self, structure: _Structure, numbers: list[str]) -> list[Row]:
        return await self._maximo.by_key(structure.name, structure.fields, structure.key, numbers)

    async def _set_status(self, record: Record, status: str, memo: str) -> None:
        values = {"status": status, "memo": memo}
        await self._maximo.update(_structure_of(record).name, record.fields, values, "wsmethod:changeStatus")

    def _values(self, structure: _Structure, order: WorkOrder, row: Row) -> Row:
        """`row` is the record as it stands, whose notes and duration are kept."""
        title = title_among_jobs(order)
        title = title if len(title) <= _TITLE else f"{title[: _TITLE - 3]}..."
        values, date = {"description": title, _TEXT: as_html(order.description, row.get(_TEXT))}, order.date
        if structure is _REQUISITION:
            line = {"itemnum": order.part, "orderqty": order.quantity, "storeloc": self._options.storeroom}
            return {**values, "requireddate": date.isoformat(), "prline": [{"prlinenum": 1, **line}]}
        start, end = row.get("targstartdate"), row.get("targcompdate")
        duration = from_maximo_time(end) - from_maximo_time(start) if start and end else timedelta(hours=1)
        return {**values, "targstartdate": date.isoformat(), "targcompdate": (date + duration).isoformat()}

    def _state(self, row: Row, order: WorkOrder) -> OrderState:
        # A planner may schedule the work, and leave its target as it is.
        state = OrderState("open", _seconds(row.get("schedstart") or row.get("targstartdate")), row["wonum"])
        progress = statuses.progress(row, self._options)
        asset = row.get("assetnum")
        if order.asset and asset and asset.casefold() != order.asset.casefold():  # Maximo uses capitals
            return state._replace(status="cancelled", warning=f"it was moved to another asset, {asset}")
        if progress is None and statuses.closed_without_work(row, self._options):
            if order.kind != "spares" and order.status != "completed":
                return state._replace(status="cancelled", warning="it was closed with no work recorded")
            progress = "done"  # it needs no work, or was seen completed before it was closed
        if progress == "done":
            finished = from_maximo_time(row.get("actfinish") or row["statusdate"]).timestamp()
            failed = statuses.is_failure(row, self._options)
            done = Completion("failed" if failed else "replaced", finished, exact=bool(row.get("actfinish")))
            return state._replace(status="completed", completion=done)
        if progress == "cancelled":
            return state._replace(status="cancelled")
        unknown = f"its status, {row['status']}, is not known; say what it means in `statuses`"
        return state._replace(in_progress=progress != "open", warning=None if progress else unknown)

    def _requisition_state(self, row: Row) -> OrderState:
        """Once approved, a requisition is the buyer's, and is left alone."""
        state = OrderState("open", _seconds(row.get("requireddate")), row["prnum"])
        status = statuses.internal_status(row, self._options)
        if status in ("CAN", "COMP", "CLOSE"):
            return state._replace(status="cancelled" if status == "CAN" else "completed")
        return state._replace(in_progress=status != "WAPPR")


def _structure_of(record: Record) -> _Structure:
    return _REQUISITION if _REQUISITION.key in record.fields else _WORK_ORDER


def _numbers(order: WorkOrder) -> list[str]:
    """Ten characters, the field's shortest known length. Maximo holds these, so they must never change."""
    digests = (blake2b(f"{order.id}/{index}".encode(), digest_size=10).digest() for index in range(_NUMBERS))
    return [b32encode(digest).decode()[:10] for digest in digests]


def _seconds(text: str | None) -> float | None:
    return from_maximo_time(text).timestamp() if text else None
