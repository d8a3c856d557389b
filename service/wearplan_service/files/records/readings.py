"""Turns tables of readings into samples: wide, long or of alarms, and by time or by age."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wearplan.condition.sampling import thinned
from wearplan.numerics.arrays import Floats, Ints
from wearplan.wording.quantities import counted, listed, plural
from wearplan_service.errors import Refusal
from wearplan_service.files.fields.layout import named_field
from wearplan_service.files.fields.numbers import to_number
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.units import conversion, header_unit, split_unit
from wearplan_service.files.findings import errors_naming
from wearplan_service.files.formats.cells import Cell, folded, quoted
from wearplan_service.files.records.log import Log
from wearplan_service.messages.events import MAX_NAME, Event, Position, with_id
from wearplan_service.messages.names import plain_name
from wearplan_service.messages.readings import MAX_SERIES, MAX_SIGNALS, MAX_VALUE, impossible_time
from wearplan_service.messages.state import State
from wearplan_service.planning.life_tables import LifeTable
from wearplan_service.planning.readings import (
    Readings,
    Samples,
    Series,
    SeriesKey,
    by_asset,
    from_states,
    merged,
)
from wearplan_service.settings import Settings
from wearplan_service.times import to_seconds

_GOOD_CODES = range(192, 256)  # OPC's. Its successor, OPC UA, writes Good
_GOOD_WORDS = "good", "ok", "valid", "true"


class ReadingTables:
    """Reads the tables of readings, once the events and the life tables are known.

    A unit that only readings show is added: to `log` as running since its first reading, or to `lives` as in
    service at its last. `known` are a service's names, if the readings are for one.
    """

    def __init__(
        self,
        log: Log,
        lives: dict[str, LifeTable],
        meters: dict[str, str],
        known: Collection[tuple[str, str]] | None,
    ) -> None:
        self._log, self._lives, self._meters, self._known = log, lives, meters, known
        self._settings: Settings = log.settings
        self._readings = Readings()

    def read(self, tables: Sequence[Table], exported: Sequence[State]) -> Readings:
        """`exported` are the state records of an export, among which may be readings."""
        readings, dated = self._readings, bool(self._log.events)
        for table in tables:
            with errors_naming(table.result.name):
                if table.has("time") and not (table.has("age") and not dated and self._known is None):
                    self._add_dated(table)
                elif dated:
                    raise Refusal(
                        "readings need a `time` to be placed among dated events, and these have ages"
                    )
                else:
                    self._add_by_age(table)
            table.close()
        if self._known is None:  # a service is given them as state
            try:
                if stored := from_states(exported):
                    readings.dated_by_file["the export"] = stored
            except ValueError:
                raise Refusal("The export's readings are damaged.") from None
        return readings

    def _add_dated(self, table: Table) -> None:
        at = np.full(len(table.rows), np.nan)
        for index, moment in enumerate(table.times("time")):
            if moment and (
                reason := impossible_time(time := to_seconds(moment, self._log.zone), self._log.now)
            ):
                table.refuse(index, f"{table.layout.title('time')}: {reason}")
            elif moment:
                at[index] = time
        samples, rows = self._samples(table, at, "time")
        if samples:
            self._readings.dated_by_file[table.result.name] = samples

        positions: dict[str, dict[Position, None]] = defaultdict(dict)
        for event in self._log.events:
            positions[event.position.asset][event.position] = None
        for key, series in self._unplaced(samples, positions).items():
            if self._known is not None and not key.part:
                continue
            if key.part or not positions:
                place = Position(key.asset, key.part or self._part_of(table, samples), key.position)
                self._log.add(table, rows[key], [with_id(Event(float(series.at[0]), "", "running", place))])
                table.result.used -= 1  # the row was counted for its reading
            else:
                table.result.note("no_unit", table.rows[rows[key]], quoted(key.asset))

    def _add_by_age(self, table: Table) -> None:
        at = np.array(table.numbers("age"), float)
        for index in np.flatnonzero(at < 0).tolist():
            table.refuse(index, f"{table.layout.title('age')}: must not be negative")
        samples, rows = self._samples(table, at, "age")

        positions = defaultdict(list)
        for part, lives in self._lives.items():
            if lives.asset is None:
                raise Refusal(f"readings join a life table by `asset`, and that of {quoted(part)} names none")
            names = [""] * len(lives.asset) if lives.position is None else lives.position
            for asset, name in zip(lives.asset, names, strict=True):
                positions[asset].append(Position(asset, part, name or ""))
        read = by_asset(samples)
        if twice := [asset for asset in read if len(set(positions[asset])) < len(positions[asset])]:
            raise Refusal(
                f"the life table has several rows for {listed(list(map(quoted, twice)))}, so their readings "
                "could be of any; give each life an asset of its own, or use dates"
            )
        parts = {place.part for asset in read for place in positions[asset]}
        last_ages: dict[str, dict[Position, float]] = defaultdict(dict)
        for key, series in self._unplaced(samples, positions).items():
            if not key.part and len(self._lives) > 1:
                table.result.note("no_unit", table.rows[rows[key]], quoted(key.asset))
                continue
            part = self._settings.part_named(key.part) or next(
                iter(self._lives), self._part_of(table, samples)
            )
            last_ages[part][Position(key.asset, part, key.position)] = float(series.at[-1])

        factor = self._age_factor(table, parts | last_ages.keys())
        for part, ages in last_ages.items():
            self._lives[part] = _with_units(self._lives.get(part), ages, factor)
            if parts:
                table.result.assume(
                    f"{counted(len(ages), 'asset')} with no row in the life table, such as "
                    f"{quoted(min(ages).asset)}, were taken as in service."
                )
        scaled = ((key, Series(series.at * factor, series.value)) for key, series in samples.items())
        self._readings.by_age = merged([*self._readings.by_age.items(), *scaled])

    def _age_factor(self, table: Table, parts: set[str]) -> float:
        """What turns the table's ages into its parts' unit. A part with none takes the table's."""
        given, factors = header_unit(table.layout.title("age")), set()
        for part in parts if given else ():
            settings = self._settings.of(part)
            if not (unit := settings.meter or self._meters.get(part) or settings.unit):
                unit = self._meters[part] = given or ""
            if (factor := conversion(given or "", split_unit(unit)[1] or unit)) is None:
                raise Refusal(
                    f"its ages count in {plural(given or '')}, but {quoted(part)} ages in {plural(unit)}"
                )
            factors.add(factor)
        if len(factors) > 1:
            raise Refusal("its parts age in different units; give each a table of its own")
        return min(factors, default=1.0)

    def _part_of(self, table: Table, samples: Samples) -> str:
        """The part that readings with none are of, where nothing else names one."""
        names, settings = {key.name for key in samples}, self._settings
        limited = [part for part, own in settings.parts.items() if names & own.limits(names).keys()]
        return limited[0] if len(limited) == 1 else table.default_part

    def _unplaced(self, samples: Samples, positions: Mapping[str, Iterable[Position]]) -> Samples:
        """For each place that has no unit, a series that spans its readings. A named position comes first."""
        found: Samples = {}
        for asset, own in by_asset(samples).items():
            placed = list(positions.get(asset, ()))
            for key in sorted(own, key=lambda key: (not key.position, not key.part)):
                if not any(key.bears_on(place, self._settings.aliases) for place in placed):
                    placed.append(Position(asset, self._settings.part_named(key.part), key.position))
                    ends = [end for other in own if other[:3] == key[:3] for end in own[other].at[[0, -1]]]
                    found[key] = Series(np.array([min(ends), max(ends)]), np.ones(2))
        return found

    def _samples(self, table: Table, at: Floats, field: str) -> tuple[Samples, dict[SeriesKey, int]]:
        """The table's samples, and the index of the first record of each."""
        if len(table.layout.named) > MAX_SIGNALS:
            raise Refusal(f"it has over {MAX_SIGNALS} signals; list those that you want in `signals`")
        places = list(zip(table.names("asset"), table.names("part"), table.names("position"), strict=True))
        is_good = np.array([good is not False for good in _qualities(table)], bool)
        columns = list(_columns(table))
        by_place = defaultdict(list)
        for index, (asset, part, position) in enumerate(places):
            if not asset or math.isnan(at[index]):
                table.refuse(index, f"{table.layout.title(field if asset else 'asset')}: is required")
            elif index not in table.faults:
                by_place[asset, part or "", position or ""].append(index)

        samples, first = {}, {}
        for place, indexes in by_place.items():
            records = np.array(indexes)
            table.result.used += len(records)
            for names, values, is_alarm in columns:
                read = records[is_good[records] & ~np.isnan(values[records])]
                self._readings.count += len(read)
                for name, rows in _by_name(names, read):
                    key = SeriesKey(*place, name, is_alarm)
                    samples[key], first[key] = Series(*thinned(at[rows], values[rows])), int(rows[0])
        for asset, own in by_asset(samples).items():
            if len(own) > MAX_SERIES:
                raise Refusal(f"{quoted(asset)} has over {MAX_SERIES} signals and alarms; leave some out")
        return samples, first


_Names = str | Sequence[str | None]  # a wide column's one name, or each record's


def _columns(table: Table) -> Iterator[tuple[_Names, Floats, bool]]:
    """The names and the values of each column of readings, and whether they are alarms."""

    def number(cell: Cell) -> float:
        if abs(value := to_number(cell, table.decimal)) > MAX_VALUE:
            raise ValueError("is too large")
        return value

    for header in table.layout.named:
        values = table.each(named_field(header), number, warning="no_reading")
        yield plain_name(header)[:MAX_NAME], np.array(values, float), False
    if table.has("value"):
        names = table.names("signal") if table.has("signal") else table.layout.title("value")
        values = table.each("value", number, warning="no_reading")
        for index, name in enumerate(() if isinstance(names, str) else names):
            if not name and values[index] is not None:
                table.refuse(index, f"{table.layout.title('signal')}: is required")
        yield names, np.array(values, float), False
    if table.has("alarm"):
        alarms = table.names("alarm")
        yield alarms, np.array([1.0 if name else math.nan for name in alarms]), True


def _by_name(names: _Names, records: Ints) -> Iterator[tuple[str, Ints]]:
    if isinstance(names, str):
        yield from [(names, records)] if len(records) else ()
        return
    rows = defaultdict(list)
    for index in records.tolist():
        rows[names[index] or ""].append(index)
    yield from ((name, np.array(indexes)) for name, indexes in rows.items())


def _qualities(table: Table) -> list[bool | None]:
    """False where the historian doubts a row's readings."""

    def is_good(cell: Cell) -> bool:
        word = folded(cell).removesuffix(".0")
        return word.startswith(_GOOD_WORDS) or (word.isdecimal() and int(word[:9]) in _GOOD_CODES)

    qualities = table.each("quality", is_good)
    if False in qualities and True not in qualities:
        raise Refusal(
            f"no row of {quoted(table.layout.title('quality'))} says Good or 192; say which value is good, "
            'as in `values.quality."0" = "good"`, or set `columns.quality = ""`'
        )
    for index, good in enumerate(qualities):
        if good is False:
            table.result.note(
                "no_reading", table.rows[index], f"quality {quoted(table.cells('quality')[index])}"
            )
    return qualities


def _with_units(table: LifeTable | None, ages: dict[Position, float], factor: float) -> LifeTable:
    """The table with more units in service."""
    count = len(ages)
    blank = np.full(count, "", object)
    added = LifeTable(
        age=np.array(list(ages.values())) * factor,
        failed=np.zeros(count, bool),
        entry=np.zeros(count),
        units=np.ones(count, np.int64),
        in_service=np.ones(count, bool),
        mode=blank,
        group=blank,
        last_good=np.full(count, np.nan),
        asset=np.array([place.asset for place in ages], object),
        position=np.array([place.name for place in ages], object),
        size=np.full(count, np.nan),
    )
    if table is None:
        return added
    table = table._replace(position=np.full(len(table.age), "", object)) if table.position is None else table
    columns: dict[str, Any] = {
        name: np.concatenate([column, getattr(added, name)])
        for name, column in table._asdict().items()
        if isinstance(column, np.ndarray)
    }
    attributes = {name: np.append(cells, np.full(count, None)) for name, cells in table.attributes.items()}
    return table._replace(**columns, attributes=attributes)
