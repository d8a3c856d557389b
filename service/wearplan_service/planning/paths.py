"""Cuts an asset's readings into paths: one for each life at each position, with times turned into ages."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wearplan.condition.paths import Path, Signal
from wearplan.numerics.arrays import Floats
from wearplan_service.messages.events import Position
from wearplan_service.planning.ageing import Ageing
from wearplan_service.planning.assets import Logs, asset_meters, asset_timelines
from wearplan_service.planning.life_tables import LifeTable
from wearplan_service.planning.meters import Meter
from wearplan_service.planning.readings import Samples, Series, by_asset, joined
from wearplan_service.planning.timeline import ENDS_A_LIFE, Timeline, Unit
from wearplan_service.settings import Settings

_METER_KNOTS = 64  # times in a life at which a meter is looked up

_Named = dict[tuple[str, bool], Series]  # by name, and whether it is an alarm


class Paths(NamedTuple):
    """The paths at one position."""

    past: list[Path]
    present: Path | None = None
    unit: Unit | None = None
    read_at: Mapping[str, Floats] = {}
    """The times of the present path's readings, by signal."""


def asset_paths(logs: Logs, samples: Samples, settings: Settings) -> dict[Position, Paths]:
    """`logs` hold the events in force at one asset's positions, and `samples` its readings."""
    ageing = {position: Ageing(settings, position.part) for position in logs}
    meters, cutoff = asset_meters(logs, ageing), math.inf if settings.cutoff is None else settings.cutoff
    samples = {key: series.before(np.nextafter(cutoff, math.inf)) for key, series in samples.items()}
    retired = {event.time for events in logs.values() for event in events if event.type == "retired"}
    found = {}
    for position, timeline in asset_timelines(logs, settings).items():
        if (timeline.unit or timeline.observations) and (named := _bearing_on(position, samples, settings)):
            jobs = {
                event.time
                for event in logs[position]
                if event.type in ENDS_A_LIFE or event.type == "repaired"
            }
            gained = partial(_age_gained, meters.get(position), ageing[position].seconds)
            starts = sorted(time for time in jobs | retired if time <= cutoff)
            found[position] = _cut(timeline, starts, named, gained)
    return found


def _bearing_on(position: Position, samples: Samples, settings: Settings) -> _Named:
    pieces: dict[tuple[str, bool], list[Series]] = {}
    for key, series in samples.items():
        if key.bears_on(position, settings.aliases):
            pieces.setdefault((key.name, key.is_alarm), []).append(series)
    named = {}
    for name, several in sorted(pieces.items()):
        at, value = joined(several) if len(several) > 1 else several[0]
        if (stands := ~np.isnan(value)).any():
            named[name] = Series(at[stands], value[stands])
    return named


def _age_gained(meter: Meter | None, seconds: float, start: float, times: Floats) -> Floats:
    """From `start` to each of these times, which are in order. NaN if the meter cannot tell."""
    if meter is None:
        return (times - start) / seconds
    knots = times[np.unique(np.linspace(0, len(times) - 1, _METER_KNOTS).astype(int))]
    return np.interp(times, knots, [meter.between(start, time) for time in knots.tolist()])


def _cut(
    timeline: Timeline, jobs: list[float], named: _Named, gained: Callable[[float, Floats], Floats]
) -> Paths:
    """A reading at the very time of a job could be of either unit, so it counts only where there is one."""
    first = min(series.at[0] for series in named.values())
    last = max(series.at[-1] for series in named.values())
    ended = {seen.ended for seen in timeline.observations}

    def start_before(time: float) -> float:
        job = max((job for job in jobs if job < time), default=-math.inf)
        return job if job in ended else math.nextafter(job, -math.inf)

    def path(start: float, end: float, unit: Unit) -> tuple[Path, dict[str, Floats]]:
        """The unit's path between two times, and the times of its readings."""
        by_age, read_at = {}, {}
        for (name, is_alarm), series in named.items():
            times, values = series.before(end).since(start)
            ages = unit.age + gained(unit.at, times) if len(times) else times
            newest = np.diff(ages, append=math.inf) > 0  # an idle unit is read many times at one age
            by_age[name, is_alarm] = Series(ages[newest], values[newest])
            if newest.any() and not is_alarm:
                read_at[name] = times[newest]
        watched = np.array([max(first, start), min(end, max(last, unit.at))])
        entry, age = np.nan_to_num(unit.age + gained(unit.at, watched), nan=unit.age).tolist()
        found = _path(age, by_age, entry=max(unit.entry, entry), age_known=unit.known)
        return found, read_at

    past = []
    for seen in timeline.observations:
        if (start := start_before(seen.ended)) < last and first < seen.ended:
            # The age of a life with no known start counts from its first reading.
            age = seen.exit or float(gained(max(first, start), np.array([seen.ended]))[0])
            as_it_ended = Unit(start, seen.ended, age, seen.entry, known=seen.exit is not None)
            if not math.isnan(age):
                past.append(replace(path(start, seen.ended, as_it_ended)[0], failed=bool(seen.failures)))
    if not timeline.unit:
        return Paths(past)
    present, read_at = path(start_before(math.inf), math.inf, timeline.unit)
    return Paths(past, present, timeline.unit, read_at)


def _path(age: float, by_age: _Named, **more: Any) -> Path:
    read = [(*name, series) for name, series in by_age.items() if len(series.at)]
    signals = {name: Signal(*series) for name, is_alarm, series in read if not is_alarm}
    return Path(age, signals, {name: series.at for name, is_alarm, series in read if is_alarm}, **more)


def table_paths(
    part: str, table: LifeTable, samples: Samples, settings: Settings
) -> Iterator[tuple[Position, Paths]]:
    """The paths of a life table's rows, from readings by age."""
    assets = by_asset(samples)
    for row, asset in enumerate(() if table.asset is None else table.asset.tolist()):
        position = Position(asset, part, (table.position is not None and table.position[row]) or "")
        if named := _bearing_on(position, assets.get(asset, {}), settings):
            age, in_service = float(table.age[row]), bool(table.in_service[row])
            if in_service:
                age = max(age, *(series.at[-1] for series in named.values()))
            lived = {name: series.before(math.nextafter(age, math.inf)) for name, series in named.items()}
            path = _path(age, lived, failed=bool(table.failed[row]), entry=float(table.entry[row]))
            pace = (settings.of(part).meter and settings.of(part).rate_of_use) or 1.0
            yield position, Paths([], path, Unit(0.0, 0.0, age, pace=pace)) if in_service else Paths([path])
