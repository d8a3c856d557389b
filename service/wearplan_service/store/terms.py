"""The terms that were changed on the running service, which stand over the settings file's."""

from collections.abc import Iterable

from pydantic_core import from_json

from wearplan_service.settings import Settings
from wearplan_service.store.connection import Store


async def in_force(store: Store, settings: Settings, parts: Iterable[str]) -> Settings:
    """Settings whose `of(part)` gives, for each of these parts, the store's terms over the file's."""
    names = list(parts)
    found = await store.redis.hmget(store.keys.named("terms"), names) if names else []
    return settings.with_terms({part: from_json(own) for part, own in zip(names, found, strict=True) if own})
