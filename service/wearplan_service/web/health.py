"""Routes for probes and Prometheus."""

import asyncio

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from wearplan_service.engine.service import Step
from wearplan_service.metrics import REGISTRY
from wearplan_service.web.dependencies import TheService

router = APIRouter()

_PATIENCE = 2  # seconds


@router.get("/healthz")
async def health() -> dict[str, str]:
    """The process is alive."""
    return {"status": "ok"}


@router.get("/readyz")
async def readiness(service: TheService, response: Response) -> dict[str, str]:
    """Each dependency, with `ok` or what is wrong."""
    states = dict(
        zip(service.checks, await asyncio.gather(*map(_state, service.checks.values())), strict=True)
    )
    if service.stopping.is_set():
        states["service"] = "stopping"
    if set(states.values()) != {"ok"}:
        response.status_code = 503
    return states


@router.get("/metrics", response_class=Response)
async def metrics() -> Response:
    return Response(generate_latest(REGISTRY), media_type=CONTENT_TYPE_LATEST)


async def _state(check: Step) -> str:
    try:
        async with asyncio.timeout(_PATIENCE):
            await check()
    except Exception as error:
        return str(error) or "no answer"
    return "ok"
