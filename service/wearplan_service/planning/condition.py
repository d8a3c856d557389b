"""Learns from a part's paths, and brings the result into its plan and into its units' outlooks."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from wearplan.condition import Condition, ConditionSummary, Prognosis, ReadUnits, fit_condition
from wearplan_service.messages.events import Event, Position
from wearplan_service.planning.offline import by_position
from wearplan_service.planning.paths import Paths, asset_paths, table_paths
from wearplan_service.planning.readings import Readings, by_asset
from wearplan_service.planning.solver import PartCase
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings import Settings
from wearplan_service.settings.parts import PartSettings

_MOST_COHORTS = 48


class Cohort(NamedTuple):
    """Units that are foretold to end at about the same time, and one that stands for them."""

    at: float
    age: float
    pace: float
    units: int
    prognosis: Prognosis


class PartCondition(BaseModel):
    """What a part's plan takes from its readings."""

    summary: ConditionSummary
    cohorts: list[Cohort]


class Learning(NamedTuple):
    condition: Condition
    planned: PartCondition
    prognoses: dict[Position, Prognosis]


def learn(positions: Mapping[Position, Paths], settings: PartSettings) -> Learning:
    """From the paths at all of one part's positions."""
    in_order = sorted(positions.items())  # so that files and the service agree
    present = {
        place: (paths.present, paths.unit) for place, paths in in_order if paths.present and paths.unit
    }
    past = [path for _, paths in in_order for path in paths.past]
    paths = [*past, *(path for path, _ in present.values())]
    limits = settings.limits(name for path in paths for name in path.signals)
    condition, summary = fit_condition(paths, limits, settings.meter or settings.time_unit)
    prognoses = {place: found for place, (path, _) in present.items() if (found := condition.prognosis(path))}
    units = [(present[place][1], prognosis) for place, prognosis in prognoses.items()]
    return Learning(condition, PartCondition(summary=summary, cohorts=_cohorts(units, settings)), prognoses)


def _cohorts(units: list[tuple[Unit, Prognosis]], settings: PartSettings) -> list[Cohort]:
    def ends_at(cohort: Cohort) -> float:
        return cohort.at + (cohort.prognosis.likely_end - cohort.age) / cohort.pace * settings.seconds

    each = [
        Cohort(unit.at, unit.age, unit.pace, 1, prognosis)
        for unit, prognosis in units
        if unit.pace and prognosis.says_more_than_age(unit.age)
    ]
    each.sort(key=ends_at)
    alike = filter(len, np.array_split(np.arange(len(each)), _MOST_COHORTS))
    return [each[rows[len(rows) // 2]]._replace(units=len(rows)) for rows in alike]


def with_condition(asked: PartCase, planned: PartCondition, settings: PartSettings) -> PartCase:
    """The case, with the spares and the forecast following the readings."""
    foreseen = tuple(
        ReadUnits(
            prognosis,
            age + pace * max((asked.as_of or 0.0) - at, 0) / settings.seconds,
            pace,
            units,
            notice=settings.notice * pace,
            read_every=settings.read_every and settings.read_every * pace,
        )
        for at, age, pace, units, prognosis in planned.cohorts
    )
    return asked._replace(case=replace(asked.case, foreseen=foreseen), condition=planned.summary)


def with_readings(
    cases: list[PartCase],
    units: Mapping[str, dict[Position, Unit]],
    events: Collection[Event],
    readings: Readings,
    settings: Settings,
) -> list[PartCase]:
    """The cases of some files, with what their readings tell. It gives each of the `units` its prognosis."""
    parts: dict[str, dict[Position, Paths]] = defaultdict(dict)
    samples, logs = by_asset(readings.dated), defaultdict[str, dict[Position, list[Event]]](dict)
    for position, log in by_position(events, settings).items():
        logs[position.asset][position] = log
    for asset in samples.keys() & logs.keys():
        for position, paths in asset_paths(logs[asset], samples[asset], settings).items():
            parts[position.part][position] = paths

    found = []
    for asked in cases:
        if asked.table:
            parts[asked.part] = dict(table_paths(asked.part, asked.table, readings.by_age, settings))
        if parts[asked.part]:
            _, planned, prognoses = learn(parts[asked.part], settings.of(asked.part))
            asked = with_condition(asked, planned, settings.of(asked.part))
            if asked.table:
                asked = asked._replace(table=asked.table._replace(prognoses=prognoses))
            for position in prognoses.keys() & units.get(asked.part, ()):
                units[asked.part][position] = units[asked.part][position]._replace(
                    prognosis=prognoses[position]
                )
        found.append(asked)
    return found
