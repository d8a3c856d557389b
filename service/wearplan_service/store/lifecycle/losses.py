"""Data that was lost, or may have been. Every worker reports a loss until a person accepts it."""

from collections.abc import Iterable
from datetime import UTC, datetime

from pydantic import BaseModel

from wearplan_service.store.server.connection import Store
from wearplan_service.store.state.kinds import StateTable

_CODE = "data_lost"
_ACCEPT = "Then run `wearplan losses --accept`."


class Loss(BaseModel):
    id: str
    component: str
    cause: str
    cure: str
    noticed_at: datetime
    accepted: bool = False


TABLE = StateTable("loss", Loss)


async def report(store: Store, component: str, name: str, cause: str, cure: str) -> None:
    """`name` tells this loss from the component's others. Reporting it again changes nothing."""
    loss = Loss(
        id=f"{component}:{name}", component=component, cause=cause, cure=cure, noticed_at=datetime.now(UTC)
    )
    await TABLE.put(store, loss.id, loss.model_dump(mode="json"), after=None)
    await _show(store)


async def unaccepted(store: Store) -> list[Loss]:
    """Oldest first."""
    found = {one.key: Loss.model_validate(one.value) async for page in TABLE.dump(store) for one in page}
    return sorted((loss for loss in found.values() if not loss.accepted), key=lambda loss: loss.noticed_at)


async def accept(store: Store, losses: Iterable[Loss]) -> None:
    for loss in losses:
        accepted = loss.model_dump(mode="json") | {"accepted": True}
        await TABLE.put(store, loss.id, accepted, after=await TABLE.get(store, loss.id))
    await _show(store)


async def note_restored(store: Store) -> None:
    """For when a person has refilled the store from Kafka, which settles what Redis had lost."""
    milliseconds = str(int(1000 * await store.now()))  # workers forget the counts of writes from before this
    await store.write(("HSET", store.keys.writes, "restored", milliseconds), guarded=False)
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
