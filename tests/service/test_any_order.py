"""However events arrive, the service gives the plan that files give."""

import asyncio
import json
import random

import pytest

from tests.harness import COSTS, day, event, feed, parsed, settings_of
from wearplan_service.planning.offline import plan_events
from wearplan_service.store import plans
from wearplan_service.store.logs import all_events

KINDS = ["installed", "failed", "failed", "failed", "replaced", "repaired", "running", "removed"]
PARTS = {
    "tyre": {"meter": "km"},
    "belt": {"meter": "km", "records_began": day(20)},
    "a/{b}": {"unit": "week"},
}


def dirty_history(rng, size=120):
    """What was sent, and the clean log that is left once retractions are applied."""
    events = []
    for number in range(size):
        when, part = rng.randrange(60) * 5, rng.choice(["seal", "seal", None, *PARTS])
        more = {"id": f"e{number}", "position": rng.choice([None, None, "left"])}
        if rng.random() < 0.15:
            more["age"] = rng.choice([0, 3.5, 80, 1e9])
        if rng.random() < 0.5:
            more["meter"] = when * 40 % 9000
        events.append(event(rng.choice(KINDS), when, rng.choice(["van", "van/2", "bus"]), part, **more))
    mistakes = rng.sample(events, size // 8)
    retractions = [{"id": f"r{one['id']}", "type": "retracted", "target": one["id"]} for one in mistakes]
    undone = [{"type": "retracted", "target": one["id"]} for one in retractions[:3]]
    return events + retractions + undone, [one for one in events if one not in mistakes[3:]]


def batches(rng, events):
    waiting = events + rng.choices(events, k=len(events) // 3)
    if rng.random() < 0.7:
        rng.shuffle(waiting)
    else:
        waiting.sort(key=lambda one: one.get("time", day(150)))
    while waiting:
        size = rng.choice([1, 3, 20])
        yield waiting[:size]
        waiting = waiting[size:]


async def served(service):
    return [
        json.loads(body) | {"revision": 0} for body in (await plans.listed(service.store, None, 100)).values()
    ]


def planned(events, settings):
    return [
        plan.recommendation.model_dump(mode="json") for plan in plan_events(parsed(events), settings, 0).plans
    ]


@pytest.mark.parametrize("seed", range(12))
async def test_shuffled_repeated_and_retracted_events_through_racing_workers(open_service, seed):
    rng = random.Random(seed)
    sent, clean = dirty_history(rng)
    settings = settings_of("latest" if seed % 3 else day(220), PARTS, horizon=20, **COSTS)
    workers = [await open_service(settings) for _ in range(3)]

    async def work(worker, waiting):
        accepted = 0
        for batch in waiting:
            accepted += (await worker.receive(json.dumps(batch).encode())).accepted
            if rng.random() < 0.04:
                await worker.planner.plan_some()
        return accepted

    waiting = batches(rng, sent)
    assert sum(await asyncio.gather(*(work(worker, waiting) for worker in workers))) == len(sent)
    await workers[0].settle()

    assert await served(workers[0]) == planned(clean, settings)
    stored = [one async for page in all_events(workers[0].store) for one in page]
    assert sorted(stored) == sorted(parsed(sent))


@pytest.mark.parametrize(
    "change",
    [{"unit": "hour"}, {"records_began": day(100)}, {"meter": "km"}, {"as_of": day(150)}, {"risk": 0.2}],
    ids=lambda change: next(iter(change)),
)
async def test_changed_settings_take_effect_on_stored_events(open_service, change):
    sent, clean = dirty_history(random.Random(0))
    await feed(await open_service(settings_of(horizon=20, **COSTS)), sent[20:])

    settings = settings_of(horizon=20, **COSTS, **change)
    service = await open_service(settings)
    await feed(service, sent[:20])
    assert await served(service) == planned(clean, settings)
