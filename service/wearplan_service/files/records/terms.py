"""Turns a table of terms, such as a storeroom's export, into each part's terms."""

from collections.abc import Callable, Sequence
from typing import Any

from wearplan.wording.quantities import plural
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.units import conversion, split_unit
from wearplan_service.files.fields.words import key
from wearplan_service.files.findings import Origin
from wearplan_service.files.formats.cells import folded, quoted
from wearplan_service.messages.terms import BadTerms
from wearplan_service.settings import Settings
from wearplan_service.settings.files import TERM_FIELDS, FieldName
from wearplan_service.times import to_moment, to_seconds

Terms = dict[str, dict[str, Any]]
"""The terms of each part, by their keys in the settings."""

_WORDED = ("model", "method", "policy")
_PERIODS = ("lead_time", "horizon", "look_ahead")
_AGES = ("max_age", "present_interval")
_STOCKS = ("on_hand", "on_order")
_PLACES = ("storeroom", "store", "bin", "location", "warehouse", "site", "plant", "lot", "batch", "sloc")


def read_terms(
    tables: Sequence[Table], settings: Settings, wanted: Callable[[str], bool]
) -> tuple[Terms, dict[str, Origin]]:
    """The terms of the parts that are `wanted`, and the row that last gave each part's."""
    terms: Terms = {}
    origins: dict[str, Origin] = {}
    for table in tables:
        units = {name: named for name in (*_PERIODS, *_AGES) if (named := table.take_units(name))}
        columns = {name: _converted(table, name) for name in TERM_FIELDS if table.has(name)}
        # A storeroom lists a part once for each place where it is kept.
        by_place = any(place in key(header) for header in table.layout.unused.values() for place in _PLACES)
        own: Terms = {}
        for index, name in enumerate(table.names("part")):
            part, row = settings.part_named(name or ""), table.rows[index]
            if not part:
                table.refuse(index, f"{table.layout.title('part')}: is required")
            elif not wanted(part):
                table.faults.pop(index, None)
                table.result.note("other_part", row, quoted(part))
                continue
            if index in table.faults:
                continue
            given = {
                term: _in_parts_unit(
                    table, term, column[index], units[term][index] if term in units else None, settings, part
                )
                for term, column in columns.items()
                if column[index] is not None
            }
            if given == own.get(part) and not by_place:
                table.result.note("duplicate", row, f"the same as {origins[part]}")
                continue
            merged = _merged(table, index, own.get(part, {}), given, by_place)
            if merged is not None and _is_valid(table, index, settings, part, terms.get(part, {}) | merged):
                own[part], origins[part] = merged, Origin(table.result, row)
                table.result.used += 1
        for part, given in own.items():
            terms[part] = terms.get(part, {}) | given
        table.close()
    return {part: given for part, given in terms.items() if given}, origins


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


def _merged(
    table: Table, index: int, earlier: dict[str, Any], given: dict[str, Any], by_place: bool
) -> dict[str, Any] | None:
    """Two rows of one part must agree, except that the stocks of several places add up."""
    merged = earlier | given
    for term in earlier.keys() & given.keys():
        if by_place and term in _STOCKS:
            merged[term] += earlier[term]
            table.result.assume("Where a part has several rows, their stocks were added up.")
        elif term == "counted_at":
            merged[term] = max(earlier[term], given[term])
        elif earlier[term] != given[term]:
            table.refuse(index, f"{table.layout.title(term)}: an earlier row gives {earlier[term]}")
            return None
    return merged


def _is_valid(table: Table, index: int, settings: Settings, part: str, given: dict[str, Any]) -> bool:
    try:
        settings.with_terms({part: given})
    except BadTerms as fault:
        table.refuse(index, f"{table.layout.title(fault.field or 'part')}: {fault.reason}")
        return False
    return True
