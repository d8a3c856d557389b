"""The routes for the site's settings: its zone, its working days, and orders kept on the page."""

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel

from wearplan_service.orders import site
from wearplan_service.settings.calendar import CalendarSettings
from wearplan_service.settings.site import SiteSettings
from wearplan_service.store.state.site import load
from wearplan_service.web.dependencies import TheService

router = APIRouter()


class Site(BaseModel):
    """The settings in force."""

    revision: int
    timezone: str
    calendar: CalendarSettings | None
    orders: bool
    fixed: list[str]
    """The keys that the settings file decides."""


@router.get("/v1/site")
async def read_site(service: TheService) -> Site:
    revision = (await load(service.store)).revision
    await site.follow(service)
    settings = service.settings
    return Site(
        revision=revision,
        timezone=settings.timezone.key,
        calendar=settings.calendar,
        orders=bool(settings.work_orders),
        fixed=sorted(await site.fixed_keys(service)),
    )


@router.patch("/v1/site")
async def change_site(changes: SiteSettings, service: TheService, revision: int | None = None) -> Site:
    """Sets the keys given, and null takes one back. With `revision`, a change made since then gives 409."""
    try:
        await site.change(service, changes, revision)
    except site.Conflict as conflict:
        raise HTTPException(409, str(conflict)) from None
    return await read_site(service)
