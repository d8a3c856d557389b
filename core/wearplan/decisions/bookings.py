"""Jobs, and the times that they have been given so far while a schedule is worked out."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearplan.numerics.arrays import Floats, Ints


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

    @cached_property
    def best(self) -> int:
        """The place in `times` of its cheapest time."""
        return int(self.costs.argmin())

    @property
    def best_time(self) -> float:
        return float(self.times[self.best])

    @cached_property
    def urgency(self) -> float:
        """The mean cost of a day's delay, from its best day on."""
        dearest_delay = self.costs[self.best :].max() - self.costs[self.best]
        return float(dearest_delay / max(self.days[-1] - self.days[self.best], 1))

    @cached_property
    def costs_with_rebooking(self) -> Floats:
        if self.booked is None:
            return self.costs.astype(float)
        return np.where(self.times == self.booked, self.costs, self.costs + self.cost_rebooking)

    @property
    def cost_of_waiting(self) -> float:
        """The cost of getting no time: a day more than any delay listed, and a stop of its own."""
        return float(self.costs[self.best :].max()) + self.urgency + self.cost_rebooking + self.cost_stop


class Placement(NamedTuple):
    """When a job is done."""

    time: float
    shares_with: tuple[int, ...] = ()
    """The other jobs in its stop, by their place in the list of jobs."""
    saving: float = 0
    """What the whole stop saves: the stops that are spared, less the cost of moving its jobs together."""


class Bookings:
    """The time that each job has so far, and with that the room left on each day.

    A job is known by its index in `jobs`, and its choice is a place in its `times`.
    """

    def __init__(self, jobs: Sequence[Job], jobs_per_day: int | None) -> None:
        self.jobs = jobs
        self.choices: dict[int, int] = {}
        ends = [int(job.days[end]) for job in jobs if len(job.days) for end in (0, -1)]
        self._first_day = min(ends, default=0)
        self._room = np.full(max(ends, default=0) - self._first_day + 1, float(jobs_per_day or math.inf))
        self._stops: dict[str, dict[float, set[int]]] = defaultdict(dict)
        for index, job in enumerate(jobs):
            if job.booked is not None:
                for choice in np.flatnonzero(job.times == job.booked):
                    self.book(index, int(choice))

    def book(self, index: int, choice: int | None) -> None:
        """A choice of None leaves the job waiting."""
        if choice is not None:
            job, self.choices[index] = self.jobs[index], choice
            self._room[job.days[choice] - self._first_day] -= 1
            self._stops[job.asset].setdefault(float(job.times[choice]), set()).add(index)

    def cancel(self, index: int) -> int | None:
        """Returns the choice that the job had."""
        if (choice := self.choices.pop(index, None)) is not None:
            job = self.jobs[index]
            self._room[job.days[choice] - self._first_day] += 1
            stops, time = self._stops[job.asset], float(job.times[choice])
            stops[time].remove(index)
            if not stops[time]:
                del stops[time]
        return choice

    def time_of(self, index: int) -> float:
        """A job that has no time waits beyond its last one."""
        return float(self.jobs[index].times[self.choices.get(index, -1)])

    def rank(self, index: int) -> tuple[float, float]:
        """Sorts jobs by their times, and within a stop by their best times."""
        return self.time_of(index), self.jobs[index].best_time

    def stop_of(self, index: int) -> list[int]:
        """The job, with the others in its stop."""
        job = self.jobs[index]
        shares = job.cost_stop and index in self.choices
        return sorted(self._stops[job.asset][self.time_of(index)]) if shares else [index]

    def cost_of_time(self, index: int) -> float:
        """What the job's present time costs, without its stop."""
        job = self.jobs[index]
        if index in self.choices:
            return float(job.costs_with_rebooking[self.choices[index]])
        return job.cost_of_waiting if job.booked is None else math.inf

    def cost(self, indexes: Sequence[int]) -> float:
        """What these jobs' times cost, with all the stops of their assets."""
        stop_costs = {self.jobs[index].asset: self.jobs[index].cost_stop for index in indexes}
        stops = sum(cost * len(self._stops[asset]) for asset, cost in stop_costs.items())
        return stops + sum(map(self.cost_of_time, indexes))

    @property
    def has_full_day(self) -> bool:
        return bool((self._room <= 0).any())

    def room(self, days: Ints) -> Floats:
        return np.asarray(np.maximum(self._room[days - self._first_day], 0))

    def needs_stop(self, asset: str, times: Floats) -> NDArray[np.bool_]:
        """For each of these rising times, whether the asset does not stop then already."""
        stop_times = np.array(list(self._stops[asset]))
        places = np.minimum(times.searchsorted(stop_times), len(times) - 1)
        needed = np.ones(len(times), bool)
        needed[places[times[places] == stop_times]] = False
        return needed

    def placements(self) -> list[Placement | None]:
        found: list[Placement | None] = [None] * len(self.jobs)
        for stops in self._stops.values():
            for time, members in stops.items():
                spared = sum(self.jobs[index].cost_stop for index in list(members)[1:])
                saving = max(spared - sum(map(self._cost_of_joining, members)), 0) if spared else 0
                for index in members:
                    others = tuple(sorted(members - {index})) if spared else ()
                    found[index] = Placement(time, others, float(saving))
        return found

    def _cost_of_joining(self, index: int) -> float:
        """How much more the job costs than on its own best day that has room."""
        job = self.jobs[index]
        cost = job.costs[self.choices[index]]
        return float(cost - job.costs[self.room(job.days) > 0].min(initial=cost))
