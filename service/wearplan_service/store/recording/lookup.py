"""Finds stored events by id or by asset, and lists the names and the positions that they use."""

from collections.abc import Collection
from itertools import chain
from operator import attrgetter

from wearplan_service.messages.events import Event, Position, unescaped
from wearplan_service.planning.ageing import resolved
from wearplan_service.settings import Settings
from wearplan_service.store.recording.ids import relatives
from wearplan_service.store.recording.logs import asset_range, parse_keys, positions_of, read_logs
from wearplan_service.store.server.connection import Store

_PAGE = 500


async def stored_events(
    store: Store, settings: Settings, *, ids: Collection[str] = (), assets: Collection[str] = ()
) -> list[Event]:
    """The events with these ids or on these assets, as they were sent, in order of time.

    Every version of each is there, and every retraction that bears on one, so `in_force` can judge them.
    """
    positions = list(chain.from_iterable((await positions_of(store, list(assets))).values()))
    found: set[Event] = set()
    wanted = set(ids)
    for start in range(0, len(positions), _PAGE):
        for log in (await read_logs(store, positions[start : start + _PAGE])).values():
            found.update(event for event in log.events if not event.target)
            wanted.update(event.id for event in log.events if event.target or event.version)

    related = await relatives(store, wanted)
    found.update(event for event in related if event.target)
    wanted.update(event.id for event in related)
    elsewhere = list({resolved(one.position, settings) for one in related if not one.target} - set(positions))
    for start in range(0, len(elsewhere), _PAGE):
        for log in (await read_logs(store, elsewhere[start : start + _PAGE])).values():
            found.update(event for event in log.events if not event.target and event.id in wanted)
    return sorted(found, key=attrgetter("time", "id", "version"))


async def asset_names(store: Store) -> list[str]:
    names: dict[str, None] = {}
    start = "-"
    while page := await store.redis.zrangebylex(store.keys.positions, start, "+", 0, 10 * _PAGE):
        names |= dict.fromkeys(unescaped(key.decode().partition("/")[0]) for key in page)
        start = asset_range(next(reversed(names)))[1]
    return list(names)


async def part_names(store: Store) -> list[str]:
    """Those that have events in force."""
    return [name.decode() for name in await store.redis.zrangebyscore(store.keys.latest, "(-inf", "+inf")]


async def positions_of_part(store: Store, part: str, offset: int, limit: int) -> tuple[list[Position], int]:
    """A page of those that have events, the newest first, and how many there are."""
    seen, pipe = store.keys.of_part(part, "seen"), store.redis.pipeline(transaction=False)
    page, total = await pipe.zrevrange(seen, offset, offset + limit - 1).zcard(seen).execute()
    return parse_keys(page), total
