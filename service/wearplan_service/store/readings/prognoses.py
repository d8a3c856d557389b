"""Keeps what was learnt from each part's readings, and each unit's prognosis. All of it can be made again.

PART condition    hash: `learnt` is its `Condition`, and `planned` what its plan takes from the readings
PART prognoses    hash: position -> JSON: its unit's `since`, the age when an alarm lapses, its `Prognosis`
PART unread-at    positions, scored by the time at which their readings count as having stopped
PART read-assets  set: the assets whose readings bear on it, or once did
read-parts        set: the parts that have such assets
unplaced-assets   set: the assets whose readings bear on no position that has events
rescore-at        assets, scored by the time at which a prognosis of theirs goes out of date
to-learn          the queue of parts whose readings, lives or terms have changed
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from wearplan.condition import Prognosis
from wearplan_service.messages.events import Position, escaped, unescaped
from wearplan_service.planning.readings import Series
from wearplan_service.planning.timeline import Unit
from wearplan_service.store.readings.samples import Kept
from wearplan_service.store.server.connection import Store
from wearplan_service.store.server.queues import WorkQueue

_LATER = 1e10
"""Added to the time at which an asset is queued only because its part was learnt anew. News goes first."""


_parse = TypeAdapter(tuple[float, float | None, Prognosis]).validate_json


class ScoredUnit(NamedTuple):
    prognosis: str = ""
    """As JSON. Empty if there is none."""
    unread_at: float | None = None
    rescore_at: float | None = None


class ScoredAsset(NamedTuple):
    samples: Mapping[str, Series]
    """Those that have changed, by their field."""
    newest: float
    units: Mapping[Position, ScoredUnit]


def scoring_queue(store: Store) -> WorkQueue:
    """It holds assets' escaped names."""
    return WorkQueue(store, store.keys.named("to-score"))


def learning_queue(store: Store) -> WorkQueue:
    return WorkQueue(store, store.keys.named("to-learn"))


async def save_scores(store: Store, scored: Iterable[tuple[Kept, ScoredAsset, float]]) -> None:
    """Each asset comes with the time at which it was queued. If it has news, its parts learn again."""
    request, blobs = [], []
    for kept, asset, queued in scored:
        earlier = map(Position.from_key, from_json(kept.fields.get(b"positions", b"[]")))
        units = dict.fromkeys(earlier, ScoredUnit()) | dict(asset.units)
        blobs += [series.pack() for series in asset.samples.values()]
        request.append(
            {
                "key": escaped(kept.asset),
                "version": kept.fields.get(b"version", b"0"),
                "taken": len(kept.inbox),
                "fields": list(asset.samples),
                "newest": repr(asset.newest),
                "has_news": queued < _LATER or bool(kept.inbox),
                "unplaced": asset.newest > -math.inf and not asset.units,
                "positions": to_json([position.key for position in asset.units]),
                "units": [
                    unit._asdict()
                    | {"base": store.keys.of_part(place.part), "part": place.part, "position": place.key}
                    for place, unit in units.items()
                ],
            }
        )
    # It frees the inboxes. Were it lost in a failover, they would be there again.
    await store.run("readings/save_scores", request, *blobs, durable=False, when_full=True)


async def save_condition(store: Store, part: str, learnt: bytes, planned: bytes) -> None:
    request = {"part": part, "base": store.keys.of_part(part), "later": _LATER}
    await store.run("readings/save_condition", request, learnt, planned, durable=False)


async def learnt(store: Store, parts: Iterable[str]) -> dict[str, bytes]:
    names, pipe = list(parts), store.redis.pipeline(transaction=False)
    for part in names:
        pipe.hget(store.keys.of_part(part, "condition"), "learnt")
    return {part: found for part, found in zip(names, await pipe.execute(), strict=True) if found}


async def read_assets(store: Store, part: str) -> list[str]:
    keys = await store.redis.smembers(store.keys.of_part(part, "read-assets"))
    return sorted(unescaped(key.decode()) for key in keys)


async def read_parts(store: Store) -> list[str]:
    return sorted(part.decode() for part in await store.redis.smembers(store.keys.named("read-parts")))


async def queue_all_parts(store: Store) -> None:
    if parts := await read_parts(store):
        time = repr(await store.now())
        queue = store.keys.named("to-learn")
        await store.write(*(("ZADD", queue, "NX", time, part) for part in parts), durable=False)


async def queue_lapsed(store: Store, as_of: float) -> None:
    if await store.redis.zcount(store.keys.named("rescore-at"), "-inf", as_of):
        await store.run("readings/queue_lapsed", repr(as_of), durable=False)


async def with_prognoses(store: Store, units: Mapping[Position, Unit]) -> dict[Position, Unit]:
    """Those of these units that have a prognosis, with it. One that was made for an earlier unit is not."""
    parts, pipe = defaultdict(list), store.redis.pipeline(transaction=False)
    for position in units:
        parts[position.part].append(position)
    for part, positions in parts.items():
        pipe.hmget(store.keys.of_part(part, "prognoses"), [position.key for position in positions])
    found = {}
    for position, stored in zip(chain(*parts.values()), chain(*await pipe.execute()), strict=True):
        if stored and (parsed := _parse(stored))[0] == units[position].since:
            found[position] = units[position]._replace(prognosis=parsed[2])
    return found


async def count_unplaced(store: Store) -> int:
    return int(await store.redis.scard(store.keys.named("unplaced-assets")))


async def count_read(store: Store, parts: Sequence[str], as_of: float) -> list[tuple[int, int]]:
    """For each part: its units that are read regularly, and those among them whose readings have stopped."""
    pipe = store.redis.pipeline(transaction=False)
    for part in parts:
        key = store.keys.of_part(part, "unread-at")
        pipe.zcard(key).zcount(key, "-inf", as_of)
    found = await pipe.execute()
    return list(zip(found[::2], found[1::2], strict=True))
