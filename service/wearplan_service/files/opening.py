"""Opens each file's sheets as tables, under the settings that match the file's name."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, get_args

from wearplan_service.errors import Refusal
from wearplan_service.files.account import Account, placed
from wearplan_service.files.cells import MAX_COLUMNS, Row, Sheet, quoted, tidy
from wearplan_service.files.layout import KIND_NAMES, Layout, find_header, find_layout, listed
from wearplan_service.files.loading import Progress, load
from wearplan_service.files.sheets import STDIN, open_sheets
from wearplan_service.files.spellings import Spellings
from wearplan_service.files.table import Table
from wearplan_service.messages.events import EventMessage, EventType
from wearplan_service.settings import Settings
from wearplan_service.settings.files import FileSettings, matching
from wearplan_service.times import to_moment

_SAMPLE = 1000


class Opened(NamedTuple):
    account: Account
    sheet: Sheet
    layout: Layout | None
    """None if the sheet is left out."""
    rows: Iterator[Row]
    exact: bool = False


class Opener:
    def __init__(self, settings: Settings, now: float, progress: Progress) -> None:
        self.settings, self.progress, self.this_year = settings, progress, to_moment(now).year
        self.accounts: list[Account] = []
        self.spellings = Spellings(settings.parts)

    def tables(self, path: Path) -> list[Table]:
        tables, titles, strangers = [], [], []
        for opened in self.sheets(path):
            account, sheet, layout = opened[:3]
            self.accounts.append(account)
            if layout and layout.lacking:
                # A workbook's notes and charts are left out, but not a sheet that is nearly right.
                if not sheet.title or len(layout.columns) > 1 or account.options.kind:
                    raise _lacking(account, layout, path)
                account.reading = "left out, since its columns are not known"
                strangers.append(_lacking(account, layout, path))
            elif layout:
                tables.append(self.table(opened, layout, path))
                titles.append(sheet.title)
        if strangers and not tables:
            raise strangers[0]
        for table, title in zip(tables, titles, strict=True):
            if title and sum(other.layout.kind == table.layout.kind for other in tables) > 1:
                table.default_part = tidy(title)
        return tables

    def sheets(self, path: Path) -> Iterator[Opened]:
        """Each sheet with its layout. Its rows must be read before the next is asked for."""
        name = file_name(path)
        sheets = open_sheets(path, matching(self.settings.files, name).encoding)
        while True:
            with placed(name if path == STDIN else str(path)):
                sheet = next(sheets, None)
            if sheet is None:
                return
            full = f"{name}:{sheet.title}" if sheet.title else name
            account = Account(full, matching(self.settings.files, name, full), assumed=[*sheet.assumed])
            with placed(full):
                opened = self._laid_out(account, sheet)
            yield opened

    def table(self, opened: Opened, layout: Layout, path: Path) -> Table:
        account, sheet, _, rows, exact = opened
        with placed(account.name):
            numbers, columns = load(rows, layout, account, self.progress, keyed=sheet.header is not None)
        part = tidy(Path(file_name(path)).stem)
        return Table(
            account, layout, numbers, columns, part, sheet.delimiter, exact, self.spellings, self.this_year
        )

    def _laid_out(self, account: Account, sheet: Sheet) -> Opened:
        options = account.options
        if options.kind == "ignore" or (sheet.hidden and not options.kind):
            account.reading = "left out by `kind`" if options.kind else "left out, since it is hidden"
            return Opened(account, sheet, None, iter(()))
        head = list(islice(sheet.rows, _SAMPLE + (options.header_row or 0)))
        if any(len(cells) > MAX_COLUMNS for _, cells in head):
            raise Refusal(f"a file may have {MAX_COLUMNS:,} columns at most")

        header = None if sheet.header is None else list(map(tidy, sheet.header))
        if header is None and (at := find_header(head, options)) is not None:
            header = list(map(tidy, head[at][1]))
            account.rows += at
            for number, cells in head[:at]:
                account.note(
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
            account.reading = "empty"
            return Opened(account, sheet, None, iter(()))

        if exact := sheet.header is not None and _is_our_own(header, head):
            account.options = options = FileSettings(kind="event_log", allow_refused=options.allow_refused)
            fields = {name: (header.index(name),) for name in EventMessage.model_fields if name in header}
            layout = Layout("event_log", header, fields, None, [])  # type: ignore[arg-type]
        else:
            layout = find_layout(header, head, options, metered=is_metered(self.settings))
        account.reading = KIND_NAMES[layout.kind]
        account.assumed += _assumed(layout, options)
        return Opened(account, sheet, layout, chain(head, sheet.rows), exact)


def file_name(path: Path) -> str:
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


def _lacking(account: Account, layout: Layout, path: Path) -> Refusal:
    first = layout.lacking[0]
    constant = {"type": ' or `constants.type = "failed"`', "failed": " or `constants.failed = true`"}
    return Refusal(
        f"{account.name}: as {KIND_NAMES[layout.kind]}, it needs a column for "
        f"{' and '.join(layout.lacking)}. Its columns are {listed(layout.header)}.\n"
        f'Under [files."{account.name}"] in the settings, give `columns.{first} = "HEADER"`'
        f"{constant.get(first, '')}. `wearplan init {path}` starts such a file."
    )
