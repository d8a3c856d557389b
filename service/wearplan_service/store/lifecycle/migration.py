"""Brings a store of an earlier format to the present one, and refuses a newer one untouched.

Format 1 has no installation's name in its keys. Format 2 is reached in three steps:

1. One atomic step shuts out workers of format 1, and marks the new store as `migrating`.
2. Each key is renamed. Any number of workers may do this at once, and after a crash the next start goes on.
3. The mark is removed. The new store has no ageing hash yet, so opening rebuilds its statistics.

Format 3 adds to format 2, so one atomic step reaches it: `to_format_3.lua`.
"""

import logging
import re

from wearplan_service.errors import Refusal
from wearplan_service.settings.store import DEFAULT_NAME
from wearplan_service.store.lifecycle.identity import EventsTopic, check_topic
from wearplan_service.store.server.connection import Store
from wearplan_service.store.server.keys import FORMAT, Keys
from wearplan_service.store.state import loads

log = logging.getLogger(__name__)

_OLD_PREFIX = "wearplan:"
_OLD_META = "wearplan:meta"
_OLD_NAMES = re.compile(
    r"ids|retractions|positions|latest|listed|refresh|due|to-order|outbox|cursors|followers|demo"
    r"|to-(plan|schedule)(:taken)?|lease:.*|\{.*\}:.*",
    re.DOTALL,
)
_OLD_LEDGER = re.compile(r"\{orders/(.*)\}:entries")
_PAGE = 1000


async def bring_to_present_format(store: Store, topic: EventsTopic | None) -> None:
    """Creates the store if there is none."""
    own = await store.redis.hget(store.keys.meta, "format")
    cluster, is_default = bool((await store.info()).get("cluster_enabled")), store.keys.name == DEFAULT_NAME
    can_hold_old = await _can_hold_format_1(store)
    old = await store.redis.hget(_OLD_META, "format") if can_hold_old else None
    _refuse_unknown(own)
    if is_default:
        _refuse_unknown(old)

    if old == b"1" and is_default:
        if topic:
            await check_topic(store, topic, _OLD_META)  # or we would shut out another installation's workers
        await _begin(store)
    elif old == b"1" and own is None:
        raise Refusal(
            "This Redis database holds a store from before installations had names. If it is this "
            f"installation's, leave [store] name unset: it keeps the name {DEFAULT_NAME!r}. If it is "
            "another's, upgrade that one first, or use another database."
        )
    elif own is None:
        await _create(store, mark_old=is_default and can_hold_old)
    if await store.redis.hexists(store.keys.meta, "migrating"):
        await _move_keys(store, cluster)
    if await store.redis.hget(store.keys.meta, "format") == b"2":
        await store.run("lifecycle/to_format_3", {"restore": loads.RESTORE}, guarded=False, durable=False)


async def has_key(store: Store, name: str) -> bool:
    """Whether a store that has not been opened yet has this key, in either format."""
    if await store.redis.exists(store.keys.named(name)):
        return True
    is_old = await _can_hold_format_1(store) and await store.redis.hget(_OLD_META, "format") == b"1"
    return is_old and bool(await store.redis.exists(_OLD_PREFIX + name))


def _refuse_unknown(found: bytes | None) -> None:
    if found is not None and found not in [b"%d" % number for number in range(1, FORMAT + 1)]:
        raise Refusal(
            f"The store has format {found.decode()}, and this wearplan reads formats up to {FORMAT}. "
            "Upgrade wearplan. The store was left as it is."
        )


async def _can_hold_format_1(store: Store) -> bool:
    """Format 1 never worked on a cluster of several shards, where its keys would be on other nodes."""
    if not (await store.info()).get("cluster_enabled"):
        return True
    slots = await store.redis.execute_command("CLUSTER", "SLOTS")
    return len({tuple(primary[:2]) for _, _, primary, *_ in slots}) == 1


async def _create(store: Store, *, mark_old: bool) -> None:
    pattern = Keys("*").meta
    others = {Keys.name_in(key.decode()) async for key in store.redis.scan_iter(pattern, count=10 * _PAGE)}
    if others := others - {store.keys.name}:
        log.warning(
            "Starting the new, empty installation %r. This Redis database also holds: %s",
            store.keys.name,
            ", ".join(sorted(others)),
        )
    # Without this mark, a worker of format 1 would start a store of its own beside ours.
    if mark_old:
        await store.write(("HSETNX", _OLD_META, "format", str(FORMAT)), guarded=False, durable=False)
        await _begin(store)  # in case one has just done so
    await store.write(("HSETNX", store.keys.meta, "format", str(FORMAT)), guarded=False, durable=False)


async def _begin(store: Store) -> None:
    if not await store.run("lifecycle/begin_migration", _OLD_META, guarded=False, durable=False):
        raise Refusal(
            f"This Redis database holds a store of format 1 beside the installation {DEFAULT_NAME!r}, and "
            "wearplan will not merge them. Restore a backup into an empty database. Nothing was changed."
        )


async def _move_keys(store: Store, cluster: bool) -> None:
    log.info("Upgrading the store from format 1")
    cursor = None
    while cursor != 0:
        cursor, found = await store.redis.scan(cursor or 0, match=f"{_OLD_PREFIX}[^@]*", count=_PAGE)
        names = [key.decode(errors="replace").removeprefix(_OLD_PREFIX) for key in found]
        if names := list(filter(_OLD_NAMES.fullmatch, names)):
            request = {
                "moves": [(_OLD_PREFIX + name, store.keys.named(name)) for name in names],
                "cluster": cluster,
                "ledgers_key": store.keys.named("ledgers"),
                "ledgers": [ledger[1] for ledger in map(_OLD_LEDGER.fullmatch, names) if ledger],
            }
            await store.run("lifecycle/move_keys", request, guarded=False, durable=False)
    await store.write(("HDEL", store.keys.meta, "migrating"), guarded=False, durable=False)
