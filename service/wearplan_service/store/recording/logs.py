"""Reads the logs of positions. Each holds events, and a head that says where its timeline stands.

New events are added to the log's list. A long log that is replayed moves them on to its indexes, which
are sorted by time, so that the next replay can read an excerpt (`excerpts.py`).

PART log:POSITION      list: events as they arrived, a line each and an entry a commit
PART running:POSITION  the log's routine `running` events, scored by their time
PART jobs:POSITION     its other events, scored by their time
PART outdated:POSITION its versions that later ones have replaced, which recording never reads
PART heads             hash: position -> its head
joint-assets           set: the assets that have had an event which bears on all their positions
"""

from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Iterable, Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import Literal, NamedTuple

from pydantic_core import from_json, to_json

from wearplan_service.messages.events import Event, Position, escaped
from wearplan_service.planning.excerpts import INDEXES, Index
from wearplan_service.store.recording.lines import Head, from_line, from_lines
from wearplan_service.store.server.connection import Store

_PAGE = 500
_COUNTED_UNTIL = "counted_until"  # a field of the head, which the next replay drops


Extent = Literal["head", "list", "current", "whole"]
"""How much of a log to read. `current` is all but its outdated versions."""


class Indexed(NamedTuple):
    """Where an event is kept, if not in the list."""

    kind: Index
    line: bytes


class Log(NamedTuple):
    key: str
    """The position's."""
    raw_head: bytes
    head: Head
    events: list[Event]
    """Those that were read. The list's come first."""
    indexed: Mapping[Event, Indexed] = {}

    @property
    def is_whole(self) -> bool:
        return len(self.events) >= self.head.events

    @property
    def counted(self) -> list[Event]:
        """The events without the readings that the statistics do not reflect yet. See `uncounted.py`."""
        until = (
            from_json(self.raw_head).get(_COUNTED_UNTIL) if _COUNTED_UNTIL.encode() in self.raw_head else None
        )
        return self.events if until is None else [event for event in self.events if event.time <= until]

    def head_with_uncounted(self, count: int, newest: float) -> bytes:
        """The next head's line, when this many later readings are added and not counted."""
        fields = {_COUNTED_UNTIL: self.head.after} | from_json(self.raw_head)
        return to_json(fields | {"events": self.head.events + count, "after": newest})

    def with_lines(self, kind: Index, lines: Iterable[bytes], position: Position) -> "Log":
        """This log with more of an index's events."""
        known = {indexed.line for indexed in self.indexed.values()}
        new = {from_line(line, position): Indexed(kind, line) for line in lines if line not in known}
        return self._replace(events=[*self.events, *new], indexed={**self.indexed, **new})


async def read_logs(
    store: Store, positions: Iterable[Position], extent: Extent = "whole"
) -> dict[Position, Log]:
    parts = defaultdict(list)
    for position in positions:
        parts[position.part].append(position)
    if not parts:
        return {}
    keys = {store.keys.of_part(part): [one.key for one in own] for part, own in parts.items()}
    answer: bytes = await store.run(
        "recording/read_logs", {"parts": list(keys.items()), "extent": extent}, durable=False
    )
    texts = zip(chain(*parts.values()), chain(*keys.values()), answer.split(b"\0"), strict=True)
    if extent == "head":
        return {position: Log(key, head, Head.parse(head), []) for position, key, head in texts}
    return {position: parse_log(text, position) for position, _, text in texts}


def parse_log(text: bytes, position: Position) -> Log:
    head, listed, *indexes = text.split(b"\1")
    log = Log(position.key, head, Head.parse(head), from_lines(listed.split(b"\n"), position))
    for kind, lines in zip(INDEXES, indexes, strict=False):
        if lines:
            log = log.with_lines(kind, lines.split(b"\n"), position)
    return log


def index_key(store: Store, position: Position, kind: Index) -> str:
    return store.keys.of_part(position.part, f"{kind}:{position.key}")


async def joint_assets(store: Store, assets: Collection[str]) -> set[str]:
    """Those of these assets whose positions must be written together."""
    if not assets:
        return set()
    marks = await store.redis.smismember(store.keys.named("joint-assets"), list(map(escaped, assets)))
    return {asset for asset, marked in zip(assets, marks, strict=True) if marked}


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
            yield from_lines(lines.split(b"\n"))
    async for page in all_positions(store):
        logs = await read_logs(store, page)
        in_order = (sorted(log.events, key=attrgetter("time", "id", "version")) for log in logs.values())
        yield [event for events in in_order for event in events if not event.target]
