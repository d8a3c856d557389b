"""Opens each file's sheets as tables, under the settings that match the file's name."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, get_args

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.layout import KIND_NAMES, Layout, find_header, find_layout, listed
from wearplan_service.files.fields.loading import Progress, load
from wearplan_service.files.fields.spellings import Spellings
from wearplan_service.files.fields.table import Table
from wearplan_service.files.findings import SheetResult, errors_naming
from wearplan_service.files.formats import STDIN, open_sheets
from wearplan_service.files.formats.cells import MAX_COLUMNS, Row, Sheet, quoted, tidy
from wearplan_service.files.formats.supplied import Rows
from wearplan_service.messages.events import EventMessage, EventType
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FileSettings, matching
from wearplan_service.times import to_moment

Input = Path | Rows
"""A file, or rows in memory."""

_SAMPLE = 1000


class Opened(NamedTuple):
    result: SheetResult
    sheet: Sheet
    layout: Layout | None
    """None if the sheet is left out."""
    rows: Iterator[Row]
    exact: bool = False


class Opener:
    def __init__(self, settings: Settings, now: float, progress: Progress) -> None:
        self.settings, self.progress, self.this_year = settings, progress, to_moment(now).year
        self.results: list[SheetResult] = []
        self.spellings = Spellings(settings.parts)

    def tables(self, path: Input) -> list[Table]:
        tables, titles, strangers = [], [], []
        for opened in self.sheets(path):
            result, sheet, layout = opened[:3]
            self.results.append(result)
            if layout and layout.lacking:
                # A workbook's notes and charts are left out, but not a sheet that is nearly right.
                if not sheet.title or len(layout.columns) > 1 or result.options.kind:
                    raise _lacking(result, layout, path)
                result.reading = "left out, since its columns are not known"
                strangers.append(_lacking(result, layout, path))
            elif layout:
                tables.append(self.table(opened, layout, path))
                titles.append(sheet.title)
        if strangers and not tables:
            raise strangers[0]
        for table, title in zip(tables, titles, strict=True):
            if title and sum(other.layout.kind == table.layout.kind for other in tables) > 1:
                table.default_part = tidy(title)
        return tables

    def sheets(self, path: Input) -> Iterator[Opened]:
        """Each sheet with its layout. Its rows must be read before the next is asked for."""
        name = file_name(path)
        if isinstance(path, Rows):
            with errors_naming(name):
                opened = self._laid_out(SheetResult(name, path.options), path.sheet(), supplied=True)
            yield opened
            return
        sheets = open_sheets(path, matching(self.settings.files, name).encoding)
        while True:
            with errors_naming(name if path == STDIN else str(path)):
                sheet = next(sheets, None)
            if sheet is None:
                return
            full = f"{name}:{sheet.title}" if sheet.title else name
            result = SheetResult(full, matching(self.settings.files, name, full), assumed=[*sheet.assumed])
            with errors_naming(full):
                opened = self._laid_out(result, sheet)
            yield opened

    def table(self, opened: Opened, layout: Layout, path: Input) -> Table:
        result, sheet, _, rows, exact = opened
        with errors_naming(result.name):
            numbers, columns = load(rows, layout, result, self.progress, keyed=sheet.header is not None)
        part = tidy(Path(file_name(path)).stem)
        return Table(
            result, layout, numbers, columns, part, sheet.delimiter, exact, self.spellings, self.this_year
        )

    def _laid_out(self, result: SheetResult, sheet: Sheet, *, supplied: bool = False) -> Opened:
        options = result.options
        if options.kind == "ignore" or (sheet.hidden and not options.kind):
            result.reading = "left out by `kind`" if options.kind else "left out, since it is hidden"
            return Opened(result, sheet, None, iter(()))
        head = list(islice(sheet.rows, _SAMPLE + (options.header_row or 0)))
        if any(len(cells) > MAX_COLUMNS for _, cells in head):
            raise Refusal(f"a file may have {MAX_COLUMNS:,} columns at most")

        header = None if sheet.header is None else list(map(tidy, sheet.header))
        if header is None and (at := find_header(head, options)) is not None:
            header = list(map(tidy, head[at][1]))
            result.rows += at
            for number, cells in head[:at]:
                result.note(
                    "not_a_record", number, next((quoted(one) for one in cells if tidy(one)), "blank")
                )
            head = head[at + 1 :]
        if not header:
            if head and (
                options.header_row or sheet.header is not None or any(any(cells) for _, cells in head)
            ):
                raise Refusal(
                    "no header was found" + ("" if sheet.header is not None else "; see `header_row`")
                )
            result.reading = "empty"
            return Opened(result, sheet, None, iter(()))

        if exact := not supplied and sheet.header is not None and _is_our_own(header, head):
            result.options = options = FileSettings(kind="event_log", allow_refused=options.allow_refused)
            fields = {name: (header.index(name),) for name in EventMessage.model_fields if name in header}
            layout = Layout("event_log", header, fields, None, [])  # type: ignore[arg-type]
        else:
            layout = find_layout(header, head, options, metered=is_metered(self.settings))
        result.reading = KIND_NAMES[layout.kind]
        result.assumed += _assumed(layout, options)
        return Opened(result, sheet, layout, chain(head, sheet.rows), exact)


def file_name(path: Input) -> str:
    """What the settings call a file."""
    return "stdin" if path == STDIN else path.name


def is_metered(settings: Settings) -> bool:
    return any(part.meter for part in (settings.defaults, *settings.parts.values()))


def _is_our_own(header: list[str], sample: list[Row]) -> bool:
    """JSON as the service takes it and `export` writes it. No mapping applies, and no name is tidied."""
    if "type" not in header or not EventMessage.model_fields.keys() >= set(header):
        return False
    at = header.index("type")
    types = [cells[at] in get_args(EventType) for _, cells in sample if cells]
    return all(types) and (("asset" in header and "time" in header) or "target" in header)


def _assumed(layout: Layout, options: FileSettings) -> Iterator[str]:
    guessed = [
        f"{name} = {quoted(layout.title(name))}"
        for name in layout.columns
        if name not in options.columns and layout.title(name).casefold() != name
    ]
    if guessed:
        yield f"Columns: {', '.join(guessed)}."
    filtered = {tidy(name).casefold() for name in (*options.skip, *options.keep)}
    if unused := [name for name in layout.unused if name.casefold() not in filtered]:
        yield f"Not used: {listed(unused)}."


def _lacking(result: SheetResult, layout: Layout, path: Input) -> Refusal:
    first = layout.lacking[0]
    constant = {"type": ' or `constants.type = "failed"`', "failed": " or `constants.failed = true`"}
    return Refusal(
        f"{result.name}: as {KIND_NAMES[layout.kind]}, it needs a column for "
        f"{' and '.join(layout.lacking)}. Its columns are {listed(layout.header)}.\n"
        f'Under [files."{result.name}"] in the settings, give `columns.{first} = "HEADER"`'
        f"{constant.get(first, '')}. `wearplan init {path}` starts such a file."
    )
