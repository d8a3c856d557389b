"""The route that forecasts the work and the money of a part, an asset or the fleet."""

import asyncio
from collections.abc import Callable, Mapping
from hashlib import blake2b
from typing import Annotated, Literal, NamedTuple

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic_core import to_json

from wearplan.forecasting import MOST_PERIODS, By
from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.files import csv_out
from wearplan_service.messages.events import Position
from wearplan_service.messages.forecast import Forecast
from wearplan_service.page.progress import Progress, Steps, long_answer
from wearplan_service.planning.forecast import CalendarForecast, Question
from wearplan_service.planning.timeline import Unit
from wearplan_service.store.planning import batches, plans
from wearplan_service.store.planning.units import read_units
from wearplan_service.store.recording.logs import positions_of
from wearplan_service.store.recording.lookup import part_names
from wearplan_service.times import parse_moment

_PARTS_AT_ONCE = 16
_MOST_READ_AT_ONCE = 256
_MOST_UNDER_WAY = 8
_MOST_KEPT = 16
_KEPT_FOR = 3600  # seconds of the live clock, which ages the units though nothing is recorded


def forecast_router(service: Service) -> APIRouter:
    router, forecasts = APIRouter(), _Forecasts(service)

    @router.get("/v1/forecast", response_model=Forecast)
    async def get_forecast(
        request: Request,
        by: By = "month",
        periods: Annotated[int | None, Query(ge=1, le=MOST_PERIODS)] = None,
        start: str | None = None,
        part: str | None = None,
        asset: str | None = None,
        layout: Annotated[Literal["json", "csv"], Query(alias="format")] = "json",
    ) -> Response:
        """Planned jobs, failures, spares and money by period, under each policy, with 90% intervals."""
        try:
            first = None if start is None else parse_moment(start)
        except ValueError as error:
            raise HTTPException(422, f"start {error}.") from None
        question = Question(by, periods, first, part and service.settings.part_named(part), asset)
        if layout == "csv":
            return await long_answer(request, forecasts.steps(question, csv_out.forecast), "text/csv")
        return await long_answer(request, forecasts.steps(question, to_json))

    return router


class _Kept(NamedTuple):
    inputs: bytes
    """A fingerprint of all that it was made from, but for the time."""
    as_of: float
    forecast: Forecast


class _Forecasts:
    """Makes forecasts, and keeps the last few for as long as nothing that they rest on changes."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._kept: dict[Question, _Kept] = {}
        # Forecasts take turns at one thread, a few parts at a time, so that they cannot crowd out planning.
        self._turn = asyncio.Lock()
        self._under_way = asyncio.Semaphore(_MOST_UNDER_WAY)

    async def steps(self, question: Question, written: Callable[[Forecast], bytes]) -> Steps:
        service = self._service
        if self._under_way.locked():
            raise HTTPException(503, "Too many forecasts are being made at once.", {"Retry-After": "5"})
        async with self._under_way:
            as_of, settings = await service.present(), await service.settings_in_force(())
            try:
                forecast = CalendarForecast(question, as_of, settings.timezone)
            except Refusal as refusal:
                raise HTTPException(422, str(refusal)) from None
            units = await _units_on(service, question.asset, question.part)
            parts = await _parts(service, question.part, units)
            inputs = await _fingerprint(service, parts, units)

            kept, leeway = self._kept.get(question), _KEPT_FOR if settings.as_of == "now" else 0
            if not (kept and kept.inputs == inputs and abs(as_of - kept.as_of) <= leeway):
                for done in range(0, len(parts), _PARTS_AT_ONCE):
                    yield Progress("Forecasting parts", done, len(parts))
                    cases = await service.part_cases(parts[done : done + _PARTS_AT_ONCE])
                    async with self._turn:
                        await asyncio.to_thread(forecast.add, cases, units)
                async with self._turn:
                    kept = _Kept(inputs, as_of, await asyncio.to_thread(forecast.result))
                self._kept.pop(question, None)
                self._kept = dict([*self._kept.items(), (question, kept)][-_MOST_KEPT:])
        yield written(kept.forecast)


async def _fingerprint(service: Service, parts: list[str], units: Mapping[Position, Unit]) -> bytes:
    """It changes with the parts' events, terms and readings, and with any advice published for them."""
    digest = blake2b(repr(units).encode())
    for start in range(0, len(parts), _MOST_READ_AT_ONCE):
        some = parts[start : start + _MOST_READ_AT_ONCE]
        batch = await batches.load(service.store, service.settings, some)
        # The clock alone renews these. A fit that changes the advice has it published.
        stored = [part._replace(version=0, basis=None, fit=None) for part in batch.parts]
        digest.update(to_json([batch.fingerprint, batch.settings.parts, stored], bytes_mode="base64"))
    return digest.digest()


async def _units_on(service: Service, asset: str | None, part: str | None) -> Mapping[Position, Unit]:
    if asset is None:
        return {}
    positions = (await positions_of(service.store, [asset]))[asset]
    positions = [position for position in positions if part in (None, position.part)]
    parts = {position.part for position in positions}
    settings, planned = await service.settings_in_force(parts), await plans.current(service.store, parts)
    units = await read_units(service.store, settings, planned, positions)
    if not units:
        raise HTTPException(404, f"No unit{f' of {part!r}' if part else ''} is in service on {asset!r}.")
    return units


async def _parts(service: Service, part: str | None, units: Mapping[Position, Unit]) -> list[str]:
    """The parts to forecast, in order of name."""
    if units:
        return sorted({position.part for position in units})
    if part is None:
        return sorted(await part_names(service.store))
    if await plans.one(service.store, part) is None:
        raise HTTPException(404, f"No part named {part!r} has a recommendation.")
    return [part]
