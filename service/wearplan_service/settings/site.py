"""What a planner may set on the page for the whole site: its zone, its working days, and orders."""

from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import Field

from wearplan_service.settings import Settings
from wearplan_service.settings.calendar import CalendarSettings
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.settings.section import Section

ON_PAGE = OrderSettings(kind="local", max_per_day=100_000)
"""The destination that the page turns on. The daily cap guards other systems, and so is no use here."""


class SiteSettings(Section):
    timezone: ZoneInfo | None = None
    calendar: CalendarSettings | None = None
    orders: Annotated[bool, Field(strict=True)] | None = None
    """Whether work orders are raised, and kept on the page."""


def set_by_file(settings: Settings) -> set[str]:
    """The keys of `SiteSettings` that these settings decide, and that the page therefore cannot change."""
    times = (settings.as_of, *(part.records_began for part in (settings.defaults, *settings.parts.values())))
    # Such times, and a source's history, would all mean other moments in another zone.
    relies_on_zone = settings.sources or any(getattr(time, "tzinfo", "") is None for time in times)
    decided = {
        "timezone": "timezone" in settings.model_fields_set or relies_on_zone,
        "calendar": settings.calendar,
        "orders": settings.work_orders,
    }
    return {key for key, is_decided in decided.items() if is_decided}


def with_site(settings: Settings, site: SiteSettings) -> Settings:
    """The file's settings, with the site's where the file leaves them open."""
    given = {key: value for key, value in site if value and key not in set_by_file(settings)}
    changes: dict[str, Any] = {"work_orders": (ON_PAGE,)} if given.pop("orders", None) else {}
    return settings.model_copy(update=changes | given) if changes or given else settings
