"""Routes that dump and restore the service's state: the part of an export that is not events."""

from collections.abc import AsyncIterator

from fastapi import APIRouter, HTTPException
from fastapi.responses import StreamingResponse

from wearplan_service import backup
from wearplan_service.messages.events import BadEvent
from wearplan_service.messages.state import State, StateReceipt
from wearplan_service.store.state import loads
from wearplan_service.web.dependencies import TheService

router = APIRouter()


@router.get("/v1/state", response_class=StreamingResponse)
async def export_state(service: TheService) -> StreamingResponse:
    """Terms, the ledger of orders, sources' places, kept mappings and losses, as JSON Lines."""
    await service.store.check()

    async def lines() -> AsyncIterator[str]:
        async for page in backup.dump(service.store):
            yield "".join(record.model_dump_json() + "\n" for record in page)

    return StreamingResponse(lines(), media_type="application/jsonl")


@router.post("/v1/state")
async def restore_state(records: list[State], service: TheService, more: bool = False) -> StateReceipt:
    """Restores the records that are newer than the service's.

    With `more`, orders and sources wait until a request comes without it.
    """
    if more:
        await loads.begin(service.store, loads.RESTORE)
    restored = 0
    for record in records:
        try:
            restored += await backup.restore(service.store, record)
        except BadEvent as fault:
            raise HTTPException(422, f"The state {record.name} cannot be restored. {fault}") from None
    if not more:
        await loads.finish(service.store, loads.RESTORE)
    return StateReceipt(restored=restored, kept=len(records) - restored)
