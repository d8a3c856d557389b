"""Turns tables of ages into each part's life table."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wearplan.numerics.arrays import Floats, Ints
from wearplan.wording.quantities import plural
from wearplan_service.errors import Refusal
from wearplan_service.files.fields.layout import OUTCOMES
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.units import conversion
from wearplan_service.files.fields.words import Meaning, key
from wearplan_service.files.findings import errors_naming
from wearplan_service.files.formats.cells import quoted
from wearplan_service.files.questions import Unclear
from wearplan_service.files.records.age_units import age_factor, meter_of_life_table, units_of_parts
from wearplan_service.files.records.cumulative import running_series, starts_at_entry
from wearplan_service.files.records.descriptions import descriptions
from wearplan_service.files.records.outcomes import MEANS_FAILED, modes, outcomes
from wearplan_service.planning.life_tables import LifeTable
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FieldName
from wearplan_service.settings.parts import PartSettings

MAX_AGE = 1e15
MAX_COUNT = 10**9

_TAKEN_OUT = ("replaced", "removed", "retired")
_SAID_AS: dict[Meaning, str] = {"unfailed": "not failed", "repaired": "failed", "found": "found failed"}
_SAID_AS |= dict.fromkeys(_TAKEN_OUT, "taken out unfailed")  # type: ignore[arg-type]


def life_tables(tables: Sequence[Table], settings: Settings) -> tuple[dict[str, LifeTable], dict[str, str]]:
    """Each part's lives, and the meter of each part whose ages only a header gives a unit."""
    pieces: dict[str, list[_Lives]] = defaultdict(list)
    meters: dict[str, str] = {}
    for table in tables:
        with errors_naming(table.result.name):
            for part, lives, unit in _by_part(table, settings):
                pieces[part].append(lives)
                meter = meter_of_life_table(table, settings.of(part), unit)
                if meter and meters.setdefault(part, meter) != meter:
                    raise Refusal(
                        f"it counts {quoted(part)} in {plural(meter)}, and another table does in "
                        f"{plural(meters[part])}; set `unit`, or `meter`, to the one that you want"
                    )
        table.close()
    return {part: _Lives.joined(own).as_life_table() for part, own in pieces.items()}, meters


@dataclass
class _Lives:
    """A table's rows, a column each. NaN and None stand for empty cells."""

    record: Ints
    """The index of the table's row."""
    part: Ints
    age: Floats
    entry: Floats
    last_good: Floats
    count: Floats
    failed: NDArray[np.bool_]
    in_service: NDArray[np.bool_]
    mode: NDArray[np.object_]
    group: NDArray[np.object_]
    asset: NDArray[np.object_]
    position: NDArray[np.object_]
    size: Floats
    attributes: NDArray[np.object_]
    """A dict for each row that has any."""

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    @classmethod
    def joined(cls, pieces: Sequence[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(**{name: np.concatenate([getattr(piece, name) for piece in pieces]) for name in names})

    def as_life_table(self) -> LifeTable:
        found = self.failed & (self.last_good < self.age)
        names = dict.fromkeys(name for row in filter(None, self.attributes) for name in row)
        return LifeTable(
            age=self.age,
            failed=self.failed,
            entry=self.entry,
            units=self.count.astype(np.int64),
            in_service=self.in_service,
            last_good=np.where(found, self.last_good, np.nan),
            mode=np.where(self.failed, self.mode, np.array(None)),
            group=self.group,
            asset=self.asset if any(self.asset) else None,
            position=self.position if any(self.position) else None,
            size=None if np.isnan(self.size).all() else self.size,
            attributes={
                name: np.array([row and row.get(name) for row in self.attributes], object) for name in names
            },
        )


def _by_part(table: Table, settings: Settings) -> Iterator[tuple[str, _Lives, str | None]]:
    """Each part, its lives, and the unit that the table gives its ages."""
    names = table.names("part") if table.has("part") else [table.default_part] * len(table.rows)
    parts = {name: name and settings.part_named(name) for name in dict.fromkeys(names)}
    codes = {part: code for code, part in enumerate(dict.fromkeys(parts.values()))}
    code = np.fromiter((codes[parts[name]] for name in names), np.int64, len(names))
    for index in np.flatnonzero(code == codes.get(None, -1)).tolist():
        table.refuse(index, f"{table.layout.title('part')}: is required")

    survived = table.take_marks("age")
    units, row_factors = units_of_parts(table, code, len(codes))
    own = [settings.of(part or "") for part in codes]

    def ages(name: FieldName) -> Floats:
        if not table.has(name):
            return np.full(len(code), np.nan)
        # A header with no unit counts in that of the ages.
        headed = table.unit(name) if name != "age" else None
        factors = [
            age_factor(table, name if headed else "age", part, headed or unit)
            * ((conversion(headed, unit) or 1) if headed and unit and not (part.unit or part.meter) else 1)
            for part, unit in zip(own, units, strict=True)
        ]
        given: Floats = np.array(table.numbers(name), float) * np.array(factors)[code]
        return given if headed else given * row_factors

    lives = _read(table, code, own, survived, ages)
    if table.has("failures"):
        lives = _split_by_counts(table, lives)
    _check(table, lives)
    lives = lives[~np.isin(lives.record, list(table.faults))]
    table.result.used += len(table.rows) - len(table.faults)
    for index in lives.record[(lives.age == 0) & lives.failed & (lives.count > 0)].tolist():
        table.result.note("zero_life", table.rows[index], "it failed at age 0")

    lives = lives[np.argsort(lives.part, kind="stable")]
    edges = np.searchsorted(lives.part, np.arange(len(codes) + 1)).tolist()
    for part, unit, start, end in zip(codes, units, edges, edges[1:], strict=False):
        if part and start < end:
            yield part, lives[start:end], unit


def _read(
    table: Table,
    code: Ints,
    parts: list[PartSettings],
    survived: NDArray[np.bool_],
    ages: Callable[[FieldName], Floats],
) -> _Lives:
    """`survived` marks ages such as `1200+`, and `ages` gives a column in each row's part's unit."""
    age, last_good = ages("age"), ages("last_good")
    said = _outcomes(table, survived, age, last_good)
    # An interval with no upper end is a survivor, last seen at its lower end.
    failed = np.isin(said, MEANS_FAILED)
    age = np.where(np.isnan(age) & ~failed, last_good, age)
    found = (said == "found") | np.array(table.flags("found"), bool)
    entry = np.nan_to_num(ages("entry"))
    if starts_at_entry(table):
        age, last_good, entry = age - entry, last_good - entry, np.zeros(len(age))
    described, empty = descriptions(table), [None] * len(age)
    serving = np.array(table.flags("in_service"), float)
    lives = _Lives(
        record=np.arange(len(age)),
        part=code,
        age=age,
        entry=entry,
        last_good=np.where(found & np.isnan(last_good), entry, last_good),
        count=np.nan_to_num(np.array(table.numbers("count"), float), nan=1),
        failed=failed,
        in_service=np.where(np.isnan(serving), np.isin(said, ("unfailed", "running")), serving == 1),
        mode=np.array(modes(table), object),
        group=np.array(table.names("group"), object),
        asset=np.array(table.names("asset"), object),
        position=np.array(table.names("position"), object),
        size=np.array(described.get("size", empty), float),
        attributes=np.array(described.get("attributes", empty), object),
    )
    for index in np.flatnonzero(~failed & ~np.isin(said, ("unfailed", "running", *_TAKEN_OUT))).tolist():
        table.refuse(index, "the row must say whether the unit failed")
    if series := running_series(table, age, failed):
        repairing = np.array([part.policy == "minimal_repair" for part in parts])[code]
        _to_separate_lives(
            lives, series, same_unit=(said == "running") | (said == "repaired") | (failed & repairing)
        )
    return lives


def _outcomes(table: Table, survived: NDArray[np.bool_], age: Floats, last_good: Floats) -> NDArray[np.str_]:
    """What each row says. Some tables have no column for it, and say it by the way they give their ages."""
    title = quoted(table.layout.title("age"))
    inspection = "inspection" in key(title) and not any(map(table.has, ("last_good", "found", "inspected")))
    if inspection and not table.result.options.columns.keys() & {"found", "last_good"}:
        raise Unclear(
            f"{title} may not be the age at failure. Give each row its last good age, or say what it is.",
            {
                "each unit was inspected only once": "constants.found = true",
                "these are the ages at failure": "constants.found = false",
            },
        )
    if table.has("failures"):
        return np.full(len(age), "failed")
    if not any(map(table.has, OUTCOMES)):
        if survived.any():
            table.result.assume(f"In {title}, an age with a + or a * is a survivor's; the others failed.")
            return np.where(survived, "unfailed", "failed")
        if table.has("last_good") and "found" not in table.columns:
            table.result.assume(
                f"Each unit failed between {quoted(table.layout.title('last_good'))} and {title}, "
                "or has not failed if the second is empty."
            )
            return np.where(np.isnan(age), "unfailed", np.where(np.isnan(last_good), "found", "failed"))
    said = np.array([meaning or "" for meaning in outcomes(table, _SAID_AS)], str)
    for index in np.flatnonzero(survived & np.isin(said, MEANS_FAILED)).tolist():
        table.refuse(index, f"{title} marks a survivor, but the row says that it failed")
    return said


def _to_separate_lives(lives: _Lives, series: list[list[int]], same_unit: NDArray[np.bool_]) -> None:
    """Counts each age from the last renewal. After a repair or a sighting, the `same_unit` goes on."""
    for rows in series:
        began = watched = 0.0
        for row in rows:
            total = float(lives.age[row])
            lives.age[row], lives.entry[row] = total - began, watched - began
            lives.last_good[row] = np.maximum(lives.last_good[row], watched) - began
            lives.in_service[row] &= row == rows[-1]
            began, watched = began if same_unit[row] else total, total


def _split_by_counts(table: Table, lives: _Lives) -> _Lives:
    """A row that counts its failures and its survivors becomes a row of each."""
    failures, survivors = (
        np.nan_to_num(np.array(table.numbers(name), float)) for name in ("failures", "survivors")
    )
    failed, unfailed = lives[lives.record], lives[lives.record]
    whole = next((name for name in ("inspected", "count") if table.has(name)), None)
    if whole and not table.has("survivors"):
        survivors = np.array(table.numbers(whole), float) - failures
    if table.has("inspected") and not table.has("last_good"):
        table.result.assume(
            "Each unit was taken as inspected only once, and as failed at any age before that."
        )
        failed.last_good = failed.entry
    failed.count, unfailed.count = failures, survivors
    unfailed.failed, unfailed.in_service = ~failed.failed, failed.failed
    both = _Lives.joined([failed, unfailed])
    return both[both.count != 0]


def _check(table: Table, lives: _Lives) -> None:
    title, count = table.layout.title, lives.count
    counted = title("failures" if table.has("failures") else "count")
    misplaced = lives.failed & ((lives.last_good < lives.entry) | (lives.last_good > lives.age))
    for wrong, detail in (
        (np.isnan(lives.age), f"{title('age')}: is required"),
        ((lives.age < 0) | (lives.age > MAX_AGE), f"{title('age')}: must be from 0 to {MAX_AGE:g}"),
        ((lives.entry < 0) | (lives.entry > lives.age), f"{title('entry')}: must be from 0 to the age"),
        (misplaced, f"{title('last_good')}: must be from the entry age, or 0, to the age"),
        (
            ~((count >= 0) & (count <= MAX_COUNT) & (count % 1 == 0)),
            f"{counted}: must give a whole number of units from 0 to {MAX_COUNT:,}",
        ),
        (lives.in_service & lives.failed, "a unit cannot have failed and be in service"),
    ):
        for index in lives.record[wrong].tolist():
            table.refuse(index, detail)
