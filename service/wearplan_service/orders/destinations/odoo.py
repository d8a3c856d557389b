"""Odoo Maintenance, through the JSON-2 API of Odoo 19."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from wearplan_service.orders.destinations.base import Refused
from wearplan_service.orders.destinations.line import Answer, Line
from wearplan_service.orders.destinations.tracker import Record, Tracker, as_html
from wearplan_service.orders.entry import Completion, Seen
from wearplan_service.orders.order import Order
from wearplan_service.settings.orders import OrderSettings

_REQUESTS = "maintenance.request"
_MODULE = "wearplan"  # the prefix of the requests' external ids
_CONTEXT = {"tz": "UTC"}  # `load` reads times in the user's zone
_FIELDS = [
    "archive",
    "close_date",
    "description",
    "done",
    "maintenance_type",
    "schedule_date",
    "schedule_end",
    "stage_id",
    "write_date",
]


class Odoo(Tracker):
    def __init__(self, line: Line, terms: OrderSettings, secret: str) -> None:
        self._line = line
        self._url = terms.url.rstrip("/")
        self._headers = {"Authorization": f"bearer {secret}"}
        if terms.database:
            self._headers["X-Odoo-Database"] = terms.database
        self._scrap: int | None = None

    async def find(self, order: Order) -> Record | None:
        number = await self._resolve(_MODULE, order.id)
        if number is None:
            return None
        if not number or not (records := await self.read([str(number)])):
            raise Refused("the key's user may not see this request; make them an Equipment Manager")
        return records[0]

    async def read(self, numbers: Sequence[str]) -> list[Record]:
        if self._scrap is None:
            self._scrap = await self._resolve("maintenance", "stage_4") or 0
        domain = [("id", "in", [int(number) for number in numbers])]
        rows = await self._call(_REQUESTS, "search_read", domain=domain, fields=_FIELDS)
        return [Record(self._seen(row), row) for row in rows]

    async def create(self, order: Order) -> str:
        values = {
            "id": f"{_MODULE}.{order.id}",
            "name": order.title,
            "maintenance_type": "preventive",
            "description": as_html(order.description),
            "schedule_date": _text(order.date),
        }
        if equipment := await self._equipment(order.asset):
            values["equipment_id/.id"] = str(equipment)
        # Unlike `create`, `load` files the request under an external id, of which there can be only one.
        loaded = await self._call(_REQUESTS, "load", fields=list(values), data=[list(values.values())])
        if not loaded["ids"]:
            raise Refused(self._line.quoted("; ".join(fault["message"] for fault in loaded["messages"])))
        return str(loaded["ids"][0])

    async def change(self, record: Record, order: Order, **more: object) -> None:
        start, end = record.fields["schedule_date"], record.fields["schedule_end"]
        duration = _moment(end) - _moment(start) if start and end else timedelta(hours=1)
        await self._write(
            record,
            order.description,
            name=order.title,
            schedule_date=_text(order.date),
            schedule_end=_text(order.date + duration),
            **more,
        )

    async def cancel(self, record: Record, note: str) -> None:
        await self._write(record, note, archive=True, recurring_maintenance=False)

    async def reopen(self, record: Record, order: Order) -> str:
        await self.change(record, order, archive=False)
        return str(record.seen.number)

    def _seen(self, row: dict[str, Any]) -> Seen:
        planned = _moment(row["schedule_date"]).timestamp() if row["schedule_date"] else None
        seen = Seen("open", planned, str(row["id"]))
        scrapped = row["stage_id"] and row["stage_id"][0] == self._scrap
        if row["done"] and not scrapped:
            return seen._replace(status="completed", completion=_completion(row))
        return seen._replace(status="cancelled") if row["archive"] or scrapped else seen

    async def _equipment(self, asset: str | None) -> int | None:
        """The one whose serial number, or else whose name, is the asset's."""
        for field in ("serial_no", "name") if asset else ():
            found = await self._call("maintenance.equipment", "search", domain=[(field, "=", asset)], limit=2)
            if len(found) == 1:
                return int(found[0])
        return None

    async def _resolve(self, module: str, name: str) -> int | None:
        """The record with this external id; 0 if the key's user may not see it."""
        answer = await self._post("ir.model.data", "check_object_reference", module=module, xml_id=name)
        # Odoo says that there is none by raising, which names the id in any language.
        fault = answer.json() if answer.status >= 400 else None
        if (
            isinstance(fault, dict)
            and fault.get("name") == "builtins.ValueError"
            and name in fault["message"]
        ):
            return None
        return int(self._result(answer)[1])

    async def _write(self, record: Record, text: str, **values: object) -> None:
        values["description"] = as_html(text, record.fields["description"])
        await self._call(_REQUESTS, "write", ids=[record.fields["id"]], vals=values)

    async def _call(self, model: str, method: str, **arguments: object) -> Any:
        return self._result(await self._post(model, method, **arguments))

    async def _post(self, model: str, method: str, **arguments: object) -> Answer:
        url, body = f"{self._url}/json/2/{model}/{method}", arguments | {"context": _CONTEXT}
        return await self._line.request("POST", url, json=body, headers=self._headers)

    def _result(self, answer: Answer) -> Any:
        self._line.check(answer, lambda fault: fault["message"])
        if (result := answer.json()) is None:
            raise ValueError("not JSON")
        return result


def _completion(row: dict[str, Any]) -> Completion:
    """Odoo keeps only the day. The last edit gives the time, unless that was on another day."""
    moment = _moment(row["write_date"])
    if row["close_date"] and (closed := date.fromisoformat(row["close_date"])) < moment.date():
        moment = datetime.combine(closed, time(12), UTC)
    failed = row["maintenance_type"] == "corrective"
    return Completion("failed" if failed else "replaced", moment.timestamp(), exact=False)


def _text(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S}"


def _moment(text: str) -> datetime:
    return datetime.fromisoformat(text).replace(tzinfo=UTC)
