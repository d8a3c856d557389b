"""Gathers the columns that a sheet's layout wants, and sets aside the rows that are not records."""

import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from wearplan_service.files.fields.numbers import is_number
from wearplan_service.files.fields.rules import RowFilter
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.formats.cells import (
    MAX_ROWS,
    Cell,
    Row,
    Unreadable,
    folded,
    quoted,
    tidy,
    too_many_rows,
)
from wearplan_service.settings.files import FieldName

Progress = Callable[[str], None]

_CHUNK = 2000
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt)\b[\w ]{0,12}:?")
_FOOTER = re.compile(r"#.*|\(?\d+ (rows?|records?)\b.*|(end of|page|printed|generated|exported)\b.*|[-=_ ]+")


class Column(NamedTuple):
    cells: list[Cell]
    distinct: dict[Cell, Cell]
    """Equal cells are held once, and converted once."""


def load(
    rows: Iterator[Row], kept: RowFilter, progress: Progress, *, keyed: bool
) -> tuple[Sequence[int], dict[FieldName, Column]]:
    """The numbers of the rows that are records, and their cells. `keyed` rows have no titles among them."""
    layout, result = kept.layout, kept.result
    numbers, width = array("l"), len(layout.header)
    columns = {field: Column([], {}) for field in (*layout.columns, *kept.ruled) if field != "status"}
    # Only a row that starts in one of these ways needs a closer look.
    odd = re.compile(rf"\W|$|{re.escape(layout.header[0])}|{_TOTAL.pattern}|{_FOOTER.pattern}", re.IGNORECASE)

    while chunk := list(islice(rows, _CHUNK)):
        result.rows += len(chunk)
        if result.rows > MAX_ROWS:
            raise too_many_rows()
        records = list(map(itemgetter(1), chunk))
        if set(map(len, records)) != {width} or any(map(odd.match, map(str, {one[0] for one in records}))):
            fitted = (
                row
                if len(row[1]) == width and not odd.match(str(row[1][0]))
                else _fitted(row, layout.header, result, keyed)
                for row in chunk
            )
            chunk = list(filter(None, fitted))
        chunk = kept.kept(chunk)
        numbers.extend(map(itemgetter(0), chunk))
        records = list(map(itemgetter(1), chunk))
        for field, column in columns.items():
            cells = _joined(records, layout.columns.get(field, ()))
            if field in kept.ruled:
                at = width + kept.ruled.index(field)
                cells = [record[at] or cell for record, cell in zip(records, cells, strict=True)]
            column.cells.extend(map(column.distinct.setdefault, cells, cells))
        progress(f"Reading {result.name}: {result.rows:,} rows")
    return numbers, columns


def note_not_a_record(result: SheetResult, row: Row) -> None:
    number, cells = row
    result.note("not_a_record", number, next((quoted(cell) for cell in cells if tidy(cell)), "blank"))


def _joined(records: list[Sequence[Cell]], places: tuple[int, ...]) -> list[Cell]:
    if len(places) == 1:
        return list(map(itemgetter(*places), records))
    return [" ".join(str(record[at]) for at in places).strip() for record in records]


def _fitted(row: Row, header: list[str], result: SheetResult, keyed: bool) -> Row | None:
    """The row at the header's width, if it is a record."""
    number, cells = row
    if isinstance(cells, Unreadable):
        result.note("bad_row", number, cells.reason)
    elif not any(cells) or not (keyed or _is_record(cells, header)):
        note_not_a_record(result, row)
    elif any(map(tidy, cells[len(header) :])):
        result.note("bad_row", number, f"{len(cells)} cells under {len(header)} headers")
    else:
        return number, [*cells[: len(header)], *[""] * (len(header) - len(cells))]
    return None


def _is_record(cells: Sequence[Cell], header: list[str]) -> bool:
    if not any(tidy(cell) for cell, name in zip(cells, header, strict=False) if name):
        return False  # a stray note beside the table
    texts = filter(None, map(folded, cells))
    label, second = next(texts, None), next(texts, None)
    if label is None or (second is None and _FOOTER.fullmatch(label)):
        return False
    if _TOTAL.fullmatch(label):
        return not all(map(is_number, filter(None, (second, *texts))))
    if set(label) <= set("-="):
        return not all(set(text) <= set("-=") for text in (second or "", *texts))
    return not all(folded(cell) == folded(name) for cell, name in zip(cells, header, strict=False))
