"""Turns tables of ages into each part's life table."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import repeat

import numpy as np

from wearplan.arrays import Floats
from wearplan_service.errors import Refusal
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.vocabulary import Meaning, split_unit
from wearplan_service.files.findings import errors_naming
from wearplan_service.files.records.outcomes import outcomes
from wearplan_service.planning.offline import LifeTable
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FieldName

MAX_AGE = 1e15
MAX_COUNT = 10**9

_FAILED, _UNFAILED, _ENDED, _NEITHER = range(4)
_STATES: dict[Meaning | None, int] = {
    "failed": _FAILED,
    "repaired": _FAILED,
    "unfailed": _UNFAILED,
    "running": _UNFAILED,
    "replaced": _ENDED,
    "removed": _ENDED,
}
_SERVING: dict[Meaning | None, int] = {"yes": 1, "running": 1, "no": 0, "removed": 0, "replaced": 0, None: -1}
_SAID_AS: dict[Meaning, str] = {
    "unfailed": "not failed",
    "replaced": "taken out unfailed",
    "removed": "taken out unfailed",
    "repaired": "failed",
}


def life_tables(tables: Sequence[Table], settings: Settings) -> dict[str, LifeTable]:
    pieces: dict[str, list[LifeTable]] = defaultdict(list)
    units: dict[str, tuple[str, str]] = {}
    for table in tables:
        unit = split_unit(table.layout.title("age"))[1]
        with errors_naming(table.result.name):
            found = list(_by_part(table, settings))
        for part, lives in found:
            pieces[part].append(lives)
            if unit and not settings.of(part).unit:
                other, where = units.setdefault(part, (unit, table.result.name))
                if other != unit:
                    raise Refusal(
                        f"{where} counts in {other}s and {table.result.name} in {unit}s; set `unit`"
                    )
        table.close()
    return {
        part: own[0] if len(own) == 1 else LifeTable._make(map(np.concatenate, zip(*own, strict=True)))
        for part, own in pieces.items()
    }


def _by_part(table: Table, settings: Settings) -> Iterator[tuple[str, LifeTable]]:
    parts = table.names("part") if table.has("part") else [table.default_part] * len(table.rows)
    codes = {part: code for code, part in enumerate(dict.fromkeys(parts))}
    code = np.fromiter(map(codes.__getitem__, parts), np.int64, len(parts))

    def ages(name: FieldName) -> Floats:
        factors = np.array([table.age_factor(name, settings.of(part or ""), dated=False) for part in codes])
        given: Floats = np.array(table.numbers(name), float)
        given *= factors[code]
        return given

    age = ages("age")
    entry = np.nan_to_num(ages("entry")) if table.has("entry") else np.zeros(len(age))
    count = np.array(table.numbers("count"), float) if table.has("count") else np.ones(len(age))
    count[np.isnan(count)] = 1
    state = np.fromiter(map(_STATES.get, outcomes(table, _SAID_AS), repeat(_NEITHER)), np.int8)
    serving = np.full(len(age), -1)
    if table.has("in_service"):
        serving = np.array([_SERVING.get(meaning, 2) for meaning in table.meanings("in_service")], np.int8)

    title, whole = table.layout.title, (count >= 0) & (count <= MAX_COUNT) & (count % 1 == 0)
    for wrong, detail in (
        (code == codes.get(None, -1), f"{title('part')}: is required"),
        (np.isnan(age), f"{title('age')}: is required"),
        ((age < 0) | (age > MAX_AGE), f"{title('age')}: must be from 0 to {MAX_AGE:g}"),
        (state == _NEITHER, "the row must say whether the unit failed"),
        ((entry < 0) | (entry > age), f"{title('entry')}: must be from 0 to the age"),
        (~whole, f"{title('count')}: must be a whole number from 0 to {MAX_COUNT:,}"),
        (serving == 2, f"{title('in_service')}: must be yes or no"),
        ((serving == 1) & (state == _FAILED), "a unit cannot have failed and be in service"),
    ):
        for index in np.flatnonzero(wrong).tolist():
            table.refuse(index, detail)

    good = np.delete(np.arange(len(age)), list(table.faults))
    table.result.used += len(good)
    for index in good[(age[good] == 0) & (state[good] == _FAILED)].tolist():
        table.result.note("zero_life", table.rows[index], "it failed at age 0")
    good = good[np.argsort(code[good], kind="stable")]
    in_service = np.where(serving < 0, state == _UNFAILED, serving == 1)
    columns = (age[good], state[good] == _FAILED, entry[good], count[good].astype(np.int64), in_service[good])
    edges = np.searchsorted(code[good], np.arange(len(codes) + 1)).tolist()
    for part, start, end in zip(codes, edges, edges[1:], strict=False):
        if part and start < end:
            yield part, LifeTable._make(column[start:end] for column in columns)
