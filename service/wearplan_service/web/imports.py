"""The routes that store files, and that list and undo imports."""

import asyncio
import re
from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic_core import from_json, to_json

from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.intake.host import Importing
from wearplan_service.intake.series import Series
from wearplan_service.messages.imports import FileReport, ImportOptions, Imports, Outcome, Upload
from wearplan_service.page.figures import in_full
from wearplan_service.store.server.connection import StoreError
from wearplan_service.store.state import imports
from wearplan_service.times import parse_moment, to_moment, to_seconds

_MOST_WAITING = 4
_BAD_MAPPING = "`mapping` must be a JSON object with the keys of a [files] section."
_BAD_BESIDE = "`beside` must be a JSON object with the size of each file that follows in the body."
_BODY = {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string"}}}}

Check = Annotated[bool, Query(description="Only report on it, and change nothing.")]
Cost = Annotated[float | None, Query(gt=0, le=1e15, description="For the advice from a life table.")]


def imports_router(service: Service) -> APIRouter:
    router, importing, waiting = APIRouter(), Importing(service), asyncio.Semaphore(_MOST_WAITING)
    service.jobs["Finishing imports"] = importing.finish_step

    async def body(request: Request) -> bytes:
        await service.store.check()
        if waiting.locked() or len(importing.tasks) >= _MOST_WAITING:
            raise HTTPException(503, "Other files are being read. Try again soon.", {"Retry-After": "10"})
        async with waiting:
            return await request.body()

    @router.post("/v1/files", response_model=FileReport, openapi_extra={"requestBody": _BODY})
    async def post_file(
        request: Request,
        name: Annotated[str, Query(min_length=1, max_length=200, description="The file's name.")],
        check: Check = False,
        amend: Annotated[bool, Query(description="Apply changed rows, and retract missing ones.")] = False,
        mapping: Annotated[str, Query(description="The keys of a [files] section, as JSON.")] = "{}",
        replaces: Annotated[str | None, Query(description="An import's id, `last` or `proposed`.")] = None,
        since: Annotated[
            str | None, Query(alias="from", description="What that import dated earlier stays.")
        ] = None,
        beside: Annotated[
            str, Query(description="The names and sizes of files that follow it in the body, as JSON.")
        ] = "{}",
        cost_planned: Cost = None,
        cost_failure: Cost = None,
    ) -> Response:
        """422 if it cannot be stored. `Accept: application/jsonl` gives lines of progress first."""
        start = _start(since, replaces, service)
        options = ImportOptions(check=check, amend=amend, replaces=replaces or None, since=start)
        given = {"cost_planned": cost_planned, "cost_failure": cost_failure}
        costs = {key: cost for key, cost in given.items() if cost}
        upload = Upload(
            _file_name(name),
            _parsed(mapping, _BAD_MAPPING),
            options,
            costs,
            *_split(await body(request), beside),
        )
        steps = importing.run("upload", upload, check=check)
        return await _answer(request, steps, FileReport(name=upload.name), check=check)

    @router.post("/v1/imports", include_in_schema=False)
    async def post_batch(request: Request, check: bool = False) -> Response:
        """Takes the files that `wearplan send` has read. The body's form is private to it."""
        steps = importing.run("batch", await body(request), check, check=check)
        return await _answer(request, steps, Outcome(), check=check)

    @router.get("/v1/imports")
    async def list_imports() -> Imports:
        await service.store.check()
        busy = any(importing.tasks.values())
        return Imports(imports=Series.of(await imports.read_all(service.store)).listed(), busy=busy)

    @router.delete("/v1/imports/{id}", response_model=Outcome)
    async def undo_import(request: Request, id: str, check: Check = False) -> Response:
        """Puts all back as if the import had not been made."""
        await service.store.check()
        if not await imports.HEADS.get(service.store, id):
            raise HTTPException(404, f"There is no import {id[:40]!r}.")
        return await _answer(request, importing.run("undo", id, check, check=check), Outcome(), check=check)

    return router


async def _answer(
    request: Request, steps: AsyncIterator[str | Outcome], blank: Outcome, *, check: bool
) -> Response:
    """An outcome that is only a problem is given in the form of `blank`."""

    async def whole(outcome: Outcome) -> bytes:
        if isinstance(outcome, FileReport) and outcome.plans:
            outcome.advice = await asyncio.to_thread(list, map(in_full, outcome.plans))
        return blank.model_copy(update=dict(outcome)).model_dump_json().encode()

    async def lines() -> AsyncIterator[bytes]:
        """The status has gone out with the first line, so an outage must be told in the last."""
        try:
            async for step in steps:
                yield (to_json({"progress": step}) if isinstance(step, str) else await whole(step)) + b"\n"
        except (StoreError, Refusal) as error:
            cure = "When it is back, the list of imports shows whether this one was made"
            yield await whole(Outcome(problem=f"The store is not available. {cure}: {error}")) + b"\n"

    if "application/jsonl" in request.headers.get("accept", ""):
        return StreamingResponse(lines(), media_type="application/jsonl")
    (outcome,) = [step async for step in steps if isinstance(step, Outcome)]
    return Response(
        await whole(outcome), 422 if outcome.problem and not check else 200, media_type="application/json"
    )


def _start(since: str | None, replaces: str | None, service: Service) -> datetime | None:
    if not since:
        return None
    if not replaces:
        raise HTTPException(422, "`from` says how much of an import is replaced, so give `replaces` too.")
    try:
        return to_moment(to_seconds(parse_moment(since), service.settings.timezone))
    except (ValueError, OverflowError):
        raise HTTPException(422, "`from` must be a date, such as 2026-01-01.") from None


def _parsed(text: str, complaint: str) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(given := from_json(text), dict):
            return given
    raise HTTPException(422, complaint)


def _split(body: bytes, beside: str) -> tuple[bytes, list[tuple[str, bytes]]]:
    """The file, and those that follow it."""
    others = []
    for name, size in reversed(_parsed(beside, _BAD_BESIDE).items()):
        if type(size) is not int or not 0 < size < len(body):
            raise HTTPException(422, _BAD_BESIDE)
        others.append((_file_name(name), body[-size:]))
        body = body[:-size]
    return body, others


def _file_name(name: str) -> str:
    """Its last part, with nothing that the reader would take for more than a name."""
    last = re.sub(r"[\x00-\x1f]", " ", re.split(r"[/\\]", name)[-1]).strip()
    last = last.encode(errors="replace")[-240:].decode(errors="ignore")
    return last if last.strip(".-") else "file"
