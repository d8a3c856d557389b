"""Gives jobs their dates: which of them share a stop of their asset, and which wait when a day is full.

Each job lists the times at which it may be done, and what each is expected to cost. So a holiday is a time
that is not listed, and a shutdown is a time that costs less. The dates are those of the integer program

    minimise    the sum of c[j, t] x[j, t]  +  the sum of s[a] y[a, t]
    such that   the sum over t of x[j, t] = 1            each job has one time, or is left to wait
                x[j, t] <= y[asset of j, t]              a job needs its asset to be stopped
                the sum of x[j, t] within a day <= room  a crew does only so many jobs

where x[j, t] is 1 if job j is done at time t, y[a, t] is 1 if asset a stops then, c is the job's cost and s
is the cost of a stop. A dozen jobs get the least cost exactly. More take two steps:

1. Batches of `BATCH` jobs are solved, the dearest delays first. Each takes the dates of the others as given.
   The program is solved in fractions, and any fraction in its answer is rounded.
2. If that may have missed the best dates, the jobs are solved again exactly, a dozen neighbours at a time.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from wearplan.decisions.binary_program import BinaryProgram
from wearplan.numerics.arrays import Floats, Ints

BATCH = 80

_EXACT = 12  # jobs. The search for the very least cost can take far too long with more
_SECOND_STEP = (12, 9)  # the sizes of its two passes, which differ so that other jobs meet in each
_MOST_REDONE = 30  # batches in a pass, the soonest first. Later jobs are planned again before they are due
_UNBOOKING = 1000  # how many times dearer it is to leave a booked job without a date than a new one


@dataclass(frozen=True, eq=False)
class Job:
    """A piece of work on an asset, and the times at which it may be done."""

    asset: str
    times: Floats
    """In rising order. Where `jobs_per_day` is given, at most one for each day."""
    days: Ints
    """The day on which each time falls, as any number that tells days apart."""
    costs: Floats
    """The expected cost of doing it at each time. Only their differences matter."""
    cost_stop: float = 0
    """What is paid once for each stop of the asset. All of an asset's jobs give the same."""
    booked: float | None = None
    """The time that it has been given already, if any."""
    cost_rebooking: float = 0
    """What must be gained for it to leave that time. If infinite, it stays even on a day that is full."""


class Placement(NamedTuple):
    """When a job is done."""

    time: float
    shares_with: tuple[int, ...] = ()
    """The other jobs in its stop, by their place in the list of jobs."""
    saving: float = 0
    """What the whole stop saves: the stops that are spared, less the cost of moving its jobs together."""


def schedule(jobs: Sequence[Job], jobs_per_day: int | None = None) -> list[Placement | None]:
    """The cheapest time for each job, or None where none of its days has room.

    >>> days = np.arange(3)
    >>> seal = Job("pump", days * 1.0, days, np.array([0.0, 10, 40]), cost_stop=50)
    >>> belt = Job("pump", days * 1.0, days, np.array([60.0, 15, 0]), cost_stop=50)
    >>> schedule([seal, belt])[0]
    Placement(time=1.0, shares_with=(1,), saving=25.0)
    """
    bookings, groups = _Bookings(jobs, jobs_per_day), _movable(jobs)

    groups.sort(key=lambda group: -sum(_urgency(jobs[index]) for index in group) / len(group))
    exact = [_rebook(jobs, batch, bookings) for batch in _batches(groups, BATCH)]

    if not all(exact) or (len(exact) > 1 and bookings.has_full_day):
        for size in _SECOND_STEP:
            groups.sort(key=lambda group: sum(map(bookings.time_of, group)) / len(group))
            for batch in islice(_batches(groups, size), _MOST_REDONE):
                _rebook(jobs, batch, bookings)
    return bookings.placements()


class _Bookings:
    """The time that each job has so far, and with that the room left on each day."""

    def __init__(self, jobs: Sequence[Job], jobs_per_day: int | None) -> None:
        self._jobs = jobs
        self._jobs_per_day = jobs_per_day
        self._choices: dict[int, int] = {}
        self._load: Counter[int] = Counter()
        self._stops: dict[str, dict[float, set[int]]] = defaultdict(lambda: defaultdict(set))
        for index, job in enumerate(jobs):
            for choice in np.flatnonzero(job.times == job.booked):
                self.book(index, int(choice))

    def book(self, index: int, choice: int) -> None:
        job, self._choices[index] = self._jobs[index], choice
        self._load[job.days[choice]] += 1
        self._stops[job.asset][job.times[choice]].add(index)

    def cancel(self, index: int) -> None:
        if (choice := self._choices.pop(index, None)) is not None:
            job = self._jobs[index]
            self._load[job.days[choice]] -= 1
            self._stops[job.asset][job.times[choice]].remove(index)

    def time_of(self, index: int) -> float:
        """A job that has no time waits beyond its last one."""
        return float(self._jobs[index].times[self._choices.get(index, -1)])

    @property
    def has_full_day(self) -> bool:
        return max(self._load.values(), default=0) >= (self._jobs_per_day or math.inf)

    def room(self, days: Ints) -> Floats:
        if self._jobs_per_day is None:
            return np.full(len(days), np.inf)
        return np.maximum([self._jobs_per_day - self._load[day] for day in days.tolist()], 0.0)

    def stop_times(self, asset: str) -> list[float]:
        return [time for time, members in self._stops[asset].items() if members]

    def placements(self) -> list[Placement | None]:
        found: list[Placement | None] = [None] * len(self._jobs)
        for stops in self._stops.values():
            for time, members in stops.items():
                spared = sum(self._jobs[index].cost_stop for index in list(members)[1:])
                saving = max(spared - sum(map(self._cost_of_joining, members)), 0) if spared else 0
                for index in members:
                    others = tuple(sorted(members - {index})) if spared else ()
                    found[index] = Placement(float(time), others, float(saving))
        return found

    def _cost_of_joining(self, index: int) -> float:
        """How much more the job costs than on its own best day that has room."""
        job = self._jobs[index]
        cost = job.costs[self._choices[index]]
        return float(cost - job.costs[self.room(job.days) > 0].min(initial=cost))


def _movable(jobs: Sequence[Job]) -> list[list[int]]:
    """The jobs that may move, in groups of those that could share a stop. Each is in order of best time."""
    groups: dict[str | int, list[int]] = defaultdict(list)
    for index, job in enumerate(jobs):
        if len(job.times) and math.isfinite(job.cost_rebooking):
            groups[job.asset if job.cost_stop else index].append(index)
    return [sorted(own, key=lambda one: jobs[one].times[jobs[one].costs.argmin()]) for own in groups.values()]


def _batches(groups: Iterable[list[int]], size: int) -> Iterator[list[int]]:
    """Packs the groups in the order given. Only one that is larger than a batch is split."""
    batch: list[int] = []
    for group in groups:
        for start in range(0, len(group), size):
            if len(batch) + len(piece := group[start : start + size]) > size:
                yield batch
                batch = []
            batch += piece
    if batch:
        yield batch


def _urgency(job: Job) -> float:
    """The mean cost of a day's delay, from the job's best day on."""
    best = job.costs.argmin()
    return float(np.ptp(job.costs[best:]) / max(job.days[-1] - job.days[best], 1))


def _cost_of_waiting(job: Job) -> float:
    """A job that gets no time waits beyond its last one, which costs a day more than any delay listed."""
    return float(job.costs[job.costs.argmin() :].max()) + _urgency(job)


class _Options(NamedTuple):
    """The times that are worth weighing for one job of a batch."""

    choices: Ints
    """Their places in the job's `times`."""
    costs: Floats
    needs_stop: Ints
    """For each, whether the program must pay for a stop that other jobs of the batch could share."""
    waiting: float | None
    """The cost of getting no time, if the batch could fill all of its days."""


def _options(job: Job, bookings: _Bookings, batch_size: int, *, may_share: bool) -> _Options:
    costs = job.costs.astype(float)
    if job.booked is not None:
        costs = costs + job.cost_rebooking * (job.times != job.booked)
    needs_stop = np.full(len(costs), job.cost_stop > 0)
    for time in bookings.stop_times(job.asset) if job.cost_stop else ():
        needs_stop &= job.times != time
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
        worth, waiting = room > 0, _cost_of_waiting(job) + job.cost_rebooking + job.cost_stop
    choices = np.flatnonzero(worth & (room > 0))
    return _Options(choices, costs[choices], needs_stop[choices].astype(np.int64), waiting)


def _rebook(jobs: Sequence[Job], batch: Sequence[int], bookings: _Bookings) -> bool:
    """Gives the batch's jobs new times, with the others as they are. Says whether the answer is exact."""
    for index in batch:
        bookings.cancel(index)
    choices, exact = _solve([jobs[index] for index in batch], bookings)
    for index, choice in zip(batch, choices, strict=True):
        if choice is not None:
            bookings.book(index, choice)
    return exact


def _solve(jobs: Sequence[Job], bookings: _Bookings) -> tuple[list[int | None], bool]:
    """For each job, the place in its `times` of the one that it gets; and whether the answer is exact."""
    jobs_on_asset = Counter(job.asset for job in jobs)
    options = [_options(job, bookings, len(jobs), may_share=jobs_on_asset[job.asset] > 1) for job in jobs]
    if all(len(own.choices) + (own.waiting is not None) == 1 for own in options):
        return [int(own.choices[0]) if len(own.choices) else None for own in options], True

    program, stops = BinaryProgram(), {}
    on_day: dict[int, dict[int, float]] = defaultdict(dict)
    columns: list[dict[int, int | None]] = []
    widest = max(float(np.ptp(job.costs)) + job.cost_stop + job.cost_rebooking for job in jobs) or 1.0
    for job, own in zip(jobs, options, strict=True):
        least, chosen_by = job.costs.min(), dict[int, int | None]()
        for choice, cost, needs_stop in zip(own.choices.tolist(), own.costs, own.needs_stop, strict=True):
            chosen_by[x := program.variable(cost - least, favoured=job.times[choice] == job.booked)] = choice
            on_day[job.days[choice]][x] = 1
            if needs_stop:
                if (stop := (job.asset, job.times[choice])) not in stops:
                    stops[stop] = program.variable(job.cost_stop)
                program.require({x: 1, stops[stop]: -1}, -math.inf, 0)
        if own.waiting is not None:
            surcharge = widest * (1e-4 if job.booked is None else _UNBOOKING)  # a time wins a tie
            chosen_by[program.variable(own.waiting - least + surcharge)] = None
        program.require(dict.fromkeys(chosen_by, 1), 1, 1)
        columns.append(chosen_by)
    for weights, room in zip(on_day.values(), bookings.room(np.array(list(on_day))), strict=True):
        if len(weights) > room:
            program.require(weights, 0, room)

    values, exact = program.minimum(unit=widest * 1e-4, exact=len(jobs) <= _EXACT)
    return [chosen_by[max(chosen_by, key=lambda x: values[x])] for chosen_by in columns], exact
