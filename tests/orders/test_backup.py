"""A ledger comes back from its state records, with what planners decided."""

import pytest
from pydantic_core import to_json

from tests.orders.plant import day, event
from wearplan_service import backup
from wearplan_service.messages.events import BadEvent
from wearplan_service.orders import listing

EVENTS = [*(event("installed", 0, f"pump-{n}") for n in range(4)), event("replaced", 95, "pump-3")]


async def dumped(site):
    return [record async for page in backup.dump(site.service.store) for record in page]


@pytest.mark.parametrize("ledger_first", [True, False])
async def test_a_restore_doubles_no_order_and_forgets_no_decision(plant, hook, valkey, ledger_first):
    site = await plant(hook)
    await site.tell(*EVENTS[:4], event("running", 90, "pump-0"))
    await site.tell(EVENTS[4])
    moved, cancelled, *_ = hook.system.orders()
    await site.report(moved, date=day(130))
    await site.report(cancelled, "cancelled")
    records, before, sent = await dumped(site), await listing.listed(site.service), len(hook.requests)

    valkey.client.flushall()
    site = await plant(hook)
    if not ledger_first:
        await site.service.receive(to_json(EVENTS))
    assert all([await backup.restore(site.service.store, record) for record in records])
    await site.tell(EVENTS[0])  # the other positions are not there yet
    await site.tell(*EVENTS)
    assert await listing.listed(site.service) == before
    assert len(hook.requests) == sent
    assert await dumped(site) == records


async def test_an_old_record_changes_nothing_and_a_bad_one_is_refused(plant, hook):
    site = await (await plant(hook)).with_order()
    (old,) = await dumped(site)
    await site.report(hook.system.orders()[0], "cancelled")
    assert not await backup.restore(site.service.store, old)
    assert [order.reason for order in await site.orders()] == ["planner"]
    for bad in ({"key": "webhook/OTHER"}, {"key": f"a{{b}}/{old.key[-16:]}"}, {"value": {"life": 1}}):
        with pytest.raises(BadEvent):
            await backup.restore(site.service.store, old.model_copy(update=bad | {"version": 99}))
