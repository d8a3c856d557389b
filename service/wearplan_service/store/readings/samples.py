"""Keeps each asset's readings as bounded samples.

New readings are only appended to an inbox, which is quick and needs no lock. The worker that scores the asset
moves them into its samples. Each import has samples of its own, so that it can be undone exactly.

inbox:ASSET           list: JSON, each an array of readings or an object of whole series
samples:ASSET         hash: [origin, part, position, name, is alarm] -> its sample. Also version, positions
series:ASSET          set: the series that messages have begun, to hold them to their limit
read-assets           the assets that have readings, scored by the time of the newest
import-assets:IMPORT  set: the assets that an import has readings of
to-score              the queue of assets with new readings or events
"""

import math
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from pydantic_core import from_json, to_json

from wearplan_service.messages.events import escaped, unescaped
from wearplan_service.messages.readings import MAX_SERIES, Reading
from wearplan_service.messages.state import State
from wearplan_service.planning.readings import (
    STANDING,
    Samples,
    Series,
    SeriesKey,
    Standing,
    StoredSeries,
    by_asset,
    joined,
    merged,
    sampled,
    to_states,
)
from wearplan_service.store.server.connection import Store
from wearplan_service.store.state.kinds import StateTable

_PAGE = 20  # assets


async def add(store: Store, readings: Sequence[Reading]) -> set[int]:
    """Returns once they are durable, with the indexes of those that would pass an asset's limit on series."""
    indexes = defaultdict(list)
    for index, reading in enumerate(readings):
        indexes[reading.asset].append(index)
    batches, refused = list(indexes.values()), set[int]()
    while batches:
        own = [[readings[index] for index in batch] for batch in batches]
        assets = [{"key": escaped(some[0].asset), "series": _series_names(some)} for some in own]
        request = {"assets": assets, "most": MAX_SERIES, "origin": "", "states": []}
        over = [batches[at] for at in await store.run("readings/add", request, *map(to_json, own))]
        # Halving finds the readings that are at fault, and stores the others.
        refused.update(batch[0] for batch in over if len(batch) == 1)
        batches = [
            half for batch in over if (middle := len(batch) // 2) for half in (batch[:middle], batch[middle:])
        ]
    return refused


def _series_names(readings: Iterable[Reading]) -> list[str]:
    """One past the limit is enough to be refused."""
    names: set[str] = set()
    for part, position, signals, alarms in {
        (one[1], one[2], (*one.values,), (*one.alarms,)) for one in readings
    }:
        names.update(f"{part}\n{position}\n{name}" for name in signals)
        names.update(f"{part}\n{position}\n{name}\n" for name in alarms)
    return list(names)[: MAX_SERIES + 1]


async def add_import(store: Store, origin: str, samples: Samples) -> None:
    """It is safe to repeat. The readings count only once `count_import` says so."""
    for own in by_asset(samples).values():
        await _add_states(store, to_states(own, origin))


async def _add_states(store: Store, states: Sequence[State]) -> None:
    """They are of one asset and one origin."""
    first = StoredSeries(**states[0].value)
    request = {
        "assets": [{"key": escaped(first.key.asset), "series": []}],
        "origin": first.origin,
        "states": [{"kind": one.kind, "key": one.key, "value": to_json(one.value)} for one in states],
    }
    await store.run("readings/add", request, to_json({"series": [state.value for state in states]}))


async def count_import(store: Store, origin: str, until: float) -> None:
    """From now on an import's readings count if they are from before `until`, which may be infinite."""
    standing = Standing(stands=until > -math.inf, until=until if math.isfinite(until) else None)
    await _save_standing(store, origin, standing, None)


async def _save_standing(store: Store, origin: str, standing: Standing, version: int | None) -> bool:
    request = {"kind": STANDING, "origin": origin, "version": version}
    return bool(await store.run("readings/count_import", request, standing.model_dump_json().encode()))


class _Standings(StateTable):
    async def restore(self, store: Store, record: State) -> bool:
        return await _save_standing(store, record.key, Standing(**record.value), record.version)


STANDINGS = _Standings(STANDING, Standing)


class Kept(NamedTuple):
    """One asset's readings as the store holds them. Parsing is left to whoever has the time."""

    asset: str
    fields: Mapping[bytes, bytes]
    inbox: Sequence[bytes]
    before: Mapping[str, float]
    """For each import that was ever counted: its readings count if they are from before this."""

    def by_origin(self) -> tuple[dict[tuple[str, SeriesKey], Series], set[tuple[str, SeriesKey]]]:
        """Every sample with the inbox moved in, and the names of those that the inbox has touched."""
        found = {}
        for field, packed in self.fields.items():
            if field.startswith(b"["):
                origin, *key = from_json(field)
                found[origin, SeriesKey(self.asset, *key)] = Series.unpack(packed)
        entries = list(map(from_json, self.inbox))
        readings = chain.from_iterable(entry for entry in entries if isinstance(entry, list))
        new = defaultdict(list, {("", key): [series] for key, series in sampled(readings).items()})
        for value in chain.from_iterable(entry["series"] for entry in entries if isinstance(entry, dict)):
            stored = StoredSeries(**value)
            new[stored.origin, stored.key].append(stored.series)
        for name, pieces in new.items():
            found[name] = joined([*pieces, found[name]] if name in found else pieces)
        return found, set(new)

    def standing(self, by_origin: Mapping[tuple[str, SeriesKey], Series] | None = None) -> Samples:
        """The readings that count."""
        pieces = (
            (key, series.before(self.before.get(origin, -math.inf)) if origin else series)
            for (origin, key), series in (self.by_origin()[0] if by_origin is None else by_origin).items()
        )
        return merged((key, series) for key, series in pieces if len(series.at))


def field_name(origin: str, key: SeriesKey) -> str:
    return to_json([origin, *key[1:]]).decode()


async def read(store: Store, assets: Sequence[str], field: str | None = None) -> list[Kept]:
    """With a `field`, only that sample is whole."""
    request = {"assets": list(map(escaped, assets)), "kind": STANDING, "field": field}
    standings, *kept = await store.run("readings/read", request, durable=False, when_full=True)
    before = {
        origin.decode(): Standing.model_validate_json(stored.partition(b" ")[2]).before
        for origin, stored in zip(standings[::2], standings[1::2], strict=True)
    }
    return [
        Kept(asset, dict(zip(fields[::2], fields[1::2], strict=True)), inbox, before)
        for asset, (fields, inbox) in zip(assets, kept, strict=True)
    ]


async def dump(store: Store) -> AsyncIterator[list[State]]:
    """With `restore`, this makes the module a `StateKind`."""
    keys = {key async for key, _ in store.redis.zscan_iter(store.keys.named("read-assets"), count=1000)}
    assets = sorted(unescaped(key.decode()) for key in keys)
    for start in range(0, len(assets), _PAGE):
        for kept in await read(store, assets[start : start + _PAGE]):
            samples = sorted(kept.by_origin()[0].items())
            yield [state for (origin, key), series in samples for state in to_states({key: series}, origin)]


async def restore(store: Store, record: State) -> bool:
    """Whether the record added to the store's sample. It is named afresh, whatever its key."""
    stored = StoredSeries(**record.value)
    [kept] = await read(store, [stored.key.asset], field_name(stored.origin, stored.key))
    held, series = kept.by_origin()[0].get((stored.origin, stored.key)), stored.series
    if held is not None and joined([held, series]).pack() == held.pack():
        return False
    await _add_states(store, to_states({stored.key: series}, stored.origin))
    return True
