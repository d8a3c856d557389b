"""The page's files and its data. These routes serve only the page, and may change with any release."""

import asyncio
import gzip
import time
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Json
from pydantic_core import to_json

from wearplan_service.engine.service import Service
from wearplan_service.messages.envelope import MAX_FILE_BYTES
from wearplan_service.messages.events import MAX_NAME, BadEvent, Position, parse_event
from wearplan_service.messages.terms import BadTerms
from wearplan_service.page import fleet
from wearplan_service.page.asset import asset_in_full
from wearplan_service.page.doubts import doubts_about
from wearplan_service.page.lives import every_life
from wearplan_service.page.part import PartViews
from wearplan_service.page.progress import long_answer
from wearplan_service.page.signals import signals_of
from wearplan_service.page.static_files import static_files
from wearplan_service.page.uncosted import uncosted_parts
from wearplan_service.store.planning import fits
from wearplan_service.times import to_moment

Name = Annotated[str, Query(max_length=MAX_NAME)]
Offset = Annotated[int, Query(ge=0, le=10**12)]
Limit = Annotated[int, Query(ge=1, le=100)]
_Json = Annotated[Json[Any], Query()]

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}
_MOST_SOLVED = 12  # parts in one request
_WORTH_PACKING = 50_000  # bytes


def page_router(service: Service) -> APIRouter:
    router, views = APIRouter(include_in_schema=False), PartViews(service)

    async def dated(data: dict[str, Any]) -> bytes:
        clock = {"as_of": to_moment(await service.present()), "zone": service.settings.timezone.key}
        return to_json(data | clock, inf_nan_mode="null")

    @router.get("/")
    async def index(request: Request) -> Response:
        return _file(request, "index.html")

    @router.get("/page/static/{name:path}")
    async def file(request: Request, name: str) -> Response:
        return _file(request, name)

    @router.get("/page/session")
    async def session(request: Request) -> Response:
        rights = {"may_write": request.state.may_write, "has_write_token": request.state.has_write_token}
        return await _data(request, await dated(rights | {"most_file_bytes": MAX_FILE_BYTES}))

    @router.get("/page/parts")
    async def parts(request: Request, after: str | None = None) -> Response:
        return await _data(request, await fleet.parts_after(service, after))

    @router.get("/page/due")
    async def due(request: Request, text: Name = "", offset: Offset = 0, limit: Limit = 10) -> Response:
        page = slice(offset, offset + limit)
        found = await (fleet.work_matching(service, text, page) if text else fleet.work(service, page))
        return await _data(request, await dated(found))

    @router.get("/page/part")
    async def part(
        request: Request,
        name: Name,
        tried: _Json = None,
        own_age: Annotated[float | None, Query(gt=0, le=1e15)] = None,
    ) -> Response:
        return await _data(request, await dated(await views.view(name, tried or {}, own_age)))

    @router.get("/page/advice")
    async def advice(
        request: Request, part: Annotated[list[str], Query(max_length=_MOST_SOLVED)]
    ) -> Response:
        return await _data(request, await dated({"parts": await views.fresh_advice(part)}))

    @router.get("/page/terms")
    async def terms(request: Request, name: Name) -> Response:
        try:
            found = await service.terms.read(name, changes=0)
        except BadTerms:
            raise HTTPException(404, "No part can have this name.") from None
        return await _data(request, to_json(found))

    @router.get("/page/uncosted")
    async def uncosted(request: Request) -> Response:
        return await _data(request, await dated({"parts": await uncosted_parts(service)}))

    @router.get("/page/lives")
    async def lives(request: Request, name: Name) -> Response:
        return await long_answer(request, every_life(service, name))

    @router.get("/page/bad-actors")
    async def bad_actors(request: Request, part: str | None = None) -> Response:
        return await _data(request, to_json({"positions": await fits.bad_actors(service.store, part)}))

    @router.get("/page/doubts")
    async def doubts(request: Request, event: _Json) -> Response:
        try:
            parsed = parse_event(event, service.settings.timezone, time.time())
        except BadEvent:  # sending it will give the reason
            return await _data(request, b"[]")
        return await _data(request, to_json(await doubts_about(service, parsed)))

    @router.get("/page/asset")
    async def asset(
        request: Request,
        name: Name,
        part: Name = "",
        position: Name = "",
        offset: Offset = 0,
        limit: Limit = 10,
    ) -> Response:
        found = await asset_in_full(
            service, name, slice(offset, offset + limit), Position(name, part, position)
        )
        return await _data(request, await dated(found))

    @router.get("/page/signals")
    async def signals(request: Request, name: Name, offset: Offset = 0, limit: Limit = 4) -> Response:
        found = await signals_of(service, name, slice(offset, offset + limit))
        return await _data(request, await dated(found))

    return router


def _file(request: Request, name: str) -> Response:
    if (file := static_files().get(name)) is None:
        raise HTTPException(404)
    # Checked on every load, so that an upgrade never mixes old scripts with new.
    headers = _HEADERS | {"Cache-Control": "no-cache", "ETag": file.tag}
    if request.headers.get("if-none-match") == file.tag:
        return Response(status_code=304, headers=headers)
    return Response(file.text, headers=headers, media_type=file.media_type)


async def _data(request: Request, body: bytes) -> Response:
    headers = _HEADERS | {"Cache-Control": "no-store"}
    if len(body) > _WORTH_PACKING and "gzip" in request.headers.get("accept-encoding", ""):
        body, headers["Content-Encoding"] = await asyncio.to_thread(gzip.compress, body, 1), "gzip"
    return Response(body, headers=headers, media_type="application/json")
