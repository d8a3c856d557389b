"""Turns the events at one position into its timeline: the lives observed, and the unit in service."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from enum import StrEnum
from operator import attrgetter
from typing import NamedTuple

from wearplan.condition import Prognosis
from wearplan.risks import Score
from wearplan_service.messages.attributes import Attributes
from wearplan_service.messages.events import FAILURES, Event
from wearplan_service.messages.names import plain_name
from wearplan_service.planning.ageing import Ageing
from wearplan_service.planning.meters import Meter
from wearplan_service.times import to_date

ENDS_A_LIFE = frozenset(("failed", "replaced", "removed", "installed", "retired"))
_IMPLIES_A_UNIT = frozenset(("failed", "replaced", "repaired", "removed"))
RENEWALS = frozenset(("failed", "replaced"))
_time = attrgetter("time")
_LONG_AGO = -1e12  # the time of an inspection that never took place; JSON cannot hold minus infinity


class Failure(NamedTuple):
    time: float
    mode: str = ""
    last_good: float | None = None
    """If it was found at an inspection, the time at which the unit was last known to work."""


class Unit(NamedTuple):
    """The unit in service at a position. Stores hold these fields by name."""

    since: float
    """When the log first shows it."""
    at: float
    age: float
    """Its age at the time `at`. If the start is not `known`, it is at least this old."""
    entry: float = 0.0
    """The age from which it is being observed."""
    known: bool = True
    pace: float | None = 1.0
    """Age gained in one unit of calendar time; None if its meter has shown no rate yet."""
    repairs: tuple[Failure, ...] = ()
    """Failures that cannot be given an age until the start becomes known."""
    group: str = ""
    seen_age: float | None = None
    """By a meter: its age when it was last known to work, or else at `since`."""
    # The rest is filled in for planning, and is never stored with the unit.
    last_seen: float | None = None
    """When it was last known to work, if that is later than `since`."""
    score: Score | None = None
    """What sets it apart, where its part's units differ."""
    prognosis: Prognosis | None = None
    """What its readings foretell."""

    def age_at(self, time: float, seconds: float) -> float:
        return self.age + (self.pace or 0.0) * max(time - self.at, 0.0) / seconds

    def time_at(self, age: float, seconds: float) -> float | None:
        """When it reaches an age. An idle unit never does, unless it already has."""
        if not self.pace:
            return to_date(self.at) if self.age >= age else None
        return to_date(self.at + (age - self.age) * seconds / self.pace)


class Observation(NamedTuple):
    """A unit was observed from one age to another, when it failed or was taken out."""

    ended: float
    entry: float
    exit: float | None
    """None if the life has no known start, and so gives no evidence."""
    failures: int
    mode: str = ""
    last_good: float | None = None
    """If it was found failed, the age at which it was last known to work."""
    group: str = ""


class Description(NamedTuple):
    """The attributes and the size that one event gives."""

    time: float
    attributes: Attributes
    size: float | None
    is_sighting: bool
    """Whether it tells of the unit in place, with no job done."""


def descriptions_in(events: Iterable[Event]) -> tuple[Description, ...]:
    described = [
        Description(event.time, event.attributes, event.size, event.type == "running")
        for event in events
        if event.attributes or event.size
    ]
    # The order of the events at one instant must make no difference.
    tied = len({one.time for one in described}) < len(described)
    return tuple(sorted(sorted(described, key=repr) if tied else described, key=_time))


class Flaw(StrEnum):
    """Something amiss in the records of a position's asset, which the part's notices tell of."""

    METER_RESET = "meter_reset"
    METER_MISREAD = "meter_misread"
    METER_LEAP = "meter_leap"
    NO_PART = "no_part"
    AFTER_RETIREMENT = "after_retirement"


class Timeline(NamedTuple):
    observations: tuple[Observation, ...] = ()
    unit: Unit | None = None
    latest: float | None = None
    """The time of the newest event."""
    group: str = ""
    """The position keeps its group even while it is empty."""
    last_good: float | None = None
    """The time at which the unit was last known to work, if that is later than its `since`."""
    fittings: tuple[float, ...] = ()
    """The times of the jobs that fitted a new unit, and so used a spare."""
    flaws: tuple[Flaw, ...] = ()
    descriptions: tuple[Description, ...] = ()
    """In order of time."""


def build_timeline(
    events: Iterable[Event], ageing: Ageing, earlier: Timeline | None = None, meter: Meter | None = None
) -> Timeline:
    """`events` are in force, and in any order.

    With `earlier`, they go on from where it stands, and the result holds only the observations and fittings
    that they add. They must then all be later than it, and give no other group.
    """
    builder = _Builder(ageing, earlier or Timeline(), meter)
    events = sorted(events, key=_time)
    del events[bisect_right(events, ageing.cutoff, key=_time) :]
    times = [*map(_time, events), math.inf]
    done = 0
    while done < len(events):
        end = bisect_right(times, times[done], done)
        builder.add(_Job(times[done], events[done:end]))
        done = builder.add_renewals(events, times, end) if end < len(events) else end
    return builder.timeline(descriptions_in(events))


class _Job:
    """All the events at one position and instant. Where they disagree, their order makes no difference."""

    def __init__(self, time: float, events: Iterable[Event]) -> None:
        self.time = time
        self.types: set[str] = set()
        self.old_age: float | None = None
        self.new_age = 0.0
        self.old_group = self.new_group = self.mode = ""
        self.found = False
        for event in events:
            if event.type == "installed":
                self.new_age = max(self.new_age, event.age or 0.0)
                self.new_group = max(self.new_group, plain_name(event.group or ""))
            elif event.age is None and event.is_plain_reading:
                continue
            else:
                if event.age is not None:
                    self.old_age = max(self.old_age or 0.0, event.age)
                self.old_group = max(self.old_group, plain_name(event.group or ""))
                self.mode = max(self.mode, plain_name(event.mode or ""))
                self.found |= event.found
            self.types.add(event.type)


class _Builder:
    def __init__(self, ageing: Ageing, earlier: Timeline, meter: Meter | None) -> None:
        self._ageing = ageing
        self._meter = meter
        self._unit = earlier.unit
        self._latest = earlier.latest
        self._group = earlier.group
        self._last_good = earlier.last_good
        self._observations: list[Observation] = []
        self._ended_lives = 0  # the observations from this index on are of the unit in service
        self._fittings: list[float] = []

    def add(self, job: _Job) -> None:
        time, types = job.time, job.types
        self._latest = time
        ends = not types.isdisjoint(ENDS_A_LIFE)

        # 1. What the job says of the unit that was in place.
        if self._unit is None and (types == {"running"} or not types.isdisjoint(_IMPLIES_A_UNIT)):
            self._unit = Unit(since=time, at=time, age=0.0, known=False)
        if job.old_group:
            self._regroup(job.old_group)
        if self._unit is not None and job.old_age is not None:
            self._unit = self._told_age(self._unit, time, job.old_age)
        failure = None if types.isdisjoint(FAILURES) else self._failure(job)
        if self._unit is not None and (failure or ends):
            self._unit = self._observe(self._unit, time, failure, ends)

        # 2. What it leaves in place.
        if not ends:
            self._last_good = time if types else self._last_good
            return
        self._ended_lives, self._last_good = len(self._observations), None
        self._group = job.new_group or self._group
        if "retired" in types or ("removed" in types and "installed" not in types):
            self._unit = None
        else:
            self._unit = self._start(time, time, job.new_age, job.new_age)
            if not job.new_age:
                self._fittings.append(time)

    def add_renewals(self, events: list[Event], times: list[float], start: int) -> int:
        """Does what `add` does, much faster, for the commonest job: one event that renews a new unit.

        It goes on from `events[start]`, and returns the index of the first event that is no such job.
        """
        unit = self._unit
        if (
            self._meter
            or not unit
            or not unit.known
            or unit.age
            or unit.entry
            or unit.at < self._ageing.began
        ):
            return start
        seconds, group, fitted, index = self._ageing.seconds, self._group, unit.at, start
        while (time := times[index]) < math.inf and time < times[index + 1]:
            event = events[index]
            if event.type not in RENEWALS or event.found or (event.group or group) != group:
                break
            mode = plain_name(event.mode) if event.mode else ""
            seen = time, 0.0, (time - fitted) / seconds, event.type == "failed", mode, None, group
            self._observations.append(tuple.__new__(Observation, seen))
            fitted, index = time, index + 1
        if index > start:
            self._fittings += times[start:index]
            self._unit, self._latest = Unit(since=fitted, at=fitted, age=0.0), fitted
            self._ended_lives, self._last_good = len(self._observations), None
        return index

    def timeline(self, descriptions: tuple[Description, ...]) -> Timeline:
        meter, flaws = self._meter, []
        if meter and (self._unit or self._observations):
            flaws = [Flaw.METER_RESET] * bool(meter.resets) + [Flaw.METER_MISREAD] * bool(meter.misreadings)
            flaws += [Flaw.METER_LEAP] * bool(meter.leaps)
        return Timeline(
            observations=tuple(self._observations),
            unit=self._in_service(),
            latest=self._latest,
            group=self._group,
            last_good=self._last_good,
            fittings=tuple(self._fittings),
            flaws=tuple(flaws),
            descriptions=descriptions,
        )

    def _in_service(self) -> Unit | None:
        unit, meter = self._unit, self._meter
        if unit is not None and unit.group != self._group:
            unit = unit._replace(group=self._group)
        if unit is None or meter is None:
            return unit
        if meter.rate is None:
            return unit._replace(pace=None)
        at = max(unit.at, meter.last_read, self._ageing.began)
        seen_age = self._age(unit, self._last_good or unit.since)
        pace = meter.rate * self._ageing.seconds
        return unit._replace(at=at, age=self._age(unit, at), pace=pace, seen_age=seen_age)

    def _regroup(self, group: str) -> None:
        """A life counts in its last group, and so do its earlier repairs."""
        if group != self._group:
            self._group, life = group, self._observations[self._ended_lives :]
            self._observations[self._ended_lives :] = [seen._replace(group=group) for seen in life]

    def _failure(self, job: _Job) -> Failure:
        if not job.found:
            return Failure(job.time, job.mode)
        return Failure(job.time, job.mode, _LONG_AGO if self._last_good is None else self._last_good)

    def _age_gained(self, start: float, end: float) -> float:
        return self._meter.between(start, end) if self._meter else (end - start) / self._ageing.seconds

    def _age(self, unit: Unit, time: float) -> float:
        return unit.age + self._age_gained(unit.at, time)

    def _start(self, since: float, at: float, age: float, entry: float) -> Unit:
        """No failure was recorded before records began, so a unit is observed only from then."""
        began = self._ageing.began
        if began > -math.inf and (then := age + self._age_gained(at, began)) > entry:
            entry = then
        return Unit(since=since, at=at, age=age, entry=entry)

    def _told_age(self, unit: Unit, time: float, age: float) -> Unit:
        """An event's `age` counts only where the log cannot give it."""
        if unit.known:
            unmeasured = math.isnan(self._age(unit, time)) or (self._meter and self._meter.rate_is_assumed)
            return unit._replace(at=time, age=max(age, unit.entry)) if unmeasured else unit
        dated = self._start(unit.since, time, age, 0.0)
        for repair in unit.repairs:
            if self._age(dated, repair.time) >= dated.entry:
                dated = self._observe(dated, repair.time, repair, ends=False)
        return dated

    def _observe(self, unit: Unit, time: float, failure: Failure | None, ends: bool) -> Unit:
        """Ends an observation. After a repair the same unit goes on, observed from its present age."""
        if time < self._ageing.began:
            return unit
        age = self._age(unit, time)
        if unit.known and not math.isnan(age):
            age = max(age, unit.entry)
            mode, last_good = (failure.mode, self._good_age(unit, failure, age)) if failure else ("", None)
            seen = Observation(time, unit.entry, age, bool(failure), mode, last_good, self._group)
            self._observations.append(seen)
            return unit if ends else unit._replace(entry=age)
        if failure and not ends:
            return unit._replace(repairs=(*unit.repairs, failure))
        self._observations.append(Observation(time, 0.0, None, len(unit.repairs) + bool(failure)))
        return unit

    def _good_age(self, unit: Unit, failure: Failure, age: float) -> float | None:
        """The age at which a unit found failed was last known to work. None if the failure is dated."""
        if failure.last_good is None:
            return None
        good = unit.entry
        if failure.last_good > _LONG_AGO and (then := self._age(unit, failure.last_good)) > good:
            good = then
        return good if good < age else None
