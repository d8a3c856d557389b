"""Finds the columns that only a table of readings has: its signals and its alarms."""

import re

from wearplan_service.files.fields import headers
from wearplan_service.files.fields.column_search import ColumnSearch, Test
from wearplan_service.files.fields.header_row import column_of
from wearplan_service.files.fields.layout import OUTCOMES
from wearplan_service.files.fields.words import keys, spaced
from wearplan_service.settings.files import FieldName

_HEADERS: dict[FieldName, tuple[str, ...]] = {
    "signal": keys(
        "signal, signal name, sensor, sensor name, sensor id, parameter, variable, metric, measurement, "
        "measuring point, measurement point, characteristic, channel, tag name, point"
    ),
    "value": keys("value, measured value, measurement value, reading value, reading, measurement, result"),
    "alarm": keys("alarm, alarm code, alarm id, alarm name, alert, error, error code, error id"),
}
_AGES = (*headers.LIFE_TABLE_AGES, "cycle")
_ABOUT_A_JOB = re.compile(
    r"cost|price|amount|labou?r|down ?time|duration|priority"
    r"|\b(qty|quantity|id|no|number|order|wo|row|index)\b"
)


def holds_readings(search: ColumnSearch) -> bool:
    """Readings have no outcome. A log that only lacks its outcome must not pass for them."""
    has, sample = search.has, search.sample
    if has("signal", "value", "alarm") or search.options.signals:
        return True
    if has(*OUTCOMES, "installed", "failed_at", "mode", "found", "order", "count") or not has("asset"):
        return False
    if not has("time", "age", "meter") and search.best(_AGES, sample.holds_numbers) is None:
        return False
    if search.best(_HEADERS["alarm"]) is not None:
        return True
    if search.best(_HEADERS["signal"], _is_worded(search)) is not None:
        return has("meter") or bool(_signals(search))
    if has("time") and has("meter"):
        return False  # the readings of a meter are events
    assets = sample.cells(search.columns["asset"][0]) if "asset" in search.columns else []
    signals = [at for at in _signals(search) if has("time") or at != search.best(_AGES)]
    others = (at for at in search.free() if sample.texts(at) and not sample.holds_numbers(at))
    may_be_a_log = any(sample.holds_sentences(at) or sample.holds_flags(at) for at in others)
    varied = any(len(set(sample.texts(at))) > 2 for at in signals)
    return varied and len(set(assets)) < len(assets) and not may_be_a_log


def complete_readings(search: ColumnSearch) -> dict[str, int]:
    """Returns the signals that have a column each."""
    sample, header = search.sample, search.header
    search.find("asset", headers.LIFE_TABLE_ASSETS)
    search.find("alarm", _HEADERS["alarm"])
    search.find("quality", keys("quality, quality code, data quality"))
    search.find("signal", _HEADERS["signal"], _is_worded(search))
    if search.has("signal"):
        search.find("value", _HEADERS["value"])
    search.drop_unless("age", lambda _: not search.has("time"))
    if not search.has("time"):
        search.find("age", _AGES, sample.holds_numbers)
    if search.has("signal"):
        search.find_only("value", _signals(search).__contains__)
    chosen = [column_of(header, name, "signals") for name in search.options.signals]
    return {header[at]: at for at in chosen or ([] if search.has("value") else _signals(search))}


def _is_worded(search: ColumnSearch) -> Test:
    return lambda at: not search.sample.holds_numbers(at)


def _signals(search: ColumnSearch) -> list[int]:
    """The free columns of numbers, but for those that number or cost a job."""
    sample = search.sample
    return [
        at
        for at in search.free()
        if search.header[at] and sample.texts(at) and sample.holds_numbers(at)
        if not _ABOUT_A_JOB.search(spaced(search.header[at]))
    ]
