"""Answers a request whose work takes long, with lines of progress for a client that asks for them."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing
from typing import NamedTuple

from fastapi import HTTPException, Request, Response
from fastapi.responses import StreamingResponse
from pydantic_core import to_json

from wearplan_service.store.server.connection import StoreError

_LINES = "application/jsonl"


class Progress(NamedTuple):
    """How far the work has come, such as 32 of 200 in "Forecasting parts"."""

    words: str
    done: int
    total: int


Steps = AsyncGenerator[Progress | bytes, None]
"""Work that gives its progress, and last its answer. It stops if a client that follows it goes away."""


async def long_answer(request: Request, steps: Steps, media_type: str = "application/json") -> Response:
    """The answer alone, unless it is JSON and the request has `Accept: application/jsonl`."""
    if media_type == "application/json" and _LINES in request.headers.get("accept", ""):
        return StreamingResponse(_lines(steps), media_type=_LINES)
    (answer,) = [step async for step in steps if isinstance(step, bytes)]
    return Response(answer, media_type=media_type)


async def _lines(steps: Steps) -> AsyncIterator[bytes]:
    """The status goes out before the first line, so the last line has to tell of a failure."""
    try:
        async with aclosing(steps):
            async for step in steps:
                yield (step if isinstance(step, bytes) else to_json({"progress": step._asdict()})) + b"\n"
    except HTTPException as error:
        yield to_json({"failure": {"status": error.status_code, "detail": error.detail}}) + b"\n"
    except StoreError as error:
        yield to_json({"failure": {"status": 503, "detail": f"The store is not available: {error}"}}) + b"\n"
