"""A sheet's records, a column at a time, as names, numbers, times and meanings."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from wearplan_service.files.fields.dates import DAYS_AND_CLOCKS, DateStyle, is_date, settle_dates
from wearplan_service.files.fields.layout import DATES, Layout, named_field
from wearplan_service.files.fields.loading import Column
from wearplan_service.files.fields.numbers import is_no_number, settle_decimal, to_number
from wearplan_service.files.fields.spellings import Spellings
from wearplan_service.files.fields.units import hours_in, split_measure, split_unit
from wearplan_service.files.fields.words import WORDS, Meaning, says_it_survived, word_key
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.formats.cells import Cell, folded, is_nothing, quoted, tidy
from wearplan_service.files.questions import Question, Unclear
from wearplan_service.messages.events import MAX_NAME
from wearplan_service.settings.files import TERM_FIELDS, DecimalMark, FieldName

T = TypeVar("T")
_NUMBERS = ("age", "entry", "meter", "count", "failures", "survivors", "inspected", "size")
_FLAGS: dict[Meaning | None, bool] = dict.fromkeys(("yes", "mark", "running", "found"), True)
_FLAGS |= dict.fromkeys(("no", "removed", "replaced", "retired"), False)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_SPOILED = re.compile(
    r"\d[.,]\d+[eE]\+\d\d|#(N/A|(REF|VALUE|NUM|NULL|DIV/0|ERROR)!|NAME\?)"
)  # a rounded id, or an error
_CURRENCY = re.compile(r"^[A-Z]{3}(?= ?\d)|(?<=[\d ])[A-Z]{3}$")
_IDS = ("id", "target", "order", "source")
# Each of these matches a whole column, with a cell on each line.
_PLAIN_NUMBERS = re.compile(r"(?:\d{1,15}+(?:\.\d++)?+\n)*+", re.ASCII)
_PLAIN_IDS = re.compile(r"(?:(?!00[-./0]{6})[-./:A-Z_a-z]{0,90}+[0-9][-./0-9:A-Z_a-z]{0,90}+\n)*+")
_ISO_TIMES = re.compile(r"(?:[0-9]{4}-[0-9][0-9]-[0-9][0-9](?:[T ][0-9][0-9]:[-+.0-9:Z]++)?+\n)*+")


def _bare_amount(text: str) -> str:
    return _CURRENCY.sub("", text).strip("$\u20ac\u00a3\u00a5\u20a9\u20b9% ")


class UnknownWord(ValueError):
    """A cell holds a word that the settings have yet to explain."""


@dataclass
class Table:
    """A cell that cannot be converted gives None, and a fault for its row."""

    result: SheetResult
    layout: Layout
    rows: Sequence[int]
    columns: dict[FieldName, Column]
    default_part: str
    delimiter: str | None
    spellings: Spellings
    this_year: int
    fingerprints: Sequence[int] = ()
    """In a log, a hash of each record's unused cells, which tells a repeat from another job that day."""
    faults: dict[int, tuple[str, str]] = field(default_factory=dict)
    """The first fault of each record that has one, by the record's index."""

    @property
    def exact(self) -> bool:
        return self.result.exact

    def has(self, name: FieldName) -> bool:
        return name in self.columns or name in self.result.options.constants

    def refuse(self, index: int, detail: str, code: str = "bad_value") -> None:
        self.faults.setdefault(index, (code, detail))

    def select(self, indexes: Sequence[int]) -> None:
        """Keeps only these records, which may repeat. The caller accounts for the rows that go or come."""
        self.rows = [self.rows[index] for index in indexes]
        self.fingerprints = [self.fingerprints[index] for index in indexes] if self.fingerprints else ()
        self.faults = {new: self.faults[old] for new, old in enumerate(indexes) if old in self.faults}
        for name, column in self.columns.items():
            self.columns[name] = Column(map(column.cells.__getitem__, indexes))

    def close(self) -> None:
        """Enters the faults in the sheet's result, and lets go of the cells."""
        for index, (code, detail) in self.faults.items():
            self.result.note(code, self.rows[index], detail)
        self.columns = {}

    def names(self, name: FieldName) -> Sequence[str | None]:
        if not self.has(name):
            return [None] * len(self.rows)
        if name in _IDS and self._all_match(name, _PLAIN_IDS):
            return cast(list[str], self.cells(name))
        names = self.each(name, lambda cell: self._name(name, cell))
        self.result.assumed += self.spellings.remarks()
        return names

    def part_lists(self) -> list[tuple[str, ...] | None]:
        """In a register, the settings can give an asset several parts."""
        parts = self._convert("part", lambda cells: tuple(self._name("part", cell) for cell in cells))
        self.result.assumed += self.spellings.remarks()
        return parts

    def numbers(self, name: FieldName) -> Sequence[float | None]:
        mark = self.decimal
        if mark == "." and self._all_match(name, _PLAIN_NUMBERS):
            return list(map(float, self.cells(name)))
        is_open = is_no_number if name == "age" and self.has("last_good") else lambda cell: cell == "*"
        return self.each(name, lambda cell: None if is_open(cell) else to_number(cell, mark))

    def amounts(self, name: FieldName) -> list[float | None]:
        """Numbers that may have a currency's sign, or be a percentage."""

        def amount(cell: Cell) -> float:
            if not isinstance(cell, str):
                return to_number(cell, ".")
            return to_number(_bare_amount(cell), self.decimal) / (100 if cell.endswith("%") else 1)

        return self.each(name, amount)

    def job_costs(self) -> list[float | None]:
        """They only serve to propose terms, so no row is refused for one, and no question is asked."""
        if self._all_match("cost", _PLAIN_NUMBERS) and self.delimiter != ";":
            return list(map(float, self.cells("cost")))
        texts = {
            cell: _bare_amount(cell) if isinstance(cell, str) else cell
            for cell in self.column("cost").distinct
        }
        costs = {}
        with suppress(Unclear):
            mark = self.result.options.decimal or settle_decimal(texts.values(), self.delimiter)[0]
            for cell, text in texts.items():
                with suppress(ValueError):
                    costs[cell] = to_number(text, mark)
        return list(map(costs.get, self.cells("cost")))

    def times(self, name: FieldName) -> Sequence[datetime | None]:
        if self._all_match(name, _ISO_TIMES):
            with suppress(ValueError):
                return list(map(datetime.fromisoformat, cast(list[str], self.cells(name))))
        style = self._date_style
        if name in ("removed", "failed_at"):
            return self.each(
                name, lambda cell: None if says_it_survived(str(cell)) else style.read(str(cell))
            )
        if self._all_match(name, DAYS_AND_CLOCKS):
            with suppress(ValueError):
                return style.read_all(cast(list[str], self.cells(name)))
        return self.each(name, lambda cell: style.read(str(cell)))

    def time_of(self, text: str) -> datetime | None:
        """A date from a row that was left out. None if it is no date."""
        with suppress(ValueError):
            return self._date_style.read(text)
        return None

    def flags(self, name: FieldName) -> list[bool | None]:
        def flag(cell: Cell) -> bool:
            if (answer := _FLAGS.get(WORDS.get(word_key(str(cell))))) is None:
                raise ValueError("is not yes or no")
            return answer

        return self.each(name, flag)

    def unit(self, name: FieldName) -> str | None:
        """The unit that the column's header names."""
        return split_unit(self.layout.title(name))[1]

    def take_units(self, name: FieldName) -> list[str | None] | None:
        """Takes the unit off numbers such as `5000 km`, and says which each row had. None if none had one."""
        if name not in self.columns or self._all_match(name, _PLAIN_NUMBERS):
            return None
        column = self.columns[name]
        in_hours = "running hours" if self.unit(name) == "running hours" else "hour"
        split: dict[Cell, tuple[Cell, str | None]] = {
            cell: split_measure(tidy(cell)) if (hours := hours_in(tidy(cell))) is None else (hours, in_hours)
            for cell in column.distinct
        }
        if not any(unit for _, unit in split.values()):
            return None
        self.columns[name] = Column(split[cell][0] if split[cell][1] else cell for cell in column.cells)
        return [split[cell][1] for cell in column.cells]

    def take_marks(self, name: FieldName) -> NDArray[np.bool_]:
        """Takes the + or * off numbers such as `1200+`, and says which rows had one."""
        column = self.column(name)
        bare: dict[Cell, Cell] = {
            cell: cell.rstrip("+* ")
            for cell in column.distinct
            if isinstance(cell, str) and cell.endswith(("+", "*"))
        }
        if not bare:
            return np.zeros(len(self.rows), bool)
        self.columns[name] = Column(bare.get(cell, cell) for cell in column.cells)
        return np.array([bool(bare.get(cell)) for cell in column.cells])

    def column(self, name: FieldName) -> Column:
        """All empty, if the table has no such column."""
        return self.columns.get(name) or Column([""] * len(self.rows))

    def cells(self, name: FieldName) -> list[Cell]:
        return self.column(name).cells

    def mapping(self, name: FieldName) -> dict[str, tuple[str, ...]]:
        """What the settings say that cells stand for. The constant stands under the empty text."""
        options = self.result.options
        constant = {"": options.constants[name]} if name in options.constants else {}
        given = {folded(cell): meant for cell, meant in options.values.get(name, {}).items()}
        return constant | ({"na": ("NA",)} if name in self._named_na else {}) | given

    def each(self, name: FieldName, convert: Callable[[Cell], T], warning: str = "") -> list[T | None]:
        """Converts each cell that is not empty. `convert` raises ValueError for a bad one.

        A bad cell's row is refused, unless the code of a `warning` is given in place of that.
        """

        def single(cells: Sequence[Cell]) -> T:
            if len(cells) > 1:
                raise ValueError("stands for several values, which only a register's part may")
            return convert(cells[0])

        return self._convert(name, single, warning)

    def _all_match(self, name: FieldName, lines: re.Pattern[str]) -> bool:
        """Whether every cell is plain text of one form, so that none needs a look of its own."""
        if name not in self.columns or self.mapping(name):
            return False
        distinct = self.columns[name].distinct
        try:
            text = "\n".join(cast(Iterable[str], distinct)) + "\n"
        except TypeError:
            return False
        return text.count("\n") == len(distinct) and bool(lines.fullmatch(text))

    def _convert(
        self, name: FieldName, convert: Callable[[Sequence[Cell]], T], warning: str = ""
    ) -> list[T | None]:
        column, mapping = self.column(name), self.mapping(name)
        results: dict[Cell, T | None] = {}
        errors: dict[Cell, ValueError] = {}
        for cell in column.distinct:
            try:
                results[cell] = convert(meant) if (meant := self._meant(cell, mapping)) else None
            except ValueError as error:
                results[cell], errors[cell] = None, error.with_traceback(None)
        for index, cell in enumerate(column.cells if errors else ()):
            if cell not in errors:
                continue
            detail = f"{self.layout.title(name)}: {quoted(cell)} {errors[cell]}"
            if warning:
                self.result.note(warning, self.rows[index], detail)
            elif isinstance(errors[cell], UnknownWord):
                self.result.unknown_words[name, tidy(cell)] += 1
                self.refuse(index, detail, "unknown_word")
            else:
                self.refuse(index, detail)
        return list(map(results.__getitem__, column.cells))

    def _meant(self, cell: Cell, mapping: dict[str, tuple[str, ...]]) -> Sequence[Cell]:
        """What a cell stands for: nothing, itself, or what the settings say."""
        if self.exact:
            return () if cell == "" else (cell,)
        text = tidy(cell)
        if mapping and (told := mapping.get(text.casefold())) is not None:
            return [one for one in told if one]
        if is_nothing(text):
            return [one for one in mapping.get("", ()) if one]
        return (text if isinstance(cell, str) else cell,)

    def _name(self, name: FieldName, cell: Cell) -> str:
        text = str(cell)
        if not self.exact:
            if len(text) > MAX_NAME or _CONTROL.search(text):
                raise ValueError(f"must be at most {MAX_NAME} characters, with no control characters")
            if _SPOILED.fullmatch(text):
                raise ValueError("was spoiled by a spreadsheet; export it as text")
        if name in _IDS:
            return text
        return self.spellings.of(name, text, as_typed=self.exact or self.result.options.match_case)

    def _unmapped(self, names: Sequence[FieldName]) -> Iterator[Cell]:
        for name in names:
            mapping = self.mapping(name)
            cells = self.columns[name].distinct if name in self.columns else ()
            yield from (cell for cell in cells if folded(cell) not in mapping) if mapping else cells

    @cached_property
    def _named_na(self) -> set[FieldName]:
        """The columns in which `NA` is a name, as it is beside `EU`. R writes it for an empty cell."""
        named = set()
        for name in ("asset", "position", "group", *map(named_field, self.layout.named)):
            cells = self.columns[name].distinct if name in self.columns and not self.exact else ()
            if "NA" not in cells or "NA" in self.result.options.values.get(name, ()):
                continue
            others = {str(cell) for cell in cells} - {"NA", ""}
            is_name = bool(others) and all(re.fullmatch("[A-Z]{2,6}", text) for text in others)
            named |= {name} if is_name else set()
            title = quoted(self.layout.title(name))
            text = f"'NA' under {title} was taken as {'a name' if is_name else 'an empty cell'}."
            if name == "group":
                other = {"it is an empty cell": '""'} if is_name else {"it is a name": '"NA"'}
                self.result.ask(
                    Question(text, {label: f"values.group.NA = {to}" for label, to in other.items()})
                )
            elif is_name or name == "position":
                self.result.assume(text)
        return named

    @cached_property
    def decimal(self) -> DecimalMark:
        if told := self.result.options.decimal:
            return told
        own = {"life_table": (*_NUMBERS, "last_good"), "terms": TERM_FIELDS}
        own["readings"] = ("age", "value", *map(named_field, self.layout.named))
        names = [name for name in own.get(self.layout.kind, _NUMBERS) if name not in DATES]
        cells = self._unmapped(names)
        if self.layout.kind == "terms":
            cells = (_bare_amount(cell) if isinstance(cell, str) else cell for cell in cells)
        mark, said = settle_decimal(cells, self.delimiter)
        self.result.assumed += [said] if said else []
        return mark

    @cached_property
    def _date_style(self) -> DateStyle:
        texts: list[str] = []
        others = map(named_field, self.layout.unused.values()) if self.layout.kind == "terms" else ()
        dated = (name for name in others if self.rows and is_date(tidy(self.cells(name)[0])))
        for name in (*DATES, "last_good", *dated):
            cells = self._unmapped([name])
            if self._all_match(name, _ISO_TIMES):
                continue
            if self._all_match(name, DAYS_AND_CLOCKS):
                # Only the day decides the order, so one cell stands for each.
                cells = iter({str(cell).partition(" ")[0]: cell for cell in cells}.values())
            texts += map(tidy, cells)
        style, said = settle_dates(texts, self.result.options.date_order, self.this_year)
        self.result.assumed += said
        return style
