"""The settings that all workers plan on: those of the worker that started last.

In a rolling restart, old and new workers run side by side. Each puts its parts' settings in the store as it
starts, and the others follow them, so that an old worker cannot publish over new costs.

Keys:
    settings  string: those settings, as JSON. Their fingerprint is the field `terms` of `meta`
"""

import logging
from hashlib import blake2b
from importlib.metadata import version
from typing import NamedTuple
from weakref import WeakKeyDictionary

from pydantic_core import from_json, to_json

from wearplan_service.settings import Settings
from wearplan_service.settings.site import with_site
from wearplan_service.store.server.connection import Store, StoreError
from wearplan_service.store.state import site

log = logging.getLogger(__name__)

_SHARED = ("timezone", "as_of", "defaults", "parts")


class Shared(NamedTuple):
    fingerprint: str
    settings: Settings


class _Followed(NamedTuple):
    """A worker's settings without the site's, and with that revision of them."""

    from_file: Settings
    revision: int
    settings: Settings


_followed: WeakKeyDictionary[Store, _Followed] = WeakKeyDictionary()
_last_read: WeakKeyDictionary[Store, Shared] = WeakKeyDictionary()


async def adopt(store: Store, settings: Settings) -> None:
    """Makes these the settings of every worker. If they or the release are new, each part is solved again."""
    content = settings.model_dump(mode="json", include=set(_SHARED), exclude_unset=True)
    text = to_json({"release": version("wearplan"), "settings": content, "flags": sorted(settings.flags)})
    fingerprint = blake2b(text, digest_size=12).hexdigest()
    request = {"key": store.keys.named("settings"), "fingerprint": fingerprint}
    await store.run("state/adopt_settings", request, text, when_full=True)
    _last_read[store] = Shared(fingerprint, settings)


def from_file(store: Store, settings: Settings) -> Settings:
    """A worker's settings as they were before the site's were laid over them."""
    return _followed[store].from_file if store in _followed else settings


async def with_stored_site(store: Store, settings: Settings) -> Settings:
    """A worker's settings with the site's as they stand. It is the same object until those change."""
    stored, known = await site.load(store), _followed.get(store)
    if stored.revision > (known.revision if known else 0):
        base = from_file(store, settings)
        known = _followed[store] = _Followed(base, stored.revision, with_site(base, stored.settings))
    return known.settings if known else settings


async def current(store: Store, of_worker: Settings) -> Shared:
    """This worker's settings, with the shared ones in place of its own, and the zone that the site has."""
    shared, followed = await _of_last_worker(store, of_worker), _followed.get(store)
    if followed and followed.settings.timezone != followed.from_file.timezone:
        zone = followed.settings.timezone
        return shared._replace(settings=shared.settings.model_copy(update={"timezone": zone}))
    return shared


async def _of_last_worker(store: Store, of_worker: Settings) -> Shared:
    fingerprint = (await store.redis.hget(store.keys.meta, "terms") or b"").decode()
    known = _last_read.get(store)
    if known and known.fingerprint == fingerprint:
        return known
    # If they change between the two reads, the fingerprint is the older, and the next call rereads.
    if not (text := await store.redis.get(store.keys.named("settings"))):
        return Shared(fingerprint, of_worker)
    log.warning("A worker with other settings has started. This one now plans on those, and not on its own")
    _last_read[store] = Shared(fingerprint, _merged(of_worker, text))
    return _last_read[store]


def _merged(of_worker: Settings, text: bytes) -> Settings:
    stored = from_json(text)
    try:
        shared = Settings.model_validate(stored["settings"])
    except ValueError:
        raise StoreError(
            f"a worker of release {stored['release']} has settings that this one cannot read; upgrade it"
        ) from None
    merged = of_worker.model_copy(update={name: getattr(shared, name) for name in _SHARED})
    merged._flags = frozenset(stored["flags"])
    return merged
