"""Delivery loses and doubles nothing, waits as it is asked to, and gives up on the hopeless."""

import json
from email.utils import formatdate
from itertools import pairwise
from time import time

import pytest

from tests.harness import KEYS
from tests.orders.plant import event
from tests.orders.standins import HANG, LOSE_REPLY
from wearplan_service.errors import Refusal
from wearplan_service.orders import actions, listing


@pytest.mark.parametrize(
    "fault",
    [(404, b"<html>No such app</html>"), (429, b""), (500, b"oops"), (503, b""), LOSE_REPLY, HANG],
    ids=str,
)
async def test_a_passing_fault_is_outlived(plant, destination, fault):
    destination.faults.append(fault)
    site = await (await plant(destination, timeout_seconds=3)).with_order()
    await site.until_delivered()
    assert not destination.faults
    assert [order.status for order in destination.system.orders()] == ["open"]


async def test_a_retry_is_the_same_signed_cloudevent_even_if_the_order_has_changed(plant, hook):
    hook.faults.append(LOSE_REPLY)
    site = await (await plant(hook)).with_order()
    await site.tell(event("failed", 95))
    await site.until_delivered()
    first, again, _ = hook.requests
    assert (first.body, first.headers["webhook-id"]) == (again.body, again.headers["webhook-id"])
    assert first.headers["content-type"] == "application/cloudevents+json"
    assert json.loads(first.body)["id"] == first.headers["webhook-id"]
    assert hook.system.news() == [("raised", "pump-1"), ("cancelled", "pump-1")]


async def test_the_pauses_grow(plant, hook):
    hook.faults.extend([(500, b"")] * 3)
    await (await (await plant(hook)).with_order()).until_delivered()
    pauses = [later.time - earlier.time for earlier, later in pairwise(hook.requests)]
    assert all(pause >= least for pause, least in zip(pauses, [0.37, 0.75, 1.5], strict=True))


@pytest.mark.parametrize("as_date", [False, True])
async def test_retry_after_holds_back_every_order(plant, hook, valkey, as_date):
    hook.faults.append(
        (429, b"", {"Retry-After": formatdate(time() + 900, usegmt=True) if as_date else "900"})
    )
    site = await plant(hook)
    await site.tell(event("installed", 0), event("installed", 0, "pump-2"), event("running", 90))
    assert len(hook.requests) == 1
    assert valkey.client.ttl(KEYS.of_ledger("webhook") + "pause") > 600


async def test_a_refused_order_is_given_up_holds_up_no_other_and_can_be_retried(plant, destination, caplog):
    secret = destination.system.secret
    destination.faults.append((422, f"No.\nYour key was {secret}".encode()))
    if hasattr(destination.system, "add_asset"):
        destination.system.add_asset("pump-2")
    site = await plant(destination)
    await site.tell(event("installed", 0), event("installed", 1, "pump-2"), event("running", 90))
    await site.work()
    (failed,) = await listing.listed(site.service, failed=True)
    assert failed.error == "it answered 422: No. Your key was [secret]"
    assert [order.asset for order in destination.system.orders()] == ["pump-2"]
    assert secret not in caplog.text

    assert await actions.retry(site.service, [failed.id], None) == 1
    await site.until_delivered()
    assert len(destination.system.orders()) == 2


async def test_a_destination_that_stays_down_is_given_up(plant, hook):
    hook.outage = 502, b""
    site = await (await plant(hook, give_up_hours=0)).with_order()
    await site.until_delivered("failed")
    assert len(hook.requests) == 3


async def test_gone_stops_all_sending_until_a_retry(plant, hook):
    hook.faults.append((410, b""))
    site = await plant(hook)
    await site.tell(event("installed", 0), event("installed", 1, "pump-2"), event("running", 90))
    assert len(hook.requests) == 1
    assert await actions.retry(site.service, [], None) == 2
    await site.work()
    assert len(hook.system.orders()) == 2


async def test_a_redirect_is_not_followed(plant, hook):
    hook.faults.append((307, b"", {"Location": f"{hook.url}/elsewhere"}))
    await (await (await plant(hook)).with_order()).until_delivered("failed")
    assert len(hook.requests) == 1


@pytest.mark.parametrize(("secret", "said"), [("", "need a secret"), ("whsec_a", "must be base64")])
async def test_a_missing_or_bad_secret_is_named(plant, hook, secret, said):
    hook.system.secret = secret
    with pytest.raises(Refusal, match=said):
        await plant(hook)
