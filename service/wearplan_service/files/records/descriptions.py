"""Reads what sets each row's unit apart from the others of its part: its attributes and its size."""

from collections.abc import Sequence
from typing import Any

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.layout import named_field
from wearplan_service.files.fields.numbers import is_number, settle_decimal, to_number
from wearplan_service.files.fields.table import Table
from wearplan_service.files.formats.cells import Cell, is_nothing, quoted, tidy
from wearplan_service.messages.attributes import MAX_ATTRIBUTES, parse_attributes, size_fault
from wearplan_service.settings.files import FieldName

Value = float | str | None


def descriptions(table: Table) -> dict[FieldName, Sequence[Any]]:
    """The columns `attributes` and `size` of the rows' events, where the table has them."""
    columns: dict[FieldName, Sequence[Any]] = {"size": sizes(table)} if table.has("size") else {}
    if named := attributes(table):
        rows = (zip(named, values, strict=True) for values in zip(*named.values(), strict=True))
        columns["attributes"] = [
            {name: value for name, value in row if value is not None} or None for row in rows
        ]
    return columns


def attributes(table: Table) -> dict[str, list[Value]]:
    """Each attribute's column. A cell that cannot be used gets a warning, and its row still counts."""
    names = table.layout.named
    if len(names) > MAX_ATTRIBUTES and not table.exact:
        raise Refusal(f"a table may have {MAX_ATTRIBUTES} attributes at most, not {len(names):,}")
    return {name: _attribute(table, name) for name in names}


def sizes(table: Table) -> list[float | None]:
    def size(cell: Cell) -> float:
        number = to_number(cell, table.decimal)
        if fault := size_fault(number):
            raise ValueError(fault[1])
        return number

    return table.each("size", size, warning="bad_attribute")


def _attribute(table: Table, name: str) -> list[Value]:
    """A column that is mostly numbers holds numbers, and any other holds text."""
    field = named_field(name)
    texts = [text for text in map(tidy, table.cells(field)) if not is_nothing(text)]
    numeric = 2 * sum(map(is_number, texts)) > len(texts)
    mark = table.result.options.decimal or "."
    if numeric and not table.exact and not table.result.options.decimal:
        mark, _ = settle_decimal(table.column(field).distinct, table.delimiter)

    def value(cell: Cell) -> float | str:
        if table.exact:
            return cell  # JSON says itself which values are numbers
        given = to_number(cell, mark) if numeric else table.spellings.of(field, str(cell), as_typed=False)
        if faults := parse_attributes({name: given})[1]:
            raise ValueError(faults[0][1])
        return given

    if faults := parse_attributes({name: 0})[1]:
        raise Refusal(f"the attribute {quoted(name)} {faults[0][1]}")
    return table.each(field, value, warning="bad_attribute")
