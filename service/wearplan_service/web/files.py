"""`POST /v1/files`: reads an uploaded file as `wearplan send` would, in another process, and stores it."""

import asyncio
import re
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic_core import from_json, to_json

from wearplan_service.engine.second_process import SecondProcess
from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.messages.events import Event
from wearplan_service.messages.terms import BadTerms
from wearplan_service.messages.uploads import FileMapping, FileReport
from wearplan_service.settings import Settings
from wearplan_service.store.recording.lookup import asset_names, part_names, stored_events
from wearplan_service.store.server.connection import StoreError
from wearplan_service.store.state.mappings import MAPPINGS
from wearplan_service.web.dependencies import TheService

if TYPE_CHECKING:
    from wearplan_service.intake.uploaded_file import Upload

_MOST_WAITING = 4
_BODY = {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string"}}}}


def files_router() -> APIRouter:
    router = APIRouter()
    turn = asyncio.Lock()  # one file at a time, since reading a large one takes much memory
    waiting = asyncio.Semaphore(_MOST_WAITING)

    @router.post("/v1/files", response_model=FileReport, openapi_extra={"requestBody": _BODY})
    async def post_file(
        request: Request,
        service: TheService,
        name: Annotated[str, Query(min_length=1, max_length=200, description="The file's name.")],
        check: Annotated[bool, Query(description="Only report on it, and store nothing.")] = False,
        amend: Annotated[bool, Query(description="Apply changed rows, and retract missing ones.")] = False,
        mapping: Annotated[str, Query(description="The keys of a [files] section, as JSON.")] = "{}",
    ) -> Response:
        """422 if it cannot be stored. `Accept: application/jsonl` gives lines of progress first."""
        given = _parsed(mapping)
        await service.store.check()
        if waiting.locked():
            raise HTTPException(503, "Other files are being read. Try again soon.", {"Retry-After": "10"})
        async with waiting:
            content = await request.body()

        async def steps() -> AsyncIterator[str | FileReport]:
            from wearplan_service.intake.uploaded_file import Upload

            async with waiting, turn:
                with TemporaryDirectory() as folder:
                    upload = Upload(
                        folder=Path(folder),
                        name=_file_name(name),
                        mapping=given,
                        settings=_for_reading(service.settings),
                        known=await _known_names(service),
                        check=check,
                        amend=amend,
                    )
                    await asyncio.to_thread(Path(folder, upload.name).write_bytes, content)
                    async with aclosing(_Host(service, upload).run()) as running:
                        async for step in running:
                            yield step

        if "application/jsonl" in request.headers.get("accept", ""):
            return StreamingResponse(_lines(steps(), name), media_type="application/jsonl")
        (report,) = [step async for step in steps() if isinstance(step, FileReport)]
        status = 422 if report.problem and not check else 200
        return Response(report.model_dump_json(), status, media_type="application/json")

    return router


class _Host:
    """The service's side of the pipe. The reading process calls these methods by name."""

    def __init__(self, service: Service, upload: "Upload") -> None:
        self._service, self._store, self._upload = service, service.store, upload
        self._steps: asyncio.Queue[str | None] = asyncio.Queue()

    async def run(self) -> AsyncGenerator[str | FileReport, None]:
        """Gives the progress, and then the report."""
        from wearplan_service.intake.uploaded_file import examine

        with closing(SecondProcess("reader")) as reader:
            reading = asyncio.create_task(reader.run(examine, self._upload, host=self))
            reading.add_done_callback(lambda _: self._steps.put_nowait(None))
            try:
                while step := await self._steps.get():
                    yield step
                yield await reading
            except ChildProcessError:
                stopped = "Reading stopped early, perhaps for want of memory. The service's log has more."
                yield FileReport(name=self._upload.name, problem=stopped)
            finally:
                reading.cancel()

    async def progress(self, text: str) -> None:
        self._steps.put_nowait(text)

    async def kept_mapping(self, key: str) -> FileMapping:
        kept = await MAPPINGS.get(self._store, key)
        return dict(kept.value["mapping"]) if kept else {}

    async def keep_mapping(self, key: str, mapping: FileMapping) -> None:
        while not await MAPPINGS.put(
            self._store, key, {"mapping": mapping}, after=await MAPPINGS.get(self._store, key)
        ):
            pass  # another worker kept one meanwhile, and the later upload wins

    async def stored(self, ids: list[str], assets: list[str]) -> list[Event]:
        return await stored_events(self._store, self._service.settings, ids=ids, assets=assets)

    async def record(self, events: list[Event]) -> int:
        """Returns how many were rejected."""
        return (await self._service.record(events)).count("rejected")

    async def change_terms(self, terms: dict[str, FileMapping], via: str) -> str | None:
        """Returns why they were refused, if they were."""
        try:
            await self._service.terms.change(terms, via=via)
        except BadTerms as fault:
            return str(fault)
        return None


async def _lines(steps: AsyncIterator[str | FileReport], name: str) -> AsyncIterator[bytes]:
    """The status has gone out with the first line, so an outage must be told in the last."""
    try:
        async for step in steps:
            yield to_json({"progress": step} if isinstance(step, str) else step) + b"\n"
    except (StoreError, Refusal) as error:
        problem = f"The store is not available, so send the file again: {error}"
        yield to_json(FileReport(name=name, problem=problem)) + b"\n"


def _parsed(mapping: str) -> FileMapping:
    with suppress(ValueError):
        if isinstance(given := from_json(mapping), dict):
            return given
    raise HTTPException(422, "`mapping` must be a JSON object with the keys of a [files] section.")


def _file_name(name: str) -> str:
    """Its last part, with nothing that a file system or the reader would take for more than a name."""
    last = re.sub(r"[\x00-\x1f]", " ", re.split(r"[/\\]", name)[-1]).strip()
    last = last.encode(errors="replace")[-240:].decode(errors="ignore")
    return last if last.strip(".-") else "file"


def _for_reading(settings: Settings) -> Settings:
    """No more than reading needs, so that no secret leaves this process."""
    return settings.only(settings.parts).model_copy(update={"files": settings.files})


async def _known_names(service: Service) -> list[tuple[str, str]]:
    assets, parts = await asset_names(service.store), await part_names(service.store)
    return [*(("asset", name) for name in assets), *(("part", name) for name in parts)]
