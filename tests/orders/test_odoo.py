"""What is particular to Odoo as a destination: companies, stages, equipment and to-dos."""

from tests.orders.plant import day, event
from tests.orders.standins import Odoo17, Server
from tests.orders.test_trackers import only, states
from wearplan_service.store.recording.logs import all_events


async def test_an_order_goes_to_its_equipments_company_and_follows_it(plant, odoo):
    south = odoo.system.add_company("South")
    odoo.system.edit_asset("pump-1", company_id=south)
    await (await plant(odoo)).with_order()
    assert (only(odoo).asset, only(odoo).company) == ("pump-1", south)

    odoo.system.edit_asset("pump-1", company_id=1)
    await (await plant(odoo, {"scale": 240})).work()
    assert (states(odoo), only(odoo).company) == ([("open", 121)], 1)


async def test_a_move_to_a_second_done_stage_does_not_move_a_completion(plant, odoo):
    site = await (await plant(odoo)).with_order()
    odoo.system.complete(only(odoo), when=day(170))
    await site.work()
    before = [event async for page in all_events(site.service.store) for event in page]
    odoo.system.stage(only(odoo), "Closed")
    await site.work()
    assert [event async for page in all_events(site.service.store) for event in page] == before
    assert await site.evidence() == (0, 1)


async def test_a_done_stage_of_unknown_meaning_is_asked_about(plant, odoo):
    site = await (await plant(odoo)).with_order()
    odoo.system.stage(only(odoo), "Filed")
    await site.work()
    assert await site.evidence() == (0, 0)
    assert "Filed" in (await site.orders())[0].warning

    site = await plant(odoo, statuses={"filed": "done"})
    await site.work()
    assert await site.evidence() == (0, 1)


async def test_an_order_that_matched_no_equipment_says_so_until_it_has_some(plant, odoo):
    site = await plant(odoo)
    await site.tell(event("installed", 0, "pump-9"), event("running", 90, "pump-9"))
    for _ in range(2):
        assert "matched no equipment" in (await site.orders("pump-9"))[0].warning
        await site.work()

    odoo.system.move(only(odoo), "pump-1")
    await site.work()
    assert [(order.status, order.warning) for order in await site.orders("pump-9")] == [("open", None)]


async def test_renamed_equipment_keeps_its_order(plant, odoo):
    site = await (await plant(odoo)).with_order()
    odoo.system.edit_asset("pump-1", name="feed pump")
    odoo.system.complete(only(odoo))
    await site.work()
    assert await site.evidence() == (0, 1)


async def test_the_to_do_goes_with_a_cancellation_and_comes_back_with_a_reopening(plant, odoo):
    await (await plant(odoo)).with_order()
    assert only(odoo).to_dos == 1
    await (await plant(odoo, {"cost_failure": 1})).work()
    assert (only(odoo).status, only(odoo).to_dos) == ("cancelled", 0)
    await (await plant(odoo)).work()
    assert (only(odoo).status, only(odoo).to_dos) == ("open", 1)


async def test_an_older_odoo_with_no_user_set_names_the_setting(plant):
    with Server(Odoo17()) as old:
        (order,) = await (await (await plant(old, user=None)).with_order()).orders()
    assert "If this is Odoo 17 or 18, set `user`" in order.error


async def test_an_order_that_the_key_may_no_longer_see_is_not_taken_for_deleted(plant, odoo):
    site = await (await plant(odoo)).with_order()
    odoo.system.complete(order := only(odoo))
    await site.work()
    odoo.system.hide(order)
    await site.work()
    assert await site.evidence() == (0, 1)
    assert "may no longer see it" in (await site.orders())[0].warning
