"""Reads a log's column of meter readings: their units, zeros that stand for none, and trip counters."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from itertools import islice, pairwise
from statistics import median
from typing import Any, NamedTuple

from wearplan.wording.quantities import plural
from wearplan_service.files.fields.opening import meter_names
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.units import conversion, header_unit, measures_alike
from wearplan_service.files.formats.cells import quoted
from wearplan_service.files.questions import Unclear, column_is
from wearplan_service.files.records.age_units import row_units
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FieldName

_Columns = Mapping[FieldName, Sequence[Any]]
_ASSETS_JUDGED = 50


class _Reading(NamedTuple):
    time: float
    value: float
    record: int


def meter_readings(table: Table, columns: _Columns, settings: Settings) -> Sequence[float | None]:
    """Each record's reading, in the unit of its part's meter. `columns` are the log's others, converted."""
    if table.exact:
        return table.numbers("meter")
    readings = _converted(table, columns, settings)
    if "asset" not in columns or "time" not in columns:
        return readings
    if not table.result.options.ages and meter_names(settings):
        assets = set(islice(dict.fromkeys(columns["asset"]), _ASSETS_JUDGED))
        _ask_if_zeroed_at_each_job(table, _series(readings, columns, assets))
    if 0 in readings:
        assets = {asset for asset, reading in zip(columns["asset"], readings, strict=True) if reading == 0}
        for series in _series(readings, columns, assets):
            for record in _unrecorded(series, columns["type"]):
                readings[record] = None
                table.result.note("no_meter", table.rows[record], f"{table.layout.title('meter')} is 0")
    return readings


def _converted(table: Table, columns: _Columns, settings: Settings) -> list[float | None]:
    """A row's own unit comes before the header's. Where no meter is set, the commonest unit serves."""
    title, units = table.layout.title("meter"), row_units(table, "meter")
    readings, headed = list(table.numbers("meter")), header_unit(title)
    meters = set(map(header_unit, meter_names(settings)))
    if units is None and (not headed or meters <= {headed}):
        return readings
    commonest = next((unit for unit, _ in Counter(filter(None, units or ())).most_common(1)), None)

    @cache
    def factor(part: str | None, unit: str | None) -> float | None:
        meter = settings.of(settings.part_named(part or "")).meter
        wanted = header_unit(meter) if meter else min(meters, key=str) if len(meters) == 1 else commonest
        if not (unit and wanted):
            return 1.0
        if (scale := conversion(unit, wanted)) not in (None, 1):
            table.result.assume(f"Readings in {plural(unit)} were turned into {plural(wanted)}.")
        return scale or (1.0 if measures_alike(unit, wanted) else None)

    empty = [None] * len(readings)
    for index, (part, unit) in enumerate(zip(columns.get("part", empty), units or empty, strict=True)):
        if (reading := readings[index]) is not None:
            scale = factor(part, unit or headed)
            readings[index] = scale and reading * scale
            if not scale:
                detail = (
                    f"{quoted(title)} counts in {plural(unit or headed or '')}, and the part's meter does not"
                )
                table.result.note("no_meter", table.rows[index], detail)
    return readings


def _series(
    readings: Sequence[float | None], columns: _Columns, assets: Collection[str]
) -> list[list[_Reading]]:
    """The readings of each of these assets, in order of time."""
    series = defaultdict(list)
    for record, (asset, time, value) in enumerate(
        zip(columns["asset"], columns["time"], readings, strict=True)
    ):
        if asset and asset in assets and time and value is not None:
            series[asset].append(_Reading(time.toordinal() + time.hour / 24, value, record))
    return list(map(sorted, series.values()))


def _unrecorded(series: list[_Reading], types: Sequence[str | None]) -> list[int]:
    """A 0 stands for "not read" on a meter that otherwise only rises. It may start from 0, though."""
    real = [reading for reading in series if reading.value]
    if not real or any(later.value < earlier.value for earlier, later in pairwise(real)):
        return []
    return [
        record
        for time, value, record in series
        if not value and (time > real[0].time or (time < real[0].time and types[record] == "failed"))
    ]


def _ask_if_zeroed_at_each_job(table: Table, series: list[list[_Reading]]) -> None:
    """Then the readings, and not the steps between them, keep pace with the time since the last."""
    steps = [[(a, b) for a, b in pairwise(readings) if b.time > a.time and b.value] for readings in series]
    pairs = [pair for own in steps for pair in own]
    if sum(b.value < a.value for a, b in pairs) < max(2, len(pairs) / 8):
        return

    def scatter(rates: list[list[float]]) -> float:
        logs = [[math.log1p(rate) for rate in own] for own in rates if len(own) > 1]
        return sum(abs(rate - median(own)) for own in logs for rate in own)

    as_trips = scatter([[abs(b.value) / (b.time - a.time) for a, b in own] for own in steps])
    as_totals = scatter([[abs(_step(a.value, b.value)) / (b.time - a.time) for a, b in own] for own in steps])
    if as_trips < as_totals / 2:
        title = table.layout.title("meter")
        raise Unclear(
            f"{quoted(title)} often falls, and seems to count from the last job.",
            {
                "it is set to zero at each job": f'{column_is("age", title)}\ncolumns.meter = ""',
                "it is the asset's total": 'ages = "cumulative"',
            },
        )


def _step(before: float, after: float) -> float:
    """The use between two readings of a meter that rolls over."""
    return after - before if after >= before else 10.0 ** len(str(int(before))) - before + after
