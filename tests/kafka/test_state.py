"""State comes back from an export and from Kafka, and the highest version of each record stands."""

import json

from pydantic import BaseModel

from tests.harness import outbox_of
from wearplan_service.messages.state import State
from wearplan_service.store.state import StateTable


class Place(BaseModel):
    page: int


async def test_the_highest_version_stands_and_each_change_is_queued_for_kafka(open_service):
    service, table, key = await open_service(), StateTable("place", Place), 'a/"b" ü'
    store = service.store
    first = await table.put(store, key, {"page": 1}, after=None)
    assert await outbox_of(service, "state") == []

    await service.outbox.enrol("kafka")
    second = await table.put(store, key, {"page": 2}, after=first)
    assert await table.put(store, key, {"page": 3}, after=first) is None
    assert not await table.restore(store, first)
    assert [record async for page in table.dump(store) for record in page] == [second]
    (entry,) = await outbox_of(service, "state")
    assert (entry.key.decode(), State(**json.loads(entry.body))) == (second.name, second)
