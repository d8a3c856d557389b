"""The routes that record events and readings, and that give all the stored events."""

from collections.abc import AsyncIterator
from urllib.parse import unquote

from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse
from pydantic_core import to_json

from wearplan_service.engine.readings import receive_readings
from wearplan_service.messages.published import Receipt
from wearplan_service.store.recording.logs import all_events
from wearplan_service.web.dependencies import TheService

router = APIRouter()


@router.post("/v1/events")
async def post_events(request: Request, response: Response, service: TheService) -> Receipt:
    """Takes one event or an array. The status is 207 if some were rejected, and 422 if all were."""
    return _answered(await service.receive(await request.body(), _cloudevent_headers(request)), response)


@router.post("/v1/readings")
async def post_readings(request: Request, response: Response, service: TheService) -> Receipt:
    """Takes one reading or an array, with the same statuses. A repeat counts as accepted."""
    return _answered(
        await receive_readings(service, await request.body(), _cloudevent_headers(request)), response
    )


def _cloudevent_headers(request: Request) -> dict[str, str]:
    return {name[3:]: unquote(value) for name, value in request.headers.items() if name.startswith("ce-")}


def _answered(receipt: Receipt, response: Response) -> Receipt:
    if receipt.rejected:
        response.status_code = 207 if receipt.accepted or receipt.repeated else 422
    return receipt


@router.get("/v1/events", response_class=StreamingResponse)
async def export_events(service: TheService) -> StreamingResponse:
    """The whole log, as JSON Lines."""
    await service.store.check()

    async def lines() -> AsyncIterator[bytes]:
        async for page in all_events(service.store):
            yield b"".join(to_json(event.as_message()) + b"\n" for event in page)

    return StreamingResponse(lines(), media_type="application/jsonl")
