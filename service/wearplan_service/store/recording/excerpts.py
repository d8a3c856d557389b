"""Reads as much of long logs as new events bear on. `planning/excerpts.py` says how much that is.

It takes several steps. If another worker writes in between, the heads change, and the commit is refused.
"""

import math
from collections.abc import Mapping, Sequence

from wearplan_service.messages.events import Event, Position
from wearplan_service.planning import excerpts
from wearplan_service.planning.excerpts import Around, Index, Span
from wearplan_service.settings import Settings
from wearplan_service.store.recording.lines import from_line
from wearplan_service.store.recording.logs import Log, index_key, read_logs
from wearplan_service.store.server.connection import Store

_FIRST_COUNT, _GROWTH = 4, 8  # of the jobs that are read on each side of a time
_ALL = 2**40


async def read_excerpts(
    store: Store,
    settings: Settings,
    lists: Mapping[Position, Log],
    arrivals: Mapping[Position, Sequence[Event]],
) -> dict[Position, Log]:
    """Adds to the `lists` of one position, or of the positions that are tied together on one asset."""
    if all(log.is_whole for log in lists.values()):
        return dict(lists)
    arrived = {position: arrivals.get(position, ()) for position in lists}
    if any(event.target or event.version for events in arrived.values() for event in events):
        return await read_logs(store, lists, "current")  # the event that it bears on may be at any time

    reader = _Reader(store, settings, lists, arrived)
    if excerpts.needs_every_job(reader.with_arrivals(), settings):
        await reader.read("jobs", {math.inf: _ALL})
    else:
        await reader.read_jobs(*lists)
    await reader.read_running()
    return reader.logs


class _Reader:
    def __init__(
        self,
        store: Store,
        settings: Settings,
        lists: Mapping[Position, Log],
        arrived: Mapping[Position, Sequence[Event]],
    ) -> None:
        self._store = store
        self._settings = settings
        self._arrived = arrived
        self.logs = dict(lists)

    async def read_jobs(self, position: Position) -> None:
        """Reads outwards from each arrival, and back from the end, as far as the jobs that end a life."""
        arrived, count = self._arrived[position], _FIRST_COUNT
        grouped = bool(self.logs[position].head.group) or any(event.group for event in arrived)
        times = [*(event.time for event in arrived), *excerpts.ends(self._settings)]
        while times:
            spans = (await self.read("jobs", dict.fromkeys(times, count))).get(position)
            if not spans:
                return
            times = excerpts.needing_more_jobs(times, self.logs[position].events, spans, grouped=grouped)
            count *= _GROWTH

    async def read_running(self) -> None:
        times = (event.time for events in self.with_arrivals().values() for event in events)
        needed = excerpts.running_needed_by_events(times, self.logs, self._settings)
        done: Around = {}
        while missing := {time: count for time, count in needed.items() if count > done.get(time, 0)}:
            await self.read("running", missing)
            done |= missing
            stored = {position: log.counted for position, log in self.logs.items()}
            needed = excerpts.running_needed_by_meters((stored, self.with_arrivals()), self._settings)

    async def read(self, kind: Index, around: Around) -> dict[Position, list[Span]]:
        """Adds to each log that is not whole yet, and gives the spans that were read."""
        positions, times = (
            [position for position, log in self.logs.items() if not log.is_whole],
            sorted(around),
        )
        if not positions:
            return {}
        request = {
            "keys": [index_key(self._store, position, kind) for position in positions],
            "times": list(map(repr, times)),
            "counts": [around[time] for time in times],
        }
        found = await self._store.run("recording/read_around", request, durable=False)
        spans: dict[Position, list[Span]] = {}
        for position, runs in zip(positions, found, strict=True):
            lines: list[bytes] = []
            for more_before, more_after, text in runs:
                lines += (run := text.split(b"\n"))
                start = from_line(run[0], position).time if more_before else -math.inf
                end = from_line(run[-1], position).time if more_after else math.inf
                spans.setdefault(position, []).append(Span(start, end))
            self.logs[position] = self.logs[position].with_lines(kind, lines, position)
        return spans

    def with_arrivals(self) -> dict[Position, list[Event]]:
        return {position: [*log.events, *self._arrived[position]] for position, log in self.logs.items()}
