"""Tells a sender what the service already holds, so that it can send only what is new or changed."""

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from wearplan_service.messages.envelope import MAX_EVENTS
from wearplan_service.store.recording.lookup import asset_names, part_names, stored_events
from wearplan_service.web.dependencies import TheService

router = APIRouter()

_MOST_ASSETS = 1000


class Names(BaseModel):
    """How the service spells things, and how it reads times and ages."""

    timezone: str
    assets: list[str]
    parts: list[str]
    """Those with events, and those in the settings. An asset that is its own part is not among them."""
    ageing: dict[str, dict[str, Any]]
    """The unit, meter and aliases of each part in the settings, and of the defaults under ""."""
    keeps_imports: bool = True
    """Earlier releases do not, and leave this out."""


class Wanted(BaseModel):
    model_config = ConfigDict(extra="forbid")

    ids: list[str] = Field(default_factory=list, max_length=MAX_EVENTS)
    assets: list[str] = Field(default_factory=list, max_length=_MOST_ASSETS)


@router.get("/v1/names")
async def get_names(service: TheService) -> Names:
    await service.store.check()
    settings = service.settings
    assets = await asset_names(service.store)
    return Names(
        timezone=str(settings.timezone),
        assets=assets,
        parts=sorted({*settings.parts, *set(await part_names(service.store)).difference(assets)}),
        ageing={
            part: own.model_dump(include={"unit", "meter", "aliases"}, exclude_defaults=True)
            for part, own in {"": settings.defaults, **settings.parts}.items()
        },
    )


@router.post("/v1/events/lookup")
async def look_up_events(wanted: Wanted, service: TheService) -> list[dict[str, Any]]:
    """The stored events with these ids or on these assets, in every version, and their retractions."""
    await service.store.check()
    events = await stored_events(service.store, service.settings, ids=wanted.ids, assets=wanted.assets)
    return [event.as_message() for event in events]
