"""Gathers the columns that a sheet's layout wants, and sets aside the rows that are not records."""

import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from wearplan_service.errors import Refusal
from wearplan_service.files.fields import vocabulary
from wearplan_service.files.fields.layout import Layout, column_of
from wearplan_service.files.fields.numbers import is_number
from wearplan_service.files.findings import FINDINGS, SheetResult
from wearplan_service.files.formats.cells import MAX_ROWS, Cell, Row, Unreadable, folded, quoted, tidy
from wearplan_service.settings.files import FieldName

Progress = Callable[[str], None]

_CHUNK = 2000
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt)\b[\w ]{0,12}:?")
_FOOTER = re.compile(r"#.*|\(?\d+ (rows?|records?)\b.*|(end of|page|printed|generated|exported)\b.*|[-=_ ]+")


class Column(NamedTuple):
    cells: list[Cell]
    distinct: dict[Cell, Cell]
    """Equal cells are held once, and converted once."""


class _Rule(NamedTuple):
    column: int
    applies: Callable[[Cell], bool]
    code: str


def load(
    rows: Iterator[Row], layout: Layout, result: SheetResult, progress: Progress, *, keyed: bool
) -> tuple[Sequence[int], dict[FieldName, Column]]:
    """The numbers of the rows that are records, and their cells. `keyed` rows have no titles among them."""
    numbers = array("l")
    columns = {field: Column([], {}) for field in layout.columns}
    rules, width = _rules(layout, result), len(layout.header)
    # Only a row that starts in one of these ways needs a closer look.
    odd = re.compile(rf"\W|$|{re.escape(layout.header[0])}|{_TOTAL.pattern}|{_FOOTER.pattern}", re.IGNORECASE)

    while kept := list(islice(rows, _CHUNK)):
        result.rows += len(kept)
        if result.rows > MAX_ROWS:
            raise Refusal(f"a file may hold {MAX_ROWS:,} rows at most; split it")
        records = list(map(itemgetter(1), kept))
        if set(map(len, records)) != {width} or any(
            map(odd.match, map(str, set(map(itemgetter(0), records))))
        ):
            fitted = (
                row
                if len(row[1]) == width and not odd.match(str(row[1][0]))
                else _fitted(row, layout.header, result, keyed)
                for row in kept
            )
            kept = list(filter(None, fitted))
        if rules:
            kept = [row for row in kept if _passes(row, rules, layout, result)]
        numbers.extend(map(itemgetter(0), kept))
        records = list(map(itemgetter(1), kept))
        for field, places in layout.columns.items():
            cells = list(map(itemgetter(*places), records))
            if len(places) > 1:
                cells = [" ".join(map(str, parts)).strip() for parts in cells]
            columns[field].cells.extend(map(columns[field].distinct.setdefault, cells, cells))
        progress(f"Reading {result.name}: {result.rows:,} rows")
    return numbers, columns


def _fitted(row: Row, header: list[str], result: SheetResult, keyed: bool) -> Row | None:
    """The row at the header's width, if it is a record."""
    number, cells = row
    if isinstance(cells, Unreadable):
        result.note("bad_row", number, cells.reason)
    elif not any(cells) or not (keyed or _is_record(cells, header)):
        result.note("not_a_record", number, next((quoted(cell) for cell in cells if tidy(cell)), "blank"))
    elif any(map(tidy, cells[len(header) :])):
        result.note("bad_row", number, f"{len(cells)} cells under {len(header)} headers")
    else:
        return number, [*cells, *[""] * (len(header) - len(cells))]
    return None


def _is_record(cells: Sequence[Cell], header: list[str]) -> bool:
    texts = filter(None, map(folded, cells))
    label, second = next(texts, None), next(texts, None)
    if label is None or (second is None and _FOOTER.fullmatch(label)):
        return False
    if _TOTAL.fullmatch(label):
        return not all(map(is_number, filter(None, (second, *texts))))
    if set(label) <= set("-="):
        return not all(set(text) <= set("-=") for text in (second or "", *texts))
    return not all(folded(cell) == folded(name) for cell, name in zip(cells, header, strict=False))


def _rules(layout: Layout, result: SheetResult) -> list[_Rule]:
    def among(values: Sequence[str], wanted: bool) -> Callable[[Cell], bool]:
        chosen = set(map(folded, values))
        return cache(lambda cell: (folded(cell) in chosen) == wanted)

    def worded(words: frozenset[str]) -> Callable[[Cell], bool]:
        return cache(lambda cell: vocabulary.key(cell) in words)

    rules = [
        _Rule(column_of(layout.header, name, setting), among(values, setting == "skip"), "by_settings")
        for setting, given in (("skip", result.options.skip), ("keep", result.options.keep))
        for name, values in given.items()
    ]
    spoken_for = {rule.column for rule in rules}.union(*layout.columns.values())
    for at, name in enumerate(layout.header):
        if (
            layout.kind == "event_log"
            and at not in spoken_for
            and vocabulary.header_key(name) in vocabulary.STATUS
        ):
            rules.append(_Rule(at, worded(vocabulary.CANCELLED), "cancelled"))
            rules.append(_Rule(at, worded(vocabulary.NOT_DONE), "not_done"))
    return rules


def _passes(row: Row, rules: list[_Rule], layout: Layout, result: SheetResult) -> bool:
    number, cells = row
    for column, applies, code in rules:
        if applies(cells[column]):
            result.note(code, number, f"{layout.header[column]} is {quoted(cells[column])}")
            if FINDINGS[code].fate != "used":
                return False
    return True
