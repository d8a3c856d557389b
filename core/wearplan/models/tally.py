"""A tally: a summary of a part's lives whose size does not grow with their number.

It adds in any order and subtracts exactly, so a mistaken life, however long, can be taken back without a
trace. Each series in it has a key: a kind of observation, a failure mode and a group.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import lru_cache
from hashlib import blake2b
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from wearplan.evidence import Ages, Evidence, Failures, Found, from_bins, joined, to_bins
from wearplan.numerics import bins
from wearplan.numerics.arrays import Floats, Ints

# The interval of a found failure is binned by log(last_good / (age - last_good)), which tells narrow
# intervals apart as well as wide ones.
_INTERVAL_BINS_PER_LOG = 4
_WIDEST = -20.0  # that log, for a unit that was never seen working


class Kind(StrEnum):
    """The kinds of observation that are evidence. A tally may hold series of other kinds too."""

    FAILED = "failed"
    FOUND = "found"
    CENSORED = "censored"
    ENTERED = "entered"


class Key(NamedTuple):
    """Names a series. An empty mode or group is none."""

    kind: str
    mode: str = ""
    group: str = ""


@lru_cache(maxsize=4096)
def series_of(key: Key) -> int:
    """The number that stands for a key in rows. It is a digest, so that all writers agree on it unasked."""
    return int.from_bytes(blake2b("\0".join(key).encode(), digest_size=8).digest(), "little", signed=True)


def age_rows(series: Ints | int, age: Floats, count: Floats, level: Floats | int = 0) -> Ints:
    return bins.rows(series, to_bins(age), count, level)


def found_rows(series: Ints | int, found: Found) -> Ints:
    """Each `last_good` must be below its age."""
    with np.errstate(divide="ignore"):
        log_odds = np.maximum(np.log(found.last_good / (found.age - found.last_good)), _WIDEST)
    return bins.pair_rows(series, to_bins(found.age), log_odds * _INTERVAL_BINS_PER_LOG, found.weight)


@dataclass(frozen=True, eq=False)
class Tally:
    """Rows of `bins`, merged, and the key of each of their series.

    >>> tally = Tally.of(Evidence.of([40, 50], [True, False], mode=["wear", None]))
    >>> tally.evidence().modes["wear"].dated.age.round(6).tolist()
    [40.0]
    """

    table: Ints = field(default_factory=lambda: np.empty((0, bins.COLUMNS), np.int64))
    keys: Mapping[int, Key] = field(default_factory=dict)

    @classmethod
    def of(cls, evidence: Evidence, sign: int = 1) -> Self:
        """Its weights must be whole numbers. With a sign of -1, adding the tally takes the lives back."""
        keys, tables = [], []
        for group, lives in (evidence.groups or {"": evidence}).items():
            dated = {
                Key(Kind.CENSORED, group=group): lives.censored,
                Key(Kind.ENTERED, group=group): lives.entries,
            }
            for mode, (failures, found) in (
                lives.modes or {"": Failures(lives.failures, lives.found)}
            ).items():
                dated[Key(Kind.FAILED, mode, group)] = failures
                if len(found.age):
                    keys.append(Key(Kind.FOUND, mode, group))
                    tables.append(found_rows(series_of(keys[-1]), found._replace(weight=sign * found.weight)))
            for key, ages in dated.items():
                if len(ages.age):
                    keys.append(key)
                    tables.append(age_rows(series_of(key), ages.age, sign * ages.weight))
        if not tables:
            return cls()
        return cls(bins.merged(np.concatenate(tables)), {series_of(key): key for key in keys})

    def __len__(self) -> int:
        return len(self.table)

    def __add__(self, other: Self) -> Self:
        return type(self)(bins.merged(np.concatenate((self.table, other.table))), {**self.keys, **other.keys})

    @property
    def overdrawn(self) -> bool:
        """Whether more was taken back than had been added."""
        return bool((self.table[:, bins.COUNT] < 0).any())

    def points(self) -> dict[Key, bins.Points]:
        """Each series' points, in the order of the keys."""
        every = bins.points(self.table)
        ends = [0, *(np.flatnonzero(every.series[1:] != every.series[:-1]) + 1).tolist(), len(every.series)]
        found = {
            self.keys[int(every.series[start])]: bins.Points._make(column[start:end] for column in every)
            for start, end in pairwise(ends)
            if end > start
        }
        return dict(sorted(found.items()))

    def evidence(
        self, points: Mapping[Key, bins.Points] | None = None, serving: Mapping[str, Ages] | None = None
    ) -> Evidence:
        """`points` saves working them out again. `serving` adds each group's units in service."""
        failures, found, censored, entries = {}, {}, {}, {}
        for key, own in (self.points() if points is None else points).items():
            match key.kind:
                case Kind.FAILED:
                    failures[key.group, key.mode] = Ages(from_bins(own.value), own.weight)
                case Kind.FOUND:
                    found[key.group, key.mode] = self._found(key)
                case Kind.CENSORED:
                    censored[key.group] = Ages(from_bins(own.value), own.weight)
                case Kind.ENTERED:
                    entries[key.group] = Ages(from_bins(own.value), own.weight)
        for group, ages in (serving or {}).items():
            censored[group] = joined([censored[group], ages], ages) if group in censored else ages
        return Evidence.gathered(failures=failures, found=found, censored=censored, entries=entries)

    def _found(self, key: Key) -> Found:
        table = self.table[self.table[:, bins.SERIES] == series_of(key)]
        value, interval = bins.pairs(table)
        age, log_odds = from_bins(value), interval / _INTERVAL_BINS_PER_LOG
        last_good = np.where(log_odds > _WIDEST, age / (1 + np.exp(-log_odds)), 0.0)
        return Found(last_good, age, table[:, bins.COUNT].astype(float))
