"""Keeps the settings that planners have given for the whole site, as one record of state."""

from typing import NamedTuple

from wearplan_service.messages.state import State
from wearplan_service.settings.site import SiteSettings
from wearplan_service.store.server.connection import Store
from wearplan_service.store.state.kinds import StateTable

TABLE = StateTable("site", SiteSettings)
_KEY = "settings"


class StoredSite(NamedTuple):
    revision: int
    settings: SiteSettings


async def load(store: Store) -> StoredSite:
    if record := await TABLE.get(store, _KEY):
        return StoredSite(record.version, SiteSettings.model_validate(record.value))
    return StoredSite(0, SiteSettings())


async def save(store: Store, site: StoredSite) -> bool:
    """False if the store has that revision already, or a later one."""
    value = site.settings.model_dump(mode="json", exclude_none=True)
    return await TABLE.restore(store, State(kind=TABLE.kind, key=_KEY, version=site.revision, value=value))
