"""Opens each file's sheets as tables, under the settings that match the file's name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import get_args

from wearplan_service.errors import Refusal
from wearplan_service.files.fields.doubts import doubts
from wearplan_service.files.fields.header_row import find_column, header_and_first_rows, listed
from wearplan_service.files.fields.kinds import find_layout
from wearplan_service.files.fields.layout import KIND_NAMES, NAMED, OUTCOMES, Layout, in_words
from wearplan_service.files.fields.loading import Progress, load, refuse_unsaved_formulas
from wearplan_service.files.fields.rules import RowFilter, rules_fit
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.fields.spellings import Spellings
from wearplan_service.files.fields.table import Table
from wearplan_service.files.fields.unused import note_unused
from wearplan_service.files.findings import SheetResult, errors_naming
from wearplan_service.files.formats import STDIN, open_sheets
from wearplan_service.files.formats import Received as Received
from wearplan_service.files.formats.cells import Row, Sheet, quoted, tidy
from wearplan_service.files.formats.supplied import Rows
from wearplan_service.files.questions import Question, Unclear, column_is
from wearplan_service.messages.events import EventType
from wearplan_service.messages.state import State
from wearplan_service.settings import Settings
from wearplan_service.settings.files import EVENT_FIELDS, FileSettings, matching
from wearplan_service.times import to_moment

Input = Path | Received | Rows
"""A file on disk or in memory, or rows in memory."""


@dataclass
class OpenSheet:
    """A sheet whose layout is known, and whose rows are still to be read."""

    result: SheetResult
    sheet: Sheet
    layout: Layout
    sample: Sample
    source: Input
    doubts: Sequence[Question] = ()
    """What must be answered before its records count. It is known once they are loaded."""

    @property
    def default_part(self) -> str:
        """The part of rows that name none, where the kind of table needs one."""
        return tidy(Path(input_name(self.source)).stem)

    @property
    def shows_outcomes(self) -> bool:
        """Whether any row says, in a known word, what happened."""
        places = (at for field in OUTCOMES for at in self.layout.columns.get(field, ()))
        return any(any(self.sample.meanings(at)) for at in places)


class Opener:
    """Opens the files of one command, which share their spellings of names."""

    def __init__(self, settings: Settings, now: float, progress: Progress, spellings: Spellings) -> None:
        self.settings, self.progress, self.spellings = settings, progress, spellings
        self.this_year = to_moment(now).year
        self.results: list[SheetResult] = []
        self.state: list[State] = []
        self._rules_fit: dict[str, bool] = {}
        self._attributes_wanted: dict[str, str] = {}
        """The first sheet whose settings name each."""
        self._attributes_found: set[str] = set()

    def tables(self, source: Input) -> list[Table]:
        """A workbook's notes, lists and charts are left out, but not a sheet that is nearly right."""
        tables: list[tuple[str | None, Table]] = []
        others: list[OpenSheet] = []
        for opened in self.sheets(source):
            if holds_records(opened):
                tables.append((opened.sheet.title if opened.sheet.named else None, self.table(opened)))
                for doubt in opened.doubts:
                    with errors_naming(opened.result.name):
                        raise Unclear(*doubt)
            elif not opened.sheet.title or opened.result.options.kind:
                raise _lacking(opened, source)
            else:
                others.append(opened)
        if others and not tables:
            raise _lacking(max(others, key=lambda other: len(other.layout.columns)), source)
        for other in others:
            if _is_nearly_right(other, [table.layout for _, table in tables]):
                raise _lacking(other, source)
            missing = " or ".join(other.layout.lacking or ("type",))
            other.result.leave_out(f"it does not hold records (no column for {missing})")
        for title, table in tables:
            if title and sum(other.layout.kind == table.layout.kind for _, other in tables) > 1:
                table.default_part = tidy(title)
        return [table for _, table in tables]

    def sheets(self, source: Input) -> Iterator[OpenSheet]:
        """Each sheet that has a header. Its rows must be read before the next is asked for."""
        name = input_name(source)
        for sheet in self._raw_sheets(source):
            full = f"{name}:{sheet.title}" if sheet.title else name
            options = (
                source.options if isinstance(source, Rows) else matching(self.settings.files, name, full)
            )
            result = SheetResult(full, options, assumed=[*sheet.assumed], in_workbook=bool(sheet.title))
            if isinstance(source, Rows):
                result.labels = source.labels
                result.assumed += source.assumed
            self.results.append(result)
            self.state += sheet.state
            with errors_naming(full):
                opened = self._open(result, sheet, source)
            if opened:
                yield opened

    def table(self, opened: OpenSheet) -> Table:
        result, sheet, layout = opened.result, opened.sheet, opened.layout
        with errors_naming(result.name):
            kept = RowFilter(layout, opened.sample, result)
            result.assumed += _guessed_columns(layout, result.options)
            rows = chain(opened.sample.rows, sheet.rows)
            loaded = load(rows, kept, self.progress, keyed=sheet.header is not None)
            note_unused(result, layout, opened.sample, kept.columns)
            if result.may_ask and not layout.lacking:
                opened.doubts = doubts(layout, loaded.sample, result.options, kept.columns)
        return Table(
            result=result,
            layout=layout,
            rows=loaded.numbers,
            columns=loaded.columns,
            fingerprints=loaded.fingerprints,
            default_part=opened.default_part,
            delimiter=sheet.delimiter,
            spellings=self.spellings,
            this_year=self.this_year,
        )

    def insist_settings_were_used(self) -> None:
        """Rules or attributes that fit no sheet at all name a column wrongly."""
        for attribute, name in self._attributes_wanted.items():
            if attribute not in self._attributes_found:
                raise Refusal(f"{name}: there is no column {quoted(attribute)}, which `attributes` names")
        if self._rules_fit and not any(self._rules_fit.values()):
            name = next(iter(self._rules_fit))
            raise Refusal(
                f"{name}: `rules` name only columns that it does not have; check the headers in `when`"
            )

    def _raw_sheets(self, source: Input) -> Iterator[Sheet]:
        if isinstance(source, Rows):
            with errors_naming(source.name):
                sheets = iter([source.sheet()])
        else:
            sheets = open_sheets(source, matching(self.settings.files, input_name(source)).encoding)
        while True:
            with errors_naming("stdin" if source == STDIN else str(source)):
                sheet = next(sheets, None)
            if sheet is None:
                return
            yield sheet

    def _open(self, result: SheetResult, sheet: Sheet, source: Input) -> OpenSheet | None:
        options = result.options
        if options.kind == "ignore" or (sheet.hidden and not options.kind):
            result.leave_out("`kind` says so" if options.kind else "it is hidden")
            return None
        header, rows = header_and_first_rows(result, sheet)
        if not header:
            result.reading = "the state of a service" if sheet.state else "empty"
            return None

        sample = Sample(rows)
        exact = not isinstance(source, Rows) and sheet.header is not None and _is_our_own(header, rows)
        if exact:
            result.options = FileSettings(kind="event_log", allow_refused=options.allow_refused)
            layout = _own_layout(header)
        else:
            if options.rules:
                self._rules_fit[result.name] = rules_fit(options.rules, header)
                if not self._rules_fit[result.name]:
                    result.options = options.model_copy(update={"rules": ()})
                    result.assumed.append("The `rules` name none of these columns, and were not applied.")
            for attribute in options.attributes:
                self._attributes_wanted.setdefault(attribute, result.name)
                if find_column(header, attribute) is not None:
                    self._attributes_found.add(attribute)
            name = sheet.title or result.name
            layout = find_layout(name, header, sample, result.options, meter_names(self.settings))
        result.reading, result.header = KIND_NAMES[layout.kind], header
        result.may_ask = not exact and not isinstance(source, Rows)
        result.exact, result.is_log = exact, layout.kind == "event_log"
        result.has_ids = "id" in layout.columns
        return OpenSheet(result, sheet, layout, sample, source)


def input_name(source: Input) -> str:
    """What the settings call a file."""
    return "stdin" if source == STDIN else source.name


def is_metered(settings: Settings) -> bool:
    return bool(meter_names(settings))


def meter_names(settings: Settings) -> list[str]:
    """Of the meters that parts age by, the default's first."""
    return list(
        dict.fromkeys(part.meter for part in (settings.defaults, *settings.parts.values()) if part.meter)
    )


def _is_our_own(header: list[str], sample: list[Row]) -> bool:
    """JSON as the service takes it and `export` writes it. No mapping applies, and no name is tidied."""
    if "type" not in header or not all(name in EVENT_FIELDS or name.startswith(NAMED) for name in header):
        return False
    at = header.index("type")
    types = [cells[at] in get_args(EventType) for _, cells in sample if cells]
    return all(types) and (("asset" in header and "time" in header) or "target" in header)


def _own_layout(header: list[str]) -> Layout:
    columns: dict[str, tuple[int, ...]] = {
        name: (at,) for at, name in enumerate(header) if name in EVENT_FIELDS
    }
    named = {name.removeprefix(NAMED): at for at, name in enumerate(header) if name not in columns}
    return Layout("event_log", header, columns, named=named)


def holds_records(opened: OpenSheet) -> bool:
    """In a workbook, a list of assets can have a date and a `Type` too, but no word for any work."""
    layout, options = opened.layout, opened.result.options
    told = options.kind or options.rules or options.values or options.constants or options.columns
    if layout.kind == "event_log" and opened.sheet.title and not told and not layout.lacking:
        titled = any(word in opened.sheet.title.casefold() for word in ("asset", "equipment", "machine"))
        return bool(layout.implied or "failed_at" in layout.columns or opened.shows_outcomes or not titled)
    return not layout.lacking


def _is_nearly_right(other: OpenSheet, read: list[Layout]) -> bool:
    """Whether it is a sheet of records with a column missing, like last year's beside this year's."""
    layout = other.layout
    if len(layout.lacking) != 1:
        return False
    own = set(filter(None, layout.header))
    alike = any(one.kind == layout.kind and len(own) > 1 and own <= set(one.header) for one in read)
    return alike and not layout.columns.keys().isdisjoint(("time", "age", *OUTCOMES))


def _guessed_columns(layout: Layout, options: FileSettings) -> Iterator[str]:
    guessed = [
        f"{name} = {quoted(layout.title(name))}"
        for name in layout.columns
        if name not in options.columns and layout.title(name).casefold() != name
    ]
    if guessed:
        yield f"Columns: {', '.join(guessed)}."


def _lacking(opened: OpenSheet, source: Input) -> Refusal:
    """Asks for the first column that is missing, and says which were found."""
    name, layout = opened.result.name, opened.layout
    with errors_naming(name):
        refuse_unsaved_formulas(opened.sample.rows, layout)
    lacking = layout.lacking or ("type",)
    field = lacking[0]
    choices = {
        f"the {in_words(field)} is under \u201c{header}\u201d": column_is(field, header)
        for header in islice(layout.unused.values(), 50)
    }
    constant = {"type": 'constants.type = "failed"', "failed": "constants.failed = true"}.get(field)
    found = ", ".join(f"`{column_is(other, layout.title(other))}`" for other in layout.columns)
    message = (
        f"{name}: as {KIND_NAMES[layout.kind]}, it needs a column for {' and '.join(lacking)}. "
        f"Its columns are {listed(layout.header)}.{f' It was read with {found}.' * bool(found)}\n"
        f'Under [files."{name}"] in the settings, give `columns.{field} = "HEADER"`'
        f"{f' or `{constant}`' * bool(constant)}. `wearplan init {source}` starts such a file."
    )
    needed = " and the ".join(map(in_words, lacking))
    return Unclear(
        f"Read as {KIND_NAMES[layout.kind]}, it needs a column for the {needed}.",
        choices | ({"every row is a failure": constant} if constant else {}),
        message,
    )
