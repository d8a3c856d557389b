"""Cuts a history into what was seen of each part's lives between two times."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wearplan import Evidence
from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.ageing import Ageing
from wearplan_service.planning.offline import timelines
from wearplan_service.planning.timeline import Timeline
from wearplan_service.settings import Settings
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import to_moment


class WatchedLife(NamedTuple):
    """A unit, watched from one age to another."""

    entry: float
    age: float
    group: str
    failed: bool = False
    swapped: bool = False
    mode: str = ""
    last_good: float | None = None
    position: Position | None = None


@dataclass
class Watched:
    """One part's lives within a span of time."""

    lives: list[WatchedLife] = field(default_factory=list)
    unscored: int = 0
    """Failures in lives with no known start."""
    timelines: dict[Position, Timeline] = field(default_factory=dict)
    """With only the observations that ended in the span."""

    @property
    def failures(self) -> int:
        return sum(life.failed for life in self.lives)

    def evidence(self) -> Evidence:
        names = "age", "failed", "entry", "mode", "group", "last_good"
        return Evidence.of(**{name: [getattr(life, name) for life in self.lives] for name in names})


def between(settings: Settings, start: float | None, end: float) -> Settings:
    """The settings as of `end`, and as if records began at `start`."""

    def begun(part: str, own: PartSettings) -> PartSettings:
        if start is None or Ageing(settings, part).began > start:
            return own
        return own.model_copy(update={"records_began": to_moment(start)})

    return Settings(timezone=settings.timezone, as_of=to_moment(end)).model_copy(
        update={
            "defaults": begun("", settings.defaults),
            "parts": {part: begun(part, own) for part, own in settings.parts.items()},
        }
    )


def watch(events: Sequence[Event], settings: Settings, start: float, end: float) -> dict[str, Watched]:
    """By part. A unit that was in service at `start` is watched from the age that it then had."""
    watched: dict[str, Watched] = defaultdict(Watched)
    for position, timeline in timelines(events, between(settings, start, end)):
        seen, unit = watched[position.part], timeline.unit
        within = tuple(one for one in timeline.observations if one.ended > start)
        seen.timelines[position] = timeline._replace(observations=within)
        for one in within:
            if one.exit is None:
                seen.unscored += one.failures
            else:
                failed = bool(one.failures)
                life = WatchedLife(
                    one.entry, one.exit, one.group, failed, not failed, one.mode, one.last_good, position
                )
                seen.lives.append(life)
        if unit and not unit.known:
            seen.unscored += sum(repair.time > start for repair in unit.repairs)
        elif unit and (reached := unit.age_at(end, settings.of(position.part).seconds)) > unit.entry:
            seen.lives.append(WatchedLife(unit.entry, reached, unit.group, position=position))
    return watched
