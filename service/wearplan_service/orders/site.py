"""Reads and changes the site's settings on the running service."""

from typing import Any

from wearplan_service.engine.service import Service
from wearplan_service.settings.site import SiteSettings, set_by_file
from wearplan_service.store.planning.outbox import KAFKA
from wearplan_service.store.state import shared_settings, site
from wearplan_service.store.state.site import StoredSite


class Conflict(Exception):
    """The change cannot be made as things stand. The message says why."""


async def follow(service: Service) -> None:
    """Has this worker read times and raise orders by the stored settings."""
    service.settings = await shared_settings.with_stored_site(service.store, service.settings)


async def fixed_keys(service: Service) -> set[str]:
    """The keys that only the settings file can set. A rebuild reads Kafka's events in the file's zone."""
    keys = set_by_file(shared_settings.from_file(service.store, service.settings))
    return keys | {"timezone"} if KAFKA in await service.outbox.lags() else keys


async def change(service: Service, changes: SiteSettings, revision: int | None) -> None:
    """Sets the keys that were given. With a `revision`, nobody else may have changed any since then."""
    given: dict[str, Any] = {key: value for key, value in changes if key in changes.model_fields_set}
    if fixed := sorted(given.keys() & await fixed_keys(service)):
        raise Conflict(f"The settings file decides {' and '.join(fixed)}, so change it there.")
    while True:
        stored = await site.load(service.store)
        wanted = stored.settings.model_copy(update=given)
        if dict(wanted) == dict(stored.settings):  # so a retry after a lost answer is no conflict
            break
        if revision not in (None, stored.revision):
            raise Conflict("Someone else has changed these settings meanwhile.")
        if await site.save(service.store, StoredSite(stored.revision + 1, wanted)):
            break
    await follow(service)
