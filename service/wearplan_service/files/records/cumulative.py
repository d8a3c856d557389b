"""Life tables whose ages run on: each row gives the asset's age, and a life is the step between two."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wearplan.numerics.arrays import Floats
from wearplan_service.errors import Refusal
from wearplan_service.files.fields.headers import CUMULATIVE_AGES, HEADERS, INTERVALS, header_keys
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.words import spaced
from wearplan_service.files.formats.cells import folded, quoted
from wearplan_service.files.questions import Unclear

_SURPRISING = 0.2  # ask when separate lives would fall in this order less often than this
_ENTRY_AGES = {*HEADERS["entry"], *(first for first, _ in INTERVALS)}
_ANSWERS = ('ages = "cumulative"', 'ages = "per_life"')


def running_series(table: Table, age: Floats, failed: NDArray[np.bool_]) -> list[list[int]] | None:
    """The rows of each position in order of age, if ages are cumulative. Asks if they only look so."""
    told, title = table.result.options.ages, table.layout.title("age")
    headed = bool(header_keys(title).intersection(CUMULATIVE_AGES))
    if told == "per_life" or table.has("entry") or not (told or headed or table.has("asset")):
        return None
    series = _by_position(table, age)
    repeated = [rows for rows in series if len(rows) > 1]
    if told:
        if not table.has("asset") and len(series) == 1:
            table.result.assume("With no column for the asset, all rows were taken as one asset's.")
        if table.has("failures"):
            raise Refusal('`ages = "cumulative"` cannot go with `failures`; turn one of them off')
        return [sorted(rows, key=lambda row: (age[row], not failed[row])) for rows in series]
    if repeated and (headed or _look_cumulative(repeated, age, failed)):
        rows = max(repeated, key=len)
        owner = f" of {quoted(table.cells('asset')[rows[0]])}" if table.has("asset") else ""
        shown = ", ".join(f"{value:g}" for value in np.sort(age[rows])[:4])
        raise Unclear(
            f"the ages{owner} under {quoted(title)} run on ({shown}), so they may be cumulative.",
            {"each counts from the asset's start": _ANSWERS[0], "each row is a life of its own": _ANSWERS[1]},
        )
    if repeated:
        table.result.assume(
            f"Some units have several rows, and each was taken as a life of its own. If {quoted(title)} "
            f"counts from the asset's start, set `{_ANSWERS[0]}`."
        )
    return None


def starts_at_entry(table: Table) -> bool:
    """Whether `entry` and `age` read the asset's meter, so that a life is the step between them."""
    options, title = table.result.options, table.layout.title("entry")
    if not table.has("entry") or options.ages or "entry" in options.columns:
        return table.has("entry") and options.ages == "cumulative"
    if header_keys(title).isdisjoint(_ENTRY_AGES) and "age" not in spaced(title).split():
        raise Unclear(
            f"{quoted(title)} and {quoted(table.layout.title('age'))} can be read in two ways.",
            {
                "they read the asset's meter, and each unit was fitted new": _ANSWERS[0],
                "they are the unit's own age": _ANSWERS[1],
            },
        )
    return False


def _by_position(table: Table, age: Floats) -> list[list[int]]:
    series: dict[tuple[str, ...], list[int]] = defaultdict(list)
    columns = []
    for name in ("asset", "part", "position"):
        spelled = {cell: folded(cell) for cell in table.column(name).distinct}
        columns.append(map(spelled.__getitem__, table.cells(name)))
    for row, place in enumerate(zip(*columns, strict=True)):
        if not math.isnan(age[row]) and row not in table.faults:
            # A row that names no asset, in a table that does, stands alone.
            series[place if place[0] or not table.has("asset") else (str(row),)].append(row)
    return list(series.values())


def _look_cumulative(repeated: list[list[int]], age: Floats, failed: NDArray[np.bool_]) -> bool:
    """Either the ages keep to one direction down the file, or each asset's highest age is a survivor's."""
    steps = np.array([age[later] - age[row] for rows in repeated for row, later in pairwise(rows)])
    with_the_trend = max((steps >= 0).mean(), (steps <= 0).mean())
    chance_of_order = math.exp(-sum(math.lgamma(len(rows) + 1) for rows in repeated))
    if steps.any() and with_the_trend >= 0.9 and chance_of_order <= _SURPRISING:
        return True
    ends_highest = all(
        not failed[max(rows, key=lambda row: (age[row], not failed[row]))] for rows in repeated
    )
    chance_of_ends = math.prod((~failed[rows]).mean() for rows in repeated)
    return ends_highest and chance_of_ends <= _SURPRISING**3
