"""Plans from a whole log or from life tables, with no store."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearplan import Evidence, Fleet, tally
from wearplan.arrays import Floats, Ints
from wearplan_service.messages.events import Event, Position
from wearplan_service.messages.published import Due
from wearplan_service.planning.due import assess, by_urgency
from wearplan_service.planning.retractions import in_force
from wearplan_service.planning.solver import PartCase, Plan, part_case, solve
from wearplan_service.planning.statistics import Statistics, TallyChanges
from wearplan_service.planning.timeline import Ageing, Timeline, Unit, asset_timelines
from wearplan_service.settings import Settings


class LifeTable(NamedTuple):
    """One part's lives, a row each."""

    age: Floats
    failed: NDArray[np.bool_]
    entry: Floats
    units: Ints
    in_service: NDArray[np.bool_]


@dataclass(frozen=True)
class OfflinePlan:
    plans: list[Plan]
    """Sorted by part."""
    units: Mapping[str, Mapping[Position, Unit]]
    settings: Settings

    def positions(self) -> list[Due]:
        """Every unit in service, the most urgent first."""
        found = [
            due
            for advised, _, advice in self.plans
            if advised.as_of and (units := self.units.get(advised.part))
            for due in assess(
                units, advised, advice.fit, self.settings.of(advised.part), advised.as_of.timestamp()
            )
        ]
        return sorted(found, key=by_urgency)


def timelines(events: Collection[Event], settings: Settings) -> Iterator[tuple[Position, Timeline]]:
    """`events` have distinct ids."""
    assets: dict[str, list[Event]] = defaultdict(list)
    for event in in_force(events):
        assets[event.position.asset].append(event)
    while assets:
        logs: dict[Position, list[Event]] = defaultdict(list)
        for event in assets.popitem()[1]:
            logs[event.position].append(event)
        yield from asset_timelines(logs, settings).items()


def plan_events(events: Collection[Event], settings: Settings, now: float) -> OfflinePlan:
    """`events` have distinct ids."""
    tallies: dict[str, TallyChanges] = defaultdict(TallyChanges)
    units: dict[str, dict[Position, Unit]] = defaultdict(dict)
    latest: dict[str, float] = {}
    for position, timeline in timelines(events, settings):
        if timeline.latest is not None:
            part = position.part
            tallies[part].add(timeline, Ageing(settings, part))
            latest[part] = max(timeline.latest, latest.get(part, timeline.latest))
            if timeline.unit:
                units[part][position] = timeline.unit

    as_of = settings.present(now=now, latest=max(latest.values(), default=None))
    tables = ((part, tally.merged(tallies.pop(part).rows())) for part in sorted(tallies))
    asked = [part_case(part, table, settings, as_of, latest[part]) for part, table in tables if len(table)]
    return OfflinePlan(solve(asked), units, settings)


def plan_lives(tables: Mapping[str, LifeTable], settings: Settings) -> OfflinePlan:
    return OfflinePlan(
        solve([_life_table_case(part, tables[part], settings) for part in sorted(tables)]), {}, settings
    )


def _life_table_case(part: str, table: LifeTable, settings: Settings) -> PartCase:
    serving = table.in_service & (table.units > 0)
    seen = Statistics(
        Evidence.of(table.age, table.failed, table.entry, table.units),
        Fleet.of(table.age[serving], table.units[serving]),
        failures=int(table.units @ table.failed),
        censored=int(table.units @ ~(table.failed | serving)),
    )
    return PartCase(part, settings.of(part).case(seen.evidence, seen.fleet, dated=False), seen)
