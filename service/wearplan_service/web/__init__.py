"""The HTTP side of the service."""

from importlib.metadata import version

from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse

from wearplan_service.engine.service import Service
from wearplan_service.errors import Refusal
from wearplan_service.page.routes import page_router
from wearplan_service.store.server.connection import StoreError
from wearplan_service.web import events, lookup, orders, plans, state, stream, terms
from wearplan_service.web.budget import budget_router
from wearplan_service.web.forecast import forecast_router
from wearplan_service.web.health import health_router
from wearplan_service.web.imports import imports_router


def create_app(service: Service) -> FastAPI:
    # FastAPI's documentation pages load scripts from outside, so only the OpenAPI document is served.
    app = FastAPI(title="wearplan", version=version("wearplan"), docs_url=None, redoc_url=None)
    app.state.service = service
    # The terms come before the plans, whose path for a part would match theirs too.
    for routes in (events, lookup, terms, plans, orders, state, stream):
        app.include_router(routes.router)
    app.include_router(imports_router(service))
    app.include_router(forecast_router(service))
    app.include_router(budget_router(service))
    app.include_router(page_router(service))
    app.include_router(health_router(service))
    for outage in (StoreError, Refusal):
        app.add_exception_handler(outage, _unavailable)
    return app


def _unavailable(_: Request, error: Exception) -> JSONResponse:
    detail = f"The store is not available, so try again: {error}"
    return JSONResponse({"detail": detail}, status_code=503, headers={"Retry-After": "2"})
