"""The routes that spend an amount on renewals or on spares."""

import asyncio
import math
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic_core import to_json

from wearplan.budgets import spend
from wearplan_service.engine.service import Service
from wearplan_service.files import csv_out
from wearplan_service.messages.events import Position
from wearplan_service.page.progress import Progress, Steps, long_answer
from wearplan_service.planning.budget import ANSWERS, Choices, Kind, columns_and_rows, options
from wearplan_service.planning.timeline import Unit
from wearplan_service.settings import Settings
from wearplan_service.store.planning import dues, plans
from wearplan_service.store.planning.units import read_units

_PARTS_AT_ONCE = 16

Amount = Annotated[float, Query(ge=0, allow_inf_nan=False)]
Layout = Annotated[Literal["json", "csv"], Query(alias="format")]


def budget_router(service: Service) -> APIRouter:
    router = APIRouter()
    # Budgets take turns at one thread, a few parts at a time, so that they cannot crowd out planning.
    turn = asyncio.Lock()

    async def steps(kind: Kind, amount: float, layout: str) -> Steps:
        parts = await _all_parts(service)
        choices: dict[str, Choices] = {}
        for at in range(0, len(parts), _PARTS_AT_ONCE):
            yield Progress("Weighing parts", at, len(parts))
            some = parts[at : at + _PARTS_AT_ONCE]
            cases, settings = await service.part_cases(some), await service.settings_in_force(some)
            units = {part: await _units(service, settings, part) for part in some if kind == "renewals"}
            async with turn:
                found = await asyncio.to_thread(options, kind, cases, units, settings)
            choices.update(zip((asked.part for asked in cases), found, strict=True))
        async with turn:
            budget = await asyncio.to_thread(spend, choices, amount)
        yield csv_out.written(*columns_and_rows(kind, budget)) if layout == "csv" else to_json(budget)

    async def answer(request: Request, kind: Kind, amount: float, layout: str) -> Response:
        media_type = "text/csv" if layout == "csv" else "application/json"
        return await long_answer(request, steps(kind, amount, layout), media_type)

    @router.get("/v1/budget/renewals", response_model=ANSWERS["renewals"])
    async def get_renewals(request: Request, amount: Amount, layout: Layout = "json") -> Response:
        """The units to renew now, so as to avoid the most cost of failure within the horizon."""
        return await answer(request, "renewals", amount, layout)

    @router.get("/v1/budget/spares", response_model=ANSWERS["spares"])
    async def get_spares(request: Request, amount: Amount, layout: Layout = "json") -> Response:
        """The spares to buy, so that shortages within the horizon cost the least."""
        return await answer(request, "spares", amount, layout)

    return router


async def _all_parts(service: Service) -> list[str]:
    parts: list[str] = []
    while more := list(await plans.listed(service.store, parts[-1] if parts else None, 1000)):
        parts += more
    return parts


async def _units(service: Service, settings: Settings, part: str) -> dict[Position, Unit]:
    positions = await dues.started(service.store, part, -math.inf, math.inf)
    current = await plans.current(service.store, [part])
    return await read_units(service.store, settings, current, sorted(positions))
