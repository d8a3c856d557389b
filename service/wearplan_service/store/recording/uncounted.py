"""Stores meter readings in bulk at once, and leaves what they change in the statistics to be counted later.

One reading can move the age of every part that its meter drives, so counting it costs far more than storing
it. A load in order of time brings a few readings of every asset in each batch. Left to add up, all of an
asset's readings are counted in one replay.

Such readings are in their log like any other event. Its head says from when on they are not counted yet, and
the next replay of the asset takes them for new.

to-count  the queue of positions whose logs have such readings
"""

from collections.abc import Mapping, Sequence

from wearplan_service.messages.events import Event, Position
from wearplan_service.settings import Settings
from wearplan_service.store.recording.lines import to_lines
from wearplan_service.store.recording.logs import read_logs
from wearplan_service.store.server.connection import Store
from wearplan_service.store.server.queues import WorkQueue

BULK = 100
"""Fewer readings in a batch are counted at once."""

Arrivals = Mapping[Position, Sequence[Event]]


def counting_queue(store: Store) -> WorkQueue:
    return WorkQueue(store, store.keys.named("to-count"))


async def store_readings(store: Store, settings: Settings, arrivals: Arrivals) -> list[Position]:
    """Stores the arrivals that are mere readings, later than all in their log. Gives their positions."""
    readings = _mere_readings(arrivals, settings)
    if sum(map(len, readings.values())) < BULK:
        return []
    positions, appends = [], []
    for position, log in (await read_logs(store, readings, "head")).items():
        times, after = [event.time for event in readings[position]], log.head.after
        if after is not None and after < min(times):
            positions.append(position)
            appends.append(
                {
                    "base": store.keys.of_part(position.part),
                    "position": log.key,
                    "old_head": log.raw_head,
                    "head": log.head_with_uncounted(len(times), max(times)),
                    "lines": to_lines(readings[position], position),
                }
            )
    if not appends:
        return []
    request = {"appends": appends, "queue": store.keys.named("to-count")}
    written = await store.run("recording/append_uncounted", request)
    return [position for position, is_written in zip(positions, written, strict=True) if is_written]


def _mere_readings(arrivals: Arrivals, settings: Settings) -> Arrivals:
    """Those of the assets that have no other arrivals, and so need no replay now."""
    replayed = {
        position.asset
        for position, events in arrivals.items()
        if not (position.names_no_part or settings.of(position.part).meter)
        or not all(map(_is_mere_reading, events))
    }
    return {position: events for position, events in arrivals.items() if position.asset not in replayed}


def _is_mere_reading(event: Event) -> bool:
    return event.type == "running" and event.meter is not None and event.details.keys() <= {"meter", "source"}
