"""Single lives, each with its position, its attributes and its size. `Evidence` keeps only their sums."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearplan.evidence import Evidence, Fleet
from wearplan.inputs import columns
from wearplan.numerics.arrays import Bools, Floats, Ints

Cells = NDArray[np.object_]
"""One attribute's values. Each is a float, text or None."""

_NOT_COLUMNS = "attributes", "hindsight"


@dataclass(frozen=True)
class Lives:
    """A row for each span over which a unit was watched. A repair ends one span and starts the next."""

    entry: Floats
    age: Floats
    failed: Bools
    count: Floats
    in_service: Bools
    """Whether the row is that of a unit in service, at its present age."""
    pace: Floats
    position: Ints
    """The rows of one position share a number, from 0."""
    group: NDArray[np.str_]
    size: Floats
    """NaN where none is given, which counts as 1."""
    fitted: Floats
    """The date on which the unit was new, in days; NaN if that is not known."""
    last_good: Floats
    """NaN unless the unit was found failed."""
    attributes: Mapping[str, Cells]
    hindsight: frozenset[str] = frozenset()
    """The attributes that some position was first given as a life ended. They may tell of that end."""

    @classmethod
    def of(
        cls,
        age: ArrayLike,
        failed: ArrayLike,
        entry: ArrayLike = 0,
        count: ArrayLike = 1,
        *,
        in_service: ArrayLike | None = None,
        position: ArrayLike | None = None,
        attributes: Mapping[str, ArrayLike] | None = None,
        size: ArrayLike = np.nan,
        group: ArrayLike | None = None,
        fitted: ArrayLike = np.nan,
        last_good: ArrayLike = np.nan,
        pace: ArrayLike = 1,
    ) -> Self:
        """The lives in a table. Ages are plain numbers, and a missing attribute is None or NaN.

        By default each row that has not failed is in service, and each has a position of its own.

        >>> Lives.of([3, 5, 2], [1, 0, 0], position=["a", "a", "b"]).position.tolist()
        [0, 0, 1]
        """
        given = {"age": age, "failed": failed, "entry": entry, "count": count, "size": size}
        given |= {"fitted": fitted, "last_good": last_good, "pace": pace}
        rows = np.size(age)
        numbers = {name: _column(name, columns.numbers(name, cells), rows) for name, cells in given.items()}
        if ((numbers["size"] <= 0) | np.isinf(numbers["size"])).any():
            raise ValueError("a size must be above 0, and finite")
        has_failed = numbers.pop("failed") == 1
        serving = ~has_failed if in_service is None else _column("in_service", in_service, rows).astype(bool)
        return cls(
            failed=has_failed,
            in_service=serving,
            position=_numbered(_column("position", columns.labels(position), rows), numbers["count"]),
            group=_column("group", columns.labels(group), rows),
            attributes={
                name: np.fromiter(map(_cell, _column(name, np.asarray(cells, object), rows)), object, rows)
                for name, cells in (attributes or {}).items()
            },
            hindsight=frozenset(),
            **numbers,
        )

    def __len__(self) -> int:
        return len(self.age)

    def __getitem__(self, rows: Bools | Ints) -> Self:
        plain = {
            one.name: getattr(self, one.name)[rows] for one in fields(self) if one.name not in _NOT_COLUMNS
        }
        return replace(
            self, attributes={name: cells[rows] for name, cells in self.attributes.items()}, **plain
        )

    @property
    def sizes(self) -> Floats:
        return np.nan_to_num(self.size, nan=1.0)

    @property
    def exit(self) -> Floats:
        """The age at which each span ended. A failure found at an inspection is put mid-interval."""
        found = self.failed & (self.last_good < self.age)
        return np.where(found, (np.fmax(self.last_good, self.entry) + self.age) / 2, self.age)

    @property
    def failures(self) -> Floats:
        """Each row's failures. Those at age zero are left out, since no hazard explains them."""
        return self.count * (self.failed & (self.age > 0))

    @property
    def repaired(self) -> Bools:
        """Whether each row ended in a repair: the next row is at its position, and goes on from its age."""
        goes_on = (np.diff(self.position) == 0) & (self.entry[1:] == self.age[:-1]) & (self.entry[1:] > 0)
        return np.asarray(self.failed & np.append(goes_on, False)[: len(self)])

    @property
    def evidence(self) -> Evidence:
        group = self.group if (self.group != "").any() else None
        return Evidence.of(
            self.age, self.failed, self.entry, self.count, group=group, last_good=self.last_good
        )

    @property
    def fleet(self) -> Fleet:
        rows = self.in_service
        return Fleet.of(self.age[rows], self.count[rows], self.pace[rows], group=self.group[rows])

    def by_position(self, values: Floats | Bools) -> Floats:
        """The sum of the rows' values at each position."""
        return np.asarray(np.bincount(self.position, values), float)


def _column(name: str, values: ArrayLike, rows: int) -> NDArray[Any]:
    if np.ndim(values) > 1 or (np.ndim(values) and np.size(values) != rows):
        raise ValueError(f"{name} must have one value, or one for each of the {rows} ages")
    return np.broadcast_to(values, rows)


def _numbered(names: NDArray[np.str_], count: Floats) -> Ints:
    """A row with no name, or one that stands for several units, shares its position with no other."""
    numbers = np.unique(names, return_inverse=True)[1]
    alone = (names == "") | (count != 1)
    numbers[alone] = len(names) + np.arange(alone.sum())
    return np.unique(numbers, return_inverse=True)[1]


def _cell(value: object) -> float | str | None:
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return float(value) if np.isfinite(value) else None
    return columns.label(value) or None
