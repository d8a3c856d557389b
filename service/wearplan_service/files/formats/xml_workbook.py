"""Opens Excel's XML Spreadsheet 2003, which Maximo and other systems export under the name `.xls`."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring

from wearplan_service.files.formats.cells import Cell, Sheet, to_cell
from wearplan_service.files.formats.file import File, damage_refused
from wearplan_service.files.formats.grid import Grid

_SPACE = "urn:schemas-microsoft-com:office:spreadsheet"


def recognises(file: File) -> bool:
    return file.start.startswith("<") and _SPACE in file.start and "<html" not in file.start.lower()


def sheets(file: File) -> Iterator[Sheet]:
    with damage_refused():
        pages = fromstring(file.text("a workbook").lstrip("\ufeff \t\r\n")).findall("{*}Worksheet")
        grids = list(map(_grid, pages))
    for page, grid in zip(pages, grids, strict=True):
        hidden = "Hidden" in page.findtext("{*}WorksheetOptions/{*}Visible", "")
        yield Sheet(grid.numbered(), title=_get(page, "Name") or "Sheet", hidden=hidden, assumed=file.assumed)


def _grid(page: Element) -> Grid:
    grid, number = Grid(), 0
    for row in page.iterfind("{*}Table/{*}Row"):
        number = int(_get(row, "Index") or number + 1)
        for cell in row.iterfind("{*}Cell"):
            at, down, across = (int(_get(cell, name) or 0) for name in ("Index", "MergeDown", "MergeAcross"))
            grid.append(number, _value(cell.find("{*}Data")), at=at - 1, rows=down + 1, columns=across + 1)
    return grid


def _value(data: Element | None) -> Cell:
    if data is None:
        return ""
    text, kind = "".join(data.itertext()), _get(data, "Type")
    if kind == "DateTime" and text.startswith("1899-12-31T"):  # a time of day alone
        return text[11:]
    return to_cell(float(text)) if kind == "Number" and text.strip() else text


def _get(element: Element, name: str) -> str | None:
    return element.get(f"{{{_SPACE}}}{name}") or element.get(name)
