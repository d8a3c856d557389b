"""Dumps and restores every kind of state, for the state topic, a rebuild and an export.

To add a kind, supply a `StateKind` and name it in `KINDS`.
"""

from collections.abc import AsyncIterator

from pydantic import ValidationError

from wearplan_service.errors import faults
from wearplan_service.messages.events import BadEvent
from wearplan_service.messages.state import State
from wearplan_service.orders import backup as ledger
from wearplan_service.planning import readings
from wearplan_service.store.lifecycle import losses
from wearplan_service.store.readings import samples
from wearplan_service.store.server.connection import Store
from wearplan_service.store.state import imports, mappings, site, sources, terms
from wearplan_service.store.state.kinds import StateKind

_TABLES = (
    sources.ROWS,
    sources.PLACES,
    losses.TABLE,
    mappings.MAPPINGS,
    imports.HEADS,
    imports.PAGES,
    site.TABLE,
)
KINDS: dict[str, StateKind] = {"terms": terms, ledger.KIND: ledger} | {table.kind: table for table in _TABLES}
KINDS |= {readings.KIND: samples, readings.STANDING: samples.STANDINGS}


async def dump(store: Store) -> AsyncIterator[list[State]]:
    for kind in KINDS.values():
        async for page in kind.dump(store):
            if page:
                yield page


async def restore(store: Store, record: State) -> bool:
    """Whether the record was newer than the store's. Raises `BadEvent` if it cannot be used."""
    if record.kind not in KINDS:
        raise BadEvent("kind", f"this wearplan keeps no state of the kind {record.kind!r}")
    try:
        return await KINDS[record.kind].restore(store, record)
    except ValidationError as error:
        field, reason = faults(error)[0]
        raise BadEvent(f"value.{field}".rstrip("."), reason) from None
    except ValueError as error:
        raise BadEvent("value", str(error)) from None
