"""Opens an xlsx workbook's sheets, with each cell as the spreadsheet shows it."""

import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from posixpath import join, normpath
from typing import IO
from xml.etree.ElementTree import Element, ParseError, fromstring
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from wearplan_service.errors import Refusal
from wearplan_service.files.formats.cells import MAX_BYTES, MAX_WHOLE_BYTES, Cell, Row, Sheet, to_cell

MAX_CELLS = 50_000_000
_MAX_INDEX_BYTES = 32 * 2**20
_ROW = re.compile(rb"""\sr=["'][A-Za-z]*(\d+)""")
_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]+)""")
_ERROR = re.compile(rb'\sr="([A-Z]+)(\d+)"[^<>]*?\st="e"')
_DAMAGE = (CalamineError, BadZipFile, ParseError, zlib.error, LookupError, ValueError, EOFError, RuntimeError)

_Marks = dict[int, list[tuple[int, int | None]]]
"""In each row, the columns that show leading zeros, with their widths, or that show an error."""


def workbook_sheets(stream: IO[bytes]) -> Iterator[Sheet]:
    with _damage_refused():
        archive = ZipFile(stream)
        if "xl/workbook.xml" not in archive.namelist():
            raise Refusal("this is a zip archive, but not an xlsx workbook; save it as xlsx or CSV")
        if stream.seek(0, 2) > MAX_WHOLE_BYTES or sum(one.file_size for one in archive.filelist) > MAX_BYTES:
            limits = f"{MAX_WHOLE_BYTES >> 20} MiB, or {MAX_BYTES >> 30} GiB unpacked"
            raise Refusal(f"a workbook may hold {limits}, at most; save it as CSV")
        members, digits = _members(archive), _padded_styles(archive)
        stream.seek(0)
        book = CalamineWorkbook.from_filelike(stream)
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            rows = _rows(book, sheet.name, archive, members, digits)
            yield Sheet(rows, title=sheet.name, hidden=sheet.visible != SheetVisibleEnum.Visible)


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in the Rust reader arrives as a BaseException that cannot be imported.
        if isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException":
            raise Refusal(f"the workbook is damaged ({error})") from None
        raise


def _rows(
    book: CalamineWorkbook, title: str, archive: ZipFile, members: dict[str, str], digits: dict[bytes, int]
) -> Iterator[Row]:
    with _damage_refused():
        marks = _survey(archive, members[title], digits)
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
            for column, width in marks.pop(row, ()):
                if not 0 <= (at := column - left) < len(cells):
                    continue
                if width is None:
                    cells[at] = "#ERROR!"
                elif str(cells[at]).isdigit():
                    cells[at] = str(cells[at]).zfill(width)
            if row in merging:
                carried |= {at: (merges.get((row, at + left), -1), cell) for at, cell in enumerate(cells)
                            if (row, at + left) in merges}  # fmt: skip
            for at, (last, cell) in carried.items():
                if row <= last:
                    cells[at] = cell
            yield row + 1, cells


def _survey(archive: ZipFile, member: str, digits: dict[bytes, int]) -> _Marks:
    """Finds what the reader passes over, and refuses a sheet that it would fill memory with.

    The reader lays out the whole rectangle, so one stray cell in a far corner would take gigabytes.
    """
    styled = re.compile(rb'\sr="([A-Z]+)(\d+)"[^<>]*?\ss="(%b)"(?![^<>]*\st="[si])' % b"|".join(digits))
    marks: _Marks = {}
    height = width = 0
    with archive.open(member) as xml:
        rest = b""
        while block := xml.read(2**22):
            text, _, rest = (rest[-1000:] + block).rpartition(b"<")
            height = max(height, *map(int, set(_ROW.findall(text))), 0)
            width = max(width, *map(_column_number, set(_COLUMN.findall(text))), 0)
            if height * width > MAX_CELLS:
                raise Refusal(
                    f"the sheet spans more than {MAX_CELLS:,} cells (to row {height:,}, column {width:,}); "
                    "clear any stray cells, or save it as CSV"
                )
            for letters, row, style in styled.findall(text) if digits else ():
                marks.setdefault(int(row) - 1, []).append((_column_number(letters) - 1, digits[style]))
            for letters, row in _ERROR.findall(text) if b' t="e"' in text else ():
                marks.setdefault(int(row) - 1, []).append((_column_number(letters) - 1, None))
    return marks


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
