"""Chooses the times of a batch of jobs together, as the answer of an integer program.

    minimise    the sum of c[j, t] x[j, t]  +  the sum of s[a] y[a, t]
    such that   the sum over t of x[j, t] = 1            each job has one time, or is left to wait
                x[j, t] <= y[asset of j, t]              a job needs its asset to be stopped
                the sum of x[j, t] within a day <= room  a crew does only so many jobs

where x[j, t] is 1 if job j is done at time t, y[a, t] is 1 if asset a stops then, c is the job's cost and s
is the cost of a stop. A dozen jobs get the least cost exactly. For more, the program is solved in fractions,
and any fraction in its answer is rounded.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearplan.decisions.binary_program import BinaryProgram
from wearplan.decisions.bookings import Bookings, Job
from wearplan.numerics.arrays import Floats, Ints

_EXACT = 12  # jobs. The search for the very least cost can take far too long with more
_UNBOOKING = 1000  # how many times dearer it is to leave a booked job without a date than a new one


def rebook(batch: Sequence[int], bookings: Bookings) -> bool:
    """Gives the batch's jobs new times, with the others as they are. Says whether the answer is exact."""
    for index in batch:
        bookings.cancel(index)
    choices, exact = _solve([bookings.jobs[index] for index in batch], bookings)
    for index, choice in zip(batch, choices, strict=True):
        bookings.book(index, choice)
    return exact


class _Options(NamedTuple):
    """The times that are worth weighing for one job of a batch."""

    choices: Ints
    """Their places in the job's `times`."""
    costs: Floats
    needs_stop: Ints
    """For each, whether the program must pay for a stop that other jobs of the batch could share."""
    waiting: float | None
    """The cost of getting no time, if the batch could fill all of its days."""


def _options(job: Job, bookings: Bookings, batch_size: int, *, may_share: bool) -> _Options:
    costs = job.costs_with_rebooking
    needs_stop = bookings.needs_stop(job.asset, job.times) & (job.cost_stop > 0)
    alone, room = costs + job.cost_stop * needs_stop, bookings.room(job.days)
    if not may_share:
        costs, needs_stop = alone, np.zeros_like(needs_stop)

    # Among the job's cheapest days that could hold the whole batch, one is sure to have room for it. So a
    # time that costs more than those do, even with its stop paid by another job, is never the best.
    by_cost = np.argsort(alone, kind="stable")
    enough = int(np.searchsorted(np.cumsum(room[by_cost]), batch_size))
    if enough < len(by_cost):
        worth, waiting = costs < alone[by_cost[enough]], None
        worth[by_cost[: enough + 1]] = True
    else:
        worth, waiting = room > 0, job.cost_of_waiting
    choices = np.flatnonzero(worth & (room > 0))
    return _Options(choices, costs[choices], needs_stop[choices].astype(np.int64), waiting)


def _solve(jobs: Sequence[Job], bookings: Bookings) -> tuple[list[int | None], bool]:
    """For each job, the place in its `times` of the one that it gets; and whether the answer is exact."""
    jobs_on_asset = Counter(job.asset for job in jobs)
    options = [_options(job, bookings, len(jobs), may_share=jobs_on_asset[job.asset] > 1) for job in jobs]
    if all(len(offer.choices) + (offer.waiting is not None) == 1 for offer in options):
        return [int(offer.choices[0]) if len(offer.choices) else None for offer in options], True

    program, stops = BinaryProgram(), {}
    on_day: dict[int, dict[int, float]] = defaultdict(dict)
    columns: list[dict[int, int | None]] = []
    widest = max(float(np.ptp(job.costs)) + job.cost_stop + job.cost_rebooking for job in jobs) or 1.0
    for job, offer in zip(jobs, options, strict=True):
        least, chosen_by = job.costs.min(), dict[int, int | None]()
        for choice, cost, needs_stop in zip(
            offer.choices.tolist(), offer.costs, offer.needs_stop, strict=True
        ):
            chosen_by[x := program.variable(cost - least, favoured=job.times[choice] == job.booked)] = choice
            on_day[job.days[choice]][x] = 1
            if needs_stop:
                if (stop := (job.asset, job.times[choice])) not in stops:
                    stops[stop] = program.variable(job.cost_stop)
                program.require({x: 1, stops[stop]: -1}, -math.inf, 0)
        if offer.waiting is not None:
            surcharge = widest * (1e-4 if job.booked is None else _UNBOOKING)  # a time wins a tie
            chosen_by[program.variable(offer.waiting - least + surcharge)] = None
        program.require(dict.fromkeys(chosen_by, 1), 1, 1)
        columns.append(chosen_by)
    for weights, room in zip(on_day.values(), bookings.room(np.array(list(on_day), np.int64)), strict=True):
        if len(weights) > room:
            program.require(weights, 0, room)

    values, exact = program.minimum(unit=widest * 1e-4, exact=len(jobs) <= _EXACT)
    return [chosen_by[max(chosen_by, key=lambda x: values[x])] for chosen_by in columns], exact
