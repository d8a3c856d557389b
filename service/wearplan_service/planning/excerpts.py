"""Says which events of a long log a new event can bear on, so that recording it need not read the rest.

Recording needs only the difference between a position's timelines without the new event and with it. An
excerpt gives the same difference as the whole log, for three reasons:

1. A job that ends a life leaves the same state whatever came before it. So an event bears only on the jobs
   between two such jobs. Where the excerpt has gaps, both timelines are wrong alike, and that cancels out.
2. A routine `running` event matters only if it is next to another kind of event, or to an end of the log.
3. A meter needs only the readings next to the times it is asked about, and those near its ends and falls.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Literal, NamedTuple

from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.ageing import Ageing
from wearplan_service.planning.assets import asset_meters
from wearplan_service.planning.meters import NEAR, Meter
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.timeline import ENDS_A_LIFE
from wearplan_service.settings import Settings

LONG = 64
"""A log of fewer events is quicker to read whole, and takes less memory without indexes."""

Index = Literal["jobs", "running", "outdated"]
INDEXES: tuple[Index, ...] = "jobs", "running", "outdated"

Logs = Mapping[Position, Sequence[Event]]
Around = dict[float, int]
"""Times, each with how many events to read on either side of it."""

_AROUND_METERS_ENDS_AND_FALLS = NEAR + 3  # a fall's own readings, and an end that is left out, come on top


class Span(NamedTuple):
    """Every job strictly between these times has been read."""

    start: float
    end: float


def index_of_each(
    logs: Logs, long: Iterable[Position], settings: Settings
) -> dict[Position, dict[Event, Index]]:
    """The index for each event of the `long` logs.

    Retirements get none, and nor do the events that retractions or versions bear on. They are always read,
    but for the versions that a later one from the same source has replaced for good.
    """
    irregular = {time for meter in _meters(logs, settings) for time in meter.irregular}
    found = {}
    for position in long:
        named = {event.target or event.id for event in logs[position] if event.target or event.version}
        has_readings = position.names_no_part or bool(settings.of(position.part).meter)
        taken = set(irregular)
        indexes: dict[Event, Index] = {}
        newest = _newest_versions(logs[position])
        for event in logs[position]:
            if event.version and event.version < newest[event.id, event.source]:
                indexes[event] = "outdated"
                continue
            if event.target or event.id in named or event.type == "retired":
                continue
            plain = event.type == "running" and event.age is None and not event.group
            # With one routine event to an instant, a count of them is a count of the meter's readings.
            if plain and (event.meter is not None or not has_readings) and event.time not in taken:
                indexes[event] = "running"
                taken.add(event.time)
            else:
                indexes[event] = "jobs"
        found[position] = indexes
    return found


def _newest_versions(events: Iterable[Event]) -> dict[tuple[str, str | None], int]:
    versions = sorted((event for event in events if event.version), key=attrgetter("version"))
    return {(event.id, event.source): event.version for event in versions}


def ends(settings: Settings) -> list[float]:
    """The end of what counts, and of the whole log. A log's head says how things stand there."""
    return [math.inf] if settings.cutoff is None else [settings.cutoff, math.inf]


def needs_every_job(logs: Logs, settings: Settings) -> bool:
    """Whether a job can bear on more than its own life: through a meter, a retirement or another position."""
    (position, events), *others = logs.items()
    return bool(others or settings.of(position.part).meter) or any(one.type == "retired" for one in events)


def needing_more_jobs(
    times: Iterable[float], events: Collection[Event], spans: Sequence[Span], *, grouped: bool
) -> list[float]:
    """Those of the times that do not yet lie, within one of the spans, between two jobs that end a life.

    A position keeps its group. So if it is `grouped`, only a job that names the group leaves a known state.
    """
    bounds = sorted(
        event.time for event in in_force(events) if event.type in ENDS_A_LIFE and (event.group or not grouped)
    )
    bounds = [-math.inf, *bounds, math.inf]
    starts = [span.start for span in spans]

    def is_enclosed(time: float) -> bool:
        before = bounds[bisect_left(bounds, time) - 1]
        after = bounds[min(bisect_right(bounds, time), len(bounds) - 1)]
        start, end = spans[max(bisect_left(starts, time) - 1, 0)]
        return (start < before or start == -math.inf) and (after < end or end == math.inf)

    return [time for time in times if not is_enclosed(time)]


def running_needed_by_events(times: Iterable[float], logs: Iterable[Position], settings: Settings) -> Around:
    """What to read of the routine events, given the `times` of all the others."""
    ageings = [Ageing(settings, position.part) for position in logs]
    at_ends = _AROUND_METERS_ENDS_AND_FALLS if any(ageing.meter for ageing in ageings) else 1
    began = (ageing.began for ageing in ageings)
    return dict.fromkeys([*times, *began], 1) | dict.fromkeys([-math.inf, *ends(settings)], at_ends)


def running_needed_by_meters(versions: Iterable[Logs], settings: Settings) -> Around:
    """What the meters need besides, in each version of the logs. More readings can change the answer."""
    meters = [meter for logs in versions for meter in _meters(logs, settings)]
    falls = (time for meter in meters for time in meter.irregular)
    return {meter.rate_since: 1 for meter in meters} | dict.fromkeys(falls, _AROUND_METERS_ENDS_AND_FALLS)


def _meters(logs: Logs, settings: Settings) -> set[Meter]:
    ageing = {position: Ageing(settings, position.part) for position in logs}
    if not any(own.meter or position.names_no_part for position, own in ageing.items()):
        return set()
    counted = {
        position: [event for event in in_force(events) if event.time <= ageing[position].cutoff]
        for position, events in logs.items()
    }
    if meters := set(asset_meters(counted, ageing).values()):
        return meters
    # The asset's own readings may come before any part that ages by them.
    own = (event for position, events in counted.items() if position.names_no_part for event in events)
    return {Meter((event.time, event.meter) for event in own if event.meter is not None)}
