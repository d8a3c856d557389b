"""The data of the page's work list. It serves only the page, and may change with any release."""

from datetime import datetime, time, timedelta
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic_core import to_json

from wearplan_service.orders import listing
from wearplan_service.orders.week import NOT_YET_RAISED, ListedJob, work_list
from wearplan_service.times import to_moment
from wearplan_service.web.dependencies import TheService
from wearplan_service.web.site import read_site

router = APIRouter(include_in_schema=False)

MOST_WEEKS = 520


@router.get("/page/week")
async def week(
    service: TheService,
    ahead: Annotated[int, Query(ge=0, le=MOST_WEEKS)] = 0,
    weeks: Annotated[int, Query(ge=1, le=52)] = 1,
) -> Response:
    """The work of some `weeks` that begin so many `ahead` of the present one, which also has what is late."""
    site, zone = await read_site(service), service.settings.timezone
    now = to_moment(await service.present())
    today = now.astimezone(zone).date()
    monday = today + timedelta(weeks=ahead, days=-today.weekday())

    start = datetime.combine(monday, time(), zone)
    end = start + timedelta(weeks=weeks)
    work = await work_list(service, end.timestamp())
    data = {
        "as_of": now,
        "zone": zone.key,
        "start": start,
        "end": end,
        "site": site,
        "jobs": [job for job in work.jobs if not ahead or (job.date or end) >= start],
        "cancelled": [job for job in work.cancelled if not ahead or (job.date or end) >= start],
        "left_out": work.left_out,
        "expects_change": any(map(_is_on_its_way, work.jobs)),
        "destinations": await listing.destinations(service),
        "undelivered": [order for order in await listing.listed(service) if order.error],
    }
    return Response(to_json(data), media_type="application/json", headers={"Cache-Control": "no-store"})


def _is_on_its_way(job: ListedJob) -> bool:
    """Whether the job's order is about to be raised or delivered."""
    return job.why_no_order == NOT_YET_RAISED or any(order.delivery == "waiting" for order in job.orders)
