"""Opens an OpenDocument spreadsheet, as LibreOffice saves it.

The format counts its repeated empty rows and cells. A reader that laid them all out would fill memory
for one stray cell, so this one passes over them.
"""

import re
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from wearplan_service.files.formats.cells import (
    MAX_COLUMNS,
    MAX_ROWS,
    UNSAVED,
    Cell,
    Sheet,
    to_cell,
    too_many_rows,
)
from wearplan_service.files.formats.file import File, damage_refused
from wearplan_service.files.formats.grid import Grid

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
_MOST_REPEATED = 1_000_000  # cells with content that a sheet may give by a count alone


def recognises(file: File) -> bool:
    if not file.head.startswith(b"PK\3\4"):
        return False
    with damage_refused():
        return "content.xml" in file.archive().namelist()


def sheets(file: File) -> Iterator[Sheet]:
    with damage_refused(), file.archive().open("content.xml") as xml:
        found = list(_read(xml))
    yield from found


def _read(xml: IO[bytes]) -> Iterator[Sheet]:
    hidden_styles = set()
    grid, number, repeated = Grid(), 1, 0
    for _, element in iterparse(xml):
        if element.tag == f"{_STYLE}style":
            if any(child.get(f"{_TABLE}display") == "false" for child in element):
                hidden_styles.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table-row":
            count, cells = _count(element, "number-rows-repeated"), list(_filled_cells(element))
            repeated += (count - 1) * len(cells)
            if repeated > _MOST_REPEATED or len(grid.rows) > MAX_ROWS:
                raise too_many_rows()
            for row in range(number, number + count) if cells else ():
                for at, cell, rows in cells:
                    grid.append(row, cell, at=at, rows=rows)
            number += count
            element.clear()
        elif element.tag == f"{_TABLE}table":
            hidden = element.get(f"{_TABLE}style-name") in hidden_styles
            yield Sheet(grid.numbered(), title=element.get(f"{_TABLE}name") or "Sheet", hidden=hidden)
            grid, number = Grid(), 1
            element.clear()


def _filled_cells(row: Element) -> Iterator[tuple[int, Cell, int]]:
    """Each one's column, value and the rows that it spans. Those far to the right close up."""
    at = 0
    for element in row:
        count = _count(element, "number-columns-repeated")
        if (cell := _value(element)) != "" and element.tag == f"{_TABLE}table-cell":
            for place in range(at, at + min(count, MAX_COLUMNS + 1)):
                yield place, cell, _count(element, "number-rows-spanned")
        at += count if cell != "" else min(count, max(MAX_COLUMNS // 2 - at, 1))


def _value(cell: Element) -> Cell:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = " ".join(map(_text, cell.iterfind(f"{_TEXT}p")))
    if shown.startswith(("#", "Err:")) and cell.get(f"{_TABLE}formula"):
        return "#ERROR!"
    if not (kind or shown) and cell.get(f"{_TABLE}formula") and cell.find(f"{_TEXT}p") is None:
        return UNSAVED
    if kind in ("float", "currency", "percentage") and not re.fullmatch(r"0\d+", shown):
        return to_cell(float(cell.get(f"{_OFFICE}value", "")))
    if kind == "time" and (
        clock := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", cell.get(f"{_OFFICE}time-value", ""))
    ):
        return ":".join(clock.groups())
    return cell.get(f"{_OFFICE}{kind}-value", shown) if kind in ("date", "boolean") else shown


def _text(element: Element) -> str:
    """An element with nothing in it is a run of spaces, a tab or a line break."""
    inner = ((_text(child) or " ") + (child.tail or "") for child in element)
    return (element.text or "") + "".join(inner)


def _count(element: Element, name: str) -> int:
    return max(int(element.get(f"{_TABLE}{name}", "1")), 1)
