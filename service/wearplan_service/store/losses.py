"""Data that was lost, or may have been. Every worker reports a loss until a person accepts it.

The key `losses` is a hash: a loss's id -> the loss as JSON.
"""

from collections.abc import Iterable
from datetime import UTC, datetime

from pydantic import BaseModel

from wearplan_service.store.connection import Store

_CODE = "data_lost"
_ACCEPT = "Then run `wearplan losses --accept`."


class Loss(BaseModel):
    id: str
    component: str
    cause: str
    cure: str
    noticed_at: datetime


async def report(store: Store, component: str, name: str, cause: str, cure: str) -> None:
    """`name` tells this loss from the component's others. If two workers report it, the first text stands."""
    loss = Loss(
        id=f"{component}:{name}", component=component, cause=cause, cure=cure, noticed_at=datetime.now(UTC)
    )
    request = {"key": store.keys.named("losses"), "id": loss.id, "loss": loss.model_dump_json()}
    await store.run("report_loss", request, guarded=False, when_full=True)
    await _show(store)


async def unaccepted(store: Store) -> list[Loss]:
    """Oldest first."""
    found = map(Loss.model_validate_json, await store.redis.hvals(store.keys.named("losses")))
    return sorted(found, key=lambda loss: loss.noticed_at)


async def accept(store: Store, losses: Iterable[Loss]) -> None:
    request = {"key": store.keys.named("losses"), "ids": [loss.id for loss in losses]}
    await store.run("accept_losses", request, guarded=False, when_full=True)
    await _show(store)


async def note_restored(store: Store) -> None:
    """For when a person has refilled the store from Kafka, which settles what Redis had lost."""
    await store.run("note_restored", guarded=False)
    await accept(store, [loss for loss in await unaccepted(store) if loss.component == "redis"])


async def update_health(store: Store) -> None:
    """Reports writes that this worker knows to be lost, and takes on what other workers have reported."""
    if shortfall := store.writes.shortfall:
        cause = (
            f"The store has gone back in time, and lacks at least {shortfall.lost:,} of the "
            f"{shortfall.acknowledged:,} acknowledged writes, each of one or more events or changes. "
            "A failover, a restored backup or a damaged file does that"
        )
        cure = "Run `wearplan rebuild` if you have Kafka, or else send the latest events and changes again."
        await report(store, "redis", f"{store.writes.worker}:{shortfall.acknowledged}", cause, cure)
        store.writes.reported()
    await _show(store)


async def _show(store: Store) -> None:
    components: dict[str, list[Loss]] = {}
    for loss in await unaccepted(store):
        components.setdefault(loss.component, []).append(loss)
    for component, (first, *others) in components.items():
        more = f" ({len(others)} more in `wearplan losses`)" if others else ""
        store.health.report(component, _CODE, first.cause.rstrip(".") + more, f"{first.cure} {_ACCEPT}")
    for problem in store.health.problems:
        if problem.code == _CODE and problem.component not in components:
            store.health.clear(problem.component, _CODE)
