"""Finds the parts that have no costs yet, for the page to ask for them."""

from typing import Any

from wearplan_service.engine.service import Service
from wearplan_service.store.recording.lookup import part_names
from wearplan_service.store.state import terms

_MOST_PARTS = 10_000  # as many as one change of terms may hold


async def uncosted_parts(service: Service) -> list[dict[str, Any]]:
    """Each has the revision of its terms, so that costs given meanwhile by someone else are not undone."""
    parts = sorted(await part_names(service.store))
    stored = await terms.load(service.store, parts)
    settings = await service.settings_in_force(parts)
    lacking = [part for part in parts if settings.of(part).cost_failure is None]
    return [{"part": part, "revision": stored[part].revision} for part in lacking[:_MOST_PARTS]]
