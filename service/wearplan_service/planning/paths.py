"""Cuts an asset's readings into paths: one for each life at each position, with times turned into ages."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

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
    """A reading at the very time of a job could be of either unit, so it counts only for the first."""
    first, last = (
        min(series.at[0] for series in named.values()),
        max(series.at[-1] for series in named.values()),
    )
    ended = {seen.ended for seen in timeline.observations}

    def start_before(time: float) -> float:
        job = max((job for job in jobs if job < time), default=-math.inf)
        return job if job in ended else float(np.nextafter(job, -math.inf))

    def path(start: float, end: float, at: float, age: float, entry: float) -> tuple[Path, dict[str, Floats]]:
        """The path between two times, of a unit that had this age at the time `at`."""
        signals, alarms, read_at = {}, {}, {}
        for (name, is_alarm), (times, values) in named.items():
            within = slice(np.searchsorted(times, start, "right"), np.searchsorted(times, end))
            if not len(times[within]):
                continue
            ages = age + gained(at, times[within])
            newest = np.diff(ages, append=math.inf) > 0  # an idle unit is read many times at one age
            if newest.any() and is_alarm:
                alarms[name] = ages[newest]
            elif newest.any():
                signals[name], read_at[name] = (
                    Signal(ages[newest], values[within][newest]),
                    times[within][newest],
                )
        began, watched = (age + gained(at, np.array([max(first, start), min(end, max(last, at))]))).tolist()
        return Path(
            watched if watched > -math.inf else age, signals, alarms, entry=max(entry, began)
        ), read_at

    past = []
    for seen in timeline.observations:
        start = start_before(seen.ended)
        if start < last and first < seen.ended:
            # The age of a life with no known start counts from its first reading.
            age = (
                float(gained(max(first, start), np.array([seen.ended]))[0])
                if seen.exit is None
                else seen.exit
            )
            if not math.isnan(age):
                found = path(start, seen.ended, seen.ended, age, seen.entry)[0]
                past.append(
                    Path(
                        age,
                        found.signals,
                        found.alarms,
                        bool(seen.failures),
                        False,
                        found.entry,
                        seen.exit is not None,
                    )
                )
    if (unit := timeline.unit) is None:
        return Paths(past)
    found, read_at = path(start_before(math.inf), math.inf, unit.at, unit.age, unit.entry)
    present = Path(found.age, found.signals, found.alarms, False, True, found.entry, unit.known)
    return Paths(past, present, unit, read_at)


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
            lived = {name: series.before(np.nextafter(age, math.inf)) for name, series in named.items()}
            lived = {name: series for name, series in lived.items() if len(series.at)}
            signals = {name: Signal(*series) for (name, is_alarm), series in lived.items() if not is_alarm}
            alarms = {name: series.at for (name, is_alarm), series in lived.items() if is_alarm}
            path = Path(age, signals, alarms, bool(table.failed[row]), in_service, float(table.entry[row]))
            pace = (settings.of(part).meter and settings.of(part).rate_of_use) or 1.0
            yield position, Paths([], path, Unit(0.0, 0.0, age, pace=pace)) if in_service else Paths([path])
