"""A long log is replayed from an excerpt, which must give exactly what the whole log gives."""

import asyncio
import json
import random
from collections import Counter

import pytest

from tests.harness import COSTS, KEYS, day, event, feed, parsed, settings_of
from tests.service.test_any_order import planned, served
from wearplan_service.planning.offline import timelines
from wearplan_service.store.recording.lines import Head
from wearplan_service.store.recording.logs import all_events, read_logs

PARTS = {"tyre": {"meter": "km"}, "belt": {"meter": "km", "records_began": day(300)}}
JOBS = ["failed"] * 4 + ["installed", "replaced", "repaired", "repaired", "removed"]


def job(rng, when, asset, part, groups):
    kind = rng.choice(JOBS)
    more = {"found": rng.random() < 0.5} if kind in ("failed", "repaired") else {}
    if rng.random() < 0.1:
        more["age"] = rng.choice([3.5, 80])
    if rng.random() < groups:
        more["group"] = rng.choice(["hot", "cold"])
    return event(kind, when, asset, part, **more)


def inspected(rng, asset, groups, jobs, part="seal"):
    """One position's jobs and inspections, some of them at one instant."""
    return [
        job(rng, when, asset, part, groups) if rng.random() < jobs else event("running", when, asset, part)
        for when in sorted(rng.choices(range(1500), k=300))
    ]


def metered(rng, asset):
    """Readings of a meter that is sometimes misread, reset or replaced, and jobs on its parts."""
    events, km = [], 5000.0
    for when in range(0, 1500, 2):
        km += rng.uniform(0, 100 + when)
        if rng.random() < 0.004:
            if rng.random() < 0.5:
                events.append(event("running", when, asset, None, meter=km))
            km = rng.choice([0, km / 2])
        shown = km * rng.choice([0.1, 10]) if rng.random() < 0.005 else km
        events.append(event("running", when, asset, rng.choice([None, None, None, "tyre"]), meter=shown))
        if rng.random() < 0.04:
            read = {"meter": km} if rng.random() < 0.3 else {}
            events.append(
                job(rng, when + rng.choice([0, 1]), asset, rng.choice([*PARTS, "seal"]), 0.1) | read
            )
    return events


def long_history(rng):
    events = [
        *inspected(rng, "pump-1", groups=0, jobs=0.6),
        *inspected(rng, "pump-2", groups=rng.choice([0.02, 0.5]), jobs=0.6),
        *inspected(rng, "pump-3", groups=0, jobs=0.05),
        *inspected(rng, "pump-4", groups=0, jobs=0.6, part=None),
        *inspected(rng, "pump-5", groups=0, jobs=0.6, part=None),
        *metered(rng, "van"),
        *metered(rng, "bus"),
        event("retired", 701, "bus", None),
        event("retired", 501, "pump-5", None),
        event("retired", 901, "pump-3", None),
    ]
    events = [one | {"id": f"e{number}"} for number, one in enumerate(events)]
    corrections = [one | {"version": 1, "time": day(rng.randrange(1500))} for one in rng.sample(events, 5)]
    retractions = [{"type": "retracted", "target": one["id"]} for one in rng.sample(events, 15)]
    return events, corrections + retractions


def in_some_order(rng, order, events, extra):
    events = sorted(events, key=lambda one: one["time"], reverse=order == "newest first")
    if order == "shuffled":
        rng.shuffle(events)
    for one in extra + rng.sample(events, 50):
        events.insert(rng.randrange(len(events)), one)
    while events:
        size = rng.choice([1, 1, 5, 30, 150])
        yield events[:size]
        events = events[size:]


async def assert_as_on_files(service, sent):
    events = list(set(parsed(sent)))
    expected = dict(timelines(events, service.settings))
    await service.settle()
    for position, log in (await read_logs(service.store, expected)).items():
        assert log.head == Head.of(expected[position], len(log.events), log.head.after)
    assert await served(service) == planned(sent, service.settings)
    assert Counter([one async for page in all_events(service.store) for one in page]) == Counter(events)


@pytest.mark.parametrize("as_of", ["latest", day(1100)], ids=["latest", "earlier"])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "shuffled"])
async def test_excerpts_give_what_whole_logs_give(open_service, order, as_of):
    rng = random.Random(order + as_of)
    events, extra = long_history(rng)
    settings = settings_of(as_of, PARTS, horizon=20, model="weibull", **COSTS)
    workers = [await open_service(settings) for _ in range(2)]
    waiting = in_some_order(rng, order, events, extra)

    async def work(worker):
        return sum([(await worker.receive(json.dumps(batch).encode())).accepted for batch in waiting])

    assert sum(await asyncio.gather(*map(work, workers))) == len(events + extra)
    await assert_as_on_files(workers[0], events + extra)


async def test_indexed_logs_follow_new_settings(open_service):
    rng = random.Random(0)
    events, _ = long_history(rng)
    rng.shuffle(events)
    renamed = {"gland": {"aliases": ["seal"]}, "tyre": {"meter": "km"}}
    for number, parts in enumerate([None, PARTS, renamed], 1):
        service = await open_service(settings_of(parts=parts, horizon=20, model="weibull", **COSTS))
        sent = events[: len(events) * number // 3]
        await service.receive(json.dumps(sent[:-20]).encode())
        await feed(service, sent[-20:])
        await assert_as_on_files(service, sent)


async def test_a_reset_counts_though_the_readings_came_before_any_part(open_service):
    service = await open_service(settings_of(parts=PARTS, horizon=20, model="weibull", **COSTS))
    readings = [event("running", when, "van", None, meter=50 * when % 9000) for when in range(400)]
    jobs = [event("installed", 10, "van", "tyre"), event("failed", 300, "van", "tyre")]
    await feed(service, readings)
    await feed(service, jobs)
    await assert_as_on_files(service, readings + jobs)


def newest_first(kind, part="seal"):
    return lambda number: event(kind, 2400 - number / 2, part=part)


def reading(number):
    return event("running", number / 2, "van", None, meter=50 * number)


@pytest.mark.parametrize(
    "nth",
    [newest_first("failed"), newest_first("failed", None), newest_first("running"), reading],
    ids=["jobs", "jobs with no part", "inspections", "readings"],
)
async def test_an_event_reads_no_more_after_a_longer_history(open_service, valkey, nth):
    service = await open_service(settings_of(parts=PARTS))
    mistake = [nth(0.5) | {"id": "mistake"}, {"type": "retracted", "target": "mistake"}]
    await service.receive(json.dumps([event("installed", 0, "van", "tyre"), *mistake]).encode())

    async def bytes_read(after):
        await service.receive(json.dumps([nth(number) for number in range(after - 1)]).encode())
        await service.receive(json.dumps(nth(after - 1)).encode())
        before = valkey.client.info("stats")["total_net_output_bytes"]
        assert (await service.receive(json.dumps(nth(after)).encode())).accepted
        return valkey.client.info("stats")["total_net_output_bytes"] - before

    early = await bytes_read(400)
    assert await bytes_read(4000) < 1.2 * early


def daily_readings(days, vans=20, part=None):
    return [
        event("running", when, f"van-{n}", part, meter=(50 + n) * when) for when in days for n in range(vans)
    ]


@pytest.mark.parametrize("part", [None, "tyre"])
@pytest.mark.parametrize("then", ["settle", "repeat", "job", "rebuild"])
async def test_readings_in_bulk_are_stored_at_once_and_counted_later(open_service, valkey, part, then):
    service = await open_service(settings_of(parts=PARTS, horizon=20, model="weibull", **COSTS))
    sent = [
        event("failed", when, f"van-{n}", "tyre")
        for n in range(20)
        for when in (0, 3 + n / 9, 8 if part else 90 + n)
    ]
    sent += [*daily_readings(range(10), part=part), event("retired", 9.5, "van-3", None)]
    await feed(service, sent)
    for start in range(10, 100, 30):
        sent += (readings := daily_readings(range(start, start + 30), part=part))
        assert (await service.receive(json.dumps(readings).encode())).accepted == len(readings)
    assert valkey.client.zcard(KEYS.named("to-count")) == 20
    assert Counter([one async for page in all_events(service.store) for one in page]) == Counter(parsed(sent))

    if then == "repeat":
        assert (await service.receive(json.dumps(readings).encode())).repeated == len(readings)
    elif then == "job":
        sent.append(event("failed", 70, "van-1", "tyre"))
        await service.receive(json.dumps(sent[-1]).encode())
    elif then == "rebuild":
        service = await open_service(settings_of(horizon=20, model="weibull", **COSTS))
    await assert_as_on_files(service, sent)


def version(number, asset="pump-1"):
    return event("failed", 20 + number % 50, asset, id="edited", version=number)


@pytest.mark.parametrize("order", ["oldest first", "newest first", "shuffled"])
async def test_every_one_of_many_versions_is_kept_and_the_newest_counts(open_service, order):
    rng = random.Random(order)
    service = await open_service(settings_of(horizon=20, model="weibull", **COSTS))
    versions = [version(number, rng.choice(["pump-1", "pump-1", "pump-2"])) for number in range(300)]
    if order != "oldest first":
        versions.reverse() if order == "newest first" else rng.shuffle(versions)
    sent = [event("installed", 0), event("installed", 0, "pump-2"), *versions]
    for start in range(0, len(sent), 30):
        assert (await feed(service, sent[start : start + 30])).accepted == len(sent[start : start + 30])
    assert (await feed(service, sent)).repeated == len(sent)
    for more in ([], [event("replaced", 10)], [{"type": "retracted", "target": "edited"}]):
        await feed(service, more)
        sent += more
        assert await served(service) == planned(sent, service.settings)
    assert Counter([one async for page in all_events(service.store) for one in page]) == Counter(parsed(sent))


async def test_a_version_moves_no_more_data_after_many_others(open_service, valkey):
    service = await open_service()

    def bytes_moved():
        return (
            valkey.client.info("stats")["total_net_output_bytes"] + valkey.client.info()["aof_current_size"]
        )

    async def cost_after(count):
        await service.receive(json.dumps([version(number) for number in range(count)]).encode())
        before = bytes_moved()
        assert (await service.receive(json.dumps(version(count)).encode())).accepted
        return bytes_moved() - before

    early = await cost_after(200)
    assert await cost_after(2000) < 1.2 * early
