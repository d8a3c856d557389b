"""Routes for probes and Prometheus."""

import asyncio

from fastapi import APIRouter, Request, Response

from wearplan_service.engine.service import Service, Step
from wearplan_service.metrics.exporter import Exporter
from wearplan_service.settings.secrets import redacted

_PATIENCE = 2  # seconds


def health_router(service: Service) -> APIRouter:
    router, exporter = APIRouter(), Exporter(service)
    service.jobs["Exporting the fleet's figures"] = exporter.keep_lease

    @router.get("/healthz")
    async def health() -> dict[str, str]:
        """The process is alive."""
        return {"status": "ok"}

    @router.get("/readyz")
    async def readiness(request: Request, response: Response) -> dict[str, str]:
        """Each dependency, with `ok` or what is wrong. Only a caller who may read is told the cause."""
        trusted = getattr(request.state, "trusted", False)
        states = {
            name: "ok" if fault is None else redacted(fault) if trusted else "unavailable"
            for name, fault in (await _faults(service)).items()
        }
        if service.stopping.is_set():
            states["service"] = "stopping"
        if set(states.values()) != {"ok"}:
            response.status_code = 503
        return states

    @router.get("/metrics", response_class=Response)
    async def metrics() -> Response:
        ready = {name: fault is None for name, fault in (await _faults(service)).items()}
        return Response(await exporter.scrape(ready), media_type="text/plain; version=0.0.4")

    return router


async def _faults(service: Service) -> dict[str, str | None]:
    faults = await asyncio.gather(*map(_fault, service.checks.values()))
    return dict(zip(service.checks, faults, strict=True))


async def _fault(check: Step) -> str | None:
    try:
        async with asyncio.timeout(_PATIENCE):
            await check()
    except Exception as error:
        return str(error) or "no answer"
    return None
