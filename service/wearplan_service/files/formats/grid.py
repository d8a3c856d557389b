"""Lays out cells that come one after another, some of them merged across rows or columns."""

from collections.abc import Iterator

from wearplan_service.errors import Refusal
from wearplan_service.files.formats.cells import MAX_CELLS, MAX_COLUMNS, Cell, Row, too_many_columns


class Grid:
    """Holds only the rows that have cells, so a stray cell far down a sheet costs nothing."""

    def __init__(self) -> None:
        self.rows: dict[int, list[Cell]] = {}
        self._merged: dict[int, tuple[int, Cell]] = {}
        """For each column that a cell is merged down, its last row and its value."""
        self._size = 0

    def append(self, row: int, cell: Cell, *, at: int = 0, rows: int = 1, columns: int = 1) -> None:
        """Puts a cell in the first free column from `at`. One merged down belongs to each of its rows."""
        cells = self.rows.setdefault(row, [])
        if max(at, len(cells)) + columns > MAX_COLUMNS:
            raise too_many_columns()
        before = len(cells)
        while len(cells) < at or self._merged.get(len(cells), (0, ""))[0] >= row:
            cells.append(self._from_above(row, len(cells)))
        for value in (cell, *[""] * (columns - 1)):
            if rows > 1:
                self._merged[len(cells)] = (row + rows - 1, value)
            cells.append(value)
        # Cells that are merged down on the right may have nothing after them to bring them in.
        while self._merged.get(len(cells), (0, ""))[0] >= row:
            cells.append(self._merged[len(cells)][1])
        self._size += len(cells) - before
        if self._size > MAX_CELLS:
            raise Refusal(f"a sheet may have {MAX_CELLS:,} cells at most; save it as CSV")

    def numbered(self) -> Iterator[Row]:
        return iter(self.rows.items())

    def _from_above(self, row: int, column: int) -> Cell:
        last, cell = self._merged.get(column, (0, ""))
        return cell if last >= row else ""
