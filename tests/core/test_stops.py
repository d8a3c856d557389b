"""Shared stops and full days, against a search of every schedule."""

import math
from collections import Counter
from itertools import product

import numpy as np
import pytest

from wearplan.decisions import stops
from wearplan.decisions.stops import Job, schedule


def job(asset, costs, days=None, **more):
    days = np.arange(len(costs)) if days is None else np.asarray(days)
    return Job(asset, days * 1.0, days, np.asarray(costs, float), **more)


def times(jobs, jobs_per_day=None):
    return [placed and placed.time for placed in schedule(jobs, jobs_per_day)]


def total(jobs, chosen):
    own = sum(
        one.costs[list(one.times).index(time)] + (one.cost_rebooking if one.booked not in (None, time) else 0)
        for one, time in zip(jobs, chosen, strict=True)
    )
    return own + sum(
        {(one.asset, time): one.cost_stop for one, time in zip(jobs, chosen, strict=True)}.values()
    )


def small_case(random):
    """Five jobs on five of eight days, with costs of any form. One may be booked, or even fixed."""
    days, cost_stop = np.sort(random.choice(8, 5, replace=False)), random.choice([0, 0.3, 1, 3], 3)
    jobs = []
    for number, asset in enumerate(random.integers(3, size=5)):
        costs = random.uniform(0.02, 0.5) * (days - random.uniform(-2, 8)) ** 2 - (random.random(5) < 0.2)
        booking = {"booked": float(random.choice(days)), "cost_rebooking": random.choice([0, 0.5, math.inf])}
        jobs.append(
            job(str(asset), costs, days, cost_stop=cost_stop[asset], **(booking if number < 1 else {}))
        )
    return jobs


@pytest.mark.parametrize("jobs_per_day", [None, 1, 2, 3])
def test_small_cases_cost_what_brute_force_finds(jobs_per_day):
    random, compared = np.random.default_rng(jobs_per_day or 0), 0
    for _ in range(25):
        jobs = small_case(random)
        if None in (found := times(jobs, jobs_per_day)):
            continue  # waiting was cheaper than the days that were left
        allowed = (
            chosen
            for chosen in product(*(one.times.tolist() for one in jobs))
            if max(Counter(chosen).values()) <= (jobs_per_day or 5)
        )
        assert max(Counter(found).values()) <= (jobs_per_day or 5)
        assert total(jobs, found) == pytest.approx(min(total(jobs, chosen) for chosen in allowed), abs=1e-5)
        compared += 1
    assert compared >= 10


@pytest.mark.parametrize(("cost_stop", "expected"), [(24, [0, 2]), (26, [1, 1])])
def test_jobs_share_a_stop_only_if_it_saves_more_than_moving_them_costs(cost_stop, expected):
    jobs = [job("pump", [0, 10, 40], cost_stop=cost_stop), job("pump", [60, 15, 0], cost_stop=cost_stop)]
    assert times(jobs) == expected
    assert [placed.saving for placed in schedule(jobs)] == [max(cost_stop - 25, 0)] * 2


def test_jobs_on_different_assets_or_with_no_cost_of_stopping_share_nothing():
    jobs = [job("a", [0, 1], cost_stop=9), job("b", [1, 0], cost_stop=9), job("c", [0, 1]), job("c", [0, 1])]
    assert schedule(jobs) == [(0, (), 0), (1, (), 0), (0, (), 0), (0, (), 0)]


def test_the_dearest_delays_go_first_and_the_cheapest_wait():
    jobs = [job(str(rate), rate * np.arange(3)) for rate in (2, 5, 1, 4, 3)]
    assert times(jobs, 1) == [None, 0, None, 1, 2]


def test_fixed_jobs_stay_on_a_full_day_and_leave_no_room():
    fixed = job("a", [0], booked=0, cost_rebooking=math.inf)
    assert times([fixed, fixed, job("b", [0, 9, 20])], 1) == [0, 0, 1]


@pytest.mark.parametrize(("cost_rebooking", "expected"), [(3, [1, 0]), (5, [0, 1])])
def test_a_booked_job_gives_way_only_for_a_gain_above_the_cost_of_rebooking(cost_rebooking, expected):
    assert (
        times([job("a", [0, 1, 2], booked=0, cost_rebooking=cost_rebooking), job("b", [0, 5, 10])], 1)
        == expected
    )


def fleet(count):
    random, days = np.random.default_rng(1), np.arange(30)
    return [
        job(str(asset), random.lognormal(-3) * (days - random.uniform(-3, 22)) ** 2, cost_stop=3)
        for asset in random.integers(count // 3, size=count)
    ]


def test_jobs_that_pair_up_do_so_even_if_a_day_has_room_for_three():
    """In fractions, three pairs fit into two such days. Rounding that answer parts some of the pairs."""
    days = np.arange(30)
    jobs = [job(str(n // 2), 0.005 * (days - 4 - n // 2 - 6 * (n % 2)) ** 2, cost_stop=3) for n in range(24)]
    assert all(placed.shares_with for placed in schedule(jobs, 3))


def test_batches_keep_within_the_day_cost_little_more_and_then_stay_put(monkeypatch):
    jobs = fleet(180)
    found = times(jobs, 9)
    assert max(Counter(found).values()) <= 9
    booked = [
        job(one.asset, one.costs, cost_stop=3, booked=time, cost_rebooking=1)
        for one, time in zip(jobs, found, strict=True)
    ]
    assert times(booked, 9) == found
    monkeypatch.setattr(stops, "BATCH", 180)
    assert total(jobs, found) <= 1.05 * total(jobs, times(jobs, 9))
