"""Turns the events at one position into observations of watched life, and the unit now in service."""

import math
from collections.abc import Iterable, Mapping
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.meters import Meter
from wearplan_service.settings import Settings
from wearplan_service.times import to_seconds


class Unit(NamedTuple):
    """The unit in service at a position. Stores hold these fields, in this order."""

    since: float
    """When the log first shows it."""
    at: float
    age: float
    """Its age at the time `at`. If the start is not `known`, it is at least this old."""
    entry: float = 0.0
    """The age from which its present stretch is watched."""
    known: bool = True
    pace: float | None = 1.0
    """Age gained in one unit of calendar time; None if its meter has shown no rate yet."""
    repairs: tuple[float, ...] = ()
    """The times of failures that wait for the start to become known."""

    def age_at(self, time: float, seconds: float) -> float:
        return self.age + (self.pace or 0.0) * max(time - self.at, 0.0) / seconds


class Observation(NamedTuple):
    """A unit was watched from one age to another, when it failed or was taken out."""

    ended: float
    entry: float
    exit: float | None
    """None if the life has no known start, and so gives no evidence."""
    failures: int


class Timeline(NamedTuple):
    observations: list[Observation]
    unit: Unit | None
    latest: float | None
    """The time of the newest event."""
    meter: Meter | None = None


class Ageing:
    """How a part's events are read."""

    def __init__(self, settings: Settings, part: str) -> None:
        own = settings.of(part)
        self.seconds = own.seconds
        self.meter = own.meter
        self.began = to_seconds(own.records_began, settings.timezone) if own.records_began else -math.inf
        self.cutoff = math.inf if settings.cutoff is None else settings.cutoff


def build_timeline(
    events: Iterable[Event], ageing: Ageing, unit: Unit | None = None, meter: Meter | None = None
) -> Timeline:
    """Follows standing events, given in any order, on from a unit that is older than all of them."""
    walk = _Walk(ageing, unit, meter)
    latest = None
    for time, together in groupby(sorted(events), itemgetter(0)):
        if time > ageing.cutoff:
            break
        walk.step(time, together)
        latest = time
    return Timeline(walk.observations, walk.in_service(), latest, None if latest is None else meter)


def asset_timelines(logs: Mapping[Position, list[Event]], settings: Settings) -> dict[Position, Timeline]:
    """Follows one asset's positions together, since those that age by one meter share its readings."""
    ageing = {position: Ageing(settings, position.part) for position in logs}
    meters = {
        name: Meter(
            (event.time, event.meter)
            for position, events in logs.items()
            if ageing[position].meter == name or position.part == position.asset
            for event in events
            if event.meter is not None and event.time <= ageing[position].cutoff
        )
        for name in {own.meter for own in ageing.values()}
        if name
    }
    return {
        position: build_timeline(events, ageing[position], meter=meters.get(ageing[position].meter or ""))
        for position, events in logs.items()
    }


class _Walk:
    def __init__(self, ageing: Ageing, unit: Unit | None, meter: Meter | None) -> None:
        self.ageing = ageing
        self.unit = unit
        self.meter = meter
        self.observations: list[Observation] = []

    def step(self, time: float, together: Iterable[Event]) -> None:
        """All events at one instant are one job."""
        types = set()
        old_age = new_age = -1.0
        for event in together:
            if event.type == "installed":
                new_age = max(new_age, event.age or 0.0)
            elif event.age is not None:
                old_age = max(old_age, event.age)
            elif event.type == "running" and event.meter is not None and _names_no_part(event):
                continue  # a reading of the asset's meter says nothing of any unit
            types.add(event.type)

        failed = "failed" in types or "repaired" in types
        ends = not types.isdisjoint(("failed", "replaced", "removed", "installed"))
        if self.unit is None and (types - {"installed", "running"} or types == {"running"}):
            self.unit = Unit(time, time, 0.0, known=False)
        if self.unit is not None:
            unit = self.unit if old_age < 0 else self._told_age(self.unit, time, old_age)
            self.unit = self._close(unit, time, failed, ends) if failed or ends else unit

        if "installed" in types:
            self.unit = self._start(time, time, new_age, new_age)
        elif ends:
            self.unit = None if "removed" in types else self._start(time, time, 0.0, 0.0)

    def in_service(self) -> Unit | None:
        unit, meter = self.unit, self.meter
        if unit is None or meter is None:
            return unit
        if meter.rate is None or meter.last_read is None:
            return unit._replace(pace=None)
        at = max(unit.at, meter.last_read, self.ageing.began)
        return unit._replace(at=at, age=self._age(unit, at), pace=meter.rate * self.ageing.seconds)

    def _wear(self, start: float, end: float) -> float:
        return self.meter.between(start, end) if self.meter else (end - start) / self.ageing.seconds

    def _age(self, unit: Unit, time: float) -> float:
        return unit.age + self._wear(unit.at, time)

    def _start(self, since: float, at: float, age: float, entry: float) -> Unit:
        """No failure was recorded before records began, so a unit is watched only from then."""
        if self.ageing.began > -math.inf and (then := age + self._wear(at, self.ageing.began)) > entry:
            entry = then
        return Unit(since, at, age, entry)

    def _told_age(self, unit: Unit, time: float, age: float) -> Unit:
        """An event's `age` counts only where the log cannot give it."""
        if unit.known:
            unmeasured = math.isnan(self._age(unit, time))
            return unit._replace(at=time, age=max(age, unit.entry)) if unmeasured else unit
        dated = self._start(unit.since, time, age, 0.0)
        for repair in unit.repairs:
            if self._age(dated, repair) >= dated.entry:
                dated = self._close(dated, repair, failed=True, ends=False)
        return dated

    def _close(self, unit: Unit, time: float, failed: bool, ends: bool) -> Unit:
        """Ends a stretch. After a repair the same unit goes on, watched from its present age."""
        if time < self.ageing.began:
            return unit
        age = self._age(unit, time)
        if unit.known and not math.isnan(age):
            self.observations.append(Observation(time, unit.entry, max(age, unit.entry), failed))
            return unit if ends else unit._replace(entry=max(age, unit.entry))
        if not ends:
            return unit._replace(repairs=(*unit.repairs, time))
        self.observations.append(Observation(time, 0.0, None, len(unit.repairs) + failed))
        return unit


def _names_no_part(event: Event) -> bool:
    return event.position.part == event.position.asset
