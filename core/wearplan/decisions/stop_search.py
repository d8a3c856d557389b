"""Finds good times for very many jobs, at a cost in step with their number.

1. Each job takes its cheapest time that has room, the dearest delays first.
2. Each asset's jobs are shared out among stops anew.
3. Where a full day has put a job off, its stop tries to change places with a stop on that day.

The three steps are done twice.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from wearplan.decisions.bookings import Bookings
from wearplan.numerics.arrays import Floats

_PASSES = 2
_MOST_TRIALS = 500  # of step 3, in a pass
_RIVALS = 4  # stops that one job tries to change places with


def search(groups: Sequence[Sequence[int]], bookings: Bookings, check: Callable[[], object]) -> None:
    """Each group holds the movable jobs that could share a stop. `check` is called between steps."""
    jobs = bookings.jobs
    by_urgency = sorted((index for group in groups for index in group), key=lambda at: -jobs[at].urgency)
    for _ in range(_PASSES):
        for index in by_urgency:
            check()
            _place(index, bookings)
        for group in groups:
            check()
            if len(booked := [index for index in group if index in bookings.choices]) > 1:
                _try_anew([booked], bookings)
        for stops in islice(_rival_stops(by_urgency, bookings), _MOST_TRIALS * bookings.has_full_day):
            check()
            _try_anew(stops, bookings)


def _place(index: int, bookings: Bookings) -> None:
    """Gives a job its cheapest time that has room. A stop that its asset makes anyway is free."""
    job = bookings.jobs[index]
    bookings.cancel(index)
    costs = np.where(bookings.room(job.days) > 0, job.costs_with_rebooking, np.inf)
    if job.cost_stop:
        costs += job.cost_stop * bookings.needs_stop(job.asset, job.times)
    choice = int(costs.argmin())
    may_wait = job.booked is None and costs[-1] == math.inf
    waits = costs[choice] == math.inf or (may_wait and costs[choice] > job.cost_of_waiting)
    bookings.book(index, None if waits else choice)


def _rival_stops(by_urgency: Sequence[int], bookings: Bookings) -> Iterator[list[list[int]]]:
    """Pairs of stops: that of a job which is not on its best day, and one that holds a better day for it.

    The jobs that lose most come first, each with the stops whose own jobs are least urgent.
    """
    jobs, movable = bookings.jobs, set(by_urgency)
    holders: dict[int, list[int]] = defaultdict(list)
    for index in reversed(by_urgency):
        if index in bookings.choices:
            holders[int(jobs[index].days[bookings.choices[index]])].append(index)

    def loss(index: int) -> float:
        job = jobs[index]
        return bookings.cost_of_time(index) - float(job.costs_with_rebooking.min())

    def stop_of(index: int) -> list[int]:
        return [other for other in bookings.stop_of(index) if other in movable]

    for index in sorted(by_urgency, key=loss, reverse=True):
        job = jobs[index]
        better = np.flatnonzero(job.costs_with_rebooking < bookings.cost_of_time(index))
        best_days = job.days[better[job.costs[better].argsort()]].tolist()
        rivals = (holder for day in best_days for holder in holders[day][:2])
        for rival in islice(rivals, _RIVALS):
            if rival not in (stop := stop_of(index)):
                yield [stop, stop_of(rival)]


def _try_anew(groups: Sequence[Sequence[int]], bookings: Bookings) -> None:
    """Takes these jobs out and puts each group back in turn. That is undone unless it costs less."""
    members = [index for group in groups for index in group]
    in_order = [sorted(group, key=bookings.rank) for group in groups]
    cost, before = bookings.cost(members), [bookings.cancel(index) for index in members]
    for group in in_order:
        _share_out(group, bookings)
    if bookings.cost(members) >= cost:
        for index in members:
            bookings.cancel(index)
        for index, choice in zip(members, before, strict=True):
            bookings.book(index, choice)


def _share_out(group: Sequence[int], bookings: Bookings) -> None:
    """Books one asset's jobs into stops, in the cheapest way that keeps them in the order given."""
    jobs = [bookings.jobs[index] for index in group]
    times, firsts = np.unique(np.concatenate([job.times for job in jobs]), return_index=True)
    room = bookings.room(np.concatenate([job.days for job in jobs])[firsts])
    costs = np.full((len(jobs), len(times)), np.inf)
    for row, job in zip(costs, jobs, strict=True):
        row[times.searchsorted(job.times)] = job.costs_with_rebooking
    stop_costs = np.where(bookings.needs_stop(jobs[0].asset, times), jobs[0].cost_stop, 0.0)
    columns = _cheapest_stops(costs, stop_costs, room)

    # Two of the stops may fall on one day, which has room for either but not for both.
    if columns and all(count <= room[column] for column, count in Counter(columns).items()):
        for index, job, column in zip(group, jobs, columns, strict=True):
            bookings.book(index, int(job.times.searchsorted(times[column])))
    else:
        for index in group:
            _place(index, bookings)


def _cheapest_stops(costs: Floats, stop_costs: Floats, room: Floats) -> list[int]:
    """For each job, the column of `costs` that it gets. It is empty if the jobs do not fit.

    A stop holds a run of jobs. The least cost of the first n jobs is found from those of fewer:

        least[n] = the minimum over k and t of   least[n - k] + stop[t] + the last k jobs' costs at t
    """
    count, longest = len(costs), int(min(room.max(), len(costs)))
    if not longest:
        return []
    sizes = np.arange(1, longest + 1)[:, None]
    overheads = np.where(sizes <= room, stop_costs, np.inf)
    least, last_stops = np.zeros(count + 1), []
    for jobs in range(1, count + 1):
        runs = costs[jobs - 1 :: -1][:longest].cumsum(axis=0)
        totals = runs + overheads[: len(runs)] + least[jobs - 1 :: -1][: len(runs), None]
        row, column = divmod(int(totals.argmin()), totals.shape[1])
        least[jobs] = totals[row, column]
        last_stops.append((row + 1, column))
    columns: list[int] = []
    while np.isfinite(least[-1]) and len(columns) < count:
        size, column = last_stops[count - len(columns) - 1]
        columns += [column] * size
    return columns[::-1]
