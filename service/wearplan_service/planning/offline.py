"""Plans from a whole log of events, with no store."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial

from wearplan_service.messages.events import Event, Position
from wearplan_service.messages.published import Due
from wearplan_service.planning.ageing import Ageing, resolved
from wearplan_service.planning.assets import asset_timelines
from wearplan_service.planning.due import by_urgency, due_dates
from wearplan_service.planning.life_tables import table_dues
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.single_lives import fit_part, scored_units
from wearplan_service.planning.solver import PartCase, Plan, part_case, solve
from wearplan_service.planning.statistics import TallyChanges
from wearplan_service.planning.timeline import Timeline, Unit
from wearplan_service.settings import Settings


@dataclass(frozen=True)
class OfflinePlan:
    plans: list[Plan]
    """Sorted by part."""
    units: Mapping[str, Mapping[Position, Unit]]
    settings: Settings

    def positions(self) -> list[Due]:
        """Every unit in service, the most urgent first."""
        found = []
        for plan in self.plans:
            part, as_of = plan.recommendation.part, plan.recommendation.as_of
            own = self.settings.of(part)
            if as_of and (units := self.units.get(part)):
                found += due_dates(units, plan.for_units, own, as_of.timestamp())
            elif plan.table:
                found += table_dues(plan, own)
        return sorted(found, key=by_urgency)


def by_position(events: Collection[Event], settings: Settings) -> dict[Position, list[Event]]:
    """The events in force, at the positions where they count. `events` have distinct keys."""
    positions: dict[Position, list[Event]] = defaultdict(list)
    for event in in_force(events):
        positions[event.position].append(event)
    for position in list(positions):
        if (counted := resolved(position, settings)) != position:
            positions[counted] += positions.pop(position)
    return positions


def timelines(events: Collection[Event], settings: Settings) -> Iterator[tuple[Position, Timeline]]:
    """`events` have distinct keys."""
    assets: dict[str, dict[Position, list[Event]]] = defaultdict(dict)
    for position, own in by_position(events, settings).items():
        assets[position.asset][position] = own
    ageing = cache(partial(Ageing, settings))
    while assets:
        yield from asset_timelines(assets.popitem()[1], settings, ageing).items()


class _Part:
    """What one part's timelines add up to."""

    def __init__(self, settings: Settings, name: str) -> None:
        self.ageing = Ageing(settings, name)
        self.counted_at = settings.counted_at(name)
        self.changes = TallyChanges()
        self.timelines: dict[Position, Timeline] = {}
        self.latest = -math.inf
        self.fitted = 0

    def add(self, position: Position, timeline: Timeline, latest: float) -> None:
        self.changes.add(timeline, self.ageing, position.asset)
        self.latest = max(self.latest, latest)
        self.timelines[position] = timeline
        if self.counted_at is not None:
            self.fitted += sum(time > self.counted_at for time in timeline.fittings)


def event_cases(
    events: Collection[Event], settings: Settings, now: float, last_read: float = -math.inf
) -> tuple[list[PartCase], dict[str, dict[Position, Unit]]]:
    """Each part's case, sorted by part, and its units in service. `events` have distinct keys."""
    parts: dict[str, _Part] = {}
    for position, timeline in timelines(events, settings):
        if timeline.latest is not None:
            if position.part not in parts:
                parts[position.part] = _Part(settings, position.part)
            parts[position.part].add(position, timeline, timeline.latest)

    latest = max((max(part.latest, last_read) for part in parts.values()), default=None)
    as_of = settings.present(now=now, latest=latest)
    cases, units = [], {}
    for name in sorted(parts):
        part = parts.pop(name)
        if tally := part.changes.tally():
            present, own = max(as_of, part.latest), settings.of(name)
            fit = fit_part(part.timelines, own, present)
            cases.append(part_case(name, tally, settings, as_of, part.latest, part.fitted, fit))
            units[name] = scored_units(part.timelines, fit.risks, own, present)
    return cases, units


def plan_events(events: Collection[Event], settings: Settings, now: float) -> OfflinePlan:
    cases, units = event_cases(events, settings, now)
    return OfflinePlan(solve(cases), units, settings)
