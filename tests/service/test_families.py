"""The parts of a family follow each other in the service, and end where a plan from files does."""

import json
import time

import numpy as np
import pytest

from tests.harness import COSTS, event, feed, parsed, settings_of
from wearplan_service.planning.offline import plan_events
from wearplan_service.store.planning import plans

KIN = {"family": "seals", "horizon": 30, **COSTS}


def lives(part, count, shape=4):
    """Simulated units, each of which has failed once."""
    ages = 100 * np.random.default_rng(list(part.encode())).weibull(shape, count)
    fitted = [event("installed", 0, f"pump-{n}", part) for n in range(count)]
    failed = [event("failed", age, f"pump-{n}", part) for n, age in enumerate(ages.tolist())]
    return fitted + failed


async def shapes(service):
    found = await plans.listed(service.store, None, 100)
    return {part: json.loads(body)["life"]["shape"]["estimate"] for part, body in found.items()}


def from_files(events, settings):
    found = plan_events(parsed(events), settings, time.time()).plans
    return {plan.recommendation.part: plan.recommendation.life.shape.estimate for plan in found}


async def solve_in_batches(service, size):
    """Says how many plans it took to come to rest."""
    solved = 0
    await service.fitter.fit_some()
    while await service.planner.refresh(at_once=True) + (taken := await service.planner.plan_some(size)):
        solved += taken
        assert solved < 100
    return solved


@pytest.mark.parametrize(("as_of", "size"), [("latest", 1), ("2020-09-01", 2)])
async def test_a_family_solved_in_pieces_gives_what_files_give(open_service, as_of, size):
    settings = settings_of(as_of, **KIN)
    service, events = await open_service(settings), []
    for part, count in (("rare", 2), ("a", 30), ("b", 30)):
        events += lives(part, count)
        await service.receive(json.dumps(lives(part, count)).encode())
        await solve_in_batches(service, size)

    pooled, alone = from_files(events, settings), from_files(events, settings_of(as_of, **COSTS))
    assert await shapes(service) == pytest.approx(pooled, rel=1e-9)
    assert pooled["rare"] != pytest.approx(alone["rare"], rel=0.02)


async def test_a_part_joins_and_leaves_by_its_terms(open_service):
    service = await open_service(settings_of(parts={"rare": KIN}, horizon=30, **COSTS))
    await feed(service, lives("rare", 2) + lives("a", 30))
    alone = await shapes(service)

    await service.terms.change({"a": {"family": "seals"}}, via="test")
    await service.settle()
    assert (await shapes(service))["rare"] != pytest.approx(alone["rare"], rel=0.02)

    await service.terms.change({"a": {"family": None}}, via="test")
    await service.settle()
    assert await shapes(service) == pytest.approx(alone)


async def test_by_the_real_clock_a_failure_costs_one_round(open_service):
    service = await open_service(settings_of("now", **KIN))
    await feed(service, [one for part in "abc" for one in lives(part, 8)])
    await service.receive(json.dumps(event("failed", 300, "pump-1", "a")).encode())
    assert await service.planner.plan_some() == 1
    assert await solve_in_batches(service, 1) == 3


def test_kin_follow_on_a_running_worker(serve, tmp_path):
    (tmp_path / "wearplan.toml").write_text('as_of = "2020-09-01"\n[defaults]\nfamily = "seals"')
    worker = serve("--config", tmp_path / "wearplan.toml")
    worker.post(lives("rare", 2))
    worker.part("rare")
    worker.post(lives("a", 30))
    pooled = from_files(lives("rare", 2) + lives("a", 30), settings_of("2020-09-01", family="seals"))
    worker.part("rare", lambda one: one["life"]["shape"]["estimate"] == pytest.approx(pooled["rare"]))
