"""The route that forecasts the work and the money of a part, an asset or the fleet."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response

from wearplan.forecasting import MOST_PERIODS, By
from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.files import csv_out
from wearplan_service.messages.events import Position
from wearplan_service.messages.forecast import Forecast
from wearplan_service.planning.forecast import CalendarForecast, Question
from wearplan_service.planning.timeline import Unit
from wearplan_service.store.planning import plans
from wearplan_service.store.recording.logs import positions_of, units_at
from wearplan_service.times import parse_moment

_PARTS_AT_ONCE = 16
_MOST_UNDER_WAY = 8


def forecast_router(service: Service) -> APIRouter:
    router = APIRouter()
    # Forecasts take turns at one thread, a few parts at a time, so that they cannot crowd out planning.
    turn, under_way = asyncio.Lock(), asyncio.Semaphore(_MOST_UNDER_WAY)

    @router.get("/v1/forecast", response_model=Forecast)
    async def get_forecast(
        by: By = "month",
        periods: Annotated[int | None, Query(ge=1, le=MOST_PERIODS)] = None,
        start: str | None = None,
        part: str | None = None,
        asset: str | None = None,
        layout: Annotated[Literal["json", "csv"], Query(alias="format")] = "json",
    ) -> Response:
        """Planned jobs, failures, spares and money by period, under each policy, with 90% intervals."""
        if under_way.locked():
            raise HTTPException(503, "Too many forecasts are being made at once.", {"Retry-After": "5"})
        async with under_way:
            part = part and service.settings.part_named(part)
            forecast = await _begun(service, Question(by, periods, None, part, asset), start)
            units = await _units_on(service, asset, part)
            async for parts in _parts(service, part, units):
                cases = await service.part_cases(parts)
                async with turn:
                    await asyncio.to_thread(forecast.add, cases, units)
            async with turn:
                found = await asyncio.to_thread(forecast.result)
        if layout == "csv":
            return Response(csv_out.forecast(found), media_type="text/csv")
        return Response(found.model_dump_json(), media_type="application/json")

    return router


async def _begun(service: Service, question: Question, start: str | None) -> CalendarForecast:
    as_of = await service.present()
    try:
        question = question._replace(start=None if start is None else parse_moment(start))
        return CalendarForecast(question, as_of, service.settings.timezone)
    except ValueError as error:
        raise HTTPException(422, f"start {error}.") from None
    except Refusal as refusal:
        raise HTTPException(422, str(refusal)) from None


async def _units_on(service: Service, asset: str | None, part: str | None) -> Mapping[Position, Unit]:
    if asset is None:
        return {}
    positions = (await positions_of(service.store, [asset]))[asset]
    units = await units_at(service.store, [one for one in positions if part in (None, one.part)])
    if not units:
        raise HTTPException(404, f"No unit{f' of {part!r}' if part else ''} is in service on {asset!r}.")
    return units


async def _parts(
    service: Service, part: str | None, units: Mapping[Position, Unit]
) -> AsyncIterator[list[str]]:
    """The parts to forecast, a few at a time and in order of name."""
    if units:
        names = sorted({position.part for position in units})
        for at in range(0, len(names), _PARTS_AT_ONCE):
            yield names[at : at + _PARTS_AT_ONCE]
    elif part is not None:
        if await plans.one(service.store, part) is None:
            raise HTTPException(404, f"No part named {part!r} has a recommendation.")
        yield [part]
    else:
        after = None
        while names := list(await plans.listed(service.store, after, _PARTS_AT_ONCE)):
            yield names
            after = names[-1]
