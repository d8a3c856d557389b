"""The stock falls from its count with each job that fits a new unit, in the service as on files."""

import json
import random
import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.harness import COSTS, day, event, feed, parsed, settings_of
from wearplan_service.planning.offline import plan_events
from wearplan_service.store.planning import plans

KNOWN = {"shape": 2.5, "scale": 100, "horizon": 60, **COSTS}
COUNT = {"on_hand": 5, "counted_at": day(50)}
FITTED = [event("installed", 0, f"pump-{number}") for number in range(8)]
USE_ONE = [
    event("failed", 60, "pump-0", id="slip"),
    event("replaced", 61, "pump-1"),
    event("installed", 62, "pump-9"),
    event("failed", 63, "pump-2"),
    event("replaced", 63, "pump-2"),  # the same job as that failure
]
USE_NONE = [
    event("failed", 40, "pump-3"),
    event("failed", 50, "pump-4"),
    event("repaired", 60, "pump-5"),
    event("removed", 60, "pump-6"),
    event("installed", 61, "pump-6", age=20),
    event("running", 64, "pump-7"),
    event("failed", 60, "pump-7", part="fan"),
]


async def seal(service, events=()):
    await feed(service, list(events))
    return json.loads(await plans.one(service.store, "seal"))


def codes(advised):
    return [notice["code"] for notice in advised["notices"]]


@pytest.mark.parametrize("seed", range(3))
async def test_the_stock_falls_in_any_order_as_it_does_on_files(open_service, seed):
    events = FITTED + USE_ONE * 2 + USE_NONE
    random.Random(seed).shuffle(events)
    service = await open_service(settings_of(**KNOWN))
    for index, one in enumerate(events):
        if index == 7 * seed:
            await service.terms.change({"seal": COUNT}, via="test")
        await feed(service, [one])

    served = await seal(service)
    assert (served["spares"]["on_hand"], served["stock_count"]["used"]) == (1, 4)
    settings = settings_of(parts={"seal": COUNT}, **KNOWN)
    from_files = plan_events(parsed(FITTED + USE_ONE + USE_NONE), settings, 0).plans[1].recommendation
    assert served | {"revision": 0} == from_files.model_dump(mode="json")


async def test_an_overdrawn_count_says_so_until_a_job_is_retracted(open_service):
    service = await open_service(settings_of(parts={"seal": COUNT | {"on_hand": 3}}, **KNOWN))
    overdrawn = await seal(service, FITTED + USE_ONE)
    assert (overdrawn["spares"]["on_hand"], "stock_overdrawn" in codes(overdrawn)) == (0, True)

    mended = await seal(service, [{"type": "retracted", "target": "slip"}])
    assert (mended["stock_count"]["used"], "stock_overdrawn" in codes(mended)) == (3, False)


async def test_a_count_with_no_time_stays_in_a_file_and_starts_on_arrival_in_a_service(open_service):
    service = await open_service(settings_of("now", on_hand=5, **KNOWN))
    assert (await seal(service, FITTED + USE_ONE))["spares"]["on_hand"] == 5

    await service.terms.change({"seal": {"on_hand": 9}}, via="test")
    count = (await seal(service))["stock_count"]
    assert count["used"] == 0
    assert datetime.fromisoformat(count["counted_at"]).timestamp() == pytest.approx(time.time(), abs=600)
    soon = (datetime.now(UTC) + timedelta(seconds=1)).isoformat()
    late_report, new_job = event("failed", 70), event("failed", 0) | {"time": soon}
    assert (await seal(service, [late_report, new_job]))["spares"]["on_hand"] == 8

    await service.terms.change({"seal": {"on_hand": None}}, via="test")
    given_back = await seal(service)
    assert (given_back["spares"]["on_hand"], given_back["stock_count"]) == (5, None)


async def test_what_is_on_order_counts_against_the_shortage(open_service):
    service = await open_service(settings_of(on_hand=0, **KNOWN))
    short = (await seal(service, FITTED))["spares"]["order"]["quantity"]
    await service.terms.change({"seal": {"on_order": 2}}, via="test")
    assert (await seal(service))["spares"]["order"]["quantity"] == short - 2
