"""Gives jobs their dates: which of them share a stop of their asset, and which wait when a day is full.

Each job lists the times at which it may be done, and what each is expected to cost. So a holiday is a time
that is not listed, and a shutdown is a time that costs less. The dates sought are those with the least sum of
the jobs' costs and the stops'.

Up to `BATCH` jobs are solved together (`stop_program`). More are placed by a quick search (`stop_search`).
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from wearplan.decisions.bookings import Bookings, Job, Placement
from wearplan.decisions.stop_program import rebook
from wearplan.decisions.stop_search import search

__all__ = ["Job", "Placement", "schedule"]

BATCH = 80

_EXACT_PASSES = (12, 9)  # the sizes of their batches, which differ so that other jobs meet in each


def schedule(
    jobs: Sequence[Job], jobs_per_day: int | None = None, check: Callable[[], object] = lambda: None
) -> list[Placement | None]:
    """The cheapest time for each job, or None where none of its days has room.

    `check` is called between steps, and may raise to break the work off.

    >>> import numpy as np
    >>> days = np.arange(3)
    >>> seal = Job("pump", days * 1.0, days, np.array([0.0, 10, 40]), cost_stop=50)
    >>> belt = Job("pump", days * 1.0, days, np.array([60.0, 15, 0]), cost_stop=50)
    >>> schedule([seal, belt])[0]
    Placement(time=1.0, shares_with=(1,), saving=25.0)
    """
    bookings, groups = Bookings(jobs, jobs_per_day), _movable(jobs)
    solve = _solve_together if sum(map(len, groups)) <= BATCH else search
    solve(groups, bookings, check)
    return bookings.placements()


def _solve_together(groups: list[list[int]], bookings: Bookings, check: Callable[[], object]) -> None:
    """If fractions had to be rounded, the jobs are solved again exactly, a dozen neighbours at a time."""
    if rebook([index for group in groups for index in group], bookings):
        return
    for size in _EXACT_PASSES:
        for batch in _soonest_first(groups, bookings, size):
            check()
            rebook(batch, bookings)


def _movable(jobs: Sequence[Job]) -> list[list[int]]:
    """The jobs that may move, in groups of those that could share a stop. Each is in order of best time."""
    groups: dict[str | int, list[int]] = defaultdict(list)
    for index, job in enumerate(jobs):
        if len(job.times) and math.isfinite(job.cost_rebooking):
            groups[job.asset if job.cost_stop else index].append(index)
    return [sorted(group, key=lambda index: jobs[index].best_time) for group in groups.values()]


def _soonest_first(groups: Iterable[list[int]], bookings: Bookings, size: int) -> Iterator[list[int]]:
    """Packs the groups into batches. Only one that is larger than a batch is split."""
    pieces = [group[start : start + size] for group in groups for start in range(0, len(group), size)]
    pieces.sort(key=lambda piece: sum(map(bookings.time_of, piece)) / len(piece))
    batch: list[int] = []
    for piece in pieces:
        if len(batch) + len(piece) > size:
            yield batch
            batch = []
        batch += piece
    if batch:
        yield batch
