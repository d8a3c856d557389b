"""Plans from life tables, whose rows have ages and no dates."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearplan import Evidence, Fleet, Lives
from wearplan.condition import Prognosis
from wearplan.numerics.arrays import Bools, Floats, Ints
from wearplan.units import fit_risks, with_risks
from wearplan_service.messages.events import Position
from wearplan_service.messages.published import Due, UndatedDue
from wearplan_service.planning.due import due_dates
from wearplan_service.planning.solver import PartCase, Plan, about_settings
from wearplan_service.planning.statistics import Statistics
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings import Settings
from wearplan_service.settings.parts import PartSettings


class LifeTable(NamedTuple):
    """One part's lives, a row each."""

    age: Floats
    failed: Bools
    entry: Floats
    units: Ints
    in_service: Bools
    mode: NDArray[np.object_]
    group: NDArray[np.object_]
    last_good: Floats
    """NaN unless the unit was found failed."""
    asset: NDArray[np.object_] | None = None
    position: NDArray[np.object_] | None = None
    size: Floats | None = None
    """NaN where a row gives none."""
    attributes: Mapping[str, NDArray[np.object_]] = {}
    """Each cell is a number, text or None."""
    prognoses: Mapping[Position, Prognosis] = {}
    """Those of its units in service that have readings."""


def life_table_cases(tables: Mapping[str, LifeTable], settings: Settings) -> list[PartCase]:
    """Sorted by part."""
    return [_case(part, tables[part], settings) for part in sorted(tables)]


def _case(part: str, table: LifeTable, settings: Settings) -> PartCase:
    serving = table.in_service & (table.units > 0)
    mode, group = (names if any(names) else None for names in (table.mode, table.group))
    seen = Statistics(
        evidence=Evidence.of(
            table.age,
            table.failed,
            table.entry,
            table.units,
            mode=mode,
            group=group,
            last_good=table.last_good,
        ),
        fleet=Fleet.of(
            table.age[serving], table.units[serving], group=None if group is None else group[serving]
        ),
        failures=int(table.units @ table.failed),
        censored=int(table.units @ ~(table.failed | serving)),
    )
    own = settings.of(part)
    case = own.case(seen.evidence, seen.fleet, dated=False)
    if table.attributes or table.size is not None or table.asset is not None:
        case = with_risks(case, fit_risks(_lives(table, own), case))
    return PartCase(part, case, seen, notices=tuple(about_settings(settings, part)), table=table)


def table_units(plan: Plan, settings: PartSettings) -> dict[Position, Unit]:
    """The rows in service, as of the time 0. One with no asset is named by its row among the part's."""
    assert plan.table
    table, risks = plan.table, plan.case.risks
    rows = np.flatnonzero(table.in_service & (table.units > 0)).tolist()
    scores = (
        risks.score_units(_lives(table, settings)) if risks and risks.units_differ else [None] * len(rows)
    )
    units: dict[Position, Unit] = {}
    for row, score in zip(rows, scores, strict=True):
        asset, name = (
            names[row] or "" if names is not None else "" for names in (table.asset, table.position)
        )
        position = Position(asset or f"row {row + 1}", plan.recommendation.part, name)
        if position in units:
            position = position._replace(name=f"{name} row {row + 1}".strip())
        age = float(table.age[row])
        units[position] = Unit(0.0, 0.0, age, pace=_pace(settings), group=table.group[row] or "", score=score)
    return units | {
        place: units[place]._replace(prognosis=found)
        for place, found in table.prognoses.items()
        if place in units
    }


def table_dues(plan: Plan, settings: PartSettings) -> list[Due]:
    """The due row of each unit in service. With no horizon, it has no chance of failure."""
    assert plan.table
    case, counts = plan.case, plan.table.units[plan.table.in_service & (plan.table.units > 0)]
    reach = case.horizon or 0.0 if settings.look_ahead is None else settings.look_ahead
    undated = {"as_of": None, "since": None, "due_at": None, "window": None, "next_reading": None}
    undated_terms = undated | {"unit": case.unit, "horizon": case.horizon, "horizon_unit": case.horizon_unit}
    settings = settings.model_copy(update={"max_days": None})  # a table has no dates to count days from
    found: list[Due] = []
    for due, count in zip(
        due_dates(table_units(plan, settings), plan.for_units, settings, 0.0), counts, strict=True
    ):
        is_due = due.replacement_age is not None and due.age + reach * _pace(settings) >= due.replacement_age
        own = {
            "status": "due" if is_due else "not_due",
            "failure_chance": due.failure_chance if case.horizon else None,
            "rate_of_use": settings.rate_of_use if settings.meter else None,
            "count": count,
        }
        found.append(UndatedDue.model_validate(vars(due) | undated_terms | own))
    return found


def _pace(settings: PartSettings) -> float:
    return settings.rate_of_use if settings.meter and settings.rate_of_use else 1.0


def _lives(table: LifeTable, settings: PartSettings) -> Lives:
    names = None
    if table.asset is not None:
        positions = [""] * len(table.age) if table.position is None else table.position
        names = [
            Position(asset, "", name or "").key if asset else ""
            for asset, name in zip(table.asset, positions, strict=True)
        ]
    return Lives.of(
        table.age,
        table.failed,
        table.entry,
        table.units,
        in_service=table.in_service & (table.units > 0),
        position=names,
        attributes=table.attributes,
        size=np.nan if table.size is None else table.size,
        group=table.group,
        last_good=table.last_good,
        pace=_pace(settings),
    )
