"""Records events: in any order, any number of times, from any number of workers."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Literal, NamedTuple, TypeVar

from wearplan_service.messages.events import Event, EventKey, Position
from wearplan_service.planning.ageing import resolved
from wearplan_service.planning.assets import bears_on_whole_asset
from wearplan_service.settings import Settings
from wearplan_service.store.recording import ids, uncounted
from wearplan_service.store.recording.changes import Changes, can_append
from wearplan_service.store.recording.excerpts import read_excerpts
from wearplan_service.store.recording.ids import Claims
from wearplan_service.store.recording.logs import Log, joint_assets, positions_of, read_logs
from wearplan_service.store.server.connection import Store

Outcome = Literal["accepted", "repeated", "rejected"]
Arrivals = dict[Position, list[Event]]

_BATCH = 1000  # events, which keeps each of Redis's atomic steps short
_COUNTED_AT_ONCE = 4  # positions, since recording waits meanwhile
_LULL, _LONGEST_UNCOUNTED = 0.3, 30  # seconds
_TIME_TO_SEND = 0.001  # seconds

_Answer = TypeVar("_Answer")
_Result = TypeVar("_Result")


class _Batch:
    def __init__(self, events: list[Event]) -> None:
        self.events = events
        self.keys = [event.key for event in events]
        self.firsts: dict[EventKey, Event] = {}
        for key, event in zip(self.keys, events, strict=True):
            self.firsts.setdefault(key, event)
        self.claim = ids.Claim(list(self.firsts.values()))


class _Replay(NamedTuple):
    logs: dict[Position, Log]
    asset_size: int | None
    """How many positions the asset has, if these are tied together."""


class _Read(NamedTuple):
    """All that a commit is worked out from."""

    arrivals: Arrivals
    heads: dict[Position, Log]
    """Of the positions whose arrivals only carry the timeline on."""
    replays: list[_Replay]


class Recorder:
    def __init__(self, store: Store, settings: Settings, on_commit: Callable[[int], None]) -> None:
        """`on_commit` is told how many events the next batch has."""
        self._store = store
        self._settings = settings
        self._on_commit = on_commit
        self._any_meter = any(part.meter for part in (settings.defaults, *settings.parts.values()))
        self._writing = asyncio.Lock()  # a worker gains nothing by racing itself
        self._look_for_joint = False
        """A write that overlooks a joint asset is refused. So none is looked for until one has been met."""
        self._to_count = uncounted.counting_queue(store)
        self._is_loading_readings = False

    async def record(self, events: Iterable[Event]) -> list[Outcome]:
        """Returns once the events are durable. An event is rejected only if its key has other content.

        Redis and this process work at the same time, on neighbouring batches. That includes drawing from
        `events`, so it pays to give a generator that parses them.
        """
        store, batches = self._store, _batches(iter(events))
        if not (batch := next(batches, None)):
            return []
        following = next(batches, None)
        outcomes: list[Outcome] = []

        # 1. Bind the keys. A crash after this leaves only bindings that the redelivered events agree with.
        claims = await batch.claim.send(store)
        while following:
            async with self._writing:
                # 2. Work out what changes at each position, while Redis binds the next batch's keys.
                arrivals = self._arrivals(batch, claims)
                stored = await self._store_readings(arrivals)
                read = await self._read(arrivals)
                next_claims, changes = await _meanwhile(
                    following.claim.send(store), partial(self._changes, read)
                )
                # 3. Have Redis write it, while the batch after that is drawn.
                written, later = await _meanwhile(self._write(changes, read), partial(next, batches, None))
            self._on_commit(len(following.events))
            outcomes += await self._outcomes(batch, claims, stored | written)
            batch, claims, following = following, next_claims, later

        async with self._writing:
            arrivals = self._arrivals(batch, claims)
            stored = await self._store_readings(arrivals)
            read = await self._read(arrivals)
            written = await self._write(self._changes(read), read)
        self._on_commit(0)
        return outcomes + await self._outcomes(batch, claims, stored | written)

    async def count_step(self) -> None:
        """Waits for a lull in any load of meter readings, and then counts those that were only stored."""
        for _ in range(round(_LONGEST_UNCOUNTED / _LULL)):
            self._is_loading_readings = False
            await asyncio.sleep(_LULL)
            if not self._is_loading_readings:
                break
        for _ in range(0, (await self._to_count.backlog()).parts, _COUNTED_AT_ONCE):
            await self.count_some()

    async def count_some(self) -> int:
        """Counts some positions' stored readings into the statistics, and says how many it took."""
        async with self._writing, self._to_count.take(_COUNTED_AT_ONCE) as waiting:
            if waiting:
                positions = (resolved(Position.from_key(key), self._settings) for key in waiting)
                read = await self._read({position: [] for position in positions}, after_refusal=True)
                _, refused = await self._changes(read).commit()
                # Another worker's load could outrun any number of tries, so these wait their turn again.
                await self._to_count.put_back(waiting if refused else {})
                self._on_commit(0)
        return len(waiting)

    async def _store_readings(self, arrivals: Arrivals) -> set[EventKey]:
        """Takes the readings that can be counted later out of `arrivals`, and gives their keys."""
        if not self._any_meter:
            return set()
        positions = await uncounted.store_readings(self._store, self._settings, arrivals)
        self._is_loading_readings |= bool(positions)
        return {event.key for position in positions for event in arrivals.pop(position)}

    def _arrivals(self, batch: _Batch, claims: Claims) -> Arrivals:
        plain: Iterable[Event] = batch.firsts.values()
        if claims.not_plain:
            plain = (event for key, event in batch.firsts.items() if key not in claims.not_plain)
        arrivals: Arrivals = defaultdict(list)
        for event in (*plain, *claims.copies):
            arrivals[resolved(event.position, self._settings)].append(event)
        return dict(arrivals)

    async def _read(self, arrivals: Arrivals, *, after_refusal: bool = False) -> _Read:
        store = self._store
        tied, sizes = await self._tied_positions(arrivals, after_refusal)
        alone = [one for one in arrivals if one not in tied.get(one.asset, ())] if tied else arrivals
        heads = await read_logs(store, alone, "head")
        late = [position for position, log in heads.items() if not can_append(log.head, arrivals[position])]
        lists = await read_logs(store, set(late).union(*tied.values()), "list")

        async def replay(positions: Iterable[Position], asset_size: int | None) -> _Replay:
            own = {position: lists[position] for position in positions}
            return _Replay(await read_excerpts(store, self._settings, own, arrivals), asset_size)

        for position in late:
            del heads[position]
        replays = [await replay([position], None) for position in late]
        replays += [await replay(own, sizes[asset]) for asset, own in tied.items()]
        return _Read(arrivals, heads, replays)

    def _changes(self, read: _Read) -> Changes:
        changes = Changes(self._store, self._settings)
        for position, log in read.heads.items():
            if read.arrivals[position]:  # a new meter in the settings can leave a position queued in vain
                changes.append(position, log, read.arrivals[position])
        for replay in read.replays:
            changes.replay(replay.logs, read.arrivals, asset_size=replay.asset_size)
        return changes

    async def _write(self, changes: Changes, read: _Read) -> set[EventKey]:
        """The keys written. Positions that another worker has written since they were read are done again."""
        written, refused = await changes.commit()
        while refused:
            again = {position: events for position, events in read.arrivals.items() if position in refused}
            read = await self._read(again, after_refusal=True)
            more, refused = await self._changes(read).commit()
            written |= more
        return written

    async def _outcomes(self, batch: _Batch, claims: Claims, written: set[EventKey]) -> list[Outcome]:
        """A key's later events in a batch are judged once its first is in."""
        new = (written - claims.not_plain) | claims.newly_filed
        outcomes: list[Outcome] = []
        for key, event in zip(batch.keys, batch.events, strict=True):
            is_first = event is batch.firsts[key] or event == batch.firsts[key]
            if key in claims.conflicts:
                outcomes += ["rejected"] if is_first else await self.record([event])
            elif not is_first:
                outcomes.append("rejected")
            else:
                outcomes.append("accepted" if key in new else "repeated")
                new.discard(key)
        return outcomes

    async def _tied_positions(
        self, arrivals: Arrivals, after_refusal: bool
    ) -> tuple[dict[str, set[Position]], dict[str, int]]:
        """By asset: the positions whose timelines must be built together, and how many it has stored in all.

        On a joint asset that is every position. On any other, it is those that share a meter.
        """
        joint: set[str] = set()
        if self._look_for_joint or after_refusal:
            joint = await joint_assets(self._store, {position.asset for position in arrivals})
            self._look_for_joint |= bool(joint)
        for position, events in arrivals.items():
            if position.names_no_part and any(map(bears_on_whole_asset, events)):
                joint.add(position.asset)
        if not joint and not self._any_meter:
            return {}, {}

        def is_tied(position: Position) -> bool:
            return position.asset in joint or (
                self._any_meter and bool(position.names_no_part or self._settings.of(position.part).meter)
            )

        tied: dict[str, set[Position]] = defaultdict(set)
        for position in filter(is_tied, arrivals):
            tied[position.asset].add(position)
        stored = await positions_of(self._store, list(tied))
        for asset, positions in stored.items():
            tied[asset].update(filter(is_tied, positions))
        return dict(tied), {asset: len(positions) for asset, positions in stored.items()}


def _batches(events: Iterator[Event]) -> Iterator[_Batch]:
    while some := list(islice(events, _BATCH)):
        yield _Batch(some)


async def _meanwhile(request: Awaitable[_Answer], work: Callable[[], _Result]) -> tuple[_Answer, _Result]:
    """Does the work while Redis answers the request."""
    answer = asyncio.ensure_future(request)
    try:
        await asyncio.sleep(
            _TIME_TO_SEND
        )  # the work blocks the event loop, which must send the request first
        result = work()
        return await answer, result
    finally:
        answer.cancel()
