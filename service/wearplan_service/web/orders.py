"""The routes for work orders: the list, a dry run, retries, and what a planner has decided."""

from datetime import datetime
from typing import Annotated, Literal, Self

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from wearplan_service.messages.orders import OrderState, Status
from wearplan_service.orders import actions, listing
from wearplan_service.orders.listing import ListedOrder, Proposal
from wearplan_service.settings.orders import OrderSettings
from wearplan_service.times import parse_moment, to_moment, to_seconds
from wearplan_service.web import site, week
from wearplan_service.web.dependencies import TheService
from wearplan_service.web.plans import Limit, Offset, Page, next_page

router = APIRouter()
router.include_router(site.router)
router.include_router(week.router)


class OrdersPage(Page):
    orders: list[ListedOrder]
    total: int
    timezone: str
    """The plant's zone, in which a date is to be read."""
    waiting: dict[str, str]
    """Why a destination's orders wait, for the rest of a history or for a late review, by its name."""


class DryRun(BaseModel):
    destinations: list[str]
    proposals: list[Proposal]
    more_held: int
    """Held back, beyond those shown."""
    timezone: str
    waiting: dict[str, str]


class Retry(BaseModel):
    model_config = ConfigDict(extra="forbid")

    ids: list[str] = Field(default_factory=list, max_length=5000)
    destination: str | None = None


class Retried(BaseModel):
    retried: int


class Released(BaseModel):
    released: int
    """How many destinations were waiting."""


class Decision(BaseModel):
    model_config = ConfigDict(extra="forbid")

    date: Annotated[datetime, BeforeValidator(parse_moment)] | None = None
    status: Literal["cancelled", "in_progress", "open"] | None = None
    deliver: bool = False
    """Whether a webhook is to be sent the change, which did not come from it. Odoo and Maximo always are."""

    @model_validator(mode="after")
    def _one_thing(self) -> Self:
        if (self.date is None) == (self.status is None):
            raise ValueError("give either a date, or a status: cancelled, in_progress or open")
        if self.date and not 1900 <= self.date.year < 9000:
            raise ValueError("the date's year must lie between 1900 and 8999")
        return self


@router.get("/v1/orders")
async def list_orders(
    request: Request,
    service: TheService,
    asset: str | None = None,
    part: str | None = None,
    status: Status | None = None,
    stop: str | None = None,
    id: str | None = None,
    failed: bool = False,
    offset: Offset = 0,
    limit: Limit = 500,
) -> OrdersPage:
    """The current orders, or all that an asset ever had. The newest come first."""
    every = await listing.listed(service, asset=asset, failed=failed)
    found = [
        order
        for order in every
        if part in (None, order.part) and stop in (None, order.stop) and status in (None, order.status)
        if id in (None, order.id)
    ]
    return OrdersPage(
        orders=found[offset : offset + limit],
        total=len(found),
        timezone=service.settings.timezone.key,
        waiting=await listing.waiting_for_history(service),
        next=next_page(request, offset + limit, len(found)),
    )


@router.get("/v1/orders/dry-run")
async def dry_run(service: TheService, limit: Limit = 100) -> DryRun:
    """What would be sent now, and up to `limit` orders that each destination's guards hold back."""
    proposals, more = await listing.dry_run(service, limit)
    names = [options.name for options in service.settings.work_orders]
    return DryRun(
        destinations=names,
        proposals=proposals,
        more_held=more,
        timezone=service.settings.timezone.key,
        waiting=await listing.waiting_for_history(service),
    )


@router.post("/v1/orders/retry")
async def retry(service: TheService, which: Retry | None = None) -> Retried:
    """Tries failed and waiting deliveries at once: those named, or else all."""
    which = which or Retry()
    if which.destination is not None:
        _destination(service, which.destination)
    return Retried(retried=await actions.retry(service, which.ids, which.destination))


@router.post("/v1/orders/release")
async def release(service: TheService) -> Released:
    """Says that the history is whole, so that orders need wait no longer for the rest of it."""
    return Released(released=await actions.release(service))


@router.patch("/v1/orders/{destination}/{id}")
async def decide(destination: str, id: str, decision: Decision, service: TheService) -> ListedOrder:
    """Takes a planner's own date or cancellation, or a report that the work has begun or was put back."""
    zone, options = service.settings.timezone, _destination(service, destination)
    restores = decision.status == "open" and decision.deliver
    about_progress = decision.status in ("in_progress", "open") and not restores
    if about_progress and options.is_read_back:
        raise HTTPException(409, f"Start or stop the work in {destination} itself, which tells wearplan.")
    date = to_seconds(decision.date, zone) if decision.date else None
    try:
        if restores:
            return await actions.restore(service, destination, id, is_read_back=options.is_read_back)
        if about_progress or (options.kind == "webhook" and not decision.deliver):
            status: Status = "cancelled" if decision.status == "cancelled" else "open"
            state = OrderState(status, date, in_progress=decision.status == "in_progress")
            return await actions.report(service, destination, id, state)
        moment = None if date is None else to_moment(round(date)).astimezone(zone)
        return await actions.decide(service, destination, id, moment)
    except LookupError:
        raise HTTPException(404, f"{destination} has been sent no order {id!r}.") from None
    except actions.Unchangeable as refusal:
        raise HTTPException(409, str(refusal)) from None


def _destination(service: TheService, destination: str) -> OrderSettings:
    for options in service.settings.work_orders:
        if options.name == destination:
            return options
    raise HTTPException(404, f"No destination is named {destination!r}.")
