"""The routes that give recommendations, due dates and the units in service."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel
from pydantic_core import to_json

from wearplan_service.messages.published import Due, Recommendation
from wearplan_service.store.planning import dues, plans
from wearplan_service.store.recording.logs import positions_of
from wearplan_service.web.dependencies import TheService

router = APIRouter()

Limit = Annotated[int, Query(ge=1, le=5000)]
Offset = Annotated[int, Query(ge=0, le=10**12)]


class Page(BaseModel):
    next: str | None
    """The address of the next page, if there is one."""


class PartsPage(Page):
    parts: list[Recommendation]


class DuePage(Page):
    due: list[Due]
    total: int


class PositionsPage(Page):
    positions: list[Due]
    total: int


@router.get("/v1/parts", response_model=PartsPage)
async def list_parts(
    request: Request, service: TheService, after: str | None = None, limit: Limit = 500
) -> Response:
    """Every part's recommendation, by name."""
    found = await plans.listed(service.store, after, limit + 1)
    names = list(found)[:limit]
    following = _link(request, after=names[-1]) if len(found) > limit else None
    # They are stored as JSON, and ten thousand are too many to parse only to write them out again.
    body = b'{"parts":[%b],"next":%b}' % (b",".join(found[name] for name in names), to_json(following))
    return Response(body, media_type="application/json")


@router.get("/v1/parts/{part:path}", response_model=Recommendation)
async def get_part(part: str, service: TheService) -> Response:
    if (body := await plans.one(service.store, part)) is None:
        raise HTTPException(404, f"No part named {part!r} has a recommendation.")
    return Response(body, media_type="application/json")


@router.get("/v1/due")
async def list_due(request: Request, service: TheService, offset: Offset = 0, limit: Limit = 500) -> DuePage:
    """The positions that are overdue or due within the look-ahead, soonest first."""
    positions, total = await dues.soonest(service.store, offset, limit)
    found = [due for due in await service.assess(positions) if due.status == "due"]
    return DuePage(due=found, total=total, next=next_page(request, offset + limit, total))


@router.get("/v1/positions")
async def list_positions(
    request: Request,
    service: TheService,
    part: str | None = None,
    asset: str | None = None,
    offset: Offset = 0,
    limit: Limit = 500,
) -> PositionsPage:
    """The units in service of a part or on an asset, whether due or not."""
    if asset is not None:
        own = (await positions_of(service.store, [asset]))[asset]
        every = await service.assess([position for position in own if part in (None, position.part)])
        found, total = every[offset : offset + limit], len(every)
    elif part is not None:
        positions, total = await dues.oldest(service.store, part, offset, limit)
        found = await service.assess(positions)
    else:
        raise HTTPException(422, "Name a part or an asset, as in /v1/positions?part=seal.")
    return PositionsPage(positions=found, total=total, next=next_page(request, offset + limit, total))


def next_page(request: Request, offset: int, total: int) -> str | None:
    """The address of the page that starts at `offset`, unless the list ends before it."""
    return _link(request, offset=offset) if offset < total else None


def _link(request: Request, **parameters: object) -> str:
    url = request.url.include_query_params(**parameters)
    return f"{url.path}?{url.query}"
