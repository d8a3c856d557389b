"""Records events: in any order, any number of times, from any number of workers."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from wearplan_service.messages.events import Event, Position
from wearplan_service.settings import Settings
from wearplan_service.store import ids
from wearplan_service.store.changes import Changes, can_go_on
from wearplan_service.store.connection import Store
from wearplan_service.store.logs import positions_of, read_logs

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
        """Returns once the events are durable. An event is rejected only if its id has other content."""
        outcomes: list[Outcome] = []
        for start in range(0, len(events), _BATCH):
            async with self._writing:
                outcomes += await self._record(events[start : start + _BATCH])
        return outcomes

    async def _record(self, events: Sequence[Event]) -> list[Outcome]:
        # 1. Bind the ids. A crash after this leaves only bindings that the redelivered events agree with.
        firsts = {event.id: event for event in reversed(events)}
        claims = await ids.claim(self._store, list(firsts.values()))

        # 2. Write each position, again if another worker got there first.
        arrivals: Arrivals = defaultdict(list)
        for event in firsts.values():
            if not event.target and event.id not in claims.conflicts:
                arrivals[event.position].append(event)
        for copy in set(claims.retractions):
            arrivals[copy.position].append(copy)
        new = set(claims.new_retractions)
        while arrivals:
            written, arrivals = await self._write(arrivals)
            new |= written - {copy.id for copy in claims.retractions}

        # 3. An id's later events in this batch are judged once its first is in.
        outcomes: list[Outcome] = []
        for event in events:
            first = firsts[event.id]
            if event.id in claims.conflicts and event != first:
                outcomes += await self._record([event])
            elif event.id in claims.conflicts or event != first:
                outcomes.append("rejected")
            else:
                outcomes.append("accepted" if event.id in new else "repeated")
                new.discard(event.id)
        return outcomes

    async def _write(self, arrivals: Arrivals) -> tuple[set[str], Arrivals]:
        """The ids written, and the arrivals to try again."""
        store = self._store
        alone = [position for position in arrivals if not self._shares_meter(position)]
        heads = await read_logs(store, alone, heads_only=True)
        late = {position for position in alone if not can_go_on(heads[position], arrivals[position])}

        sharing: dict[str, set[Position]] = defaultdict(set)
        for position in arrivals.keys() - heads.keys():
            sharing[position.asset].add(position)
        known = await positions_of(store, list(sharing))
        for asset, positions in known.items():
            sharing[asset].update(filter(self._shares_meter, positions))
        logs = await read_logs(store, late.union(*sharing.values()))

        changes = Changes(self._settings)
        for position in alone:
            if position in late:
                changes.retrace({position: logs[position]}, arrivals)
            else:
                changes.go_on(position, heads[position], arrivals[position])
        for asset, shared in sharing.items():
            changes.retrace(
                {position: logs[position] for position in shared}, arrivals, asset_size=len(known[asset])
            )

        written, refused = await changes.commit(store)
        groups = [*([position] for position in alone), *sharing.values()] if refused else []
        return written, {one: arrivals[one] for index in refused for one in groups[index] if one in arrivals}

    def _shares_meter(self, position: Position) -> bool:
        """Whether this position's events can hold readings that others on its asset age by."""
        return self._any_meter and bool(
            position.part == position.asset or self._settings.of(position.part).meter
        )
