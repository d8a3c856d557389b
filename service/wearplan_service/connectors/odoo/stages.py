"""What each of Odoo's stages means. Odoo marks a stage as done whether or not any work was."""

from typing import NamedTuple

from wearplan_service.connectors.odoo.client import OdooClient
from wearplan_service.files.fields.statuses import work_status
from wearplan_service.settings.systems import Progress


class Stage(NamedTuple):
    name: str
    progress: Progress | None
    """None for a done stage whose name does not say whether the work was done."""


async def read_stages(client: OdooClient) -> dict[int | None, Stage]:
    """By id. A request can also have no stage."""
    rows = await client.call(
        "maintenance.stage", "search_read", domain=[], fields=["name", "done"], order="sequence, id"
    )
    repaired, scrap = [await client.built_in_id("maintenance", name) for name in ("stage_3", "stage_4")]
    stages: dict[int | None, Stage] = {None: Stage("No stage", "open")}
    for row in rows:
        said = work_status(row["name"])
        progress: Progress | None
        if said == "cancelled":
            progress = "cancelled"
        elif not row["done"]:
            progress = "open" if row is rows[0] else "in_progress"
        elif row["id"] == scrap:
            progress = "cancelled"
        else:
            progress = "done" if row["id"] == repaired or said == "done" else None
        stages[row["id"]] = Stage(row["name"], client.options.meaning_of(row["name"]) or progress)
    return stages
