"""Finds the header among a sheet's first rows, and finds the column that a setting names."""

from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.headers import KNOWN_HEADERS, header_key, header_keys
from wearplan_service.files.fields.numbers import is_number
from wearplan_service.files.fields.units import split_unit
from wearplan_service.files.fields.words import key
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.formats.cells import (
    MAX_COLUMNS,
    Cell,
    Row,
    Sheet,
    folded,
    quoted,
    tidy,
    too_many_columns,
)
from wearplan_service.settings.files import FileSettings

MAX_TITLE_ROWS = 100
_SAMPLE_ROWS = 1000


def header_and_first_rows(result: SheetResult, sheet: Sheet) -> tuple[list[str], list[Row]]:
    """The header is empty if the sheet is."""
    options = result.options
    head = list(islice(sheet.rows, _SAMPLE_ROWS + (options.header_row or 0)))
    if any(len(cells) > MAX_COLUMNS for _, cells in head):
        raise too_many_columns()
    if sheet.header is not None:
        if head and not sheet.header:
            raise Refusal("no header was found")
        return list(map(tidy, sheet.header)), head
    if (at := _find_header(head, options)) is None:
        if head and (options.header_row or any(any(cells) for _, cells in head)):
            raise Refusal("no header was found; see `header_row`")
        return [], []
    if not options.header_row and all(map(is_number, " ".join(map(tidy, head[at][1])).split())):
        raise Refusal("it has no header; add a first line that names the columns, such as `age,failed`")
    result.rows += at
    for row in head[:at]:
        result.note_not_a_record(row)
    header, rows = list(map(tidy, head[at][1])), head[at + 1 :]
    if len(rows) > 1 and (merged := _with_units(header, rows[0][1])):
        result.rows += 1
        result.note_not_a_record(rows[0])
        return merged, rows[1:]
    return header, rows


def _find_header(head: Sequence[Row], options: FileSettings) -> int | None:
    """The index of the first row that has the most known headers, or else the most cells."""
    if options.header_row:
        return next((at for at, (number, _) in enumerate(head) if number == options.header_row), None)
    told = {header_key(name) for names in options.columns.values() for name in names if name}

    def score(at: int) -> tuple[int, int]:
        cells = [text for text in map(tidy, head[at][1]) if text]
        names = {min(found) for text in cells if (found := header_keys(text) & KNOWN_HEADERS)}
        # A row of data can hold words such as `Failure`, but it holds a number or a date too.
        worded = sum(not text[0].isdigit() for text in cells)
        known = len(names) + 2 * len(told.intersection(map(header_key, cells))) - (len(cells) - worded)
        return (known, worded) if worded > 1 else (min(known, 1), worded)

    filled = [at for at, (_, cells) in enumerate(head[: MAX_TITLE_ROWS + 1]) if any(map(tidy, cells))]
    scores = {at: score(at) for at in filled}
    best = max(filled, key=scores.__getitem__, default=None)
    if best is None or scores[best][0] > 1:
        return best
    late = (at for at in range(MAX_TITLE_ROWS + 1, min(len(head), 300)) if score(at)[0] > 1)
    if scores[best][0] < 1 and (at := next(late, None)) is not None:
        raise Refusal(
            f"no header is in the first {MAX_TITLE_ROWS + 1} rows; "
            f"if it is row {head[at][0]}, set `header_row = {head[at][0]}`"
        )
    # Among rows of equal width, one with a known header is likelier than a title.
    return max(filled, key=lambda at: scores[at][::-1] if scores[at][1] == 1 else (scores[at][1], 0))


def _with_units(header: Sequence[str], below: Sequence[Cell]) -> list[str] | None:
    """The header with each unit in brackets, if the row below it holds nothing but units."""
    units = [tidy(cell).strip("()[]-") for cell in below]
    known = [split_unit(unit)[1] and not split_unit(unit)[0] for unit in units]
    signs = [len(unit) == 1 and not unit.isalnum() for unit in units]
    if not any(known) or not all(
        one or sign or not unit for unit, one, sign in zip(units, known, signs, strict=True)
    ):
        return None
    return [
        f"{name} ({unit})" if unit else name
        for name, unit in zip_longest(header, units[: len(header)], fillvalue="")
    ]


def find_column(header: Sequence[str], name: str) -> int | None:
    """The closest spelling wins."""
    for spelling, wanted in (
        (tidy, tidy(name)),
        (folded, folded(name)),
        (key, key(name)),
        (header_key, key(name)),
    ):
        found = [at for at, title in enumerate(header) if spelling(title) == wanted]
        if len(found) > 1:
            raise Refusal(f"{len(found)} columns are headed {quoted(name)}; rename all but one")
        if found:
            return found[0]
    return None


def column_of(header: Sequence[str], name: str, setting: str) -> int:
    """The column that a setting names, which must exist."""
    if (at := find_column(header, name)) is None:
        raise Refusal(f"`{setting}` names the column {quoted(name)}, but the columns are {listed(header)}")
    return at


def listed(names: Iterable[str], most: int = 30) -> str:
    shown = [quoted(name) for name in names if name]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")
