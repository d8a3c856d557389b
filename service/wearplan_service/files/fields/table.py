"""A sheet's records, a column at a time, as names, numbers, times and meanings."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import TypeVar

from wearplan_service.files.fields.dates import DateStyle, settle_dates
from wearplan_service.files.fields.layout import DATES, Layout
from wearplan_service.files.fields.loading import Column
from wearplan_service.files.fields.numbers import settle_decimal, to_number
from wearplan_service.files.fields.spellings import Spellings
from wearplan_service.files.fields.vocabulary import WORDS, Meaning, split_unit, word_key
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.formats.cells import Cell, folded, is_nothing, quoted, tidy
from wearplan_service.messages.events import MAX_NAME
from wearplan_service.settings.files import DecimalMark, FieldName
from wearplan_service.settings.parts import PartSettings
from wearplan_service.times import SECONDS

T = TypeVar("T")
_NUMBERS: tuple[FieldName, ...] = ("age", "entry", "meter", "count")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_SPOILED = re.compile(
    r"\d[.,]\d+[eE]\+\d\d|#(N/A|(REF|VALUE|NUM|NULL|DIV/0|ERROR)!|NAME\?)"
)  # a rounded id, or an error
_PLAIN_NUMBERS = re.compile(r"(?:\d{1,15}+(?:\.\d++)?+\n)*+", re.ASCII)


class UnknownWord(ValueError):
    pass


@dataclass
class Table:
    """A cell that cannot be converted gives None, and a fault for its row."""

    result: SheetResult
    layout: Layout
    rows: Sequence[int]
    columns: dict[FieldName, Column]
    default_part: str
    delimiter: str | None
    exact: bool
    """Whether these are our own events, to be taken letter for letter."""
    spellings: Spellings
    this_year: int
    faults: dict[int, tuple[str, str]] = field(default_factory=dict)
    """The first fault of each record that has one, by the record's index."""

    def has(self, name: FieldName) -> bool:
        return name in self.columns or name in self.result.options.constants

    def refuse(self, index: int, detail: str, code: str = "bad_value") -> None:
        self.faults.setdefault(index, (code, detail))

    def close(self) -> None:
        """Enters the faults in the result, and lets go of the cells."""
        for index, (code, detail) in self.faults.items():
            self.result.note(code, self.rows[index], detail)
        self.columns = {}

    def names(self, name: FieldName) -> list[str | None]:
        names = self._each(name, lambda cell: self._name(name, cell))
        self.result.assumed += self.spellings.remarks()
        return names

    def part_lists(self) -> list[tuple[str, ...] | None]:
        """In a register, the settings can give an asset several parts."""
        parts = self._convert("part", lambda cells: tuple(self._name("part", cell) for cell in cells))
        self.result.assumed += self.spellings.remarks()
        return parts

    def numbers(self, name: FieldName) -> Sequence[float | None]:
        mark, column = self._decimal, self.columns.get(name)
        if column and mark == "." and not self._mapping(name):
            text = "\n".join(map(str, column.distinct)) + "\n"
            if text.count("\n") == len(column.distinct) and _PLAIN_NUMBERS.fullmatch(text):
                return list(map(float, column.cells))
        return self._each(name, lambda cell: to_number(cell, mark))

    def times(self, name: FieldName) -> list[datetime | None]:
        style = self._date_style
        return self._each(name, lambda cell: style.read(str(cell)))

    def meanings(self, name: FieldName) -> list[Meaning | None]:
        def meaning(cell: Cell) -> Meaning:
            if found := WORDS.get(word_key(str(cell))):
                return found
            raise UnknownWord("is not a known word")

        return self._each(name, meaning)

    def words(self, name: FieldName) -> Iterator[tuple[str, Meaning]]:
        """The known words in a column that the settings do not explain."""
        texts = map(tidy, self.columns[name].distinct if name in self.columns else ())
        for text in {text.casefold(): text for text in texts}.values():
            if folded(text) not in self._mapping(name) and (found := WORDS.get(word_key(text))):
                yield text, found

    def age_factor(self, name: FieldName, part: PartSettings, *, dated: bool) -> float:
        """Turns ages into the part's unit, where the header says that they count in another."""
        title = self.layout.title(name)
        given, wanted = split_unit(title)[1], part.time_unit if dated else part.unit
        if not given or not wanted or part.meter or given == wanted:
            return 1.0
        said = f"{quoted(title)} counts in {given}s, and was turned into {wanted}s."
        if said not in self.result.assumed:
            self.result.assumed.append(said)
        return SECONDS[given] / SECONDS[wanted]

    def _mapping(self, name: FieldName) -> dict[str, tuple[str, ...]]:
        options = self.result.options
        constant = {"": options.constants[name]} if name in options.constants else {}
        return constant | {folded(cell): meant for cell, meant in options.values.get(name, {}).items()}

    def _each(self, name: FieldName, convert: Callable[[Cell], T]) -> list[T | None]:
        def single(cells: Sequence[Cell]) -> T:
            if len(cells) > 1:
                raise ValueError("stands for several values, which only a register's part may")
            return convert(cells[0])

        return self._convert(name, single)

    def _convert(self, name: FieldName, convert: Callable[[Sequence[Cell]], T]) -> list[T | None]:
        cells, distinct = self.columns.get(name) or Column([""] * len(self.rows), {"": ""})
        mapping = self._mapping(name)
        results: dict[Cell, T | None] = {}
        errors: dict[Cell, ValueError] = {}
        for cell in distinct:
            try:
                results[cell] = convert(meant) if (meant := self._meant(cell, mapping)) else None
            except ValueError as error:
                results[cell], errors[cell] = None, error.with_traceback(None)
        for index, cell in enumerate(cells if errors else ()):
            if cell in errors:
                code = "unknown_word" if isinstance(errors[cell], UnknownWord) else "bad_value"
                self.refuse(index, f"{self.layout.title(name)}: {quoted(cell)} {errors[cell]}", code)
        return list(map(results.__getitem__, cells))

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
        if name in ("id", "target"):
            return text
        return self.spellings.of(name, text, as_typed=self.exact or self.result.options.match_case)

    def _unmapped(self, names: Sequence[FieldName]) -> Iterator[Cell]:
        for name in names:
            mapping = self._mapping(name)
            cells = self.columns[name].distinct if name in self.columns else ()
            yield from (cell for cell in cells if folded(cell) not in mapping) if mapping else cells

    @cached_property
    def _decimal(self) -> DecimalMark:
        if told := self.result.options.decimal:
            return told
        mark, said = settle_decimal(self._unmapped(_NUMBERS), self.delimiter)
        self.result.assumed += [said] if said else []
        return mark

    @cached_property
    def _date_style(self) -> DateStyle:
        texts = list(map(tidy, self._unmapped(DATES)))
        style, said = settle_dates(texts, self.result.options.date_order, self.this_year)
        self.result.assumed += said
        return style
