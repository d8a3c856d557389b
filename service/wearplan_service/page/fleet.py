"""The data for the page's fleet view: every part in short, and the work that is due."""

import asyncio
from collections.abc import Iterable
from itertools import chain
from typing import Any

from pydantic_core import from_json, to_json

from wearplan_service.engine.service import Service
from wearplan_service.page.figures import brief
from wearplan_service.store.planning import dues, plans
from wearplan_service.store.recording.logs import positions_of, read_logs
from wearplan_service.store.recording.search import find_assets, find_due
from wearplan_service.store.server.connection import Store

_PARTS_A_PAGE = 1000
_MOST_ASSETS = 30
# A published date stands until it moves materially. The head of the list is worked out afresh as a whole, so
# that its order and its counts agree with the dates shown.
_FRESH = 200


async def parts_after(service: Service, after: str | None) -> bytes:
    found = await plans.listed(service.store, after, _PARTS_A_PAGE)
    last = list(found)[-1] if len(found) == _PARTS_A_PAGE else None
    return b'{"parts":[%b],"next":%b}' % (await asyncio.to_thread(_briefs, found.values()), to_json(last))


def _briefs(bodies: Iterable[bytes]) -> bytes:
    return b",".join(brief(from_json(body)) for body in bodies)


async def work(service: Service, page: slice) -> dict[str, Any]:
    """A page of what is due, and how much of it is overdue."""
    store, as_of = service.store, await service.present()
    head, total = await dues.soonest(store, 0, _FRESH)
    fresh = await service.assess(head)
    overdue = sum(bool(due.due_at and due.due_at.timestamp() < as_of) for due in fresh)
    overdue += max(await dues.count_overdue(store, as_of) - _FRESH, 0)
    if page.stop <= _FRESH:
        return {"due": fresh[page], "total": total, "overdue": overdue}
    later, _ = await dues.soonest(store, page.start, page.stop - page.start)
    return {"due": await service.assess(later), "total": total, "overdue": overdue}


async def work_matching(service: Service, text: str, page: slice) -> dict[str, Any]:
    """A page of what is due at positions whose names hold the text, and the assets whose names do."""
    positions, all_due = await find_due(service.store, text)
    assets, all_assets = await find_assets(service.store, text)
    shown = await _still_there(service.store, assets[:_MOST_ASSETS], text)
    in_head = page.stop <= _FRESH
    found = await service.assess(positions[:_FRESH] if in_head else positions[page])
    return {
        "due": found[page] if in_head else found,
        "total": len(positions),
        "complete": all_due,
        "assets": shown,
        "more_assets": not all_assets or len(assets) > _MOST_ASSETS,
    }


async def _still_there(store: Store, assets: list[str], text: str) -> list[str]:
    """An asset whose events were all retracted or moved is found only by its whole name, to restore them."""
    heads = await read_logs(store, chain(*(await positions_of(store, assets)).values()), "head")
    with_events = {position.asset for position, log in heads.items() if log.head.latest is not None}
    return [asset for asset in assets if asset in with_events or asset == text]
