"""Opens the tables of a web page. Many systems export one under the name `.xls`, and SAP as MHTML."""

import email
import email.policy
import re
from collections.abc import Iterator
from html.parser import HTMLParser

from wearplan_service.errors import Refusal
from wearplan_service.files.formats.cells import MAX_COLUMNS, Cell, Sheet, too_many_columns
from wearplan_service.files.formats.file import File, damage_refused
from wearplan_service.files.formats.grid import Grid

_MAX_NESTING = 32


def recognises(file: File) -> bool:
    return bool(re.match(r"<[?!a-z]", file.start, re.IGNORECASE) or _is_mhtml(file))


def sheets(file: File) -> Iterator[Sheet]:
    page = _Page()
    with damage_refused():
        for text in _mhtml_pages(file) if _is_mhtml(file) else [file.text("a web page")]:
            page.feed(text)
        page.close()
    if page.open_tables and not page.ended:
        raise Refusal("the page ends in the middle of a table, so the file is cut short")
    tables = [table for table in page.tables if table.rows]
    if not tables:
        raise Refusal("this is HTML or XML with no table in it; save it as CSV or xlsx")
    for number, table in enumerate(tables, 1):
        title = f"table {number}" if len(tables) > 1 else None
        yield Sheet(table.numbered(), title=title, named=False, assumed=file.assumed)


def _is_mhtml(file: File) -> bool:
    return file.start[:13].lower() == "mime-version:"


def _mhtml_pages(file: File) -> Iterator[str]:
    message = email.message_from_bytes(file.whole("a web page"), policy=email.policy.default)
    return (part.get_content() for part in message.walk() if part.get_content_type() == "text/html")


class _OpenTable:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.row = 0
        self.text: list[str] | None = None
        """That of the cell being read."""
        self.spans = (1, 1)

    def end_cell(self) -> None:
        if self.text is not None:
            text: Cell = " ".join("".join(self.text).split())
            self.grid.append(max(self.row, 1), text, rows=self.spans[0], columns=self.spans[1])
        self.text = None


class _Page(HTMLParser):
    """End tags of rows and cells may be left out, and a table may lie in another's cell."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[Grid] = []
        self.open_tables: list[_OpenTable] = []
        self.ended = False
        self._unseen = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._unseen = tag in ("script", "style")
        if tag == "table":
            if len(self.open_tables) == _MAX_NESTING:
                raise Refusal(f"its tables are nested more than {_MAX_NESTING} deep")
            self.tables.append(Grid())
            self.open_tables.append(_OpenTable(self.tables[-1]))
        elif tag in ("br", "p", "div", "li"):
            self.handle_data(" ")
        elif self.open_tables and tag in ("tr", "td", "th"):
            table = self.open_tables[-1]
            table.end_cell()
            if tag == "tr":
                table.row += 1
            else:
                table.text, table.spans = [], (_span(attrs, "rowspan"), _span(attrs, "colspan"))
                if table.spans[1] > MAX_COLUMNS:
                    raise too_many_columns()

    def handle_endtag(self, tag: str) -> None:
        self._unseen = False
        self.ended |= tag in ("body", "html")
        if self.open_tables and tag in ("td", "th", "tr", "table", "body", "html"):
            self.open_tables[-1].end_cell()
            if tag == "table":
                self.open_tables.pop()

    def handle_data(self, data: str) -> None:
        if self.open_tables and not self._unseen and (text := self.open_tables[-1].text) is not None:
            text.append(data)


def _span(attrs: list[tuple[str, str | None]], name: str) -> int:
    value = (dict(attrs).get(name) or "").strip()
    return max(int(value), 1) if value.isdecimal() and len(value) < 9 else 1
