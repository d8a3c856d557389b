"""Turns a table of terms, such as a storeroom's export, into each part's terms."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any

from wearplan.wording.quantities import plural
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.units import conversion, split_unit
from wearplan_service.files.findings import Origin, errors_naming
from wearplan_service.files.formats.cells import folded, quoted
from wearplan_service.files.records.stock_rows import StockRows
from wearplan_service.messages.terms import BadTerms
from wearplan_service.settings import Settings
from wearplan_service.settings.files import TERM_FIELDS, FieldName
from wearplan_service.times import to_moment, to_seconds

Terms = dict[str, dict[str, Any]]
"""The terms of each part, by their keys in the settings."""

_Rows = dict[int, dict[str, Any]]
"""The terms that each of a part's records gives, by its index."""

_WORDED = ("model", "method", "policy")
_PERIODS = ("lead_time", "horizon", "look_ahead")
_AGES = ("max_age", "present_interval")
_STOCKS = ("on_hand", "on_order")
_OF_SEVERAL_PLACES: dict[str, Callable[[list[Any]], Any]] = dict.fromkeys((*_STOCKS, "min_stock"), sum)
_OF_SEVERAL_PLACES |= {"price": lambda prices: fmean([*filter(None, prices)] or [0]), "lead_time": max}


def read_terms(
    tables: Sequence[Table], settings: Settings, planned: Callable[[], set[str]], *, keep_all: bool
) -> tuple[Terms, dict[str, Origin]]:
    """Each part's terms, and the row that last gave them. `planned` gives the parts that have records."""
    terms: Terms = {}
    origins: dict[str, Origin] = {}
    for table in tables:
        with errors_naming(table.result.name):
            stock = StockRows(table)
            stock.note_other_measures()
            parts = [settings.part_named(name or "") for name in table.names("part")]
            unmatched = [
                index for index, part in enumerate(parts) if part and planned() and part not in planned()
            ]
            for index in () if keep_all else unmatched:
                table.result.note("other_part", table.rows[index], quoted(parts[index]))
            wanted = sorted(set(range(len(parts))).difference(() if keep_all else unmatched))
            for part, rows in _rows_by_part(table, stock, parts, wanted, settings).items():
                given = _merged(table, rows, stock.by_place)
                if _is_valid(table, rows, settings, part, terms.get(part, {}) | given):
                    terms[part], origins[part] = (
                        terms.get(part, {}) | given,
                        Origin(table.result, table.rows[max(rows)]),
                    )
                    table.result.used += len(rows)
            for question in stock.likely_items(planned() - set(parts), unmatched):
                table.result.ask(question)
        table.faults = {index: table.faults[index] for index in wanted if index in table.faults}
        table.close()
    return {part: given for part, given in terms.items() if given}, origins


def _rows_by_part(
    table: Table, stock: StockRows, parts: Sequence[str], wanted: Sequence[int], settings: Settings
) -> dict[str, _Rows]:
    units = {name: named for name in (*_PERIODS, *_AGES) if (named := table.take_units(name))}
    columns = {name: _converted(table, name) for name in TERM_FIELDS if table.has(name)}
    outdated, result = stock.outdated(), table.result
    found: dict[str, _Rows] = defaultdict(dict)
    seen: dict[tuple[object, ...], int] = {}
    for index in wanted:
        part, row = parts[index], table.rows[index]
        if not part:
            table.refuse(index, f"{table.layout.title('part')}: is required")
        if index in table.faults:
            continue
        given = {
            term: _in_parts_unit(
                table, term, column[index], units[term][index] if term in units else None, settings, part
            )
            for term, column in columns.items()
            if column[index] is not None
        }
        first = seen.setdefault((part, *given.items(), stock.by_place and stock.other_cells(index)), index)
        if index in outdated:
            result.note("outdated", row, quoted(part))
        elif first != index and first not in outdated:
            result.note("duplicate", row, f"the same as {Origin(result, table.rows[first])}")
        else:
            if "on_hand" in given and (
                why := stock.unusable(index) or (given["on_hand"] < 0 and "it is below zero")
            ):
                result.note("no_stock", row, f"{quoted(part)}: {why}")
                given["on_hand"] = 0
            found[part][index] = given
    return found


def _converted(table: Table, name: FieldName) -> Sequence[Any]:
    if name == "counted_at":
        return table.times(name)
    if name == "renewals":
        return table.flags(name)
    if name == "family":
        return table.names(name)
    return table.each(name, folded) if name in _WORDED else table.amounts(name)


def _in_parts_unit(
    table: Table, term: FieldName, value: Any, unit: str | None, settings: Settings, part: str
) -> Any:
    """`unit` is the one that the cell itself names."""
    own = settings.of(part)
    if term == "counted_at":
        return to_moment(to_seconds(value, settings.timezone)).isoformat()
    if term in _STOCKS and value.is_integer():
        return int(value)
    if term not in (*_PERIODS, *_AGES) or not (given := unit or table.unit(term)):
        return value
    wanted = split_unit(own.meter)[1] if own.meter and term in _AGES else own.time_unit
    factor = conversion(given, wanted) if wanted else None
    if wanted and factor not in (None, 1):
        title = quoted(table.layout.title(term))
        table.result.assume(f"{title} counts in {plural(given)}, and was turned into {plural(wanted)}.")
    return value * (factor or 1)


def _merged(table: Table, rows: _Rows, by_place: bool) -> dict[str, Any]:
    """The rows of one part must agree, unless they are of several places. One that does not is refused."""
    merged: dict[str, Any] = {}
    combined = {"counted_at": max} | (_OF_SEVERAL_PLACES if by_place else {})
    for index, given in list(rows.items()):
        if term := next(
            (term for term in given.keys() - combined if merged.get(term, given[term]) != given[term]), None
        ):
            table.refuse(index, f"{table.layout.title(term)}: an earlier row gives {merged[term]}")
            del rows[index]
        else:
            merged |= given
    for term in merged.keys() & combined:
        merged[term] = combined[term]([given[term] for given in rows.values() if term in given])
    if by_place and len(rows) > 1:
        table.result.assume(
            "Where a part has several rows, their stocks were added up. It has their mean price, and their "
            "longest lead time."
        )
    return merged


def _is_valid(table: Table, rows: _Rows, settings: Settings, part: str, given: dict[str, Any]) -> bool:
    try:
        settings.with_terms({part: given})
    except BadTerms as fault:
        for index in rows:
            table.refuse(index, f"{table.layout.title(fault.field or 'part')}: {fault.reason}")
        return False
    return True
