"""What has been seen of a part's lives, and which units are in service."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from wearplan.arrays import Bools, Floats, Ints

_BINS_PER_LOG = 32  # bins 3% wide keep a sum of age**8 to one part in a million
_ZERO = -(2.0**20)  # far below the log of any float


class Ages(NamedTuple):
    """Ages, and how many units each stands for. A weight need not be whole."""

    age: Floats
    weight: Floats


@dataclass(frozen=True)
class Evidence:
    """All that the likelihood needs. A unit is at risk from its entry age (or new) to its exit age."""

    failures: Ages
    censored: Ages
    """Exits without a failure, with the present age of every unit still in service."""
    entries: Ages
    """The ages, above zero, from which units were watched."""

    @classmethod
    def of(cls, age: ArrayLike, failed: ArrayLike, entry: ArrayLike = 0, count: ArrayLike = 1) -> Self:
        """The evidence in a life table.

        >>> Evidence.of(age=[43, 63.6], failed=[True, False], count=[1, 115]).censored.weight.tolist()
        [115.0]
        """
        columns = (np.atleast_1d(np.asarray(column, float)) for column in (age, failed, entry, count))
        ages, flags, entries, counts = np.broadcast_arrays(*columns)
        if not (np.isfinite(ages) & (entries >= 0) & (entries <= ages)).all():
            raise ValueError("every life needs a finite age, with 0 <= entry <= age")
        if not (np.isfinite(counts) & (counts >= 0)).all():
            raise ValueError("a count must be zero or more")
        if not ((flags == 0) | (flags == 1)).all():
            raise ValueError("failed must be true or false")

        def chosen(values: Floats, where: Bools) -> Ages:
            kept = (counts > 0) & where
            return Ages(values[kept], counts[kept])

        return cls(chosen(ages, flags == 1), chosen(ages, flags == 0), chosen(entries, entries > 0))


@dataclass(frozen=True)
class Fleet:
    """The units in service, in cohorts."""

    age: Floats
    count: Ints
    pace: Floats
    """Age gained in one unit of the horizon: 1 by the calendar, the rate of use by a meter."""

    @classmethod
    def of(cls, age: ArrayLike = (), count: ArrayLike = 1, pace: ArrayLike = 1) -> Self:
        """Cohorts of these ages; with no arguments, an empty fleet."""
        ages, counts, paces = np.broadcast_arrays(np.atleast_1d(np.asarray(age, float)), count, pace)
        for name, values in ("age", ages), ("count", counts), ("pace", paces):
            if not (np.isfinite(values) & (values >= 0)).all():
                raise ValueError(f"a cohort's {name} must be finite, and zero or more")
        if (counts % 1).any():
            raise ValueError("a cohort's count must be a whole number")
        return cls(ages, counts.astype(np.int64), paces.astype(float))


def to_bins(age: Floats) -> Floats:
    """Ages on the scale that a tally bins them by."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.maximum(np.log(age) * _BINS_PER_LOG, _ZERO))


def from_bins(value: Floats) -> Floats:
    return np.exp(value / _BINS_PER_LOG)
