"""What each of Odoo's stages means. Odoo marks a stage as done whether or not any work was."""

from typing import Any, NamedTuple

from wearplan_service.connectors.odoo.client import UNTRANSLATED, OdooClient
from wearplan_service.files.fields.statuses import work_status
from wearplan_service.settings.systems import Progress


class Stage(NamedTuple):
    name: str
    progress: Progress | None
    """None for a done stage whose name does not say whether the work was done."""
    follows_done: bool = False
    """Whether it comes after another stage for work that was done. A move to it rewrites `close_date`."""


async def read_stages(client: OdooClient) -> dict[int | None, Stage]:
    """By id. A request can also have no stage."""
    query: dict[str, Any] = {"domain": [], "fields": ["name", "done"], "order": "sequence, id"}
    rows = untranslated = await client.call("maintenance.stage", "search_read", **query)
    if await client.lang() != UNTRANSLATED["lang"]:
        untranslated = await client.call("maintenance.stage", "search_read", context=UNTRANSLATED, **query)
    first_names = {row["id"]: row["name"] for row in untranslated}
    repaired, scrap = [await client.built_in_id("maintenance", name) for name in ("stage_3", "stage_4")]
    stages: dict[int | None, Stage] = {None: Stage("No stage", "open")}
    for row in rows:
        name, first_name = row["name"], first_names[row["id"]]
        meaning = work_status(name) or work_status(first_name)
        progress: Progress | None
        if meaning == "cancelled":
            progress = "cancelled"
        elif not row["done"]:
            progress = "open" if row is rows[0] else "in_progress"
        elif row["id"] == scrap:
            progress = "cancelled"
        else:
            progress = "done" if row["id"] == repaired or meaning == "done" else None
        given = client.options.meaning_of(name) or client.options.meaning_of(first_name)
        follows_done = any(stage.progress == "done" for stage in stages.values())
        stages[row["id"]] = Stage(name, given or progress, follows_done)
    return stages
