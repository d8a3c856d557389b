"""Works out what a budget can buy for each part, from files or from the store."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, fields, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from wearplan.advising.options import Candidates, Options, renewal_options, spares_options
from wearplan.budgets import Budget, Purchase, Renewal
from wearplan.numerics.arrays import Floats
from wearplan_service.messages.events import Position
from wearplan_service.planning.life_tables import table_units
from wearplan_service.planning.outlook import risk_over
from wearplan_service.planning.parallel import on_all_cores
from wearplan_service.planning.solver import PartCase, Plan, solve, with_their_kin
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings import Settings
from wearplan_service.settings.parts import PartSettings

Kind = Literal["renewals", "spares"]
Choices = Options[Any] | str
UnitsByPart = Mapping[str, Mapping[Position, Unit]]

ANSWERS: dict[Kind, type[Budget[Any]]] = {"renewals": Budget[Renewal], "spares": Budget[Purchase]}

_PARTS_AT_ONCE = 64  # on one core


def options(kind: Kind, cases: Sequence[PartCase], units: UnitsByPart, settings: Settings) -> list[Choices]:
    """Each part's options, in order. Only renewals need the units."""
    # The advised stock is not needed here, and takes most of a solve's time.
    plans = solve([asked._replace(case=replace(asked.case, horizon=None)) for asked in cases])
    return [
        spares_options(asked.part, asked.case, plan.advice)
        if kind == "spares"
        else _renewal_options(asked, plan, units.get(asked.part, {}), settings.of(asked.part))
        for asked, plan in zip(cases, plans, strict=True)
    ]


def options_on_all_cores(
    kind: Kind, cases: Sequence[PartCase], units: UnitsByPart, settings: Settings
) -> dict[str, Choices]:
    """It is for commands, and must not be called in the service."""
    work = partial(options, kind, units=units, settings=settings)
    found = on_all_cores(work, with_their_kin(cases), _PARTS_AT_ONCE)
    return dict(zip((asked.part for asked in cases), found, strict=True))


def columns_and_rows(kind: Kind, budget: Budget[Any]) -> tuple[list[str], list[tuple[object, ...]]]:
    """The items as a table."""
    columns = [field.name for field in fields(Renewal if kind == "renewals" else Purchase)]
    return columns, [astuple(item) for item in budget.items]


def _renewal_options(
    asked: PartCase, plan: Plan, units: Mapping[Position, Unit], settings: PartSettings
) -> Choices:
    units, counts = dict(sorted(units.items())), np.ones(len(units), int)
    if table := plan.table:
        units, counts = table_units(plan, settings), table.units[table.in_service & (table.units > 0)]
    unit_plan, horizon = plan.for_units, asked.case.horizon or 0

    def within(share: float, renewed: bool) -> tuple[Floats, Floats]:
        return risk_over(units, unit_plan, settings, asked.as_of or 0, share * horizon, renewed=renewed)

    places = [(position.asset, position.name) for position in units]
    sizes = np.array([unit.score.given_size if unit.score else 1.0 for unit in units.values()])
    return renewal_options(asked.part, asked.case, Candidates(places, sizes, counts), within)
