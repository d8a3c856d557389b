"""`GET /v1/stream`: the published messages as server-sent events, which a client can resume after a break."""

import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Header, Query
from fastapi.responses import StreamingResponse

from wearplan_service.engine.service import Service
from wearplan_service.store.planning.outbox import START, Entry
from wearplan_service.store.server.connection import StoreError
from wearplan_service.web.dependencies import TheService

router = APIRouter()

_CURSOR = r"^(now|[0-9]{1,18}-[0-9]{1,18})$"
_KEEP_ALIVE = 15  # seconds


@router.get("/v1/stream", response_class=StreamingResponse)
async def stream(
    service: TheService,
    after: Annotated[str, Query(pattern=_CURSOR)] = START,
    last_event_id: Annotated[str | None, Header(pattern=_CURSOR)] = None,
) -> StreamingResponse:
    """From the beginning, from `now`, or from after a message's id."""
    cursor = last_event_id or after
    end = await service.outbox.end()
    return StreamingResponse(
        _frames(service, end, announce=True) if cursor == "now" else _frames(service, cursor),
        media_type="text/event-stream",
        headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"},
    )


async def _frames(service: Service, cursor: str, *, announce: bool = False) -> AsyncIterator[bytes]:
    """`announce` sends the cursor first, so that a client which is cut off before any message can resume."""
    outbox, last_sent = service.outbox, time.monotonic()
    yield b"retry: 2000\n\n"
    if announce:
        yield _place(cursor)
    with suppress(StoreError):  # the client reconnects, and resumes
        while not service.stopping.is_set():
            entries = await outbox.after(cursor)
            if entries and not await outbox.reaches_back_to(cursor):
                cursor = await outbox.end()
                yield b"event: reset\ndata: {}\n\n"
                async for page in outbox.snapshot():
                    yield b"".join(map(_frame, page))
                yield _place(cursor)
            elif entries:
                cursor = entries[-1].id or cursor
                yield b"".join(_frame(entry) for entry in entries if not entry.is_copy)
            elif time.monotonic() - last_sent > _KEEP_ALIVE:
                last_sent = time.monotonic()
                yield b": alive\n\n"


def _place(cursor: str) -> bytes:
    """A frame with no data sets the client's last event id, and raises no event."""
    return f"id: {cursor}\n\n".encode()


def _frame(entry: Entry) -> bytes:
    name = f"id: {entry.id}\n" if entry.id else ""
    return f"{name}event: {entry.kind}\ndata: ".encode() + entry.body + b"\n\n"
