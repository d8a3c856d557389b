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
from wearplan_service.planning.retractions import standing
from wearplan_service.planning.solver import Plan, Question, question, solve
from wearplan_service.planning.statistics import Ledger, Statistics
from wearplan_service.planning.timeline import Rules, Timeline, Unit, follow_asset
from wearplan_service.settings import Settings


class LifeTable(NamedTuple):
    """One part's lives, a row each."""

    age: Floats
    failed: NDArray[np.bool_]
    entry: Floats
    units: Ints
    in_service: NDArray[np.bool_]


@dataclass(frozen=True)
class Outcome:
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
    for event in standing(events):
        assets[event.position.asset].append(event)
    while assets:
        logs: dict[Position, list[Event]] = defaultdict(list)
        for event in assets.popitem()[1]:
            logs[event.position].append(event)
        yield from follow_asset(logs, settings).items()


def plan_events(events: Collection[Event], settings: Settings, now: float) -> Outcome:
    """`events` have distinct ids."""
    ledgers: dict[str, Ledger] = defaultdict(Ledger)
    units: dict[str, dict[Position, Unit]] = defaultdict(dict)
    latest: dict[str, float] = {}
    for position, timeline in timelines(events, settings):
        if timeline.latest is not None:
            part = position.part
            ledgers[part].add(timeline, Rules(settings, part))
            latest[part] = max(timeline.latest, latest.get(part, timeline.latest))
            if timeline.unit:
                units[part][position] = timeline.unit

    as_of = settings.present(now=now, latest=max(latest.values(), default=None))
    tables = ((part, tally.merged(ledgers.pop(part).rows())) for part in sorted(ledgers))
    asked = [question(part, table, settings, as_of, latest[part]) for part, table in tables if len(table)]
    return Outcome(solve(asked), units, settings)


def plan_lives(tables: Mapping[str, LifeTable], settings: Settings) -> Outcome:
    return Outcome(solve([_question(part, tables[part], settings) for part in sorted(tables)]), {}, settings)


def _question(part: str, table: LifeTable, settings: Settings) -> Question:
    serving = table.in_service & (table.units > 0)
    seen = Statistics(
        Evidence.of(table.age, table.failed, table.entry, table.units),
        Fleet.of(table.age[serving], table.units[serving]),
        failures=int(table.units @ table.failed),
        censored=int(table.units @ ~(table.failed | serving)),
    )
    return Question(part, settings.of(part).case(seen.evidence, seen.fleet, dated=False), seen)
