"""What is particular to Maximo as a destination. These run only on a stand-in.

The stand-in refuses cookies and large pages, so every test of it shows that neither is sent.
"""

from tests.orders.plant import event
from tests.orders.test_trackers import only, states


async def test_local_statuses_and_work_types(plant, maximo):
    system = maximo.system
    system.statuses = {"NEU": "WAPPR", "FREI": "APPR", "FERTIG": "COMP", "STORNO": "CAN"} | {
        "OPERATING": "OPERATING"
    }
    system.work_types = {"WART", "STOER"}
    local = {"work_type": "WART", "failure_types": ["STOER"], "synonyms": {"WAPPR": "NEU", "CAN": "STORNO"}}
    await (await plant(maximo, **local)).with_order()
    system.edit(only(maximo), status="FREI")
    await (await plant(maximo, {"cost_failure": 1}, **local)).work()
    assert states(maximo) == [("cancelled", 100)]

    site = await plant(maximo, **local)
    await site.work()
    system.edit(system.orders()[-1], status="FERTIG", worktype="STOER")
    await site.work()
    assert await site.evidence() == (1, 0)


async def test_an_order_with_labour_booked_has_begun(plant, maximo):
    site = await (await plant(maximo)).with_order()
    maximo.system.edit(only(maximo), status="APPR", actlabhrs=2.0)
    await site.tell(event("failed", 95))
    assert [request.method for request in maximo.requests].count("POST") == 1


async def test_an_order_that_was_completed_stays_so_when_closed_with_no_labour(plant, maximo):
    site = await (await plant(maximo)).with_order()
    maximo.system.complete(only(maximo))
    maximo.system.edit(only(maximo), status="CLOSE")
    await site.work()
    assert await site.evidence() == (0, 1)


async def test_an_order_keeps_its_approval_if_it_cannot_be_cancelled(plant, maximo):
    site = await (await plant(maximo, synonyms={"CAN": "UNKNOWN"})).with_order()
    maximo.system.edit(only(maximo), status="APPR")
    await site.tell(event("failed", 95))
    assert maximo.system.tables["mxapiwodetail"][only(maximo).number]["status"] == "APPR"
    assert [order.delivery for order in await site.orders()] == ["failed"]


async def test_spares_are_requisitioned_for_a_storeroom(plant, maximo):
    short = {"on_hand": 0, "lead_time": 30}
    await (await plant(maximo, short, storeroom="CENTRAL", min_confidence=0)).with_order()
    (requisition,) = maximo.system.tables["mxapipr"].values()
    (line,) = requisition["prline"]
    assert (line["itemnum"], line["storeloc"], line["orderqty"] > 0) == ("seal", "CENTRAL", True)
    assert only(maximo).title == "Replace seal on pump-1"

    await (await plant(maximo, short | {"on_hand": 50}, storeroom="CENTRAL")).work()
    assert [row["status"] for row in maximo.system.tables["mxapipr"].values()] == ["CAN"]
