"""Records events: in any order, any number of times, from any number of workers."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from wearplan_service.messages.events import Event, EventKey, Position
from wearplan_service.planning.ageing import resolved
from wearplan_service.planning.assets import bears_on_whole_asset
from wearplan_service.settings import Settings
from wearplan_service.store import ids
from wearplan_service.store.changes import Changes, can_append
from wearplan_service.store.connection import Store
from wearplan_service.store.logs import joint_assets, positions_of, read_logs

Outcome = Literal["accepted", "repeated", "rejected"]
Arrivals = dict[Position, list[Event]]

_BATCH = 1000  # keeps each of Redis's atomic steps short


class Recorder:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store = store
        self._settings = settings
        self._any_meter = any(part.meter for part in (settings.defaults, *settings.parts.values()))
        self._writing = asyncio.Lock()  # a worker gains nothing by racing itself

    async def record(self, events: Sequence[Event]) -> list[Outcome]:
        """Returns once the events are durable. An event is rejected only if its key has other content."""
        outcomes: list[Outcome] = []
        for start in range(0, len(events), _BATCH):
            async with self._writing:
                outcomes += await self._record(events[start : start + _BATCH])
        return outcomes

    async def _record(self, events: Sequence[Event]) -> list[Outcome]:
        # 1. Bind the keys. A crash after this leaves only bindings that the redelivered events agree with.
        keys = [event.key for event in events]
        firsts: dict[EventKey, Event] = {}
        for key, event in zip(keys, events, strict=True):
            firsts.setdefault(key, event)
        claims = await ids.claim(self._store, list(firsts.values()))

        # 2. Write each position, again if another worker got there first.
        plain = {key: event for key, event in firsts.items() if key not in claims.not_plain}
        arrivals: Arrivals = defaultdict(list)
        for event in (*plain.values(), *claims.copies):
            arrivals[resolved(event.position, self._settings)].append(event)
        new = set(claims.newly_filed)
        while arrivals:
            written, arrivals = await self._write(arrivals)
            new |= written & plain.keys()

        # 3. A key's later events in this batch are judged once its first is in.
        outcomes: list[Outcome] = []
        for key, event in zip(keys, events, strict=True):
            if key in claims.conflicts and event != firsts[key]:
                outcomes += await self._record([event])
            elif key in claims.conflicts or event != firsts[key]:
                outcomes.append("rejected")
            else:
                outcomes.append("accepted" if key in new else "repeated")
                new.discard(key)
        return outcomes

    async def _write(self, arrivals: Arrivals) -> tuple[set[EventKey], Arrivals]:
        """The keys written, and the arrivals to try again."""
        together, sizes = await self._positions_together(arrivals)
        alone = [position for position in arrivals if position not in together.get(position.asset, ())]
        heads = await read_logs(self._store, alone, heads_only=True)
        late = {position for position in alone if not can_append(heads[position].head, arrivals[position])}
        logs = await read_logs(self._store, late.union(*together.values()))

        changes = Changes(self._settings)
        for position in alone:
            if position in late:
                changes.replay({position: logs[position]}, arrivals)
            else:
                changes.append(position, heads[position], arrivals[position])
        for asset, positions in together.items():
            changes.replay(
                {position: logs[position] for position in positions}, arrivals, asset_size=sizes[asset]
            )

        written, refused = await changes.commit(self._store)
        transactions = [*([position] for position in alone), *together.values()] if refused else []
        again = (position for number in refused for position in transactions[number])
        return written, {position: arrivals[position] for position in again if position in arrivals}

    async def _positions_together(
        self, arrivals: Arrivals
    ) -> tuple[dict[str, set[Position]], dict[str, int]]:
        """By asset: the positions whose timelines must be built together, and how many it has stored in all.

        On a joint asset that is every position. On any other, it is those that share a meter.
        """
        joint = await joint_assets(self._store, {position.asset for position in arrivals})
        for position, events in arrivals.items():
            if position.names_no_part and any(map(bears_on_whole_asset, events)):
                joint.add(position.asset)

        def is_tied(position: Position) -> bool:
            return position.asset in joint or (
                self._any_meter and bool(position.names_no_part or self._settings.of(position.part).meter)
            )

        together: dict[str, set[Position]] = defaultdict(set)
        for position in filter(is_tied, arrivals):
            together[position.asset].add(position)
        stored = await positions_of(self._store, list(together))
        for asset, positions in stored.items():
            together[asset].update(filter(is_tied, positions))
        return dict(together), {asset: len(positions) for asset, positions in stored.items()}
