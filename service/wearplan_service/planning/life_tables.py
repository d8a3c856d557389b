"""Plans from life tables, whose rows have ages and no dates."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearplan import Evidence, Fleet
from wearplan.numerics.arrays import Bools, Floats, Ints
from wearplan_service.planning.solver import PartCase, about_settings
from wearplan_service.planning.statistics import Statistics
from wearplan_service.settings import Settings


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
    return PartCase(
        part,
        settings.of(part).case(seen.evidence, seen.fleet, dated=False),
        seen,
        notices=tuple(about_settings(settings, part)),
    )
