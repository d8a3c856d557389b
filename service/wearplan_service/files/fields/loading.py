"""Gathers the columns that a sheet's layout wants, and sets aside the rows that are not records."""

import re
from array import array
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import compress, islice
from operator import itemgetter
from typing import NamedTuple

from wearplan_service.files.fields.layout import Layout, named_field
from wearplan_service.files.fields.numbers import is_number
from wearplan_service.files.fields.rules import RowFilter
from wearplan_service.files.fields.sample import Sample
from wearplan_service.files.findings import SheetResult
from wearplan_service.files.formats.cells import (
    MAX_ROWS,
    UNSAVED,
    Cell,
    Row,
    Unreadable,
    folded,
    quoted,
    tidy,
    too_many_rows,
)
from wearplan_service.files.questions import Unclear, does_not_matter
from wearplan_service.settings.files import FieldName

Progress = Callable[[str], None]

_CHUNK = 500
_FIRST_SAMPLED, _MOST_SAMPLED, _ASSETS_FOLLOWED = 1000, 5000, 10
_FEW_WORDS = 10
_MOST_SHARED = 100_000
_RULED_LINE = set("-=:+")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt)\b[\w ]{0,12}:?")
_FOOTER = re.compile(r"#.*|\(?\d+ (rows?|records?)\b.*|(end of|page|printed|generated|exported)\b.*|[-=_` ]+")


class Column:
    """One field's cells. Equal cells are held once, so that each is converted once."""

    def __init__(self, cells: Iterable[Cell] = ()) -> None:
        self.cells: list[Cell] = []
        self._shared: dict[Cell, Cell] | None = {}
        self.extend(list(cells))

    @property
    def distinct(self) -> Collection[Cell]:
        """Each cell at least once."""
        return self.cells if self._shared is None else self._shared

    def extend(self, cells: Sequence[Cell]) -> None:
        if self._shared is None:
            self.cells += cells
            return
        self.cells += map(self._shared.setdefault, cells, cells)
        # Where cells hardly ever repeat, as with ids, looking each one up is slow and saves nothing.
        if len(self._shared) > max(_MOST_SHARED, 0.95 * len(self.cells)):
            self._shared = None


class Loaded(NamedTuple):
    numbers: Sequence[int]
    """Of the rows that are records."""
    columns: dict[FieldName, Column]
    fingerprints: Sequence[int]
    sample: Sample
    """The first records, and all the later ones of the first few assets."""


def load(rows: Iterator[Row], kept: RowFilter, progress: Progress, *, keyed: bool) -> Loaded:
    """`keyed` rows have no titles among them."""
    layout, result = kept.layout, kept.result
    numbers, fingerprints, width = array("l"), array("q"), len(layout.header)
    places, unused = layout.places, layout.unused
    if layout.kind == "terms":
        places |= {named_field(name): (at,) for at, name in unused.items()}
    columns = {field: Column() for field in (*places, *kept.ruled) if field != "status"}
    sieve, sampler = _Sieve(layout.header, result, keyed=keyed), _Sampler(places.get("asset", ()))
    while chunk := list(islice(rows, _CHUNK)):
        result.rows += len(chunk)
        if result.rows > MAX_ROWS:
            raise too_many_rows()
        chunk = sieve.records(chunk)
        if result.in_workbook:
            refuse_unsaved_formulas(chunk, layout)
        if chunk := kept.kept(chunk):
            own_numbers, records = zip(*chunk, strict=True)
            numbers.extend(own_numbers)
            across = list(zip(*records, strict=True))
            sampler.add(chunk, across)
            if unused and layout.kind == "event_log":
                fingerprints.extend(map(hash, zip(*map(across.__getitem__, unused), strict=True)))
            for field, column in columns.items():
                cells = _joined([across[at] for at in places.get(field, ())], len(chunk))
                if field in kept.ruled:
                    ruled = across[width + kept.ruled.index(field)]
                    cells = [told or cell for told, cell in zip(ruled, cells, strict=True)]
                column.extend(cells)
        progress(f"Reading {result.name}: {result.rows:,} rows")
    return Loaded(numbers, columns, fingerprints, Sample(sampler.rows))


def refuse_unsaved_formulas(rows: Sequence[Row], layout: Layout) -> None:
    """A program that writes a workbook leaves its formulas for a spreadsheet to work out."""
    for number, cells in (row for row in rows if UNSAVED in row[1]):
        for at, (header, cell) in enumerate(zip(layout.header, cells, strict=False)):
            if cell == UNSAVED and header and at not in layout.set_aside:
                raise Unclear(
                    f"row {number} has a formula with no saved value under {quoted(header)}. "
                    "Open the workbook in a spreadsheet, and save it again.",
                    does_not_matter(header),
                )


class _Sampler:
    """Follows a few assets through the whole file, which may be sorted by site or by date."""

    def __init__(self, asset_columns: Sequence[int]) -> None:
        self.rows: list[Row] = []
        self._asset_columns = asset_columns[-1:]
        self._followed: set[Cell] = set()

    def add(self, chunk: list[Row], across: Sequence[Sequence[Cell]]) -> None:
        assets = [asset for at in self._asset_columns for asset in across[at]]
        if len(self.rows) < _FIRST_SAMPLED:
            self._followed = self._followed or set(islice(dict.fromkeys(assets), _ASSETS_FOLLOWED))
            self.rows += chunk
        elif len(self.rows) < _MOST_SAMPLED:
            self.rows += compress(chunk, map(self._followed.__contains__, assets))


def _joined(columns: list[Sequence[Cell]], length: int) -> Sequence[Cell]:
    if len(columns) == 1:
        return columns[0]
    return [" ".join(map(str, cells)).strip() for cells in zip(*columns, strict=True)] or [""] * length


class _Sieve:
    """Takes out titles, totals, notes and repeated headers, and brings other rows to the header's width."""

    def __init__(self, header: list[str], result: SheetResult, *, keyed: bool) -> None:
        self._header, self._result, self._keyed = header, result, keyed
        self._telling: int | None = None
        """A column with a few words, such as the type of work. Any of them shows its row to be a record."""

    def records(self, rows: list[Row]) -> list[Row]:
        width, records = len(self._header), list(map(itemgetter(1), rows))
        # Only a row that starts in one of these ways needs a closer look.
        odd = self._odd(0)
        if set(map(len, records)) == {width}:
            columns = range(width) if self._telling is None else [self._telling]
            self._telling = next((at for at in columns if self._are_few_words(at, records)), None)
            if self._telling is not None or not any(map(odd, {str(cells[0]) for cells in records})):
                return rows
        fitted = (
            row if len(row[1]) == width and not odd(str(row[1][0])) else self._fitted(row) for row in rows
        )
        return list(filter(None, fitted))

    def _odd(self, at: int) -> Callable[[str], object]:
        name = r"\s+".join(map(re.escape, self._header[at].split())) + r"\W*$"
        return re.compile(rf"\W|$|{name}|{_TOTAL.pattern}|{_FOOTER.pattern}", re.IGNORECASE).match

    def _are_few_words(self, at: int, records: list[Sequence[Cell]]) -> bool:
        words = set(map(itemgetter(at), records))
        if len(words) > _FEW_WORDS or not self._header[at]:
            return False
        odd = self._odd(at)
        return all(word[:1].isalpha() and not odd(word) for word in map(tidy, words))

    def _fitted(self, row: Row) -> Row | None:
        number, cells = row
        header, result = self._header, self._result
        if isinstance(cells, Unreadable):
            result.note("bad_row", number, cells.reason)
        elif not any(cells) or not (self._keyed or _is_record(cells, header)):
            result.note_not_a_record(row)
        elif any(map(tidy, cells[len(header) :])):
            result.note("bad_row", number, f"{len(cells)} cells under {len(header)} headers")
        else:
            return number, [*cells[: len(header)], *[""] * (len(header) - len(cells))]
        return None


def _is_record(cells: Sequence[Cell], header: list[str]) -> bool:
    if not any(tidy(cell) for cell, name in zip(cells, header, strict=False) if name):
        return False  # a stray note beside the table
    texts = filter(None, (folded(cell) for cell in cells if cell != UNSAVED))
    label, second = next(texts, None), next(texts, None)
    if label is None or (second is None and _FOOTER.fullmatch(label)):
        return False
    if _TOTAL.fullmatch(label):
        return not all(map(is_number, filter(None, (second, *texts))))
    if set(label) <= _RULED_LINE:
        return not all(set(text) <= _RULED_LINE for text in (second or "", *texts))
    return not all(folded(cell) == folded(name) for cell, name in zip(cells, header, strict=False))
