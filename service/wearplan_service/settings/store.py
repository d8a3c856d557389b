"""Which installation's store to use in Redis, and how many copies a write needs: `[store]`."""

from pydantic import Field

from wearplan_service.settings.section import Section

DEFAULT_NAME = "default"


class StoreSettings(Section):
    name: str = Field(default=DEFAULT_NAME, pattern=r"^[A-Za-z0-9._-]{1,40}$")
    """Installations with different names can share a Redis database, and see nothing of each other."""
    replicas: int | None = Field(default=None, ge=0)
    """The replicas that must have a write before it is acknowledged. By default, all that there are."""
