"""A position's log: its events, and a head that says where its timeline stands."""

from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Sequence
from itertools import chain
from typing import NamedTuple, Self

from pydantic_core import from_json, to_json

from wearplan_service.messages.events import Event, Position, escaped
from wearplan_service.planning.timeline import Unit
from wearplan_service.store.connection import Store

_PAGE = 500


class Head(NamedTuple):
    events: int = 0
    after: float | None = None
    """Events later than this can go on from `unit`, with no need to read the log. None if none can."""
    latest: float | None = None
    unit: Unit | None = None

    @classmethod
    def parse(cls, line: bytes) -> Self:
        if not line:
            return cls()
        events, after, latest, unit = from_json(line)
        if unit:
            unit[-1] = tuple(unit[-1])
        return cls(events, after, latest, unit and Unit(*unit))

    def line(self) -> bytes:
        events, after, latest, unit = self
        return to_json((events, after, latest, unit and tuple(unit)))  # named tuples take three times as long


class Log(NamedTuple):
    raw_head: bytes
    head: Head
    events: list[Event]


def to_lines(events: Iterable[Event]) -> bytes:
    return b"\n".join(map(_to_line, events))


def _to_line(event: Event) -> bytes:
    """The position is left out: the log's key names it."""
    time, name, kind, _, age, meter, target = event
    plain = age is None and meter is None and target is None
    return to_json((time, name, kind) if plain else (time, name, kind, age, meter, target))


def _from_line(line: bytes, position: Position) -> Event:
    time, name, kind, *rest = from_json(line)
    return Event(time, name, kind, position, *rest)


def parse_retractions(lines: bytes | None) -> list[Event]:
    """These are filed whole, since a retraction need not name its target's position."""
    return [
        Event(time, name, kind, Position(*position), *rest)
        for time, name, kind, position, *rest in map(from_json, (lines or b"").splitlines())
    ]


async def read_logs(
    store: Store, positions: Iterable[Position], *, heads_only: bool = False
) -> dict[Position, Log]:
    parts = defaultdict(list)
    for position in positions:
        parts[position.part].append(position)
    if not parts:
        return {}
    names = [(store.keys.of_part(part), [one.key for one in own]) for part, own in parts.items()]
    answer: bytes = await store.run("read_logs", {"parts": names, "whole": not heads_only})
    logs = {}
    for position, text in zip(chain(*parts.values()), answer.split(b"\0"), strict=True):
        *lines, head = text.split(b"\n")
        logs[position] = Log(head, Head.parse(head), [_from_line(line, position) for line in lines if line])
    return logs


async def units_at(store: Store, positions: Iterable[Position]) -> dict[Position, Unit]:
    logs = await read_logs(store, positions, heads_only=True)
    return {position: log.head.unit for position, log in logs.items() if log.head.unit}


def asset_range(asset: str) -> tuple[str, str]:
    """The bounds of an asset's positions in the index. '0' is the character after '/'."""
    return f"[{escaped(asset)}/", f"({escaped(asset)}0"


async def positions_of(store: Store, assets: Sequence[str]) -> dict[str, list[Position]]:
    pipe = store.redis.pipeline(transaction=False)
    for asset in assets:
        pipe.zrangebylex(store.keys.positions, *asset_range(asset))
    return {asset: parse_keys(found) for asset, found in zip(assets, await pipe.execute(), strict=True)}


def parse_keys(found: Iterable[bytes]) -> list[Position]:
    return [Position.from_key(key.decode()) for key in found]


async def all_positions(store: Store) -> AsyncIterator[list[Position]]:
    """In pages that never split an asset."""
    start = "-"
    while page := parse_keys(await store.redis.zrangebylex(store.keys.positions, start, "+", 0, _PAGE)):
        end = asset_range(page[-1].asset)[1]
        yield page + parse_keys(await store.redis.zrangebylex(store.keys.positions, f"({page[-1].key}", end))
        start = end


async def all_events(store: Store) -> AsyncIterator[list[Event]]:
    """The whole log, in pages. Retractions come first, so that no restore shows a retracted event."""
    seen: set[bytes] = set()  # a scan can repeat itself
    async for target, lines in store.redis.hscan_iter(store.keys.retractions, count=_PAGE):
        if target not in seen:
            seen.add(target)
            yield parse_retractions(lines)
    async for page in all_positions(store):
        logs = await read_logs(store, page)
        yield [event for log in logs.values() for event in sorted(log.events) if not event.target]
