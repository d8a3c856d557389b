"""However events arrive, the service gives the plan that files give."""

import asyncio
import json
import random
from collections import Counter

import pytest

from tests.harness import COSTS, day, event, feed, parsed, settings_of
from wearplan_service.planning.offline import plan_events
from wearplan_service.store.planning import plans
from wearplan_service.store.recording.logs import all_events

KINDS = ["installed", "failed", "failed", "failed", "replaced", "repaired", "running", "removed"] * 4 + [
    "retired"
]
PARTS = {
    "tyre": {"meter": "km"},
    "belt": {"meter": "km", "records_began": day(20)},
    "a/{b}": {"unit": "week", "aliases": ["old"]},
}


def any_event(rng, name):
    kind, when = rng.choice(KINDS), rng.randrange(60) * 5
    asset = rng.choice(["van", "van/2", "bus", "cart"])
    if kind == "retired":
        return event(kind, when, asset, None, id=name)
    more = {"id": name, "position": rng.choice([None, None, "left"])}
    if rng.random() < 0.15:
        more["age"] = rng.choice([0, 3.5, 80, 1e9])
    if rng.random() < 0.5:
        more["meter"] = when * 40 % 9000
    if rng.random() < 0.15:
        more["group"] = rng.choice(["hot", "cold"])
    if kind in ("failed", "repaired"):
        more |= {"mode": rng.choice([None, "wear", "surge"]), "found": rng.random() < 0.3}
    parts = ["seal", "seal", "old", *PARTS] + [None] * (asset != "cart")
    return event(kind, when, asset, rng.choice(parts), **more)


def dirty_history(rng, size=120):
    """What was sent, and the clean log that is left once versions and retractions are applied."""
    events = [any_event(rng, f"e{number}") for number in range(size)]
    outdated = []
    for one in rng.sample(events, size // 6):
        one["version"] = rng.choice([1, 3])
        outdated += [any_event(rng, one["id"]) | {"version": older} for older in range(one["version"])]
    for first, second in zip(
        *[iter(rng.sample([one for one in events if "version" not in one], 20))] * 2, strict=True
    ):
        first["source"], second["source"], second["id"] = "erp", "scada", first["id"]

    mistakes = rng.sample(events, size // 8)
    retractions = [
        {"id": f"r{number}", "type": "retracted", "target": one["id"], "source": one.get("source")}
        for number, one in enumerate(mistakes)
    ]
    undone = [{"type": "retracted", "target": one["id"]} for one in retractions[:3]]
    # A retraction that first named the wrong event.
    outdated.append(retractions[-1] | {"target": rng.choice(events)["id"]})
    retractions[-1]["version"] = 1
    clean = [one | {"id": None, "version": 0} for one in events if one not in mistakes[3:]]
    return events + outdated + retractions + undone, clean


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


@pytest.mark.parametrize("seed", range(8))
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
    assert Counter(stored) == Counter(parsed(sent))
    assert planned(sent, settings) == planned(clean, settings)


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


async def test_an_alias_merges_stored_histories_and_parts_them_when_it_goes(open_service):
    sent, clean = dirty_history(random.Random(1))
    apart, merged = (settings_of(parts=parts, horizon=20, **COSTS) for parts in (None, PARTS))
    for settings, some in (apart, sent[:60]), (merged, sent[60:]), (apart, []), (merged, []):
        service = await open_service(settings)
        await feed(service, some + sent[:1])
        if some != sent[:60]:
            assert await served(service) == planned(clean, settings)
            assert ("old" in [one["part"] for one in await served(service)]) == (settings is apart)
            assert Counter([one async for page in all_events(service.store) for one in page]) == Counter(
                parsed(sent)
            )
