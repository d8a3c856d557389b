"""Orders follow each unit's own lifetime."""

import numpy as np

from tests.orders.plant import days, event


async def test_a_unit_under_a_high_load_is_ordered_first_and_its_order_says_why(plant, hook):
    site, random, past = (
        await plant(hook, {"shape": None, "scale": None}, lead_days=30),
        np.random.default_rng(1),
        [],
    )
    for number in range(60):
        load, scale = (90, 100) if number % 2 else (40, 400)
        rig, end = f"rig-{number}", scale * random.weibull(4) - 900
        past += [event("installed", -900, rig, attributes={"load": load}), event("failed", end, rig)]
        past.append(event("removed", end, rig))
    fitted = [event("installed", 0, f"pump-{load}", attributes={"load": load}) for load in (40, 90)]
    await site.tell(*past, *fitted)
    await site.advance(40)

    (order,) = await site.orders("pump-90")
    (due,) = await site.service.assess([order.place])
    assert (order.basis, order.due_at) == ("attributes", due.due_at)
    assert 40 < days(order.date) < 70
    assert "load" in order.why
    assert order.why in order.description
    assert await site.orders("pump-40") == []
