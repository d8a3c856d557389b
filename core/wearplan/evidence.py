"""What has been seen of a part's lives, and which units are in service."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearplan.inputs import columns
from wearplan.numerics.arrays import Bools, Floats, Ints

_BINS_PER_LOG = 32  # bins 3% wide keep a sum of age**8 to one part in a million
_ZERO = -(2.0**20)  # far below the log of any float


class Ages(NamedTuple):
    """Ages, and how many units each stands for. A weight need not be whole."""

    age: Floats
    weight: Floats


class Found(NamedTuple):
    """Failures found at inspections. Each came after `last_good` (0 if never inspected), and by `age`."""

    last_good: Floats
    age: Floats
    weight: Floats


Rows = TypeVar("Rows", Ages, Found)

_NO_AGES = Ages(np.zeros(0), np.zeros(0))
_NONE_FOUND = Found(np.zeros(0), np.zeros(0), np.zeros(0))


class Failures(NamedTuple):
    """The failures of one mode."""

    dated: Ages
    found: Found

    @property
    def total(self) -> float:
        return float(self.dated.weight.sum() + self.found.weight.sum())


@dataclass(frozen=True)
class Evidence:
    """All that the likelihood needs. A unit is at risk from its entry age (or new) to its exit age.

    The first four fields hold every life. `modes` and `groups` hold the same lives again, sorted by name,
    and those with no name are under "". Each is empty if nothing has a name.
    """

    failures: Ages
    """The failures whose age is known."""
    censored: Ages
    """Exits without a failure, with the present age of every unit still in service."""
    entries: Ages
    """The ages, above zero, from which units were watched."""
    found: Found = _NONE_FOUND
    modes: Mapping[str, Failures] = field(default_factory=dict)
    groups: Mapping[str, "Evidence"] = field(default_factory=dict)
    in_days: bool = False
    """Whether the ages were given as time spans, and so are known to be days."""

    def __post_init__(self) -> None:
        for ages in self.failures[0], self.censored[0], self.entries[0], *self.found[:2]:
            if np.asarray(ages).dtype.kind in "mMO":
                raise ValueError("Evidence() takes plain numbers. Give time spans to Evidence.of")

    @classmethod
    def of(
        cls,
        age: ArrayLike,
        failed: ArrayLike,
        entry: ArrayLike = 0,
        count: ArrayLike = 1,
        *,
        mode: ArrayLike | None = None,
        group: ArrayLike | None = None,
        last_good: ArrayLike | None = None,
    ) -> Self:
        """The evidence in a life table. Time spans, of NumPy, pandas or Python, become days.

        A unit that was found failed at `age` has a `last_good`: the age at which it was last known to work,
        or 0. For any other row, `last_good` is None or NaN. An empty or missing mode or group is none.

        >>> Evidence.of(age=[43, 63.6], failed=[True, False], count=[1, 115]).censored.weight.tolist()
        [115.0]
        >>> Evidence.of(age=[5, 7, 9], failed=True, mode=["wear", "surge", "wear"]).modes["wear"].total
        2.0
        """
        times, in_days = columns.ages_in_one_unit(
            age=age, entry=entry, last_good=np.nan if last_good is None else last_good
        )
        others = columns.numbers("failed", failed), columns.numbers("count", count)
        ages, entries, goods, flags, counts, modes, groups = np.broadcast_arrays(
            *map(np.atleast_1d, (*times, *others, columns.labels(mode), columns.labels(group)))
        )
        if not (np.isfinite(ages) & (entries >= 0) & (entries <= ages)).all():
            raise ValueError("every life needs a finite age, with 0 <= entry <= age")
        if not (np.isfinite(counts) & (counts >= 0)).all():
            raise ValueError("a count must be zero or more")
        if not ((flags == 0) | (flags == 1)).all():
            raise ValueError("failed must be true or false")
        if ((flags == 1) & ((goods < 0) | (goods > ages))).any():
            raise ValueError("a failure's last_good must be from 0 to its age")
        goods = np.maximum(goods, entries)  # a unit worked when the watch on it began
        counted, failing, found = counts > 0, (flags == 1) & (counts > 0), goods < ages

        def by_group(values: Floats, where: Bools) -> dict[str, Ages]:
            named = _split(groups, where) if group is not None else {"": where}
            return {name: Ages(values[rows], counts[rows]) for name, rows in named.items()}

        kinds = {
            (group_name, mode_name): rows
            for group_name, in_group in (
                _split(groups, failing) if group is not None else {"": failing}
            ).items()
            for mode_name, rows in (_split(modes, in_group) if mode is not None else {"": in_group}).items()
        }
        evidence = cls.gathered(
            failures={key: Ages(ages[rows & ~found], counts[rows & ~found]) for key, rows in kinds.items()},
            found={
                key: Found(*(values[rows & found] for values in (goods, ages, counts)))
                for key, rows in kinds.items()
            },
            censored=by_group(ages, counted & ~failing),
            entries=by_group(entries, counted & (entries > 0)),
        )
        return replace(evidence, in_days=True) if in_days else evidence

    @classmethod
    def gathered(
        cls,
        *,
        failures: Mapping[tuple[str, str], Ages],
        found: Mapping[tuple[str, str], Found],
        censored: Mapping[str, Ages],
        entries: Mapping[str, Ages],
    ) -> Self:
        """The evidence in a tally's points. Failures are keyed by (group, mode), and the rest by group."""

        def lives(groups: list[str]) -> Evidence:
            keys = sorted(key for key in filled if key[0] in groups)

            def failed(keys: list[tuple[str, str]]) -> Failures:
                return Failures(
                    joined((failures[key] for key in keys if key in failures), _NO_AGES),
                    joined((found[key] for key in keys if key in found), _NONE_FOUND),
                )

            modes = sorted({mode for _, mode in keys})
            every = failed(keys)
            return Evidence(
                every.dated,
                joined((censored[name] for name in groups if name in censored), _NO_AGES),
                joined((entries[name] for name in groups if name in entries), _NO_AGES),
                every.found,
                {mode: failed([key for key in keys if key[1] == mode]) for mode in modes if any(modes)},
            )

        filled = {key for kind in (failures, found) for key, rows in kind.items() if len(rows.age)}
        serving = {name for kind in (censored, entries) for name, rows in kind.items() if len(rows.age)}
        names = sorted({group for group, _ in filled} | serving)
        whole = lives(names)
        groups = {name: lives([name]) for name in names} if any(names) else {}
        return cls(whole.failures, whole.censored, whole.entries, whole.found, whole.modes, groups)

    @property
    def failure_count(self) -> float:
        """The failures, both dated and found."""
        return Failures(self.failures, self.found).total

    def dated_failures(self) -> Ages:
        """Every failure with one age. For a found one, that is the middle of its interval."""
        return (
            joined([self.failures, _middles(self.found)], _NO_AGES) if len(self.found.age) else self.failures
        )

    def net_exits(self) -> Ages:
        """Exits with their weights, and entries with their weights negated."""
        return joined(
            [self.dated_failures(), self.censored, Ages(self.entries.age, -self.entries.weight)], _NO_AGES
        )

    def weighted(self, edges: Floats, weights: Floats) -> "Evidence":
        """The same failures, with the time at risk multiplied by a weight that depends on the age.

        `weights[i]` holds up to `edges[i]`, and the last one beyond the last edge. Groups are left out.
        """
        exits, failures = self.net_exits(), self.dated_failures()
        order = np.argsort(exits.age)
        at_risk = np.append(np.cumsum(exits.weight[order][::-1])[::-1], 0)
        past_edges = at_risk[np.searchsorted(exits.age[order], edges, side="right")]
        # Each exit counts by its weight, and each step in the weight lets some of those at risk out or in.
        age = np.concatenate((exits.age, edges))
        net = np.concatenate(
            (exits.weight * weights[np.searchsorted(edges, exits.age)], -np.diff(weights) * past_edges)
        )
        net[: len(failures.age)] -= failures.weight
        censored, entries = Ages(age[net > 0], net[net > 0]), Ages(age[net < 0], -net[net < 0])
        return replace(self, censored=censored, entries=entries, groups={})

    def of_modes(self, names: Iterable[str]) -> "Evidence":
        """The evidence on these modes as one. A failure in any other mode only ends the watch on its unit."""
        names = set(names)
        modes = self.modes or {"": Failures(self.failures, self.found)}
        own = [failures for name, failures in modes.items() if name in names]
        others = [failures for name, failures in modes.items() if name not in names]
        ended = [ages for other in others for ages in (other.dated, _middles(other.found))]
        return Evidence(
            joined((failures.dated for failures in own), _NO_AGES),
            joined([self.censored, *ended], _NO_AGES),
            self.entries,
            joined((failures.found for failures in own), _NONE_FOUND),
            groups={name: group.of_modes(names) for name, group in self.groups.items()},
        )


@dataclass(frozen=True)
class Fleet:
    """The units in service, in cohorts."""

    age: Floats
    count: Ints
    pace: Floats
    """Age gained in one unit of the horizon: 1 by the calendar, the rate of use by a meter."""
    group: NDArray[np.str_] | None = None
    """Each cohort's group, or "" for none. It is None if no cohort has one."""
    in_days: bool = False
    """Whether the ages were given as time spans, and so are known to be days."""
    risk: Floats | None = None
    """Each cohort's hazard over that of the average unit of the same age and size. None if all are alike."""
    size: Floats | None = None
    """Each cohort's size over the average. It is given with `risk`."""

    def __post_init__(self) -> None:
        if np.asarray(self.age).dtype.kind in "mMO":
            raise ValueError("Fleet() takes plain numbers. Give time spans to Fleet.of")

    @classmethod
    def of(
        cls, age: ArrayLike = (), count: ArrayLike = 1, pace: ArrayLike = 1, *, group: ArrayLike | None = None
    ) -> Self:
        """Cohorts of these ages; with no arguments, an empty fleet. Time spans become days."""
        given, in_days = columns.ages("age", age)
        ages, counts, paces, groups = np.broadcast_arrays(
            np.atleast_1d(given),
            columns.numbers("count", count),
            columns.numbers("pace", pace),
            columns.labels(group),
        )
        for name, values in ("age", ages), ("count", counts), ("pace", paces):
            if not (np.isfinite(values) & (values >= 0)).all():
                raise ValueError(f"a cohort's {name} must be finite, and zero or more")
        if (counts % 1).any():
            raise ValueError("a cohort's count must be a whole number")
        grouped = group is not None and (groups != "").any()
        return cls(ages, counts.astype(np.int64), paces.astype(float), groups if grouped else None, in_days)

    @property
    def groups(self) -> dict[str, "Fleet"]:
        """The cohorts of each group, with those of none under ""."""
        named = {"": self.count >= 0} if self.group is None else _split(self.group, self.count >= 0)
        return {name: self.only(rows) for name, rows in named.items() if rows.any()}

    def only(self, rows: Bools) -> "Fleet":
        """Some of the cohorts, with no group."""
        risk, size = (None if column is None else column[rows] for column in (self.risk, self.size))
        return Fleet(self.age[rows], self.count[rows], self.pace[rows], None, self.in_days, risk, size)


def joined(parts: Iterable[Rows], empty: Rows) -> Rows:
    """The rows of all the parts, one after another."""
    filled = [part for part in parts if len(part.age)]
    if len(filled) < 2:
        return filled[0] if filled else empty
    return type(empty)(*map(np.concatenate, zip(*filled, strict=True)))


def to_bins(age: Floats) -> Floats:
    """Ages on the scale that a tally bins them by."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.maximum(np.log(age) * _BINS_PER_LOG, _ZERO))


def from_bins(value: Floats) -> Floats:
    return np.exp(value / _BINS_PER_LOG)


def _middles(found: Found) -> Ages:
    return Ages((found.last_good + found.age) / 2, found.weight)


def _split(names: NDArray[np.str_], where: Bools) -> dict[str, Bools]:
    return {name: where & (names == name) for name in np.unique(names[where]).tolist()}
