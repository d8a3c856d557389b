"""Opens an xlsx workbook's sheets, with each cell as the spreadsheet shows it."""

import io
import re
from collections.abc import Iterator, Sequence
from posixpath import join, normpath
from typing import IO, NamedTuple
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from wearplan_service.errors import Refusal
from wearplan_service.files.formats.cells import MAX_CELLS, UNSAVED, Cell, Row, Sheet, to_cell
from wearplan_service.files.formats.file import File, damage_refused

_MAX_INDEX_BYTES = 32 * 2**20
_ROW = re.compile(rb"""\sr=["'][A-Za-z]*(\d+)""")
_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]+)""")
_ERROR = re.compile(rb'\sr="([A-Z]+)(\d+)"[^<>]*?\st="e"')
# A formula that gave an empty text has the type "str", and an empty value.
_UNSAVED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^<>]*\st="str"[^<>]*><f[^<>]*+(?:>[^<]*+</f)?><v)[^<>]*+>'
    rb"<f[^<>]*+(?:>[^<]*+</f)?>(?:<v ?/>|<v></v>)?</c>"
)
_REFERENCE = re.compile(
    rb"""(?:(?<=\sr=["'])|(?<=mergeCell ref=["'])|(?<=\d:)(?=[A-Z]+\d+["']))([A-Za-z]*)(\d+)"""
)


class _Survey(NamedTuple):
    height: int
    width: int
    marks: dict[int, list[tuple[int, int | str]]]
    """In each row, the columns that show leading zeros, with their widths, or a text in place of a value."""


def recognises(file: File) -> bool:
    return file.head.startswith(b"PK\3\4")


def sheets(file: File) -> Iterator[Sheet]:
    with damage_refused():
        archive = file.archive()
        if "xl/workbook.xml" not in archive.namelist():
            raise Refusal("this is a zip archive, but not an xlsx workbook; save it as xlsx or CSV")
        members, digits = _members(archive), _padded_styles(archive)
        file.stream.seek(0)
        book = CalamineWorkbook.from_filelike(file.stream)
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            rows = _rows(book, sheet.name, archive, members, digits)
            yield Sheet(rows, title=sheet.name, hidden=sheet.visible != SheetVisibleEnum.Visible)


def _rows(
    book: CalamineWorkbook, title: str, archive: ZipFile, members: dict[str, str], digits: dict[bytes, int]
) -> Iterator[Row]:
    with damage_refused():
        member = members[title]
        size = archive.getinfo(member).file_size
        with archive.open(member) as xml:
            survey = _survey(xml, digits)
        # The library lays out the whole rectangle, so one stray cell in a far corner would take gigabytes.
        # A cell takes over ten bytes of XML, which tells a sheet that is nearly all empty.
        most = min(max(size, 200_000), MAX_CELLS)
        numbers: Sequence[int] = range(1, survey.height + 2**20 + 1)
        if survey.height * survey.width > most and size <= 8 * _MAX_INDEX_BYTES:
            closed_up, numbers = _without_empty_lines(archive.read(member))
            book, survey = _with_member(archive, member, closed_up), _survey(io.BytesIO(closed_up), digits)
        if survey.height * survey.width > min(20 * most, MAX_CELLS):
            raise Refusal(
                f"the sheet spans more than {min(20 * most, MAX_CELLS):,} cells ({survey.height:,} rows, "
                f"{survey.width:,} columns); clear any stray cells, or save it as CSV"
            )
        for row, cells in enumerate(_cells(book, title, survey)):
            yield numbers[row], cells


def _cells(book: CalamineWorkbook, title: str, survey: _Survey) -> Iterator[list[Cell]]:
    sheet = book.get_sheet_by_name(title)
    if sheet.start is None:
        return
    left = sheet.start[1]
    # A cell merged down a column belongs to each of its rows.
    merges = {first: last[0] for first, last in sheet.merged_cell_ranges or () if last[0] > first[0]}
    merging = {row for row, _ in merges}
    carried: dict[int, tuple[int, Cell]] = {}
    for row, values in enumerate(sheet.iter_rows()):
        cells = [value if type(value) is str else to_cell(value) for value in values]
        for column, mark in survey.marks.pop(row, ()):
            if not 0 <= (at := column - left) < len(cells):
                continue
            if isinstance(mark, str):
                cells[at] = mark
            elif str(cells[at]).isdigit():
                cells[at] = str(cells[at]).zfill(mark)
        for at, cell in enumerate(cells if row in merging else ()):
            if (row, at + left) in merges:
                carried[at] = merges[row, at + left], cell
        for at, (last, cell) in carried.items():
            if row <= last:
                cells[at] = cell
        yield cells


def _survey(xml: IO[bytes], digits: dict[bytes, int]) -> _Survey:
    """Finds the sheet's size, and what the library passes over."""
    styled = re.compile(rb'\sr="([A-Z]+)(\d+)"[^<>]*?\ss="(%b)"(?![^<>]*\st="[si])' % b"|".join(digits))
    marks: dict[int, list[tuple[int, int | str]]] = {}
    height, width, rest = 0, 0, b""
    while block := xml.read(2**22):
        text = rest[-20_000:] + block
        rest = text[max(text.rfind(b"<c "), text.rfind(b"<") - 20_000, 0) :]  # a cell may lie in two blocks
        height = max(height, *map(int, set(_ROW.findall(text))), 0)
        width = max(width, *map(_column_number, set(_COLUMN.findall(text))), 0)
        for letters, row, style in styled.findall(text) if digits else ():
            marks.setdefault(int(row) - 1, []).append((_column_number(letters) - 1, digits[style]))
        for sign, pattern, shown in ((b' t="e"', _ERROR, "#ERROR!"), (b"<f", _UNSAVED, UNSAVED)):
            for letters, row in pattern.findall(text) if sign in text else ():
                marks.setdefault(int(row) - 1, []).append((_column_number(letters) - 1, shown))
    return _Survey(height, width, marks)


def _without_empty_lines(xml: bytes) -> tuple[bytes, list[int]]:
    """The sheet with its empty rows and columns closed up, and the number that each row had."""
    used = set(_REFERENCE.findall(xml))
    rows = sorted({int(row) for _, row in used})
    columns = sorted({letters for letters, _ in used if letters}, key=_column_number)
    new_row = {row: b"%d" % place for place, row in enumerate(rows, 1)}
    new_column = {b"": b""} | {letters: _column_letters(place) for place, letters in enumerate(columns, 1)}
    return _REFERENCE.sub(lambda cell: new_column[cell[1]] + new_row[int(cell[2])], xml), rows


def _with_member(archive: ZipFile, member: str, content: bytes) -> CalamineWorkbook:
    """The workbook with one sheet's XML replaced, and the other sheets' left out."""
    with ZipFile(saved := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            if name == member or not name.startswith(("xl/worksheets/", "xl/media/")):
                copy.writestr(name, content if name == member else archive.read(name))
    saved.seek(0)
    return CalamineWorkbook.from_filelike(saved)


def _column_letters(number: int) -> bytes:
    before, last = divmod(number - 1, 26)
    return (_column_letters(before) if before else b"") + bytes([65 + last])


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:8].upper())))


def _members(archive: ZipFile) -> dict[str, str]:
    """Where each sheet is in the archive."""
    targets = {link.get("Id"): link.get("Target", "") for link in _xml(archive, "xl/_rels/workbook.xml.rels")}
    return {
        sheet.get("name", ""): normpath(join("/xl", targets[link])).lstrip("/")
        for sheet in _xml(archive, "xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
        for attribute, link in sheet.items()
        if attribute.endswith("}id")
    }


def _padded_styles(archive: ZipFile) -> dict[bytes, int]:
    """The styles that show 12 as 0012, and their widths."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = _xml(archive, "xl/styles.xml")
    widths = {
        form.get("numFmtId"): len(code)
        for form in styles.iterfind("{*}numFmts/{*}numFmt")
        if re.fullmatch("0{2,30}", code := form.get("formatCode", ""))
    }
    forms = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % index: widths[form] for index, form in enumerate(forms) if form in widths}


def _xml(archive: ZipFile, member: str) -> Element:
    with archive.open(member) as xml:
        return fromstring(xml.read(_MAX_INDEX_BYTES))
