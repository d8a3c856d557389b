"""The routes that say how a worker is: for probes, for Prometheus, and for accepting a loss of data."""

import asyncio
from functools import partial

from fastapi import APIRouter, Request, Response

from wearplan_service.engine.checks import run_checks
from wearplan_service.engine.service import Service
from wearplan_service.metrics.exporter import Exporter
from wearplan_service.settings.secrets import redacted
from wearplan_service.store.lifecycle import losses
from wearplan_service.store.lifecycle.losses import Loss
from wearplan_service.store.lifecycle.server_checks import check_while_serving

_CHECK_EVERY = 2  # seconds


def health_router(service: Service) -> APIRouter:
    router, exporter, store = APIRouter(), Exporter(service), service.store

    async def keep_checking() -> None:
        """So that the log names a problem even if nobody asks `/readyz`."""
        await asyncio.sleep(_CHECK_EVERY)
        await run_checks(service.checks, store.health)

    service.checks["redis"] = partial(check_while_serving, store)
    service.jobs["Checking health"] = keep_checking
    service.jobs["Exporting the fleet's figures"] = exporter.keep_lease

    @router.get("/healthz")
    async def health() -> dict[str, str]:
        """The process is alive."""
        return {"status": "ok"}

    @router.get("/readyz")
    async def readiness(request: Request, response: Response) -> dict[str, str]:
        """Each component, with `ok` or what is wrong. Only a caller who may read is told the cause."""
        await run_checks(service.checks, store.health)
        problems, states = store.health.problems, dict.fromkeys(service.checks, "ok")
        for component in {problem.component for problem in problems}:
            own = [problem for problem in problems if problem.component == component]
            if getattr(request.state, "trusted", False):
                states[component] = redacted(" ".join(map(str, own)))
            else:
                states[component] = "unavailable" if any(problem.critical for problem in own) else "degraded"
        if service.stopping.is_set():
            states["service"] = "stopping"
        if service.stopping.is_set() or any(problem.critical for problem in problems):
            response.status_code = 503
        return states

    @router.get("/metrics", response_class=Response)
    async def metrics() -> Response:
        await run_checks(service.checks, store.health)
        return Response(await exporter.scrape(), media_type="text/plain; version=0.0.4")

    @router.get("/v1/losses")
    async def list_losses() -> list[Loss]:
        """The losses of data that nobody has accepted yet. While there is one, no worker is ready."""
        return await losses.unaccepted(store)

    @router.delete("/v1/losses")
    async def accept_losses() -> list[Loss]:
        """Accepts every loss, and answers with them."""
        found = await losses.unaccepted(store)
        await losses.accept(store, found)
        return found

    return router
