"""Tells from a life table's first rows whether a column names units whose ages run on."""

import math
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise

from wearplan_service.files.fields.numbers import is_number, to_number
from wearplan_service.files.fields.sample import Sample


def rising_series(sample: Sample, names: int, ages: int) -> list[list[int]]:
    """The rows of each name in order of age."""
    series: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for row, (name, age) in enumerate(zip(sample.cells(names), sample.cells(ages), strict=True)):
        if name and is_number(age):
            series[name].append((_roughly(age), row))
    return [[row for _, row in sorted(own)] for own in series.values()]


def runs_on(sample: Sample, series: list[list[int]], ages: int) -> bool:
    """Whether each name's ages keep to one direction down the file, though the whole column's do not."""
    cells = sample.cells(ages)
    steps = [(row, later) for own in series for row, later in pairwise(own)]
    column = [_roughly(cells[row]) for row in sorted(row for own in series for row in own)]
    if len(steps) < 2 or column in (sorted(column), sorted(column, reverse=True)):
        return False
    return len({row < later for row, later in steps if cells[row] != cells[later]}) == 1


def _roughly(number: str) -> float:
    """Enough to put a column's numbers in order, before its decimal mark is settled."""
    with suppress(ValueError):
        return to_number(number, ".")
    with suppress(ValueError):
        return to_number(number, ",")
    return math.inf
