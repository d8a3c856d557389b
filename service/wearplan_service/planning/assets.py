"""Builds the timelines of one asset's positions together, because some events bear on all of them.

Those are readings of the asset's meter, its retirement, and events that name no part.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from operator import attrgetter

from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.ageing import Ageing
from wearplan_service.planning.meters import Meter
from wearplan_service.planning.timeline import Flaw, Timeline, build_timeline, descriptions_in
from wearplan_service.settings import Settings

Logs = Mapping[Position, list[Event]]

_JOBS = frozenset(("failed", "replaced", "repaired", "removed"))


def bears_on_whole_asset(event: Event) -> bool:
    """Whether the asset's timelines must be built together from now on, even those with no meter."""
    return (
        event.position.names_no_part
        and not event.target
        and (bool(event.attributes) or not event.is_plain_reading)
    )


def asset_timelines(
    logs: Logs, settings: Settings, ageing_of: Callable[[str], Ageing] | None = None
) -> dict[Position, Timeline]:
    """`logs` hold the events in force at some or all of one asset's positions.

    `ageing_of` gives a part's `Ageing`, where the caller keeps them for many assets.
    """
    if (cutoff := settings.cutoff) is not None:
        logs = {place: [one for one in log if one.time <= cutoff] for place, log in logs.items()}
    ageing_of = ageing_of or partial(Ageing, settings)
    ageing = {position: ageing_of(position.part) for position in logs}
    meters = asset_meters(logs, ageing)
    retirements, unplaced = _retirements(logs), _unplaced(logs)
    whole_asset = [event for position, log in logs.items() if position.names_no_part for event in log]
    shared = (
        [one._replace(size=None) for one in descriptions_in(whole_asset) if one.attributes]
        if whole_asset
        else []
    )
    is_work_left_out = bool(unplaced) and any(map(_is_work, whole_asset))

    timelines = {}
    for position, events in logs.items():
        if position in unplaced or not events:
            timelines[position] = Timeline()
            continue
        counted, worked_on = _while_in_service(events, retirements)
        timeline = build_timeline(counted, ageing[position], meter=meters.get(position))
        flaws = [Flaw.AFTER_RETIREMENT] if worked_on else []
        if is_work_left_out and not position.names_no_part:
            flaws.append(Flaw.NO_PART)
        if shared and not position.names_no_part:
            descriptions = sorted((*shared, *timeline.descriptions), key=attrgetter("time"))
            timeline = timeline._replace(descriptions=tuple(descriptions))
        timelines[position] = timeline._replace(flaws=(*timeline.flaws, *flaws)) if flaws else timeline
    return timelines


def asset_meters(logs: Logs, ageing: Mapping[Position, Ageing]) -> dict[Position, Meter]:
    """Positions that name the same meter share its readings, and those that name no part."""
    kinds = {position: (own.meter, own.assumed_rate) for position, own in ageing.items() if own.meter}
    meters = {
        (name, assumed_rate): Meter(
            (
                (event.time, event.meter)
                for position, events in logs.items()
                if ageing[position].meter == name or position.names_no_part
                for event in events
                if event.meter is not None
            ),
            assumed_rate,
        )
        for name, assumed_rate in set(kinds.values())
    }
    return {position: meters[kind] for position, kind in kinds.items()}


def _unplaced(logs: Logs) -> set[Position]:
    """The positions that only events with no part have made, on an asset that has parts.

    They make no part of the asset, unless an `installed` event says that it is one.
    """
    own = {position for position in logs if position.names_no_part}
    if not own or not any(events for position, events in logs.items() if position not in own):
        return set()
    return {
        position
        for position in own
        if any(event.type != "retired" and not event.is_plain_reading for event in logs[position])
        and not any(event.type == "installed" for event in logs[position])
    }


def _is_work(event: Event) -> bool:
    """Whether an event that names no part should have named one."""
    only_describes = event.type == "running" and bool(event.attributes) and event.age is None
    return event.type != "retired" and not event.is_plain_reading and not only_describes


def _retirements(logs: Logs) -> list[tuple[Event, float]]:
    """Each retirement, with the time at which a later `installed` brought the asset back into service."""
    own = (event for position, events in logs.items() if position.names_no_part for event in events)
    if not (retirements := [event for event in own if event.type == "retired"]):
        return []
    starts = [event.time for events in logs.values() for event in events if event.type == "installed"]
    return [
        (event, min((time for time in starts if time > event.time), default=math.inf))
        for event in retirements
    ]


def _while_in_service(
    events: list[Event], retirements: list[tuple[Event, float]]
) -> tuple[list[Event], bool]:
    """A position's events without those of a retired asset, and whether any job was among those."""
    if not retirements:
        return events, False
    counted, worked_on = (
        [retired._replace(age=None, group=None, attributes=(), size=None) for retired, _ in retirements],
        False,
    )
    for event in events:
        if any(retired.time < event.time < back for retired, back in retirements):
            worked_on |= event.type in _JOBS
        else:
            counted.append(event)
    return counted, worked_on
