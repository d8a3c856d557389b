"""Dumps and restores the ledgers as state records, for the state topic, a rebuild and an export.

A record's key is `DESTINATION/ORDER_ID`, and its value is the ledger's entry.
"""

import re
from collections.abc import AsyncIterator

from wearplan_service.messages.state import State
from wearplan_service.orders.entry import LedgerEntry
from wearplan_service.orders.ledger import Ledger
from wearplan_service.store.server.connection import Store
from wearplan_service.store.state.ledgers import ledger_names

KIND = "order"

_KEY = re.compile(r"([A-Za-z0-9][\w.-]{0,62})/([A-Z2-7]{16})", re.ASCII)


async def dump(store: Store) -> AsyncIterator[list[State]]:
    for name in await ledger_names(store):
        ledger = Ledger(store, name)
        async for ids in ledger.all_ids():
            yield [
                State(
                    kind=KIND,
                    key=f"{name}/{entry.order.id}",
                    version=entry.version,
                    value=entry.model_dump(mode="json"),
                )
                for entry in await ledger.read(ids)
            ]


async def restore(store: Store, record: State) -> bool:
    entry = LedgerEntry.model_validate(record.value | {"version": record.version})
    key = _KEY.fullmatch(record.key)
    if not key or key[2] != entry.order.id:
        raise ValueError("the key must be the destination's name, a slash and this order's id")
    return await Ledger(store, key[1]).restore(entry)
