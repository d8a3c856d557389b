"""A poll reads only the equipment that changed, and stores what a read of the whole copy would."""

import random

import pytest

from tests.orders.plant import day
from tests.orders.pulling import add_pump, rules_for
from tests.orders.standins import Odoo, Server
from wearplan_service.sources import reading

TITLES = ["seal", "seal", "seal", "belt", "belt", "shaft", "Grease it"]


@pytest.fixture
def rows_read(monkeypatch):
    """How many rows of work went into each reading."""
    sizes, events_of = [], reading.events_of

    def counted(copy, *arguments):
        sizes.append(len(copy.work))
        return events_of(copy, *arguments)

    monkeypatch.setattr(reading, "events_of", counted)
    return sizes


def change_something(odoo, pumps, jobs, rng):
    system, job, pump, when = odoo.system, rng.choice(jobs), rng.choice(pumps), day(rng.randrange(10, 205))
    match rng.randrange(12):
        case 0 | 1 | 2:
            jobs += system.add_jobs([(pump, when, rng.random() < 0.5, rng.choice(TITLES))])
        case 3:
            system.redate(job, when, reported=min(when, day(rng.randrange(200))))
        case 4:
            system.move(job, pump)
        case 5:
            system.edit(job, name=rng.choice(TITLES))
        case 6:
            system.stage(job, rng.choice(["In Progress", "Repaired", "Closed", "Filed"]))
        case 7:
            system.delete(job)
            jobs.remove(job)
        case 8:
            system.edit_asset(pump, serial_no=f"S{rng.randrange(10**6)}")
        case 9:
            system.scrap(pump, when)
        case 10:
            system.edit_asset(
                pump, category_id=system.named("maintenance.equipment.category", rng.choice("ab"))
            )
        case 11:
            pumps.append(f"new-{len(pumps)}")
            system.add_asset(pumps[-1], day(0), "a")


@pytest.mark.parametrize("parts", [(), ("seal", "belt", "shaft")])
async def test_after_any_changes_a_whole_reading_finds_nothing_to_correct(pull, rows_read, parts):
    rng, pumps, jobs = random.Random(len(parts)), [f"pump-{n}" for n in range(6)], []
    with Server(Odoo()) as odoo:
        for pump in pumps:
            work = [(rng.randrange(10, 205), rng.random() < 0.5, rng.choice(TITLES)) for _ in range(4)]
            jobs += add_pump(odoo, pump, *work, category=rng.choice("ab"))
        site, by_excerpt = await pull(odoo, rules=rules_for(odoo, *parts)), 0
        await site.poll()
        for _ in range(30):
            change_something(odoo, pumps, jobs, rng)
            rows_read.clear()
            events, fates = await site.poll(), +site.puller._reading.pulled.fates
            by_excerpt += len(rows_read) == 2
            assert await site.poll(everything=True) == events
            assert +site.puller._reading.pulled.fates == fates
    assert by_excerpt >= 15


async def test_one_change_reads_the_rows_of_one_piece_of_equipment(pull, tracker, rows_read):
    for number in range(2, 6):
        add_pump(tracker, f"pump-{number}", (50, True), (90, True))
    site = await pull(tracker)
    await site.poll()
    tracker.system.add_jobs([("pump-3", day(130), True, "Work")])
    assert (await site.jobs())[-1] == ("failed", 130)
    tracker.system.scrap("pump-4", day(150))
    assert ("pump-4", "pump-4", "retired", 150) in await site.poll()
    assert rows_read == [8, 2, 3, 2, 2]
