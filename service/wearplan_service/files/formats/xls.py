"""Opens a workbook of Excel 97 to 2003, with each cell as the spreadsheet shows it."""

import io
import re
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from wearplan_service.errors import Refusal
from wearplan_service.files.formats.cells import Cell, Row, Sheet, to_cell
from wearplan_service.files.formats.file import File, damage_refused

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_DATE, _BOOLEAN, _ERROR = 3, 4, 5  # xlrd's types of cell


def recognises(file: File) -> bool:
    return file.head.startswith(b"\xd0\xcf\x11\xe0")


def sheets(file: File) -> Iterator[Sheet]:
    import xlrd

    content = file.whole("a workbook")
    if _ENCRYPTED in content:
        raise Refusal("the workbook has a password; save it without one")
    with damage_refused():
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    for sheet in book.sheets():
        yield Sheet(_rows(book, sheet), title=sheet.name, hidden=bool(sheet.visibility))


def _rows(book: Any, sheet: Any) -> Iterator[Row]:
    with damage_refused():
        # A cell merged down a column belongs to each of its rows.
        merges = {(top, left): bottom for top, bottom, left, _ in sheet.merged_cells if bottom > top + 1}
        carried: dict[int, tuple[int, Cell]] = {}
        for row in range(sheet.nrows):
            cells = [_value(book, cell) for cell in sheet.row(row)]
            carried = {at: merged for at, merged in carried.items() if row < merged[0]}
            carried |= {at: (merges[row, at], cell) for at, cell in enumerate(cells) if (row, at) in merges}
            for at, (_, cell) in carried.items():
                cells += [""] * (at + 1 - len(cells))
                cells[at] = cell
            if any(cells):
                yield row + 1, cells


def _value(book: Any, cell: Any) -> Cell:
    if cell.ctype == _DATE and "[h" in _format(book, cell).lower():
        return to_cell(timedelta(cell.value))
    if cell.ctype == _DATE:
        from xlrd.xldate import xldate_as_datetime

        moment = xldate_as_datetime(round(cell.value * 86_400) / 86_400, book.datemode)
        return str(moment.time() if cell.value < 1 else moment).removesuffix(" 00:00:00")
    if cell.ctype in (_BOOLEAN, _ERROR):
        return "#ERROR!" if cell.ctype == _ERROR else str(bool(cell.value))
    value = to_cell(cell.value)
    if (
        isinstance(cell.value, float)
        and str(value).isdigit()
        and re.fullmatch("0{2,30}", _format(book, cell))
    ):
        return str(value).zfill(len(_format(book, cell)))
    return value


def _format(book: Any, cell: Any) -> str:
    form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return (form and form.format_str) or ""
