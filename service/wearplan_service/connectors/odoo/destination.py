"""Files wearplan's orders as maintenance requests in Odoo, and reads them back."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, time
from itertools import product
from typing import Any

from wearplan_service.connectors.destination import Record, Tracker, as_html
from wearplan_service.connectors.errors import Hidden, Refused
from wearplan_service.connectors.http import Connection
from wearplan_service.connectors.odoo.client import (
    EQUIPMENT,
    REQUESTS,
    UNTRANSLATED,
    OdooClient,
    from_odoo_time,
    linked_id,
    to_odoo_time,
)
from wearplan_service.connectors.odoo.stages import Stage, read_stages
from wearplan_service.connectors.wording import title_among_jobs
from wearplan_service.messages.orders import Completion, OrderState, WorkOrder

_MODULE = "wearplan"  # the prefix of the requests' external ids
_TO_DO = "maintenance.mail_act_maintenance_request"  # the activity that Odoo schedules with a request
_FIELDS = {
    "archive", "close_date", "company_id", "description", "equipment_id", "maintenance_type",
    "schedule_date", "schedule_end", "stage_id", "write_date",
}  # fmt: skip


class OdooDestination(Tracker):
    def __init__(self, connection: Connection) -> None:
        self._odoo = OdooClient(connection)

    async def find(self, order: WorkOrder) -> Record | None:
        number = await self._odoo.external_id(_MODULE, order.id)
        if number is None:
            return None
        if not number or not (records := await self.read({str(number): order})):
            raise Hidden(
                "the key's user may not see this request; make them an Equipment Manager in its company"
            )
        return records[0]

    async def read(self, orders: Mapping[str, WorkOrder]) -> list[Record]:
        fields = sorted(_FIELDS & await self._odoo.fields(REQUESTS))  # only Odoo 19 has `schedule_end`
        domain = [("id", "in", [int(number) for number in orders])]
        rows = await self._odoo.call(REQUESTS, "search_read", domain=domain, fields=fields)
        stages = await read_stages(self._odoo)
        return [Record(await self._state(row, orders[str(row["id"])], stages), row) for row in rows]

    async def create(self, order: WorkOrder) -> OrderState:
        equipment = await self._equipment(order.asset)
        links = await self._links(equipment) if equipment else {}
        values = {
            "id": f"{_MODULE}.{order.id}",
            "name": title_among_jobs(order),
            # A request for parts is neither kind of maintenance.
            "maintenance_type": "preventive" if order.kind != "spares" else "",
            "description": as_html(order.description),
            "schedule_date": to_odoo_time(order.date),
            **{f"{field}/.id": str(link) for field, link in links.items()},
        }
        # Unlike `create`, `load` files the request under an external id, of which there can be only one.
        loaded = await self._odoo.call(
            REQUESTS,
            "load",
            fields=list(values),
            data=[list(values.values())],
            context={"allowed_company_ids": [links["company_id"]]} if "company_id" in links else None,
        )
        if not loaded["ids"]:
            said = "; ".join(fault["message"] for fault in loaded["messages"])
            raise Refused(self._odoo.connection.excerpt(said))
        warning = None if equipment else _unmatched(order)
        return OrderState("open", order.date.timestamp(), str(loaded["ids"][0]), warning=warning)

    async def change(self, record: Record, order: WorkOrder) -> None:
        await self._schedule(record, order, {})

    async def cancel(self, record: Record, order: WorkOrder, note: str) -> None:
        # Archiving leaves the technician's to-do open. It goes first, so that a retry cannot skip it.
        await self._odoo.call(REQUESTS, "activity_unlink", [record.fields["id"]], act_type_xmlids=[_TO_DO])
        await self._write(record, note, {"archive": True, "recurring_maintenance": False})

    async def reopen(self, record: Record, order: WorkOrder) -> OrderState:
        await self._schedule(record, order, {"archive": False})
        return record.state._replace(status="open", date=order.date.timestamp())

    async def _schedule(self, record: Record, order: WorkOrder, more: dict[str, object]) -> None:
        row = record.fields
        values = more | {"name": title_among_jobs(order), "schedule_date": to_odoo_time(order.date)}
        if row.get("schedule_end") and row["schedule_date"]:  # or Odoo 19 would reset it to an hour
            duration = from_odoo_time(row["schedule_end"]) - from_odoo_time(row["schedule_date"])
            values["schedule_end"] = to_odoo_time(order.date + duration)
        # The equipment may have been entered, or moved to another company, since the request was made.
        if equipment := await self._equipment(order.asset):
            company = linked_id(equipment["company_id"])
            if not row["equipment_id"] or company not in (None, linked_id(row["company_id"])):
                values |= await self._links(equipment)
        await self._write(record, order.description, values)

    async def _write(self, record: Record, text: str, values: dict[str, object]) -> None:
        values = values | {"description": as_html(text, record.fields["description"])}
        await self._odoo.call(REQUESTS, "write", [record.fields["id"]], vals=values)

    async def _state(
        self, row: dict[str, Any], order: WorkOrder, stages: Mapping[int | None, Stage]
    ) -> OrderState:
        planned = from_odoo_time(row["schedule_date"]).timestamp() if row["schedule_date"] else None
        state, stage = OrderState("open", planned, str(row["id"])), stages[linked_id(row["stage_id"])]
        if await self._is_for_other_equipment(row, order):
            moved = f"it was moved to other equipment, {row['equipment_id'][1]}"
            return state._replace(status="cancelled", warning=moved)
        if stage.progress == "done":
            return state._replace(status="completed", completion=_completion(row, stage))
        if row["archive"] or stage.progress == "cancelled":
            return state._replace(status="cancelled")
        if stage.progress is None:
            warning = (
                f"its stage, {stage.name}, may or may not mean that it was done; say which in `statuses`"
            )
            return state._replace(in_progress=True, warning=warning)
        unmatched = None if row["equipment_id"] else _unmatched(order)
        return state._replace(in_progress=stage.progress == "in_progress", warning=unmatched)

    async def _is_for_other_equipment(self, row: dict[str, Any], order: WorkOrder) -> bool:
        """Equipment that was only renamed, or that a planner chose when none matched, is still ours."""
        link = row["equipment_id"]
        if not link or not order.asset or link[1] == order.asset or link[1].endswith(f"/{order.asset}"):
            return False  # a link is shown as NAME or NAME/SERIAL, which saves a search
        ours = await self._equipment(order.asset)
        return ours is not None and ours["id"] != linked_id(link)

    async def _equipment(self, asset: str | None) -> dict[str, Any] | None:
        """The only one with the asset's name as its serial number, or else as its name in either language."""
        if not asset:
            return None
        domains: list[list[object]] = [[("serial_no", "=", asset)], [("name", "=", asset)]]
        if numbered := re.fullmatch(r"(.+) #([0-9]{1,9})", asset):  # how a source tells namesakes apart
            domains.append([("name", "=", numbered[1]), ("id", "=", int(numbered[2]))])
        fields = ["company_id", "maintenance_team_id"]
        for lang, domain in product(dict.fromkeys([await self._odoo.lang(), UNTRANSLATED["lang"]]), domains):
            found = await self._odoo.call(
                EQUIPMENT, "search_read", domain=domain, fields=fields, limit=2, context={"lang": lang}
            )
            if len(found) == 1:
                return dict(found[0])
        return None

    async def _links(self, equipment: dict[str, Any]) -> dict[str, int]:
        """A request must be in its equipment's company, and so must its team."""
        company, team = linked_id(equipment["company_id"]), linked_id(equipment["maintenance_team_id"])
        if not company:
            return {"equipment_id": equipment["id"]}
        if not team:
            domain = [("company_id", "in", [company, False])]
            teams = await self._odoo.call("maintenance.team", "search", domain=domain, limit=1)
            if not teams:
                name = self._odoo.connection.excerpt(equipment["company_id"][1])
                raise Refused(f"its equipment belongs to {name}, which has no maintenance team")
            team = teams[0]
        return {"equipment_id": equipment["id"], "company_id": company, "maintenance_team_id": team}


def _unmatched(order: WorkOrder) -> str | None:
    if not order.asset:
        return None
    return f"it matched no equipment: none, or more than one, has the serial number or name {order.asset}"


def _completion(row: dict[str, Any], stage: Stage) -> Completion:
    """Odoo keeps only the day. The last edit gives the time, unless that was on another day."""
    moment = from_odoo_time(row["write_date"])
    if row["close_date"] and (closed := date.fromisoformat(row["close_date"])) < moment.date():
        moment = datetime.combine(closed, time(12), UTC)
    failed = row["maintenance_type"] == "corrective"
    return Completion(
        "failed" if failed else "replaced", moment.timestamp(), exact=False, restamped=stage.follows_done
    )
